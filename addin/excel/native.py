"""The only calls that cross to Excel: running the add-in's VBA, and moving long tables.

They go through xlwings' back end for each system, and each has a limit on how long it waits.
"""

import atexit
import sys
import time
from collections.abc import Callable, Sequence
from importlib import import_module
from typing import Any, Protocol, TypeVar

from ratescape.base.errors import RatescapeError

Result = TypeVar("Result")
Rows = Sequence[Sequence[Any]]

BUSY_SECONDS = 30.0
"""How long Excel for Windows may go on turning a call away."""
EVENT_SECONDS = 12 * 3600
"""How long Excel for Mac may take over one step, be it a model's calculation or an unanswered question."""

_UNUSED_BY_US = ("pandas", "polars", "matplotlib", "plotly", "PIL")
_TURNED_AWAY = (-2147418111, -2147417846, -2146777998)  # call rejected, retry later, a cell is being edited
NOT_PERMITTED = -1743


def is_mac() -> bool:
    return sys.platform == "darwin"


def import_xlwings(name: str = "xlwings") -> Any:
    """Without the large libraries that it would load for converters that we do not use."""
    unloaded = [each for each in _UNUSED_BY_US if each not in sys.modules]
    sys.modules.update(dict.fromkeys(unloaded))  # type: ignore[arg-type]  # None makes an import fail at once
    try:
        return import_module(name)
    finally:
        for each in unloaded:
            del sys.modules[each]


def back_end() -> Any:
    """xlwings' code for this system, without its clean-up at exit or its endless retries."""
    module = import_xlwings("xlwings._xlmac" if is_mac() else "xlwings._xlwindows")
    # On Windows the clean-up ends every Excel that has no window. On a Mac it runs any macro called CleanUp.
    atexit.unregister(module.cleanup)
    if not is_mac():
        module.Apps.cleanup = staticmethod(lambda: None)
        module.N_COM_ATTEMPTS = 1
    return module


class Excel(Protocol):
    cells_at_once: int

    def run(self, macro: str, *arguments: str) -> Any: ...

    def values(self, book: str, sheet: str, address: str) -> Any:
        """Of several cells, none of them an error: Excel for Mac drops those (xlwings issue 1924)."""

    def put(self, book: str, sheet: str, address: str, rows: Rows) -> None: ...

    def full_name(self, book: str) -> str: ...


def patiently(call: Callable[[], Result]) -> Result:
    """Makes the call again for as long as Excel for Windows is busy, up to a limit."""
    deadline = time.monotonic() + BUSY_SECONDS
    while True:
        try:
            return call()
        except Exception as error:
            if not is_turned_away(error):
                raise
        if time.monotonic() > deadline:
            raise RatescapeError(
                f"Excel did not answer for {BUSY_SECONDS:.0f} seconds. Finish editing the cell, or close "
                "any dialog, and click again."
            )
        time.sleep(0.1)


class Windows:
    cells_at_once = 4_000_000

    def __init__(self, app: Any) -> None:
        self.app = app

    def _range(self, book: str, sheet: str, address: str) -> Any:
        return self.app.xl.Workbooks(book).Worksheets(sheet).Range(address)

    def run(self, macro: str, *arguments: str) -> Any:
        return patiently(lambda: self.app.run(macro, arguments))

    def values(self, book: str, sheet: str, address: str) -> Any:
        return patiently(lambda: self._range(book, sheet, address).Value2)

    def put(self, book: str, sheet: str, address: str, rows: Rows) -> None:
        patiently(lambda: setattr(self._range(book, sheet, address), "Value", rows))

    def full_name(self, book: str) -> str:
        return patiently(lambda: self.app.books(book).fullname)


def is_turned_away(error: Exception) -> bool:
    details = getattr(error, "excepinfo", None)
    codes = (getattr(error, "hresult", None), details[5] if details else None)
    return type(error).__name__ == "ExcelBusyError" or any(code in _TURNED_AWAY for code in codes)


class Mac:
    cells_at_once = 100_000

    def __init__(self, app: Any) -> None:
        self.app = app

    def _value(self, book: str, sheet: str, address: str) -> Any:
        """By names, since a reference by index would follow whatever moves into that place."""
        return self.app.xl.workbooks[book].worksheets[sheet].cells[address].value

    def run(self, macro: str, *arguments: str) -> Any:
        named = {f"arg{number}": argument for number, argument in enumerate(arguments, 1)}
        return self.app.xl.run_VB_macro(macro, timeout=EVENT_SECONDS, **named)

    def values(self, book: str, sheet: str, address: str) -> Any:
        rows = self._value(book, sheet, address).get(timeout=EVENT_SECONDS)
        return rows if rows and isinstance(rows[0], list) else [rows]

    def put(self, book: str, sheet: str, address: str, rows: Rows) -> None:
        self._value(book, sheet, address).set([list(row) for row in rows], timeout=EVENT_SECONDS)

    def full_name(self, book: str) -> str:
        return self.app.books(book).fullname


def connect(book: str, window: int) -> Excel:
    """The Excel whose button was clicked: on Windows by its window, on a Mac by its workbook."""
    module = back_end()
    if not is_mac():
        return Windows(module.App(xl=window))
    try:
        for app in module.Apps():
            if app.xl.workbooks[book].exists():
                return Mac(app)
    except module.CommandError as error:
        raise refusal_by_mac(error) from None
    raise RatescapeError(f"The workbook {book} is no longer open. Open it, and click again.")


def refusal_by_mac(error: Any) -> RatescapeError:
    if error.errornumber == NOT_PERMITTED:
        return RatescapeError(
            "macOS does not let Ratescape control Excel. Allow that under System Settings > Privacy & "
            "Security > Automation, and try again."
        )
    return RatescapeError(
        f"Excel did not answer (error {error.errornumber}). Finish editing the cell, or close any dialog, "
        "and try again."
    )
