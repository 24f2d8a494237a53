"""A verdict is for the problem that the user gave, and leaves no claim unchecked in silence."""

import json
import re
import shlex
from fractions import Fraction
from functools import cache
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import lcg
from calls import handled

PENTAGON = json.loads(Path("examples/pentagon.json").read_text())
SUBSPACE = json.loads(Path("examples/subspace.json").read_text())
TRIPLE = {"topology": [[1] * 3] * 3, "antennas": 2}
SITE = {"gains_db": [[-48, -71], [-52, None], [-70, -50]], "noise_db": -94, "mcs": "802.11ax", "power_dbm": 20}
SITE |= {"labels": ["a", "b", "c"], "source_labels": ["x", "y"]}
REQUESTS = {
    "subspace": (lcg.solve, SUBSPACE),
    "minrank": (lcg.solve, PENTAGON | {"field": 2, "streams": 1}),
    "weighted": (lcg.solve, PENTAGON | {"weights": [2, 1, 1, 1, 1]}),
    "star": (lcg.solve, {"messages": 5, "arcs": [[0, 4], [1, 4], [2, 4], [3, 4]], "antennas": 2}),
    "infeasible": (lcg.solve, SUBSPACE | {"dimensions": 2}),
    "region": (lcg.region, SUBSPACE | {"field": 2}),
    "plan": (lcg.plan, SITE | {"traffic": 10, "null_is_unheard": True}),
    "short plan": (lcg.plan, SITE | {"traffic": 90, "slots": 7, "objective": "sum", "serving": "any"}),
}
# These say how an answer was found, or are the answer itself, which the verifiers' own tests change.
NO_CLAIMS = {"format", "engine", "seconds", "seed", "name", "ended", "aligned_tried", "precoders", "blocks", "corners"}
STILL_TRUE = [("best_of_kind", False), ("orthogonal_optimal", False), ("scheme", "svia"), ("carried", "no")]
OTHER_WORDS = {
    "status": ["solved", "infeasible", "not_found"],
    "scheme": ["tdma", "svia"],
    "objective": ["min", "sum"],
    "carried": ["yes", "no", "impossible"],
    "mcs": ["5g-nr"],
    "serving": ["strongest"],
}


@cache
def answered(name):
    function, request = REQUESTS[name]
    return request, json.loads(function(request).to_json())


def changes(value, key=None):
    """Yield a value with one of its fields changed in each way, after the top key of that field."""
    if isinstance(value, dict):
        for inner in value.keys() - NO_CLAIMS - {"proof", "messages", "inequalities"}:
            yield from ((inner, value | {inner: other}) for _, other in changes(value[inner], inner))
    elif isinstance(value, list) and value:
        yield from ((key, [other, *value[1:]]) for _, other in changes(value[0], key) if key != "colors")
    elif isinstance(value, bool):
        yield key, not value
    elif isinstance(value, int | float):
        yield key, value + 1
    elif isinstance(value, str) and re.fullmatch(r"[\d/]+", value):
        yield from ((key, str(Fraction(value) * factor)) for factor in (Fraction(1, 30), Fraction(5, 4)))
    elif isinstance(value, str):
        yield from ((key, word) for word in OTHER_WORDS.get(key, ["other"]) if word != value)


def is_refused_or_named(request, answer, key):
    try:
        verdict = lcg.verify(request, answer)
    except lcg.InputError:
        return True
    return not verdict.valid or any(named.split(".")[0] == key for named in verdict.unchecked)


@pytest.mark.parametrize("name", REQUESTS)
def test_each_changed_claim_is_refused_or_named(name):
    request, answer = answered(name)
    assert lcg.verify(request, answer).valid
    for key, forged in changes(answer):
        if (key, forged[key]) in STILL_TRUE or is_refused_or_named(request, forged, key):
            continue
        # What is left is a claim on fewer schemes, which the verdict has to name, or a looser bound.
        if key in ("within", "options"):
            assert str(lcg.verify(request, forged)) != str(lcg.verify(request, answer)), forged[key]
        else:
            assert key == "bound"
            assert Fraction(forged["bound"]["dof"]) > Fraction(answer["bound"]["dof"])


def test_each_changed_inequality_and_corner_of_a_region_is_refused():
    request, region = answered("region")
    for part in ("inequalities", "corners"):
        for key, forged in changes(region[part][0]):
            assert is_refused_or_named(request, region | {part: [forged, *region[part][1:]]}, key), (key, forged)


OTHER_PROBLEMS = st.one_of(
    st.tuples(st.sampled_from(["subspace", "weighted", "star", "infeasible"]), st.just("antennas"), st.integers(3, 5)),
    st.tuples(st.sampled_from(["weighted", "star"]), st.just("weights"), st.permutations([3, 1, 1, 1, 1])),
    st.tuples(st.sampled_from(["minrank", "region"]), st.just("field"), st.sampled_from([3, 5, 7])),
    st.tuples(st.sampled_from(["plan", "short plan"]), st.just("traffic"), st.floats(11, 80)),
    st.tuples(st.sampled_from(["plan", "short plan"]), st.just("noise_db"), st.floats(-120, -95) | st.floats(-93, -80)),
)


