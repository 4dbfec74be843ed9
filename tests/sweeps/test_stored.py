"""What release 0.1.0 stored: `equilibria sweep newsvendor cost=20:40:5 --compare`, whole and cut off in set four."""

import shutil
from pathlib import Path

import pytest

STORED = Path(__file__).parent / "stored"
RECORD = "unfinished.csv.resume"


@pytest.fixture
def record(cli):
    return Path(shutil.copy(STORED / RECORD, "."))


def test_recover_writes_the_finished_rows(cli, record):
    assert cli("recover", record, "--out", "rows.csv", "--json").json["rows"] == 3
    assert Path("rows.csv").read_text().splitlines() == (STORED / "table.csv").read_text().splitlines()[:4]
    assert record.read_bytes() == (STORED / RECORD).read_bytes()
    assert "exists already" in cli("recover", record, "--out", "rows.csv").err


def test_a_refused_resume_points_to_recover(cli, record):
    run = cli("sweep", "newsvendor", "cost=20:40:5", "--compare", "--out", "unfinished.csv", "--resume")
    assert (run.code, f"equilibria recover {RECORD}" in run.err) == (2, True)
    assert record.read_bytes() == (STORED / RECORD).read_bytes()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (None, "cannot be read"),
        ("cost,status\n", "not a resume record"),
        ('{"format":1,"fingerprint":""}\n', "no finished rows"),
        ('{"format":1,"fingerprint":""}\n[3]\n', "damaged"),
    ],
)
def test_recover_refuses_what_is_no_record(cli, text, message):
    if text:
        Path("odd.resume").write_text(text)
    run = cli("recover", "odd.resume", "--out", "rows.csv")
    assert (run.code, message in run.err, Path("rows.csv").exists()) == (2, True, False)
