"""A delimited text file as a grid, whatever its encoding and separator."""

import codecs
import csv
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import IO

from ratescape.base import cells, dates, maturities
from ratescape.base.errors import RatescapeError
from ratescape.base.grid import Grid
from ratescape.files.archives import Content
from ratescape.files.records import read_xml

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SAMPLE = 2**16
_LONGEST_LINE = 2**24


def _as_windows(error: UnicodeError) -> tuple[str, int]:
    """Bytes that are not UTF-8 are read as the Western Windows code page. Digits are the same in every
    one."""
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("ratescape_windows", _as_windows)


def _encoding(start: bytes) -> str:
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    if start.count(0) > len(start) // 4:  # UTF-16 with no mark
        return "utf-16-be" if start[::2].count(0) > start[1::2].count(0) else "utf-16-le"
    if (
        re.search(r"\d年", start.decode("cp932", "ignore")) and b"\x94\x4e" in start
    ):  # 10年, as Japan's debt office heads a column
        return "cp932"
    return "utf-8-sig"


def _separator(lines: list[str]) -> str:
    """The one that splits the lines into the most numbers, dates and maturities."""
    if (
        lines
        and (declared := re.fullmatch(r'"?sep=(.)"?\s*', lines[0], re.IGNORECASE))
        and declared[1] != '"'
    ):
        return declared[1]

    def readable(separator: str) -> int:
        rows = (next(csv.reader([line], delimiter=separator, skipinitialspace=True), []) for line in lines)
        return sum(
            bool(cells.is_number(cell) or dates.is_date(cell) or maturities.from_label(cell))
            for row in rows
            if len(row) > 1
            for cell in row[:60]
            if not set(cell) & set(";\t|")
        )

    best = max(";\t,|", key=readable)
    return best if readable(best) > readable(" ") / 3 else " "


@dataclass(frozen=True)
class Lines:
    """One row for each line of the file, read afresh each time."""

    content: Content
    encoding: str
    separator: str

    def __iter__(self) -> Iterator[list[str]]:
        with self.content.open() as file:
            yield from self.rows_in(file)

    def rows_in(self, file: IO[bytes], first: int = 0) -> Iterator[list[str]]:
        """`file` holds the content from line `first` on."""
        swallowed = re.compile(rf"[\r\n][^\r\n]*\d\s*{re.escape(self.separator)}\s*-?\d")
        decoded = io.TextIOWrapper(file, self.encoding, "ratescape_windows", newline="")
        lines: Iterator[str] = iter(partial(decoded.readline, _LONGEST_LINE), "")
        if self.separator == " ":
            lines = (" ".join(line.split()) for line in lines)
        reader = csv.reader(lines, delimiter=self.separator, skipinitialspace=True)
        done = 0
        try:
            for row in reader:
                extra = reader.line_num - done - 1
                if extra and any(map(swallowed.search, row)):
                    raise csv.Error
                yield row
                if extra:  # a quoted cell ran over several lines
                    yield from [[]] * extra
                done = reader.line_num
        except (csv.Error, UnicodeError):
            raise RatescapeError(
                f"{self.content.name}, line {first + done + 1}: a quotation mark is not closed, or this is "
                "not a table. Correct the line, or save the file again as CSV."
            ) from None


def read_text(content: Content) -> Grid:
    with content.open() as file:
        start = file.read(_SAMPLE)
    encoding = _encoding(start)
    sample = start.decode(encoding, "ratescape_windows")
    if "\0" in sample or not sample:
        raise RatescapeError(
            f"{content.name}: this is not a text file or a workbook. Save it as CSV or xlsx."
        )
    if re.match(r"\s*<[?\w!]", sample):
        return read_xml(content)
    lines = [line for line in sample.splitlines() if line.strip()]
    grid = Grid.of(content.name, Lines(content, encoding, _separator(lines[:100])), "line")
    later = lines[len(lines) // 2 :]  # without the headings, which may be far longer than a row
    about = content.size * len(later) // max(sum(len(line) + 1 for line in later), 1)
    return replace(grid, about=about, sheet=content.member)
