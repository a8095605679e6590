"""What the self-test checks, in order. Each check raises if it fails, and may return a remark."""

from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np

from addin.excel import native
from addin.selftest.bench import Bench, expect, expect_close
from ratescape import __version__, catalogue
from ratescape.base import maturities
from ratescape.base.grid import Area, areas_of
from ratescape.curves.curve import Curve
from ratescape.jobs import inputs, saving, stored
from ratescape.jobs.run import SUMMARY, Run
from ratescape.jobs.scenarios import Plan
from ratescape.measures.statistics import cte
from ratescape.model import from_file, reporting
from ratescape.model.job import Job, LinkRequest, OutputRequest, Recipe
from ratescape.model.link.answering import Answering
from ratescape.sheets import charts, feed, record, setup, tables
from ratescape.sheets.model import Formula
from udfs import FUNCTIONS
from udfs.portable import twins
from workbook_templates import annuity, annuity_values, pension, sheets_of

_ACCENTED = "Zoë's curve é.csv"
_OWN_SHEET = "Modèle d'été"
_HIDDEN_SHEET = "Protected"
_NO_LAMBDA = "Not tried, since this Excel has no LAMBDA."
_A1, _R1C1 = 1, -4150  # XlReferenceStyle
_QUOTES = {1.0: 0.031, 5.0: 0.035, 10.0: 0.039, 30.0: 0.044}


@cache
def _engine_run(subset: int = annuity.SETTINGS["subset"]) -> Run:
    settings = annuity.SETTINGS.with_values("", subset=subset)
    curve = Curve.from_quotes(list(_QUOTES), list(_QUOTES.values()))
    return Run.of(Plan(inputs.Inputs(curve, settings)).generate(), settings)


def versions(bench: Bench) -> str:
    ((built, excel, country, decimal, separator),) = bench.steps.take("", [["test", "versions"]])
    expect(built == __version__, f"The add-in is version {built}. Install it again.")
    return f"Excel {excel}; country code {country}, decimal mark '{decimal}', list separator '{separator}'."


def new_annuity(bench: Bench) -> None:
    bench.click("new_annuity")
    expect(bench.values("RS_Curve_Date") == [[setup.example_curve().date]], "The curve's date is wrong.")


def load_curve(bench: Bench) -> None:
    percents = ",".join(f"{rate:.1%}" for rate in _QUOTES.values())
    (bench.folder / _ACCENTED).write_text(f"Date,1Y,5Y,10Y,30Y\n2024-12-31,{percents}\n")
    bench.click("load_curve", _ACCENTED, says="2024-12-31")
    expect_close([row[1] for row in bench.values("RS_Curve")[:4]], list(_QUOTES.values()), "start rates")


def generate(bench: Bench) -> str:
    bench.click("generate", says="Made 100 scenarios")
    wanted = _engine_run().scenarios
    expect_close(stored.require_table(bench.live, tables.SCENARIOS).rates, wanted.rates, "scenarios")
    expect(bench.values(record.CHECKSUM) == [[wanted.checksum()]], "The checksum is not the engine's.")
    return f"Checksum {wanted.checksum()}."


def select_subset(bench: Bench) -> None:
    bench.fill(RS_Set_subset=10)
    bench.click("select_subset", says="a subset of 10")
    wanted = _engine_run(10).subset
    found = stored.require_table(bench.live, tables.SUBSET)
    expect_close(found.numbers, wanted and wanted.numbers, "chosen scenarios")


def report_and_charts(bench: Bench) -> None:
    bench.click("report")
    wanted, page = _engine_run(10).summary_sheet().charts, bench.live.page(SUMMARY)
    expect(page and page.charts == len(wanted), f"{SUMMARY} does not have its {len(wanted)} charts.")
    for number, chart in enumerate(wanted, 1):
        ((count,),) = bench.live.do(["test", "series", SUMMARY, f"{charts.PREFIX}{number}"])
        expect(int(count) == len(chart.series()), f"Chart {number} has {count} series.")


def dropdowns(bench: Bench) -> None:
    live = bench.live
    generators = catalogue.DECLARED["generator"].kind.choices
    for name, choices in (("RS_Set_generator", generators), ("RS_Feed_Kind", feed.KINDS)):
        sheet, cell = areas_of(name, live.formulas[name.lower()])[0]
        ((source,),) = live.do(["test", "list", sheet, cell.address()])
        expect(bench.values(source.removeprefix("=")) == [list(choices)], f"{name} offers other choices.")


