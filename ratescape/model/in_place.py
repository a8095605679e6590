"""Run model, on a workbook that holds its own scenarios and takes the results."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from ratescape.base.settings import Settings
from ratescape.base.types import Progress
from ratescape.jobs import stored
from ratescape.measures import exclusion_ratio
from ratescape.measures.outcomes import Outcomes
from ratescape.model import at_once, outputs, running
from ratescape.model.book.values import Declined
from ratescape.model.book.workbook import Workbook
from ratescape.model.calc.formulas import seldom_collecting
from ratescape.model.link import watching
from ratescape.model.link.asking import Asker, Cancelled
from ratescape.model.running import Runner
from ratescape.scenarios import ScenarioSet
from ratescape.sheets import feed, results, tables
from ratescape.sheets.results import Checks


def _with_exclusion_outputs(
    asker: Asker, scenarios: ScenarioSet, names: Sequence[str], settings: Settings
) -> Settings:
    """Checked, or asked for, before the model is run."""
    if exclusion_ratio.outputs(scenarios, names, settings) or len(names) < 2:
        return settings
    if not (exclusion_ratio.is_the_sixteen(scenarios) and scenarios.origin.generator):
        return settings
    chosen = {}
    with suppress(Cancelled):
        for setting, what in zip(exclusion_ratio.SETTINGS, ("reserve", "present value of benefits")):
            likely = next((at for at, name in enumerate(names) if what.split()[-1][:7] in name.lower()), None)
            question = (
                f"For the exclusion ratio, which output is the {what}? Cancel to run without the ratio."
            )
            chosen[setting.name] = names[asker.choose(question, names, likely)]
        return settings.with_values("Your choice", **chosen)
    return settings


def remarks_on(outcomes: Outcomes, settings: Settings) -> list[str]:
    remarks = outcomes.failures()
    if len(outcomes.cells) > 1 and all(row == outcomes.cells[0] for row in outcomes.cells):
        remarks.append("Every scenario gave the same outputs. Check that the model is linked.")
    if named := exclusion_ratio.outputs(outcomes.scenarios, outcomes.names, settings):
        _, percent, verdict = exclusion_ratio.exhibit(outcomes, *named).rows[-1]
        remarks.append(
            f"The exclusion ratio is {percent:.2f}%: {verdict}." if percent == percent else f"{verdict}."
        )
    return remarks


def _rows(
    book: Workbook, runner: Runner, asker: Asker, has_macro: bool, progress: Progress
) -> tuple[list[list[Any]], list[str], Checks]:
    """And what to tell the user. For a small set the engine would save no time."""
    scenarios, told = runner.scenarios, []
    tries_engine = not has_macro and len(scenarios) > 2 * at_once.WITNESSES
    contents = None
    if tries_engine or watching.has_flat_link(book):
        book.calculated(())
        contents = book.contents()
    warnings = watching.warnings(book, contents, runner.names) if contents else []
    if contents and tries_engine:
        try:
            whole = at_once.of_open_workbook(book, contents, scenarios)
            rows = whole.rows(progress)
            witness = at_once.Witness("Excel", lambda places: list(map(runner.run, places)))
            return rows, warnings, Checks([*whole.checks(), whole.witnessed(witness, runner.names)], warnings)
        except Declined as reason:
            told.append(f"{reason} So Excel calculated every scenario.")
    rows, notes = running.one_by_one(runner, asker, progress)
    return rows, [*warnings, *told, *notes], Checks(told or ["Excel calculated every scenario."], warnings)


@seldom_collecting()
def run_model(book: Workbook, asker: Asker, settings: Settings, progress: Progress) -> list[str]:
    which = feed.Choice.read(book).set
    scenarios = stored.require_table(book, tables.SCENARIOS if which == "full" else tables.SUBSET)
    settings = _with_exclusion_outputs(asker, scenarios, outputs.names_of_outputs(book), settings)
    with running.on_the_feed(book, scenarios, settings) as runner:
        rows, told, checks = _rows(book, runner, asker, bool(settings["macro"]), progress)
    outcomes = Outcomes(scenarios, runner.names, rows)
    sheet = results.results_sheet(outcomes, which, settings, results.other_run(book, which), checks)
    notes = [*outputs.copies_note(book), *book.write([sheet], show=results.NAME)]
    return [f"Ran {len(scenarios):,} scenarios.", *remarks_on(outcomes, settings), *told, *notes]
