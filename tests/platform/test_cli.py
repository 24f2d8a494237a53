import csv
import json
import signal
import subprocess
import sys

import pytest

import lcg
from known import PENTAGON, ROOT, TRIANGLE_HEARD, random_network, request, ring
from processes import BIN, started

EXAMPLE = ROOT / "examples" / "subspace.json"


def jsonl(path, *lines):
    path.write_text("".join((line if isinstance(line, str) else json.dumps(line)) + "\n" for line in lines))
    return path


def results(text):
    return [json.loads(line) for line in text.splitlines()]


@pytest.mark.parametrize(
    ("arguments", "unwanted"),
    [(["--help"], {"torch", "ray", "numba"}), (["solve", EXAMPLE], {"torch", "ray", "networkx"})],
)
def test_heavy_libraries_load_only_where_they_are_used(arguments, unwanted):
    run = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "lcg", *arguments], capture_output=True, text=True, check=True
    )
    imported = {line.rpartition("|")[2].strip() for line in run.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & unwanted


def test_the_summary_reads_well(cli):
    status, out, _ = cli("solve", EXAMPLE)
    assert status == 0
    for part in (
        "1/3 for each message, optimal",
        "+33% over orthogonal access (1/4)",
        "hears those before it",
        "  3  [",
    ):
        assert part in out


@pytest.mark.parametrize("jobs", [1, 2])
def test_results_keep_their_order_and_a_bad_line_costs_no_other(cli, tmp_path, jobs):
    lines = [ring(size, 1) | {"name": size} for size in range(2, 40)]
    path = jsonl(tmp_path / "many.jsonl", *lines[:5], "{oops", *lines[5:])
    status, out, err = cli("solve", path, "--json", "--scheme", "tdma", "--jobs", jobs)
    assert (status, err.count("many.jsonl, line 6: not valid JSON")) == (2, 1)
    assert [r.get("name", r["status"]) for r in results(out)] == [2, 3, 4, 5, 6, "error", *range(7, 40)]


@pytest.mark.parametrize(
    ("content", "flags", "cause"),
    [
        (None, [], "net.json: no such file"),
        ("", [], "net.json: the file is empty"),
        ("{", [], "net.json: not valid JSON"),
        ('{"messages": 2, "arcs": [[0, 2]]}', [], "net.json: arc [0, 2] is out of range"),
        ('{"topology": [[1, 0], [1, 0]]}', [], "demand [1, 1] has no link"),
        ('{"messages": 1, "arcs": [], "colours": 3}', [], "did you mean 'colors'"),
        ('{"messages": 1, "arcs": []}', ["--streams", 0], "streams: input should be greater"),
        ('{"messages": 1, "arcs": []}', ["--policy", ROOT / "docs"], "policy.json: no such file"),
        ('{"messages": 1, "arcs": []}', ["--plot", "x.gif"], "ends in .png"),
    ],
)
def test_bad_input_exits_with_2_and_its_cause(cli, tmp_path, content, flags, cause):
    if content is not None:
        (tmp_path / "net.json").write_text(content)
    status, out, err = cli("solve", tmp_path / "net.json", "--json", *flags)
    assert (status, out) == (2, "")
    assert cause in err


def test_a_missed_target_exits_with_1(cli):
    status, out, _ = cli("solve", EXAMPLE, "--dimensions", 2, "--json")
    assert (status, json.loads(out)["status"]) == (1, "infeasible")


def test_verify_names_the_receiver_that_fails(cli, tmp_path):
    networks = jsonl(tmp_path / "networks.jsonl", PENTAGON, TRIANGLE_HEARD)
    good = results(cli("solve", networks, "--json")[1])
    assert cli("verify", networks, jsonl(tmp_path / "good.jsonl", *good))[0] == 0
    good[1]["precoders"][3] = good[1]["precoders"][0]
    status, out, _ = cli("verify", networks, jsonl(tmp_path / "bad.jsonl", *good))
    assert status == 1
    assert "line 2: invalid: receiver 3 cannot decode" in out
    assert cli("verify", EXAMPLE, tmp_path / "good.jsonl")[0] == 2


def test_generate_filters_by_chromatic_number_with_any_solver(cli, tmp_path):
    flags = ["generate", "er", "--size", 18, "--count", 8, "--chromatic", 5, "--seed", 3]
    assert cli(*flags, "--out", tmp_path / "set.jsonl")[0] == 0
    assert cli(*flags, "--solver", "open")[1] == (tmp_path / "set.jsonl").read_text()
    solved = results(cli("solve", tmp_path / "set.jsonl", "--scheme", "tdma", "--json")[1])
    assert [(r["dimensions"], r["meta"]["chromatic"]) for r in solved] == [(5, 5)] * 8


def test_a_sweep_keeps_its_meta_in_the_csv_summary(cli, tmp_path):
    drawn = [cli("generate", "index", "--size", 5, "--probability", share, "--count", 1)[1] for share in (0, 1)]
    own = json.dumps({"side_information": [[]], "meta": {"site": {"room": "=1+1"}, "sizes": [1, 2]}})
    (path := tmp_path / "sweep.jsonl").write_text("".join(drawn) + own)
    assert cli("solve", path, "--csv", tmp_path / "out.csv")[0] == 0
    with (tmp_path / "out.csv").open(encoding="utf-8-sig", newline="") as file:
        columns = "broadcast_rate", "meta.probability", "meta.site.room", "meta.sizes"
        rows = [[row[column] for column in columns] for row in csv.DictReader(file)]
    assert rows == [["5.0", "0.0", "", ""], ["1.0", "1.0", "", ""], ["1.0", "", "'=1+1", "[1, 2]"]]


def test_each_value_of_meta_has_a_column_of_its_own(cli, tmp_path):
    meta = {"d": {"x": 1}, "d.x": 2, '"d': {'x"': 3}, "unset": None, "empty": {}}
    assert cli("solve", jsonl(tmp_path / "one.jsonl", PENTAGON | {"meta": meta}), "--csv", tmp_path / "out.csv")[0] == 0
    with (tmp_path / "out.csv").open(encoding="utf-8-sig", newline="") as file:
        cells = {column: cell for column, cell in next(csv.DictReader(file)).items() if column.startswith("meta")}
    assert cells == {"meta.d.x": "1", 'meta."d.x"': "2", r'meta."\"d"."x\""': "3", "meta.unset": "", "meta.empty": "{}"}


def test_an_export_that_cannot_be_made_is_refused_before_the_search(cli, tmp_path):
    status, out, err = cli("solve", EXAMPLE, "--field", 2, "--export", tmp_path / "beams.npz")
    assert (status, out) == (2, "")
    assert "beams are for unicast" in err


def test_one_signal_ends_an_export(cli, tmp_path, monkeypatch):
    monkeypatch.setattr("numpy.savez_compressed", lambda *_, **__: signal.raise_signal(signal.SIGTERM))
    assert cli("solve", EXAMPLE, "--export", tmp_path / "beams.npz")[0] == 130
    assert not list(tmp_path.iterdir())


def test_a_label_stays_text_in_the_csv_summary(cli, tmp_path):
    names = ["=HYPERLINK(1)", "3/4", "007", 'a,"b"']
    path = jsonl(tmp_path / "named.jsonl", *(PENTAGON | {"name": name} for name in names))
    assert cli("solve", path, "--csv", tmp_path / "out.csv")[0] == 0
    with (tmp_path / "out.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = [(row["name"], row["dof"]) for row in csv.DictReader(file)]
    assert rows == [("'=HYPERLINK(1)", "0.4"), ("'3/4", "0.4"), ("'007", "0.4"), ('a,"b"', "0.4")]
    for given in (path, tmp_path):
        assert "will not be overwritten" in cli("solve", given, "--csv", path)[2]


@pytest.mark.parametrize(
    ("suffix", "mark"), [("png", b"\x89PNG"), ("pdf", b"%PDF"), ("svg", b">$\\x$ &lt;b&gt;</text>")]
)
def test_a_plot_shows_labels_as_text(cli, tmp_path, suffix, mark):
    (tmp_path / "net.csv").write_text("from,to\n$\\x$ <b>,b\nb,c\n")
    assert cli("solve", tmp_path / "net.csv", "--plot", tmp_path / f"net.{suffix}")[0] == 0
    assert mark in (tmp_path / f"net.{suffix}").read_bytes()


def test_standard_input():
    run = subprocess.run(
        [BIN / "lcg", "solve", "-", "--json"], input=EXAMPLE.read_bytes(), capture_output=True, check=True
    )
    assert json.loads(run.stdout)["dof"] == "1/3"


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_long_run_shows_progress_and_ctrl_c_gives_the_best_so_far(tmp_path, jobs):
    path = jsonl(tmp_path / "hard.jsonl", *[request(random_network(200, 0.3, 0))] * jobs)
    with started("lcg", "solve", path, "--json", "--time-limit", 600, "--jobs", jobs, log=tmp_path / "log") as run:
        run.until(lambda: "done" in run.log.read_text())
        run.send_signal(signal.SIGINT)
        assert run.finish(60) == 0
    assert [json.loads(line)["status"] for line in run.log.read_text().splitlines()[-jobs:]] == ["solved"] * jobs


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("generalization", "| BA 50"),
        ("subspace", "| ssia"),
        ("fractional", "| 3/7"),
        ("local", "0.29"),
        ("alignment", "| Wireless 30"),
        ("inference", "| ER 30"),
        ("throughput", "| 2     | 2 "),
        ("limits", "| tabucol | 2 "),
        ("hard", "| Mean "),
    ],
)
def test_a_benchmark_gives_its_table(cli, name, expected):
    status, out, _ = cli(
        "benchmark", name, "--count", 2, *(["--time-limit", 0.1] if name in ("limits", "hard") else [])
    )
    assert status == 0
    assert expected in out


def test_a_file_of_small_networks_gets_the_answers_that_each_gets_alone(cli, tmp_path):
    asked = [{"scheme": "tdma"}, {"scheme": "osia"}, {"dimensions": 2}, {"engine": "sli"}, {"colors": 4}]
    requests = [request(random_network(4 + seed % 6, 0.3, seed)) | asked[seed % 5] for seed in range(150)]
    (path := tmp_path / "many.jsonl").write_text("".join(json.dumps(one) + "\n" for one in requests))
    results = [json.loads(line) | {"seconds": 0} for line in cli("solve", path, "--json")[1].splitlines()]
    assert results == [lcg.solve(one).to_dict() | {"seconds": 0} for one in requests]
