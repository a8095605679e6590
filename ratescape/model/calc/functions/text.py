"""Text, as far as a model uses it to build keys and labels."""

from typing import Any

from ratescape.model.book.values import Error
from ratescape.model.calc import operators
from ratescape.model.calc.declaring import Group
from ratescape.model.calc.functions.gathering import check_whole
from ratescape.model.calc.kinds import (
    EACH_NUMBER,
    EACH_TEXT,
    EACH_VALUE,
    GATHERED,
)
from ratescape.model.calc.values import Value, as_number, block_of

function = Group("Text")

function("CONCATENATE", [EACH_TEXT], repeat=[EACH_TEXT])(lambda *texts: "".join(texts))


@function("CONCAT", [GATHERED], repeat=[GATHERED])
def _joined(*args: Any) -> Value:
    blocks = [block_of(each) for arg in args for each in (arg if type(arg) is list else [arg])]
    for block in blocks:
        check_whole(block, lambda last: last is None)
    text: Value = ""
    for item in (item for block in blocks for item in block.items if item is not None):
        text = operators.BINARY["&"](text, item)
    return text


function("LEN", [EACH_TEXT])(len)
function("UPPER", [EACH_TEXT])(str.upper)
function("LOWER", [EACH_TEXT])(str.lower)
function("TRIM", [EACH_TEXT])(lambda text: " ".join(filter(None, text.split(" "))))
function("EXACT", [EACH_TEXT, EACH_TEXT])(lambda first, second: first == second)
function("LEFT", [EACH_TEXT], optional=[EACH_NUMBER])(
    lambda text, count=1: text[: int(count)] if count >= 0 else Error.VALUE
)
function("RIGHT", [EACH_TEXT], optional=[EACH_NUMBER])(
    lambda text, count=1: text[max(len(text) - int(count), 0) :] if count >= 0 else Error.VALUE
)


@function("MID", [EACH_TEXT, EACH_NUMBER, EACH_NUMBER])
def _middle(text: str, start: float, count: float) -> Value:
    return text[int(start) - 1 :][: int(count)] if start >= 1 and count >= 0 else Error.VALUE


@function("FIND", [EACH_TEXT, EACH_TEXT], optional=[EACH_NUMBER])
def _find(wanted: str, text: str, start: float = 1) -> Any:
    found = text.find(wanted, int(start) - 1) if start >= 1 else -1
    return found + 1 if found >= 0 else Error.VALUE


@function("VALUE", [EACH_VALUE])
def _value(given: Value) -> Value:
    return Error.VALUE if type(given) is bool else as_number(given)
