"""Remakes the built templates and the manual's reference pages: python -m tools.rebuild"""

from pathlib import Path

from addin.excel.guide import signature
from ratescape import catalogue
from ratescape.jobs import saving
from ratescape.model.calc import branching, functions
from ratescape.model.link.keys import KEYS
from udfs import FUNCTIONS
from workbook_templates import TEMPLATES, sheets_of

ROOT = Path(__file__).resolve().parents[1]
MARK = "<!-- Below here, python -m tools.rebuild writes this page from the declarations. -->\n"


def _row(*cells: str) -> str:
    return "| " + " | ".join(cell.replace("|", "\\|") for cell in cells) + " |"


def _functions() -> list[str]:
    lines = []
    for function in FUNCTIONS.values():
        lines += ["", f"### {function.name}", "", f"`={signature(function)}`", "", function.description]
        if function.arguments:
            lines += ["", *(f"- `{each.name}`: {each.help}" for each in function.arguments)]
    return lines


def _settings() -> list[str]:
    lines = []
    for title, section in catalogue.SECTIONS.items():
        lines += [
            "",
            f"## {title}",
            "",
            _row("Setting", "Default", "Takes", "What it does"),
            _row(*["---"] * 4),
        ]
        lines += [
            _row(f"`{each.name}`", catalogue.default_text(each), each.kind.expects, catalogue.described(each))
            for each in section
        ]
    return lines


def _engine() -> list[str]:
    groups = {"Branches and LET": [*branching.CHOICES, "LET"]}
    for function in functions.FUNCTIONS.values():
        groups.setdefault(function.group, []).append(function.name)
    rows = (_row(group, ", ".join(sorted(names))) for group, names in sorted(groups.items()))
    return ["", _row("Kind", "Functions"), _row("---", "---"), *rows]


def _keys() -> list[str]:
    rows = (
        _row(f"`{name}`", key.help, ", ".join(f"`{each}`" for each in key.values))
        for name, key in KEYS.items()
    )
    return ["", _row("Key", "What it says", "Values"), _row(*["---"] * 3), *rows]


def reference_pages() -> dict[Path, str]:
    """Each page as it should be: its own introduction, then what the declarations say."""
    pages = {ROOT / "docs" / "functions.md": _functions(), ROOT / "docs" / "settings.md": _settings()}
    pages[ROOT / "docs" / "running.md"] = _engine()
    pages[ROOT / "docs" / "linking.md"] = _keys()
    return {
        path: path.read_text(encoding="utf-8").partition(MARK)[0] + MARK + "\n".join(lines) + "\n"
        for path, lines in pages.items()
    }


if __name__ == "__main__":
    for page, text in reference_pages().items():
        page.write_text(text, encoding="utf-8", newline="\n")
    for template in TEMPLATES:
        built = ROOT / "workbook_templates" / f"{template}.xlsx"
        built.unlink(missing_ok=True)
        saving.save_new(sheets_of(template), built)
