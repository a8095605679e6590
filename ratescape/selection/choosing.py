"""The settings of selection, and the checks that come before any method."""

from dataclasses import replace

import numpy as np

from ratescape.base import cells, kinds, limits
from ratescape.base.errors import RatescapeError
from ratescape.base.settings import Setting, Settings
from ratescape.base.table import Table
from ratescape.base.types import Floats, Ints
from ratescape.scenarios import ScenarioSet
from ratescape.selection import academy_picker, matched, paper, significance, tails
from ratescape.selection.request import Request

_EQUALLY_LIKELY = {
    "matched": matched.choose,
    "paper": paper.choose,
    "significance": significance.choose,
    "airg": academy_picker.choose,
}
METHODS = ("matched", "paper", "significance", "tails", "airg")

SIZE = Setting(
    "subset",
    kinds.whole(0, limits.SUBSET),
    50,
    "How many representative scenarios to choose; 0 for none.",
    label="Size of the subset",
)
METHOD = Setting(
    "method",
    kinds.choice(*METHODS),
    "matched",
    "matched gives equally likely scenarios. tails gives unequal probabilities, and keeps CTE 90 and 98.",
    label="Method of choosing it",
)
WEIGHTS = Setting(
    "weights",
    kinds.by_maturity(0, 1000),
    1,
    "How much each maturity matters, such as 5Y=4, 7Y=4. Those not named count 1.",
    label="Weights by maturity",
)
INCLUDE = Setting(
    "include",
    kinds.WHOLE_NUMBERS,
    None,
    "Scenario numbers that must be in the subset, such as 17, 402.",
    label="Scenarios to keep",
)
_OWN_FIGURES = (
    Setting(
        "match_results",
        kinds.YES_NO,
        "no",
        "Also match the outputs on RS Results, from a Run model on this full set.",
        label="Match my model's results",
    ),
    Setting(
        "match",
        kinds.TABLE,
        None,
        "Optional: your own figures to match as well. A row for each scenario, with its number first.",
    ),
)
USES = {
    "matched": (
        WEIGHTS,
        INCLUDE,
        Setting(
            "probabilities",
            kinds.choice("equal", "unequal"),
            "equal",
            "unequal fits closer. Run model and the summaries then use the probabilities.",
            label="Probabilities",
        ),
        *_OWN_FIGURES,
    ),
    "paper": (
        WEIGHTS,
        INCLUDE,
        Setting(
            "shape_weight",
            kinds.real(0, 1000),
            1,
            "How much the mean shape code matters, beside the maturities' weights.",
            label="Weight on shape",
        ),
        Setting(
            "extreme_weight",
            kinds.real(0, 1000),
            0,
            "How much the minimum and maximum matter, beside the mean.",
            label="Weight on extremes",
        ),
    ),
    "significance": (INCLUDE,),
    "airg": (INCLUDE,),
    "tails": (WEIGHTS, INCLUDE, *_OWN_FIGURES),
}


def size_of_subset(settings: Settings, available: int) -> int:
    """The size asked for. Left at its default, it shrinks to fit a small set."""
    if settings["subset"] > available and "subset" in settings.entries:
        raise settings.error(
            "subset",
            f"a subset of {settings['subset']:,} is larger than the set of {available:,} scenarios. Lower "
            "subset, or use more scenarios.",
        )
    return int(min(settings["subset"], available))


def select(scenarios: ScenarioSet, settings: Settings) -> ScenarioSet | None:
    """The subset in the set's order, behind the set's deterministic scenarios."""
    if not settings["subset"]:
        return None
    if scenarios.fixed.all():
        return scenarios
    pool = scenarios.stochastic()
    size = size_of_subset(settings, len(pool))
    used = {setting.name for setting in USES[settings["method"]]}
    if np.ptp(pool.weights) and settings["method"] not in ("matched", "tails"):
        raise settings.error(
            "method",
            f"these scenarios have unequal probabilities, which {settings['method']} ignores. Use matched or "
            "tails.",
        )
    weights: Floats = np.ones(pool.maturities.size)
    if "weights" in used:
        weights = settings.by_maturity("weights", pool.maturities, others=1.0)
    if not weights.any():
        raise settings.error("weights", "every weight is 0. Give at least one maturity a weight.")
    columns: Floats = np.empty((len(pool), 0))
    if "match" in used and settings["match"]:
        columns = _columns(settings["match"], pool)
    request = Request(pool, size, weights, _required(scenarios, settings, size), columns, settings)
    if size == len(pool):
        return scenarios
    chosen, probabilities = _choose(request)
    notes = academy_picker.notes(pool) if settings["method"] == "airg" else []
    return (
        replace(pool.take(chosen), probabilities=probabilities)
        .behind(scenarios.deterministic())
        .noting(*notes)
    )


def _choose(request: Request) -> tuple[Ints, Floats | None]:
    """Ascending positions, and their probabilities if those are unequal."""
    method = request.settings["method"]
    if method == "tails":
        return tails.choose(request)
    is_full = request.required.size == request.size
    chosen = np.sort(request.required if is_full else _EQUALLY_LIKELY[method](request))
    if method == "matched" and request.settings["probabilities"] == "unequal":
        return chosen, matched.probabilities(request, chosen)
    return chosen, None


def _required(scenarios: ScenarioSet, settings: Settings, size: int) -> Ints:
    wanted = settings.get("include", ())
    if absent := sorted(set(wanted).difference(scenarios.numbers.tolist()) if wanted else ()):
        raise settings.error(
            "include", f"there is no scenario {cells.listed(absent)} in the set. Take it out of include."
        )
    positions = np.flatnonzero(np.isin(scenarios.stochastic().numbers, wanted))
    if positions.size > size:
        raise settings.error(
            "include",
            f"{positions.size} scenarios cannot fit in a subset of {size}. Name fewer, or raise subset.",
        )
    return positions


def _columns(table: Table, pool: ScenarioSet) -> Floats:
    """The user's figures, in the order of the set."""
    rows: dict[int | None, int] = {}
    for row, label in enumerate(table.labels):
        number = cells.whole_number(label)
        if number is None or number in rows:
            raise RatescapeError(
                f"{table.place(row, -1)}: {cells.shown(label)} is not a new scenario number. Give each "
                "scenario one row."
            )
        rows[number] = row
    if absent := [number for number in pool.numbers.tolist() if number not in rows]:
        raise RatescapeError(
            f"{table.place(-1, -1)}: there is no row for scenario {cells.listed(absent)}. Matching needs "
            "every scenario of the set."
        )
    return table.complete()[[rows[number] for number in pool.numbers.tolist()]]
