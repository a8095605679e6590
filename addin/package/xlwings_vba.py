"""Cuts the installed xlwings' VBA module down to the loading of its DLL, which the cell functions need.

Its launchers are left out. They take the interpreter from the active workbook or its folder, put the
current folder on Python's path, and keep a shell open after Python has failed. vba/System.bas has ours.
"""

import re

from ratescape.base import shell
from ratescape.base.errors import RatescapeError

_KEPT = ("XLPy", "XLPyLoadDLL", "ParentFolder")
_EDITS = (
    (r"^(#Const App = .*?) '.*$", r"\1\nOption Private Module"),
    (r'PROJECT_NAME As String = "myaddin"', 'PROJECT_NAME As String = "ratescape"'),
    (r"^(\s*)Declare ", r"\1Private Declare "),
)
_PROCEDURE = re.compile(
    r"^[ \t]*(?:Public |Private )?(Function|Sub) (\w+)\((?:.*_\n)*.*\n(?s:.*?)^[ \t]*End \1[ \t]*\n",
    re.MULTILINE,
)


def hardened(source: str) -> str:
    source = source.replace("\r\n", "\n").rstrip() + "\n"
    procedures = {found[2]: found for found in _PROCEDURE.finditer(source)}
    if not procedures.keys() >= set(_KEPT):
        raise _unknown_release()
    licence_and_declarations = source[: min(found.start() for found in procedures.values())]
    source = licence_and_declarations + "\n".join(procedures[name][0] for name in _KEPT)
    for pattern, replacement in _EDITS:
        source, count = re.subn(pattern, replacement, source, flags=re.MULTILINE)
        if not count:
            raise _unknown_release()
    return source


def _unknown_release() -> RatescapeError:
    return RatescapeError(
        f"This release of xlwings has VBA that Ratescape does not know. {shell.to_install('xlwings==0.37.8')}"
    )
