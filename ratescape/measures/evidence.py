"""How far a model's statistics can be trusted: thin tails, sampling error, and subset against full set."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ratescape.base.exhibit import Exhibit, Plot
from ratescape.base.number_formats import showing
from ratescape.measures.outcomes import CTES, STATISTICS, Outcomes, Sample
from ratescape.measures.statistics import cte, cte_standard_error, scenarios_in_tail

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


def is_random_sample(outcomes: Outcomes, which: str) -> bool:
    """Whether the scenarios that were run are equally likely draws, as a standard error assumes."""
    scenarios = outcomes.scenarios
    is_chosen = which != "full" or scenarios.origin.subset_of or np.ptp(outcomes.sample.weights)
    return not (is_chosen or scenarios.fixed.all())


def settling(outcomes: Outcomes, output: int) -> Exhibit:
    """Returns the mean and CTEs of the first tenth of the scenarios, of the first two tenths, and so on."""
    values, tail, rows = outcomes.sample.values[:, output], outcomes.tails[output], []
    for count in sorted({math.ceil(values.size * tenths / 10) for tenths in range(1, 11)}):
        first = values[:count]
        ctes = [
            cte(first, level, tail) if scenarios_in_tail(first, level, tail) >= _ENOUGH else math.nan
            for level in CTES.values()
        ]
        error = math.nan if math.isnan(ctes[0]) else cte_standard_error(first, CTES["CTE 70"], tail)
        rows.append([count, *ctes, float(first.mean()), error])
    name, style = outcomes.names[output], outcomes.styles[output]
    return Exhibit(
        f"How the CTEs of {name} settle as scenarios are added",
        ["Scenarios", *CTES, "Mean", "St. error of CTE 70"],
        rows,
        ["whole", *[style] * 4, showing(style, rows[-1][-1])],
        f"Each row takes the first so many scenarios of the set. A CTE needs {_ENOUGH} scenarios behind it.",
    )


def settling_chart(table: Exhibit, name: str) -> Exhibit:
    """Returns the CTE 70 of a table from `settling`, with a standard error each side of it."""
    rows = [
        [count, level, level + error, level - error]
        for count, level, *_, error in table.rows
        if not math.isnan(level)
    ]
    plot = Plot(f"{name}: CTE 70 as scenarios are added", 3, "Scenarios", "", "range")
    header = ["Scenarios", "CTE 70", "Plus a standard error", "Less a standard error"]
    return Exhibit(plot.title, header, rows, table.styles[:2], plot=plot)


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
