"""The manual's examples run, its links lead somewhere, and its reference pages are current."""

import re
import shlex
import shutil
import zipfile
from pathlib import Path

import pytest

from addin.excel import guide
from benchmarks import goes
from tools.rebuild import ROOT, reference_pages
from udfs import FUNCTIONS

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"```(console|python)\n(.*?)```", re.DOTALL)
# This suite itself, and those that need Excel or the internet.
NOT_HERE = ("test", "install", "uninstall", "doctor", "selftest", "wheels")


@pytest.mark.parametrize(
    "page", [page for page in PAGES if BLOCK.search(page.read_text("utf-8"))], ids=lambda page: page.name
)
@pytest.mark.thorough
def test_the_examples_run(page, command, monthly_file):
    shutil.copy(monthly_file, "treasury.csv")
    for name, count in (("goes.zip", 60), ("exclusion-test.zip", 16)):
        with zipfile.ZipFile(name, "w") as archive, archive.open("scenarios.csv", "w") as file:
            goes.write(file, count, 36)
    shutil.copytree(ROOT / "workbook_templates", "workbook_templates")
    names = {}
    for kind, block in BLOCK.findall(page.read_text("utf-8")):
        if kind == "python":
            exec(block, names)
            continue
        for line in block.splitlines():
            words = shlex.split(re.sub(r"^(ratescape|python start\.py) ", "", line), comments=True)
            if words[0] not in NOT_HERE:
                assert command(*words).out
                assert "-o" not in words or Path(words[words.index("-o") + 1]).exists()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\(([^)#]*)(?:#([^)]+))?\)", page.read_text("utf-8"))
    for target, anchor in links:
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", path.read_text("utf-8"))
            assert anchor in [re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings]


def test_the_reference_pages_are_current():
    for path, text in reference_pages().items():
        assert path.read_text("utf-8") == text, "run python -m tools.rebuild"


def test_the_check_by_eye_expects_what_the_product_gives(small):
    page = (ROOT / "docs" / "excel.md").read_text("utf-8")
    small.click("new_annuity")
    assert small["RS_Checksum"].value[:15] in page
    assert f"{small['RS_Outputs'].value[0]:,.0f}" in page


def test_the_readmes_cell_function_gives_what_it_says():
    page = (ROOT / "README.md").read_text("utf-8")
    arrays = [[list(map(float, each.split(",")))] for each in re.findall(r"\{(.*?)\}", page)]
    (rates,) = FUNCTIONS["RS_YTM_TO_SPOT"](*arrays[:2])
    assert "{:.3%}, {:.3%} and {:.3%}".format(*rates) in page


def test_every_button_is_in_the_manual():
    manual = (ROOT / "docs" / "excel.md").read_text("utf-8").lower()
    assert not [label for label, _ in guide.buttons() if label.lower() not in manual]
