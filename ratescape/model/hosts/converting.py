"""Takes a model that is an xls, xlsb, ods or strict xlsx file, by having a spreadsheet program convert a
copy."""

import zipfile
from contextlib import closing, suppress
from io import BytesIO
from pathlib import PurePath

from ratescape.base.errors import RatescapeError
from ratescape.files.package import SAVE_AS, Package
from ratescape.model.book.contents import Contents
from ratescape.model.book.model_file import ModelFile, model_in
from ratescape.model.evaluators import installed
from ratescape.model.evaluators.program import Lost, Program

_STRICT = b"http://purl.oclc.org/ooxml/spreadsheetml/main"


def other_format(package: Package) -> str:
    """Returns the suffix of the format that the file is in, or "" if it needs no converting."""
    if package.content.startswith(b"\xd0\xcf\x11\xe0"):
        return ".xls"
    with suppress(Exception):  # the reader says what is wrong with a damaged file
        archive = zipfile.ZipFile(BytesIO(package.content))
        if "mimetype" in archive.namelist():
            return ".ods" if b"spreadsheet" in archive.open("mimetype").read(100) else ""
        if package.workbook.endswith(".bin"):
            return ".xlsb"
        return ".xlsx" if _STRICT in archive.open(package.workbook).read(2000) else ""
    return ""


def converted(package: Package, engine: str) -> ModelFile:
    """Returns the converted model, with the values that the user's own file stores, so that the tie-out
    checks the conversion too."""
    suffix = other_format(package)
    kind = "a Strict Open XML file" if suffix == ".xlsx" else f"an {suffix[1:]} file"
    stored = _stored_values(package)
    if not (program := installed.chosen(engine)):
        raise RatescapeError(
            f"{package.name} is {kind}, which Ratescape reads only by way of Excel or LibreOffice. {SAVE_AS}"
        )
    try:
        with closing(Program(program)) as started:
            content = started.converted(package.content, suffix)
    except Lost as failure:
        raise RatescapeError(f"{package.name} is {kind}, and {failure.summary} {SAVE_AS}") from None
    model = model_in(Package(PurePath(package.name).with_suffix(".xlsx").name, content))
    model.original = package.content
    _put_back(stored, model.contents)
    return model


def _stored_values(package: Package) -> dict[str, list[list[object]]]:
    from python_calamine import CalamineWorkbook

    try:
        book = CalamineWorkbook.from_filelike(BytesIO(package.content))
        return {
            name: [list(row) for row in book.get_sheet_by_name(name).to_python(skip_empty_area=False)]
            for name in book.sheet_names
        }
    except (KeyboardInterrupt, MemoryError):
        raise
    except BaseException:  # calamine can panic, which is no Exception
        raise RatescapeError(
            f"{package.name}: this workbook is damaged, or has a password. {SAVE_AS}"
        ) from None


def _put_back(stored: dict[str, list[list[object]]], contents: Contents) -> None:
    """The program may have calculated the model in converting it. An error or a date does not come as the
    number that was stored, so those stay as the program saved them."""
    for cell in (*contents.formulas, *contents.members):
        with suppress(KeyError, IndexError):
            value = stored[cell.sheet][cell.row][cell.column]
            if isinstance(value, int | float):
                was_logical = type(value) is bool or (
                    type(contents.values.get(cell)) is bool and value in (0, 1)
                )
                contents.values[cell] = bool(value) if was_logical else float(value)
