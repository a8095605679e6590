"""The run-model command."""

import sys
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from addin.cli import options
from addin.cli.help_pages import WithHeadings
from addin.cli.options import CURVE_FILE, PATH, SCENARIO_FILE
from addin.cli.terminal import progress_bar, show, tell
from ratescape import RatescapeError


def _asker(answers: tuple[str, ...], yes: bool) -> Any:
    from ratescape.model.link.answering import Answering

    class AtTerminal(Answering):
        def ask(self, question: str, suggested: str) -> str:
            click.echo(f"\n{question}", err=True)
            return str(click.prompt("Your answer", suggested or None, err=True)).strip()

    return (AtTerminal if sys.stdin and sys.stdin.isatty() and not yes else Answering)(answers, yes)


_HEADINGS = {
    "The model and its results": ("--link", "--output", "--yes", "--answer", "-o", "--keep-copy", "--open"),
    "The scenarios": ("--curve", "--scenarios", "--set", "--subset", "--tail"),
    "A block of policies": ("--each", "--policies", "--input", "--total", "--by", "--hold"),
    "Next quarter, and sensitivities": ("--like", "--since", "--cases", "--durations"),
    "What calculates": ("--engine", "--workers", "--scheduler", "--cross-check", "--macros"),
    "Reading a file of curves or scenarios": options.as_flags((*CURVE_FILE, *SCENARIO_FILE)),
}


