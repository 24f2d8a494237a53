"""Regions are found, checked, drawn and served."""

import json
from fractions import Fraction
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import general
import lcg
from calls import handled
from known import PENTAGON, ROOT, ring
from lcg_solvers.regions.polytope import Polytope, lies_below

HALF = Fraction(1, 2)


@given(st.lists(st.tuples(st.lists(st.integers(0, 3), min_size=3, max_size=3), st.integers(1, 4)), max_size=5))
def test_the_corners_are_those_of_every_choice_of_three_planes(cuts):
    polytope = Polytope(3)
    for cut in cuts:
        polytope.cut(*cut)
    rows = np.array(
        [[*c, limit] for c, limit in cuts] + [[*(sign * row), sign > 0] for row in np.eye(3) for sign in (1, -1)]
    )
    meeting = (
        np.linalg.solve(some[:, :3], some[:, 3])
        for some in map(np.array, combinations(rows, 3))
        if abs(np.linalg.det(some[:, :3])) > 0.5
    )
    vertices = {(*np.round(x, 6) + 0, 1) for x in meeting if (rows[:, :3] @ x <= rows[:, 3] + 1e-9).all()}
    highest = {a for a in vertices if not any(a != b and lies_below(a, b) for b in vertices)}
    assert {tuple(np.round(np.divide(vertex, vertex[-1]), 6)) for vertex in polytope.corners()} == highest


def test_the_ring_of_five_has_its_edges_and_one_inequality_more():
    region = lcg.region(PENTAGON)
    edges = {(*(int(u in (v, (v + 1) % 5)) for u in range(5)), 1) for v in range(5)}
    assert {(*one.coefficients, one.limit) for one in region.inequalities} == edges | {(1, 1, 1, 1, 1, 2)}
    assert (region.exact, [sum(corner.dof) for corner in region.corners]) == (True, [2] * 5)
    assert [HALF] * 3 in [corner.dof for corner in lcg.region(ring(3, 1)).corners]


@settings(max_examples=25)
@given(general.problems(5, fields=(None, 2), heaviest=[3]))
def test_a_region_agrees_with_solving_for_any_weights(request_):
    region, result = lcg.region(request_), lcg.solve(request_)
    allowed = min(
        Fraction(one.limit, total)
        for one in region.inequalities
        if (total := int(np.dot(one.coefficients, result.weights)))
    )
    assert (region.exact, allowed) == (True, result.dof)
    assert all(general.decodes(request_, corner.precoders) for corner in region.corners)


def test_a_region_that_time_cuts_short_is_true_and_not_exact(tmp_path):
    region = lcg.region(PENTAGON, time_limit=1e-9)
    assert (region.exact, lcg.verify(PENTAGON, region).valid) == (False, True)
    lcg.plot(region, tmp_path / "slice.svg")
    assert "DoF of each of 1, 2, 3, 4" in (tmp_path / "slice.svg").read_text()


@pytest.mark.parametrize(
    ("forge", "fault"),
    [
        (lambda r: r["corners"].pop(), "no corner reaches"),
        (lambda r: r["inequalities"].pop(), "no corner reaches (0.5, 0.5, 0.5, 0.5, 0.5)"),
        (lambda r: r["inequalities"][-1].update(limit=1), "inequality 5: it does not follow from its bound"),
        (lambda r: r["inequalities"][0]["bound"].update(messages=[0, 2]), "does not hear"),
        (
            lambda r: r["inequalities"].append(r["inequalities"][0] | {"limit": 2}),
            "inequality 6 follows from the others",
        ),
        (lambda r: r["corners"].append(r["corners"][0]), "corner 0 lies below another"),
        (lambda r: r["corners"][0].update(dof=["1"] * 5), "do not have its 'dof'"),
        (lambda r: r["corners"][0].update(dof=["1"] * 5, precoders=[[[1]]] * 5), "corner 0: receiver 0 cannot decode"),
        (lambda r: r.update(exact=False), "'exact' is false"),
    ],
)
def test_each_false_claim_of_a_region_is_named(forge, fault):
    forge(stated := lcg.region(PENTAGON).to_dict())
    assert fault in lcg.verify(PENTAGON, stated).fault


def test_the_command_and_the_route_give_one_region_and_refuse_a_large_network(cli, tmp_path):
    (path := tmp_path / "rings.jsonl").write_text(
        "".join(json.dumps(ring(size, 1, size - 1)) + "\n" for size in (5, 9))
    )
    status, out, err = cli("region", path, "--json", "--jobs=2")
    (found, refused), served = map(json.loads, out.splitlines()), handled("region", PENTAGON)[1]
    assert (status, refused["status"], "up to 8 messages, not 9" in err) == (2, "error", True)
    assert found | {"seconds": 0} == served | {"seconds": 0}
    assert handled("verify", {"network": PENTAGON, "result": served})[1]["valid"]
    assert handled("region", ring(9, 1))[0] == 413

    (network := tmp_path / "ring.json").write_text(json.dumps(PENTAGON))
    (region := tmp_path / "region.json").write_text(json.dumps(found))
    assert "Every scheme has d(0) + d(1) + d(2) + d(3) + d(4) ≤ 2" in cli("verify", network, region, "--explain")[1]
    assert cli("region", network, "--plot", tmp_path / "slice.png", "--slice=0,2:1")[0] == 0
    assert "two different groups" in cli("region", network, "--plot", tmp_path / "slice.png", "--slice=0:7")[2]


def test_a_region_of_format_1_opens_whole():
    stored = json.loads((ROOT / "tests" / "stored" / "format-1" / "region.json").read_text())
    assert lcg.Region.from_dict(stored).to_dict() == stored
    assert lcg.verify(PENTAGON, stored)
