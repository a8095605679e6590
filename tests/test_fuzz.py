"""Whatever comes in, what comes out is a result or one of our own errors."""

import math
import os
import random
from contextlib import suppress

import numpy as np
import pytest

from ratescape import catalogue
from ratescape.base.errors import RatescapeError
from ratescape.generators import GENERATORS
from ratescape.jobs import curves, inputs, saving
from ratescape.jobs.run import Run
from ratescape.jobs.scenarios import Plan
from ratescape.sheets.model import Unsaved
from tests.files.test_curve_files import SAME
from tests.files.test_scenario_files import CLEAN
from tests.helpers import TODAY, make, settings_of
from udfs import FUNCTIONS

ROUNDS = int(os.environ.get("FUZZ_ROUNDS", "400"))
PIECES = [
    b"",
    b",",
    b";",
    b"\n",
    b'"',
    b"%",
    b"-",
    b"0",
    b"1e999",
    b"nan",
    b"inf",
    b"\xff",
    b"\x00",
    b"10Y",
    b"0M",
    b"99999999999999999999",
    b"2024-13-01",
    b" ",
    b"year",
    b"rate",
    b"\xc2\xb2",
]
CELLS = [
    None,
    "",
    0.0,
    1.0,
    -1.0,
    2.0,
    0.05,
    0.7,
    30.0,
    1e308,
    1e-320,
    True,
    "x",
    "6M",
    "par",
    "last",
    "5%",
    "years=2",
    "generator=ny7",
    -2146826281,
]


def mutated(rng, content):
    content = bytearray(content if isinstance(content, bytes) else content.encode())
    for _ in range(rng.randint(1, 4)):
        at = rng.randrange(len(content) + 1)
        content[at : at + rng.choice([0, 1, 1, 3, 12])] = rng.choice(PIECES)
    return bytes(content)


@pytest.mark.thorough
def test_the_curve_reader(tmp_path):
    rng, path, read = random.Random(1), tmp_path / "curve.csv", 0
    for _ in range(ROUNDS * 2):
        path.write_bytes(
            mutated(rng, rng.choice([*SAME.values(), "maturity,rate\n1,4\n5,4.5\n10,5", "1,5,10\n4,4.5,5"]))
        )
        with suppress(RatescapeError):
            assert np.isfinite(
                curves.facts(inputs.read_curve(path, settings_of()), settings_of())["forward"]
            ).all()
            read += 1
    assert 0 < read < ROUNDS * 2


@pytest.mark.thorough
def test_the_scenario_reader(tmp_path):
    rng, path, read = random.Random(2), tmp_path / "set.csv", 0
    saving.save_table([make(scenarios=2, years=1, maturities="1Y", output="par", front="shifts")], path)
    samples = [CLEAN, path.read_bytes(), "trial,month,tenor,rate,weight\n1,0,1Y,4,1\n1,1,1Y,5,1\n"]
    for _ in range(ROUNDS):
        path.write_bytes(mutated(rng, rng.choice(samples)))
        with suppress(RatescapeError):
            found = inputs.read_scenarios(path, settings_of())
            assert np.isfinite(found.rates).all()
            assert Run.of(found, settings_of(subset=1)).sheets(Unsaved([]))
            read += 1
    assert 0 < read < ROUNDS


@pytest.mark.parametrize("name", ["set.xlsx", "set.parquet", "folder/UST_1y.csv"])
def test_damaged_files(tmp_path, name):
    rng, path, refused = random.Random(3), tmp_path / name, 0
    saving.export(
        make(scenarios=2, years=2, maturities="1Y"), tmp_path / name.partition("/")[0], as_academy="/" in name
    )
    (path.parent / "ratescape.json").unlink(missing_ok=True)
    whole = path.read_bytes()
    for _ in range(ROUNDS // 8):
        path.write_bytes(mutated(rng, whole))
        for read in (inputs.read_scenarios, inputs.read_curve):
            try:
                read(path, settings_of())
            except RatescapeError:
                refused += 1
    assert refused


@pytest.mark.parametrize("name", FUNCTIONS)
def test_cell_functions(name):
    rng, function = random.Random(name), FUNCTIONS[name]
    sound = {
        "maturities": [[1.0, 5.0, 30.0]],
        "rates": [[0.03, 0.04, 0.05]],
        "times": [[1.0, 2.0]],
        "cash_flows": [[1.0, 2.0]],
    }
    sound |= dict.fromkeys(
        ("start", "target", "speed", "volatility", "level", "key_rate", "coupon_rate"), 0.05
    )

    def argument(each):
        if rng.random() < 0.7:
            return None if each.optional and rng.random() < 0.9 else sound.get(each.name, 2.0)
        height, width = rng.choice([(1, 1), (1, 1), (1, 3), (3, 1), (2, 3), (3, 3)])
        block = [[rng.choice(CELLS) for _ in range(width)] for _ in range(height)]
        return block[0][0] if height == width == 1 else block

    for _ in range(ROUNDS // 2):
        rows = function(*map(argument, function.arguments))
        assert len(set(map(len, rows))) == 1
        for cell in (cell for row in rows for cell in row):
            assert (type(cell) in (str, bool) and cell != "") or (type(cell) is float and math.isfinite(cell))


@pytest.mark.thorough
def test_settings():
    rng, made = random.Random(4), 0
    texts = [
        "0",
        "1",
        "-1",
        "0.5",
        "0.999",
        "3",
        "1e9",
        "nan",
        "x",
        "yes",
        "none",
        "5%",
        "-20%",
        "1Y=0.1",
        "1, 2",
        "200Y",
        "1W",
        "both",
        "par",
        "monthly",
        "dynamic",
    ]
    for _ in range(ROUNDS):
        generator = rng.choice(list(GENERATORS))
        own = [
            *GENERATORS[generator].uses,
            *catalogue.SECTIONS["Scenarios"][5:],
            *catalogue.SECTIONS["Options"],
            *catalogue.SECTIONS["Subset"],
        ]
        values = {
            each.name: rng.choice(each.kind.choices or texts)
            for each in rng.sample([each for each in own if not each.is_table], 2)
        }
        with suppress(RatescapeError):
            settings = settings_of(generator=generator, scenarios=6, years=2, subset=3).with_values(
                "Test", **values
            )
            run = Run.of(Plan(inputs.Inputs(TODAY, settings)).generate(), settings)
            assert np.isfinite(run.scenarios.rates).all()
            assert run.exhibits()
            made += 1
    assert 0 < made < ROUNDS
