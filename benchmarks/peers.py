"""Other libraries' answers to the same questions."""

import numpy as np
import QuantLib as ql

_TODAY = ql.Date(15, 1, 2020)
_DAYS = ql.Thirty360(ql.Thirty360.BondBasis)


def quantlib_spot(maturities, par, coupons=2):
    """Annual effective spot rates from log-linear discount factors and bonds that price at par."""
    ql.Settings.instance().evaluationDate = _TODAY
    helpers = []
    ends = [_TODAY + ql.Period(round(years * 12), ql.Months) for years in maturities]
    for years, end, rate in zip(maturities, ends, par):
        schedule = ql.Schedule(
            _TODAY,
            end,
            ql.Period(12 // coupons, ql.Months),
            ql.NullCalendar(),
            ql.Unadjusted,
            ql.Unadjusted,
            ql.DateGeneration.Backward,
            False,
        )
        price, coupon = (
            (100 * (1 + rate / coupons) ** (-coupons * years), 0.0) if years * coupons <= 1 else (100.0, rate)
        )
        helpers.append(
            ql.FixedRateBondHelper(ql.QuoteHandle(ql.SimpleQuote(price)), 0, 100.0, schedule, [coupon], _DAYS)
        )
    curve = ql.PiecewiseLogLinearDiscount(_TODAY, helpers, _DAYS)
    return np.array([curve.zeroRate(end, _DAYS, ql.Compounded, ql.Annual).rate() for end in ends])


def quantlib_hull_white(curve, reversion, volatility):
    """The model, and its curve: log-linear discount factors through the same knots."""
    ql.Settings.instance().evaluationDate = _TODAY
    years, rates = curve.knots
    ends = [_TODAY + ql.Period(round(12 * each), ql.Months) for each in (0, *years)]
    discounts = ql.DiscountCurve(ends, [1, *(1 + rates) ** -years], _DAYS)
    discounts.enableExtrapolation()
    handle = ql.YieldTermStructureHandle(discounts)
    return ql.HullWhite(handle, reversion, volatility), handle


def quantlib_swaption(curve, reversion, volatility, expiry, term):
    """An at-the-money payer with yearly payments."""
    model, handle = quantlib_hull_white(curve, reversion, volatility)
    schedule = ql.Schedule([_TODAY + ql.Period(expiry + year, ql.Years) for year in range(term + 1)])
    yearly, calendar = ql.Period(1, ql.Years), ql.NullCalendar()
    index = ql.IborIndex("yearly", yearly, 0, ql.USDCurrency(), calendar, ql.Unadjusted, False, _DAYS, handle)
    discounts = [handle.discount(day) for day in schedule]
    strike = (discounts[0] - discounts[-1]) / sum(discounts[1:])
    swap = ql.VanillaSwap(ql.Swap.Payer, 1, schedule, strike, _DAYS, schedule, index, 0, _DAYS, ql.Unadjusted)
    option = ql.Swaption(swap, ql.EuropeanExercise(schedule[0]))
    option.setPricingEngine(ql.JamshidianSwaptionEngine(model))
    return option.NPV()


def quantlib_curves(curve, count, months, maturities):
    """Monthly Hull-White scenarios of annual spot rates."""
    model, handle = quantlib_hull_white(curve, 0.05, 0.01)
    normals = ql.GaussianRandomSequenceGenerator(
        ql.UniformRandomSequenceGenerator(months, ql.UniformRandomGenerator(1))
    )
    paths = ql.GaussianPathGenerator(
        ql.HullWhiteProcess(handle, 0.05, 0.01), months / 12, months, normals, False
    )
    price, bonds = model.discountBond, []
    for _ in range(count):
        path = paths.next().value()
        bonds.append(
            [[price(at / 12, at / 12 + term, rate) for term in maturities] for at, rate in enumerate(path)]
        )
    return np.array(bonds) ** (-1 / np.array(maturities)) - 1
