"""From a formula's text to its tree, on openpyxl's tokenizer."""

import math
import re
from collections.abc import Callable
from functools import cache
from typing import Any

from ratescape.base import limits
from ratescape.base.grid import column_letters, column_number
from ratescape.model.book.tree import (
    BINDING,
    COLUMNS,
    ROWS,
    WORKBOOK,
    ArrayConstant,
    Call,
    Constant,
    Edge,
    Foreign,
    Name,
    Node,
    Range,
    TablePart,
)
from ratescape.model.book.values import ERRORS, Declined, Error, Plain

_QUOTED = r""""(?:[^"]|"")*"|'(?:[^']|'')*'|\[(?:'.|[^\[\]']|\[(?:'.|[^\[\]'])*\])*\]"""
_END = r"(?![\w(.!\[])"
_REFERENCES = re.compile(
    rf"{_QUOTED}|(?<![\w.$])(?:(\$?)([A-Z]{{1,3}})(\$?)(\d{{1,7}})"
    rf"|(\$?)([A-Z]{{1,3}}):(\$?)([A-Z]{{1,3}})|(\$?)(\d{{1,7}}):(\$?)(\d{{1,7}})){_END}",
    re.IGNORECASE,
)
_SPILL, _SINGLE = "\ue000", "\ue001"
_MARKS = re.compile(rf"{_QUOTED}|(?<=[\w$])(#)(?![A-Z])|(@)")
_ATOM = re.compile(
    r"""(?P<sheet>(?:'(?:[^']|'')+'|(?:\[[^\]]*\])?[\w.]*|(?!\$?[A-Z]{1,3}\$?\d+:)[\w.]+:[\w.]+|\#REF)!)?
    (?: (?P<first>\$?[A-Z]{1,3}\$?\d{1,7})(?::(?P<last>\$?[A-Z]{1,3}\$?\d{1,7}))?(?![\w.(!\[])
      | (?P<columns>\$?[A-Z]{1,3}:\$?[A-Z]{1,3})(?![\w.(!$])
      | (?P<rows>\$?\d{1,7}:\$?\d{1,7})(?!\d)
      | (?P<lost>\#REF!)
      | (?P<table>[^\W\d][\w.]*)?(?P<part>\[.*?\])(?=:[^\[]|$)
      | (?P<name>(?:[^\W\d]|\\)[\w.?\\]*)(?P<call>\()? )""",
    re.VERBOSE | re.IGNORECASE | re.DOTALL,
)
# A file names an add-in's function by its link to the add-in, and an open workbook by the add-in's path.
_PREFIXES = re.compile(r"^(?:_XL(?:FN|WS)\.)+|^(?:\[\d+\]!|.*RATESCAPE\.XLAM'?!|_XLUDF\.)(?=RS_)")
_SPELLED_OUT = {"SINGLE": "@", "ANCHORARRAY": "#"}
_UNREADABLE = "its formula cannot be read"


@cache
def _column(letters: str) -> int:
    return column_number(letters.upper())


def _is_on_the_sheet(found: re.Match[str]) -> bool:
    """What looks like a reference and lies past the sheet's edge, as YLD1 does, is a defined name."""
    columns, rows = (filter(None, found.group(*groups)) for groups in ((2, 6, 8), (4, 10, 12)))
    return all(_column(each) < COLUMNS for each in columns) and all(0 < int(each) <= ROWS for each in rows)


def shape(text: str, row: int, column: int) -> str:
    """Text that is the same for each cell that a formula was filled into."""

    def distance(found: re.Match[str]) -> str:
        if found[2]:
            own_column, own_row = _column(found[2]), int(found[4])
            if own_column >= COLUMNS or not 0 < own_row <= ROWS:
                return found[0]
            across, down = (
                own_column if found[1] else own_column - column,
                own_row if found[3] else own_row - row,
            )
            return f"\0{found[1]}{across},{found[3]}{down}\0"
        return found[0] + (f"\0{column}\0" if found[6] else f"\0{row}\0" if found[10] else "")

    return _REFERENCES.sub(distance, text)


def moved(text: str, down: int, across: int) -> str:
    """The formula as it is when copied that far."""

    def part(fixed: str, line: str) -> str:
        if fixed:
            return fixed + line
        if line.isdigit():
            return str((int(line) - 1 + down) % ROWS + 1)
        return column_letters((_column(line) + across) % COLUMNS)

    def shifted(found: re.Match[str]) -> str:
        for at, between in ((1, ""), (5, ":"), (9, ":")):
            if found[at + 1] and _is_on_the_sheet(found):
                return part(*found.group(at, at + 1)) + between + part(*found.group(at + 2, at + 3))
        return found[0]

    return _REFERENCES.sub(shifted, text) if down or across else text


