"""Text, as far as a model uses it to build keys and labels."""

from typing import Any

from ratescape.model.book.values import Error
from ratescape.model.calc.declaring import Group
from ratescape.model.calc.values import Value, as_number

function = Group("Text")

function("CONCATENATE", "t", "t")(lambda *texts: "".join(texts))
function("LEN", "t")(len)
function("UPPER", "t")(str.upper)
function("LOWER", "t")(str.lower)
function("TRIM", "t")(lambda text: " ".join(filter(None, text.split(" "))))
function("EXACT", "tt")(lambda first, second: first == second)
function("LEFT", "t|k")(lambda text, count=1: text[: int(count)] if count >= 0 else Error.VALUE)
function("RIGHT", "t|k")(
    lambda text, count=1: text[max(len(text) - int(count), 0) :] if count >= 0 else Error.VALUE
)


@function("MID", "tkk")
def _middle(text: str, start: float, count: float) -> Value:
    return text[int(start) - 1 :][: int(count)] if start >= 1 and count >= 0 else Error.VALUE


@function("FIND", "tt|k")
def _find(wanted: str, text: str, start: float = 1) -> Any:
    found = text.find(wanted, int(start) - 1) if start >= 1 else -1
    return found + 1 if found >= 0 else Error.VALUE


@function("VALUE", "c")
def _value(given: Value) -> Value:
    return Error.VALUE if type(given) is bool else as_number(given)
