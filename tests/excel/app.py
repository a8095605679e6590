"""An in-memory Excel with the built add-in loaded, whose buttons can be clicked and functions called."""

import re
import shlex
import tempfile
from collections import Counter
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from unittest import mock

import xlwings
from oletools.olevba import VBA_Parser
from pyopenvba.apps.excel import ExcelApplication
from pyopenvba.exceptions import VBARuntimeError
from pyopenvba.interpreter._objects import VBAObject, member, method
from pyopenvba.interpreter._preprocess import strip_directives
from pyopenvba.interpreter._values import MISSING, VBAErrorValue, VBAInt

from addin import press
from addin.excel import native
from addin.excel.guide import ribbon_buttons
from addin.package.build import build
from ratescape.base.cells import EXCEL_ERRORS
from tests.excel import charts, members, twins, windows
from tests.excel.com import Com, from_vba, to_vba

PYTHONS = {
    "win32": r"C:\Users\Zoë\R&D tools\.venv\Scripts\python.exe",
    "darwin": "/Users/zoë/Zoë's R&D tools/.venv/bin/python",
}
YES, NO = 6, 7
# The procedures that reach outside VBA, and what stands in for their bodies.
OUTSIDE = {
    "XLPy": "Set XLPy = Application.Outside.Server(XLPyCommand())",
    "RatescapeFolder": "RatescapeFolder = Application.Outside.Folder",
    "ReadText": "ReadText = Application.Outside.ReadText(path)",
    "WriteText": "Application.Outside.WriteText path, content",
    "RemoveFile": "Application.Outside.Remove path",
    "RunShell": "RunShell = Application.Outside.Shell(line)",
}


def modules_of(path):
    """The VBA in a built add-in, as oletools reads it."""
    parser = VBA_Parser(str(path))
    try:
        return {name.rpartition(".")[0]: code for _, _, name, code in parser.extract_macros()}
    finally:
        parser.close()


@cache
def built_modules(platform="win32"):
    with tempfile.TemporaryDirectory() as folder:
        build(Path(folder, "Ratescape.xlam"), PYTHONS[platform], platform)
        return modules_of(Path(folder, "Ratescape.xlam"))


def compiled(source, platform):
    """Microsoft's page on compiler constants: a true one is 1. Not works on the bits, so Not 1 is true
    too."""
    is_mac = int(platform == "darwin")
    source = re.sub(r"(?m)^(\s*#.*)\bNot Mac\b", rf"\g<1>{abs(~is_mac)}", source.replace("\r\n", "\n"))
    return strip_directives(source, constants={"Mac": is_mac, "MAC_OFFICE_VERSION": 16 * is_mac})


def _stood_in(source, bodies):
    for name, body in bodies.items():
        source = re.sub(
            rf"(?ms)^((?:\w+ )?(Function|Sub) {name}\(.*?)$.*?^End \2", rf"\1\n{body}\nEnd \2", source
        )
    return source.replace('Environ("SystemRoot")', r'"C:\Windows"')


@cache
def _sources(platform, whole_vba):
    bodies = OUTSIDE if whole_vba else OUTSIDE | twins.BODIES
    return [
        (name, _stood_in(compiled(source, platform), bodies))
        for name, source in built_modules(platform).items()
        if name not in ("ThisWorkbook", "Sheet2")
    ]


class Control(VBAObject):
    vba_type_name = "IRibbonControl"

    def __init__(self, attributes):
        self.attributes = attributes

    @member
    def ID(self):
        return self.attributes["id"]

    @member
    def Tag(self):
        return self.attributes.get("tag", "")


class Outside(VBAObject):
    """The disk, the shell that starts Python for a button, and xlwings' DLL, which reaches its COM server."""

    def __init__(self, excel):
        self.excel = excel

    @member
    def Folder(self):
        return f"{self.excel.folder}/"

    @method
    def ReadText(self, path):
        if not Path(path).exists():
            raise VBARuntimeError(53, "File not found")
        text = Path(path).read_text("latin-1")
        if path.endswith(".steps"):
            self.excel.calls.update(f"step {line[1:].split(chr(9))[0]}" for line in text.split("\n")[1:])
        return text

    @method
    def WriteText(self, path, content):
        Path(path).write_text(content, "ascii")

    @method
    def Remove(self, path):
        Path(path).unlink(missing_ok=True)

    @method
    def Shell(self, line):
        self.excel.commands.append(line)
        if self.excel.defender_blocks:  # xlwings issue 821
            raise VBARuntimeError(70, "Permission denied")
        if line.endswith("&"):  # AppleScriptTask returns at once, and Python starts when VBA has finished
            self.excel.background.append(lambda: self._in_background(line))
            return ""
        return "1" if self._python(line) else "0"

    def _in_background(self, line):
        if reason := self._python(line):
            if self.excel.automation_allowed:
                self.excel.app.run(re.search(r"run VB macro .*?!(\w+)", line)[1])
            self.excel.alerts.append(reason)

    def _log(self, line):
        return self.excel.folder / re.search(r"Ratescape-\w+-[\d-]+\.log", line)[0]

    def _python(self, line):
        """Returns what it wrote to its log."""
        reason = self.excel.python_fails_with
        try:
            with self.excel.as_platform():
                reason or press.main(*shlex.split(re.search(r"-m addin\.press (.*?) 2>", line)[1]))
        except SystemExit as stop:
            reason = stop.code
        if self.excel.is_killed:
            self.excel.is_killed, reason = False, "Killed"
        self._log(line).write_text(reason)
        return reason

    @method
    def Server(self, line):
        """xlwings' config.cpp: the DLL polls until the server answers, its process ends or time runs out."""
        if self.excel.defender_blocks:  # xlwings issue 1420
            raise VBARuntimeError(1000, "Could not create Python process.\nError message: Access is denied.")
        if self.excel.python_fails_with:
            self.excel.commands.append(line)
            self._log(line).write_text(self.excel.python_fails_with)
            self.excel.clock += 120 if " /K " in line else 0
            raise VBARuntimeError(
                1000, "Python process exited before it was possible to create the interface object."
            )
        return self

    @method
    def CallUDF(self, module, name, arguments):
        self.excel.calls["CallUDF"] += 1
        return to_vba(self.excel.server.CallUDF(module, name, from_vba(arguments)))


