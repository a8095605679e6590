"""Opens any file that holds a table. What it is comes from its first bytes, not its name."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ratescape.base import limits
from ratescape.base.errors import RatescapeError
from ratescape.base.grid import Grid
from ratescape.files import archives, text, workbook


def kind_of(path: Path, limit: int) -> str:
    """workbook, parquet, zip, gzip or text."""
    try:
        if path.is_dir():
            raise RatescapeError(f"{path}: this is a folder. Name a file in it.")
        size = path.stat().st_size
        if size > limit:
            raise archives.too_large(path, size, limit)
        with path.open("rb") as file:
            start = file.read(4)
    except FileNotFoundError:
        raise RatescapeError(f"{path}: there is no such file. Check its name and folder.") from None
    except OSError as error:
        raise RatescapeError(
            f"{path}: cannot be read ({error.strerror}). Close it in other programs, or copy it."
        ) from None
    if not start:
        raise RatescapeError(f"{path}: the file is empty. Check that it was saved.")
    if start == b"PK\3\4":
        return "workbook" if archives.is_workbook(path) else "zip"
    if start.startswith(b"\x1f\x8b"):
        return "gzip"
    return {b"\xd0\xcf\x11\xe0": "workbook", b"PAR1": "parquet"}.get(start, "text")


def grids(path: Path, limit: int, is_plain: bool = False) -> Iterator[Grid]:
    """With `is_plain`, a workbook's percent formats are passed over."""
    kind = kind_of(path, limit)
    if kind == "workbook":
        yield from workbook.sheets(path, is_plain)
    elif kind == "parquet":
        yield frame_grid(read_parquet(path), path.name)
    elif kind == "zip":
        yield from map(text.read_text, archives.zipped(path, limit))
    else:
        yield text.read_text((archives.gzipped if kind == "gzip" else archives.plain)(path, limit))


def read_parquet(path: Path) -> Any:
    from pyarrow import parquet

    try:
        with parquet.ParquetFile(path) as file:
            if file.metadata.num_rows * file.metadata.num_columns > 2 * limits.RATES_IN_MEMORY:
                raise RatescapeError(
                    f"{path.name}: it holds more than the {limits.RATES_IN_MEMORY:,} rates that Ratescape "
                    "reads at once. Split it."
                )
            return file.read().to_pandas()
    except (ValueError, OSError):
        raise RatescapeError(f"{path.name}: this Parquet file is damaged. Write it again.") from None


def frame_grid(frame: Any, name: str) -> Grid:
    """A pandas table or series as rows. An index that is more than a count of rows becomes a column."""
    if frame.ndim == 1:
        return Grid.of(name, [list(frame.index), list(frame)])
    if type(frame.index).__name__ != "RangeIndex" and (frame.index.name or frame.index.dtype.kind != "i"):
        frame = frame.reset_index()
    return Grid.of(
        name, [list(frame.columns), *frame.astype(object).where(frame.notna(), None).to_numpy().tolist()]
    )
