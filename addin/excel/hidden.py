"""Drives one hidden Excel for `ratescape/model/evaluators/program.py`, as `bridge.py` there does LibreOffice.

python -m addin.excel.hidden FOLDER

A workbook that the user double-clicks can open in this Excel. Excel is then handed over, and never ended.
"""

import json
import os
import queue
import shutil
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from addin.excel import native
from ratescape.base import cells
from ratescape.files.package import MAIN, Package
from ratescape.model.book.values import ERRORS

_LOW, _FORCE_DISABLE = 1, 3  # MsoAutomationSecurity
_MAC_WORDS = {
    "AutomationSecurity": "automation_security",
    "Iteration": "iteration",
    "MaxIterations": "max_iterations",
    "MaxChange": "max_change",
}
"""For the settings that xlwings has no word for."""
_XLWINGS_WORDS = ("display_alerts", "enable_events", "calculation")
_STARTING_ATTEMPTS = 10_000  # of a call that a starting Excel turns away
_ENDING_SECONDS = 10


def _iteration_in(path: str) -> dict[str, Any]:
    """Excel takes these settings from the first workbook that it opens, and that is a blank one."""
    package = Package(path, Path(path).read_bytes())
    element = package.tree(package.workbook).find(MAIN + "calcPr")
    said = {} if element is None else element.attrib
    return {
        "Iteration": said.get("iterate") in ("1", "true"),
        "MaxIterations": int(said.get("iterateCount", 100)),
        "MaxChange": float(said.get("iterateDelta", 0.001)),
    }


class HiddenExcel:
    def __init__(self, app: Any) -> None:
        """Whatever workbook it has now is a blank one of ours."""
        self.app = app
        self.book: Any = None
        self._blanks = list(app.books) or [app.books.add()]  # Calculation cannot be set without one
        self._blank_names = {blank.name for blank in self._blanks}
        self._settings_before = {name: self._get(name) for name in (*_MAC_WORDS, *_XLWINGS_WORDS)}

    def _get(self, setting: str) -> Any:
        if setting in _XLWINGS_WORDS:
            return getattr(self.app, setting)
        return (
            getattr(self.app.api, _MAC_WORDS[setting]).get()
            if native.is_mac()
            else getattr(self.app.api, setting)
        )

    def _set(self, settings: dict[str, Any]) -> None:
        for name, value in settings.items():
            if name in _MAC_WORDS and native.is_mac():
                getattr(self.app.api, _MAC_WORDS[name]).set(value)
            else:
                native.patiently(
                    partial(setattr, self.app.api if name in _MAC_WORDS else self.app, name, value)
                )

    def _load(self, path: str, macros: bool) -> None:
        """Automation would open a file with its macros on."""
        security: Any = _LOW if macros else _FORCE_DISABLE
        if native.is_mac():
            words = native.import_xlwings("appscript").k
            security = words.msoAutomationSecurityLow if macros else words.msoAutomationSecurityForceDisable
        self._set({"AutomationSecurity": security, "display_alerts": False, "enable_events": False})
        self._close_book()
        self.book = native.patiently(
            partial(self.app.books.open, path, update_links=False, read_only=True, add_to_mru=False)
        )
        self._set({"calculation": "manual"})

    def _close_book(self) -> None:
        if self.book:
            native.patiently(self.book.close)
            self.book = None

    def open(self, path: str, macros: bool) -> str:
        """Returns Excel's version."""
        self._set(_iteration_in(path))
        self._load(path, macros)
        self._calculate()  # the copy holds no stored values, and asks for a full calculation
        return str(native.patiently(lambda: self.app.version))

    def convert(self, path: str, to: str) -> None:
        """Saves the workbook as an xlsx file."""
        self._load(path, macros=False)
        native.patiently(partial(self.book.save, to))

    def _calculate(self) -> None:
        if native.is_mac():
            self.app.api.calculate(timeout=native.EVENT_SECONDS)  # xlwings would wait for 60 seconds
        else:
            native.patiently(self.app.calculate)

    def _put(self, sheet: str, top: int, left: int, rows: list[Any]) -> None:
        """A text goes behind an apostrophe, or Excel would read it as a number, a date or a formula."""
        typed = [
            [f"'{value}" if value and isinstance(value, str) else value for value in row] for row in rows
        ]
        self.book.sheets[sheet].range((top + 1, left + 1)).value = typed

    def run(self, sets: list[Any], reads: list[Any], macro: str) -> list[Any]:
        for block in sets:
            native.patiently(partial(self._put, *block))
        self._calculate()
        if macro:
            native.patiently(lambda: self.book.macro(macro)())
            self._calculate()
        return [_plain(value) for place in reads for value in native.patiently(partial(self._values, *place))]

    def has_the_users_work(self) -> bool:
        def has_others() -> bool:
            ours = {*self._blank_names, *([self.book.name] if self.book else [])}
            return any(book.name not in ours for book in self.app.books)

        return native.patiently(has_others)

    def leave(self) -> bool:
        """Closes our workbooks. If the user has one open here, gives Excel to them, and returns True."""
        self._close_book()
        if not self.has_the_users_work():
            return False
        self._set(self._settings_before)
        self.app.visible = True
        if not native.is_mac():
            self.app.api.UserControl = True  # or Excel would quit when we let go of it
        for blank in self._blanks:
            with suppress(Exception):  # Excel closes an untouched one by itself when another is opened
                if blank.api.saved.get() if native.is_mac() else blank.api.Saved:
                    blank.close()
        return True

    def _values(self, sheet: str, top: int, left: int, height: int, width: int) -> list[Any]:
        """Value rounds a cell that is formatted as currency, and Value2 does not. On a Mac xlwings keeps
        error cells only in a single row."""
        page = self.book.sheets[sheet]
        if not native.is_mac():
            found = page.range((top + 1, left + 1), (top + height, left + width)).api.Value2
            return [value for row in found for value in row] if height * width > 1 else [found]
        rows = (page.range((row, left + 1), (row, left + width)) for row in range(top + 1, top + height + 1))
        return [value for row in rows for value in row.options(ndim=1, err_to_str=True).value]


