"""The ribbon's buttons. Each takes the workbook and a chosen file, and returns what to tell the user.

What only one button needs, that button imports, so that the others start sooner.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from addin.excel import model_run, outputs, upgrading
from addin.excel.dialogs import Cancelled
from addin.excel.links import linking, listing, unlinking
from addin.excel.live import LiveBook
from addin.excel.live_checks import check_precision, check_sheets
from addin.excel.live_writer import write
from addin.excel.reading import asking, from_file_or_selection
from ratescape import catalogue
from ratescape.base import maturities
from ratescape.base.errors import RatescapeError
from ratescape.base.settings import Settings
from ratescape.jobs import inputs, saving, stored
from ratescape.jobs.run import SUMMARY, Run
from ratescape.jobs.scenarios import Plan, as_asked
from ratescape.measures import exclusion_ratio
from ratescape.scenarios import ScenarioSet
from ratescape.sheets import feed, lookup, reading, record, results, setup, tables, watch, workings

if TYPE_CHECKING:
    from ratescape.history.history import History

_SUBSET_SHEETS = (tables.SUBSET, SUMMARY, feed.NAME, workings.NAME)
_RUN_SHEETS = (tables.SCENARIOS, *_SUBSET_SHEETS, record.NAME)


def _check(live: LiveBook, *writes: str) -> None:
    """Refuse unless the workbook is ours and the sheets to be written are free."""
    if not reading.is_ours(live):
        raise RatescapeError(
            "This workbook has no RS Setup sheet. Click Add to this workbook, or New workbook."
        )
    if writes:
        check_precision(live)
    check_sheets(live, writes)


def _settings(live: LiveBook, *writes: str) -> Settings:
    _check(live, *writes)
    return inputs.settings_from({}, live)


def add_to_workbook(live: LiveBook, path: str) -> list[str]:
    if reading.is_ours(live):
        return upgrading.add_settings(live)
    notes = write(live, saving.scenario_template(), show=setup.NAME)
    return [
        "Added the Ratescape sheets. Type or load your curve on RS Setup, click Generate, then select your "
        "model's rates and click Link.",
        *notes,
    ]


def load_curve(live: LiveBook, path: str) -> list[str]:
    curve = from_file_or_selection(live, path, _settings(live), inputs.read_curve)
    quotes = [f"{label} {rate:.3%}" for label, rate in zip(maturities.labels(curve.maturities), curve.quotes)]
    shown = ",  ".join(quotes if len(quotes) <= 16 else [*quotes[:10], "...", *quotes[-5:]])
    question = "Put this curve on RS Setup, in place of the one there?"
    live.dialogs.confirm("\n\n".join(filter(None, [curve.reading, *curve.notes, shown, question])))
    write(live, [], setup.curve_cells(curve, height=0), show=setup.NAME)
    loaded = f"Loaded the {curve.basis} curve of {curve.date or 'no date'}. Click Generate to use it."
    return [loaded]


def check_curves(live: LiveBook, path: str) -> list[str]:
    from ratescape.files.curves.reader import read_quotes
    from ratescape.jobs.curves import check_sheet

    settings = inputs.settings_from({}, live if reading.is_ours(live) else None)
    settings = settings.only(settings.entries.keys() - {"series", "range", "file_maturities"})
    grid = live.selection()
    quotes = asking(live, settings, lambda chosen: read_quotes([grid], grid.name, chosen, many=True))
    sheet = check_sheet(quotes, settings)
    return [*quotes.notes, *write(live, [sheet], show=sheet.name)]


def _write_run(live: LiveBook, run: Run, verb: str) -> list[str]:
    # Finding a cloud workbook's path can mean a search of the disk.
    with saving.overflowing(run, None if tables.fits(run.scenarios.table_rows) else live.path) as held:
        links, reaches = listing.following(live, lookup.Axes.of(held.scenarios))
        notes = write(live, [*held.sheets(live, feed.Choice.read(live)), *links], show=SUMMARY)
    return [
        f"{verb} {held.describe()}.",
        held.scenarios.origin.reading,
        held.warning(),
        *reaches,
        *held.notes,
        *(held.feed_notes() if links else ()),
        *notes,
    ]


def generate(live: LiveBook, path: str) -> list[str]:
    _check(live, *_RUN_SHEETS)
    plan = Plan(inputs.gather({}, live))
    if not plan.check_for_sheets() and live.path is None:
        raise saving.no_folder(plan.size * plan.steps)
    return _write_run(
        live, Run.of(plan.generate(live.progress), plan.inputs.settings, plan.inputs.given, live), "Made"
    )


def import_scenarios(live: LiveBook, path: str) -> list[str]:
    settings = _settings(live, *_RUN_SHEETS)
    read = partial(inputs.read_scenarios, progress=live.progress)
    scenarios = as_asked(from_file_or_selection(live, path, settings, read), settings)
    return _write_run(live, Run.of(scenarios, settings, catalogue.changed(settings), live), "Imported")


def select_subset(live: LiveBook, path: str) -> list[str]:
    settings = _settings(live, *_SUBSET_SHEETS)
    scenarios = stored.as_recorded(live, stored.require_table(live, tables.SCENARIOS))
    run = Run.of(scenarios, settings, catalogue.changed(settings, "Subset"), live)
    run = replace(run, lead=stored.origin(scenarios))
    fills = {record.SELECTION: record.selection_rows(run.subset, settings)}
    if live.area_of(watch.OF_SUBSET):
        fills[watch.OF_SUBSET] = watch.subset_inputs(live)
    links, _ = listing.following(live, lookup.Axes.of(scenarios))
    return [
        f"The workbook now has {run.describe()}.",
        *run.notes,
        *write(live, [*run.subset_sheets(feed.Choice.read(live)), *links], fills, SUMMARY),
    ]


def report(live: LiveBook, path: str) -> list[str]:
    run = stored.run_in(live, _settings(live, SUMMARY))
    return [*run.notes, *write(live, [run.summary_sheet()], show=SUMMARY)]


def export(sheet: str, as_academy: bool, live: LiveBook, path: str) -> list[str]:
    _check(live)
    scenarios, target = stored.require_table(live, sheet), Path(path.rstrip("."))
    target = target.with_suffix("") if as_academy else target if target.suffix else target.with_suffix(".csv")
    # Excel's Save As dialog only returns a name; it does not ask this itself.
    if target.exists():
        live.dialogs.confirm(f"{target} exists. Replace it?")
    notes = saving.export(scenarios, target, as_academy, [live.path] if target.exists() and live.path else [])
    return [f"Wrote {len(scenarios):,} scenarios to {target}.", *notes]


def _on_selection(work: Callable[[LiveBook], list[str]], live: LiveBook, path: str) -> list[str]:
    _check(live)
    return work(live)


def _with_exclusion_outputs(live: LiveBook, scenarios: ScenarioSet, settings: Settings) -> Settings:
    """Checked, or asked for, before the model is run."""
    names = outputs.names_of_outputs(live) if exclusion_ratio.is_the_sixteen(scenarios) else []
    if (
        exclusion_ratio.outputs(scenarios, names, settings)
        or len(names) < 2
        or not scenarios.origin.generator
    ):
        return settings
    chosen = {}
    with suppress(Cancelled):
        for setting, what in zip(exclusion_ratio.SETTINGS, ("reserve", "present value of benefits")):
            likely = next((at for at, name in enumerate(names) if what.split()[-1][:7] in name.lower()), None)
            question = (
                f"For the exclusion ratio, which output is the {what}? Cancel to run without the ratio."
            )
            chosen[setting.name] = names[live.dialogs.choose(question, names, likely)]
        return settings.with_values("Your choice", **chosen)
    return settings


def run_model(live: LiveBook, path: str) -> list[str]:
    settings = _settings(live, results.NAME)
    which = feed.Choice.read(live).set
    scenarios = stored.require_table(live, tables.SCENARIOS if which == "full" else tables.SUBSET)
    settings = _with_exclusion_outputs(live, scenarios, settings)
    outcomes, remarks = model_run.run_model(live, scenarios, settings)
    sheet = results.results_sheet(outcomes, which, settings, results.other_run(live, which))
    notes = write(live, [sheet], show=results.NAME)
    if len(outcomes.cells) > 1 and all(row == outcomes.cells[0] for row in outcomes.cells):
        notes.append("Every scenario gave the same outputs. Check that the model is linked.")
    if named := exclusion_ratio.outputs(scenarios, outcomes.names, settings):
        _, percent, verdict = exclusion_ratio.exhibit(outcomes, *named).rows[-1]
        remarks.append(
            f"The exclusion ratio is {percent:.2f}%: {verdict}." if percent == percent else f"{verdict}."
        )
    return [f"Ran {len(outcomes.scenarios):,} scenarios.", *outcomes.failures(), *remarks, *notes]


def find_tail(live: LiveBook, path: str) -> list[str]:
    from addin.excel import tail_run

    settings = _settings(live, results.NAME)
    return tail_run.find_tail(live, stored.require_table(live, tables.SCENARIOS), settings)


def _history(live: LiveBook, path: str, settings: Settings) -> "History":
    return from_file_or_selection(live, path, settings, inputs.read_history)


def calibrate(live: LiveBook, path: str) -> list[str]:
    from ratescape.jobs import history

    settings = _settings(live)
    result = history.calibrate(_history(live, path, settings), settings, live.progress)
    sheets = result.sheets()
    notes = write(live, sheets, show=sheets[0].name)
    fitted = ", ".join(result.calibration.parameters)
    return [
        f"Fitted {fitted} to {result.calibration.source}. Choose one as the generator on RS Setup, and "
        "click Generate.",
        *result.notes,
        *notes,
    ]


def backtest(live: LiveBook, path: str) -> list[str]:
    from ratescape.jobs import history

    settings = _settings(live)
    result = history.backtest(_history(live, path, settings), settings, live.progress)
    sheet = history.backtest_sheet(result)
    return [*result.notes, *write(live, [sheet], show=sheet.name)]


BUTTONS: dict[str, Callable[[LiveBook, str], list[str]]] = {
    "add_to_workbook": add_to_workbook,
    "load_curve": load_curve,
    "check_curves": check_curves,
    "generate": generate,
    "select_subset": select_subset,
    "report": report,
    "import_scenarios": import_scenarios,
    "export_set": partial(export, tables.SCENARIOS, False),
    "export_subset": partial(export, tables.SUBSET, False),
    "export_set_academy": partial(export, tables.SCENARIOS, True),
    "export_subset_academy": partial(export, tables.SUBSET, True),
    "link": partial(_on_selection, linking.link),
    "unlink": partial(_on_selection, unlinking.unlink),
    "choose_outputs": partial(_on_selection, outputs.choose_outputs),
    "run_model": run_model,
    "find_tail": find_tail,
    "calibrate": calibrate,
    "backtest": backtest,
}
"""By the ribbon's ids. Those that open a new workbook are in addin/press.py."""
