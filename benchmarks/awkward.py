"""Results that were hard for Find the tail, and shaped its design; and attempts to fool it."""

import numpy as np

from benchmarks.liabilities import discount_to_year_ends


def _bond(rates, coupon, years):
    discount = (1 + rates) ** -years
    return coupon * ((1 + rates[..., None]) ** -np.arange(1.0, years + 1)).sum(axis=-1) + discount


def greatest_deficit(scenarios):
    """The greatest present value of accumulated deficiency on a block that credits 4.25%."""
    earned, surplus, worst = scenarios.rate(7), 0.0, 0.0
    book = earned[:, 0]
    for year, discount in enumerate(discount_to_year_ends(scenarios.rate(1)).T):
        book = 0.85 * book + 0.15 * earned[:, year]
        surplus = surplus * (1 + earned[:, year]) + 0.93**year * (book - 0.0425 - 0.01 * (year > 14))
        worst = np.maximum(worst, -surplus * discount)
    return worst - 0.05 * surplus * discount


def disability_claims(scenarios):
    """Claims indexed to the 2-year rate less 1.5%, within 0 and 5%, discounted at the 10-year."""
    indexed = np.cumprod(1 + np.clip(scenarios.rate(2)[:, :-1] - 0.015, 0, 0.05), axis=1)
    return (indexed * discount_to_year_ends(scenarios.rate(10))) @ 0.91 ** scenarios.times[1:]


def callable_bonds(scenarios):
    """The income lost when a 5.5% bond is called, the first time from year 3 that the 10-year is below 4%."""
    ten = scenarios.rate(10)[:, 3:18]
    is_called = np.maximum.accumulate(ten < 0.04, axis=1)
    then = ten[np.arange(len(ten)), is_called.argmax(axis=1)]
    return (is_called * discount_to_year_ends(scenarios.rate(1))[:, 2:17]).sum(axis=1) * (0.055 - then)


def market_value_ladder(scenarios):
    """The losses on selling 12-year bonds, bought three years before, in years 5, 11 and 17."""
    rates = scenarios.rate(10)
    return sum(0.96**year * (1 - _bond(rates[:, year], rates[:, year - 3], 9)) for year in (5, 11, 17))


def steepener(scenarios):
    """A note that pays four times the slope, within 0 and 9%, for 16 years."""
    coupon = np.clip(4 * (scenarios.rate(20) - scenarios.rate(2))[:, :16], 0, 0.09)
    return (coupon * discount_to_year_ends(scenarios.rate(0.5))[:, :16]).sum(axis=1)


def no_lapse_guarantee(scenarios):
    """Charges that the insurer bears once an account credited at the 5-year rate runs dry."""
    credited, account, cost = scenarios.rate(5), 1.0, 0.0
    for year, discount in enumerate(discount_to_year_ends(scenarios.rate(3)).T):
        account = account * (1 + credited[:, year]) - 0.03 * 1.06**year
        cost, account = cost + discount * np.maximum(-account, 0) * 0.96**year, np.maximum(account, 0)
    return cost


def deferred_pensions(scenarios):
    """Cohorts that buy an annuity at the 30-year rate in each of years 18 to 26."""
    prices = _bond(scenarios.rate(30)[:, 18:27], 1, 18)
    return (prices * discount_to_year_ends(scenarios.rate(4))[:, 17:26]).sum(axis=1)


def floating_debt(scenarios):
    """Interest at the 3-month rate on a loan that grows with it, to year 9."""
    short = scenarios.rate(0.25)[:, :9]
    return (short * np.cumprod(1 + 2 * short, axis=1)).sum(axis=1)


AWKWARD = (
    *(greatest_deficit, disability_claims, callable_bonds, market_value_ladder),
    *(steepener, no_lapse_guarantee, deferred_pensions, floating_debt),
)


def noise(scenarios, random):
    return random.normal(size=len(scenarios))


def _rare(scenarios, random, share):
    """True where one rate at one date is at one of its ends."""
    rates = scenarios.rate(random.choice([1, 5, 10, 20]))[:, random.integers(1, scenarios.times.size)]
    rates = random.choice([-1, 1]) * rates
    return np.maximum(rates - np.quantile(rates, 1 - share), 0)


def _with_cliff(scenarios, random, share):
    smooth = disability_claims(scenarios)
    return smooth + 6 * smooth.std() * (_rare(scenarios, random, share) > 0)


def cliff_in_1_of_50(scenarios, random):
    return _with_cliff(scenarios, random, 0.02)


def cliff_in_1_of_300(scenarios, random):
    return _with_cliff(scenarios, random, 1 / 300)


def nearly_always_zero(scenarios, random):
    return _rare(scenarios, random, 0.01)


def one_month(scenarios, random):
    """For a monthly set: the change in the 5-year rate over one month, on top of its level."""
    rates, month = scenarios.rate(5), random.integers(2, scenarios.times.size)
    return rates[:, month] - random.choice([0, 1]) * rates[:, month - 1]


def an_error(scenarios, random):
    """In the worst scenario."""
    values = deferred_pensions(scenarios)
    return np.where(values == values.max(), np.nan, values)


FOOLERS = (noise, cliff_in_1_of_50, cliff_in_1_of_300, nearly_always_zero, one_month, an_error)
