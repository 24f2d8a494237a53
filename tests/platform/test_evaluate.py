"""`lcg evaluate`, and policies with a network of the user's own."""

import csv
import json
import sys

import pytest
import scipy.stats

import lcg
from known import DIRECTED_RING, ROOT, TRIANGLE_HEARD, random_network, request, ring
from lcg_models.architecture import Architecture
from lcg_models.policy import Policy
from lcg_solvers.search.dsatur import dsatur


def test_each_entrant_is_scored_against_the_best_that_any_found(cli, tmp_path):
    Policy.untrained(Architecture(architecture="paper", candidates=2)).save(narrow := tmp_path / "narrow")
    (path := tmp_path / "own.jsonl").write_text(f"{json.dumps(TRIANGLE_HEARD)}\n{json.dumps(DIRECTED_RING)}\n")
    status, out, _ = cli("evaluate", narrow, "--networks", path, "--json", "--plot", tmp_path / "scores.png")
    report = json.loads(out)
    scores = {score["name"]: score for score in report["scores"]}
    assert (status, list(scores)) == (0, [str(narrow), "shipped", "sli", "tabucol", "search"])
    assert [scores[name]["best"]["value"] for name in (str(narrow), "shipped", "search")] == [0, 1, 1]
    assert scores["sli"]["best"]["value"] <= 0.5  # No colouring reaches 1/3 on the first network.
    assert scores["search"]["dof"]["value"] == pytest.approx((1 / 3 + 1 / 2) / 2)
    assert scores["search"]["best"]["low"] == pytest.approx(0.342, abs=1e-3)  # Wilson's, for 2 of 2
    assert (scores[str(narrow)]["unsolved"], scores["shipped"]["version"]) == (2, Policy.load().card.version)
    assert scores[str(narrow)]["seconds"] > 0  # A run that fails still takes its time.
    assert (tmp_path / "scores.png").stat().st_size
    stored = json.loads((ROOT / "tests" / "stored" / "format-1" / "evaluation.json").read_text())
    assert (stored["format"], stored["scores"][0].keys() <= scores["sli"].keys()) == (report["format"], True)


def one_slot_each(network, seconds):
    return range(network.messages)


def one_slot_for_all(network, seconds):
    return [0] * network.messages


def test_rows_paired_tests_and_baselines_of_ones_own_at_each_time_limit(cli, tmp_path):
    (path := tmp_path / "own.jsonl").write_text(
        "".join(json.dumps(ring(n, 1) | {"name": f"={n}"}) + "\n" for n in range(4, 16, 2))
    )
    valid, invalid = (f"{__name__}.{name}" for name in ("one_slot_each", "one_slot_for_all"))
    flags = ["--baseline", valid, "--baseline", invalid, "--time-limit=0.5", "--time-limit=2", "--scheme=tdma"]
    status, out, err = cli(
        "evaluate",
        "shipped",
        "--networks",
        path,
        *flags,
        "--json",
        "--csv",
        tmp_path / "rows.csv",
        "--plot",
        tmp_path / "plot.png",
    )
    report, rows = json.loads(out), list(csv.DictReader((tmp_path / "rows.csv").read_text("utf-8-sig").splitlines()))
    assert (status, len(rows), len(report["rows"]), "is not valid" in err) == (0, 2 * 6 * 6, len(rows), True)
    own = [(row["name"], float(row["value"])) for row in rows if (row["entrant"], row["time_limit"]) == (valid, "2.0")]
    assert own == [(f"'={n}", 1 / n) for n in range(4, 16, 2)]
    assert {score["unsolved"] for score in report["scores"] if score["name"] == invalid} == {6}
    pairs = {one["against"]: one for one in report["comparisons"] if one["time_limit"] == 2}
    assert [pairs[valid][key] for key in ("wins", "losses", "p")] == [6, 0, 2 / 2**6]
    differences = [1 / 2 - 1 / n for n in range(4, 16, 2)]
    interval = scipy.stats.ttest_1samp(differences, 0).confidence_interval()
    assert [pairs[valid]["difference"][end] for end in ("low", "high")] == pytest.approx(interval)
    assert (pairs["search"]["wins"], pairs["search"]["p"]) == (0, 1)


