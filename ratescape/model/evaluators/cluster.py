"""Sends scenarios to a Dask cluster. Each of its workers needs Ratescape and the spreadsheet program."""

import asyncio
import logging
import pickle
import secrets
import threading
import time
import warnings
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from typing import Any

from ratescape import __version__
from ratescape.base import shell
from ratescape.base.errors import RatescapeError
from ratescape.model.book.values import Declined
from ratescape.model.evaluators import installed
from ratescape.model.evaluators.base import Numbers
from ratescape.model.evaluators.workers import Task, Values, Worker

WAIT_FOR_A_WORKER = 30.0
"""Seconds. A worker that is restarted is back well within this."""
_IDLE_SECONDS = 120.0
_CHUNKS = 200

_idle: dict[str, list[tuple[Worker, threading.Timer]]] = {}
"""In a Dask worker: programs that are open between two chunks, by their run."""
_lock = threading.Lock()


def _close_idle(run: str) -> None:
    with _lock:
        own = _idle.pop(run, [])
    for worker, timer in own:
        timer.cancel()
        worker.close()


def _chunk(
    run: str, task: Task, work: Sequence[tuple[int, Sequence[Numbers]]]
) -> tuple[str, list[tuple[int, Values]]]:
    """With the program's version."""
    with _lock:
        worker, timer = _idle[run].pop() if _idle.get(run) else (None, None)
    if worker and timer:
        timer.cancel()
    elif program := installed.find(task.engine):
        worker = Worker(task, program)
    else:
        raise RatescapeError(f"On a worker of the cluster: {installed.CURES[task.engine]}")
    try:
        rows = [(position, worker.run(position, numbers)) for position, numbers in work]
    finally:
        timer = threading.Timer(_IDLE_SECONDS, _close_idle, [run])  # should the client be killed
        timer.daemon = True
        timer.start()
        with _lock:
            _idle.setdefault(run, []).append((worker, timer))
    return worker.version, rows


@contextmanager
def connect(address: str) -> Iterator[Any]:
    """Gives Dask's client."""
    try:
        from distributed import Client
    except ImportError:
        cure = shell.to_install("dask[distributed]")
        if shell.is_the_zip():
            cure = "The zip for Windows does not have it. Use --workers, which uses this computer's cores."
        raise RatescapeError(f"--scheduler needs Dask. {cure}") from None
    for library in ("distributed", "asyncio"):  # they would print tracebacks when the cluster fails
        logging.getLogger(library).setLevel(logging.CRITICAL)
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError):
        raise RatescapeError(
            f"--scheduler {address}: no Dask scheduler answered there. Check the address, which has the form "
            "tcp://HOST:8786."
        ) from None
    try:
        yield client
    finally:
        with suppress(Exception):  # the cluster may be gone
            client.close(timeout=5)


def _results(client: Any, futures: Sequence[Any]) -> Iterator[Any]:
    """Yields each result as it comes. Dask's `as_completed` would wait for ever with no worker left."""
    waiting, asked_at, had_workers_at = list(futures), time.monotonic(), time.monotonic()
    while waiting:
        if done := next((future for future in waiting if future.done()), None):
            try:
                result = done.result(timeout=10)
            except TimeoutError:  # it was lost with its worker, and will be worked out again
                pass
            else:
                waiting.remove(done)
                yield result
                had_workers_at = time.monotonic()
                continue
        time.sleep(0.05)
        if time.monotonic() - asked_at > 1:
            asked_at = time.monotonic()
            if client.nthreads():
                had_workers_at = asked_at
            elif asked_at - had_workers_at > WAIT_FOR_A_WORKER:
                raise RatescapeError(
                    f"The Dask cluster has had no worker for {WAIT_FOR_A_WORKER:g} seconds: start one, and "
                    "run the same command again to go on from here."
                )


@contextmanager
def _explained(client: Any, futures: list[Any]) -> Iterator[None]:
    """Turns a failure of the cluster into a sentence, and in the end cancels whatever is left of
    `futures`."""
    from distributed import KilledWorker

    try:
        yield
    except KilledWorker:
        raise RatescapeError(
            "The cluster's workers keep stopping on this model. Check their memory, and run the same command "
            "again."
        ) from None
    except (Exception, asyncio.CancelledError) as error:
        is_cut_off = isinstance(error, OSError | CancelledError | asyncio.CancelledError)
        if isinstance(error, RatescapeError) or (client.status == "running" and not is_cut_off):
            raise
        raise RatescapeError(
            "The Dask scheduler stopped answering: start it again, and run the same command to go on "
            "from here."
        ) from None
    finally:
        if client.status == "running":
            with suppress(Exception):  # the cluster may go at any moment
                client.cancel(futures)


def on_cluster(
    client: Any,
    task: Task,
    positions: Sequence[int],
    numbers: Callable[[int], Sequence[Numbers]],
    version: str,
) -> Generator[tuple[int, Values], None, None]:
    """In the order in which they are done. Dask gives a lost worker's chunks to the others."""
    run, size = secrets.token_hex(8), -(-len(positions) // _CHUNKS) or 1
    chunks = (
        [(each, numbers(each)) for each in positions[at : at + size]] for at in range(0, len(positions), size)
    )
    futures: list[Any] = []
    try:
        with _explained(client, futures):
            # A task of its own, and not scattered, so that the scheduler can give it again if a worker is
            # lost.
            shared = client.submit(
                Task, task.engine, task.document, task.reads, task.macro, key=f"model-{run}"
            )
            futures += [client.submit(_chunk, run, shared, chunk, pure=False) for chunk in chunks]
            for theirs, rows in _results(client, futures):
                if theirs not in ("", version):
                    raise RatescapeError(
                        f"A worker of the cluster has version {theirs} of the program, and the model was "
                        f"tied out on {version}. Install one version everywhere."
                    )
                yield from rows
    finally:
        if client.status == "running":
            with suppress(Exception):  # the cluster may go at any moment
                client.run(_close_idle, run, on_error="ignore")


def _piece(version: str, work: Callable[[Any, Any], Any], shared: bytes, part: bytes) -> Any:
    """A reason comes back as plain text, since not every kind of error can be pickled."""
    if version != __version__:
        raise RatescapeError(
            f"A worker of the cluster has version {__version__} of Ratescape, and this computer has "
            f"{version}. Install one version everywhere."
        )
    try:
        return work(pickle.loads(shared), pickle.loads(part))
    except Declined as reason:
        raise Declined(str(reason)) from None


def in_order(
    client: Any, work: Callable[[Any, Any], Any], shared: Any, parts: Sequence[Any]
) -> Iterator[Any]:
    """Yields what `work` gives for `shared` and each part in turn. The cluster works on many at once."""
    futures: list[Any] = []
    with _explained(client, futures), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        held = client.submit(bytes, pickle.dumps(shared), key=f"model-{secrets.token_hex(8)}")
        futures += [
            client.submit(_piece, __version__, work, held, pickle.dumps(part), pure=False) for part in parts
        ]
        while futures:
            yield from _results(client, futures[:1])
            del futures[0]
