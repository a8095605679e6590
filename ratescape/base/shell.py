"""Writes commands as this user types them."""

import re
import shlex
import sys
from pathlib import Path

_FOLDER = Path(__file__).resolve().parents[2]
UNZIP_AGAIN = "Quit Excel, unzip Ratescape again to a new folder, and double-click Install there."
_ZIPS_COMMAND = "ratescape.cmd"


def quoted(word: str) -> str:
    """Returns one argument in a form that pastes into cmd and into a Unix shell alike.

    No form does that for a word with ! or a few other signs. That is quoted for this computer's shell.
    """
    is_windows = sys.platform == "win32"
    if re.fullmatch(r"[\w!:.\\/=-]+" if is_windows else r"[\w:./=,+@-]+", word):
        return word
    if not re.search(r'[!`"\\]|\$(?!\w)', word):
        # A Unix shell leaves a $ alone if its quotes close after it, and cmd joins the pieces as that does.
        pieces = '"' + re.sub(r"\$(\w+)", r'$"\1"', word) + '"'
        return pieces.removesuffix('""') if word else pieces
    if not is_windows:
        return shlex.quote(word)
    return '"' + re.sub(r'(\\*)("|$)', lambda end: end[1] * 2 + end[2] * 2, word) + '"'


def is_the_zip() -> bool:
    """Whether this is the zip for Windows, whose Python has no pip and cannot be changed."""
    return (_FOLDER / _ZIPS_COMMAND).is_file()


def _is_set_up_by_start() -> bool:
    """Whether start.py or the add-in is running the environment that start.py made, which is on no PATH."""
    started = getattr(getattr(sys.modules["__main__"], "__spec__", None), "name", "")
    return Path(sys.prefix).resolve() == _FOLDER / ".venv" and started.startswith("addin.")


def program(is_for_a_sheet: bool = False) -> str:
    """Returns what this user types to run Ratescape. A sheet may be passed on, so for one it names no
    folder."""

    def ours(name: str) -> str:
        return name if is_for_a_sheet or Path.cwd().resolve() == _FOLDER else quoted(str(_FOLDER / name))

    if is_the_zip():
        return ours(_ZIPS_COMMAND)
    if _is_set_up_by_start():
        return f"{'python' if sys.platform == 'win32' else 'python3'} {ours('start.py')}"
    return "ratescape"


def command(*words: object, is_for_a_sheet: bool = False) -> str:
    return " ".join([program(is_for_a_sheet), *(quoted(str(word)) for word in words)])


def to_install(package: str, *flags: str) -> str:
    """Returns the sentence that says how this user mends a Python package that is missing or damaged."""
    if is_the_zip():
        return UNZIP_AGAIN
    return "Run: " + " ".join(map(quoted, [sys.executable, "-m", "pip", "install", *flags, package]))
