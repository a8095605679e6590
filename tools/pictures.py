"""Remakes the manual's pictures from real output: python -m tools.pictures

It needs matplotlib, LibreOffice and pdftoppm.
"""

import shutil
import subprocess
import tempfile
from dataclasses import replace
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from PIL import Image, ImageOps

from addin.cli import main
from ratescape.base.grid import Area
from ratescape.catalogue import DEFAULTS
from ratescape.generators import GENERATORS, build, engine
from ratescape.jobs import inputs, saving
from ratescape.jobs.run import Run
from ratescape.jobs.scenarios import Plan
from ratescape.sheets.charts import NAVY
from ratescape.sheets.record import CHECKSUM
from ratescape.sheets.results import Checks
from ratescape.sheets.setup import example_curve
from ratescape.sheets.tail_results import tail_sheet
from ratescape.tail.search import Search
from workbook_templates.annuity_values import Assumptions, project

PICTURES = Path(__file__).resolve().parents[1] / "docs" / "pictures"


def generators() -> None:
    figure, panels = plt.subplots(5, 4, figsize=(12, 11), sharex=True, sharey=True, layout="constrained")
    for panel, name in zip(panels.flat, GENERATORS):
        made = engine.simulate(
            build(example_curve(), DEFAULTS.with_values("", generator=name, step="quarterly"))
        )
        percent = 100 * made.rate(10)
        for level in () if made.labels else (0.05, 0.25):
            panel.fill_between(
                made.times,
                *np.quantile(percent, [level, 1 - level], axis=0),
                color="#7FA9DB",
                alpha=0.35,
                lw=0,
            )
        panel.plot(made.times, percent[: len(made) if made.labels else 3].T, color=NAVY, lw=0.9)
        panel.set(title=name, ylim=(-3, 19), xlim=(0, 30))
        panel.tick_params(labelbottom=True)
    for panel in panels.flat[len(GENERATORS) :]:
        panel.remove()
    figure.supxlabel("Year")
    figure.supylabel("10-year spot rate, %")
    figure.savefig(PICTURES / "generators.png", dpi=90)


def _first_page(book: Path, name: str) -> None:
    for command in (
        f"soffice --headless --convert-to pdf {book.name}",
        f"pdftoppm -r 130 -png -singlefile {book.stem}.pdf page",
    ):
        subprocess.run(command.split(), cwd=book.parent, check=True, capture_output=True)
    page = Image.open(book.parent / "page.png").convert("RGB")
    page = page.crop((0, 0, page.width, int(page.height * 0.93)))  # without the footer
    trimmed = ImageOps.expand(page.crop(ImageOps.invert(page).getbbox()), 12, "white")
    trimmed.quantize(128).save(PICTURES / f"{name}.png", optimize=True)


def sheets(folder: Path) -> None:
    """The first printed page of three sheets of the default run."""
    plan = Plan(inputs.gather({}))
    made = saving.workbook_sheets(Run.of(plan.generate(), DEFAULTS))
    shortened = [replace(sheet, table=[column[:31] for column in sheet.table]) for sheet in made]
    for name in ("Setup", "Summary", "Feed"):
        saving.save_sheets(
            sorted(shortened, key=lambda sheet: sheet.name != f"RS {name}"), folder / "book.xlsx"
        )
        _first_page(folder / "book.xlsx", name.lower())


def tail(folder: Path) -> None:
    """A search on the annuity template's surplus."""
    scenarios = Plan(inputs.gather({})).generate()
    surplus = project(scenarios.rate(1), scenarios.rate(5), Assumptions())["surplus"][:, -1]
    found = Search(scenarios, "low").spend(100, lambda position: float(surplus[position]))
    given = {each.position: [each.value] for each in found.trials}
    sheet = tail_sheet(found, scenarios, ["Surplus"], 0, given, Checks(), ["number"])
    sheet.names[CHECKSUM] = Area(2, 40)
    sheet.put(2, 40, [[scenarios.checksum()]])
    sheet.report, sheet.printed_columns = None, 10
    saving.save_sheets([sheet], folder / "book.xlsx")
    _first_page(folder / "book.xlsx", "tail")


def first_run(folder: Path) -> None:
    """The pension template as it comes, and what run-model makes of it."""
    model = PICTURES.parents[1] / "workbook_templates" / "pension.xlsx"
    results, copy = folder / "results.xlsx", folder / "copy.xlsx"
    main(
        [
            *("run-model", str(model), "--link", "Interest", "--output", "Reserve", "--yes"),
            *("--keep-copy", str(copy), "-o", str(results)),
        ]
    )
    _first_page(results, "results")
    _first_page(Path(shutil.copy(model, folder)), "model")
    _first_page(copy, "linked")


if __name__ == "__main__":
    PICTURES.mkdir(exist_ok=True)
    generators()
    with tempfile.TemporaryDirectory() as temporary:
        sheets(Path(temporary))
        tail(Path(temporary))
        first_run(Path(temporary))
