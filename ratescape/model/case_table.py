"""A table of cases, as plain data."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from ratescape.base import cells, kinds, limits
from ratescape.base.errors import RatescapeError, at
from ratescape.jobs.inputs import Source
from ratescape.model.block import table

BASE = "base"
HEADINGS = ("case", "input", "how", "value")
_HOW = kinds.choice("set", "times", "plus")


class Change(NamedTuple):
    """One row. Those with one name make one case."""

    case: str
    input: str
    """Cells of the model, a setting, or curve."""
    how: str
    value: Any
    place: str = ""
    """Of the row, for messages."""

    @classmethod
    def of(cls, row: Sequence[Any], place: str) -> "Change":
        case, target = (cells.as_text(cell).strip() for cell in row[:2])
        with at(place):
            if blank := next((heading for heading, cell in zip(HEADINGS, row) if cells.is_blank(cell)), ""):
                raise RatescapeError(f"its {blank} is blank. A row needs a case, an input, how, and a value.")
            if case.lower() == BASE:
                raise RatescapeError(
                    f"{BASE} is the name of the run with no change. Give the case another name."
                )
            how = _HOW.parse(row[2], "how")
        if "'!" in target and not target.startswith("'"):  # Excel takes that quote away when it is typed
            target = f"'{target}"
        return cls(
            case, target, how, row[3] if isinstance(row[3], str | bool | int | float) else str(row[3]), place
        )

    @property
    def number(self) -> float:
        if not cells.is_number(self.value) or cells.reads_two_ways(self.value):
            raise RatescapeError(
                f"its value is {cells.shown(self.value)}. Type a number, such as 1.1 or 0.5%."
            )
        return float(cells.require_number(self.value))

    def applied_to(self, number: Any) -> Any:
        """`number` may be an array."""
        if self.how == "set":
            return 0 * number + self.number
        return number * self.number if self.how == "times" else number + self.number

    def __str__(self) -> str:
        return f"{self.input} {'set to' if self.how == 'set' else self.how} {cells.as_text(self.value)}"


def read(source: Source) -> list[Change]:
    found = table.tables_in(table.grids_of(source, ""), HEADINGS)[0]
    columns, changes = list(map(found.column_of, HEADINGS)), []
    for line, row in enumerate(found.grid.rows):
        if line > found.heading_line and not all(map(cells.is_blank, row)):
            own = [row[column] if column < len(row) else None for column in columns]
            if not all(map(cells.is_blank, row[len(found.headings) :])):
                raise RatescapeError(
                    f"{found.grid.place(line, 0)}: this row has more cells than there are headings. Put a "
                    "value that has a comma in quotes."
                )
            changes.append(Change.of(own, found.grid.place(line, columns[0])))
    if not changes:
        raise RatescapeError(f"{found.grid.name}: there are no cases under its headings. Add a row for each.")
    return changes


def by_case(changes: Sequence[Change]) -> dict[str, list[Change]]:
    cases: dict[str, list[Change]] = {}
    for change in changes:
        cases.setdefault(change.case, []).append(change)
    if len(cases) > limits.CASES:
        raise RatescapeError(
            f"There are {len(cases):,} cases, and a run has at most {limits.CASES}. Split them."
        )
    return cases
