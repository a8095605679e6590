"""The scenarios for a model's file, and the sheets that feed them to its copy."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ratescape import catalogue
from ratescape.base.errors import RatescapeError
from ratescape.base.grid import Area, Cell, Ref
from ratescape.base.settings import Entries, Settings
from ratescape.base.types import Progress
from ratescape.files.workbook import FileBook
from ratescape.jobs import inputs, stored
from ratescape.jobs.inputs import Source
from ratescape.jobs.run import MADE, SUMMARY
from ratescape.jobs.scenarios import Plan, choose, required
from ratescape.model.book.workbook import Workbook
from ratescape.model.evaluators.base import Inputs
from ratescape.model.job import Recipe
from ratescape.model.link import listing, lookup
from ratescape.model.recipes import OF_RESULTS, OF_SUBSET, only
from ratescape.model.working_copy import WorkingCopy
from ratescape.scenarios import ScenarioSet
from ratescape.sheets import feed as feed_sheet
from ratescape.sheets import reading, record, series_names, tables, watch, workings
from ratescape.sheets.model import Sheet, placeholder


@dataclass(frozen=True)
class Sets:
    full: ScenarioSet
    subset: ScenarioSet | None
    is_subset: bool
    settings: Settings
    notes: list[str]
    is_the_models: bool = False
    is_newly_generated: bool = False

    @property
    def chosen(self) -> ScenarioSet:
        return self.subset if self.is_subset and self.subset else self.full

    def tables(self, most: int | None = None) -> list[Sheet]:
        """With only that many scenarios in each."""
        own = ((tables.SCENARIOS, self.full), (tables.SUBSET, self.subset))
        return [
            tables.table_sheet(name, each.take(slice(most)))
            if each and (most or tables.fits(each.table_rows))
            else placeholder(name, "This sheet holds no scenarios.", tables.RANGE_NAMES[name])
            for name, each in own
        ]

    def record(self) -> Sheet:
        sheet = record.record_sheet(self.full, self.subset, self.settings.for_show(), self.full.notes)
        sheet.names[watch.MESSAGE] = Area(0, 3)
        record.add_about(sheet, self.full)
        return sheet


def has_a_set(book: Workbook) -> bool:
    table = book.area_of(tables.RANGE_NAMES[tables.SCENARIOS])
    return table is not None and table.area.width > 1


def _the_models(path: Path, given: Entries, settings: Settings, is_subset: bool) -> Sets:
    book = FileBook(path)
    full = stored.as_recorded(book, stored.require_table(book, tables.SCENARIOS))
    subset = stored.table(book, tables.SUBSET)
    if is_subset and (subset is None or given):
        subset = required(choose(full, settings), settings)
    return Sets(full, subset, is_subset, settings, list(full.notes), is_the_models=not given)


def _from_file(
    file: Source, of_set: Entries, settings: Settings, is_subset: bool, progress: Progress
) -> Sets:
    """A workbook's own subset is kept, unless another is asked for or its scenarios were changed in
    reading."""
    full = stored.read(file, of_set, progress=progress)
    notes, subset = [full.origin.reading, *full.notes], None
    is_another_wanted = of_set.keys() & OF_SUBSET or settings.only(of_set).peek("arbitrage_free") != "no"
    if is_subset and not is_another_wanted and (book := inputs.our_book(file)):
        subset = stored.table(book, tables.SUBSET)
        whole = stored.table(book, tables.SCENARIOS) if subset and of_set else None
        if subset and of_set and (whole is None or whole.full_checksum() != full.full_checksum()):
            subset = None
            notes.append(
                f"The scenarios of {Path(file).name} were cut or converted as they were read, so a new "
                "subset was chosen in place of the one stored with them."
            )
    return Sets(full, subset, is_subset, settings, notes)


def _generated(recipe: Recipe, book: Workbook | None, is_subset: bool, progress: Progress) -> Sets:
    gathered = inputs.gather(recipe.all_settings, book, recipe.curve)
    if recipe.calibrated_in:
        gathered = replace(
            gathered, calibration=reading.stored_calibration(inputs.require_book(recipe.calibrated_in))
        )
    full = Plan(gathered).generate(progress)
    was_read = [] if recipe.curve is None else [gathered.curve.reading]
    return Sets(full, None, is_subset, gathered.settings, [*was_read, *full.notes], is_newly_generated=True)


def sets_for(model: Workbook, path: Path, recipe: Recipe, is_subset: bool, progress: Progress) -> Sets:
    """Returns the scenarios of the recipe's file; or else those generated from its curve and settings; or
    else the model's own."""
    book = model if reading.is_ours(model) else None
    settings = inputs.settings_from(recipe.all_settings, book)
    given = only(recipe.settings, recipe.settings.keys() - OF_RESULTS)
    names_no_source = recipe.file is None and recipe.curve is None
    keeps_the_set = not given or (is_subset and given.keys() <= OF_SUBSET)
    if (recipe.is_stored or names_no_source) and keeps_the_set and has_a_set(model):
        return _the_models(path, given, settings, is_subset)
    if names_no_source and not given and reading.value_of(model, record.CHECKSUM):
        raise RatescapeError(
            f"{path.name} keeps its scenarios in a file beside it. Name that file with --scenarios."
        )
    if recipe.file is not None:
        of_set = only(recipe.all_settings, recipe.all_settings.keys() - OF_RESULTS)
        sets = _from_file(recipe.file, of_set, settings, is_subset, progress)
    else:
        sets = _generated(recipe, book, is_subset, progress)
    if is_subset and sets.subset is None:
        sets = replace(sets, subset=required(choose(sets.full, sets.settings), sets.settings))
    if recipe.file is None:
        unused = catalogue.unused_notes(given, "this run", sets.settings)
    else:
        unused = catalogue.unused_notes(given, MADE)
    return replace(sets, notes=[*filter(None, sets.notes), *unused])