def feed_follows(bench: Bench) -> None:
    bench.fill(RS_Scenario=2)
    expect_close(bench.values("RS_Rates"), _engine_run().scenarios.rates[1], "rates on RS Feed")
    sheet, rates = areas_of("RS_Rates", bench.live.formulas["rs_rates"])[0]
    expect(bench.live.shows_percent(sheet, Area(rates.top, rates.left)), "They do not show as percentages.")


def run_model(bench: Bench) -> None:
    bench.fill(RS_Feed_Set="subset", RS_Scenario=2)
    bench.click("run_model", says="Ran 10 scenarios")
    chosen = _engine_run(10).subset
    assert chosen is not None
    wanted = annuity_values.project(chosen.rate(1), chosen.rate(5), annuity_values.Assumptions())["surplus"]
    expect_close([row[1] for row in bench.values("RS_Result_Values")[1:]], wanted[:, -1], "present values")
    expect(bench.values("RS_Scenario") == [[2]], "RS Feed was not put back on its scenario.")


def find_tail(bench: Bench) -> None:
    bench.click("find_tail", says="The tail is settled")
    every = _engine_run().scenarios
    wanted = annuity_values.project(every.rate(1), every.rate(5), annuity_values.Assumptions())["surplus"]
    expect_close(bench.values("RS_Result_Tail_Bound"), [[cte(wanted[:, -1], 0.98, "low")]], "worst results")
    expect(bench.values("RS_Feed_Set") == [["subset"]], "RS Feed was not put back on its set.")


def link(bench: Bench) -> None:
    sheet = _OWN_SHEET
    bench.live.do(["add", sheet])
    bench.type_in(sheet, 0, 30, [["Year", "Discount factor"], *([year, 1.04**-year] for year in (1, 2, 3))])
    bench.live.do(["test", "select", sheet, "AF2:AF4"])
    bench.click("link", says="Linked")
    run = _engine_run(10).subset
    assert run is not None
    wanted = np.cumprod(1 / (1 + run.rate(1)[1, :3]))
    expect_close(bench.values("RS_Link_1"), wanted[:, None], "linked discount factors")


def unlink(bench: Bench) -> None:
    bench.click("unlink", says="Unlinked")
    wanted = [[1.04**-year] for year in (1, 2, 3)]
    expect_close(bench.live.read(_OWN_SHEET, Area(1, 31, 3)), wanted, "restored cells")


def flat_rate(bench: Bench) -> None:
    """Beside a sheet whose formulas are hidden, and with Excel showing references as R1C1."""
    bench.live.do(["add", _HIDDEN_SHEET])
    bench.type_in(_HIDDEN_SHEET, 0, 0, [[Formula("=1+1")]])
    bench.type_in(_OWN_SHEET, 9, 30, [[0.04, 100, 200, 300, Formula("=NPV(AE10,AF10:AH10)")]])
    hiding = [
        ["test", "hide", _HIDDEN_SHEET],
        ["unname", "RS_Outputs"],
        ["test", "select", _OWN_SHEET, "AE10"],
    ]
    try:
        bench.live.do(*hiding, ["test", "style", _R1C1])
        bench.click("link", says="Linked")
    finally:
        bench.live.do(["test", "style", _A1])
    run = _engine_run(10).subset
    assert run is not None
    wanted = np.cumprod(1 / (1 + run.rate(1)[1, :3])) @ [100, 200, 300]
    expect_close(bench.live.read(_OWN_SHEET, Area(9, 34)), [[wanted]], "linked present values")


def choose_outputs(bench: Bench) -> None:
    bench.live.do(["test", "select", _OWN_SHEET, "AF2,AF4"])
    bench.click("choose_outputs", says="The outputs are")
    expect(
        len(areas_of("RS_Outputs", bench.live.formulas["rs_outputs"])) == 2, "RS_Outputs is not those cells."
    )


def policies(bench: Bench) -> None:
    """Its questions need a person, so it is clicked before there are outputs, when it asks none."""
    bench.click("policies", says="No outputs have been chosen")


