"""Sends scenarios to a Dask cluster. Each of its workers needs Ratescape and the spreadsheet program."""

import secrets
import threading
from collections.abc import Callable, Generator, Sequence
from contextlib import suppress
from typing import Any

from ratescape.base.errors import RatescapeError
from ratescape.model.evaluators import installed
from ratescape.model.evaluators.base import Numbers
from ratescape.model.evaluators.workers import Task, Values, Worker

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


def connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise RatescapeError(
            '--scheduler needs Dask. Install it with: pip install "ratescape[dask]"'
        ) from None
    try:
        return Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError):
        raise RatescapeError(
            f"--scheduler {address}: no Dask scheduler answered there. Check the address, which has the form "
            "tcp://HOST:8786."
        ) from None


def on_cluster(
    client: Any,
    task: Task,
    positions: Sequence[int],
    numbers: Callable[[int], Sequence[Numbers]],
    version: str,
) -> Generator[tuple[int, Values], None, None]:
    """In the order in which they are done. Dask gives a lost worker's chunks to the others."""
    from distributed import KilledWorker, as_completed

    run, size = secrets.token_hex(8), -(-len(positions) // _CHUNKS) or 1
    # A task of its own, and not scattered, so that the scheduler can give it again if a worker is lost.
    shared = client.submit(Task, task.engine, task.document, task.reads, task.macro, key=f"model-{run}")
    chunks = (
        [(each, numbers(each)) for each in positions[at : at + size]] for at in range(0, len(positions), size)
    )
    futures = [client.submit(_chunk, run, shared, chunk, pure=False) for chunk in chunks]
    try:
        for future in as_completed(futures, loop=client.loop):
            theirs, rows = future.result()
            if theirs not in ("", version):
                raise RatescapeError(
                    f"A worker of the cluster has version {theirs} of the program, and the model was tied "
                    f"out on {version}. Install one version everywhere."
                )
            yield from rows
    except KilledWorker:
        raise RatescapeError(
            "The cluster's workers keep dying on this model. Check their memory, and run the same command "
            "again."
        ) from None
    finally:
        with suppress(Exception):  # the cluster may be gone
            client.cancel(futures)
            client.run(_close_idle, run, on_error="ignore")
