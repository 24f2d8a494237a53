import numpy as np
from typer.testing import CliRunner

from calls import handled
from lcg.cli import app

GAINS = ",gate,dock\ngate,-60,-70\ndock,,-65\n"


def inspect(path, *flags):
    run = CliRunner().invoke(app, ["inspect", str(path), *flags])
    return run.exit_code, [line.strip() for line in run.output.splitlines()]


def test_inspect_and_the_upload_say_the_same_of_a_file(tmp_path):
    (path := tmp_path / "site.csv").write_text(GAINS)
    status, (_, how, *lines) = inspect(path, "--threshold", "10", "--noise", "-90")
    assert (status, "gains in dB, a row for each destination" in how) == (0, True)
    assert lines == [
        "size: 2 messages and 1 arc; conflicts go one way in 1 pair, and both ways in 0",
        "labels: gate, dock",
        "gains: direct -65.0 to -60.0 dB, cross -70.0 to -70.0 dB, noise -90 dB",
        "the receiver of gate hears dock",
    ]
    _, content = handled("read", GAINS.encode(), {"name": "site.csv", "threshold": "10", "noise": "-90"})
    assert content["notes"] == [how, *lines]


def test_inspect_shows_gains_that_have_no_rule_yet(tmp_path):
    (path := tmp_path / "site.csv").write_text(GAINS)
    status, lines = inspect(path)
    assert (status, lines[2], "--density" in lines[-1]) == (0, "size: 2 links", True)


def test_inspect_counts_a_stack_and_finds_a_fault_anywhere_in_it(tmp_path):
    np.save(path := tmp_path / "many.npy", [np.eye(2)] * 8 + [np.diag([1, 0])])
    status, lines = inspect(path)
    assert (status, sum(line.startswith("size") for line in lines)) == (2, 3)
    assert "network 9: demand [1, 1] has no link" in lines[-2]
    assert lines[-1].endswith("9 networks in all")
