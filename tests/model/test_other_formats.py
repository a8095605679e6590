"""A model that is not an ordinary xlsx or xlsm file."""

import hashlib
import subprocess
from pathlib import Path

import pandas as pd
import pytest
from numpy.testing import assert_allclose

from tests.model.models import calculated, edited_xml
from tests.model.test_run_model import MODEL, USUAL, by_hand, text_of

STRICT = {
    "schemas.openxmlformats.org/spreadsheetml/2006/main": "purl.oclc.org/ooxml/spreadsheetml/main",
    "schemas.openxmlformats.org/officeDocument/2006/rel": "purl.oclc.org/ooxml/officeDocument/rel",
}


def as_strict(name, text):
    for usual, strict in STRICT.items():
        text = text.replace(usual, strict)
    return text


@pytest.mark.thorough
@pytest.mark.parametrize("suffix", ["xls", "ods", "xlsx"])
def test_a_copy_is_converted_and_tied_out(command, libreoffice, suffix, tmp_path):
    model = calculated(Path("model.xlsx"), MODEL)
    if suffix == "xlsx":
        edited_xml(model, as_strict)
    else:
        profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
        subprocess.run(
            [libreoffice.command[-1], profile, "--headless", "--convert-to", suffix, model], check=True
        )
    model = model.with_suffix(f".{suffix}")
    before = model.read_bytes()
    command(USUAL.replace("model.xlsx", model.name), "--yes --keep-copy copy.xlsx -o out.xlsx")
    said = text_of("out.xlsx", "RS Results")
    assert (
        "was converted" in said
        and "The model tied out" in said
        and hashlib.sha256(before).hexdigest() in said
    )
    command("run-model --like out.xlsx -o out.csv")
    assert_allclose(pd.read_csv("out.csv").Reserve, by_hand(), rtol=1e-9)
    assert model.read_bytes() == before


@pytest.mark.thorough
def test_the_tie_out_is_to_the_values_of_the_users_own_file(command, libreoffice):
    edited_xml(calculated(Path("model.xlsx"), MODEL, H1=5.0), as_strict)
    assert "where the file has 5" in command(USUAL, "--yes -o out.csv", status=2).err


def test_with_no_program_the_format_is_named(command):
    edited_xml(calculated(Path("model.xlsx"), MODEL), as_strict)
    said = command(USUAL, "--yes -o out.csv", status=2).err
    assert "is a Strict Open XML file" in said and "damaged" not in said


@pytest.mark.thorough
def test_a_name_that_the_conversion_loses_stops_the_run(command, libreoffice):
    lost = MODEL | {"H1": "=SUM(C5:C19)+IF(C5>0,0,IFERROR(#NAME?,0))"}
    edited_xml(calculated(Path("model.xlsx"), lost), as_strict)
    assert "a name in Model!H1 was lost" in command(USUAL, "--yes -o out.csv", status=2).err