def _plain(value: Any) -> Any:
    value = cells.EXCEL_ERRORS.get(code, "#VALUE!") if (code := cells.com_error(value)) else value
    if isinstance(value, str) and value in ERRORS:
        return {"error": value}
    return value if isinstance(value, bool | float) else "" if value is None else str(value)


class Bridge:
    """Answers requests on the thread that owns Excel's objects, and ends Excel when they end."""

    def __init__(self, say: Callable[[dict[str, Any]], None], kill: Callable[[int], None]) -> None:
        self._say, self._kill = say, kill
        self._process = 0
        """Excel's, for as long as it may be killed."""
        self._excel: HiddenExcel | None = None
        self._failure = ""

    def start(self, new_app: Callable[[], Any]) -> None:
        try:
            app = new_app()
            self._may_kill(app.pid)
            self._excel = HiddenExcel(app)
        except Exception as error:
            self._failure = f"it could not be started: {error}"

    def _may_kill(self, process: int) -> None:
        self._process = process
        self._say({"process": process})

    def answer(self, request: dict[str, Any]) -> None:
        if self._excel is None:
            self._say({"lost": self._failure})
            return
        try:
            if self._process and self._excel.has_the_users_work():
                self._may_kill(0)
            answer = {"result": getattr(self._excel, request.pop("do"))(**request)}
        except Exception as error:
            answer = {"refused" if _is_alive(self._excel.app) else "lost": str(error)}
        self._say(answer)

    def end(self) -> None:
        if self._excel:
            # An Excel that turns calls away may have the user typing in it, so it is spared until it answers.
            process = self._process
            self._may_kill(0)
            with suppress(Exception):
                if not self._excel.leave():
                    self._may_kill(process or self._excel.app.pid)
        self.kill()

    def kill(self) -> None:
        """For an Excel that holds nothing of the user's. It has nothing to save, and may be past
        answering."""
        if self._process:
            with suppress(OSError):
                self._kill(self._process)


def _is_alive(app: Any) -> bool:
    try:
        return bool(app.version)
    except Exception as error:
        return native.is_turned_away(error)


def _new_app() -> Any:
    """With no workbook, an Excel that fails to start quits as soon as it is let go of."""
    back_end = native.back_end()  # or xlwings would end every other hidden Excel when this one exits
    back_end.N_COM_ATTEMPTS = _STARTING_ATTEMPTS
    try:
        return native.import_xlwings().App(visible=False, add_book=False)
    finally:
        back_end.N_COM_ATTEMPTS = 1


def _say(answer: dict[str, Any]) -> None:
    with suppress(OSError):  # Ratescape has been killed
        print(json.dumps(answer), flush=True)


def main() -> None:
    bridge = Bridge(_say, lambda process: os.kill(process, 9))
    requests, ended = queue.Queue[str](), threading.Event()

    def listen() -> None:
        for line in sys.stdin:
            requests.put(line)
        requests.put("null")
        if not ended.wait(_ENDING_SECONDS):  # a call is under way, and may never return
            bridge.kill()
        shutil.rmtree(sys.argv[1], ignore_errors=True)
        os._exit(0)

    listener = threading.Thread(target=listen)
    listener.start()
    bridge.start(_new_app)
    while request := json.loads(requests.get()):
        bridge.answer(request)
    bridge.end()
    ended.set()
    listener.join()


if __name__ == "__main__":
    main()