@given(OTHER_PROBLEMS)
def test_an_answer_is_not_valid_for_another_problem(other):
    name, key, value = other
    request, answer = answered(name)
    verdict = lcg.verify(request | {key: value}, answer)
    assert (verdict.valid, key.removesuffix("_db") in verdict.fault) == (False, True)


def written(folder, name, content):
    (folder / name).write_text(content if isinstance(content, str) else json.dumps(content))
    return folder / name


def pasted(verdict):
    return shlex.split(re.search(r"with (--[^;]*)", verdict)[1])


def test_a_result_for_one_antenna_is_not_valid_for_two_and_the_flag_settles_it(cli, tmp_path):
    result = lcg.solve(TRIPLE | {"antennas": 1}).to_dict()
    files = written(tmp_path, "network.json", TRIPLE), written(tmp_path, "result.json", result)
    status, out, _ = cli("verify", *files, "--explain")
    assert (status, "No scheme has" in out) == (1, False)
    status, out, _ = cli("verify", *files, *pasted(out))
    assert (status, "with 1 antenna" in out) == (0, True)
    assert not handled("verify", {"network": TRIPLE, "result": result})[1]["valid"]
    assert not lcg.verify(TRIPLE, lcg.region({"topology": TRIPLE["topology"]}))


def test_precoders_alone_are_checked_with_the_problems_antennas():
    scheme = {"precoders": lcg.solve(TRIPLE).precoders}
    assert (lcg.verify(TRIPLE, scheme).dof, lcg.verify(TRIPLE, scheme, antennas=1).valid) == ("2/3", False)


def test_the_verdict_names_weights_that_only_the_result_states():
    result = lcg.solve(PENTAGON, weights=[1, 1, 0, 0, 0])
    assert "weights 1, 1, 0, 0, 0" in (verdict := str(lcg.verify(PENTAGON, result)))
    assert "only the answer states the weights" in verdict
    assert not lcg.verify(PENTAGON, result, weights=[1] * 5)


@pytest.mark.parametrize("limit", [{"dimensions": 2}, {"scheme": "tdma"}, {"streams": 2}, {"colors": 2}])
def test_a_scheme_has_to_keep_to_the_requests_limits(limit):
    assert not lcg.verify(SUBSPACE | limit, lcg.solve(SUBSPACE))


def test_a_plan_for_other_traffic_is_not_valid_and_the_flag_settles_it(cli, tmp_path):
    survey = written(tmp_path, "survey.csv", "client,AP1,AP2,traffic\na,-48,-71,40\nb,-52,-80,40\nc,-70,-50,40\n")
    plan = cli("plan", survey, "--noise-dbm", -94, "--mcs", "802.11ax", "--traffic", 10, "--json")[1]
    status, out, _ = cli("verify", survey, plan := written(tmp_path, "plan.json", plan))
    assert (status, pasted(out)) == (1, ["--traffic", "10"])
    status, out, _ = cli("verify", survey, plan, *pasted(out))
    assert (status, "traffic 10" in out, "noise of -94 dB" in out, "'bound'" in out) == (0, True, True, True)


def test_time_sharing_that_is_understated_is_refused_as_the_best_and_else_named():
    result = lcg.solve(PENTAGON).to_dict() | {"orthogonal": "1/100"}
    assert "time sharing reaches 2/5" in lcg.verify(PENTAGON, result).fault
    verdict = lcg.verify(PENTAGON, result | {"orthogonal_optimal": False})
    assert (verdict.valid, verdict.unchecked, "reaches 2/5" in str(verdict)) == (True, ["orthogonal"], True)


def test_the_best_of_a_kind_says_its_streams():
    result = lcg.solve(PENTAGON, field=2, streams=1)
    assert result.within == {"scheme": "best", "streams": 1, "colors": None}
    assert "the best scheme with 1 stream" in str(result)
    for within in (result.within, {"scheme": "best", "colors": None}):
        assert "no scheme with 1 stream is better" in str(lcg.verify(PENTAGON, result.to_dict() | {"within": within}))


def test_a_true_proof_that_no_scheme_exists_is_valid_and_a_false_one_is_not():
    result = lcg.solve(SUBSPACE, scheme="tdma", colors=3).to_dict()
    assert "there is no tdma scheme with 1 stream and at most 3 colours" in str(lcg.verify(SUBSPACE, result))
    assert not lcg.verify(SUBSPACE, result | {"within": result["within"] | {"colors": 4}})


def test_a_stored_infeasible_result_without_its_target_is_checked_once_that_is_given():
    result = lcg.solve(SUBSPACE, dimensions=2).to_dict()
    del result["within"]
    verdicts = [lcg.verify(SUBSPACE, result, **target) for target in ({}, {"dimensions": 2}, {"dimensions": 3})]
    assert [(one.valid, one.unchecked) for one in verdicts] == [(True, ["status"]), (True, []), (False, [])]
