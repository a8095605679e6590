"""A setting's value as a cell holds it, so that reading the cell gives the value back."""

from typing import Any

from ratescape.base import maturities
from ratescape.base.kinds import ByMaturity
from ratescape.base.settings import Setting


def as_cell(setting: Setting, value: Any) -> Any:
    if value is None:
        return None
    if setting.kind.style == "maturity":
        return ", ".join(maturities.labels(value if isinstance(value, tuple) else [value]))
    if isinstance(value, ByMaturity):
        return str(value) if value.years or len(value.values) > 1 else value.values[0]
    if isinstance(value, tuple):
        return value[0] if len(value) == 1 and setting.kind.style != "text" else ", ".join(map(str, value))
    return int(value) if isinstance(value, str) and value.isdecimal() else value


def name_of(setting: str) -> str:
    return f"RS_Set_{setting}"
