"""Whether a row or column is to follow one of the set's other series, and how."""

import math
import re
from collections.abc import Mapping

import numpy as np

from ratescape.base.errors import RatescapeError
from ratescape.base.types import Floats
from ratescape.model.link import clues
from ratescape.model.link.interview import Interview
from ratescape.model.link.meaning import Point
from ratescape.model.link.series import FORMS, SeriesMeaning
from ratescape.scenarios.series import INDEX, wealth_in
from ratescape.sheets.series_names import defined_names

_INTEREST = r"discount|spot|forward|yield|interest|\bdf\b|cost of"
_EQUITY = r"equit|stock|share|s&p|ftse"
_ANY_FUND = r"fund|index|\breturn|unit price|\bnav\b"
_RATES = "rates"


def _likely(heading: str, names: list[str]) -> str:
    named = [name for name in names if re.search(rf"(?<!\w){re.escape(name.lower())}(?!\w)", heading)]
    if len(named) == 1 and named != ["INT"]:
        return named[0]
    if re.search(_EQUITY, heading):
        return next((name for name in ("US", INDEX) if name in names), "")
    return "" if re.search(_ANY_FUND, heading) else _RATES


def _is_round(value: float) -> bool:
    return math.isclose(value, float(f"{value:.2g}"), rel_tol=2e-4)


def _index(interview: Interview, times: list[Point], held: Floats) -> tuple[list[Point], float]:
    """Its times, and its value today."""
    if not (np.isfinite(held[0]) and held[0] > 0):
        raise RatescapeError(
            "An index is scaled to its first cell. Type today's value there, and click Link."
        )
    if not times[0].years:
        return times, float(held[0])
    with np.errstate(all="ignore"):
        earlier = float(held[0] * (held[0] / held[1]) ** (times[0].years / (times[1].years - times[0].years)))
    choices = {"today": f"Today: {held[0]:.6g} is the starting value"}
    if earlier > 0:
        choices["later"] = f"Year {times[0].years:.4g}: it has grown from {earlier:.6g}"
    fitting = [name for name, value in zip(choices, (held[0], earlier)) if _is_round(value)]
    question = "Which date is the first value for?"
    if interview.questions.pick("first_value", question, choices, "".join(fitting)) == "later":
        return times, earlier
    return [each.moved(-times[0].years) for each in times], float(held[0])


def meaning(interview: Interview, series: Mapping[str, Floats]) -> SeriesMeaning | None:
    """None for cells that are to follow interest rates. `series` are those of the scenario on the feed."""
    heading, block, names = interview.heading, interview.block, list(series)
    questions, said = interview.questions, interview.questions.said("follows")
    if said.lower() == _RATES or (not said and "holds" in questions.given):
        return None
    if said and (not series or min(block[2:]) > 1):
        raise RatescapeError(
            f"{block.place(interview.sheet)} cannot follow {said}: that takes one row or column, and "
            "scenarios that have such a series. Set funds, or leave follows out."
        )
    if not said and (not series or min(block[2:]) > 1 or re.search(_INTEREST, heading)):
        return None
    likely = _likely(heading, names)
    if block[2:] == (1, 1):
        if not said and (likely == _RATES or not re.search(_EQUITY, heading)):
            return None
        raise RatescapeError(
            "One cell cannot follow a fund. Give the model a return for each period, select those, and click "
            "Link."
        )
    choices = {_RATES: "Interest rates"} | {name: f"The series {name}" for name in names}
    if (name := questions.pick("follows", "What are these cells to follow?", choices, likely)) == _RATES:
        return None
    held, runs_down, form = interview.held.ravel(), block.width == 1, "level"
    if series[name].min() > 0:
        is_wealth = bool(wealth_in({name: series[name][None]}))
        is_index = np.nanmax([*held, 0]) > 0.6 and not re.search(
            rf"return|growth|rate|{clues.PERCENT}", heading
        )
        is_doubtful = (
            held[0] > 0.6 and abs(held[0] - 1) < 0.2 and not np.ptp(held)
        )  # each period's own factor
        likely = "level" if not is_wealth else "" if is_doubtful else "index" if is_index else "return"
        form = questions.pick("takes", f"What do the cells take of {name}?", FORMS, likely)
    known, times = (name, defined_names(names)[name], form), interview.times(runs_down)
    if form == "index":
        times, first = _index(interview, times, held)
        return SeriesMeaning(*known, times, scale=first)
    scale = 100.0 if interview.is_percent() else 1.0
    if form == "level":
        is_in_percent = np.median(abs(series[name])) > 0.5
        if is_in_percent and scale == 1:
            raise RatescapeError(
                f"{name} is about {np.median(series[name]):.3g}, and these cells hold decimals. Link a new "
                "column with no numbers in it as percent, and divide that by 100."
            )
        return SeriesMeaning(*known, times, scale=1.0 if is_in_percent else scale)
    periods = interview.periods(times, runs_down)
    span, is_yearly = periods.times[0].years - periods.starts[0].years, False
    if abs(span - 1) > 1e-9:
        ways = {"own": "The period's own", "yearly": "A rate a year"}
        size = float(np.nan_to_num(abs(held)).mean()) / scale
        likely = "own" if size < 0.16 * span else "yearly" if size > 0.03 else ""
        is_yearly = questions.pick("per", "How is each return given?", ways, likely) == "yearly"
    return SeriesMeaning(*known, periods.times, periods.starts, scale, is_yearly)
