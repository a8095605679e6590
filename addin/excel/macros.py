"""The ribbon's buttons. Each takes the workbook and a chosen file, and returns what to tell the user.

What only one button needs, that button imports, so that the others start sooner.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from addin.excel import upgrading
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
from ratescape.model.link import kept, lookup
from ratescape.sheets import feed, reading, record, results, setup, tables, watch, workings

if TYPE_CHECKING:
    from ratescape.history.history import History

_SUBSET_SHEETS = (tables.SUBSET, SUMMARY, feed.NAME, workings.NAME)
_RUN_SHEETS = (tables.SCENARIOS, *_SUBSET_SHEETS, record.NAME)


def _following(live: LiveBook, axes: lookup.Axes) -> Any:
    """Imported here, since the formula engine is slow to load and most buttons do without it."""
    from addin.excel.host import OpenWorkbook
    from ratescape.model.link import listing

    return listing.following(OpenWorkbook(live), axes)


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
    from ratescape.files.cures import tried
    from ratescape.files.curves.reader import read_quotes
    from ratescape.jobs.curves import check_sheet

    settings = inputs.settings_from({}, live if reading.is_ours(live) else None)
    settings = settings.only(settings.entries.keys() - {"series", "range", "file_maturities"})
    grid = live.selection()
    quotes = asking(
        live,
        settings,
        lambda own: tried(lambda chosen, _: read_quotes([grid], grid.name, chosen, many=True), own),
    )
    sheet = check_sheet(quotes, settings)
    return [*quotes.notes, *write(live, [sheet], show=sheet.name)]


def portable_functions(live: LiveBook, path: str) -> list[str]:
    from addin.excel import portable_button

    return portable_button.portable_functions(live)


def _write_run(live: LiveBook, run: Run, verb: str) -> list[str]:
    # Finding a cloud workbook's path can mean a search of the disk.
    with saving.overflowing(run, None if tables.fits(run.scenarios.table_rows) else live.path) as held:
        links, reaches = _following(live, lookup.Axes.of(held.scenarios))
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
    links, _ = _following(live, lookup.Axes.of(scenarios))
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


def _on_model(button: str, writes: tuple[str, ...], live: LiveBook, path: str) -> list[str]:
    from addin.excel import model_buttons

    _check(live, *writes)
    return getattr(model_buttons, button)(live)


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
    "portable_functions": portable_functions,
    "generate": generate,
    "select_subset": select_subset,
    "report": report,
    "import_scenarios": import_scenarios,
    "export_set": partial(export, tables.SCENARIOS, False),
    "export_subset": partial(export, tables.SUBSET, False),
    "export_set_academy": partial(export, tables.SCENARIOS, True),
    "export_subset_academy": partial(export, tables.SUBSET, True),
    "link": partial(_on_model, "link", (lookup.NAME, kept.NAME)),
    "unlink": partial(_on_model, "unlink", ()),
    "choose_outputs": partial(_on_model, "choose_outputs", ()),
    "policies": partial(_on_model, "policies", ("RS Job",)),
    "run_model": partial(_on_model, "run_model", (results.NAME,)),
    "find_tail": partial(_on_model, "find_tail", (results.NAME,)),
    "calibrate": calibrate,
    "backtest": backtest,
}
"""By the ribbon's ids. Those that open a new workbook are in addin/press.py."""
