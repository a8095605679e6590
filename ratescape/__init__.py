"""Interest rate scenarios for spreadsheet actuaries.

The functions of `ratescape.api` are offered here. They load on first use, so that
`ratescape --help` does not wait for NumPy and pandas.
"""

from importlib import import_module
from typing import Any

from ratescape.base.errors import RatescapeError, RatescapeNote

__version__ = "0.4.0"

_API = (
    "backtest",
    "calibrate",
    "curve",
    "find_tail",
    "generate",
    "new",
    "read_history",
    "read_scenarios",
    "report",
    "run",
    "run_model",
    "select",
    "write_scenarios",
)
__all__ = ["RatescapeError", "RatescapeNote"]
__all__ += _API


def __getattr__(name: str) -> Any:
    if name in _API:
        return getattr(import_module("ratescape.api"), name)
    raise AttributeError(f"module 'ratescape' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted([*globals(), *_API])
