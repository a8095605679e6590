"""The built add-in as a file: its ribbon, its VBA and where it is installed."""

import re
import zipfile
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import pytest
from pyopenvba.apps.excel import ExcelApplication

from addin.excel import macros
from addin.package import build, install
from addin.package.doctor import doctor
from addin.package.xlwings_vba import hardened
from ratescape import __version__
from ratescape.base.errors import RatescapeError
from tests.excel.app import Excel, built_modules, compiled, modules_of
from udfs import FUNCTIONS

NAMESPACE = "{http://schemas.microsoft.com/office/2009/07/customui}"
_CONTROL = {"id", "label", "imageMso", "screentip", "supertip", "tag", "size"}
# For the elements that we use, what the customUI schema allows: children, then attributes.
SCHEMA = {
    "customUI": ({"ribbon"}, set()),
    "ribbon": ({"tabs"}, set()),
    "tabs": ({"tab"}, set()),
    "tab": ({"group"}, {"id", "label"}),
    "group": ({"button", "menu"}, {"id", "label"}),
    "menu": ({"button"}, _CONTROL),
    "button": (set(), _CONTROL | {"onAction"}),
}


@pytest.fixture
def archive(command):
    command("build-addin -o Ratescape.xlam")
    with zipfile.ZipFile("Ratescape.xlam") as opened:
        yield opened


def test_the_ribbon_keeps_the_schemas_rules_and_every_callback_exists(archive):
    (link,) = (
        each
        for each in ElementTree.fromstring(archive.read("_rels/.rels"))
        if "ui/extensibility" in each.get("Type")
    )
    assert "/2007/" in link.get("Type")  # the relationship that goes with the 2009 namespace
    ribbon = ElementTree.fromstring(archive.read(link.get("Target")))
    for element in ribbon.iter():
        assert element.tag.startswith(NAMESPACE)
        children, attributes = SCHEMA[element.tag.removeprefix(NAMESPACE)]
        assert {child.tag.removeprefix(NAMESPACE) for child in element} <= children
        assert set(element.attrib) <= attributes
        assert all(0 < len(value) <= 1024 for value in element.attrib.values())
        assert element.get("size") in (None, "normal", "large")
    assert not ribbon.findall(".//{*}menu/{*}button[@size]")
    ids = [element.get("id") for element in ribbon.iterfind(".//*[@id]")]
    assert len(set(ids)) == len(ids)
    assert all(re.fullmatch(r"[a-z_]\w*", each) for each in ids)
    code = "\n".join(modules_of("Ratescape.xlam").values())
    for button in ribbon.iterfind(".//{*}button"):
        assert button.get("screentip")
        assert button.get("supertip")
        assert f"Public Sub {button.get('onAction')}(control As IRibbonControl)" in code
    assert {
        button.get("id")
        for button in ribbon.iterfind(".//{*}button[@onAction='RatescapeButton']")
        if button.get("tag") != "new"
    } == set(macros.BUTTONS)


def test_it_is_an_addin_whose_parts_all_exist(archive):
    types = ElementTree.fromstring(archive.read("[Content_Types].xml"))
    assert {each.get("PartName")[1:] for each in types if each.get("PartName")} <= set(archive.namelist())
    assert any("addin.macroEnabled" in each.get("ContentType") for each in types)
    assert any(each.get("Extension") == "xml" for each in types)


def test_the_vba_is_plain_and_keeps_xlwings_licence():
    modules = built_modules()
    assert "Redistribution and use in source and binary forms" in modules["xlwings"]
    assert "Workbook_Open" in modules["ThisWorkbook"]
    for source in modules.values():
        assert source.isascii()
        assert max(map(len, source.splitlines())) < 1000
        assert not re.search(r"(.* _\r\n){24}", source)
        assert "Volatile" not in source


