"""How far a model's statistics can be trusted: thin tails, sampling error, and subset against full set."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ratescape.base.exhibit import Exhibit
from ratescape.base.number_formats import showing
from ratescape.measures.outcomes import CTES, STATISTICS, Sample
from ratescape.measures.statistics import cte_standard_error, scenarios_in_tail

_ENOUGH = 5  # scenarios under a CTE
_COMPARED = ("Mean", "St. dev.", *CTES)


def thin_tails(sample: Sample, tails: Sequence[str]) -> dict[str, int]:
    """Each CTE that rests on too few scenarios for some output, and on how many."""
    whole = np.flatnonzero(sample.is_whole).tolist()
    counts = {
        name: min(
            (scenarios_in_tail(sample.values[:, at], level, tails[at], sample.weights) for at in whole),
            default=_ENOUGH,
        )
        for name, level in CTES.items()
    }
    return {name: count for name, count in counts.items() if count < _ENOUGH}


def cure(thin: dict[str, int], sample: Sample, which: str) -> str:
    if not thin:
        return ""
    if which == "full":
        share = 1 - max(CTES[name] for name in thin)
        how = f"Use at least {round(_ENOUGH / share)} scenarios."
    elif np.ptp(sample.weights):
        how = "Confirm on the full set, or use a larger subset by the method tails."
    else:
        how = "Set method to tails and click Select subset, or run the full set."
    return f"Fewer than {_ENOUGH} scenarios are behind {', '.join(thin)}. {how}"


def standard_errors(sample: Sample, tails: Sequence[str], styles: Sequence[str]) -> Exhibit:
    thin = thin_tails(sample, tails)
    rows: list[list[Any]] = []
    for name, level in {"Mean": 0.0, **CTES}.items():
        errors = [
            cte_standard_error(column, level, tail) if is_whole and name not in thin else math.nan
            for column, is_whole, tail in zip(sample.values.T, sample.is_whole, tails)
        ]
        rows.append([name, *errors])
    note = (
        f"How far another seed would typically move each figure. {4 * len(sample.values):,} scenarios would "
        "halve these. They assume independent scenarios, not antithetic or stratified ones, and are not "
        "given for a CTE with too few scenarios behind it."
    )
    finer = [showing(style, error_of_mean) for style, error_of_mean in zip(styles, rows[0][1:])]
    return Exhibit("Standard errors", ["Statistic", *sample.names], rows, ["general", *finer], note)


def is_one_model(full: Sample, subset: Sample) -> bool:
    """Whether the two runs gave the same outputs in the scenarios that they share."""
    _, in_full, in_subset = np.intersect1d(full.numbers, subset.numbers, return_indices=True)
    return np.allclose(full.values[in_full], subset.values[in_subset], rtol=1e-9, atol=1e-12, equal_nan=True)


def side_by_side(full: Sample, subset: Sample, tails: Sequence[str]) -> Exhibit:
    whole, part = full.statistics(tails), subset.statistics(tails)
    rows = []
    for output, name in enumerate(full.names):
        deviation = float(whole[STATISTICS.index("St. dev."), output])
        for statistic in _COMPARED:
            truth, estimate = (float(each[STATISTICS.index(statistic), output]) for each in (whole, part))
            gap = estimate - truth
            rows.append([statistic, truth, estimate, gap, gap / deviation if deviation else math.nan, name])
    header = ["Statistic", "Full set", "Subset", "Gap", "Gap / st. dev.", "Output"]
    note = f"The model on all {len(full.values):,} scenarios and on the subset of {len(subset.values):,}."
    return Exhibit(
        "Subset against full set", header, rows, ["general", *["number"] * 3, "share", "text"], note
    )
