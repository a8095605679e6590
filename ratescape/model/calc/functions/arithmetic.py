"""Arithmetic, rounding and the normal distribution."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special

from ratescape.model.book.values import Declined, Error
from ratescape.model.calc import operators
from ratescape.model.calc.declaring import Group
from ratescape.model.calc.kinds import (
    EACH_NUMBER,
    LOGICAL,
    NUMBER,
)
from ratescape.model.calc.values import Value, choose, failing, settled

function, normal = Group("Arithmetic and rounding"), Group("The normal distribution")

for _name, _code in {
    "ABS": np.abs,
    "EXP": np.exp,
    "LN": np.log,
    "LOG10": np.log10,
    "SIGN": np.sign,
    "SQRT": np.sqrt,
}.items():
    function(_name, [NUMBER])(_code)

function("PI", [])(lambda: math.pi)
function("FACT", [EACH_NUMBER])(
    lambda count: math.factorial(int(count)) * 1.0 if 0 <= count < 171 else Error.NUM
)


@function("POWER", [NUMBER, NUMBER])
def _power(base: Any, exponent: Any) -> Value:
    with np.errstate(all="raise", under="ignore"):
        return operators.power(base, exponent)


@function("LOG", [NUMBER], optional=[NUMBER])
def _log(number: Any, base: Any = 10.0) -> Value:
    result = np.where(base == 10, np.log10(number), np.log(number) / np.log(base))
    return failing((base == 1) & (number > 0), Error.DIV0, settled(np.where(base > 0, result, np.nan)))


@function("MOD", [NUMBER, NUMBER])
def _mod(number: Any, divisor: Any) -> Value:
    if np.any((abs(number) > 1e12 * abs(divisor)) & (divisor != 0)):
        raise Declined("it takes MOD of a number that is very large for its divisor")
    return failing(divisor == 0, Error.DIV0, settled(np.mod(number, divisor)))


@function("QUOTIENT", [NUMBER, NUMBER], is_toolpak=True)
def _quotient(number: Any, divisor: Any) -> Value:
    return failing(divisor == 0, Error.DIV0, settled(np.trunc(np.divide(number, divisor))))


def _slack(size: Any) -> Any:
    """Half of the 15th digit, by which a number may fall short of what it looks like."""
    return np.where(size < 1e14, 0.5 * 10 ** (np.floor(np.log10(size)) - 14), 0.0)


def _down(size: Any) -> Any:
    return np.floor(size + _slack(size))


def _up(size: Any) -> Any:
    return np.ceil(size - _slack(size))


def _nearest(size: Any) -> Any:
    whole = np.floor(size)
    return whole + (size - whole >= 0.5 - _slack(size))


def _rounding(rule: Callable[[Any], Any]) -> Callable[..., Any]:
    def rounded(number: Any, digits: Any = 0.0) -> Any:
        digits = np.trunc(digits).clip(-300, 300)
        scale = 10.0 ** abs(digits)
        size = np.where(digits < 0, abs(number) / scale, abs(number) * scale)
        whole = rule(size)
        result = np.copysign(np.where(digits < 0, whole * scale, whole / scale), number) + 0.0
        return np.where(size < 1e15, result, number)

    return rounded


function("ROUND", [NUMBER, NUMBER])(_rounding(_nearest))
function("ROUNDUP", [NUMBER, NUMBER])(_rounding(_up))
function("ROUNDDOWN", [NUMBER, NUMBER])(_rounding(_down))
function("TRUNC", [NUMBER], optional=[NUMBER])(_rounding(_down))


@function("INT", [NUMBER])
def _int(number: Any) -> Any:
    return np.where(number < 0, -_up(abs(number)), _down(abs(number))) + 0.0


@function("MROUND", [NUMBER, NUMBER], is_toolpak=True)
def _mround(number: Any, multiple: Any) -> Value:
    ratio = np.divide(number, multiple)
    if np.any((abs(ratio % 1 - 0.5) < 1e-9) & (multiple % 1 != 0)):
        raise Declined("it takes MROUND of a half, which Microsoft leaves undefined for a decimal multiple")
    return choose(multiple == 0, 0.0, settled(np.where(ratio < 0, np.nan, _nearest(abs(ratio)) * multiple)))


@function("CEILING", [NUMBER, NUMBER])
def _ceiling(number: Any, multiple: Any) -> Value:
    result = np.where((number > 0) & (multiple < 0), np.nan, -_int(-np.divide(number, multiple)) * multiple)
    return choose(multiple == 0, 0.0, settled(result))


@function("FLOOR", [NUMBER, NUMBER])
def _floor(number: Any, multiple: Any) -> Value:
    result = np.where((number > 0) & (multiple < 0), np.nan, _int(np.divide(number, multiple)) * multiple)
    return choose(number == 0, 0.0, failing(multiple == 0, Error.DIV0, settled(result)))


normal("NORMSDIST", [NUMBER])(special.ndtr)
normal("NORM.S.INV NORMSINV", [NUMBER])(special.ndtri)


@normal("NORM.DIST NORMDIST", [NUMBER, NUMBER, NUMBER, LOGICAL])
def _normal(value: Any, mean: Any, deviation: Any, is_cumulative: Any) -> Any:
    score = np.divide(value - mean, deviation)
    density = np.exp(-0.5 * score * score) / (deviation * math.sqrt(2 * math.pi))
    return np.where(deviation > 0, np.where(is_cumulative, special.ndtr(score), density), np.nan)


normal("NORM.S.DIST", [NUMBER, LOGICAL])(lambda score, is_cumulative: _normal(score, 0.0, 1.0, is_cumulative))


@normal("NORM.INV NORMINV", [NUMBER, NUMBER, NUMBER])
def _inverse(probability: Any, mean: Any, deviation: Any) -> Any:
    return np.where(deviation > 0, mean + deviation * special.ndtri(probability), np.nan)