def test_the_seeds_of_one_recipe_are_grouped_in_the_tables_and_in_the_curves(cli, tmp_path):
    runs = {"a": "seed=1", "b": "seed=2", "c": "model.width=8"}
    for name, setting in runs.items():
        cli(
            "train",
            "quick",
            "--iterations=0",
            "--set=validation.instances=3",
            "--set",
            setting,
            "--out",
            tmp_path / name,
        )
    policies = [str(tmp_path / name / "policy") for name in runs]
    report = json.loads(cli("evaluate", *policies, "--family=er:size=25", "--count=9", "--samples=1", "--json")[1])
    group, first, second, *_ = report["scores"]
    means = [first["dof"]["value"], second["dof"]["value"]]
    assert (group["seeds"], group["dof"]["value"]) == (policies[:2], pytest.approx(sum(means) / 2))
    assert group["dof"]["high"] == pytest.approx(
        min(1, sum(means) / 2 + 12.706 * abs(means[0] - means[1]) / 2), abs=1e-3
    )
    assert {one["name"] for one in report["comparisons"]} == {group["name"], policies[2]}
    assert cli("curves", *(tmp_path / name for name in runs), "--plot", tmp_path / "curves.svg")[0] == 0
    assert "2 seeds" in (tmp_path / "curves.svg").read_text()


@pytest.mark.parametrize(
    ("family", "status", "said"),
    [
        ("er:size=12,chromatic=3", 0, "| er:size=12,chromatic=3 | 4 "),
        ("ring", 2, "choose from er"),
        ("er:sise=3", 2, "did you mean 'size'"),
        ("er:chromatic=few", 2, "whole number"),
    ],
)
def test_a_family_takes_its_parameters(cli, family, status, said):
    given, out, err = cli("evaluate", "shipped", "--family", family, "--count=4")
    assert (given, said in out + err) == (status, True)


def test_a_policy_for_fewer_colours_than_greedy_colouring_needs_tries_those_it_has(tmp_path):
    network = random_network(8, 0.25, 886)
    assert dsatur(network).max() + 1 == 4
    for colors in (2, 3):
        Policy.untrained(Architecture(architecture="paper", candidates=colors)).save(tmp_path / str(colors))
    options = {"engine": "policy", "scheme": "tdma", "samples": 200, "time_limit": 120}
    assert lcg.solve(request(network), policy=tmp_path / "3", **options).dimensions == 3
    with pytest.raises(lcg.InputError, match="built for 2 colours, and found no colouring"):
        lcg.solve(request(network), policy=tmp_path / "2", **options)


def test_a_folder_with_another_entrants_name_has_a_row_of_its_own(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("search", "shipped"):
        Policy.load().save(tmp_path / name)
    scores = json.loads(cli("evaluate", "search/", "shipped/", "--family=er:size=6", "--count=2", "--json")[1])[
        "scores"
    ]
    assert [score["name"] for score in scores] == ["./search", "./shipped", "shipped", "sli", "tabucol", "search"]


def test_a_stored_file_gets_code_imported_only_if_the_user_allows_it(cli, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "examples")
    assert (
        cli("train", "quick", "--iterations=0", "--set=model.architecture=sage_net.SageNet", "--out", tmp_path)[0] == 0
    )
    del sys.modules["sage_net"]
    with pytest.raises(lcg.InputError, match=r"set LCG_ALLOW_CODE=sage_net\.SageNet"):
        lcg.solve(TRIANGLE_HEARD | {"policy": str(tmp_path / "policy"), "engine": "policy"})
    assert "LCG_ALLOW_CODE" in cli("train", "--out", tmp_path, "--resume")[2]
    assert "LCG_ALLOW_CODE" in cli("policies", "publish", tmp_path / "policy", "--store", tmp_path / "store")[2]
    assert "sage_net" not in sys.modules
    monkeypatch.setenv("LCG_ALLOW_CODE", "other.Net, sage_net.SageNet")
    assert lcg.solve(TRIANGLE_HEARD, policy=tmp_path / "policy", engine="policy").engine == "policy"
