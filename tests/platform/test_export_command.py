"""`lcg export`, and the names that a request carries into its answer."""

import json

import numpy as np
import pytest

import lcg
from calls import handled
from known import ROOT, TRIANGLE_HEARD

SURVEY = ROOT / "examples" / "survey.csv"
NAMED = {"messages": 2, "arcs": [[0, 1], [1, 0]], "labels": ["a", "b"], "receiver_labels": ["same", "same"]}


def test_a_stored_plan_is_exported_as_it_was_when_it_was_made(cli, tmp_path):
    then, now, stored = tmp_path / "then.csv", tmp_path / "now.csv", tmp_path / "plan.json"
    flags = "--noise-dbm=-94", "--mcs=802.11ax", "--time-limit=0.2"
    stored.write_text(cli("plan", SURVEY, *flags, "--json", "--export", then)[1])
    assert cli("export", SURVEY, stored, now)[0] == 0
    assert now.read_bytes() == then.read_bytes()

    (survey := tmp_path / "survey.csv").write_text(SURVEY.read_text())
    assert "will not be overwritten" in cli("export", survey, stored, survey)[2]
    assert survey.read_text() == SURVEY.read_text()


def test_a_stored_scheme_is_exported_only_if_it_is_whole_and_valid(cli, tmp_path):
    network, stored, arrays = tmp_path / "network.json", tmp_path / "result.json", tmp_path / "scheme.npz"
    network.write_text(json.dumps(TRIANGLE_HEARD))
    result = lcg.solve(TRIANGLE_HEARD).to_dict()
    for bad in (result | {"precoders": [[[1, 0, 0]]] * 4}, {"format": 1, "precoders": result["precoders"]}):
        stored.write_text(json.dumps(bad))
        assert (cli("export", network, stored, arrays)[0], arrays.exists()) == (2, False)
    stored.write_text(json.dumps(result))
    assert cli("export", network, stored, arrays)[0] == 0
    assert np.load(arrays)["integer_precoders"].swapaxes(1, 2).tolist() == result["precoders"]


def test_a_requests_names_stand_in_its_result_and_its_code():
    result = handled("solve", NAMED)[1]
    assert (result["labels"], result["receiver_labels"]) == (["a", "b"], ["same", "same"])
    decoded = handled("code", {"network": NAMED, "result": result})[1]["decoded"]
    assert {j: lines[0][:4] for j, lines in decoded.items()} == {"0": "x(a)", "1": "x(b)"}


@pytest.mark.parametrize("key", ["labels", "receiver_labels"])
def test_names_that_do_not_fit_are_refused(key):
    with pytest.raises(lcg.InputError, match=f"'{key}' has 1 name, where 2 are needed"):
        lcg.solve(NAMED | {key: ["a"]})


def test_a_code_that_would_take_too_long_is_refused():
    network, result = {"messages": 2000, "arcs": []}, {"precoders": [[[1]]] * 2000}
    assert handled("code", {"network": network, "result": result})[0] == 413


def test_a_plan_is_exported_only_for_its_own_problem(cli, tmp_path):
    site, plan = tmp_path / "site.csv", tmp_path / "plan.json"
    site.write_text("client,AP1,AP2,traffic\na,-48,-71,40\nb,-52,-80,40\nc,-70,-50,40\n")
    plan.write_text(cli("plan", site, "--noise-dbm", -94, "--mcs", "802.11ax", "--traffic", 10, "--json")[1])
    status, _, error = cli("export", site, plan, tmp_path / "out.csv")
    assert (status, "--traffic 10" in error, (tmp_path / "out.csv").exists()) == (2, True, False)
    assert cli("export", site, plan, tmp_path / "out.csv", "--traffic", 10)[0] == 0


def test_a_download_serves_as_its_own_network(cli, tmp_path):
    download = "tests/stored/format-2/plan-download.json"
    assert cli("export", download, download, tmp_path / "out.npz")[0] == 0
