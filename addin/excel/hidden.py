"""Drives one hidden Excel for `ratescape/model/evaluators/program.py`, as `bridge.py` there does LibreOffice.

python -m addin.excel.hidden FOLDER
"""

import json
import os
import queue
import shutil
import sys
import threading
from contextlib import suppress
from typing import Any

from addin.excel import native
from ratescape.base import cells
from ratescape.model.book.values import ERRORS

_LOW, _FORCE_DISABLE = 1, 3  # MsoAutomationSecurity


class HiddenExcel:
    def __init__(self, app: Any) -> None:
        self.app = app
        self.book: Any = None

    def open(self, path: str, macros: bool) -> str:
        """Returns Excel's version. Automation would open a file with its macros on."""
        app = self.app
        if native.is_mac():
            words = native.import_xlwings("appscript").k
            level = words.msoAutomationSecurityLow if macros else words.msoAutomationSecurityForceDisable
            app.api.automation_security.set(level)
        else:
            app.api.AutomationSecurity = _LOW if macros else _FORCE_DISABLE
        app.display_alerts = app.enable_events = False
        if self.book:
            self.book.close()
        self.book = app.books.open(path, update_links=False, add_to_mru=False)
        app.calculation = "manual"
        app.calculate()  # the copy holds no stored values, and asks for a full calculation
        return str(app.version)

    def run(self, sets: list[Any], reads: list[Any], macro: str) -> list[Any]:
        for sheet, top, left, rows in sets:
            self.book.sheets[sheet].range((top + 1, left + 1)).value = rows
        self.app.calculate()
        if macro:
            self.book.macro(macro)()
            self.app.calculate()
        return [_plain(value) for place in reads for value in self._values(*place)]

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


def main() -> None:
    native.back_end()  # or xlwings would end every other hidden Excel when this one exits
    app = native.import_xlwings().App(visible=False)
    excel, process, requests = HiddenExcel(app), app.pid, queue.Queue[str]()
    print(json.dumps({"process": process}), flush=True)

    def listen() -> None:
        for line in sys.stdin:
            requests.put(line)
        with suppress(OSError):
            os.kill(process, 9)  # it has nothing to save, and may be past answering
        shutil.rmtree(sys.argv[1], ignore_errors=True)
        os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    while request := json.loads(requests.get()):  # on this thread, which owns the COM objects
        try:
            answer = {"result": getattr(excel, request.pop("do"))(**request)}
        except Exception as error:
            answer = {"refused" if _is_alive(app) else "lost": str(error)}
        print(json.dumps(answer), flush=True)


def _is_alive(app: Any) -> bool:
    with suppress(Exception):
        return bool(app.version)
    return False


if __name__ == "__main__":
    main()
