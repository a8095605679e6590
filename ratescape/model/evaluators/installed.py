"""Finds the spreadsheet programs on this computer."""

import os
import shutil
import subprocess
import sys
from functools import cache
from pathlib import Path
from typing import NamedTuple

from ratescape.base.errors import RatescapeError

ENGINES = ("auto", "builtin", "excel", "libreoffice")
CURES = {
    "excel": "Desktop Excel was not found on this computer. Use --engine auto or --engine libreoffice.",
    "libreoffice": "LibreOffice Calc was not found on this computer. Install it (on Debian or Ubuntu, the "
    "packages libreoffice-calc and python3-uno), or use --engine auto.",
}


class Installed(NamedTuple):
    engine: str
    title: str
    command: tuple[str, ...]
    """That starts its bridge."""


def _has_excel() -> bool:
    if sys.platform == "win32":
        import winreg

        try:
            return bool(winreg.QueryValue(winreg.HKEY_CLASSES_ROOT, r"Excel.Application\CLSID"))
        except OSError:
            return False
    return sys.platform == "darwin" and Path("/Applications/Microsoft Excel.app").exists()


def _soffices() -> list[Path]:
    """Every candidate. Homebrew's is a wrapper, with no Python beside it."""
    usual = [Path(os.environ.get("PROGRAMFILES", "/"), "LibreOffice/program/soffice.exe")]
    usual.append(Path("/Applications/LibreOffice.app/Contents/MacOS/soffice"))
    on_path = [Path(found) for name in ("soffice", "libreoffice") if (found := shutil.which(name))]
    return [path.resolve() for path in [*on_path, *usual] if path.is_file()]


@cache
def _python_for(soffice: Path) -> Path | None:
    """The one that LibreOffice brings, or else the system's."""
    own = [
        soffice.with_name("python.exe"),
        soffice.with_name("python"),
        soffice.parents[1] / "Resources/python",
    ]
    for python in filter(Path.is_file, [*own, Path("/usr/bin/python3")]):
        if not subprocess.run([python, "-c", "import uno"], capture_output=True).returncode:
            return python
    return None


def find(engine: str) -> Installed | None:
    if engine == "excel":
        return (
            Installed(engine, "Excel", (sys.executable, "-P", "-m", "addin.excel.hidden"))
            if _has_excel()
            else None
        )
    for soffice in _soffices():
        if python := _python_for(soffice):
            bridge = Path(__file__).with_name("bridge.py")
            return Installed(engine, "LibreOffice", (str(python), str(bridge), str(soffice)))
    return None


def chosen(engine: str) -> Installed | None:
    """Returns the program that --engine names, which must be there, or else the best that there is."""
    if engine not in CURES:
        return find("excel") or find("libreoffice")
    if found := find(engine):
        return found
    raise RatescapeError(CURES[engine])


def without_dialogs() -> Installed | None:
    """Returns the best program that can be started unasked. On a Mac, Excel shows a dialog for a file outside
    its sandbox."""
    return find("libreoffice") if sys.platform == "darwin" else chosen("auto")