def hidden_excel(bench: Bench) -> str:
    """The command's own Excel, apart from the one that has the add-in."""
    saving.save_sheets(pension.sheets(), model := bench.folder / "pension.xlsx")
    given = catalogue.entries({"scenarios": 5})
    job = Job(
        model,
        [LinkRequest("Interest")],
        [OutputRequest("Reserve")],
        Recipe(settings=given),
        engine="excel",
        takes_suggestions=True,
    )
    result = from_file.run_file(job, Answering([], True)).result
    wanted = np.exp(result.scenarios.path_logs()[:, 1:]) @ pension.projection()[2]
    expect_close([row[1] for row in reporting.table(result)[1]], wanted, "reserves")
    return result.program


def changed_settings(bench: Bench) -> None:
    expect(not bench.values("RS_Changed")[0][0], "The settings are said to have changed, and have not.")
    bench.fill(RS_Set_seed=2)
    expect("have changed" in str(bench.values("RS_Changed")), "A new seed goes unnoticed.")
    bench.fill(RS_Set_seed=annuity.SETTINGS["seed"])


def export(button: str, name: str, bench: Bench) -> None:
    run = _engine_run(10)
    wanted = run.subset if "subset" in button else run.scenarios
    assert wanted is not None
    bench.click(button, name, says=f"Wrote {len(wanted)} scenarios")
    written = inputs.read_scenarios(bench.folder / name, catalogue.DEFAULTS)
    expect_close(written.to_basis("spot").rates, wanted.rates, "exported rates")


def import_scenarios(bench: Bench) -> None:
    bench.fill(RS_Set_subset=5)
    bench.click("import_scenarios", "subset.csv", says="Imported 10 scenarios")


def refusal(bench: Bench) -> None:
    bench.fill(RS_Set_years="four")
    try:
        bench.click("generate", says="years is 'four'")
    finally:
        bench.fill(RS_Set_years=annuity_values.YEARS)


def _write_history(bench: Bench) -> None:
    """Twenty-five years of month ends from a seeded scenario."""
    settings = catalogue.DEFAULTS.with_values(
        "", generator="academy", scenarios=1, subset=0, years=25, step="monthly", maturities=list(_QUOTES)
    )
    path = Plan(inputs.Inputs(setup.example_curve(), settings)).generate().rates[0]
    months = np.datetime64("1999-12") + np.arange(len(path))
    lines = [",".join([str(month), *(f"{rate:.4%}" for rate in rates)]) for month, rates in zip(months, path)]
    (bench.folder / "history.csv").write_text(
        "\n".join([",".join(["Date", *maturities.labels(_QUOTES)]), *lines])
    )
    bench.live.do(["test", "select", setup.NAME, "A1"])


def calibrate(bench: Bench) -> None:
    _write_history(bench)
    bench.click("calibrate", "history.csv", says="Fitted ")


def backtest(bench: Bench) -> None:
    _write_history(bench)
    bench.fill(RS_Set_backtest_from=2020, RS_Set_horizons="1")
    bench.click("backtest", "history.csv", says="December from 2020")


def new_scenarios(bench: Bench) -> None:
    bench.click("new_scenarios")
    expect(bench.values("RS_Set_scenarios") == [[1000]], "Its settings are not the defaults.")


def generate_defaults(bench: Bench) -> None:
    bench.click("generate", says="Made 1,000 scenarios")
    wanted = Plan(inputs.Inputs(setup.example_curve(), catalogue.DEFAULTS)).generate()
    expect(bench.values(record.CHECKSUM) == [[wanted.checksum()]], "The checksum is not the engine's.")


def help_and_add(bench: Bench) -> None:
    bench.click("show_help")
    bench.click("add_to_workbook", says="Added")
    expect(bench.values("RS_Format") == [[setup.FORMAT]], "RS Setup is not whole.")


def new_workbench(bench: Bench) -> None:
    bench.click("new_workbench")
    bench.live.do(["calculate"])


def check_curves(bench: Bench) -> None:
    bench.type_in("Curves", 0, 20, [["1Y", "2Y", "30Y"], [0.03, 0.04, 0.05]])
    bench.click("check_curves", says="decimals")
    ((wanted,),) = FUNCTIONS["RS_SHAPE_CODE"]([[1.0, 2.0, 30.0]], [[0.03, 0.04, 0.05]], None, "par")
    expect(bench.values("RS_Area_Check")[-1][1] == wanted, "The shape code is not the engine's.")


