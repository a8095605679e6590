"""A finished run, a set with its subset, and the sheets that show it."""

from dataclasses import dataclass, field, replace
from functools import cached_property

from ratescape import catalogue
from ratescape.base.errors import RatescapeError
from ratescape.base.exhibit import Exhibit
from ratescape.base.grid import Area, Book
from ratescape.base.settings import Entries, Settings
from ratescape.curves.curve import Curve
from ratescape.generators import GENERATORS
from ratescape.generators.finishing import too_few_note
from ratescape.jobs.scenarios import choose, with_results
from ratescape.measures import comparison, realism
from ratescape.measures.realism import Figures
from ratescape.measures.report import report
from ratescape.measures.validation import Validation, is_claimed
from ratescape.scenarios import ScenarioSet
from ratescape.sheets import feed, reading, record, setup, tables, watch
from ratescape.sheets.exhibits import add_exhibits, titled
from ratescape.sheets.model import Sheet, placeholder

SUMMARY = "RS Summary"
MADE = "scenarios that are already made"
"""What a setting of generation has no effect on."""


@dataclass(frozen=True)
class Run:
    scenarios: ScenarioSet
    subset: ScenarioSet | None
    settings: Settings
    given: Entries = field(default_factory=dict)
    """The settings that must take effect or be named in a note."""
    lead: str = ""
    """Where the set is from, if its origin does not say."""
    stored_in: str = ""
    """The file that holds a set too long for a sheet."""
    history: Figures | None = None
    """The user's own, to show in place of US history."""

    @classmethod
    def of(
        cls,
        scenarios: ScenarioSet,
        settings: Settings,
        given: Entries | None = None,
        book: Book | None = None,
    ) -> "Run":
        subset = choose(scenarios, with_results(settings, scenarios, book))
        history = reading.history_figures(book) if book else None
        return cls(scenarios, subset, settings, given or {}, history=history)

    @property
    def notes(self) -> list[str]:
        """Ask for them last, since they name each setting that has not been used."""
        origin = self.scenarios.origin
        notes = [*self.scenarios.notes, *(self.subset.notes if self.subset else ())]
        if self.stored_in:
            notes.append(self._stored_note)
        if origin.file:
            notes += catalogue.unused_notes(self.given, MADE)
        else:
            notes += catalogue.unused_notes(self.given, f"this run of {origin.generator}", self.settings)
        return list(dict.fromkeys(notes))

    @property
    def _stored_note(self) -> str:
        return f"The full set is too long for a worksheet, and is in {self.stored_in}."

    @cached_property
    def _beside_history(self) -> tuple[Figures, list[Figures]]:
        histories = [self.history] if self.history else realism.us_history()
        return realism.of_set(self.scenarios.stochastic()), histories

    @cached_property
    def _validation(self) -> Validation | None:
        return Validation(self.scenarios) if is_claimed(self.scenarios, self.settings) else None

    def warning(self) -> str:
        """How the set is far tamer or wilder than history, or is not market-consistent as it claims."""
        if self._validation:
            return "" if (verdict := self._validation.verdict()).startswith("PASS") else verdict
        if self.scenarios.fixed.all():
            return ""
        return realism.warning(*self._beside_history, self.scenarios.times[-1])

    def feed_notes(self) -> list[str]:
        if self.scenarios.basis == "par":
            return []
        return too_few_note(self.scenarios, "For par yields, RS Feed and links convert")

    def describe(self) -> str:
        full = self.scenarios.stochastic()
        what = f"{len(full):,} scenarios of {full.times[-1]:g} years and {full.maturities.size} maturities"
        if full.fixed.all():
            return f"{what}, all deterministic"
        return what + (f", and a subset of {len(self.subset.stochastic()):,}" if self.subset else "")

    def verdict(self) -> str:
        if self.subset is None or self.scenarios.fixed.all():
            return ""
        return comparison.verdict(self.scenarios.stochastic(), self.subset.stochastic(), self.settings).note

    def exhibits(self) -> list[Exhibit]:
        against = (
            [] if self.scenarios.fixed.all() or self._validation else [realism.exhibit(*self._beside_history)]
        )
        first, *others = report(self.scenarios, self.subset, self.settings, against)
        tests = self._validation.exhibits(self.subset, self.settings) if self._validation else []
        return [replace(first, warning=self.warning()), *tests, *others]

    def summary_sheet(self) -> Sheet:
        rates = (
            "annual effective spot rates" if self.scenarios.basis == "spot" else "bond-equivalent par yields"
        )
        lead = [f"{self.describe()}. The rates are {rates}.", f"Checksum {self.scenarios.checksum()}"]
        origin, start = self.scenarios.origin, self.scenarios.start
        if start and not origin.file:
            seed = f", seed {self.settings.peek('seed')}" * GENERATORS[origin.generator].is_seeded
            lead.append(
                f"Generator {origin.generator}{seed}, from "
                f"{start.curve.caption}. RS Run has every setting and note."
            )
        elif self.lead or origin.file:
            lead.append(f"From {self.lead or origin.file}")
        sheet = titled(SUMMARY, "Scenario report", lead)
        watch.show(sheet, 2)
        add_exhibits(sheet, self.exhibits())
        return sheet

    def subset_sheets(self, choice: feed.Choice | None = None) -> list[Sheet]:
        """What changes when only the subset does."""
        subset = (
            tables.table_sheet(tables.SUBSET, self.subset)
            if self.subset
            else _empty(tables.SUBSET, "No subset was asked for.")
        )
        if self.stored_in and not self.subset:
            raise RatescapeError(
                "The full set is too long for a worksheet, and there is no subset to put there instead. "
                "Set subset above 0."
            )
        return [
            subset,
            self.summary_sheet(),
            *feed.feed_sheets(None if self.stored_in else self.scenarios, self.subset, choice),
        ]

    def sheets(self, inputs: Book, choice: feed.Choice | None = None) -> list[Sheet]:
        """`inputs` is the workbook that they are for."""
        full = (
            _empty(tables.SCENARIOS, self._stored_note)
            if self.stored_in
            else tables.table_sheet(tables.SCENARIOS, self.scenarios)
        )
        others, shown = self.subset_sheets(choice), self.settings.for_show()
        recorded = record.record_sheet(self.scenarios, self.subset, shown, self.notes)
        watch.add_copies(recorded, inputs, shown, not self.scenarios.origin.file)
        record.add_about(recorded, self.scenarios)
        return [full, *others, recorded]


def _empty(name: str, text: str) -> Sheet:
    return placeholder(name, text, tables.RANGE_NAMES.get(name, ""))


def starting_sheets(curve: Curve, settings: Settings) -> list[Sheet]:
    """A workbook that is ready for its first Generate."""
    inputs, own_tables = setup.input_sheets(curve, settings)
    waiting = (tables.SCENARIOS, tables.SUBSET, SUMMARY, feed.NAME, record.NAME)
    empty = [_empty(name, "Click Generate on the Ratescape tab to fill this sheet.") for name in waiting]
    empty[-1].names[watch.MESSAGE] = Area(0, 3)
    return [inputs, *empty, own_tables]
