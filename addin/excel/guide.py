"""The Help button's sheet, made from the ribbon's tips and the cell functions' declarations."""

from pathlib import Path
from xml.etree import ElementTree

from ratescape import __version__
from ratescape.sheets.model import Sheet
from udfs import FUNCTIONS, portable
from udfs.declaration import CellFunction

_STEPS = (
    "Open your model and click Add to this workbook.",
    "Type or load the start curve on RS Setup, and click Generate.",
    "Select your model's flat rate, or its rates or discount factors, and click Link.",
    "Select your model's result cells, and click Choose outputs.",
    "Choose full or subset on RS Feed, click Run model, and read RS Results.",
)


def ribbon_buttons() -> dict[str, dict[str, str]]:
    """Each button's attributes, by its id."""
    ribbon = ElementTree.parse(Path(__file__).parents[1] / "package" / "ribbon.xml")
    return {button.attrib["id"]: button.attrib for button in ribbon.iterfind(".//{*}button")}


def buttons() -> list[tuple[str, str]]:
    """Each button's label and tip."""
    return [(button["label"], button["supertip"]) for button in ribbon_buttons().values()]


def signature(function: CellFunction) -> str:
    names = (f"[{each.name}]" if each.optional else each.name for each in function.arguments)
    return f"{function.name}({', '.join(names)})"


def help_sheet() -> Sheet:
    sheet = Sheet("Ratescape help", (58, 100), landscape=True)
    sheet.add([[f"Ratescape {__version__}"]], look="title")
    sheet.say(
        "The manual is in the docs folder of Ratescape. RS Setup explains each setting beside its cell."
    )
    sheet.add([["Linking your model"]], look="heading", gap=1)
    sheet.add([[f"{number}. {step}"] for number, step in enumerate(_STEPS, 1)])
    functions = [(signature(function), function.description) for function in FUNCTIONS.values()]
    for title, rows in (("Buttons", buttons()), ("Cell functions (Windows)", functions)):
        sheet.add([[title]], look="heading", gap=1)
        sheet.add(rows, look="help")
    sheet.add([["Portable functions (Windows, a Mac and the web)"]], look="heading", gap=1)
    sheet.say(
        "Click Portable functions to store these in a workbook, which then needs no add-in. Each takes "
        "one curve, and has the arguments of its RS_ twin: " + ", ".join(portable.twins().values()) + "."
    )
    return sheet
