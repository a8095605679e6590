"""Run model: steps the feed through its set and collects the user's outputs."""

import time
from collections.abc import Sequence
from typing import Any

from addin.excel.live import LiveBook, rows_in
from addin.excel.live_checks import check_open
from addin.excel.steps import Refused
from ratescape.base import cells
from ratescape.base.errors import RatescapeError
from ratescape.base.grid import Area, areas_of
from ratescape.base.settings import Settings
from ratescape.links.axes import last_words
from ratescape.measures.outcomes import Outcomes
from ratescape.scenarios import ScenarioSet

MOST_OUTPUTS = 500
_LABEL_REACH = 4  # cells to the left
_LONG_RUN = 120  # seconds
_TRIALS, _TRIAL_SECONDS = 3, 10

Place = tuple[str, Area]


def outputs(live: LiveBook) -> list[Place]:
    names = sorted((key for key in live.formulas if key.rpartition("!")[2] == "rs_outputs"), key=len)
    if not names:
        raise RatescapeError(
            "No outputs have been chosen. Select your model's results, and click Choose outputs."
        )
    places = areas_of("RS_Outputs", live.formulas[names[0]])
    count = sum(area.height * area.width for _, area in places)
    if count > MOST_OUTPUTS or not all(live.page(sheet) for sheet, _ in places):
        raise RatescapeError(
            f"RS_Outputs must be at most {MOST_OUTPUTS} cells of this workbook. Change it under Formulas > "
            "Name Manager."
        )
    return places


def _label(area: Area, beside: str, above: str) -> str:
    if area.width == 1:
        return beside or (above if area.height == 1 else "")
    if area.height == 1 or not above:
        return above
    return f"{beside} {above}".strip()


def labels(live: LiveBook, sheet: str, area: Area) -> list[str]:
    """Each output's name: for a column of outputs the text to its left, for a row the text above, and
    else its address."""
    top, left = max(area.top - 1, 0), max(area.left - _LABEL_REACH, 0)
    around = live.read(sheet, Area(top, left, area.bottom - top, area.right - left))
    found = []
    for row in range(area.top, area.bottom):
        for column in range(area.left, area.right):
            beside = last_words(around[row - top][: area.left - left])
            above = last_words([around[0][column - left]]) if area.top else ""
            found.append(_label(area, beside, above) or Area(row, column).place(sheet))
    return found


def _duration(seconds: float) -> str:
    return f"{seconds / 60:.0f} minutes" if seconds < 5400 else f"{seconds / 3600:.1f} hours"


def _confirm_if_long(live: LiveBook, seconds: list[float], count: int) -> None:
    """The fastest trial is the guide, since the first also pays for whatever awaited calculation."""
    if len(seconds) < count and min(seconds) * count > _LONG_RUN:
        live.dialogs.confirm(
            f"Running {count:,} scenarios will take about {_duration(min(seconds) * count)}, and Excel "
            "cannot be used meanwhile. Go on?"
        )


def _run_one(
    live: LiveBook, selector: Place, position: int, wanted: Sequence[Place], settings: Settings
) -> list[Any]:
    """The cells of `wanted` with the feed on one scenario."""
    reads = [["read", sheet, area.address(), False] for sheet, area in wanted]
    moving = [["write", selector[0], selector[1].address(), f"n{position}"], ["calculate"]]
    macro = settings["macro"]
    try:
        answers = live.do(*moving, *([["macro", macro]] if macro else []), *reads)
    except Exception as error:  # a macro that ends VBA leaves no answer at all
        if not macro:
            raise
        reason = f" ({error})" if isinstance(error, Refused) else ""
        raise settings.error(
            "macro",
            f"{macro} failed with RS Feed on scenario {position}{reason}, so no results were written. Check "
            "that it is in this workbook, takes no arguments and runs by itself.",
        ) from None
    blocks = (rows_in(answer, area) for answer, (_, area) in zip(answers[-len(reads) :], wanted))
    return [
        float(cell) if isinstance(cell, bool) else cell for rows in blocks for row in rows for cell in row
    ]


def run_model(live: LiveBook, scenarios: ScenarioSet, settings: Settings) -> Outcomes:
    wanted = outputs(live)
    selector, number = live.area_of("RS_Scenario"), live.area_of("RS_Feed_Number")
    if selector is None or number is None:
        raise RatescapeError("RS Feed is missing. Click Generate or Select subset to make it again.")
    check_open(live.page(selector[0]))
    names = [label for sheet, area in wanted for label in labels(live, sheet, area)]
    names = [f"{name} ({index + 1})" if names.count(name) > 1 else name for index, name in enumerate(names)]
    cell = [selector[0], selector[1].address()]
    (was,) = live.do(["formula", *cell])
    rows: list[list[Any]] = []
    trials: list[float] | None = []
    with live.calculating(), live.undoing([["write", *cell, *was], ["calculate"]]):
        for position, expected in enumerate(scenarios.numbers.tolist(), 1):
            live.progress("running the model", position - 1, len(scenarios))
            started = time.monotonic()
            shown, *values = _run_one(live, selector, position, [number, *wanted], settings)
            if shown != expected:
                raise RatescapeError(
                    f"RS Feed did not move to scenario {expected}, so it or its table has been changed. "
                    "Click Generate to make them again."
                )
            rows.append(values)
            if trials is not None:
                trials.append(time.monotonic() - started)
                if len(trials) == _TRIALS or sum(trials) > _TRIAL_SECONDS:
                    _confirm_if_long(live, trials, len(scenarios))
                    trials = None
    return Outcomes(scenarios, names, rows)


def choose_outputs(live: LiveBook) -> list[str]:
    page, areas = live.selected()
    count = sum(area.height * area.width for area in areas)
    if page is None or page.name.startswith("RS ") or count > MOST_OUTPUTS:
        raise RatescapeError(
            f"Select up to {MOST_OUTPUTS} cells of your model that hold its results, and click "
            "again. Hold Ctrl to select several."
        )
    chosen = [(page.name, area) for area in areas]
    earlier = live.formulas.get("rs_outputs", "#REF!")
    if "#REF!" not in earlier and live.dialogs.choose(
        "There are outputs already.", ["Replace them", "Add these"]
    ):
        chosen = list(dict.fromkeys([*outputs(live), *chosen]))
    if sum(area.height * area.width for _, area in chosen) > MOST_OUTPUTS:
        raise RatescapeError(f"There can be at most {MOST_OUTPUTS} outputs. Replace them, or add fewer.")
    live.do(["name", "RS_Outputs", "=" + ",".join(area.address(sheet) for sheet, area in chosen)])
    names = [label for sheet, area in chosen for label in labels(live, sheet, area)]
    return [
        f"The outputs are: {cells.listed(names, 12)}. Choose full or subset on RS Feed, and click Run model."
    ]
