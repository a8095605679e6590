"""Makes pyOpenVBA's in-memory Excel objects look like pywin32's."""

from types import MethodType

from pyopenvba.exceptions import VBARuntimeError
from pyopenvba.interpreter._objects import VBAObject
from pyopenvba.interpreter._values import EMPTY, MISSING, NOTHING, VBAArray, VBADate, VBAErrorValue, VBAInt

from tests.excel.windows import CDispatch, ComError

ERROR_BASE = -2146828288
CALL_REJECTED, EXCEPTION = -2147418111, -2147352567  # as _xlwindows.py tests for them
NOT_GIVEN = -2147352572


def from_vba(value):
    """A VBA value as pywin32 hands it to Python."""
    if isinstance(value, VBAArray):
        items = [from_vba(item) for item in value.items]
        height = value.bounds[0][1] - value.bounds[0][0] + 1
        return (
            tuple(items)
            if value.dimensions == 1
            else tuple(tuple(items[row::height]) for row in range(height))
        )
    if isinstance(value, VBAErrorValue):
        return ERROR_BASE + value.number
    if isinstance(value, VBADate):
        return value.to_datetime()
    if isinstance(value, VBAInt):
        return int(value)
    return NOT_GIVEN if value is MISSING else None if value is EMPTY or value is NOTHING else value


def to_vba(value):
    if (
        type(value).__name__ == "COMRetryObjectWrapper"
    ):  # xlwings passes these, and pywin32 reads through them
        value = value._inner
    if isinstance(value, Com):
        return value._thing
    if isinstance(value, list | tuple) and isinstance(value[0], list | tuple):
        assert len(set(map(len, value))) == 1, "pywin32 takes only rectangular blocks"
        return VBAArray(
            [(0, len(value) - 1), (0, len(value[0]) - 1)],
            items=[to_vba(cell) for column in zip(*value) for cell in column],
        )
    if isinstance(value, list | tuple):
        return VBAArray([(0, len(value) - 1)], items=list(map(to_vba, value)))
    assert value is None or type(value) in (bool, int, float, str, VBAErrorValue), (
        f"pywin32 cannot pass a {type(value)}"
    )
    return EMPTY if value is None else VBAInt(value, "Long") if type(value) is int else value


class Com(CDispatch):
    """With `excel`, its calls are counted as crossing to that Excel, which may turn them away."""

    def __init__(self, thing, excel=None):
        self.__dict__.update(_thing=thing, _excel=excel)

    def _wrap(self, value):
        return Com(value, self._excel) if isinstance(value, VBAObject) else from_vba(value)

    def _cross(self, name, call):
        if self._excel is not None:
            self._excel.calls[name] += 1
            if self._excel.turns_away:
                self._excel.turns_away -= 1
                raise ComError(CALL_REJECTED, "Call was rejected by callee.", None, None)
        try:
            return self._wrap(call())
        except VBARuntimeError as error:
            details = (0, "Microsoft Excel", str(error), None, 0, ERROR_BASE + 1004)
            raise ComError(EXCEPTION, "Exception occurred.", details, None) from error

    def _get(self, name, arguments=(), named=None):
        given = [MISSING if each is None else to_vba(each) for each in arguments]
        named = {key: to_vba(value) for key, value in (named or {}).items()}
        return self._cross(name, lambda: self._thing.vba_get(name, given, named))

    def __getattr__(self, name):
        if name.startswith("_"):
            raise AttributeError(name)
        if (
            name == "Value2" and self._thing.vba_get("Count") > 1
        ):  # the in-memory Excel stops at the last used cell
            rows, size = self._get(name), Com(self._thing)
            width = size.Columns.Count
            return tuple(
                row + (None,) * (width - len(row)) for row in rows + ((),) * (size.Rows.Count - len(rows))
            )
        member = self._thing.vba_member(name)
        if member is not None and (
            member.kind == "method" or name in ("Range", "Item", "Offset", "Resize", "End")
        ):
            return MethodType(lambda _, *arguments, **named: self._get(name, arguments, named), self)
        return self._get(name)

    def __setattr__(self, name, value):
        if self._thing.vba_member(name) is None:  # win32com's dynamic.py
            raise AttributeError(f"Property '{name}' can not be set.")
        self._cross(f"{name}=", lambda: self._thing.vba_set(name, to_vba(value)))

    def __call__(self, *arguments):
        return self._get("Item", arguments)

    def __iter__(self):
        return map(self._wrap, list(self._thing.vba_iterate()))

    def __eq__(self, other):
        return isinstance(other, Com) and other._thing is self._thing

    __hash__ = None
