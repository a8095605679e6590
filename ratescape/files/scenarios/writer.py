"""Writes the scenario table as CSV or Parquet, a chunk at a time."""

from collections.abc import Iterable, Iterator
from itertools import chain
from pathlib import Path

import numpy as np
import orjson

from ratescape.scenarios import ScenarioSet


def number_lines(values: np.ndarray) -> list[bytes]:
    """Each row as numbers with commas between, in the fewest digits that read back exactly.

    JSON's numbers are CSV's, and orjson writes them ten times as fast as Python's repr.
    """
    dumped = orjson.dumps(np.ascontiguousarray(values), option=orjson.OPT_SERIALIZE_NUMPY)
    return dumped[2:-2].split(b"],[") if values.ndim == 2 else dumped[1:-1].split(b",")


def csv_text(text: str) -> bytes:
    """Text that a spreadsheet will not take for a formula. Our readers drop the apostrophe."""
    if text.startswith(("=", "+", "-", "@", "\t", "\r", "'")):
        text = "'" + text
    return ('"' + text.replace('"', '""') + '"' if set(text) & set(',;"\r\n') else text).encode()


def _tables(chunks: Iterable[ScenarioSet]) -> Iterator[tuple[ScenarioSet, dict[str, np.ndarray]]]:
    """Each part's columns. Only the first chunk has labels, but every part needs the same columns."""
    names: list[str] = []
    for chunk in chunks:
        names = names or list(chunk.at_steps(slice(1)).columns())
        for part in chunk.chunks(50_000):
            columns = part.columns()
            if "label" in names:
                columns.setdefault("label", np.full(part.table_rows, "", dtype=object))
            if "kind" in names:
                columns["kind"] = part.kind_column()
            yield part, {name: columns[name] for name in names}


def write_csv(chunks: Iterable[ScenarioSet], path: Path) -> None:
    with path.open("wb") as file:
        for index, (part, columns) in enumerate(_tables(chunks)):
            if not index:
                file.write(b",".join(map(csv_text, columns)) + b"\n")
            fields = [
                number_lines(columns["scenario"]),
                number_lines(columns["year"]),
                number_lines(part.rates.reshape(part.table_rows, -1)),
            ]
            for name in list(columns)[2 + part.maturities.size :]:
                if columns[name].dtype.kind == "f" and name != "probability":
                    fields.append(number_lines(columns[name]))
                    continue
                column = columns[name].tolist()
                known = {
                    cell: csv_text(cell) if isinstance(cell, str) else repr(cell).encode()
                    for cell in set(column)
                }
                fields.append(list(map((known | {0: b""} if name == "shape" else known).__getitem__, column)))
            file.write(b"\n".join(map(b",".join, zip(*fields))) + b"\n")


def write_parquet(chunks: Iterable[ScenarioSet], path: Path) -> None:
    import pyarrow
    from pyarrow import parquet

    tables = (
        pyarrow.table(
            {
                name: pyarrow.array(column, mask=column == 0 if name == "shape" else None)
                for name, column in columns.items()
            }
        )
        for _, columns in _tables(chunks)
    )
    first = next(tables)
    with parquet.ParquetWriter(path, first.schema, use_dictionary=False) as writer:
        for table in chain([first], tables):
            writer.write_table(table)
