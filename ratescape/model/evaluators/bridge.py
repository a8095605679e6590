"""Drives one LibreOffice for `program.py`. It runs in the Python that LibreOffice's own `uno` module
was built for, which may be an old one, so it imports nothing of ours.

    python bridge.py SOFFICE FOLDER

A request is a line of JSON on standard input, and its answer a line on standard output. When the input ends,
as it does if Ratescape is killed, LibreOffice is ended and FOLDER is removed.
"""

from __future__ import annotations

import json
import os
import queue
import shutil
import signal
import subprocess
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

import uno

_ERRORS = {
    502: "#NUM!",
    503: "#NUM!",
    521: "#NULL!",
    523: "#NUM!",
    524: "#REF!",
    525: "#NAME?",
    532: "#DIV/0!",
}
_NOT_AVAILABLE = 32767
_NEVER, _ALWAYS, _NO_UPDATE = 0, 4, 0  # MacroExecMode and UpdateDocMode


def _properties(**values: Any) -> tuple[Any, ...]:
    made = [uno.createUnoStruct("com.sun.star.beans.PropertyValue") for _ in values]
    for each, (name, value) in zip(made, values.items()):
        each.Name, each.Value = name, value
    return tuple(made)


def _as_data(value: Any) -> Any:
    """setDataArray takes numbers and texts only. To LibreOffice a logical value is a number."""
    return "" if value is None else float(value) if isinstance(value, bool) else value


class Office:
    def __init__(self, program: str, folder: Path) -> None:
        """A named pipe opens no port, and a profile of its own keeps it from joining the user's process."""
        self.folder, self.pipe = folder, folder.name
        self.desktop: Any = None
        self.document: Any = None
        self.ranges: dict[tuple[Any, ...], Any] = {}
        flags = [
            "--headless",
            "--norestore",
            "--nologo",
            "--nodefault",
            f"--accept=pipe,name={self.pipe};urp;",
        ]
        self.process = subprocess.Popen(
            [program, f"-env:UserInstallation={(folder / 'profile').as_uri()}", *flags],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            env={**os.environ, **dict.fromkeys(("TMPDIR", "TMP", "TEMP"), str(folder))},
            start_new_session=True,
        )

    def _connect(self) -> None:
        local = uno.getComponentContext()
        resolver = local.ServiceManager.createInstanceWithContext("com.sun.star.bridge.UnoUrlResolver", local)
        while self.desktop is None:
            try:
                self.context = resolver.resolve(f"uno:pipe,name={self.pipe};urp;StarOffice.ComponentContext")
                self.desktop = self._service("frame.Desktop")
            except Exception:
                if self.process.poll() is not None:
                    raise
                time.sleep(0.05)

    def _service(self, name: str) -> Any:
        return self.context.ServiceManager.createInstanceWithContext(f"com.sun.star.{name}", self.context)

    def _load(self, path: str, macros: bool) -> None:
        self._connect()
        if self.document:
            self.document.close(True)
        modes = {"MacroExecutionMode": _ALWAYS if macros else _NEVER, "UpdateDocMode": _NO_UPDATE}
        options = _properties(Hidden=True, **{name: uno.Any("short", mode) for name, mode in modes.items()})
        self.ranges.clear()
        self.document = uno.invoke(
            self.desktop,
            "loadComponentFromURL",
            (Path(path).as_uri(), "_blank", 0, uno.Any("[]com.sun.star.beans.PropertyValue", options)),
        )

    def convert(self, path: str, to: str) -> None:
        self._load(path, macros=False)
        self.document.storeToURL(Path(to).as_uri(), _properties(FilterName="Calc MS Excel 2007 XML"))

    def open(self, path: str, macros: bool) -> str:
        """Returns the program's version."""
        self._load(path, macros)
        self.document.enableAutomaticCalculation(True)
        self.document.calculateAll()  # until then it shows the stored values
        self.document.getUndoManager().lock()
        product = self._service("configuration.ConfigurationProvider").createInstanceWithArguments(
            "com.sun.star.configuration.ConfigurationAccess",
            _properties(nodepath="/org.openoffice.Setup/Product"),
        )
        return str(product.getByName("ooSetupVersionAboutBox"))

    def _range(self, *place: Any) -> Any:
        if place not in self.ranges:
            sheet, top, left, height, width = place
            page = self.document.Sheets.getByName(sheet)
            self.ranges[place] = page.getCellRangeByPosition(left, top, left + width - 1, top + height - 1)
        return self.ranges[place]

    def _macro(self, name: str) -> None:
        module, _, procedure = name.rpartition(".")
        libraries = self.document.BasicLibraries
        for library in libraries.getElementNames():
            libraries.loadLibrary(library)
            for each in libraries.getByName(library).getElementNames():
                source = libraries.getByName(library).getByName(each).lower()
                if module.lower() in ("", each.lower()) and f"sub {procedure.lower()}(" in source:
                    address = (
                        f"vnd.sun.star.script:{library}.{each}.{procedure}?language=Basic&location=document"
                    )
                    self.document.getScriptProvider().getScript(address).invoke((), (), ())
                    return
        raise LookupError("there is no such macro")

    def _values(self, place: list[Any]) -> list[Any]:
        cells, found = self._range(*place), list[Any]()
        for down, row in enumerate(cells.getDataArray()):
            for across, value in enumerate(row):
                if value is None:
                    code = cells.getCellByPosition(across, down).getError()
                    value = {"error": "#N/A" if code == _NOT_AVAILABLE else _ERRORS.get(code, "#VALUE!")}
                found.append(value)
        return found

    def run(self, sets: list[Any], reads: list[Any], macro: str) -> list[Any]:
        for sheet, top, left, rows in sets:
            self._range(sheet, top, left, len(rows), len(rows[0])).setDataArray(
                tuple(tuple(map(_as_data, row)) for row in rows)
            )
        if macro:
            self._macro(macro)
        return [value for place in reads for value in self._values(place)]

    def end(self, is_idle: bool) -> None:
        """Politely if it can be, so that LibreOffice removes its own pipes."""
        if is_idle and self.desktop:
            threading.Thread(target=self._terminate, daemon=True).start()
            with suppress(subprocess.TimeoutExpired):
                self.process.wait(5)
        if sys.platform == "win32":
            if self.process.poll() is None:
                subprocess.run(["taskkill", "/T", "/F", "/PID", str(self.process.pid)], capture_output=True)
        else:
            with suppress(OSError):
                os.killpg(self.process.pid, signal.SIGKILL)
        self.process.wait()
        shutil.rmtree(self.folder, ignore_errors=True)

    def _terminate(self) -> None:
        with suppress(Exception):
            self.desktop.terminate()


def main() -> None:
    office = Office(sys.argv[1], Path(sys.argv[2]))
    with suppress(OSError):  # Ratescape may have been killed already, and LibreOffice must still be ended
        print(json.dumps({"process": office.process.pid}), flush=True)
    requests: queue.Queue[str] = queue.Queue()

    def serve() -> None:
        while request := json.loads(requests.get()):
            try:
                answer = {"result": getattr(office, request.pop("do"))(**request)}
            except Exception as error:
                is_lost = office.process.poll() is not None or "bridge" in str(error).lower()
                answer = {"lost" if is_lost else "refused": str(error)}
            requests.task_done()
            print(json.dumps(answer), flush=True)

    threading.Thread(target=serve, daemon=True).start()
    for line in sys.stdin:
        requests.put(line)
    office.end(not requests.unfinished_tasks)
    os._exit(0)  # a call that is under way would never return


if __name__ == "__main__":
    main()
