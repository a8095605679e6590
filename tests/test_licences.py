"""The zip's check of licences, on the packages as they are installed here. Building the zip makes the same
check."""

from importlib.metadata import distribution

import pytest

from tools import bundle, licences


@pytest.mark.parametrize(
    ("package", "folder", "terms"),
    [("xlwings", "xlwings/", "a commercial licence"), ("numba", "numba/cuda/", "a proprietary licence")],
)
def test_the_files_under_other_terms_are_found_and_are_left_out(package, folder, terms):
    installed = distribution(package)
    stated = licences.stated_in(installed.read_text("METADATA").encode())
    files = [file for file in installed.files if str(file).startswith(folder) and file.suffix != ".pyc"]
    claims = {str(file): licences.uncovered(str(file), file.read_binary(), stated) for file in files}
    assert "BSD" in stated and terms in claims.values()
    assert not [name for name, claim in claims.items() if claim and bundle.is_wanted(name)]


def test_terms_that_the_package_states_are_covered():
    notice = b"# This file is subject to the Mozilla Public License"
    assert [licences.uncovered("a.py", notice, stated) for stated in ("MPL-2.0 AND MIT", "MIT")] == [
        "",
        "MPL",
    ]
