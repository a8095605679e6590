"""Long runs in LibreOffice: several at once, interrupted, killed and hung."""

import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import pytest
from numpy.testing import assert_allclose

import ratescape
from ratescape.model.evaluators import cluster as cluster_module
from ratescape.model.evaluators import workers
from ratescape.model.evaluators.journal import Journal
from ratescape.model.evaluators.program import Program
from tests.model.models import written
from tests.model.styles import FLOWS
from tests.model.test_run_model import MODEL, SET, USUAL, by_hand

pytestmark = [pytest.mark.thorough, pytest.mark.usefixtures("libreoffice")]
RUN = f"{USUAL} --yes --engine libreoffice -o out.csv"


def offices(parent=None):
    return [each for each in psutil.Process(parent).children(True) if each.name() == "soffice.bin"]


def is_running(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE and process.is_running()
    except psutil.NoSuchProcess:
        return False


@pytest.fixture
def model(command):
    return written(Path("model.xlsx"), MODEL)


def spoiling(monkeypatch, scenario, how, times):
    """Sends LibreOffice that signal as it is asked for that scenario."""
    run, left = Program.run, [how] * times

    def spoiled(self, sets, *rest, **more):
        if left and [[float(scenario)]] in [rows for _, rows in sets]:
            os.killpg(self._office, left.pop())
        return run(self, sets, *rest, **more)

    monkeypatch.setattr(Program, "run", spoiled)


@pytest.mark.parametrize("how", ["SIGKILL", "SIGSTOP"])
def test_a_dead_or_hung_program_is_restarted_once(command, model, monkeypatch, how):
    monkeypatch.setattr(workers, "PATIENCE", 3.0)
    spoiling(monkeypatch, 9, getattr(signal, how), 1)
    before = offices()
    command(RUN, "--workers 2")
    assert_allclose(pd.read_csv("out.csv").Reserve, by_hand(), rtol=1e-9)
    assert offices() == before and sorted(map(str, Path().iterdir())) == ["model.xlsx", "out.csv"]


def test_a_scenario_that_kills_it_twice_is_reported(command, model, monkeypatch):
    spoiling(monkeypatch, 9, signal.SIGKILL, 2)
    assert "stopped or hung on scenario 9" in command(RUN).err
    found = pd.read_csv("out.csv").Reserve
    assert found.isna().tolist() == [each == 8 for each in range(30)]


def test_after_ctrl_c_the_same_command_goes_on_unless_the_model_has_changed(command, model, monkeypatch):
    add, added = Journal.add, []

    def interrupted(self, position, row):
        added.append(position)
        if len(added) in (11, 22):
            raise KeyboardInterrupt
        add(self, position, row)

    monkeypatch.setattr(Journal, "add", interrupted)
    assert "10 scenarios are done" in command(RUN, status=130).err
    written(model, MODEL | {"Z1": 1})
    assert "10 scenarios are done" in command(RUN, status=130).err
    assert "10 scenarios were taken from an earlier run" in command(RUN).err
    assert added[22:] == list(range(10, 30)) and not Path("out.csv.unfinished").exists()
    assert_allclose(pd.read_csv("out.csv").Reserve, by_hand(), rtol=1e-9)


def test_when_the_command_is_killed_no_program_or_temporary_file_is_left(model, tmp_path):
    (temporary := tmp_path / "temporary").mkdir()
    words = [sys.executable, "-m", "addin", *RUN.split(), "--set", "scenarios=5000", "--workers", "2"]
    with subprocess.Popen(words, env=os.environ | {"TMPDIR": str(temporary)}) as run:
        while not Path("out.csv.unfinished").exists() and run.poll() is None:
            time.sleep(0.1)
        started = psutil.Process(run.pid).children(True)
        run.kill()
    deadline = time.monotonic() + 30
    while any(map(is_running, started)) and time.monotonic() < deadline:
        time.sleep(0.1)
    assert started and not any(map(is_running, started)) and not list(temporary.iterdir())


def test_a_cluster_gives_the_same_results_though_it_loses_a_worker(command, model, monkeypatch):
    from distributed import LocalCluster

    add, lost = Journal.add, []
    with LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster:

        def losing(self, position, row):
            if len(self.rows) == 5:
                lost.append(cluster.workers[0].pid)
                os.kill(lost[0], signal.SIGKILL)
            add(self, position, row)

        monkeypatch.setattr(Journal, "add", losing)
        command(RUN, "--set scenarios=200 --scheduler", cluster.scheduler_address)
    assert lost
    assert_allclose(pd.read_csv("out.csv").Reserve, by_hand(scenarios=200), rtol=1e-9)
    assert (
        "no Dask scheduler answered" in command(RUN, "--scheduler", cluster.scheduler_address, status=2).err
    )


@pytest.mark.parametrize(
    ("lost", "words"), [("scheduler", "stopped answering"), ("worker", "has had no worker")]
)
def test_a_cluster_that_dies_gets_one_sentence_and_the_run_resumes(
    command, model, monkeypatch, tmp_path, lost, words
):
    details = tmp_path / "scheduler.json"
    flags = {
        "scheduler": ["--port", "0", "--no-dashboard"],
        "worker": ["--no-nanny", "--nthreads", "1", "--no-dashboard"],
    }
    started = {
        part: subprocess.Popen(
            [
                sys.executable,
                "-m",
                f"distributed.cli.dask_{part}",
                "--host",
                "127.0.0.1",
                "--scheduler-file",
                details,
                *own,
            ]
        )
        for part, own in flags.items()
    }
    add = Journal.add

    def losing(self, position, row):
        add(self, position, row)
        started[lost].kill()

    try:
        while not details.exists() or not details.read_text().endswith("}"):
            time.sleep(0.1)
        with monkeypatch.context() as patch:
            patch.setattr(Journal, "add", losing)
            patch.setattr(cluster_module, "WAIT_FOR_A_WORKER", 8.0)
            address = json.loads(details.read_text())["address"]
            said = command(RUN, "--set scenarios=1000 --scheduler", address, status=2).err
    finally:
        for process in started.values():
            process.kill()
            process.wait()
    assert words in said and "Traceback" not in said
    assert "were taken from an earlier run" in command(RUN, "--set scenarios=1000").err
    assert_allclose(pd.read_csv("out.csv").Reserve, by_hand(scenarios=1000), rtol=1e-9)


def test_a_run_does_not_resume_on_other_step_rates(command, model, monkeypatch):
    table, add = ratescape.generate(**SET).assign(step_rate=0.03), Journal.add

    def interrupted(self, position, row):
        add(self, position, row)
        raise KeyboardInterrupt

    run = "run-model model.xlsx --link Model!B1 --output Model!H1 --scenarios set.csv --yes -o out.csv"
    run += " --engine libreoffice"
    table.to_csv("set.csv", index=False)
    with monkeypatch.context() as patch:
        patch.setattr(Journal, "add", interrupted)
        command(run, status=130)
    table.assign(step_rate=0.05).to_csv("set.csv", index=False)
    command(run)
    assert_allclose(pd.read_csv("out.csv").iloc[:, 1], FLOWS @ 1.05 ** -np.arange(1, 16), rtol=1e-9)
