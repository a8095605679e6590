"""A setting is declared once. The Setup sheet, `--set`, the messages and the manual come from that."""

from collections.abc import Container, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from ratescape.base import kinds
from ratescape.base.errors import RatescapeError, at
from ratescape.base.grid import Grid
from ratescape.base.table import Table
from ratescape.base.types import Floats


@dataclass(frozen=True, eq=False)
class Setting:
    name: str
    kind: kinds.Kind
    default: Any
    """As a user would type it. None leaves the choice to the generator or method, as `help` says."""
    help: str
    label: str = ""
    """Its plain name on RS Setup. A table has none."""

    @property
    def is_table(self) -> bool:
        return self.kind is kinds.TABLE

    def parse(self, raw: Any) -> Any:
        if not self.is_table:
            return self.kind.parse(raw, self.name)
        if isinstance(raw, list):
            raw = Grid.of(self.name, raw)
        if not isinstance(raw, Grid):
            raise RatescapeError(f"{self.name} is not a table. Use {self.kind.expects}.")
        return Table.read(raw)

    @cached_property
    def default_value(self) -> Any:
        return None if self.default is None else self.parse(self.default)


@dataclass(frozen=True)
class Entry:
    """What was typed for a setting, and where."""

    raw: Any
    place: str
    _reads: set[bool] = field(default_factory=set, compare=False, repr=False)

    @property
    def was_read(self) -> bool:
        """Whether any work has taken its value. One that none has is named in a note."""
        return bool(self._reads)


Entries = Mapping[str, Entry]


@dataclass(frozen=True)
class Settings:
    """The checked value of every setting, and where each one that is not a default came from."""

    declared: Mapping[str, Setting]
    values: Mapping[str, Any] = field(default_factory=dict)
    entries: Entries = field(default_factory=dict)

    def only(self, names: Container[str]) -> "Settings":
        """With every other setting at its default."""
        values = {name: value for name, value in self.values.items() if name in names}
        return Settings(
            self.declared, values, {name: each for name, each in self.entries.items() if name in names}
        )

    def updated(self, entries: Entries) -> "Settings":
        values = dict(self.values)
        for name, entry in entries.items():
            setting = self.declared[name]
            if setting.is_table:  # a table's errors name its own cells
                values[name] = setting.parse(entry.raw)
            else:
                with at(entry.place):
                    values[name] = setting.parse(entry.raw)
        return replace(self, values=values, entries={**self.entries, **entries})

    def with_values(self, place: str, **raw: Any) -> "Settings":
        return self.updated({name: Entry(value, place) for name, value in raw.items()})

    def __getitem__(self, name: str) -> Any:
        if name in self.entries:
            self.entries[name]._reads.add(True)
        return self.peek(name)

    def peek(self, name: str) -> Any:
        """The value, for a check or a message, which is no use of it."""
        return self.values[name] if name in self.values else self.declared[name].default_value

    def asks(self, name: str, *choices: str) -> bool:
        """Whether the value is one of `choices`. Any other but the default is left for other work to use."""
        is_mine = self.peek(name) in (*choices, self.declared[name].default_value)
        return is_mine and self[name] in choices

    def for_show(self) -> "Settings":
        """A copy whose values can be listed without counting as used."""
        return replace(
            self, entries={name: Entry(each.raw, each.place) for name, each in self.entries.items()}
        )

    def is_default(self, name: str) -> bool:
        value, default = self.peek(name), self.declared[name].default_value
        if isinstance(value, Table) and default is not None:
            return value.rows() == default.rows()
        return bool(value == default)

    def get(self, name: str, otherwise: Any) -> Any:
        """The value, or `otherwise` where the setting is left blank."""
        return otherwise if self[name] is None else self[name]

    def on(self, name: str) -> bool:
        return bool(self[name] == "yes")

    def place(self, name: str) -> str:
        return self.entries[name].place if name in self.entries else f"Setting {name}"

    def error(self, name: str, message: str) -> RatescapeError:
        return RatescapeError(f"{self.place(name)}: {message}")

    def by_maturity(
        self, name: str, years: Floats, otherwise: Any = None, others: float | None = None
    ) -> Floats:
        """A by-maturity setting at `years`, or `otherwise` where it is left blank."""
        if self[name] is None:
            return otherwise + 0 * years
        with at(self.place(name)):
            return self[name].at(years, others)
