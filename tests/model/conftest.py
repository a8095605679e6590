from contextlib import closing

import pytest

from ratescape.model.evaluators import installed
from ratescape.model.evaluators.program import Program


@pytest.fixture(autouse=True)
def no_program_unless_asked_for(request, monkeypatch):
    """LibreOffice takes seconds to start, so only a test that names the `libreoffice` fixture finds it."""
    if "libreoffice" not in request.fixturenames:
        monkeypatch.setattr(installed, "find", lambda engine: None)


@pytest.fixture(scope="session")
def libreoffice():
    if not (found := installed.find("libreoffice")):
        pytest.skip("LibreOffice and its Python bridge are not installed")
    return found


@pytest.fixture(scope="session")
def office(libreoffice):
    with closing(Program(libreoffice)) as program:
        yield program
