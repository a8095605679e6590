"""A block from the command and from Python, against hand calculations along the paths."""

from functools import cache
from pathlib import Path

import lifelib
import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import ratescape
from ratescape.base.errors import RatescapeError
from ratescape.jobs import saving
from ratescape.measures.statistics import cte
from ratescape.model.block import by_engine, pairs
from ratescape.model.book import model_file
from ratescape.model.calc.tuned import program
from ratescape.model.evaluators import built_in
from tests.helpers import make, named, values
from tests.model.block.by_hand import block_by_hand, monthly
from tests.model.models import written
from workbook_templates import block, block_values

pytestmark = pytest.mark.filterwarnings("ignore::ratescape.RatescapeNote")
SET = {"generator": "fitted", "scenarios": 6, "years": 10, "maturities": "1Y,10Y"}
FLAGS = " ".join(f"--set {name}={value}" for name, value in SET.items())
TERMS, AMOUNTS, KINDS = [3, 8, 5, 2], [100.0, 250.0, 40.0, 1000.0], ["Level", "Rising", "Level", "Rising"]
CSV = "Id,Term,Amount,Kind\n" + "".join(
    f"P{at},{row[0]},{row[1]},{row[2]}\n" for at, row in enumerate(zip(TERMS, AMOUNTS, KINDS), 1)
)
MODEL = {
    "A1:A4": ["Interest", "Term", "Amount", "Kind"],
    "B1:B4": [0.04, 3, 100, "Level"],
    "A6": "Year",
    "A7:A14": list(range(1, 9)),
    "B7:B14": '=IF(A7>$B$2,"",$B$3*IF($B$4="Rising",1.1^A7,1))',
    "C7:C14": '=IF(B7="","",B7/(1+$B$1)^A7)',
    "E1": "=SUM(C7:C14)",
}
RUN = f"run-model m.xlsx --link Model!B1 --policies p.csv --yes {FLAGS}"


@cache
def short_rates(**more):
    return make(**SET | more).rates[:, :-1, 0]


def present_values(factors=None):
    """(policy, scenario, year)"""
    factors, years = (
        np.cumprod(1 / (1 + short_rates()[:, :8]), axis=1) if factors is None else factors,
        np.arange(1, 9),
    )
    return np.array(
        [
            amount * (1.1**years if kind == "Rising" else 1) * (years <= term) * factors
            for term, amount, kind in zip(TERMS, AMOUNTS, KINDS)
        ]
    )


