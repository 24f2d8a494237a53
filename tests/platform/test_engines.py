"""A new engine is one file and one row."""

import json
from fractions import Fraction

import pytest

import lcg
from known import PENTAGON, ROOT
from lcg.solving.engines import ENGINES, Engine

TOY = """
import numpy as np
from lcg.solving.engines.interface import one_at_a_time

@one_at_a_time
def run(problem):
    problem.state.offer_coloring(np.arange(problem.state.network.messages), "toy")

@one_at_a_time
def wrong(problem):
    problem.state.offer_coloring(np.arange(problem.state.network.messages) % 2, "wrong")
"""


@pytest.fixture(autouse=True)
def toy(tmp_path, monkeypatch):
    (tmp_path / "toy_engine.py").write_text(TOY)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setitem(ENGINES, "toy", Engine("toy_engine:run", several_antennas=False))
    monkeypatch.setitem(ENGINES, "wrong", Engine("toy_engine:wrong"))


def test_python_and_the_command_line_both_reach_it(cli):
    result = lcg.solve(PENTAGON, engine="toy", scheme="tdma")
    assert (result.engine, result.dof) == ("toy", Fraction(1, 5))
    status, out, _ = cli("solve", ROOT / "examples" / "subspace.json", "--engine=toy", "--json")
    assert (status, json.loads(out)["engine"]) == (0, "toy")


def test_its_row_and_the_verifier_both_hold_it_to_account():
    with pytest.raises(lcg.InputError, match="the toy engine is for one antenna"):
        lcg.solve(PENTAGON, engine="toy", antennas=2)
    with pytest.raises(RuntimeError, match="the verifier refused"):
        lcg.solve(PENTAGON, engine="wrong")
