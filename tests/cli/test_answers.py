"""Small inputs that are easily answered wrongly in silence, each with its right answer.

A row of `answers.csv` gives a command and the range of a figure, and any word that a warning must
hold. A row without a figure must be refused with the word under `or_says`.
"""

import csv
import shutil
from pathlib import Path

import pytest

FAULTS = Path(__file__).parents[1] / "fixtures" / "faults"
with (FAULTS / "answers.csv").open() as file:
    ROWS = list(csv.DictReader(file))


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("row", ROWS, ids=lambda row: row["command"].split()[1])
def test_the_answer(row, program, tmp_path, monkeypatch):
    words = row["command"].split()
    folder = Path(words[1]).parent
    shutil.copytree(FAULTS / folder, tmp_path / folder)
    monkeypatch.chdir(tmp_path)
    ran = program(*words, "--json")
    for given in (FAULTS / folder).iterdir():
        assert (folder / given.name).read_bytes() == given.read_bytes()
    if not row["figure"]:
        assert ran.status == 2 and row["or_says"] in ran.err
        return
    assert ran.status == 0, ran.err
    figures = ran.json["metrics"] | {"elements": len(ran.json["elements"]["x"])}
    assert float(row["low"]) <= figures[row["figure"]] <= float(row["high"])
    assert row["warns"] in " ".join(ran.json["warnings"])
