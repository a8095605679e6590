"""Results written after the design of Find the tail was fixed. Each gives a loss for every annual
scenario."""

import numpy as np

from benchmarks.liabilities import discount_to_year_ends


def participating_endowment(scenarios):
    """A 20-year endowment with 3% guaranteed, and 85% of what a 5-year average of the 10-year rate earns."""
    ten, reserve, cost = scenarios.rate(10), 0.0, 0.0
    for year, discount in enumerate(discount_to_year_ends(scenarios.rate(1)).T[:20]):
        earned = ten[:, max(year - 4, 0) : year + 1].mean(axis=1)
        credited = np.maximum(0.03, 0.85 * earned)
        reserve = 0.97 * (reserve + 1) * (1 + credited)
        cost = cost + discount * reserve * (credited - earned)
    return cost


def multi_year_annuity(scenarios):
    """Rates are set for four years at the 4-year rate less 1%, and lapses rise when the market passes
    them."""
    market, fund, cost = scenarios.rate(4), 1.0, 0.0
    for year, discount in enumerate(discount_to_year_ends(scenarios.rate(0.5)).T[:16]):
        locked = market[:, year - year % 4]
        lapse = 0.05 + 0.3 / (1 + np.exp(-150 * (market[:, year + 1] - locked - 0.015)))
        cost = cost + discount * fund * (lapse * (3 - year % 4) * (market[:, year + 1] - locked) - 0.01)
        fund = fund * (1 + np.maximum(locked - 0.01, 0.01)) * (1 - lapse)
    return cost


def pension_funding(scenarios):
    """A seventh of each year's deficit, on a liability of duration 14 that is half hedged."""
    liability = (1 + scenarios.rate(20)[:, :1]) ** 14 / (1 + scenarios.rate(20)[:, 1:]) ** 14
    deficit = np.maximum(0.5 * (liability - 1) + 0.05, 0)
    return (discount_to_year_ends(scenarios.rate(3)) * deficit) @ 0.95 ** scenarios.times[1:] / 7


def term_with_return_of_premium(scenarios):
    """Premiums for 25 years at the 7-year rate, all paid back at the end."""
    discount, alive = discount_to_year_ends(scenarios.rate(7))[:, :25], 0.96 ** np.arange(1, 26)
    return 25 * alive[-1] * discount[:, -1] - 0.6 * discount @ alive


def cap_on_a_swap_rate(scenarios):
    """A cap on the 5-year rate, 1% above its start, from year 3 to 14."""
    five = scenarios.rate(5)
    payoff = np.maximum(five[:, 3:15] - five[:, :1] - 0.01, 0)
    return (payoff * discount_to_year_ends(scenarios.rate(0.25))[:, 3:15]).sum(axis=1)


def reinvested_coupons(scenarios):
    """The shortfall in year 24 against 5% a year, when each coupon is locked in at the day's 15-year rate."""
    left = 24 - np.arange(1, 24)
    return 1.05**24 - 1.05 - (0.05 * (1 + scenarios.rate(15)[:, 1:24]) ** left).sum(axis=1)


def runoff_of_claims(scenarios):
    """Claims that run off fast, discounted at the 2-year rate, with a margin valued in year 3."""
    margin = 2 * (1 + scenarios.rate(7)[:, 3]) ** -6
    return discount_to_year_ends(scenarios.rate(2)) @ 0.7 ** scenarios.times[1:] + margin


def range_note(scenarios):
    """A 6% coupon for 12 years, paid only while the 3-year rate is within 1.5% of its start."""
    three = scenarios.rate(3)
    return 0.06 * ((abs(three[:, 1:13] - three[:, :1]) < 0.015) * discount_to_year_ends(three)[:, :12]).sum(
        axis=1
    )


HELD_OUT = (
    *(participating_endowment, multi_year_annuity, pension_funding, term_with_return_of_premium),
    *(cap_on_a_swap_rate, reinvested_coupons, runoff_of_claims, range_note),
)