@cache
def _workbench_formulas() -> dict[str, tuple[Area, list[list[Any]]]]:
    """Returns where each function stands in its workbench, and what it should give there."""
    sheets = (*sheets_of("workbench"), *sheets_of("portable"))
    firsts = ((block.area, block.rows[0][0]) for sheet in sheets for block in sheet.blocks)
    return {
        cell.text[1:].partition("(")[0]: (area, cell.value)
        for area, cell in firsts
        if isinstance(cell, Formula)
    }


def cell_function(name: str, bench: Bench) -> None:
    area, wanted = _workbench_formulas()[name]
    # The file stores each result. Each formula is entered again, so that none passes uncalculated.
    live = bench.live
    live.do(["test", "again", "Curves", Area(area.top, area.left).address()])
    found = live.read("Curves", area)
    if isinstance(wanted[0][0], str):
        expect(str(found[0][0]).upper() == wanted[0][0].upper(), f"The cell shows {found[0][0]}.")
    else:
        expect(isinstance(found[0][0], float), f"The cell shows {found[0][0]}.")
        expect_close(found, wanted, "results")


def _has_lambda(bench: Bench) -> bool:
    return bench.steps.take("", [["has lambda"]]) == [["1"]]


def portable_functions(bench: Bench) -> str:
    """In the workbench, whose RS_ formulas it switches. Excel takes the names here as they are typed."""
    if not _has_lambda(bench):
        bench.click("portable_functions", says="has no LAMBDA")
        return _NO_LAMBDA
    said = bench.click("portable_functions", says="Switched")
    expect("were left" not in said and "could not" not in said, f"It said: {' '.join(said.split())}")
    bench.type_in("Curves", 6, 20, [[Formula("=RS.FORWARD_RATE({1,2},{0.1,0.04},1,2)")]])
    expect_close(bench.live.read("Curves", Area(6, 20)), [[1.04**2 / 1.1 - 1]], "forward rates")
    return ""


def new_portable(bench: Bench) -> None:
    """Excel takes the names here as a file stores them."""
    bench.click("new_portable")


def portable_function(name: str, bench: Bench) -> str:
    if not _has_lambda(bench):
        return _NO_LAMBDA
    cell_function(name, bench)
    return ""


def explain_error(bench: Bench) -> None:
    bench.type_in("Curves", 4, 20, [[Formula("=RS_FORWARD_RATE({1,2},{0.1,4},1,2)")]])
    bench.click("explain_error", says="need Excel for Windows" if native.is_mac() else "would be 400%")
    bench.live.do(["empty", "Curves", Area(4, 20).address()])


Check = Callable[[Bench], str | None]


def all_checks() -> dict[str, Check]:
    functions = {} if native.is_mac() else {name: partial(cell_function, name) for name in FUNCTIONS}
    return {
        "Versions and locale": versions,
        "New workbook: annuity model": new_annuity,
        "Load curve": load_curve,
        "Generate": generate,
        "Select subset": select_subset,
        "Report and its charts": report_and_charts,
        "Drop-downs": dropdowns,
        "RS Feed": feed_follows,
        "Run model": run_model,
        "Find the tail": find_tail,
        "Link": link,
        "Unlink": unlink,
        "Link a flat rate": flat_rate,
        "Policies needs outputs": policies,
        "Choose outputs": choose_outputs,
        "run-model in a hidden Excel": hidden_excel,
        "Changed settings are noticed": changed_settings,
        "Export the set": partial(export, "export_set", "set.csv"),
        "Export the subset": partial(export, "export_subset", "subset.csv"),
        "Export the set, Academy": partial(export, "export_set_academy", "set"),
        "Export the subset, Academy": partial(export, "export_subset_academy", "subset"),
        "Import": import_scenarios,
        "A bad setting is refused": refusal,
        "Calibrate": calibrate,
        "Backtest": backtest,
        "New workbook: scenarios": new_scenarios,
        "A run of the default size": generate_defaults,
        "Help, Add to this workbook": help_and_add,
        "New workbook: workbench": new_workbench,
        **functions,
        "Check curves": check_curves,
        "Explain error": explain_error,
        "Portable functions": portable_functions,
        "New workbook: portable": new_portable,
        **{name: partial(portable_function, name) for name in twins().values()},
    }
