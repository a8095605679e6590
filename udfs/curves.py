"""Cell functions that convert and check curves."""

from typing import Any

import numpy as np

from ratescape.base.errors import NoSolution, RatescapeError
from ratescape.curves import compounding, par, spot
from udfs import convert
from udfs.convert import Curves
from udfs.declaration import Rows, cell_function

_TIMES = "The times wanted: years, or labels such as 18M. Past the last maturity its forward rate continues."


@cell_function(
    rates=(
        "Par yields to maturity: one curve, or a block with a curve in each row. A blank is a maturity not "
        "quoted."
    ),
    no_solution=(
        'Optional. Where a bond cannot price at par: "stop" (the default) gives #NUM!, "last" uses the '
        "last spot rate that solves."
    ),
)
def ytm_to_spot(
    maturities: Any, rates: Any, coupons: Any = 2, no_solution: Any = "stop", interpolation: Any = "forward"
) -> Rows:
    """Annual effective spot rates from par yields to maturity."""
    carry = convert.option(no_solution, "no_solution", ("stop", "last")) == "last"
    curves = Curves.read(maturities, rates).to_spot(
        "par", convert.option(coupons, "coupons", par.COUPONS), carry, interpolation=interpolation
    )
    return curves.answer(curves.rates)


@cell_function()
def spot_to_ytm(maturities: Any, rates: Any, coupons: Any = 2, interpolation: Any = "forward") -> Rows:
    """Par yields to maturity from annual effective spot rates."""
    curves = Curves.read(maturities, rates).to_spot("spot", interpolation=interpolation)
    frequency = convert.option(coupons, "coupons", par.COUPONS)
    return curves.answer(par.spot_to_par(curves.years, curves.rates, frequency, curves.interpolation))


@cell_function()
def forwards(maturities: Any, rates: Any, basis: Any = "spot", interpolation: Any = "forward") -> Rows:
    """The annual forward rate to each maturity from the quoted maturity before it."""
    curves = Curves.read(maturities, rates).to_spot(basis, interpolation=interpolation)
    return curves.answer(spot.forwards(curves.years, curves.rates))


@cell_function(
    rates=(
        "Annual forward rates, each to its maturity from the one before: one curve, or a block with a "
        "curve in each row."
    )
)
def forwards_to_spot(maturities: Any, rates: Any) -> Rows:
    """Annual effective spot rates from forward rates."""
    curves = Curves.read(maturities, rates)
    return curves.answer(spot.forwards_to_spot(curves.years, curves.rates))


@cell_function()
def forward_check(maturities: Any, rates: Any, basis: Any = "spot", interpolation: Any = "forward") -> Rows:
    """TRUE if the curve passes: none of its forward rates is negative. RS_FORWARDS shows where one is,
    or under linear_par, RS_FORWARD_RATE by half years."""
    curves = Curves.read(maturities, rates).to_spot(basis, interpolation=interpolation)
    return curves.answer(np.where(spot.negative_forwards(*curves.filled()).any(axis=1), 0.0, 1.0), shown=bool)


@cell_function(
    start="When the period begins: years from now, or a label such as 6M. A row or column gives several.",
    finish="When it ends.",
)
def forward_rate(
    maturities: Any, rates: Any, start: Any, finish: Any, basis: Any = "spot", interpolation: Any = "forward"
) -> Rows:
    """The annual forward rate between any two times. Past the last maturity its forward rate continues."""
    curves = Curves.read(maturities, rates).to_spot(basis, interpolation=interpolation)
    (first, first_down), (last, last_down) = (
        convert.times(start, "start", True, blanks=True),
        convert.times(finish, "finish", True, blanks=True),
    )
    if first.size != last.size and 1 not in (first.size, last.size):
        raise RatescapeError(
            f"there are {first.size} starts but {last.size} finishes. Make the ranges the same length."
        )
    if (last <= first).any():
        raise NoSolution("a period does not finish after it starts. Put the earlier time first.")
    return curves.answer(
        spot.forward_rate(*curves.filled(), first, last), convert.NO_TIME, down=first_down or last_down
    )


@cell_function(times="Optional. " + _TIMES + " The default is the curve's own maturities.")
def discount_factors(
    maturities: Any, rates: Any, times: Any = None, basis: Any = "spot", interpolation: Any = "forward"
) -> Rows:
    """The present value of 1 due at each maturity, or at other times."""
    curves = Curves.read(maturities, rates).to_spot(basis, interpolation=interpolation)
    wanted, down = (None, None) if times is None else convert.times(times, "times", True, blanks=True)
    if wanted is not None:
        return curves.answer(spot.discount_factors(*curves.filled(), wanted), convert.NO_TIME, down=down)
    factors = spot.discount_factors(curves.years, curves.rates)
    factors[:, curves.today] = 1
    return curves.answer(factors)


@cell_function(times=_TIMES)
def interpolate(
    maturities: Any, rates: Any, times: Any, basis: Any = "spot", interpolation: Any = "forward"
) -> Rows:
    """Spot rates at other maturities. With basis "par", par yields from par yields. A
    time of 0 gives the shortest rate.
    """
    curves = Curves.read(maturities, rates).to_spot(basis, interpolation=interpolation)
    wanted, down = convert.times(times, "times", from_zero=True, blanks=True)
    unasked = 0 * wanted
    wanted = np.where(wanted > 0, wanted, min(curves.years.min(), 0.5))  # the curve is flat before that
    if convert.option(basis, "basis", ("spot", "par")) == "par":
        return curves.answer(par.interpolate(*curves.filled(), wanted) + unasked, convert.NO_TIME, down=down)
    return curves.answer(spot.interpolate(*curves.filled(), wanted) + unasked, convert.NO_TIME, down=down)


@cell_function(ratio="Optional. How many times the 10-year rate the shortest must be; the default is 1.05.")
def is_inverted(
    maturities: Any,
    rates: Any,
    basis: Any = "spot",
    ratio: Any = spot.INVERSION_RATIO,
    interpolation: Any = "forward",
) -> Rows:
    """Becker's test: TRUE if the shortest spot rate is at least 1.05 times the 10-year one."""
    curves = Curves.read(maturities, rates).to_spot(basis, interpolation=interpolation)
    inverted = spot.inverted(*curves.filled(), convert.number(ratio, "ratio", 0, 100))
    return curves.answer(
        inverted, "Becker's test is a ratio to the 10-year rate, which is not above zero on this curve.", bool
    )


@cell_function(
    rates="A rate, or any range of rates.",
    source=(
        'How they are compounded: periods a year, or "annual", "semiannual", "quarterly", "monthly" or '
        '"continuous".'
    ),
    target="The compounding wanted.",
)
def convert_rate(rates: Any, source: Any, target: Any) -> Rows:
    """The equivalent rates in another compounding."""
    old, new = (
        compounding.frequency(convert.single(value, name))
        for value, name in ((source, "source"), (target, "target"))
    )

    def converted(cell: Any) -> Any:
        if convert.is_unquoted(cell):
            return convert.NOT_QUOTED
        return float(compounding.convert(convert.number(cell, "rates", -0.5, 1), old, new))

    return convert.each(converted, rates)
