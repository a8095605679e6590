"""The command line. Each command imports its own job, so that --help loads no numerical library."""

import io
import signal
import sys
from pathlib import Path
from typing import Any, NoReturn

import click

from addin.cli import options
from addin.cli.help_pages import WithHeadings
from addin.cli.options import CURVE_FILE, PATH, SCENARIO_FILE
from addin.cli.run_model import run_model
from addin.cli.terminal import progress_bar, show, tell
from addin.crash import describe_crash
from ratescape import RatescapeError, __version__
from ratescape.base import shell
from workbook_templates import TEMPLATES, sheets_of


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(__version__, prog_name="ratescape")
def cli() -> None:
    """Interest rate scenarios for spreadsheet actuaries. No command but the add-in's needs Excel."""


cli.add_command(run_model)


@cli.command(
    cls=WithHeadings,
    headings={
        "The scenarios": ("--curve", "--history", "--set", "--output"),
        "Reading a file of curves": options.as_flags(CURVE_FILE),
    },
)
@click.argument("book", type=PATH, required=False)
@click.option("--curve", type=PATH, help="A file of yield curves. Default: BOOK's curve, or an example.")
@click.option("--history", type=PATH, help="A history of curves to fit the generator to first.")
@options.settings(*CURVE_FILE)
@options.output("A whole workbook (.xlsx), or the scenario table (.csv, .parquet).")
def run(book: Path | None, curve: Path | None, history: Path | None, out: Path, **flags: Any) -> None:
    """Generate scenarios and choose a subset.

    BOOK is a Ratescape workbook to take the curve and settings from. It is only read.
    """
    from ratescape.jobs import inputs, saving
    from ratescape.jobs.scenarios import Plan

    given = options.given(flags)
    saving.check_output(out, inputs.paths_in(given, book, curve, history))
    opened = None if book is None else inputs.require_book(book)
    plan = Plan(inputs.gather(given, opened, curve, history))
    with progress_bar() as progress:
        what, notes = saving.run_to_file(plan, out, opened, progress)
    start = plan.inputs.curve
    tell(notes, start.reading)
    click.echo(
        f"Wrote {out}: {what}, by {plan.model.name} from the {start.basis} curve of "
        f"{start.date or start.source}."
    )


@cli.command()
@click.argument("file", type=PATH)
@options.settings(*CURVE_FILE)
@click.option("--json", "as_json", is_flag=True, help="Print JSON, with rates as decimals.")
def curve(file: Path, as_json: bool, **flags: Any) -> None:
    """Show a curve's par, spot and forward rates and its shape."""
    import json

    from ratescape.jobs import curves, inputs

    settings = inputs.settings_from(options.given(flags))
    read = inputs.read_curve(file, settings)
    found = curves.facts(read, settings)
    tell([*found.pop("notes"), *options.unused(settings.entries, "a curve")], found.pop("read"))
    click.echo(json.dumps(found) if as_json else curves.exhibit(found, read.basis))


@cli.command()
@click.argument("scenarios", type=PATH)
@click.option(
    "--layout",
    type=click.Choice(["table", "source"]),
    default="table",
    help="source: the chosen scenarios' rows exactly as SCENARIOS has them, in a .csv file.",
)
@options.settings("size", "method", "to", *SCENARIO_FILE)
@options.output("A whole workbook (.xlsx), or the subset's table (.csv, .parquet).")
def select(scenarios: Path, layout: str, out: Path, **flags: Any) -> None:
    """Choose a representative subset of any generator's scenarios."""
    from ratescape.files.scenarios import source
    from ratescape.jobs import inputs, saving, stored
    from ratescape.jobs.scenarios import required

    given = options.given(flags)
    saving.check_output(out, inputs.paths_in(given, scenarios))
    notes = []
    if layout == "source":
        saving.check_source_layout(scenarios, out, inputs.settings_from(given))
    with progress_bar() as progress:
        chosen = stored.select_from(scenarios, given, progress)
        subset = required(chosen.subset, chosen.settings)
        if layout == "source":
            notes = source.write(subset, scenarios, out, chosen.settings, progress)
        elif saving.is_workbook(out):
            chosen = saving.save_run(chosen, out, progress=progress)
        else:
            notes = saving.save_table([subset], out)
    verdict = chosen.verdict()
    tell([*chosen.notes, *notes], chosen.scenarios.origin.reading)
    click.echo(f"Wrote {out}, from {chosen.describe()}. {verdict}")


