"""An XML file of like records, such as the US Treasury's feed, as a table."""

from collections import Counter
from xml.etree import ElementTree

from ratescape.base import limits
from ratescape.base.errors import RatescapeError
from ratescape.base.grid import Grid, Row
from ratescape.files.archives import Content, too_large


def _name(element: ElementTree.Element) -> str:
    return element.tag.rpartition("}")[2]


def read_xml(content: Content) -> Grid:
    if content.size > limits.CURVE_FILE_BYTES:
        raise too_large(content.name, content.size, limits.CURVE_FILE_BYTES)
    with content.open() as file:
        whole = file.read()
    try:
        root = None if b"<!DOCTYPE" in whole.upper() else ElementTree.fromstring(whole.lstrip())
    except (ElementTree.ParseError, ValueError, LookupError):
        root = None
    flat = [] if root is None else [each for each in root.iter() if len(each) > 1 and not any(map(len, each))]
    if not flat:
        raise RatescapeError(
            f"{content.name}: this XML or web page holds no table that Ratescape can read. Download the "
            "table as CSV."
        )
    ((commonest, _),) = Counter(_name(each) for each in flat for _ in each).most_common(1)
    records = [{_name(field): field.text for field in each} for each in flat if _name(each) == commonest]
    # The Treasury repeats its 30-year rate under a name that ends in DISPLAY.
    names = [
        name
        for name in dict.fromkeys(name for each in records for name in each)
        if not name.endswith("DISPLAY")
    ]
    rows: list[Row] = [names, *([each.get(name) for name in names] for each in records)]
    return Grid(
        content.name,
        rows,
        lambda row, column: f"{content.name}, record {max(row, 1)}, {names[min(column, len(names) - 1)]}",
        sheet=content.member,
    )
