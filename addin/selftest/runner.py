"""Takes each check within a time limit, goes on after a failure, and words the report."""

import datetime as dt
import platform
import re
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

from addin.excel.steps import Steps
from addin.package.machine import ALLOW_TERMINAL, Machine, is_there
from addin.selftest import checks, hosts
from addin.selftest.bench import Bench
from ratescape import __version__
from ratescape.base import shell
from ratescape.base.errors import RatescapeError

STEP_SECONDS = 180.0
_MOST_SILENCES = 2  # in a row, after which Excel is taken to be stuck


class Result(NamedTuple):
    step: str
    passed: bool
    seconds: float
    remark: str

    def __str__(self) -> str:
        mark = "pass" if self.passed else "FAIL"
        return f"{mark}  {self.seconds:6.1f} s  {self.step:<28} {self.remark}".rstrip()


def _within_limit(work: Callable[[], str | None]) -> str:
    """A call to Excel cannot be interrupted, so it is made on a thread that can be left behind."""
    outcome: list[str | Exception] = []

    def attempt() -> None:
        try:
            outcome.append(work() or "")
        except Exception as error:
            outcome.append(error)

    thread = threading.Thread(target=attempt, daemon=True)
    thread.start()
    thread.join(STEP_SECONDS)
    if not outcome:
        raise TimeoutError(f"Excel did not answer in {STEP_SECONDS:g} seconds.")
    if isinstance(outcome[0], Exception):
        raise outcome[0]
    return outcome[0]


def _host(machine: Machine) -> hosts.Host:
    if not is_there(machine.addin):
        raise RatescapeError(f"The add-in is not installed, so first run: {shell.command('install')}")
    if machine.platform == "darwin" and machine.excel_is_running():
        raise RatescapeError("Quit Excel first, so that the self-test cannot touch your workbooks.")
    if machine.is_closed_to_terminal:
        raise RatescapeError(f"The self-test works through Excel's own folder. {ALLOW_TERMINAL}")
    try:
        return (hosts.MacHost if machine.platform == "darwin" else hosts.WindowsHost)(machine.addin)
    except ImportError:
        raise RatescapeError(
            f"Python cannot reach Excel. For the cure, run: {shell.command('doctor')}"
        ) from None


def _anonymous(remark: str, machine: Machine) -> str:
    """Without the folders and the name of the user."""
    remark = remark.replace(str(machine.home), "~")
    return re.sub(r"(?i)([\\/]Users[\\/])[^\\/]+", r"\1...", remark)


def run(machine: Machine) -> Iterator[Result]:
    if machine.platform not in ("win32", "darwin"):
        raise RatescapeError("The self-test needs desktop Excel, which runs on Windows and macOS only.")
    host = _host(machine)
    books: list[str] = []

    def take(check: checks.Check, folder: str) -> str | None:
        steps = Steps(host.connect(), machine.addin.name)
        return check(Bench(steps, Path(folder), time.monotonic() + STEP_SECONDS * 0.9, books))

    def close(bench: Bench) -> None:
        for book in books:
            bench.steps.attempt(book, [["test", "close"]])
        bench.steps.attempt("", [["test", "end"]])
        host.quit()

    try:
        _within_limit(host.start)
    except RatescapeError:
        raise
    except Exception as error:
        host.kill()
        raise RatescapeError(f"Excel did not start with the add-in ({error}).") from None
    silences = 0
    with tempfile.TemporaryDirectory(prefix="ratescape-", ignore_cleanup_errors=True) as folder:
        try:
            for name, check in checks.all_checks().items():
                if silences == _MOST_SILENCES:
                    yield Result(name, False, 0.0, "Not tried, since Excel has stopped answering.")
                    continue
                started = time.monotonic()
                try:
                    passed, remark, silences = True, _within_limit(partial(take, check, folder)), 0
                except Exception as error:
                    passed, remark = False, str(error) or type(error).__name__
                    silences = silences + 1 if isinstance(error, TimeoutError) else 0
                yield Result(name, passed, time.monotonic() - started, _anonymous(remark, machine))
        finally:
            try:
                _within_limit(partial(take, close, folder))
            except Exception:
                with suppress(Exception):
                    host.kill()


def verdict(results: list[Result]) -> str:
    failed = sum(not result.passed for result in results)
    return f"{failed} of {len(results)} steps FAILED." if failed else f"All {len(results)} steps passed."


def report(results: list[Result]) -> str:
    packages = ", ".join(f"{name} {version(name)}" for name in ("xlwings", "numpy", "scipy"))
    lines = [
        f"Ratescape {__version__} self-test, {dt.datetime.now().astimezone():%Y-%m-%d %H:%M %z}",
        f"{platform.platform()}; Python {platform.python_version()}; {packages}",
        verdict(results),
        "",
        *map(str, results),
    ]
    return "\n".join(lines) + "\n"
