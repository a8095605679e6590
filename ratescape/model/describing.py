"""What was run, in words, for the summary on RS Results."""

import datetime as dt

from ratescape import __version__, catalogue
from ratescape.base import cells
from ratescape.scenarios import ScenarioSet

_STEPS = {1: "annual", 4: "quarterly", 12: "monthly"}


def _valuation_date(scenarios: ScenarioSet) -> str:
    start = scenarios.start
    if start is None or not start.is_given:
        return "Not known. The scenarios came with no start curve."
    if start.curve.date is None:
        return f"Not known. The start curve has no date. Its source: {start.curve.source}"
    return f"{start.curve.date}, the date of the start curve. Its source: {start.curve.source}"


def _generator(scenarios: ScenarioSet) -> str:
    origin = scenarios.origin
    if not origin.generator:
        return f"Not known. The scenarios were read from {origin.file or 'a table'}."
    words = origin.generator
    if not scenarios.fixed.all():
        seed = origin.settings.get("seed", str(catalogue.DECLARED["seed"].default))
        words += f", with seed {seed.removesuffix('.0')}"
    if origin.is_adjusted:
        words += ", adjusted to reprice the start curve"
    return f"{words}. RS Run has the rest."


def _extent(scenarios: ScenarioSet, is_subset: bool) -> str:
    years = float(scenarios.times[-1])
    words = f"{'A subset of ' if is_subset else ''}{len(scenarios):,}, over {years:g} years"
    if scenarios.times.size > 1 and (step := _STEPS.get(round(1 / (years - scenarios.times[-2])))):
        words += f" in {step} steps"
    if (fixed := int(scenarios.fixed.sum())) not in (0, len(scenarios)):
        words += f", with {cells.counted(fixed, 'deterministic one')} left out of the statistics"
    return f"{words}. Checksum {scenarios.full_checksum()}"


def facts(model: str, scenarios: ScenarioSet, is_subset: bool, policies: str, program: str) -> dict[str, str]:
    """Returns the summary's lines by their labels. `policies` describes a block, and is blank without one."""
    return {
        "Model": model,
        "Valuation date": _valuation_date(scenarios),
        "Generator": _generator(scenarios),
        "Scenarios": _extent(scenarios, is_subset),
        "Policies": policies or "Those in the model as it stands. No block was summed.",
        "Calculated by": program,
        "Run": f"{dt.datetime.now():%Y-%m-%d %H:%M}, with Ratescape {__version__}",
    }
