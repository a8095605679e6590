"""Adds the formats of our sheets to those of a user's workbook."""

import re
from xml.sax.saxutils import quoteattr

from ratescape.sheets.model import LOOKS


class Styles:
    def __init__(self, text: str) -> None:
        self._text = text
        self._numbers: dict[tuple[str, str], int] = {}
        self._can_grow = all(f"</{each}>" in text for each in ("fonts", "fills", "cellXfs"))

    def text(self) -> str:
        return self._text

    def _added(self, group: str, tag: str, item: str) -> int:
        """Its place in the group."""
        found = re.search(rf"<{group}\b[^>]*>(.*?)</{group}>", self._text, re.S)
        assert found
        count = len(re.findall(rf"<{tag}\b", found[1]))
        grown = f'<{group} count="{count + 1}">{found[1]}{item}</{group}>'
        self._text = self._text[: found.start()] + grown + self._text[found.end() :]
        return count

    def _format(self, pattern: str) -> int:
        if pattern == "General":
            return 0
        if "</numFmts>" not in self._text:
            self._text = re.sub(
                r"(<numFmts\b[^>]*/>\s*)?<fonts\b", "<numFmts></numFmts><fonts", self._text, count=1
            )
        number = 1 + max([199, *map(int, re.findall(r"""numFmtId=["'](\d+)""", self._text))])
        self._added("numFmts", "numFmt", f'<numFmt numFmtId="{number}" formatCode={quoteattr(pattern)}/>')
        return number

    def number(self, look_name: str, pattern: str) -> int:
        """Of the style, for a cell's s attribute."""
        if self._can_grow and (look_name, pattern) not in self._numbers:
            look, fill = LOOKS[look_name], 0
            color = f'<color rgb="FF{look.color[1:]}"/>' if look.color else ""
            font = f'<font>{"<b/>" * look.bold}<sz val="{look.size}"/>{color}<name val="Calibri"/></font>'
            if look.fill:
                solid = f'<patternFill patternType="solid"><fgColor rgb="FF{look.fill[1:]}"/></patternFill>'
                fill = self._added("fills", "fill", f"<fill>{solid}</fill>")
            parts = f'numFmtId="{self._format(pattern)}" fontId="{self._added("fonts", "font", font)}"'
            applied = 'applyNumberFormat="1" applyFont="1" applyFill="1" applyAlignment="1"'
            aligned = f'<alignment horizontal="{look.align or "general"}" wrapText="{look.wrap:d}"/>'
            style = f'<xf {parts} fillId="{fill}" borderId="0" {applied}>{aligned}</xf>'
            self._numbers[look_name, pattern] = self._added("cellXfs", "xf", style)
        return self._numbers.get((look_name, pattern), 0)
