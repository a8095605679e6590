"""The installed product works outside the checkout."""

import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pandas as pd
import pytest

ROOT = Path(__file__).resolve().parents[1]


def run(*command, cwd=None):
    done = subprocess.run([str(part) for part in command], cwd=cwd, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture
def source(tmp_path):
    """A git repository of the project's files as they are now."""
    folder = tmp_path / "source"
    shutil.copytree(ROOT, folder, ignore=shutil.ignore_patterns(".git", ".venv", ".*_cache", "__pycache__"))
    run("git", "init", "-q", cwd=folder)
    run("git", "add", ".", cwd=folder)
    run(
        "git",
        "-c",
        "user.name=test",
        "-c",
        "user.email=test@example.com",
        "commit",
        "-qm",
        "Test",
        cwd=folder,
    )
    run("git", "clean", "-qfdx", cwd=folder)
    return folder


@pytest.mark.parametrize("route", ["wheel", "git"])
@pytest.mark.thorough
def test_an_install_runs_the_main_job(tmp_path, source, route):
    wanted = f"git+{source.as_uri()}"
    if route == "wheel":
        run(sys.executable, "-m", "build", "--wheel", "--outdir", tmp_path, source)
        (wanted,) = tmp_path.glob("*.whl")
    venv.create(tmp_path / "env")
    paths = sysconfig.get_paths("venv", vars={"base": tmp_path / "env", "platbase": tmp_path / "env"})
    scripts = Path(paths["scripts"])
    run(sys.executable, "-m", "pip", "--python", tmp_path / "env", "install", "--quiet", "--no-deps", wanted)
    # The dependencies are borrowed from this Python, whose own .pth files, and so the checkout, are not.
    Path(paths["purelib"], "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    shutil.rmtree(source, ignore_errors=True)
    for arguments in (
        "run -o out.xlsx",
        "run --set generator=fitted -o out.csv",
        "build-addin -o out.xlam",
        "new model.xlsx --template annuity",
    ):
        run(scripts / "ratescape", *arguments.split(), cwd=tmp_path)
    assert str(tmp_path) in run(scripts / "python", "-I", "-c", "import ratescape; print(ratescape.__file__)")
    assert pd.read_excel(tmp_path / "out.xlsx", "RS Subset", engine="calamine").scenario.nunique() == 50
