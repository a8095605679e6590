"""The block template's model, written by hand in NumPy."""

import numpy as np

from workbook_templates import block_values as basis


def monthly(yearly, months):
    """(month, scenario): each month earns its year's short rate."""
    return np.ascontiguousarray(np.repeat(yearly, 12, axis=1)[:, :months].T)


def block_by_hand(policies, earned):
    """Returns the block's reserve and the value of its payments, by scenario. `earned` is (month,
    scenario)."""
    growth = (1 + earned) ** (1 / 12)
    factors, target = 1 / np.cumprod(growth, axis=0), earned - basis.SPREAD
    charges = basis.CHARGE * np.maximum(0, 1 - np.arange(len(earned) + 1) // 12 / basis.CHARGE_YEARS)
    deficiencies, payments = np.zeros((len(earned) + 1, earned.shape[1])), np.zeros(earned.shape[1])
    for _, _, age, term, fund, guarantee, credited in policies:
        alive, assets, months = 1.0, float(fund), 12 * term
        deficiencies[0] -= fund * basis.CHARGE
        for at in range(months):
            dying, charge = basis.MORTALITY[age + at // 12 - basis.AGES[0]] / 12, charges[at + 1]
            credited = np.maximum(guarantee, credited + basis.SPEED * (target[at] - credited))
            lapsing = (
                np.minimum(
                    basis.MOST_LAPSE,
                    basis.BASE_LAPSE + basis.SENSITIVITY * np.maximum(0, target[at] - credited),
                )
                / 12
            )
            fund, before = fund * (1 + credited / 12), alive
            alive = before * (1 - dying - lapsing) if at < months - 1 else 0.0
            paid = fund * (before - alive - before * lapsing * charge) + before * (basis.EXPENSE / 12)
            assets = assets * growth[at] - paid
            payments += paid * factors[at]
            deficiencies[at + 1] += (alive * fund * (1 - charge) - assets) * factors[at]
        deficiencies[months + 1 :] -= (
            assets * factors[months - 1]
        )  # what is left earns the rate that discounts it
    return sum(policy.fund for policy in policies) + deficiencies.max(axis=0), payments
