"""Writes a job as the command that runs it."""

from collections.abc import Sequence
from pathlib import Path

from ratescape.base import cells, shell
from ratescape.jobs.inputs import is_path
from ratescape.model.job import Job


def words_of(job: Job) -> list[str]:
    """Returns the model and the options. Every value must be one that can be typed."""
    recipe, words = job.recipe, [str(job.model)] if job.model else []
    for link in job.links:
        words += ["--link", str(link)]
    for output in job.outputs:
        words += ["--output", str(output)]
    block = job.block
    for flag, values in (("--input", block.inputs), ("--total", block.totals), ("--hold", block.holds)):
        words += [word for value in values for word in (flag, str(value))]
    options = {
        "--each": block.each,
        "--policies": is_path(block.file) and block.file_as_typed,
        "--by": block.by,
        "--cases": job.cases_file,
        "--scenarios": recipe.file,
        "--curve": recipe.curve,
        "--tail": job.tail_runs,
        "--engine": job.engine,
        "--workers": job.workers,
        "--scheduler": job.scheduler,
    }
    words += [word for flag, value in options.items() if value for word in (flag, str(value))]
    for name, entry in recipe.settings.items():
        words += ["--set", f"{name}={entry.raw if is_path(entry.raw) else cells.as_text(entry.raw)}"]
    flags = {
        "--subset": job.is_subset,
        "--full-set": job.is_subset is False,
        "--durations": job.durations,
        "--macros": job.macros,
        "--cross-check": job.cross_check,
        "--no-cross-check": job.cross_check is False,
        "--yes": job.takes_suggestions,
    }
    return words + [flag for flag, is_on in flags.items() if is_on]


def command(words: Sequence[str | Path]) -> str:
    """Returns the whole command, ready to paste."""
    return shell.command("run-model", *words)


def for_a_sheet(words: Sequence[str | Path]) -> str:
    """Returns the command as RS Job shows it."""
    return shell.command("run-model", *words, is_for_a_sheet=True)