class Excel:
    latest = None

    def __init__(self, platform="win32", whole_vba=False):
        Excel.latest = self
        members.install()
        self.platform, self.is_mac = platform, platform == "darwin"
        self.server, self.backend = windows.load()
        if self.is_mac:
            from tests.excel import mac  # the zip for Windows has no xlwings for a Mac

            mac.load()
        self.app = ExcelApplication()
        self.app.application.test = self
        self._scratch = tempfile.TemporaryDirectory()
        self.folder, self.outside = Path(self._scratch.name), Outside(self)
        self.addin = charts.Thing("Workbook", Name="Ratescape.xlam")
        self.addin.name = "Ratescape.xlam"
        self.api = Com(self.app.application)
        """The user's own hands, on either platform. They are not counted."""
        self.calls = Counter()
        """What crossed to Excel, and the steps that it carried."""
        self.commands, self.alerts, self.registered, self.background, self.events = [], [], [], [], []
        self.file, self.answer, self.typed, self.python_fails_with = False, YES, [], ""
        self.help_refused, self.has_dynamic_arrays, self.automation_allowed = False, True, True
        self.addin_is_loaded, self.turns_away, self.on_event, self.macros = True, 0, None, {}
        self.calculation_states, self.is_killed, self.defender_blocks = [], False, False
        self.auto_correct, self.has_auto_correct = (
            charts.Thing("AutoCorrect", AutoFillFormulasInLists=True),
            True,
        )
        self.has_lambda = True
        self.clock = 0
        """Seconds that Excel would have taken, where a test says that something is slow."""
        self.app.interpreter.show_message = self._message
        self.app.interpreter.ask_for_input = self._input
        for name, source in _sources(platform, whole_vba):
            self.app.add_module(source, name=name)

    def _message(self, prompt, style, title):
        assert len(prompt) <= 1024, "MsgBox shows about 1,024 characters"
        self.alerts.append(prompt)
        self.happen("MsgBox", prompt)
        return VBAInt(self.answer, "Integer")

    def _input(self, prompt, title, suggested):
        """The next of `typed`: None keeps what is suggested. With none left the user cancels."""
        self._message(prompt, 0, title)
        answer = self.typed.pop(0) if self.typed else ""
        return suggested if answer is None else str(answer)

    def happen(self, name, value):
        """`on_event` may raise, or move the clock."""
        self.events.append((name, value if name == "StatusBar" else None))
        if self.on_event:
            self.on_event(name, value)

    def kill_python(self):
        """None of its later calls reaches Excel."""
        self.is_killed = True

    def run_users_macro(self, book, name):
        if (book, name) not in self.macros:
            raise VBARuntimeError(1004, f"Cannot run the macro '{name}'.")
        self.macros[book, name]()

    @contextmanager
    def as_platform(self):
        with mock.patch.object(native, "is_mac", lambda: self.is_mac):
            yield

    def idle(self):
        while self.background:
            self.background.pop()()

    @property
    def book(self):
        return xlwings.Book(impl=self.backend.Book(self.api.ActiveWorkbook))

    def open(self, path):
        self.api.Workbooks.Open(str(path))
        return self.book

    def click(self, button, file=None, typed=()):
        """Returns all that the user was told."""
        Excel.latest, self.file, self.typed = self, str(file) if file else False, list(typed)
        self.alerts.clear()
        self.calls.clear()
        attributes = ribbon_buttons()[button]
        self.app.run(attributes["onAction"], Control(attributes))
        self.idle()
        return "\n".join(self.alerts)

    def call(self, name, *arguments):
        """A cell function's result. An error comes back as its name in a tuple, apart from any text."""

        def plain(value):
            if isinstance(value, VBAErrorValue):
                return (EXCEL_ERRORS[value.number],)
            if hasattr(value, "bounds"):
                height = value.bounds[0][1] + 1
                return [[plain(item) for item in value.items[row::height]] for row in range(height)]
            return from_vba(value)

        given = [each if each is MISSING else to_vba(getattr(each, "api", each)) for each in arguments]
        return plain(self.app.interpreter.run(name, given))

    def __getitem__(self, name):
        return self.book.names[name].refers_to_range

    def set(self, **settings):
        for name, value in settings.items():
            self[f"RS_Set_{name}"].value = value

    def snapshot(self):
        """Every cell and name of the active workbook."""
        cells = {sheet.name: sheet.used_range.api.Formula for sheet in self.book.sheets}
        return cells, {name.name: name.refers_to for name in self.book.names}

    def charts(self, sheet):
        return [holder["Chart"] for holder in self.book.sheets[sheet].api.ChartObjects()._thing.items]