@pytest.mark.parametrize("platform", ["win32", "darwin"])
def test_the_vba_parses_and_calls_nothing_that_was_cut_from_xlwings(platform):
    with build.ExcelFile(build.xlwings_file("quickstart_addin_ribbon.xlam")) as original:
        theirs = set(
            re.findall(r"(?m)^\s*(?:Public |Private )?(?:Function|Sub) (\w+)", original.get_module("xlwings"))
        )
    app, code = ExcelApplication(), ""
    for name, source in built_modules(platform).items():
        source = compiled(source.replace("WithEvents ", ""), platform)
        app.add_module(source, name=f"Copy{name}", kind="class" if name == "ThisWorkbook" else "standard")
        code += re.sub(r"\"[^\"\n]*\"|'.*", "", source)
    assert theirs & set(re.findall(r"(?<![.\w])\w+", code)) <= set(
        re.findall(r"(?:Function|Sub) (\w+)", code)
    )


def test_wizard_help_is_registered_and_a_refusal_is_silent():
    excel = Excel()
    excel.app.add_workbook()
    excel.help_refused = True
    assert excel.call("RegisterHelp") is False
    excel.help_refused = False
    assert excel.call("RegisterHelp") is True
    assert not excel.alerts
    assert [name for name, *_ in excel.registered] == list(FUNCTIONS)
    for name, description, category, helps in excel.registered:
        assert (category, len(helps)) == ("Ratescape", len(FUNCTIONS[name].arguments))
        assert all(0 < len(text) <= 255 for text in (description, *helps)), name


def test_unknown_xlwings_vba_is_refused():
    with pytest.raises(RatescapeError, match="does not know"):
        hardened("Function RunPython()\nEnd Function\n")


def machine_in(folder, platform, registry=()):
    python = folder / "Zoë's R&D tools" / "bin" / "python"
    python.parent.mkdir(parents=True)
    python.touch()
    for bits in (32, 64):
        (python.parents[1] / f"xlwings{bits}-{build.stamp('')['xlwings']}.dll").touch()
    (folder / "Applications" / "Microsoft Excel.app").mkdir(parents=True)
    keys = {r"HKEY_CLASSES_ROOT\Excel.Application\CLSID": {"": "{00024500}"}} | dict(registry)
    given = (lambda: False, lambda python: "", lambda key: keys.get(key, {}), "win-amd64")
    return install.Machine(platform, str(python), folder, {}, *given)


def cures(machine):
    return " ".join(finding.cure for finding in doctor(machine) if not finding.ok)


@pytest.mark.parametrize(
    ("platform", "folder"),
    [("win32", "AppData/Roaming/Microsoft/Excel/XLSTART"), ("darwin", "Startup.localized/Excel")],
)
def test_install_doctor_and_uninstall(tmp_path, platform, folder):
    machine = machine_in(tmp_path, platform)
    assert "the Install file" in cures(machine)
    path = install.install(machine)
    assert path.parent.as_posix().endswith(folder)
    assert cures(machine) == ""
    app = ExcelApplication()
    app.add_module(modules_of(path)["RatescapeSettings"], name="Settings")
    assert app.run("GetConfig", "INTERPRETER_MAC") == machine.python
    assert (install.uninstall(machine), path.exists(), install.uninstall(machine)) == (path, False, None)


def test_doctor_finds_each_fault(tmp_path, monkeypatch):
    machine = machine_in(tmp_path, "win32")
    install.install(machine)
    running = replace(machine, excel_is_running=lambda: True)
    with pytest.raises(RatescapeError, match="Excel is running"):
        install.install(running)
    monkeypatch.setattr(build, "__version__", "9.9")
    Path(machine.python).parents[1].rename(tmp_path / "moved")
    (tmp_path / "AppData/Local/Packages/Microsoft.Office.Desktop_8wekyb3d8bbwe").mkdir(parents=True)
    found = cures(replace(running, python=str(tmp_path / "new" / "bin" / "python")))
    for cure in (
        f"built with ratescape {__version__}",
        "has been moved",
        "--force-reinstall",
        "its own installer",
        "Close every Excel window",
    ):
        assert cure in found


@pytest.mark.parametrize(
    ("python", "platform", "reason"),
    [
        ("C:\\100%\\python.exe", "win32", "expand"),
        ("C:\\東京\\python.exe", "win32", "code page"),
    ],
)
def test_a_path_that_xlwings_cannot_start_is_refused_with_the_reason(tmp_path, python, platform, reason):
    with pytest.raises(RatescapeError, match=reason):
        install.install(
            install.Machine(platform, python, tmp_path, {}, lambda: False, build_of_python="win-amd64")
        )
    assert not list(tmp_path.iterdir())
