"""What the user asks of a block, as plain data."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from ratescape.base.errors import RatescapeError
from ratescape.jobs.inputs import Source, is_path

_PAIR = re.compile(r"((?:\s*'(?:[^']|'')*')?[^=]*)(?:=(.*))?", re.S)
_SHEET = re.compile(r"(.*\S)\s+with\s+sheet\s*=\s*(.+)", re.S | re.I)
_EXAMPLES = {"each": "Model!B2=1..200", "input": "Model!B4=issue_age"}


class Pair(NamedTuple):
    cells: str
    value: str = ""
    """The policies' numbers, a column's heading, or the cells to put totals in."""

    @classmethod
    def parse(cls, text: str, option: str) -> "Pair":
        found = _PAIR.fullmatch(text)
        assert found
        pair = cls(found[1].strip(), (found[2] or "").strip())
        if not pair.cells or (option in _EXAMPLES and not pair.value):
            raise RatescapeError(f"--{option} {text}: write it as {_EXAMPLES.get(option, 'Model!F5:F35')}.")
        return pair

    def __str__(self) -> str:
        return f"{self.cells}={self.value}" if self.value else self.cells


@dataclass(frozen=True)
class BlockRequest:
    each: Pair | None = None
    """The cell that picks a row of the model's own table, and the numbers to put in it."""
    file: Source = None
    sheet: str = ""
    """Of the file, if it has several that would do."""
    table: str = ""
    """Cells of the model that hold the policies, in place of a file."""
    inputs: Sequence[Pair] = ()
    totals: Sequence[Pair] = ()
    by: str = ""
    holds: Sequence[str] = ()

    @classmethod
    def parse(
        cls,
        each: str | None,
        policies: Source,
        inputs: Sequence[str],
        totals: Sequence[str],
        by: str | None,
        holds: Sequence[str],
    ) -> "BlockRequest":
        """Reads the options as they are typed. `policies` may end in `with sheet=NAME`."""
        if each and policies is not None:
            raise RatescapeError("Both --each and --policies were given. Leave one of them out.")
        named = _SHEET.fullmatch(str(policies)) if is_path(policies) else None
        return cls(
            Pair.parse(each, "each") if each else None,
            named[1] if named else policies,
            named[2].strip() if named else "",
            inputs=[Pair.parse(text, "input") for text in inputs],
            totals=[Pair.parse(text, "total") for text in totals],
            by=by or "",
            holds=list(holds),
        )

    @property
    def has_policies(self) -> bool:
        return bool(self.each or self.table) or self.file is not None

    @property
    def file_as_typed(self) -> str:
        return f"{self.file} with sheet={self.sheet}" if self.sheet else str(self.file)

    def check(self) -> None:
        given = {"--input": self.inputs, "--total": self.totals, "--by": self.by}
        for flag, value in given.items():
            if value and not self.has_policies:
                raise RatescapeError(
                    f"{flag} is for a block of policies. Give them with --policies or --each."
                )
        if self.each and self.inputs:
            raise RatescapeError(
                "--input names a column of --policies, so it does not go with --each. Leave it out."
            )

    def addresses(self) -> Iterator[str]:
        """Yields every address in it."""
        yield from (pair.cells for pair in (*filter(None, [self.each]), *self.inputs))
        yield from filter(
            None, [self.table, self.by, *self.holds, *(end for pair in self.totals for end in pair)]
        )

    def with_addresses(self, changed: Callable[[str], str]) -> "BlockRequest":
        return replace(
            self,
            each=self.each and self.each._replace(cells=changed(self.each.cells)),
            table=self.table and changed(self.table),
            inputs=[pair._replace(cells=changed(pair.cells)) for pair in self.inputs],
            totals=[Pair(changed(pair.cells), pair.value and changed(pair.value)) for pair in self.totals],
            by=self.by and changed(self.by),
            holds=list(map(changed, self.holds)),
        )

    def over(self, earlier: "BlockRequest") -> "BlockRequest":
        """Returns this, with whatever it leaves out taken from an earlier run's."""
        source = self if self.has_policies else earlier
        return replace(
            source,
            inputs=self.inputs or (() if source.each else earlier.inputs),
            totals=self.totals or earlier.totals,
            by=self.by or earlier.by,
            holds=self.holds or earlier.holds,
        )
