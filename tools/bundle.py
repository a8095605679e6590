"""Builds the zip for Windows from conda-forge's Python and the wheels. It needs micromamba, on any system."""

import csv
import hashlib
import json
import re
import shutil
import subprocess
import sys
import tempfile
import tomllib
import zipfile
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

from ratescape import __version__
from tools import licences

ROOT = Path(__file__).resolve().parents[1]
NAME = f"Ratescape-{__version__}"
PYTHON = "3.11"
MOST_BYTES = 170_000_000
# Extract All repeats the zip's name as a folder, and Python adds a cache folder beside each module.
_AROUND = rf"C:\Users\{'u' * 30}\Downloads\{NAME}-windows\{NAME}\__pycache__\.cpython-311c"
_OURS = ("ratescape", "addin", "udfs", "workbook_templates", "docs", "README.md", "LICENSE")
# pip reads a package's markers for the system that it runs on, so those for Windows alone are named.
_WINDOWS_ONLY = ("pywin32", "colorama", "tzdata")
_UNWANTED_PACKAGES = ("pip", "setuptools", "wheel", "packaging", "tk")
# Windows 10 and later have their own universal runtime, and nothing that we run uses OpenMP.
_UNWANTED_RUNTIMES = ("ucrt", "vcomp14", "vc")
VISUAL_CPP = ("msvcp140.dll", "vcruntime140.dll", "vcruntime140_1.dll")
"""Those files of Microsoft's runtime that Python and the wheels load."""
_UNWANTED = re.compile(
    r"(^|/)(tests?|__pycache__|include|idlelib|tkinter|turtledemo|ensurepip|pythonwin|[Dd]emos)/"
    r"|\.(pdb|lib|a|h|pxd|pyx|pyi|chm)$|_tkinter"
    # These are under other terms than their packages, or need a library that the zip lacks.
    r"|^(adodbapi|isapi)/|/licenses/(adodbapi|isapi)/|^numba/cuda/.*\.hpp$|/(omp|tbb)pool\.|LICENSE_PRO"
)
# All else of xlwings is left out: above all its pro folder and the library for it, which are not under BSD
# terms.
_USED_OF_XLWINGS = re.compile(
    r"xlwings/(conversion/\w+|__init__|_names|_types|_win32patch|_xlwindows|base_classes|com_server|constants"
    r"|expansion|main|udfs|utils)\.py|xlwings/quickstart_addin_ribbon\.xlam"
)
Package = tuple[str, str, str, str]
"""Its name, version and source, and the SHA-256 of what was downloaded."""


def _put(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content)


def _ship(folder: Path, place: str, content: bytes, stated: str) -> None:
    """Puts a package's file in Python's folder, if the package's stated licence covers it."""
    if terms := licences.uncovered(place, content, stated):
        sys.exit(f"{place} is under {terms}, and its package states {stated}. Leave it out of the zip.")
    _put(folder / "python" / place, content)


def is_wanted(member: str) -> bool:
    """Whether a wheel's file goes into the zip."""
    if member.startswith("xlwings/"):
        return bool(_USED_OF_XLWINGS.fullmatch(member))
    return not member.endswith("/") and not _UNWANTED.search(member)


def _add_python(folder: Path, work: Path) -> Iterator[Package]:
    prefix = work / "conda"
    create = ["create", "--quiet", "--yes", "--platform", "win-64", "--channel", "conda-forge"]
    subprocess.run(["micromamba", *create, "--prefix", str(prefix), f"python={PYTHON}"], check=True)
    for record in sorted((prefix / "conda-meta").glob("*.json")):
        about = json.loads(record.read_text())
        if about["name"] in (*_UNWANTED_PACKAGES, *_UNWANTED_RUNTIMES):
            continue
        for name in about["files"]:
            path = PurePosixPath(name)
            if about["name"] == "vc14_runtime" and path.name not in VISUAL_CPP:
                continue
            if name.startswith("Library/bin/") and path.suffix == ".dll":  # found beside python.exe
                _ship(folder, path.name, (prefix / name).read_bytes(), about["license"])
            elif (path.parts[0] in ("Lib", "DLLs") or not path.parts[1:]) and not _UNWANTED.search(name):
                _ship(folder, name, (prefix / name).read_bytes(), about["license"])
        notices = folder / "licences" / about["name"]
        _put(notices / "summary.txt", f"{about['name']}: {about['license']}\n".encode())
        if (texts := Path(about["extracted_package_dir"]) / "info" / "licenses").is_dir():
            shutil.copytree(texts, notices, dirs_exist_ok=True)
        yield about["name"], about["version"], "conda-forge", about["sha256"]
    # With this file, Python ignores PYTHONPATH, PYTHONHOME, the registry and the user's own packages.
    _put(folder / "python" / "python._pth", b"Lib\r\nDLLs\r\n.\r\n..\r\nimport site\r\n")