@pytest.fixture(params=["general", "tuned"])
def run(request, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(by_engine, "FEWEST_TUNED_PAIRS", 0 if request.param == "tuned" else 10**9)
    Path("p.csv").write_text(CSV)

    def on(cells=(), **more):
        given = {"link": "Model!B1", "outputs": {"Value": "Model!E1"}, "policies": "p.csv"} | SET | more
        return ratescape.run_model(written(Path("m.xlsx"), MODEL | dict(cells)), **given)

    return on


@pytest.fixture
def files(command):
    Path("p.csv").write_text(CSV)
    written(Path("m.xlsx"), MODEL)


def test_outputs_are_summed_within_each_scenario_and_tied_on_the_models_own_rates(run):
    found = run()
    assert_allclose(found.Value, present_values().sum(axis=(0, 2)), rtol=1e-12)
    assert found.attrs["own_rates"]["Value"] == pytest.approx(present_values(1.04 ** -np.arange(1, 9)).sum())
    assert "Term into Model!B2, Amount into Model!B3, Kind into Model!B4" in " ".join(found.attrs["notes"])


def test_the_formulas_after_a_total_are_calculated_from_the_sums(run):
    cells = {"E1": "=MAX(C7:C14)"}
    assert_allclose(
        run(cells, total="Model!C7:C14").Value, present_values().sum(axis=0).max(axis=1), rtol=1e-12
    )
    each = run(cells | {"B7": "=$B$3/2"})
    assert "with --total" in " ".join(each.attrs["notes"])


def test_sums_go_where_a_macro_pasted_them(run):
    found = run({"G7:G14": 1, "E1": "=G7-MIN(G8:G9)"}, total="Model!C7:C14=Model!G7:G14")
    sums = present_values().sum(axis=0)
    assert_allclose(found.Value, sums[:, 0] - sums[:, 1:3].min(axis=1), rtol=1e-12)


def test_groups_have_a_row_each_and_one_for_all(run):
    found, right = run({"E1": "=MAX(C8:C14)"}, total="Model!C8:C14", by="Model!B4"), present_values()[..., 1:]
    assert found.group.tolist() == ["Level", "Rising", "all"] * 6 and found.scenario.tolist()[:4] == [
        1,
        1,
        1,
        2,
    ]
    for group, policies in (("Level", right[::2]), ("Rising", right[1::2]), ("all", right)):
        assert_allclose(found.Value[found.group == group], policies.sum(axis=0).max(axis=1), rtol=1e-12)


PREMIUM = {"G1": "=SUM(C7:C14)/B2", "D7:D14": '=IF(B7="","",$G$1/(1+$B$1)^A7)', "E1": "=SUM(D7:D14)"}


def premiums_value():
    premiums = present_values(1.04 ** -np.arange(1, 9)).sum(axis=1) / TERMS
    factors = np.cumprod(1 / (1 + short_rates()), axis=1)
    return np.array([premium * factors[:, :term].sum(axis=1) for premium, term in zip(premiums, TERMS)])


def test_a_premium_is_held_for_each_policy_and_that_is_suggested(run):
    assert "add --hold Model!G1" in " ".join(run(PREMIUM).attrs["notes"])
    held = run(PREMIUM, hold="Model!G1")
    assert_allclose(held.Value, premiums_value().sum(axis=0), rtol=1e-12)
    assert "--hold" not in " ".join(held.attrs["notes"])
    assert_allclose(run(PREMIUM, hold="Model!G1", policies=None).Value, premiums_value()[0], rtol=1e-12)


def test_offset_and_indirect_may_depend_on_the_policy(run):
    table = {"Data!A1:A4": TERMS, "Data!B1:B4": AMOUNTS, "Data!C1:C4": KINDS, "D1": 1}
    picked = {"B2": "=OFFSET(Data!A1,D1-1,0)", "B3": '=INDIRECT("Data!B"&D1)', "B4": "=INDEX(Data!C1:C4,D1)"}
    found = run(
        table | picked | {"E1": "=SUM(OFFSET(C7,0,0,B2))"},
        each="Model!D1=1..4",
        policies=None,
        engine="builtin",
    )
    assert_allclose(found.Value, present_values().sum(axis=(0, 2)), rtol=1e-12)


def test_a_flat_rate_is_linked_for_every_policys_dates(run):
    factors = np.cumprod(1 / (1 + short_rates()), axis=1)
    at_the_term = sum(amount * factors[:, term - 1] for term, amount in zip(TERMS, AMOUNTS))
    assert_allclose(run({"E1": "=B3/(1+B1)^B2"}).Value, at_the_term, rtol=1e-10)
    empty_past_the_term = {
        "A7": 1,
        "A8:A14": '=IF(A7="","",IF(A7<$B$2,A7+1,""))',
        "B7:B14": '=IF(A7="","",$B$3*IF($B$4="Rising",1.1^A7,1))',
    }
    assert_allclose(run(empty_past_the_term).Value, present_values().sum(axis=(0, 2)), rtol=1e-10)


@pytest.mark.parametrize(
    ("cells", "more", "words"),
    [
        (
            {"E1": "=B3*(1-(1+B1)^-B2)/B1"},
            {},
            "Model!E1 compounds the rate for a time that depends on Model!B2, which is different for "
            "policy P2",
        ),
        (
            {"E1": '=IF(B4="Level",PV(B1,4,-B3),0)+IF(B4="Level",0,NPV(B1,A7:A9))'},
            {},
            "Model!E1 would stay at the flat rate",
        ),
        ({"G1": '=IF(B4="Level",12,4)', "E1": "=PV(B1/G1,3*G1,-B3)"}, {}, "one length of period"),
        ({"E1": "=PV(B1,10,-B3)/(1+B1)^B2"}, {}, "wrong years' rates"),
        (
            {"E1": "=MAX(C7:C14)+F1", "F1": "=B3*2"},
            {"total": "Model!C7:C14"},
            "Model!E1 reads Model!F1. If that is an amount to sum, add --total Model!F1",
        ),
        ({}, {"total": "Model!C7:C14=Model!G7:G9"}, "8 cells to sum, and 3"),
        ({"G7": 1}, {"total": "Model!C7=Model!G7"}, "no output depends on Model!G7"),
        ({}, {"by": "Model!E1"}, "depends on the scenario"),
        ({}, {"input": {"Model!H1": "Term"}}, "every policy would give the same"),
        ({}, {"input": "Model!B2=Duration"}, "no column headed Duration. Use one of these: Id, Term"),
        ({}, {"policies": None, "total": "Model!C7:C14"}, "--total is for a block"),
        ({}, {"policies": None, "each": "Model!B2=4..1"}, "the first and the last policy's number"),
        ({}, {"tail": 30}, "Find the tail is for one policy"),
        (
            {"G1": "=1/(B2-5)", "E1": "=SUM(C7:C14)+G1"},
            {},
            r"In scenario 1, for policy P3 \(p.csv, line 4\), Model!G1 gives #DIV/0!, and so Model!E1",
        ),
    ],
)
def test_what_would_give_a_wrong_total_is_refused(run, cells, more, words):
    with pytest.raises(RatescapeError, match=words):
        run(cells, **more)


def test_a_policy_that_fails_in_some_scenarios_leaves_those_without_a_total(run):
    each = present_values().sum(axis=2)
    limit = float(np.median(each[1]))
    found = run(
        {"G1": f"=IF(B2=8,SQRT({limit}-SUM(C7:C14))*0,0)", "E1": "=SUM(C7:C14)+G1"},
        link="Model!B1 with accept=checks",
    )
    failed = each[1] > limit
    assert (found.Value == "#N/A").tolist() == failed.tolist()
    assert_allclose(found.Value[~failed].astype(float), each.sum(axis=0)[~failed], rtol=1e-12)
    assert (
        f"In scenario {failed.argmax() + 1}, for policy P2 (p.csv, line 3), Model!G1 gives #NUM!"
        in " ".join(found.attrs["notes"])
    )


def test_the_results_have_the_groups_and_the_job_is_run_again_after_its_cells_move(command, files):
    command(RUN, "--output Value=Model!E1 --by Model!B4 -o first.xlsx")
    book, each = openpyxl.load_workbook("first.xlsx", data_only=True), present_values().sum(axis=2)
    groups = {tuple(row[:2]): row[2] for row in values(book, "RS_Result_Groups")}
    apart = sum(cte(part.sum(axis=0), 0.7, "high") for part in (each[::2], each[1::2]))
    assert groups["Sum of the groups", "CTE 70"] == pytest.approx(apart)
    assert groups["Saved by aggregation", "CTE 70"] == pytest.approx(
        apart - cte(each.sum(axis=0), 0.7, "high")
    )
    assert values(book, "RS_Result_Own_Rates")[-1][:2] == ["all", 4]
    assert values(book, "RS_Job_Block")[:2] == [["policies", None, "p.csv"], ["input", "Model!B2", "Term"]]
    swapped = {
        "A2:A3": ["Amount", "Term"],
        "B2:B3": [100, 3],
        "B7:B14": MODEL["B7:B14"].replace("$2", "$x").replace("$3", "$2").replace("$x", "$3"),
    }
    written(Path("m.xlsx"), MODEL | swapped)
    Path("q.csv").write_text("".join(CSV.splitlines(True)[:3]))
    said = command("run-model --like first.xlsx --policies q.csv -o again.csv")
    assert "It now has 2 policies (q.csv" in said.out
    assert_allclose(pd.read_csv("again.csv").query("group == 'all'").Value, each[:2].sum(axis=0), rtol=1e-12)
    named(book, "RS_Job_Block")[1][0].value = "inptu"
    book.save("first.xlsx")
    assert "RS Job!A" in command("run-model --like first.xlsx -o again.csv", status=2).err


def test_a_link_that_was_made_on_a_short_policy_is_not_used_for_longer_ones(command, files):
    years = {"A7": 1, "A8:A14": '=IF(A7="","",IF(A7<$B$2,A7+1,""))', "B7:B14": '=IF(A7="","",$B$3)'}
    written(Path("m.xlsx"), MODEL | years)
    command(RUN.replace("--policies p.csv", ""), "--output Model!E1 --keep-copy k.xlsx -o out.csv")
    said = command("run-model k.xlsx --policies p.csv -o out.csv", status=2)
    assert "For policy P2 (p.csv, line 3), Model!C10 would stay at the flat rate" in said.err


def test_a_kept_copy_runs_its_block_again_on_a_subset(command, files):
    written(Path("m.xlsx"), MODEL | PREMIUM)
    command(RUN, "--output Value=Model!E1 --hold Model!G1 --keep-copy k.xlsx -o first.csv")
    command("run-model k.xlsx --subset --set subset=3 -o again.csv")
    found = pd.read_csv("again.csv")
    assert len(found) == 3
    assert_allclose(found.Value, premiums_value().sum(axis=0)[found.scenario - 1], rtol=1e-12)


def test_matches_are_not_taken_without_leave(command, files):
    said = command(RUN.replace("--yes", ""), "--output Model!E1 -o out.csv", status=2)
    assert "add --yes" in said.err and '--input "Model!B2=Term"' in said.err and not Path("out.csv").exists()
    assert (
        "p.csv" in command(RUN, "--output Model!E1 -o p.csv", status=2).err
        and Path("p.csv").read_text() == CSV
    )


@pytest.fixture(scope="module")
def annuities(tmp_path_factory):
    saving.save_sheets(block.sheets(300, 6), path := tmp_path_factory.mktemp("block") / "block.xlsx")
    given = {"link": "Earned", "each": "Policy=1..300", "total": ["Deficiencies", "Starting_assets"]}
    return lambda **more: ratescape.run_model(
        path, outputs=["Reserve", "Payments"], **given | SET | {"scenarios": 140} | more
    )


def annuities_by_hand():
    return np.transpose(block_by_hand(block_values.invented(300, 6), monthly(short_rates(scenarios=140), 72)))


@pytest.mark.thorough
def test_the_results_do_not_depend_on_the_workers_and_an_interrupted_run_resumes(
    annuities, monkeypatch, tmp_path
):
    monkeypatch.setattr(by_engine, "_MOST_POLICIES_AT_ONCE", 100)
    alone, started, count = annuities(), pairs.Summing.started, []
    assert_allclose(alone.iloc[:, 1:], annuities_by_hand(), rtol=1e-11)
    assert "A compiled loop did" in " ".join(alone.attrs["checks"])

    def interrupted(*given):
        count.append(1)
        if len(count) == 2:
            raise KeyboardInterrupt
        return started(*given)

    monkeypatch.setattr(pairs.Summing, "started", interrupted)
    with pytest.raises(KeyboardInterrupt):
        annuities(out=tmp_path / "out.csv")
    resumed = annuities(out=tmp_path / "out.csv", workers=3)
    assert (
        len(count) == 4
        and resumed.equals(alone)
        and [each.name for each in tmp_path.iterdir()] == ["out.csv"]
    )


def test_without_numba_the_run_works_and_says_that_it_is_slower(annuities, monkeypatch):
    monkeypatch.setattr(program, "compiled_loop", lambda: None)
    found = annuities()
    assert_allclose(found.iloc[:, 1:], annuities_by_hand(), rtol=1e-11)
    assert "slower than it can be, because Numba" in " ".join(found.attrs["notes"])


@pytest.mark.thorough
def test_a_loop_that_differs_on_the_sample_is_not_used(annuities, monkeypatch):
    flattened = pairs.flattened
    monkeypatch.setattr(
        pairs,
        "flattened",
        lambda crossing: (made := flattened(crossing))._replace(results=np.roll(made.results, 1)),
    )
    found = annuities()
    assert_allclose(found.iloc[:, 1:], annuities_by_hand(), rtol=1e-11)
    assert "differed from the general engine" in " ".join(found.attrs["notes"])


def test_one_policy_on_many_scenarios_takes_the_tuned_path(annuities, monkeypatch):
    monkeypatch.setattr(built_in, "FEWEST_TUNED", 100)
    monkeypatch.setattr(built_in, "_FEWEST_FORMULAS", 100)
    found = annuities(each=None, total=(), scenarios=400)
    right = block_by_hand(block_values.invented(1, 6), monthly(short_rates(scenarios=400), 72))
    assert_allclose(found.iloc[:, 1:], np.transpose(right), rtol=1e-11)
    assert "A compiled loop did 200 of them" in " ".join(found.attrs["checks"])


@pytest.mark.parametrize(
    "formula",
    [
        "=SUM(C7:C14)",
        "=SUM(C7:C14)*Data!A40",
        '=SUM(C7:C14)*INDIRECT(IF(B2=3,"Model!A7","Da"&"ta!A40"))',
        "=SUM(C7:C14)*OFFSET(IF(B2=3,A7,Data!A40),0,0)",
    ],
)
def test_a_large_sheet_is_read_only_if_an_output_needs_it(command, files, monkeypatch, formula):
    written(Path("m.xlsx"), MODEL | {"E1": formula, "H1": "=SUM(Data!A:A)", "Data!A1:A400": 1})
    read, read_sheet = set(), model_file._Reader._read_sheet
    monkeypatch.setattr(model_file, "LARGE_SHEET_BYTES", 1000)
    monkeypatch.setattr(
        model_file._Reader,
        "_read_sheet",
        lambda own, sheet: read.add(sheet) or read_sheet(own, sheet),
    )
    command(RUN, "--output Value=Model!E1 -o out.csv")
    assert_allclose(pd.read_csv("out.csv").Value, present_values().sum(axis=(0, 2)), rtol=1e-12)
    assert ("Data" in read) == ("*" in formula)
    command(RUN, "--output Value=Model!E1 --keep-copy k.xlsx -o out.csv")
    assert openpyxl.load_workbook("k.xlsx")["Data"]["A400"].value == 1


@pytest.mark.thorough
@pytest.mark.parametrize("engine", ["auto", "libreoffice"])
def test_libreoffice_checks_a_block_or_runs_it(command, files, libreoffice, engine):
    written(Path("m.xlsx"), MODEL | PREMIUM | {"E2": "=MAX(C7:C14)"})
    flags = (
        "--output Value=Model!E1 --output Most=Model!E2 --total Model!C7:C14 --total Model!D7:D14 --by "
        f"Model!B4 --hold Model!G1 --engine {engine}"
    )
    command(RUN, flags, "--cross-check --workers 2 -o out.xlsx")
    book = openpyxl.load_workbook("out.xlsx", data_only=True)
    right = [premiums_value().sum(axis=0), present_values().sum(axis=0).max(axis=1)]
    assert_allclose(np.array(values(book, "RS_Result_Values")[1:])[:, 1:], np.transpose(right), rtol=1e-11)
    assert values(book, "RS_Result_Own_Rates")[-1][3] == pytest.approx(
        present_values(1.04 ** -np.arange(1, 9)).sum(axis=0).max()
    )
    said = " ".join(str(cell) for row in book["RS Results"].values for cell in row if isinstance(cell, str))
    assert ("after the totals, and agreed to 9" in said) == (engine == "auto")


@pytest.mark.thorough
def test_a_block_that_the_engine_declines_goes_to_libreoffice_and_names_a_failure(
    command, files, libreoffice
):
    written(Path("m.xlsx"), MODEL | {"G1": "=BESSELJ(B2,1)/(B2-5)", "E1": "=SUM(C7:C14)+G1"})
    said = command(RUN, "--output Model!E1 -o out.csv", status=2)
    assert "for policy P3 (p.csv, line 4), Model!G1 gives #DIV/0!" in said.err


@pytest.mark.thorough
def test_a_cluster_gives_the_same_totals(annuities, monkeypatch):
    from distributed import LocalCluster

    monkeypatch.setattr(by_engine, "_MOST_POLICIES_AT_ONCE", 100)
    with LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster:
        assert annuities(scheduler=cluster.scheduler_address).equals(annuities())


@pytest.mark.thorough
def test_the_readmes_block_agrees_with_a_hand_calculation(command):
    root = Path(__file__).parents[3]
    (line,) = (
        each
        for each in (root / "README.md").read_text("utf-8").splitlines()
        if "run-model" in each and "block.xlsx" in each
    )
    command(
        line.removeprefix("python start.py ").replace(
            "workbook_templates", (root / "workbook_templates").as_posix()
        )
    )
    found = np.array(
        values(openpyxl.load_workbook("block-results.xlsx", data_only=True), "RS_Result_Values")[1:]
    )
    earned = ratescape.generate().pivot(index="scenario", columns="year", values="1Y").to_numpy()
    assert_allclose(
        found[::20, 1], block_by_hand(block_values.invented(1000), monthly(earned[::20], 360))[0], rtol=1e-10
    )


@pytest.mark.thorough
def test_lifelibs_block_gives_its_published_total_and_agrees_along_the_paths():
    """actuarialopensource/benchmarks publishes the total."""
    folder, settings = Path(lifelib.__file__).parent / "libraries" / "basiclife", SET | {"years": 30}
    model, points = folder / "basic_term_sample.xlsx", folder / "BasicTerm_M" / "model_point_table.xlsx"
    found = ratescape.run_model(
        model,
        link="discount_curve!C8:C157",
        outputs={"Value": "prot_model!B11"},
        policies=points,
        hold="prot_model!L5",
        **settings,
    )
    assert found.attrs["own_rates"]["Value"] == pytest.approx(14_489_630.5346, abs=1e-4)
    book, table = openpyxl.load_workbook(model, data_only=True), pd.read_excel(points, engine="openpyxl")
    rates = np.array(
        [row[2:8] for row in book["mortality"].iter_rows(min_row=4, max_row=106, values_only=True)]
    )
    own = np.array([row[0].value for row in book["discount_curve"]["C7:C27"]], dtype=float)
    months, alive, lives, claims = np.arange(241), np.ones(len(table)), [], []
    for month in months:
        alive = alive * (month < 12 * table.policy_term.to_numpy())
        dying = alive * (
            1 - (1 - rates[table.age_at_entry.to_numpy() + month // 12 - 18, min(month // 12, 5)]) ** (1 / 12)
        )
        lives.append(alive)
        claims.append(dying * table.sum_assured.to_numpy())
        alive = (alive - dying) * (1 - max(0.1 - 0.02 * (month // 12), 0.02)) ** (1 / 12)
    factors = (1 + own[months // 12]) ** (-months / 12)
    premiums = np.round(1.5 * (factors @ claims) / (factors @ lives), 2)
    expenses = np.sum(lives, axis=1) * 5 * 1.01 ** (months / 12) + 300 * len(table) * (months == 0)
    flows = lives @ premiums * (months >= 12) - np.sum(claims, axis=1) - expenses
    zeros = np.cumprod(1 + short_rates(years=30), axis=1) ** (1 / np.arange(1, 31)) - 1
    along_paths = (1 + np.insert(zeros, 0, own[0], axis=1)[:, months // 12]) ** (-months / 12)
    assert_allclose(found.Value, along_paths @ flows, rtol=1e-9)
