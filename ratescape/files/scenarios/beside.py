"""The small file beside a table that holds its start and origin, where the table alone would mislead."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ratescape.files import safe
from ratescape.scenarios import ScenarioSet, about


def path_of(table: Path) -> Path:
    return table.with_name(f"{table.name}.ratescape.json")


@contextmanager
def describing(scenarios: ScenarioSet, table: Path) -> Iterator[list[str]]:
    """Around the writing of the table, so that neither is replaced if that fails. It gives notes."""
    path = path_of(table)
    if not about.says_more(scenarios):
        yield []
        with safe.explained(path):
            path.unlink(missing_ok=True)
        return
    with safe.replacing(path) as temporary:
        temporary.write_text(about.text(scenarios), encoding="ascii")
        yield [f"{path.name} holds the start curve and the origin of {table.name}. Keep the two together."]


def stored_text(table: Path) -> str | None:
    path = path_of(table)
    return path.read_text(encoding="ascii", errors="replace") if path.is_file() else None
