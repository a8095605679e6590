"""Calls a cell function as Excel does: through xlwings' DLL and the COM server that it starts.

pywin32 as a client would not pass an error cell's own code, so the VARIANTs are built here.
"""

import ctypes
import datetime as dt
import sys
from ctypes import POINTER, byref, c_double, c_int32, c_int64, c_uint, c_uint16, c_void_p, c_wchar_p
from importlib.metadata import version
from pathlib import Path

from pyopenvba.interpreter._values import MISSING, VBAErrorValue

EMPTY, NUMBER, DATE, TEXT, ERROR, FLAG, VARIANT, ARRAY = 0, 5, 7, 8, 10, 11, 12, 0x2000
_AN_ERROR_CELL = 0x800A0000 - 2**32


class Variant(ctypes.Structure):
    class Value(ctypes.Union):
        _fields_ = (("number", c_double), ("whole", c_int32), ("pointer", c_void_p), ("room", c_int64 * 2))

    _fields_ = (("kind", c_uint16), ("reserved", c_uint16 * 3), ("value", Value))


class Parameters(ctypes.Structure):
    _fields_ = (("given", c_void_p), ("named", c_void_p), ("count", c_uint), ("count_named", c_uint))


def _pointer_from(function, *given):
    call = getattr(ctypes.windll.oleaut32, function)
    call.restype = c_void_p
    return call(*given)


def _array(bounds, items):
    """`bounds` are each dimension's count and first index; `items` are by their indices."""
    flat = [each for pair in bounds for each in pair]
    made = Variant(ARRAY | VARIANT)
    made.value.pointer = _pointer_from("SafeArrayCreate", VARIANT, len(bounds), (c_int32 * len(flat))(*flat))
    for place, item in items.items():
        indices = (c_int32 * len(place))(*place)
        ctypes.oledll.oleaut32.SafeArrayPutElement(
            c_void_p(made.value.pointer), indices, byref(variant(item))
        )
    return made


def variant(value):
    """A list of rows is a range's Value2, and a tuple is VBA's Array()."""
    if isinstance(value, tuple):
        return _array([(len(value), 0)], {(at,): item for at, item in enumerate(value)})
    if isinstance(value, list):
        items = {
            (down, across): item for down, row in enumerate(value, 1) for across, item in enumerate(row, 1)
        }
        return _array([(len(value), 1), (len(value[0]), 1)], items)
    made = Variant(EMPTY)
    if isinstance(value, VBAErrorValue):
        made.kind, made.value.whole = ERROR, _AN_ERROR_CELL + value.number
    elif isinstance(value, str):
        made.kind, made.value.pointer = TEXT, _pointer_from("SysAllocString", value)
    elif isinstance(value, dt.date):
        made.kind, made.value.number = DATE, (value - dt.date(1899, 12, 30)).days
    elif value is not None and value is not MISSING:
        made.kind, made.value.number = NUMBER, value
    return made


def plain(found):
    """An array is rows, as AsBlock makes it."""
    if not found.kind & ARRAY:
        if found.kind == TEXT:
            return ctypes.wstring_at(found.value.pointer)
        return {NUMBER: found.value.number, FLAG: bool(found.value.whole & 0xFFFF), EMPTY: None}.get(
            found.kind, found.value.whole
        )
    library, array = ctypes.oledll.oleaut32, c_void_p(found.value.pointer)

    def span(dimension):
        last = c_int32()
        library.SafeArrayGetUBound(array, dimension, byref(last))
        return range(last.value + 1)

    def item(*place):
        one = Variant()
        library.SafeArrayGetElement(array, (c_int32 * len(place))(*place), byref(one))
        return plain(one)

    if library.SafeArrayGetDim(array) == 1:
        return [[item(across) for across in span(1)]]
    return [[item(down, across) for across in span(2)] for down in span(1)]


class NotStarted(Exception):
    pass


class Server:
    def __init__(self, line):
        name = f"xlwings64-{version('xlwings')}.dll"
        library = ctypes.WinDLL(str(next(Path(sys.prefix).glob(f"**/{name}"))))
        ctypes.windll.ole32.CoInitialize(None)
        answer = Variant()
        if library.XLPyDLLActivateAuto(byref(answer), line.encode("mbcs"), 1):
            raise NotStarted(plain(answer))
        self._dispatch = c_void_p(answer.value.pointer)

    def _method(self, slot, *given):
        table = ctypes.cast(self._dispatch, POINTER(POINTER(c_void_p))).contents
        ctypes.WINFUNCTYPE(ctypes.HRESULT, *[c_void_p] * (1 + len(given)))(table[slot])(
            self._dispatch, *given
        )

    def call(self, name, *arguments):
        no_interface, member, answer = (c_int64 * 2)(), c_int32(), Variant()
        self._method(5, no_interface, byref(c_wchar_p("CallUDF")), 1, 0, byref(member))  # GetIDsOfNames
        given = (Variant * 3)(variant(arguments), variant(name), variant("udfs"))  # from the last
        parameters = Parameters(ctypes.addressof(given), None, 3, 0)
        self._method(
            6, member.value, no_interface, 0, 1, byref(parameters), byref(answer), None, None
        )  # Invoke
        return plain(answer)
