"""How a recipe for scenarios is carried from one run to the next, so that only what is given changes."""

from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

from ratescape import catalogue
from ratescape.base.errors import RatescapeError
from ratescape.base.grid import Book
from ratescape.base.settings import Entries
from ratescape.jobs import inputs
from ratescape.model.job import Recipe
from ratescape.sheets import calibration, record, recorded_settings
from ratescape.sheets.reading import value_of


def _section(*titles: str) -> frozenset[str]:
    return frozenset(setting.name for title in titles for setting in catalogue.SECTIONS[title])


OF_RESULTS = frozenset({"bad_tail", "macro", "exclusion_reserve", "exclusion_benefits"})
OF_SUBSET, OF_READING = _section("Subset"), _section("Reading files")
OF_GENERATING = _section("Scenarios", "Options", "Generators")
_ALSO_OF_IMPORTS = {"output", "arbitrage_free", "interpolation", "no_solution"}


def only(entries: Entries, names: Collection[str]) -> Entries:
    return {name: entry for name, entry in entries.items() if name in names}


def recorded_in(book: Book, folder: Path) -> Recipe | None:
    """Returns the recipe that a workbook's RS Run gives for its scenarios, or None if it has made none."""
    if not value_of(book, record.CHECKSUM):
        return None
    settings = recorded_settings.entries(book)
    if file := recorded_settings.imported_from(book):
        return Recipe(folder / file, inherited=only(settings, OF_SUBSET))
    if (curve := recorded_settings.start_curve(book)) is None:
        return None
    return Recipe(curve=curve, inherited=only(settings, OF_GENERATING | OF_SUBSET | OF_RESULTS))


def _behind(file: object) -> Recipe | None:
    """Returns the recipe of a scenario file, if that is a workbook whose scenarios Ratescape generated."""
    if not isinstance(file, Path) or not file.is_file() or (book := inputs.our_book(file)) is None:
        return None
    recipe = recorded_in(book, file.parent)
    if recipe is None or recipe.file:
        return None
    return replace(recipe, calibrated_in=file if book.area_of(calibration.SOURCE) else None)


def overridden(earlier: Recipe, given: Recipe) -> tuple[Recipe, list[str]]:
    """Returns the earlier recipe with what is now given, and notes."""
    not_of_the_set = only(earlier.inherited, OF_SUBSET | OF_RESULTS)
    if given.file is not None:
        inherited = earlier.inherited if earlier.file is not None else not_of_the_set
        return replace(given, inherited=inherited), _reading_notes("scenario file", inherited, given)
    if earlier.file is not None:
        wants_new_set = given.curve is not None or given.settings.keys() & OF_GENERATING - _ALSO_OF_IMPORTS
        if wants_new_set and (behind := _behind(earlier.file)):
            return overridden(replace(behind, inherited={**behind.inherited, **not_of_the_set}), given)
        if given.curve is None and "generator" not in given.settings:
            return replace(earlier, settings=given.settings), []
        if given.curve is None or "generator" not in given.settings:
            raise RatescapeError(
                f"Last time's scenarios were read from {Path(earlier.file).name}, so Ratescape cannot make "
                "others like them. Name a new file with --scenarios, or give both --curve FILE and --set "
                "generator=NAME."
            )
        return replace(given, inherited=not_of_the_set), []
    if given.curve is not None:  # a date picks one curve, where the other settings describe the file
        inherited = {name: entry for name, entry in earlier.inherited.items() if name != "date"}
        recipe = replace(given, inherited=inherited, calibrated_in=earlier.calibrated_in)
        return recipe, _reading_notes("curve", inherited, given)
    if given.settings.keys() & OF_READING and earlier.curve_file:
        return replace(earlier, curve=earlier.curve_file, settings=given.settings, is_stored=False), []
    return replace(earlier, settings=given.settings), []


def _reading_notes(what: str, inherited: Entries, given: Recipe) -> list[str]:
    kept = only(inherited, OF_READING - given.settings.keys())
    if not kept or not inputs.is_path(given.curve if given.file is None else given.file):
        return []
    pairs = ", ".join(f"{name}={entry.raw}" for name, entry in kept.items())
    return [f"The new {what} is read as last time's was, with {pairs}."]
