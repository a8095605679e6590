"""The rows of a long table, a block at a time and by column.

Arrow's compiled parser reads each block of a text file. A block that it cannot take whole is read again
cell by cell, which allows for what people type and names the line of a fault.
"""

import io
import re
from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import islice
from typing import IO, Any

import numpy as np

from ratescape.base import cells
from ratescape.base.errors import RatescapeError
from ratescape.base.grid import Grid, Row
from ratescape.files.headings import too_many_cells
from ratescape.files.scenarios.header import TEXT_ROLES, Header
from ratescape.files.text import Lines

Chunk = tuple[np.ndarray, Mapping[int, Any]]
"""The source's number of each row, and an array of cells for each column that is wanted."""

BLOCK_BYTES = 2**22
_AHEAD = 2
_ROWS = 2000  # few enough that Python's garbage collector does not keep walking over them


def chunks(grid: Grid, header: Header) -> Iterator[Chunk]:
    source = grid.rows
    if isinstance(source, Lines) and _suits_arrow(source):
        with source.content.open() as file:
            line = header.top + 1
            for _ in range(line):
                file.readline()
            for block, count, columns in _parsed_ahead(_blocks(file), source.separator, header):
                if columns is None:
                    yield from by_cell(grid, source.rows_in(io.BytesIO(block), line), line, header)
                else:
                    yield np.arange(line, line + count), columns
                line += count
    else:
        yield from by_cell(grid, islice(source, header.top + 1, None), header.top + 1, header)


def _suits_arrow(source: Lines) -> bool:
    with source.content.open() as file:
        start = file.read(2**16)
    has_usual_lines = b"\n" in start and not re.search(rb"\r[^\n]", start)
    return source.encoding == "utf-8-sig" and source.separator in ",;\t|" and has_usual_lines


def _blocks(file: IO[bytes]) -> Iterator[bytes]:
    """Whole lines, and whole quoted cells."""
    while block := file.read(BLOCK_BYTES):
        block += file.readline(BLOCK_BYTES)
        is_open = b'"' in block and block.count(b'"') % 2
        for _ in range(100 if is_open else 0):
            block += (line := file.readline(BLOCK_BYTES))
            if line.count(b'"') % 2:
                break
        yield block if block.endswith(b"\n") else block + b"\n"


def _parsed_ahead(
    blocks: Iterator[bytes], separator: str, header: Header
) -> Iterator[tuple[bytes, int, dict[int, Any] | None]]:
    """Each block with its number of lines and its columns, while the next ones are being parsed."""

    def parse(block: bytes) -> tuple[bytes, int, dict[int, Any] | None]:
        lines = int(np.count_nonzero(np.frombuffer(block, np.uint8) == ord("\n")))
        return block, lines, _parsed(block, lines, separator, header)

    with ThreadPoolExecutor(_AHEAD) as pool:
        waiting = deque(pool.submit(parse, block) for block in islice(blocks, _AHEAD))
        for block in blocks:
            waiting.append(pool.submit(parse, block))
            yield waiting.popleft().result()
        yield from (each.result() for each in waiting)


def _parsed(block: bytes, lines: int, separator: str, header: Header) -> dict[int, Any] | None:
    import pyarrow
    from pyarrow import csv

    texts = [header.roles[role] for role in TEXT_ROLES if role in header.roles]
    texts += [header.roles["time"]] * header.is_dated
    types = {
        str(at): pyarrow.string() if at in texts else pyarrow.float64()
        for at in (*header.roles.values(), *header.rates, *header.other_columns)
    }
    has_commas = separator != "," and re.search(rb"\d,\d", block[:10_000])
    try:
        table = csv.read_csv(
            pyarrow.py_buffer(block),
            csv.ReadOptions(column_names=list(map(str, range(len(header.cells))))),
            csv.ParseOptions(delimiter=separator, ignore_empty_lines=False),
            csv.ConvertOptions(
                column_types=types,
                include_columns=list(types),
                null_values=[""],
                decimal_point="," if has_commas else ".",
            ),
        )
    except pyarrow.ArrowInvalid:
        return None
    if table.num_rows != lines or table[str(header.roles["time"])].null_count:
        return None
    return {int(name): table[name].to_numpy() for name in types}


def by_cell(grid: Grid, rows: Iterator[Row], first: int, header: Header) -> Iterator[Chunk]:
    width, time = len(header.cells), header.roles["time"]
    last = max(*header.rates, *header.other_columns, time, header.roles["scenario"])
    lines: list[int] = []
    kept: list[Row] = []
    for line, row in enumerate(rows, first):
        if len(row) != width or row[time] is None or row[time] == "":
            if _is_blank_or_note(row):
                continue
            if len(row) <= last:
                raise RatescapeError(
                    f"{grid.place(line, len(row))}: the row has {len(row)} cells and the headings have "
                    f"{width}. Complete it."
                )
            if any(map(cells.is_number, row[width:])):
                raise too_many_cells(grid, line, row, width)
            row = [*row, *[None] * width][:width]
        lines.append(line)
        kept.append(row)
        if len(kept) == _ROWS:
            yield np.array(lines), _by_column(kept)
            lines, kept = [], []
    if kept:
        yield np.array(lines), _by_column(kept)


def _is_blank_or_note(row: Row) -> bool:
    allowed = 1 if len(row) > 1 and not cells.is_number(row[0]) else 0
    return sum(map(cells.is_number, row)) <= allowed


def _by_column(rows: Sequence[Row]) -> dict[int, Any]:
    return dict(enumerate(np.array(rows, dtype=object).T))