def inputs_of(book: Workbook, scenarios: ScenarioSet) -> Inputs:
    """Returns the cells through which a scenario enters a model, with a run for each scenario."""
    count, steps, width = scenarios.rates.shape
    blocks = {Ref(workings.NAME, Area(workings.TOP, 2, steps, width)): scenarios.rates}
    if scenarios.step_rates is not None:
        blocks[Ref(workings.NAME, Area(workings.TOP, 2 + width, steps))] = scenarios.step_rates[..., None]
    named = {"RS_Scenario": np.arange(1.0, count + 1), "RS_Feed_Number": scenarios.numbers.astype(float)}
    for name, defined in series_names.defined_names(scenarios.series).items():
        named[defined] = scenarios.series[name]
    for name, values in named.items():
        if place := book.area_of(name):
            blocks[place] = values.reshape(count, -1, 1)
    return Inputs(blocks)


def stored_feed(copy: WorkingCopy) -> list[Cell]:
    """The cells through which the model's own scenario enters it."""
    years, terms = copy.area_of("RS_Years"), copy.area_of("RS_Maturities")
    if not (years and terms):
        return []
    named = [
        name
        for name in copy.names
        if name.startswith(series_names.PREFIX.lower()) or name == "rs_feed_number"
    ]
    places = [
        Ref(workings.NAME, Area(workings.TOP, 2, years[1].height, terms[1].width + 1)),
        *map(copy.area_of, named),
    ]
    return [cell for place in places if place for cell in place.cells()]


def feed(copy: WorkingCopy, sets: Sets) -> list[str]:
    """Puts the feed on the first scenario. A copy needs only the scenario in hand. Returns notes."""
    chosen, notes = sets.chosen, []
    if copy.area_of("RS_Years") and not sets.is_the_models:
        old = listing.feed_axes(copy)
        if not (
            np.array_equal(old.times, chosen.times) and np.array_equal(old.maturities, chosen.maturities)
        ):
            notes.append(
                "These scenarios have other dates or maturities than the model's own. Links follow that, "
                "but a formula that reads RS Feed by position will now read another rate."
            )
    choice = replace(feed_sheet.Choice.read(copy), position=1, set="subset" if sets.is_subset else "full")
    if not sets.is_the_models and choice.kind == "spot" and chosen.basis == "par":
        raise RatescapeError(
            "The model reads spot rates, and these scenarios are par yields. Add --set output=spot."
        )
    links, reaches = listing.following(copy, lookup.Axes.of(chosen))
    sheets = [*sets.tables(1), *feed_sheet.feed_sheets(sets.full, sets.subset, choice), *links]
    if not sets.is_the_models:
        sheets.append(sets.record())
        if copy.has_sheet(SUMMARY):
            sheets.append(placeholder(SUMMARY, "Click Report to fill this sheet."))
    copy.write(sheets)
    copy.mark_unread(list(tables.RANGE_NAMES))
    return [*notes, *reaches]
