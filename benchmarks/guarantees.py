"""Guarantees on a fund, which no selection sees. Each gives a loss for every scenario of an annual set."""

import numpy as np

from benchmarks.liabilities import discount_to_year_ends


def _account(scenarios, fund, fee):
    return scenarios.series[fund] * (1 - fee) ** scenarios.times


def maturity_guarantee(scenarios, fund):
    """The premium rolled up at 2% is guaranteed in year 12, less the fee for that."""
    account, discount = _account(scenarios, fund, 0.025), discount_to_year_ends(scenarios.rate(2))
    fees = (discount[:, :12] * account[:, 1:13]).sum(axis=1) * 0.004
    return discount[:, 11] * np.maximum(1.02**12 - account[:, 12], 0) - fees


def death_benefit(scenarios, fund):
    """The highest value at every third anniversary, paid on death from age 62."""
    account, years = _account(scenarios, fund, 0.018), scenarios.times[1:]
    locked = np.maximum.accumulate(np.where(scenarios.times % 3, 0, account), axis=1)
    deaths = -np.diff(np.exp(-0.1 * np.expm1(0.09 * scenarios.times))) * 0.95**years
    return (discount_to_year_ends(scenarios.rate(1)) * np.maximum(locked - account, 0)[:, 1:]) @ deaths


def withdrawals(scenarios, fund):
    """7% of the premium a year for 22 years, which the insurer pays once the account is empty."""
    growth, account, cost = np.exp(np.diff(np.log(_account(scenarios, fund, 0.015)))), 1.0, 0.0
    for year, discount in enumerate(discount_to_year_ends(scenarios.rate(5)).T[:22]):
        account = account * growth[:, year] - 0.07
        cost, account = cost + discount * np.maximum(-account, 0), np.maximum(account, 0)
    return cost


def income_benefit(scenarios, fund):
    """In year 15, a 20-year annuity of 10% of the premium in place of the account."""
    price = 0.1 * ((1 + scenarios.rate(10)[:, 15, None]) ** -np.arange(1.0, 21)).sum(axis=1)
    return discount_to_year_ends(scenarios.rate(1))[:, 14] * np.maximum(
        price - _account(scenarios, fund, 0.022)[:, 15], 0
    )


GUARANTEES = (maturity_guarantee, death_benefit, withdrawals, income_benefit)
