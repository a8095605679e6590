"""Starts and stops an Excel that only the self-test uses."""

import subprocess
import time
from pathlib import Path
from typing import Any, Protocol

from addin.excel import native
from ratescape.base.errors import RatescapeError

_NO_EXCEL = "Desktop Excel could not be started on this computer, so there is nothing to test."


class Host(Protocol):
    def start(self) -> None: ...

    def connect(self) -> native.Excel:
        """Anew for each thread, since Windows ties a connection to the thread that made it."""

    def quit(self) -> None: ...

    def kill(self) -> None: ...


class WindowsHost:
    def __init__(self, addin: Path) -> None:
        self._addin, self._back_end = addin, native.back_end()
        self._app: Any = None
        self._blank = ""

    def start(self) -> None:
        try:
            self._app = self._back_end.App(add_book=True)  # xlwings finds an Excel by a workbook's window
        except self._back_end.pywintypes.com_error:
            raise RatescapeError(_NO_EXCEL) from None
        self._blank = self._app.xl.ActiveWorkbook.Name
        self._app.xl.Visible = True
        self._app.xl.Workbooks.Open(str(self._addin))  # an Excel started by a program loads no add-in

    def connect(self) -> native.Windows:
        return native.Windows(self._back_end.App(xl=self._app.hwnd))

    def quit(self) -> None:
        """Windows opens a double-clicked workbook in any Excel, and xlwings' quit would discard it."""
        excel = self.connect().app.xl
        if all(book.Name == self._blank and book.Saved for book in excel.Workbooks):
            excel.Quit()
        else:
            excel.UserControl = True  # so that it stays when Python lets go

    def kill(self) -> None:
        """Only before it has shown itself: after that the user may have work in it."""
        if self._app is not None and not self._blank:
            self._app.kill()


class MacHost:
    """A Mac runs one Excel, so the caller has made sure that it was closed."""

    def __init__(self, addin: Path) -> None:
        self._addin, self._back_end = addin, native.back_end()

    def start(self) -> None:
        if subprocess.run(["open", "-b", "com.microsoft.Excel"], capture_output=True, timeout=60).returncode:
            raise RatescapeError(_NO_EXCEL)
        for _ in range(60):
            if len(self._back_end.Apps()) and self._has_addin():
                return
            time.sleep(1)
        raise RatescapeError("Excel started but did not load the add-in. Answer any question that it shows.")

    def _has_addin(self) -> bool:
        try:
            return bool(self.connect().run(f"'{self._addin.name}'!RatescapeFolder"))
        except self._back_end.CommandError as error:
            if error.errornumber == native.NOT_PERMITTED:
                raise native.refusal_by_mac(error) from None
            return False

    def connect(self) -> native.Mac:
        return native.Mac(next(iter(self._back_end.Apps())))

    def quit(self) -> None:
        self.connect().app.xl.quit()  # it asks before it loses anything that the user opened meanwhile

    def kill(self) -> None:
        """Never: the user may have opened their own work in it."""
