"""The verifier of plans, on plans that are worked by hand."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import lcg
from lcg_core.answers.plan import Block, PlanClaim
from lcg_core.errors import TooLargeError
from lcg_core.problem.gains import Gains
from lcg_core.verifiers.plan import Setting

# The direct links are 15 and 3 times the noise, and destination 0 hears source 1 at 4 times the noise.
PAIR = {"gains_db": [[10 * np.log10(15), 10 * np.log10(4)], [None, 10 * np.log10(3)]], "noise_db": 0}
BOTH = {"share": 0.5, "dimensions": 1, "links": [0, 1], "precoders": [[[1]], [[1.0]]]}  # 2 bits each
APART = {"share": 0.5, "dimensions": 2, "links": [1, 0], "precoders": [[[0.6, 0.8]], [[0.8, -0.6]]]}  # 2 and 1 bits
PLAN = {"objective": "min", "value": 1.5, "rates": [2, 1.5], "blocks": [BOTH, APART]}


def plan_rates(gains, blocks):
    return Setting.of(gains, PlanClaim(blocks=blocks), {}).rates(blocks)


def test_a_plan_worked_by_hand_is_valid_and_needs_only_its_blocks():
    assert lcg.verify(PAIR, PLAN).value == pytest.approx(1.5)
    assert lcg.verify(PAIR | {"objective": "sum"}, {"blocks": PLAN["blocks"]}).value == pytest.approx(3.5)
    assert lcg.verify(PAIR, {"blocks": PLAN["blocks"], "objective": "fair"}).value == pytest.approx(3**0.5)


@pytest.mark.parametrize(
    ("block", "plan", "fault"),
    [
        ({"share": 0.6}, {}, "add up to 1.1"),
        ({"share": -0.1}, {}, "block 1 has a negative share"),
        ({"links": [1, 2]}, {}, "not one of 0 to 1"),
        ({"links": [1, -1]}, {}, "not one of 0 to 1"),
        ({"links": [1, 1]}, {}, "twice"),
        ({"links": [1]}, {}, "one precoder for each"),
        ({"precoders": [[], [[1, 0]]]}, {}, "one precoder for each"),
        ({"dimensions": 3}, {}, "length is not 3"),
        ({"precoders": [[[0.8, 0.8]], [[1, 0]]]}, {}, "source 1 send at 1.28 times"),
        (
            {"precoders": [[[1, 0]], [[0.8, 0], [0.8, 0]]]},
            {},
            "source 0 send at 1.28 times",
        ),  # Each stream alone would do.
        ({}, {"rates": [2, 1.6]}, "link 1 gets 1.5 bits"),
        ({}, {"rates": [2]}, "1 entries"),
        ({}, {"value": 2}, "'value' says 2"),
        ({}, {"value": 2, "noise_db": -3}, "for a noise of -3 dB"),
        ({}, {"objective": "sum"}, "the plan is for objective sum"),
        ({}, {"frame": {"slots": 4}}, "whole number"),
        ({}, {"frame": {"slots": 4}, "blocks": [BOTH | {"slots": 1}]}, "1 of 4 slots"),
        ({}, {"frame": {"slots": 2}, "blocks": [APART | {"slots": 1}]}, "whole number"),
    ],
)
def test_each_fault_is_named(block, plan, fault):
    checked = lcg.verify(PAIR | {"objective": "min"}, PLAN | {"blocks": [BOTH, APART | block]} | plan)
    assert not checked
    assert fault in checked.fault


def test_a_malformed_plan_is_bad_input_and_a_slow_one_is_too_large():
    with pytest.raises(lcg.InputError, match=r"blocks\[0\].share"):
        lcg.verify(PAIR, {"blocks": [BOTH | {"share": float("nan")}]})
    with pytest.raises(TooLargeError, match="could not be checked"):
        lcg.verify(PAIR, PLAN, time_limit=-1)


@given(st.integers(1, 5), st.integers(1, 3), st.integers(0, 10**6))
def test_rates_are_those_of_the_plain_determinants(links, size, seed):
    rng = np.random.default_rng(seed)
    decibels = rng.uniform(-10, 30, (links, links))
    precoders = [rng.normal(size=(rng.integers(1, 3), size)) / 4 for _ in range(links)]
    block = Block(share=1, dimensions=size, links=list(range(links)), precoders=[p.tolist() for p in precoders])
    arriving = 10 ** (decibels / 10)[:, :, None, None] * [p.T @ p for p in precoders]
    whole = np.eye(size) + arriving.sum(axis=1)
    others = whole - arriving[range(links), range(links)]
    plain = np.log2(np.linalg.det(whole) / np.linalg.det(others)) / size
    assert plan_rates(Gains(decibels), [block]) == pytest.approx(plain, abs=1e-9)


def test_the_noise_still_counts_at_200_db():
    gains = Gains(np.array([[0.0, 200], [-np.inf, 200]]))
    assert plan_rates(gains, [Block(**APART | {"share": 1})])[0] == pytest.approx(0.5)
