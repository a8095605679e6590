"""The scenarios for a model's file, and the sheets that feed them to its copy."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ratescape import catalogue
from ratescape.base.errors import RatescapeError
from ratescape.base.grid import Area, Cell, Ref
from ratescape.base.settings import Entries, Settings
from ratescape.base.types import Progress
from ratescape.jobs import inputs, stored
from ratescape.jobs.inputs import Source
from ratescape.jobs.run import MADE, SUMMARY
from ratescape.jobs.scenarios import Plan, choose, required
from ratescape.model.book.workbook import Workbook
from ratescape.model.evaluators.base import Inputs
from ratescape.model.link import listing, lookup
from ratescape.model.working_copy import WorkingCopy
from ratescape.scenarios import ScenarioSet
from ratescape.sheets import feed as feed_sheet
from ratescape.sheets import reading, record, series_names, tables, watch, workings
from ratescape.sheets.model import Sheet, placeholder

_OF_RESULTS = {"bad_tail", "macro", "exclusion_reserve", "exclusion_benefits"}


@dataclass(frozen=True)
class Sets:
    full: ScenarioSet
    subset: ScenarioSet | None
    is_subset: bool
    settings: Settings
    notes: list[str]
    is_the_models: bool = False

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


def _has_a_set(copy: WorkingCopy) -> bool:
    found = copy.area_of(tables.RANGE_NAMES[tables.SCENARIOS])
    return found is not None and found[1].width > 1


def _the_models(path: Path, given: Entries, settings: Settings, is_subset: bool) -> Sets:
    from ratescape.files.workbook import FileBook

    book = FileBook(path)
    full = stored.as_recorded(book, stored.require_table(book, tables.SCENARIOS))
    subset = stored.table(book, tables.SUBSET)
    if is_subset and (subset is None or given):
        subset = required(choose(full, settings), settings)
    return Sets(full, subset, is_subset, settings, list(full.notes), is_the_models=not given)


def sets_for(
    copy: WorkingCopy,
    path: Path,
    scenarios: Source,
    curve: Source,
    given: Entries,
    is_subset: bool,
    progress: Progress,
) -> Sets:
    """From `scenarios`; or else generated from `curve` and the settings; or else the model's own."""
    if scenarios is not None and curve is not None:
        raise RatescapeError("Both --scenarios and --curve were given. Leave one of them out.")
    book = copy if reading.is_ours(copy) else None
    settings, subset = inputs.settings_from(given, book), None
    of_set = {name: entry for name, entry in given.items() if name not in _OF_RESULTS}
    is_of_subset = of_set.keys() <= {each.name for each in catalogue.SECTIONS["Subset"]}
    if scenarios is not None:
        full = stored.read(scenarios, of_set, progress=progress)
        notes = [full.origin.reading, *full.notes]
        if is_subset and not of_set and (own := inputs.our_book(scenarios)):
            subset = stored.table(own, tables.SUBSET)
    elif curve is None and _has_a_set(copy) and (not of_set or (is_of_subset and is_subset)):
        return _the_models(path, of_set, settings, is_subset)
    elif curve is None and not of_set and reading.value_of(copy, record.CHECKSUM):
        raise RatescapeError(
            f"{path.name} keeps its scenarios in a file beside it. Name that file with --scenarios."
        )
    else:
        plan = Plan(inputs.gather(given, book, curve))
        full, settings = plan.generate(progress), plan.inputs.settings
        notes = [*[plan.inputs.curve.reading] * (curve is not None), *full.notes]
    if is_subset and subset is None:
        subset = required(choose(full, settings), settings)
    unused = (
        catalogue.unused_notes(of_set, "this run", settings)
        if scenarios is None
        else catalogue.unused_notes(of_set, MADE)
    )
    return Sets(full, subset, is_subset, settings, [*filter(None, notes), *unused])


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
