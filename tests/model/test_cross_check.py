"""Who is believed when the built-in engine and a spreadsheet program differ, or the program fails."""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from ratescape.model.calc.functions import FUNCTIONS
from ratescape.model.evaluators import installed, one_try
from tests.helpers import make
from tests.model.models import calculated, written
from tests.model.test_run_model import MODEL, SET, USUAL, by_hand, text_of

MIDDLE = float(np.median(by_hand()))
ABOVE = by_hand() > MIDDLE


def reserves():
    return pd.read_csv("out.csv").Reserve


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("cells", "extra", "way"),
    [
        ({"J1": "=J5>L1", "J2": "=SUMPRODUCT(J1:J1,K1:K1)", "K1": 7}, 0 * ABOVE, "counts TRUE as 1"),
        ({"K1": 5, "K2": "=IF(J5>L1,0,1)", "K3": 0, "J2": "=MATCH(0,K1:K3,-1)"}, 3 - ABOVE, "takes the last"),
        ({"J2": "=IFERROR(0^IF(J5>L1,0,1),5)"}, 5 * ABOVE, "gives a number for 0^0"),
        ({"J2": "=_xlfn.XMATCH(J5>L1,{TRUE,FALSE})"}, 2 - ABOVE, "lacks a function"),
    ],
)
def test_a_known_difference_of_libreoffices_is_named_and_our_answer_is_kept(
    command, libreoffice, cells, extra, way
):
    written(Path("model.xlsx"), MODEL | cells | {"J5": "=SUM(C5:C19)", "H1": "=J5+J2", "L1": MIDDLE})
    said = command(USUAL, "--yes -o out.csv").err
    assert "for Model!J2, and LibreOffice gives" in said and f"LibreOffice {way}" in said
    assert_allclose(reserves(), by_hand() + extra, rtol=1e-10)


@pytest.mark.thorough
def test_a_difference_that_nobody_can_explain_stops_the_run_at_its_first_cell(
    command, libreoffice, monkeypatch
):
    written(Path("model.xlsx"), MODEL | {"J2": f"=ABS(SUM(C5:C19)-{MIDDLE})", "H1": "=J2*2"})
    monkeypatch.setitem(FUNCTIONS, "ABS", replace(FUNCTIONS["ABS"], code=lambda number: number))
    said = command(USUAL, "--yes -o out.csv", status=2).err
    assert "for Model!J2, and LibreOffice gives" in said and not Path("out.csv").exists()
    assert "because of --no-cross-check" in command(USUAL, "--yes --no-cross-check -o out.csv").err


TWO_BELOW = float(np.sort(by_hand())[1:3].mean())
DATED = MODEL | {
    "J5": "=SUM(C5:C19)",
    "J1:K2": [0, 1, 100, 366],
    "L1": TWO_BELOW,
    "H1": "=XNPV((J5-L1)/1000,J1:J2,K1:K2)",
}


@pytest.mark.thorough
def test_only_the_scenarios_that_the_engine_declines_go_to_the_program(command, libreoffice):
    calculated(Path("model.xlsx"), DATED)
    said = command(USUAL, "--yes -o out.xlsx").err
    assert "So LibreOffice calculated 2 scenarios" in said and "XNPV" in said
    assert "calculated 28 of the 30 scenarios" in text_of("out.xlsx", "RS Results")
    command(USUAL, "--yes --no-cross-check -o out.csv")
    assert_allclose(reserves(), 100 / (1 + (by_hand() - TWO_BELOW) / 1000), rtol=1e-9)


def test_with_no_program_the_scenario_that_is_declined_is_named(command):
    calculated(Path("model.xlsx"), DATED)
    said = command(USUAL, "--yes -o out.csv", status=2).err
    first = make(**SET).numbers[np.argsort(by_hand())[:2].min()]
    assert f"In scenario {first}, Model!H1 cannot" in said and "Install LibreOffice" in said


def stand_in(monkeypatch, answer):
    """An Excel whose bridge opens any file, and then gives that answer to each request."""
    script = Path("bridge.py").resolve()
    script.write_text(
        "import json, sys\nopen('started', 'a').close()\nfor line in sys.stdin:\n"
        f"    print(json.dumps(dict(result='16')) if json.loads(line)['do'] == 'open' else {answer!r}, "
        "flush=True)\n"
    )
    found = installed.Installed("excel", "Excel", (sys.executable, str(script)))
    monkeypatch.setattr(installed, "find", lambda engine: found if engine == "excel" else None)


@pytest.mark.parametrize(
    ("answer", "reason"),
    [("", "gave no answer"), ('{"refused": "busy"}', "would not calculate the model (busy)")],
)
def test_a_program_that_hangs_or_refuses_costs_a_note_and_not_the_answer(
    command, monkeypatch, answer, reason
):
    calculated(Path("model.xlsx"), MODEL)
    stand_in(monkeypatch, answer)
    monkeypatch.setattr(one_try, "SHORT_SECONDS", 60 if answer else 2)
    monkeypatch.setattr(installed, "without_dialogs", lambda: installed.find("excel"))
    said = command(USUAL, "--yes -o out.csv").err
    assert "Excel could not check the built-in engine" in said and reason in said
    assert_allclose(reserves(), by_hand(), rtol=1e-10)


def test_on_a_mac_excel_is_started_only_when_that_is_asked(command, monkeypatch):
    calculated(Path("model.xlsx"), MODEL)
    stand_in(monkeypatch, '{"refused": "busy"}')
    monkeypatch.setattr(installed, "sys", type("Mac", (), {"platform": "darwin"}))
    assert "Add --cross-check" in command(USUAL, "--yes -o out.csv").err and not Path("started").exists()
    assert "Excel could not check" in command(USUAL, "--yes --cross-check -o out.csv").err
    assert Path("started").exists()


def test_a_wrapper_with_no_python_beside_it_does_not_hide_libreoffice(monkeypatch, libreoffice):
    real = Path(libreoffice.command[-1])
    monkeypatch.setattr(installed, "_soffices", lambda: [Path("/opt/homebrew/bin/soffice"), real])
    monkeypatch.setattr(installed, "_python_for", lambda soffice: Path("python") if soffice == real else None)
    assert installed.find("libreoffice").command[-1] == str(real)