@cli.command("import")
@click.argument("scenarios", type=PATH)
@options.settings("to", *SCENARIO_FILE)
@options.output("A whole workbook (.xlsx), or our scenario table (.csv, .parquet).")
def import_(scenarios: Path, out: Path, **flags: Any) -> None:
    """Read another generator's table, or the Academy's folder."""
    from ratescape.jobs import inputs, saving, stored

    given = options.given(flags)
    saving.check_output(out, inputs.paths_in(given, scenarios))
    with progress_bar() as progress:
        if saving.is_workbook(out):
            made = saving.save_run(stored.select_from(scenarios, given, progress), out, progress=progress)
            read, notes = made.scenarios, [*made.notes, *made.feed_notes(), *filter(None, [made.warning()])]
        else:
            read = stored.read(scenarios, given, progress=progress)
            notes = [*saving.export(read, out, as_academy=False), *options.unused(given)]
    tell(notes, read.origin.reading)
    click.echo(f"Wrote {out}: {len(read):,} scenarios of {read.basis} rates.")


@cli.command()
@click.argument("scenarios", type=PATH)
@click.option(
    "--layout",
    type=click.Choice(["table", "academy"]),
    default="table",
    help="academy: a folder with a file of par yields for each maturity.",
)
@click.option("--subset", is_flag=True, help="Write a workbook's subset, not its full set.")
@options.settings("to", *SCENARIO_FILE)
@options.output("The table (.csv, .xlsx, .parquet), or the folder.")
def export(scenarios: Path, layout: str, subset: bool, out: Path, **flags: Any) -> None:
    """Write scenarios for another program."""
    from ratescape.jobs import inputs, saving, stored

    given = options.given(flags)
    with progress_bar() as progress:
        read = stored.read(scenarios, given, subset, progress)
    notes = saving.export(read, out, layout == "academy", inputs.paths_in(given, scenarios))
    tell([*notes, *options.unused(given)], read.origin.reading)
    click.echo(
        f"Wrote {out}: {len(read):,} scenarios of {'par' if layout == 'academy' else read.basis} rates."
    )


@cli.command()
@click.argument("scenarios", type=PATH)
@click.option("--subset", type=PATH, help="A file that holds a subset to compare. Default: a workbook's own.")
@options.settings(*SCENARIO_FILE)
@options.output("A workbook (.xlsx) for the report. Default: print it.", required=False)
def report(scenarios: Path, subset: Path | None, out: Path | None, **flags: Any) -> None:
    """Report on a set of scenarios and its subset."""
    from ratescape.jobs import inputs, saving, stored

    given = options.given(flags)
    if out:
        saving.check_output(out, inputs.paths_in(given, scenarios, subset), [".xlsx"])
    with progress_bar() as progress:
        found = stored.report_on(scenarios, subset, given, progress)
    if out:
        saving.save_sheets([found.summary_sheet()], out)
    lines = (
        [f"Wrote {out}. {found.verdict()}"]
        if out
        else [f"{found.describe()}; {found.scenarios.basis} rates.", *found.exhibits()]
    )
    tell(found.notes, found.scenarios.origin.reading)
    show(lines)


@cli.command()
@click.argument("book", type=PATH)
@click.option("--template", type=click.Choice(TEMPLATES), default=TEMPLATES[0], show_default=True)
def new(book: Path, template: str) -> None:
    """Write a workbook to start from."""
    from ratescape.jobs import saving

    saving.save_new(sheets_of(template), book)
    click.echo(f"Wrote {book}.")


@cli.command()
@click.argument("history", type=PATH)
@options.settings(*CURVE_FILE)
@options.output(
    "A workbook (.xlsx) that holds the parameters, ready for Generate or 'run'. Default: print them.",
    required=False,
)
def calibrate(history: Path, out: Path | None, **flags: Any) -> None:
    """Fit the generators to a history of curves."""
    from ratescape.history.fitting import preferring_fitted
    from ratescape.jobs import history as jobs
    from ratescape.jobs import inputs, saving

    given = options.given(flags)
    if out:
        saving.check_output(out, inputs.paths_in(given, history), [".xlsx"])
    settings = preferring_fitted(inputs.settings_from(given))
    quotes = inputs.quotes_in(history, settings, "The history")
    curves = quotes.history(settings)
    with progress_bar() as progress:
        result = jobs.calibrate(curves, settings, progress)
    if out:
        saving.save_sheets(result.workbook(quotes.curve(settings), settings), out)
    tell([*result.notes, *options.unused(given, "a calibration")], curves.reading)
    show(
        [f"Wrote {out}, fitted to {result.calibration.source}."]
        if out
        else [*result.parameter_exhibits(), *result.findings]
    )


