"""Checks one curve, or many."""

from typing import Any

import numpy as np

from ratescape.base import maturities as maturity
from ratescape.base.exhibit import Exhibit
from ratescape.base.settings import Settings
from ratescape.curves import par, shapes, spot
from ratescape.curves.curve import Curve
from ratescape.files.curves.reader import Quotes
from ratescape.sheets.exhibits import add_table, titled
from ratescape.sheets.model import Sheet


def facts(curve: Curve, settings: Settings) -> dict[str, Any]:
    """What `ratescape curve --json` prints."""
    years = curve.maturities
    code, fit = (float(each) for each in shapes.shape_code(*curve.knots, settings["shape_method"]))
    inverted = float(spot.inverted(*curve.knots))
    has_shape = not np.isnan(code)
    extension = [f"{note} The shape code rests on that." for note in curve.extension_note(30) if has_shape]
    return {
        "date": curve.date and curve.date.isoformat(),
        "maturities": years.tolist(),
        "par": (
            curve.quotes if curve.basis == "par" else curve.par_at(years, int(settings["coupons"]))
        ).tolist(),
        "spot": curve.spot.tolist(),
        "forward": spot.forwards(years, curve.spot).tolist(),
        "shape": int(code) if has_shape else None,
        "negative_forwards": [list(span) for span in spot.negative_spans(*curve.knots, years)],
        "shape_name": shapes.NAMES[int(code) - 1] if has_shape else None,
        "shape_fit": fit if has_shape else None,
        "inverted": None if np.isnan(inverted) else bool(inverted),
        "notes": [*curve.notes, *extension],
        "read": curve.reading,
    }


def _spans(spans: Any) -> str:
    return (
        ", ".join(f"{maturity.label(start) if start else 0} to {maturity.label(end)}" for start, end in spans)
        or "none"
    )


def exhibit(found: dict[str, Any], basis: str) -> Exhibit:
    shape = (
        f"{found['shape']}, {found['shape_name']} (fit {found['shape_fit']:.3f})"
        if found["shape"]
        else f"none: {shapes.NO_MEANING}"
    )
    inverted = {True: "yes", False: "no", None: "no meaning"}[found["inverted"]]
    note = f"Shape: {shape}\nInverted: {inverted}\nNegative forwards: {_spans(found['negative_forwards'])}"
    rows = list(zip(maturity.labels(found["maturities"]), found["par"], found["spot"], found["forward"]))
    title = f"Curve of {found['date'] or 'no date'}, read as {basis} rates"
    return Exhibit(title, ["Maturity", "Par", "Spot", "Forward"], rows, ["general", "rate"], note)


def check_many(quotes: Quotes, settings: Settings) -> Exhibit:
    """The cell functions' results as values, a row for each curve."""
    order = np.argsort(quotes.maturities)
    years, given, coupons = quotes.maturities[order], quotes.rates[:, order], int(settings["coupons"])
    rates, failed = (
        par.bootstrap(years, given, coupons, interpolation=settings["interpolation"])
        if quotes.basis == "par"
        else (given, np.zeros(given.shape, dtype=bool))
    )
    rates = np.where(failed.any(axis=1, keepdims=True), np.nan, rates)
    knots, dense = par.filled(years, rates, settings["interpolation"], coupons)
    codes, fits = shapes.shape_code(knots, dense, settings["shape_method"])
    figures = np.hstack(
        [
            given
            if quotes.basis == "par"
            else par.spot_to_par(years, rates, coupons, settings["interpolation"]),
            rates,
            spot.forwards(years, rates),
        ]
    )
    negative, inverted = spot.negative_forwards(knots, dense), spot.inverted(knots, dense)
    rows = []
    for row, (code, fit) in enumerate(zip(codes.tolist(), fits.tolist())):
        forwards = ", ".join(maturity.labels(knots[negative[row]])) or "none"
        remark = shapes.NAMES[int(code) - 1] if code == code else "the 30-year rate is not positive"
        if failed[row].any():
            forwards, remark = "n/a", f"the {maturity.label(years[failed[row]][0])} bond cannot price at par"
        name = quotes.dates[row] if quotes.dates else quotes.place(row, 0)
        rows.append(
            [
                name,
                code,
                fit,
                {1.0: "yes", 0.0: "no"}.get(inverted[row], "n/a"),
                forwards,
                *figures[row].tolist(),
                remark,
            ]
        )
    by_maturity = [
        f"{kind} {label}" for kind in ("Par", "Spot", "Forward") for label in maturity.labels(years)
    ]
    header = ["Curve", "Shape code", "Shape fit", "Inverted", "Negative forward to", *by_maturity, "Shape"]
    styles = ["date", "id", "decimal", "general", "general", *["rate"] * len(by_maturity), "text"]
    note = (
        f"Read as {quotes.basis} rates; basis on RS Setup changes that. A curve that ends before 30 years "
        "is extended by its last forward for its shape."
    )
    return Exhibit(f"{len(rows):,} curves from {quotes.name}", header, rows, styles, note)


def check_sheet(quotes: Quotes, settings: Settings) -> Sheet:
    sheet = titled("RS Check", "Curve check", quotes.notes)
    add_table(sheet, check_many(quotes, settings))
    return sheet
