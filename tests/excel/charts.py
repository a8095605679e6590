"""Charts and conditional formats, which the in-memory Excel lacks. They keep what they are given."""

import re
import zipfile

import openpyxl
from pyopenvba.exceptions import VBARuntimeError
from pyopenvba.interpreter._inventory import member_exists
from pyopenvba.interpreter._objects import VBAObject, member, method
from pyopenvba.interpreter._values import VBAInt

# The type of object that each property gives, from its page, such as Excel.Chart.ChartTitle.
PARTS = {
    "ChartObject": {"ShapeRange": "ShapeRange"},
    "Chart": {"ChartTitle": "ChartTitle", "Legend": "Legend"},
    "ChartTitle": {"Font": "Font"},
    "Axis": {"AxisTitle": "AxisTitle", "TickLabels": "TickLabels"},
    "Series": {"Format": "ChartFormat"},
    "ChartFormat": {"Fill": "FillFormat", "Line": "LineFormat"},
    "FillFormat": {"ForeColor": "ColorFormat"},
    "LineFormat": {"ForeColor": "ColorFormat"},
    "FormatCondition": {"Font": "Font", "Interior": "Interior"},
}
# Excel.Chart.ChartTitle, Excel.Chart.Legend and Excel.Axis.AxisTitle: there is none until this is True.
NEEDS = {"ChartTitle": "HasTitle", "AxisTitle": "HasTitle", "Legend": "HasLegend"}
# pyOpenVBA's copy of the type library lacks these. Each is a page, such as Excel.LineFormat.Weight.
DRAWING = ("ColorFormat.RGB", "LineFormat.Weight", "LineFormat.DashStyle", "FillFormat.Visible")


class Thing(VBAObject):
    """Takes only the properties that Excel's type library gives its type."""

    vba_library = "excel"
    room = 8
    """The entries that a legend can show. It depends on the chart's size and the fonts."""

    def __init__(self, kind, **given):
        self.vba_type_name, self.given = kind, given

    def __getitem__(self, name):
        return self.given[name]

    def vba_get(self, name, args=(), named=None):
        if name in NEEDS and not self.given.get(NEEDS[name]):
            raise VBARuntimeError(1004, f"This object has no {name}.")
        if name in PARTS.get(self.vba_type_name, {}):
            return self.given.setdefault(name, Thing(PARTS[self.vba_type_name][name]))
        if name == "LegendEntries" and self.vba_type_name == "Legend":
            if int(args[0]) > self.room:  # Microsoft's note on error 1004 from LegendEntries
                raise VBARuntimeError(1004, "Unable to get the LegendEntries property of the Legend class")
            return Deletable(lambda: self.given.setdefault("deleted", []).append(int(args[0])))
        return self.given[name] if name in self.given else super().vba_get(name, args, named)

    def vba_set(self, name, value, args=(), named=None, *, by_ref=False):
        kind = self.vba_type_name
        if f"{kind}.{name}" not in DRAWING and not member_exists(kind, name, "excel"):
            raise VBARuntimeError(438, f"{self.vba_type_name} has no {name}.")
        self.given[name] = value


class Deletable(VBAObject):
    def __init__(self, delete):
        self.delete = delete

    @method
    def Delete(self):
        self.delete()


class Counted(VBAObject):
    """Excel.ChartObjects.Item: by name, or by a place that changes as others are deleted."""

    def __init__(self):
        self.items = []

    @member
    def Count(self):
        return VBAInt(len(self.items), "Long")

    @member(default=True)
    def Item(self, key):
        for place, item in enumerate(self.items, 1):
            if key == (item["Name"] if isinstance(key, str) else place):
                return item
        raise VBARuntimeError(1004, f"There is no item {key}.")


class Listed(Thing):
    def __init__(self, kind, owner, **given):
        super().__init__(kind, **given)
        self.owner = owner
        owner.items.append(self)

    @method
    def Delete(self):
        self.owner.items.remove(self)


class SeriesCollection(Counted):
    @method
    def NewSeries(self):
        return Listed("Series", self)


class Chart(Thing):
    def __init__(self):
        super().__init__("Chart", HasTitle=False, SeriesCollection=SeriesCollection())
        self.series = self["SeriesCollection"].items

    @method
    def Axes(self, kind):
        if not self.series:
            raise VBARuntimeError(1004, "A chart with no series has no axes.")
        return self.given.setdefault(int(kind), Thing("Axis"))

    def vba_get(self, name, args=(), named=None):
        found = super().vba_get(name, args, named)
        return found.Item(*args) if name == "SeriesCollection" and args else found


class ChartObjects(Counted):
    @method
    def Add(self, Left, Top, Width, Height):
        shape = Thing("ShapeRange", AlternativeText="")
        return Listed(
            "ChartObject", self, Name=f"Chart {len(self.items) + 1}", Chart=Chart(), ShapeRange=shape
        )


class FormatConditions(VBAObject):
    @method
    def Add(self, Type, Operator, Formula1):
        return Thing("FormatCondition", Formula1=Formula1)


class PageBreaks(VBAObject):
    """Excel.HPageBreaks.Add: the break goes above the cell that is given."""

    def __init__(self):
        self.rows = []

    @method
    def Add(self, Before):
        self.rows.append(int(Before.vba_get("Row")))


def charts_in(path):
    """Each sheet's charts, as the file has them."""
    with zipfile.ZipFile(path) as archive:
        drawings = sorted(name for name in archive.namelist() if re.match(r"xl/drawings/drawing\d", name))
        frames = iter(
            re.findall(
                r'<xdr:cNvPr id="\d+" name="(.*?)" descr="(.*?)"',
                "".join(archive.read(name).decode() for name in drawings),
            )
        )
    found = {}
    for sheet in openpyxl.load_workbook(path) if drawings else ():
        for drawn, (name, title) in zip(sheet._charts, frames):
            holder = found.setdefault(sheet.title, ChartObjects()).Add(0, 0, 0, 0)
            holder.given["Name"], holder["ShapeRange"].given["AlternativeText"] = name, title
            holder["Chart"].given |= {"HasTitle": True, "ChartTitle": Thing("ChartTitle", Text=title)}
            for _ in (series for part in drawn._charts for series in part.series):
                holder["Chart"]["SeriesCollection"].NewSeries()
    return found