def _place_of(member: str) -> str | None:
    """In Python's folder. xlwings' DLLs are a wheel's data, which goes beside python.exe."""
    first, _, rest = member.partition("/")
    if not first.endswith(".data"):
        return f"Lib/site-packages/{member}"
    kind, _, rest = rest.partition("/")
    return {"data": rest, "purelib": f"Lib/site-packages/{rest}", "platlib": f"Lib/site-packages/{rest}"}.get(
        kind
    )


def _add_wheels(folder: Path, work: Path) -> Iterator[Package]:
    needed = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    download = ["download", "--quiet", "--disable-pip-version-check", "--dest", str(work / "wheels")]
    windows = ["--platform", "win_amd64", "--python-version", PYTHON, "--only-binary=:all:"]
    subprocess.run([sys.executable, "-m", "pip", *download, *windows, *needed, *_WINDOWS_ONLY], check=True)
    for wheel in sorted((work / "wheels").glob("*.whl")):
        name, version = wheel.name.split("-")[:2]
        notices = folder / "licences" / name
        with zipfile.ZipFile(wheel) as archive:
            stated = licences.stated_in(archive.read(f"{name}-{version}.dist-info/METADATA"))
            _put(notices / "summary.txt", f"{name}: {stated}\n".encode())
            for member in filter(is_wanted, archive.namelist()):
                if (place := _place_of(member)) is None:
                    continue
                content = archive.read(member)
                if ".dist-info/licenses/" in member:
                    _put(notices / member.partition("/licenses/")[2], content)
                    continue
                if licences.is_a_notice(member) and not member.endswith("METADATA"):
                    _put(notices / member, content)
                _ship(folder, place, content, stated)
        yield name, version, "PyPI", hashlib.sha256(wheel.read_bytes()).hexdigest()


def _add_ours(folder: Path) -> None:
    for top in (ROOT / name for name in _OURS):
        for path in top.rglob("*") if top.is_dir() else [top]:
            if path.is_file() and "__pycache__" not in path.parts:
                _put(folder / path.relative_to(ROOT), path.read_bytes())
    for path in (ROOT / "tools" / "windows").iterdir():
        _put(folder / path.name, path.read_text().replace("\n", "\r\n").encode())


def build(destination: Path) -> Path:
    with tempfile.TemporaryDirectory() as temporary:
        work, folder = Path(temporary), Path(temporary) / NAME
        packages = [*_add_python(folder, work), *_add_wheels(folder, work)]
        _add_ours(folder)
        with (folder / "versions.csv").open("w", newline="") as file:
            csv.writer(file).writerows(
                [("package", "version", "source", "SHA-256 of the download"), *packages]
            )
        names = sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file())
        if len(_AROUND) + len(longest := max(names, key=len)) >= 260:
            sys.exit(f"{longest} would be too long a path for Windows. Leave it out of the zip.")
        sums = (f"{hashlib.sha256((folder / name).read_bytes()).hexdigest()}  {name}\n" for name in names)
        (folder / "SHA256SUMS.txt").write_text("".join(sums))
        made = Path(shutil.make_archive(str(work / f"{NAME}-windows"), "zip", work, NAME))
        if (size := made.stat().st_size) > MOST_BYTES:
            sys.exit(
                f"The zip has {size / 1e6:.0f} MB, and the limit is {MOST_BYTES / 1e6:.0f}. Leave more out."
            )
        destination.mkdir(parents=True, exist_ok=True)
        return Path(shutil.move(made, destination / made.name))


if __name__ == "__main__":
    if not shutil.which("micromamba"):
        sys.exit("Building the zip needs micromamba, which fetches Python for Windows. Install it first.")
    try:
        path = build(Path(sys.argv[1]))
    except subprocess.CalledProcessError:
        sys.exit("The packages could not be fetched. Check that conda-forge and PyPI can be reached.")
    print(f"Wrote {path}, {path.stat().st_size / 1e6:.0f} MB.")
