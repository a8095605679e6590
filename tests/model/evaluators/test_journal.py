from pathlib import Path

from ratescape.model.evaluators.journal import Journal
from tests.model.models import written
from tests.model.test_run_model import MODEL, USUAL


def test_a_second_run_to_the_same_file_is_refused(command):
    written(Path("model.xlsx"), MODEL)
    with Journal(Path("out.csv")).locked():
        assert "another run is writing this file" in command(USUAL, "--yes -o out.csv", status=2).err
    command(USUAL, "--yes -o out.csv")
    assert sorted(each.name for each in Path().iterdir()) == ["model.xlsx", "out.csv"]


def test_two_runs_that_share_a_journal_never_take_each_others_rows(tmp_path):
    first, second = Journal(tmp_path / "out.csv"), Journal(tmp_path / "out.csv")
    first.begin("one model")
    second.begin("another")
    for run in range(3):
        first.add(run, [1.0])
        second.add(run + 2, [2.0])
    first.path.write_text(first.path.read_text()[:-3])
    first.begin("one model")
    second.begin("another")
    assert (first.rows, second.rows) == ({0: [1.0], 1: [1.0], 2: [1.0]}, {2: [2.0], 3: [2.0]})