@click.command("run-model", cls=WithHeadings, headings=_HEADINGS)
@click.argument("model", type=PATH, required=False)
@click.option(
    "--like",
    type=PATH,
    metavar="RESULTS",
    help="Run the job on that workbook's RS Job again. Other options override it.",
)
@click.option(
    "--scenarios", type=PATH, help="A file of scenarios. Default: generate them, or use the model's own."
)
@click.option("--curve", type=PATH, help="A file of yield curves to generate the scenarios from.")
@click.option(
    "--link",
    "links",
    multiple=True,
    metavar="CELLS",
    help="The model's rate, rates or factors: Sheet!B4, or a defined name. It may end in "
    "'with KEY=VALUE, ...' to say what they mean. Repeat for several.",
)
@click.option(
    "--output",
    "outputs",
    multiple=True,
    metavar="[NAME=]CELLS",
    help=(
        "A result to collect. It may end in 'with bad=low' or 'with bad=high', and a row or column against "
        "times in 'with level=NUMBER'. Repeat for several."
    ),
)
@click.option(
    "--each",
    metavar="CELL=FIRST..LAST",
    help="Sum over the policies that this cell picks from the model's own table.",
)
@click.option(
    "--policies",
    metavar="FILE",
    help="Sum over the policies in this CSV, Parquet file or workbook. It may end in 'with sheet=NAME'.",
)
@click.option(
    "--input",
    "inputs",
    multiple=True,
    metavar="CELL=COLUMN",
    help="The cell that takes a column. Repeat for several. Default: match them by their labels.",
)
@click.option(
    "--total",
    "totals",
    multiple=True,
    metavar="CELLS[=CELLS]",
    help="Sum these cells over the policies, and calculate the formulas after them from the "
    "sums. FROM=TO puts the sums in other cells. Repeat for several.",
)
@click.option("--by", metavar="CELL", help="Also give each group of policies, by this cell's value.")
@click.option(
    "--hold",
    "holds",
    multiple=True,
    metavar="CELLS",
    help="Keep these cells, such as a premium, at what the model's own rates give. Repeat for several.",
)
@click.option(
    "--cases",
    type=PATH,
    metavar="FILE",
    help="Also run these sensitivities. The columns are case, input, how and value.",
)
@click.option(
    "--durations", is_flag=True, help="Also give effective duration, convexity and key-rate durations."
)
@click.option(
    "--since", type=PATH, metavar="RESULTS", help="As --like, and also explain the change from those results."
)
@click.option("--yes", is_flag=True, help="Take Link's suggestion for each question that has no --answer.")
@click.option("--answer", "answers", multiple=True, metavar="TEXT", help="Answer Link's next question.")
@click.option(
    "--subset/--full-set",
    "is_subset",
    default=None,
    help="Run the representative subset, or the full set. Default: the full set.",
)
@click.option(
    "--tail", type=click.IntRange(1, 10**6), metavar="RUNS", help="Find the tail, in at most this many runs."
)
@click.option(
    "--engine",
    type=click.Choice(["auto", "builtin", "excel", "libreoffice"]),
    help="What calculates. Default: the built-in engine if it can, and otherwise a spreadsheet program.",
)
@click.option(
    "--workers",
    type=click.IntRange(1, 64),
    metavar="N",
    help="Run this many copies of the spreadsheet program, or share a block among this many cores.",
)
@click.option("--scheduler", default="", metavar="ADDRESS", help="Send the work to this Dask scheduler.")
@click.option(
    "--cross-check/--no-cross-check",
    default=None,
    help="Wait for a spreadsheet program to check the engine, or start none. Default: one short try.",
)
@click.option("--macros", is_flag=True, help="Let the model's macros run.")
@click.option("--keep-copy", type=PATH, metavar="FILE", help="Save the linked copy of the model.")
@click.option(
    "--open",
    "open_scenario",
    type=int,
    metavar="SCENARIO",
    help="Keep the copy on this scenario alone, with its values stored, for a reviewer.",
)
@options.settings(*dict.fromkeys((*CURVE_FILE, *SCENARIO_FILE)))
@click.option(
    "-o", "out", type=PATH, required=True, help="The results: a workbook (.xlsx), or a table (.csv)."
)
def run_model(
    model: Path | None,
    like: Path | None,
    scenarios: Path | None,
    curve: Path | None,
    links: tuple[str, ...],
    outputs: tuple[str, ...],
    each: str | None,
    policies: str | None,
    inputs: tuple[str, ...],
    totals: tuple[str, ...],
    by: str | None,
    holds: tuple[str, ...],
    cases: Path | None,
    durations: bool,
    since: Path | None,
    yes: bool,
    answers: tuple[str, ...],
    is_subset: bool | None,
    tail: int | None,
    engine: str | None,
    workers: int | None,
    scheduler: str,
    cross_check: bool | None,
    macros: bool,
    keep_copy: Path | None,
    open_scenario: int | None,
    out: Path,
    **flags: Any,
) -> None:
    """Run your model on the scenarios, and report its CTEs.

    MODEL is a workbook. It is only read: a temporary copy is linked and calculated. With --like
    it can be left out.
    """
    from ratescape.model import case_table, command_line, from_file, reporting
    from ratescape.model.block.request import BlockRequest
    from ratescape.model.job import Job, LinkRequest, OutputRequest, Recipe
    from ratescape.model.linker import OpenQuestions

    job = Job(
        model,
        list(map(LinkRequest.parse, links)),
        list(map(OutputRequest.parse, outputs)),
        Recipe(scenarios, curve, options.given(flags)),
        is_subset,
        tail or 0,
        engine or "",
        workers or 0,
        scheduler,
        macros,
        yes,
        cross_check=cross_check,
        block=BlockRequest.parse(each, policies, inputs, totals, by, holds),
        cases=case_table.read(cases) if cases else (),
        durations=durations,
        cases_file=cases,
    )
    try:
        with progress_bar() as progress:
            result, differences = from_file.run_file(
                job, _asker(answers, yes), like, out, keep_copy, progress, since, open_scenario
            )
    except OpenQuestions as unanswered:
        words = command_line.words_of(replace(job, links=unanswered.links, takes_suggestions=True))
        words += [word for answer in unanswered.answers for word in ("--answer", answer)]
        files = {
            "--like": like,
            "--since": since,
            "--keep-copy": keep_copy,
            "--open": open_scenario,
            "-o": out,
        }
        words += [word for flag, path in files.items() if path for word in (flag, str(path))]
        raise RatescapeError(
            f"{unanswered.questions}\n\n{unanswered.advice}, and run this "
            f"command:\n{command_line.command(words)}"
        ) from None
    except from_file.Interrupted as interrupted:
        if interrupted.has_checkpoint:
            tell(["Some of the policies are done. The same command will go on from there."])
        if interrupted.done:
            tell([f"{interrupted.done:,} scenarios are done. The same command will go on from there."])
        raise
    if result.job.takes_suggestions and result.answers:
        click.echo("\n".join(result.answers), err=True)
    tell(result.notes)
    wrote = f"Wrote {out}: {reporting.count_of_runs(result)}, calculated by {result.program}."
    listed = ["\n".join(["Since last time", *differences])] if differences else []
    show([*listed, *reporting.statistics(result), wrote])
