"""The sheets that Ratescape writes. A user's sheet may start with RS too, so ours are known by name."""

OUR_SHEETS = (
    *("RS Setup", "RS Tables", "RS Scenarios", "RS Subset", "RS Summary", "RS Run"),
    *("RS Feed", "RS Workings", "RS Links", "RS Kept", "RS Results", "RS Job"),
    *("RS Check", "RS Calibration", "RS History", "RS Backtest"),
)
"""addin/package/vba/Looks.bas has the same list."""


def is_our_sheet(name: str) -> bool:
    return name in OUR_SHEETS


def area_name(sheet: str) -> str:
    """The defined name that marks a sheet as written by Ratescape, and says how much of it was."""
    return "RS_Area_" + sheet.removeprefix("RS ")