Piece = tuple[str, Node | str]
"""Its kind is "value" with a node, "call" with a function's name, or an operator or bracket."""


class _Parser:
    def __init__(self, text: str, row: int, column: int) -> None:
        self.row, self.column, self.depth = row, column, 0
        self.pieces: list[Piece] = []
        marked = _MARKS.sub(lambda found: _SPILL if found[1] else _SINGLE if found[2] else found[0], text)
        from openpyxl.formula.tokenizer import Tokenizer  # slow to load, and most buttons parse nothing

        for token in Tokenizer(marked.replace("\r", " ").replace("\n", " ")).items:
            self._add(token)
        self.pieces = [*self._without_spaces(), ("end", "")][::-1]

    def _add(self, token: Any) -> None:
        text, pieces = token.value, self.pieces
        if token.type == token.OPERAND and token.subtype != token.RANGE:
            pieces.append(("value", Constant(_constant(token))))
        elif token.type == token.OPERAND or (token.type, token.subtype) == (token.FUNC, token.OPEN):
            self._add_references(text)
        elif token.type == token.WSPACE:
            pieces.append((" ", ""))
        elif token.type == token.LITERAL:
            raise Declined(_UNREADABLE)
        else:
            pieces.append((text, ""))

    def _add_references(self, text: str) -> None:
        """The tokenizer leaves A1:INDEX( and the like as one token."""
        at = 0
        while at < len(text):
            if mark := {":": ":", _SPILL: "#", _SINGLE: "@", "(": "("}.get(text[at]):
                self.pieces.append((mark, ""))
                at += 1
            elif found := _ATOM.match(text, at):
                self.pieces.append(("call", found[0][:-1]) if found["call"] else ("value", self._atom(found)))
                at = found.end()
            else:
                raise Declined(_UNREADABLE)

    def _atom(self, found: re.Match[str]) -> Node:
        sheet = (found["sheet"] or "!")[:-1]
        sheet = sheet[1:-1].replace("''", "'") if sheet.startswith("'") else sheet
        if found["lost"] or sheet == "#REF":
            return Constant(Error.REF)
        if "[" in sheet.removeprefix("[0]"):
            return Foreign(found[0])
        if found["part"]:
            return TablePart(found["table"] or "", found["part"])
        if found["name"] and found["name"].upper() in ("TRUE", "FALSE"):
            return Constant(found["name"].upper() == "TRUE")
        if found["name"]:
            return Name(sheet if sheet == WORKBOOK else sheet.removeprefix(WORKBOOK), found["name"])
        ends = (
            found["columns"] or found["rows"] or f"{found['first']}:{found['last'] or found['first']}"
        ).upper()
        rows = [(int(line) - 1, bool(fixed)) for fixed, line in re.findall(r"(\$?)(\d+)", ends)]
        columns = [(_column(line), bool(fixed)) for fixed, line in re.findall(r"(\$?)([A-Z]+)", ends)]
        if any(not 0 <= line < ROWS for line, _ in rows) or any(line >= COLUMNS for line, _ in columns):
            return Name(sheet, found[0].rpartition("!")[2])
        first, _, last = sheet.partition(":")
        return Range(first, _edges(rows, self.row), _edges(columns, self.column), last)

    def _without_spaces(self) -> list[Piece]:
        """A space between two references is an operator."""
        kinds = ["", *(kind for kind, _ in self.pieces), ""]
        return [
            piece
            for before, piece, after in zip(kinds, self.pieces, kinds[2:])
            if piece[0] != " " or (before in ("value", ")") and after in ("value", "call", "("))
        ]

    def _took(self, kind: str) -> bool:
        return self.pieces[-1][0] == kind and bool(self.pieces.pop())

    def _need(self, kind: str) -> None:
        if not self._took(kind):
            raise Declined(_UNREADABLE)

    def whole(self) -> Node:
        tree = self._expression(0, True)
        self._need("end")
        return tree

    def _expression(self, tighter_than: int, unites: bool) -> Node:
        """`unites` says whether a comma here joins two references."""
        outer = self.depth
        left = self._operand(unites)
        while BINDING.get(kind := self.pieces[-1][0], 0) > tighter_than and (unites or kind != ","):
            self._deeper(self.pieces.pop()[0] != "@")
            right = () if kind in "%#" else (self._expression(BINDING[kind], unites),)
            left = Call(kind, (left, *right))
        self.depth = outer
        return left

    def _deeper(self, is_well_formed: bool = True) -> None:
        self.depth += 1
        if not is_well_formed:
            raise Declined(_UNREADABLE)
        if self.depth > limits.FORMULA_DEPTH:
            raise Declined(f"its formula has more than {limits.FORMULA_DEPTH} operations inside one another")

    def _operand(self, unites: bool) -> Node:
        kind, held = self.pieces.pop()
        self._deeper(kind != "end")
        if not isinstance(held, str):
            return held
        if kind in ("-", "+", "@"):
            name = kind if kind == "@" else "u" + kind
            return Call(name, (self._expression(BINDING[name], unites),))
        if kind == "(":
            inside = self._expression(0, True)
            self._need(")")
            return Call("()", (inside,))
        if kind == "{":
            return self._array()
        if kind != "call":
            raise Declined(_UNREADABLE)
        args: list[Node] = []
        while not self._took(")"):
            if args:
                self._need(",")
            args.append(Constant(None) if self.pieces[-1][0] in ",)" else self._expression(0, False))
        name = _PREFIXES.sub("", held.upper())
        return Call(_SPELLED_OUT.get(name, name), tuple(args), held)

    def _array(self) -> Node:
        rows: list[list[Plain]] = [[]]
        while True:
            is_negative, (_, held) = self._took("-"), self.pieces.pop()
            if not isinstance(held, Constant) or (is_negative and type(held.value) is not float):
                raise Declined(_UNREADABLE)
            rows[-1].append(-held.value if is_negative and isinstance(held.value, float) else held.value)
            if self._took(";"):
                rows.append([])
            elif not self._took(","):
                self._need("}" if len(set(map(len, rows))) == 1 else "rows of one length")
                return ArrayConstant(tuple(map(tuple, rows)))


