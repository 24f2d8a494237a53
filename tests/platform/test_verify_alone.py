"""`lcg verify FILE` checks an answer against the request that it holds."""

import json

import pytest

import lcg
from known import PENTAGON, ROOT, TRIANGLE_HEARD

STORED = ROOT / "tests" / "stored"
DOWNLOADS = [STORED / "format-1" / "download.json", STORED / "format-2" / "plan-download.json"]


def written(path, *lines):
    path.write_text("".join(json.dumps(line) + "\n" for line in lines))
    return path


@pytest.mark.parametrize("path", DOWNLOADS, ids=lambda path: path.name)
def test_a_stored_download_verifies_alone_and_beside_its_request(cli, tmp_path, path):
    status, out, _ = cli("verify", path)
    assert (status, out.startswith("valid: "), "'bound'" in out) == (0, True, "plan" in path.name)
    assert cli("verify", written(tmp_path / "request.json", json.loads(path.read_text())["network"]), path)[0] == 0


def test_each_line_is_checked_against_its_own_request(cli, tmp_path):
    result = lcg.solve(TRIANGLE_HEARD).to_dict()
    path = written(tmp_path / "two.jsonl", result | {"network": TRIANGLE_HEARD}, result | {"network": PENTAGON})
    status, out, _ = cli("verify", path)
    assert (status, [line.split(": ")[1] for line in out.splitlines()]) == (1, ["valid", "invalid"])


def test_the_proof_names_the_messages_by_the_answers_labels(cli, tmp_path):
    request = {"messages": 2, "arcs": [[0, 1]]}
    download = lcg.solve(request).to_dict() | {"network": request, "labels": ["gate", "dock"]}
    assert "g(gate, dock)" in cli("verify", written(tmp_path / "result.json", download), "--explain")[1]


@pytest.mark.parametrize("name", ["subspace.json", "ring.col"])
def test_a_file_without_both_parts_is_refused_with_the_other_form(cli, name):
    status, _, err = cli("verify", ROOT / "examples" / name)
    assert (status, name in err, "lcg verify NETWORK RESULT" in err) == (2, True, True)


def test_a_fault_in_the_request_is_placed_there(cli, tmp_path):
    path = written(tmp_path / "result.json", {"precoders": [[[1]]], "network": {"messages": 1, "arcs": [[0, 1]]}})
    status, _, err = cli("verify", path)
    assert (status, "result.json, network: arc [0, 1] is out of range" in err) == (2, True)