@cli.command()
@click.argument("history", type=PATH)
@options.settings("generator", *CURVE_FILE)
@options.output(
    "A workbook (.xlsx) with the charts, or every case (.csv). The scores are printed anyway.", required=False
)
def backtest(history: Path, out: Path | None, **flags: Any) -> None:
    """Score a generator against a history, from each past December."""
    from ratescape.history.fitting import preferring_fitted
    from ratescape.jobs import history as jobs
    from ratescape.jobs import inputs, saving

    given = options.given(flags)
    if out:
        saving.check_output(out, inputs.paths_in(given, history), [".xlsx", ".csv"])
    settings = preferring_fitted(inputs.settings_from(given))
    curves = inputs.read_history(history, settings)
    with progress_bar() as progress:
        result = jobs.backtest(curves, settings, progress)
    if out:
        jobs.save_backtest(result, out)
    tell([*result.notes, *options.unused(given, "this backtest")], curves.reading)
    show([exhibit for exhibit in result.exhibits() if not exhibit.plot])


@cli.command("settings")
def list_settings() -> None:
    """List every setting, with its default."""
    from ratescape import catalogue
    from ratescape.generators import GENERATORS

    formatter = click.HelpFormatter(max_width=110)
    for title, section in catalogue.SECTIONS.items():
        with formatter.section(title):
            formatter.write_dl(
                [
                    (
                        each.name,
                        f"{catalogue.described(each)} Takes {each.kind.expects}. Default: "
                        f"{catalogue.default_text(each)}.",
                    )
                    for each in section
                ]
            )
    with formatter.section("The values of generator"):
        formatter.write_dl([(name, generator.summary) for name, generator in GENERATORS.items()])
    click.echo(formatter.getvalue(), nl=False)


@cli.command("build-addin")
@options.output("The add-in (.xlam).")
def build_addin(out: Path) -> None:
    """Build the add-in for this Python, without installing it."""
    from addin.package import build
    from ratescape.jobs import saving

    saving.check_output(out, suffixes=[".xlam"])
    build.build(out)
    click.echo(f"Wrote {out}.")


@cli.command()
def install() -> None:
    """Build the add-in and put it where Excel loads it."""
    from addin.package.install import Machine, install, next_step

    machine = Machine()
    click.echo(f"Installed {install(machine)}. {next_step(machine)}")


@cli.command()
def uninstall() -> None:
    """Remove the add-in from Excel."""
    from addin.package.install import Machine, uninstall

    removed = uninstall(Machine())
    click.echo(f"Removed {removed}." if removed else "The add-in is not installed.")


@cli.command()
def doctor() -> None:
    """Find why the add-in does not work, and print each cure."""
    from addin.package.doctor import doctor
    from addin.package.install import Machine
    from ratescape.model.evaluators import installed

    findings = list(doctor(Machine()))
    for finding in findings:
        click.echo(
            f"yes  {finding.subject}" if finding.ok else f"NO   {finding.subject}\n     {finding.cure}"
        )
    programs = [each.title for engine in installed.CURES if (each := installed.find(engine))]
    click.echo(f"For run-model, this computer has: {', '.join(['the built-in engine', *programs])}.")
    if not all(finding.ok for finding in findings):
        sys.exit(1)


@cli.command()
@options.output("The report. Default: ratescape-selftest.txt.", required=False)
def selftest(out: Path | None) -> None:
    """Try every button and cell function in your own Excel, and write a report."""
    from addin.package.install import Machine
    from addin.selftest import runner
    from ratescape.files import safe

    out = out or Path("ratescape-selftest.txt")
    safe.check_writable(out)
    results = []
    for result in runner.run(Machine()):
        click.echo(result)
        results.append(result)
    with safe.replacing(out) as temporary:
        temporary.write_text(runner.report(results), encoding="utf-8")
    click.echo(f"{runner.verdict(results)} The report is {out.resolve()}")
    if not all(result.passed for result in results):
        sys.exit(1)


def _fail(message: str, status: int) -> NoReturn:
    click.echo(message, err=True)
    sys.exit(status)


def main(arguments: list[str] | None = None) -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # a Windows console may lack a file name's letters
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that temporary files are removed
    try:
        cli.main(arguments, shell.program(), standalone_mode=False)
    except click.exceptions.NoArgsIsHelpError as error:
        click.echo(error.format_message())
    except click.UsageError as error:
        _fail(
            f"Error: {error.format_message()} See "
            f"'{error.ctx.command_path if error.ctx else shell.program()} --help'.",
            2,
        )
    except RatescapeError as error:
        _fail(f"Error: {error}", 2)
    except (click.Abort, KeyboardInterrupt):
        _fail("Stopped. No file was changed by the unfinished work.", 130)
    except Exception as error:
        _fail(describe_crash(error), 1)
    finally:
        signal.signal(signal.SIGTERM, before)