def _edges(lines: list[Edge], own: int) -> tuple[Edge, Edge] | None:
    edges = [(line if is_fixed else line - own, is_fixed) for line, is_fixed in lines]
    return (edges[0], edges[1]) if edges else None


def _constant(token: Any) -> Plain:
    text = token.value
    if token.subtype == token.TEXT:
        return text[1:-1].replace('""', '"')
    if token.subtype == token.LOGICAL:
        return text == "TRUE"
    if token.subtype == token.ERROR:
        return ERRORS[text] if text in ERRORS else Error.REF if text.startswith("#REF!") else ERRORS[""]
    if not math.isfinite(number := float(text)):
        raise Declined(_UNREADABLE)
    return number


def parse(text: str, row: int = 0, column: int = 0) -> Node:
    """Of a formula, with its equals sign, as it is written in that cell."""
    if len(text) > limits.FORMULA_LENGTH:
        raise Declined(f"its formula is longer than {limits.FORMULA_LENGTH:,} characters")
    from openpyxl.formula.tokenizer import TokenizerError

    try:
        return _Parser(text, row, column).whole()
    except (TokenizerError, IndexError, KeyError, AssertionError):
        raise Declined(_UNREADABLE) from None


_R1C1 = re.compile(rf"{_QUOTED}|(?<![\w.$])(?=[RC])(R(?:\d+|\[-?\d+\])?)?(C(?:\d+|\[-?\d+\])?)?{_END}")


def seen_from_first_cell(r1c1: str) -> str | None:
    """Returns a name's formula as a file stores it: in A1 style, with its relative references as they are
    seen from A1. Returns None if it has no relative reference."""
    relative = []

    def line(part: str, lines: int, spelled: Callable[[int], str]) -> str:
        if part[1:].isdigit():
            return f"${spelled(int(part[1:]) - 1)}"
        relative.append(part)
        return spelled(int(part[2:-1] or 0) % lines)

    def in_a1(found: re.Match[str]) -> str:
        row = found[1] and line(found[1], ROWS, lambda at: str(at + 1))
        column = found[2] and line(found[2], COLUMNS, column_letters)
        if row and column:
            return column + row
        return f"{row or column}:{row or column}" if row or column else found[0]

    text = _R1C1.sub(in_a1, r1c1)
    return text if relative else None
