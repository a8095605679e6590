"""The ways in which LibreOffice is known to calculate otherwise than Excel. Each is written as a change to a
formula, so that a difference is put down to it only if it gives LibreOffice's very answer."""

from collections.abc import Callable
from typing import NamedTuple

from ratescape.model.book.tree import Call, Constant, Node

_GIVE_LOGICALS = ("=", "<>", "<", ">", "<=", ">=", "AND", "OR", "XOR", "NOT", "TRUE", "FALSE", "EXACT")


class Way(NamedTuple):
    words: str
    instead: Callable[[Node], Node | None]
    """Gives the part that behaves in Excel as this one does in LibreOffice, if it is another."""
    has_no_logicals: bool = False
    """Every logical cell is read as 1 or 0."""


def _call(name: str, *args: Node | float) -> Call:
    return Call(name, tuple(Constant(each) if isinstance(each, float) else each for each in args), name)


def _as_number(node: Node) -> Node | None:
    if isinstance(node, Constant) and type(node.value) is bool:
        return Constant(float(node.value))
    if isinstance(node, Call) and (node.name in _GIVE_LOGICALS or node.name.startswith("IS")):
        return _call("*", node, 1.0)
    return None


def _last_tie(node: Node) -> Node | None:
    if not (isinstance(node, Call) and node.name == "MATCH" and len(node.args) == 3):
        return None
    return _call("IF", _call("<", node.args[2], 0.0), _call("XMATCH", *node.args[:2], 1.0, -1.0), node)


def _more_powers(node: Node) -> Node | None:
    if not (isinstance(node, Call) and node.name in ("^", "POWER")):
        return None
    base, exponent = node.args
    root = _call("-", 0.0, _call("^", _call("ABS", base), exponent))
    return _call("IFERROR", node, _call("IF", _call("=", exponent, 0.0), 1.0, root))


WAYS = (
    Way("counts TRUE as 1 where Excel does not", _as_number, has_no_logicals=True),
    Way("takes the last of equal values in a descending MATCH, where Excel takes the first", _last_tie),
    Way("gives a number for 0^0 or for a root of a negative number, where Excel gives #NUM!", _more_powers),
)
LACKS_A_FUNCTION = "lacks a function that the formula uses"
