"""Builds the .xlam from text sources and the installed xlwings' own add-in template."""

import json
import re
import sys
import tempfile
import zipfile
from importlib.metadata import distribution
from pathlib import Path
from xml.etree import ElementTree
from xml.sax.saxutils import escape

from pyopenvba.excel import ExcelFile

from addin.package import vba_source
from addin.package.xlwings_vba import hardened
from ratescape import __version__
from ratescape.base.errors import RatescapeError
from ratescape.files import safe

_HERE = Path(__file__).parent
SCRIPT = _HERE / "Ratescape.applescript"
_RIBBON = "customUI/customUI14.xml"
_PROPERTIES = "docProps/core.xml"
_DUBLIN_CORE = "http://purl.org/dc/elements/1.1/"


def xlwings_file(name: str) -> Path:
    return Path(str(distribution("xlwings").locate_file(f"xlwings/{name}")))


def stamp(python: str) -> dict[str, str]:
    """What an add-in was built for."""
    return {"ratescape": __version__, "xlwings": distribution("xlwings").version, "python": python}


def read_stamp(path: Path) -> dict[str, str] | None:
    try:
        with zipfile.ZipFile(path) as archive:
            found = json.loads(
                ElementTree.fromstring(archive.read(_PROPERTIES)).findtext(f"{{{_DUBLIN_CORE}}}description")
                or ""
            )
    except (OSError, ValueError, KeyError, zipfile.BadZipFile, ElementTree.ParseError):
        return None
    return found if isinstance(found, dict) and found.keys() == stamp("").keys() else None


def check_interpreter(python: str, platform: str) -> None:
    """Refuse a path that Windows' shell or xlwings' DLL would change."""
    reason = None
    if platform == "darwin":
        return
    if found := re.search(r'[%"]|\$\(', python):
        reason = f"{found[0]}, which the Windows command line would expand"
    elif platform == "win32":
        try:
            python.encode("mbcs" if sys.platform == "win32" else "cp1252")
        except UnicodeEncodeError as error:
            reason = f"'{python[error.start]}', which is not in the Windows code page that xlwings' DLL uses"
    if reason:
        raise RatescapeError(
            f"{python}: the add-in cannot start this Python, because its path has {reason}. Move Ratescape "
            "to a folder whose path has only letters and digits."
        )


def _vba(name: str) -> str:
    return (_HERE / "vba" / name).read_text(encoding="ascii")


def build(path: Path, python: str = sys.executable, platform: str = sys.platform) -> None:
    check_interpreter(python, platform)
    # A module may not share its name with a procedure.
    modules = {f"Ratescape{each.stem}Module": _vba(each.name) for each in sorted(_HERE.glob("vba/*.bas"))}
    modules |= {
        "RatescapeFunctions": vba_source.functions_module(),
        "RatescapeWizard": vba_source.wizard_module(),
        "RatescapeSettings": vba_source.settings_module(python),
    }
    with safe.replacing(path) as temporary, tempfile.TemporaryDirectory() as folder:
        with ExcelFile(xlwings_file("quickstart_addin_ribbon.xlam")) as addin:
            project = addin.vba_project()
            addin.set_module("xlwings", _crlf(hardened(addin.get_module("xlwings"))))
            addin.set_module("ThisWorkbook", _crlf(_vba("ThisWorkbook.cls")))
            for unused in ("RibbonMyAddin", "Dictionary"):
                project.delete_module(unused)
            for name, source in modules.items():
                project.add_module(name, _crlf(source))
            addin.save(Path(folder, "addin.xlam"))
        _repack(Path(folder, "addin.xlam"), temporary, python)


def _crlf(source: str) -> str:
    return source.replace("\n", "\r\n")


def _repack(source: Path, target: Path, python: str) -> None:
    """Put in our ribbon and properties."""
    with zipfile.ZipFile(source) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    del parts["customUI/customUI.xml"]
    parts[_RIBBON] = (_HERE / "ribbon.xml").read_bytes()
    parts["_rels/.rels"] = parts["_rels/.rels"].replace(b"customUI/customUI.xml", _RIBBON.encode())
    parts["xl/workbook.xml"] = re.sub(
        rb"<mc:AlternateContent.*?</mc:AlternateContent>", b"", parts["xl/workbook.xml"]
    )  # its author's folder
    parts[_PROPERTIES] = (
        '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n'
        "<cp:coreProperties "
        'xmlns:cp="http://schemas.openxmlformats.org/package/2006/metadata/core-properties" '
        f'xmlns:dc="{_DUBLIN_CORE}">'
        f"<dc:title>Ratescape</dc:title><dc:description>{escape(json.dumps(stamp(python)))}</dc:description></cp:coreProperties>"
    ).encode()
    with zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
