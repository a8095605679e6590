"""Finds why the add-in does not work, and gives each cure."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from addin.package import build
from addin.package.install import WRONG_PYTHON
from addin.package.machine import ALLOW_TERMINAL, Machine, is_there
from ratescape.base import shell

_REINSTALL = "Quit Excel, and double-click the Install file in the Ratescape folder."
_FOR_IT = r"Installing again will not help: give docs\for-it.md to your IT staff."
_EXCEL_LIBRARY = "00020813-0000-0000-C000-000000000046"
_GUARDED = ("Downloads", "Documents", "Desktop", "Library/Mobile Documents", "Library/CloudStorage")
_RULES = {
    "D4F940AB-401B-4EFC-AADC-AD5F3C50688A": (
        "Office starting child processes",
        "stops every button and function",
    ),
    "92E97FA1-2EDF-4476-BDD6-9DD0B4DDDC7B": ("Win32 calls from macros", "can stop the add-in from loading"),
}
_BLOCKING = (
    (r"Excel\Security", "requireaddinsig"),
    (r"Excel\Security", "disablealladdins"),
    (r"Common\Security", "requirealwaysonmacrosig"),
    ("Common", "vbaoff"),
)


class Finding(NamedTuple):
    ok: bool
    subject: str
    cure: str


def doctor(machine: Machine) -> Iterator[Finding]:
    wanted, built = build.stamp(machine.python), build.read_stamp(machine.addin)
    yield Finding(
        _has_excel(machine),
        "Desktop Excel is on this computer",
        "The add-in needs it: Excel in a browser will not do. The other commands work without Excel.",
    )
    cure = ALLOW_TERMINAL if machine.is_closed_to_terminal and machine.addin != machine.spare else _REINSTALL
    yield Finding(built is not None, f"The add-in is installed at {machine.addin}", cure)
    if built is not None:
        for package in ("ratescape", "xlwings"):
            cure = f"It was built with {package} {built[package]}. {_REINSTALL}"
            yield Finding(
                built[package] == wanted[package], f"The add-in matches {package} {wanted[package]}", cure
            )
        moved = "has been moved or deleted" if not is_there(Path(built["python"])) else "is another one"
        yield Finding(
            built["python"] == machine.python,
            f"The add-in starts this Python, {machine.python}",
            f"Its Python, {built['python']}, {moved}. {_REINSTALL}",
        )
    failure = machine.import_failure(machine.python)
    yield Finding(
        not failure,
        "Python loads Ratescape, and xlwings' link to Excel",
        f"{failure} {_cure_for_damage()}",
    )
    if machine.platform == "win32":
        yield from _windows_findings(machine, wanted["xlwings"])
    else:
        yield from _mac_findings(machine)
    yield Finding(
        not machine.excel_is_running(),
        "Excel is closed",
        f"An install cannot replace the add-in while it runs. {machine.quit_excel} first.",
    )


def _cure_for_damage() -> str:
    if shell.is_the_zip():
        return shell.UNZIP_AGAIN
    return f"Delete the .venv folder in the Ratescape folder. {_REINSTALL}"


def _local(machine: Machine) -> Path:
    return Path(machine.environment.get("LOCALAPPDATA") or machine.home / "AppData" / "Local")


def _is_from_the_store(machine: Machine) -> bool:
    return any((_local(machine) / "Packages").glob("Microsoft.Office.Desktop*"))


def _has_excel(machine: Machine) -> bool:
    if machine.platform == "win32":
        return bool(machine.registry(r"HKEY_CLASSES_ROOT\Excel.Application\CLSID")) or _is_from_the_store(
            machine
        )
    folders = (machine.applications, machine.home / "Applications")
    return any(any(folder.glob(f"{under}Microsoft Excel*.app")) for folder in folders for under in ("", "*/"))


def _mac_findings(machine: Machine) -> Iterator[Finding]:
    yield Finding(is_there(machine.script), "The AppleScript that starts Python is in place", _REINSTALL)
    guarded = [name for name in _GUARDED if Path(machine.python).is_relative_to(machine.home / name)]
    yield Finding(
        not guarded,
        "Ratescape is in a folder that Excel may read",
        f"It is in {''.join(guarded)}, which macOS can close to Excel though it is open to Terminal. Move "
        f"the Ratescape folder to {machine.home}. {_REINSTALL}",
    )


def _defender_rules(machine: Machine) -> dict[str, str]:
    """A later source outranks an earlier: the computer's own, then Intune's, then group policy."""
    own, policy = (
        rf"HKEY_LOCAL_MACHINE\SOFTWARE\{under}Microsoft\Windows Defender" for under in ("", "Policies\\")
    )
    listed = machine.registry(rf"{policy}\Policy Manager").get("asrrules", "").lower()
    managed = {rule.strip(): mode for rule, _, mode in (each.partition("=") for each in listed.split("|"))}
    rules = r"Windows Defender Exploit Guard\ASR\Rules"
    return {**machine.registry(rf"{own}\{rules}"), **managed, **machine.registry(rf"{policy}\{rules}")}


def _blocks_unsigned_macros(machine: Machine) -> bool:
    def setting(key: str, name: str) -> str:
        roots = (rf"HKEY_CURRENT_USER\Software\{under}Microsoft\Office\16.0" for under in ("Policies\\", ""))
        return next(filter(None, (machine.registry(rf"{root}\{key}").get(name) for root in roots)), "")

    if any(setting(key, name) == "1" for key, name in _BLOCKING):
        return True
    # The start-up folder is a trusted location, in which the setting for macros does not apply.
    is_untrusted = setting(r"Excel\Security\Trusted Locations", "alllocationsdisabled") == "1"
    return is_untrusted and setting(r"Excel\Security", "vbawarnings") in ("3", "4")


def _policy_findings(machine: Machine) -> Iterator[Finding]:
    rules = _defender_rules(machine)
    for rule, (subject, effect) in _RULES.items():
        is_on = rules.get(rule.lower(), "0").strip() in ("1", "6")  # block, or warn
        cure = f"Its rule {rule} is on, and {effect}. {_FOR_IT}"
        yield Finding(not is_on, f"No Defender rule was found against {subject}", cure)
    yield Finding(
        not _blocks_unsigned_macros(machine),
        "No policy was found that blocks unsigned macros",
        f"The add-in is unsigned, so Excel will not load it. {_FOR_IT}",
    )


def _windows_findings(machine: Machine, xlwings: str) -> Iterator[Finding]:
    yield Finding(machine.build_of_python == "win-amd64", "Python is 64-bit, for Intel or AMD", WRONG_PYTHON)
    yield from _policy_findings(machine)
    folders = Path(machine.python).parents[:2]
    for dll in (f"xlwings{bits}-{xlwings}.dll" for bits in (32, 64)):
        yield Finding(
            any((folder / dll).exists() for folder in folders),
            f"{dll} is beside Python",
            "Cell functions need it. "
            + shell.to_install(f"xlwings=={xlwings}", "--force-reinstall", "--no-deps"),
        )
    yield Finding(
        not _is_from_the_store(machine),
        "Excel is not the Microsoft Store edition",
        "Under it the buttons work but cell functions often do not. Use Portable functions, or install "
        "Office from its own installer.",
    )
    cache = Path(machine.environment.get("TEMP") or _local(machine) / "Temp") / "gen_py"
    yield Finding(
        all(map(_is_whole, cache.glob(f"3.*/{_EXCEL_LIBRARY}*"))),
        "pywin32's cache of Excel's objects is whole",
        f"Delete the folder {cache}. It is made again when needed.",
    )


def _is_whole(cached: Path) -> bool:
    """A cleaner of temporary files takes the module and leaves its folder, which pywin32 then trusts."""
    module = cached / "__init__.py" if cached.is_dir() else cached
    return module.is_file() and b"CLSIDToClassMap" in module.read_bytes()
