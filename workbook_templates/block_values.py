"""The block template's invented policies, and the values that its cells hold when it is opened."""

from typing import NamedTuple

import numpy as np

from ratescape.base.types import Floats

EARNED, SPREAD, SPEED = 0.045, 0.015, 0.03
BASE_LAPSE, SENSITIVITY, MOST_LAPSE = 0.05, 8.0, 0.5
CHARGE, CHARGE_YEARS, EXPENSE = 0.07, 7, 80
AGES = np.arange(40, 111)
MORTALITY = np.minimum(np.round(0.00002 * 1.1**AGES, 6), 1)
"""Gompertz's law."""


class Policy(NamedTuple):
    number: int
    product: str
    age: int
    term: int
    fund: int
    guarantee: float
    credited: float


def invented(count: int, longest: int = 30) -> list[Policy]:
    """From arithmetic on each policy's number, so that they are the same on every computer."""
    policies = []
    for number in range(1, count + 1):
        product, guarantee = (("Classic", 0.035), ("Select", 0.02), ("Flex", 0.01))[
            (number * number + number // 7) % 3
        ]
        term = longest - (number - 1) * 7 % (2 * longest // 3 + 1)
        credited = max(guarantee, (200 + number * 29 % 7 * 25) / 10_000)
        policies.append(
            Policy(
                number,
                product,
                45 + number * 17 % 26,
                term,
                1000 * (20 + number * 613 % 181),
                guarantee,
                credited,
            )
        )
    return policies


def projection(policy: Policy, months: int) -> Floats:
    """Returns (month from 0, column) at the template's own rate, for the columns from the discount factor
    on."""
    factor, credited, alive, fund, assets = 1.0, policy.credited, 1.0, float(policy.fund), float(policy.fund)
    rows = [[factor, credited, 0, 0, CHARGE, alive, fund, 0, assets, fund * (1 - CHARGE) - assets]]
    for month in range(1, months + 1):
        growth, is_on = (1 + EARNED) ** (1 / 12), month <= 12 * policy.term
        factor, charge = factor / growth, CHARGE * max(0, 1 - month // 12 / CHARGE_YEARS)
        dying = MORTALITY[policy.age + (month - 1) // 12 - AGES[0]] / 12
        credited = max(policy.guarantee, credited + SPEED * (EARNED - SPREAD - credited)) * is_on
        lapsing = min(MOST_LAPSE, BASE_LAPSE + SENSITIVITY * max(0, EARNED - SPREAD - credited)) / 12 * is_on
        fund, before = fund * (1 + credited / 12) * is_on, alive
        alive = before * (1 - dying - lapsing) * (month < 12 * policy.term)
        paid = (fund * (before - alive - before * lapsing * charge) + before * EXPENSE / 12) * is_on
        assets = assets * growth - paid
        rows.append(
            [
                factor,
                credited,
                lapsing,
                dying,
                charge,
                alive,
                fund,
                paid,
                assets,
                (alive * fund * (1 - charge) - assets) * factor,
            ]
        )
    return np.array(rows)
