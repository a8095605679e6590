"""Where every button enters Python. Whatever happens, Excel is put back as it was and the user gets a
sentence: in a dialog, or where Excel cannot be reached, as the last line of the log that the add-in shows."""

import sys
from pathlib import Path

from addin.crash import describe_crash
from addin.excel import native
from addin.excel.dialogs import Cancelled, Dialogs
from addin.excel.steps import Steps
from ratescape import RatescapeError, __version__


def _text(digits: str) -> str:
    return bytes.fromhex(digits.removeprefix("x")).decode("utf-16-be", "surrogatepass")


def _upgrade_step(built_version: str) -> str:
    return (
        f"The add-in is version {built_version} and its Python package is {__version__}. Quit Excel and "
        "double-click the Install file in the Ratescape folder."
    )


def press(job: str, built_version: str = __version__, path_hex: str = "") -> None:
    """What an add-in of version 0.1 calls. It lacks the VBA that the buttons need."""
    native.back_end()
    import xlwings

    xlwings.Book.caller().app.alert(_upgrade_step(built_version), "Ratescape", mode="critical")


def _write_new(job: str, path: Path) -> None:
    """The add-in opens the file itself, so this makes no call to Excel."""
    from ratescape.jobs import saving
    from workbook_templates import sheets_of

    if job == "show_help":
        from addin.excel.guide import help_sheet

        saving.save_sheets([help_sheet()], path)
    else:
        saving.save_sheets(sheets_of(job.removeprefix("new_")), path)


def _work_in_book(job: str, path: str, steps: Steps, book: str) -> None:
    lines, is_refusal = [], True
    try:
        from addin.excel.live import LiveBook
        from addin.excel.macros import BUTTONS

        live = LiveBook(steps, book)
        with live.busy():
            lines, is_refusal = BUTTONS[job](live, path), False
    except Cancelled:
        pass
    except RatescapeError as error:
        lines = [str(error)]
    except Exception as error:
        lines = [describe_crash(error)]
    Dialogs(steps).tell(lines, is_refusal)
    steps.take("", [["finish"]])


def main(job: str, built_version: str, path: str, book: str, addin: str, window: str = "0") -> None:
    """The arguments are those of RunJob in package/vba/Buttons.bas."""
    try:
        if built_version != __version__:
            raise RatescapeError(_upgrade_step(built_version))
        if not _text(book):
            _write_new(job, Path(_text(path)))
            return
        steps = Steps(native.connect(_text(book), int(window)), _text(addin))
        _work_in_book(job, _text(path), steps, _text(book))
    except RatescapeError as error:
        sys.exit(str(error))
    except ImportError as error:
        sys.exit(f"A part of it is missing or damaged ({error}).")
    except Exception as error:
        sys.exit(describe_crash(error))


if __name__ == "__main__":
    main(*sys.argv[1:])
