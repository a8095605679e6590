"""Reads the open workbook's formulas and values, saved or not."""

from addin.excel.live import CELLS_A_STEP, LiveBook, Page, grouped
from ratescape.base import limits
from ratescape.base.grid import Area, Ref, areas_of
from ratescape.base.our_sheets import is_link_sheet
from ratescape.model.book import parsing
from ratescape.model.book.contents import Contents, ExcelTable, Written
from ratescape.model.book.values import ERRORS
from ratescape.model.book.workbook import Refused
from ratescape.model.calc import spills
from ratescape.model.link import lookup
from ratescape.sheets import feed, workings

_FEEDING = (feed.NAME, workings.NAME, lookup.NAME)


def _pages(live: LiveBook) -> list[Page]:
    ours = {
        areas_of(name, formula)[0].sheet
        for name, formula in live.formulas.items()
        if name.startswith("rs_area_") and "#REF!" not in formula
    }
    unread = {name for name in ours if name not in _FEEDING and not is_link_sheet(name)}
    return [page for page in live.survey.pages.values() if page.name not in unread]


def _read_part(live: LiveBook, contents: Contents, sheet: str, part: Area) -> None:
    values = (value for row in live.read(sheet, part, with_dates=False) for value in row)
    for cell, value in zip(Ref(sheet, part).cells(), values):
        if value is not None:
            contents.values[cell] = ERRORS.get(value, value)
    try:
        formulas = live.formulas_in(sheet, part)
    except Refused:
        if sheet not in contents.sheets_with_hidden_formulas:
            contents.sheets_with_hidden_formulas = [*contents.sheets_with_hidden_formulas, sheet]
        return
    for cell, text in formulas.items():
        if contents.values.get(cell) != text:  # or it is a text that begins with =
            # Formula2 marks with an @ wherever a formula takes one cell of a range.
            contents.formulas[cell] = Written(text, cell.row, cell.column, is_array=True)


def outline_of(live: LiveBook) -> Contents:
    """The workbook's sheets, names, Tables and settings, without any cell."""
    survey = live.survey
    names, tables = live.do(["all names"], ["tables"])
    return Contents(
        [page.name for page in survey.pages.values()],
        names={
            name.lower().replace("'", ""): parsing.seen_from_first_cell(r1c1) or formula
            for name, formula, r1c1 in grouped(names, 3)
        },
        tables=[
            ExcelTable(
                name,
                sheet,
                areas_of(name, f"=Sheet!{body}")[0].area,
                headings.splitlines(),
                header == "1",
                totals == "1",
            )
            for name, sheet, body, headings, header, totals in grouped(tables, 6)
        ],
        rounds=survey.rounds,
        most_change=survey.most_change,
        dates_from_1904=survey.dates_from_1904,
    )


def contents_of(live: LiveBook) -> Contents:
    """Of a model that is too large, no cell is read."""
    contents, pages = outline_of(live), _pages(live)
    contents.is_too_large = sum(page.used.height * page.used.width for page in pages) > limits.MODEL_CELLS
    parts = [(page.name, part) for page in pages for part in page.used.bands(CELLS_A_STEP)]
    for done, (sheet, part) in enumerate([] if contents.is_too_large else parts):
        live.progress("reading the model", done, len(parts))
        _read_part(live, contents, sheet, part)
    contents.unread = [name for name in contents.sheets if name not in {page.name for page in pages}]
    spills.mark(contents)
    return contents
