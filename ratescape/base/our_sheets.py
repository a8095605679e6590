"""The sheets that Ratescape writes. A user's sheet may start with RS too, so ours are known by name."""

import re

OUR_SHEETS = (
    *("RS Setup", "RS Tables", "RS Scenarios", "RS Subset", "RS Summary", "RS Run"),
    *("RS Feed", "RS Workings", "RS Links", "RS Kept", "RS Results", "RS Job", "RS Cases", "RS Movement"),
    *("RS Check", "RS Calibration", "RS History", "RS Backtest"),
)
"""addin/package/vba/Looks.bas has the same list."""


def link_sheet(link: int) -> str:
    """Returns the name of the sheet that holds that link's workings."""
    return f"RS Link {link}"


def is_link_sheet(name: str) -> bool:
    return re.fullmatch(r"RS Link \d+", name) is not None


def is_our_sheet(name: str) -> bool:
    return name in OUR_SHEETS or is_link_sheet(name)


def area_name(sheet: str) -> str:
    """The defined name that marks a sheet as written by Ratescape, and says how much of it was."""
    return "RS_Area_" + sheet.removeprefix("RS ").replace(" ", "_")
