"""Runs in object storage, against a real S3 server on loopback."""

import json
from contextlib import ExitStack, suppress
from itertools import count
from pathlib import Path

import pytest

import lcg
from clusters import s3_server, s3_variables
from known import ROOT, TRIANGLE_HEARD
from lcg.cluster.storage import RemoteFolder, local_policy, opened, shown
from lcg.training.folder import claimed
from lcg.training.run import stored_progress
from lcg.tuning.run import check_shared
from lcg_models.architecture import Architecture
from lcg_models.policy import Policy
from lcg_serve.handlers.registry import Registry
from lcg_serve.server import free_port
from lcg_serve.settings import Settings


@pytest.fixture(autouse=True)
def store(monkeypatch, tmp_path):
    monkeypatch.setattr("ray.init", lambda *_, **__: pytest.fail("Ray was started"))
    monkeypatch.chdir(tmp_path)
    with s3_server(monkeypatch):
        yield
    assert not list(tmp_path.iterdir())  # No folder named "s3:"


def test_a_run_is_written_resumed_and_used_by_its_uri(cli):
    flags = ["train", "quick", "--iterations=0", "--set=validation.instances=3", "--out"]
    status, out, _ = cli(*flags, "s3://lcg/first", "--set=start_from=shipped", "--auto-resume")
    assert (status, "It is in s3://lcg/first/policy." in out) == (0, True)
    assert "not empty" in cli(*flags, "s3://lcg/first")[2]
    assert cli(*flags, "s3://lcg/first", "--set=start_from=shipped", "--auto-resume")[0] == 0
    assert cli("train", "--out", "s3://lcg/first", "--resume")[0] == 0
    assert cli(*flags, "s3://lcg/second", "--set=start_from=s3://lcg/first/policy")[0] == 0
    assert lcg.solve(TRIANGLE_HEARD, engine="policy", policy="s3://lcg/second/policy").optimal
    served = Registry(Settings(policies={"default": "s3://lcg/second/policy"})).current()
    assert served["default"].card.version == served["shipped"].card.version
    assert "no such policy folder" in cli("solve", ROOT / "examples" / "subspace.json", "--policy=s3://lcg/first")[2]
    for location in (Path("s3://lcg/third"), "s3:/lcg/third"):
        with pytest.raises(lcg.InputError, match="a URI has two slashes"), opened(location):
            pass


def test_networks_are_evaluated_from_their_uri(cli):
    with opened("s3://lcg/sets") as out:
        (out.local / "one.json").write_text(json.dumps(TRIANGLE_HEARD))
        out.upload("one.json")
    assert [
        cli("evaluate", "shipped", "--networks", uri)[0] for uri in ("s3://lcg/sets/one.json", "s3://lcg/sets")
    ] == [0, 0]
    assert "s3://lcg/sets/two.json: no such file" in cli("evaluate", "shipped", "--networks=s3://lcg/sets/two.json")[2]


@pytest.mark.parametrize("failures", [2, 1000])
def test_a_failed_upload_is_tried_again_and_the_run_is_never_lost(cli, monkeypatch, failures):
    upload, left = RemoteFolder.upload, iter(range(failures))

    def unreliable(*given):
        if next(left, None) is not None:
            raise lcg.InputError("the store cannot be used")
        upload(*given)

    monkeypatch.setattr(RemoteFolder, "upload", unreliable)
    monkeypatch.setattr("lcg.training.uploads.LAST_WAITS", [0])
    status, _, err = cli(
        "train", "quick", "--iterations=0", "--set=validation.instances=3", "--out", uri := f"s3://lcg/{failures}"
    )
    assert (status, "The run goes on" in err) == (0 if failures == 2 else 2, True)
    assert stored_progress(place := err.split()[-1] if status else uri).history
    assert Policy.load(local_policy(f"{place}/policy"))


def test_a_store_that_tears_files_still_gives_a_whole_one(monkeypatch):
    write, found = RemoteFolder._write, []
    monkeypatch.setattr("lcg.cluster.storage.ATOMIC_STORES", ())
    for torn in range(4):

        def tearing(folder, stored, data, writes=count(), torn=torn):  # noqa: B008
            write(folder, stored, data[:1] if (fails := next(writes) == torn) else data)
            if fails:
                raise StopIteration

        with opened(f"s3://lcg/tearing-{torn}") as out:
            (out.local / "file").write_text("old")
            out.upload("file")
            (out.local / "file").write_text("new")
            with monkeypatch.context() as patch, suppress(StopIteration):
                patch.setattr(RemoteFolder, "_write", tearing)
                out.upload("file")
        with opened(f"s3://lcg/tearing-{torn}") as out:
            found.append(out.download("file").read_text())
    assert found == ["old", "new", "new", "new"]


def test_a_file_uri_is_a_folder_on_disk_with_its_lock(tmp_path_factory):
    folder = tmp_path_factory.mktemp("runs") / "a run"
    with claimed(folder.as_uri(), resume=False), pytest.raises(lcg.InputError, match="another run is using"):
        ExitStack().enter_context(claimed(folder, resume=False))


@pytest.mark.parametrize("uri", ["s3://key:se/cret@lcg/run/", "s3://key@lcg/run?token=secret", "s3://lcg/run"])
def test_a_uri_is_shown_without_its_secrets(uri):
    assert (shown(uri), shown("s3://lcg/run@1")) == ("s3://lcg/run", "s3://lcg/run@1")


@pytest.mark.parametrize("command", ["train", "tune"])
def test_a_store_that_cannot_be_used_stops_a_command_before_any_work(cli, monkeypatch, command):
    monkeypatch.setattr("lcg.training.trainer.RunInputs.of", lambda *_: pytest.fail("work began"))
    status, _, err = cli(command, "quick", "--out", "s3://key:hid/hidden@no-such-bucket/run")
    cause = "s3://no-such-bucket/run: the store cannot be used" if command == "train" else "keys in the environment"
    assert (status, cause in err, "hidden" in err) == (2, True, False)
    monkeypatch.setenv("AWS_ENDPOINT_URL", s3_variables(free_port())["AWS_ENDPOINT_URL"])  # Nothing listens there.
    status, _, err = cli(command, "quick", "--out", "s3://lcg/run")
    assert (status, "s3://lcg/run: the store cannot be used" in err) == (2, True)


def test_a_crash_after_any_write_leaves_a_whole_policy(monkeypatch):
    write, seeds = RemoteFolder._write, []
    for allowed in range(6):
        with opened(f"s3://lcg/crash-{allowed}") as out:
            Policy.untrained(Architecture(width=4), 1).save(out.local / "policy")
            out.upload("policy")
            Policy.untrained(Architecture(width=4), 2).save(out.local / "policy")
            budget = iter(range(allowed))
            with monkeypatch.context() as patch, suppress(StopIteration):
                patch.setattr(RemoteFolder, "_write", lambda *given, left=budget: (next(left), write(*given)))
                out.upload("policy")
        with opened(f"s3://lcg/crash-{allowed}") as out:
            seeds.append(Policy.load(out.download("policy")).card.seed)
    assert seeds == [1, 1, 1, 2, 2, 2]


@pytest.mark.parametrize("replacements", [1, 3, 1000])
def test_a_download_that_a_run_tears_starts_again_and_never_ends_torn(monkeypatch, replacements):
    read, widths = RemoteFolder._read, iter(range(5, 5 + replacements))

    def store_policy(width):
        with opened("s3://lcg/torn") as run:
            Policy.untrained(Architecture(width=width)).save(run.local / "policy")
            run.upload("policy")

    def read_while_it_is_replaced(*given):
        read(*given)
        if width := next(widths, None):
            store_policy(width)

    store_policy(4)
    monkeypatch.setattr(RemoteFolder, "_read", read_while_it_is_replaced)
    with opened("s3://lcg/torn") as out:
        if replacements < 10:
            assert Policy.load(out.download("policy")).card.architecture.width == 4 + replacements
        else:
            with pytest.raises(lcg.InputError, match="policy changed during each of 10 downloads"):
                out.download("policy")


def test_a_sweep_refuses_a_folder_that_a_node_does_not_see(monkeypatch, tmp_path):
    monkeypatch.setattr("lcg.tuning.run.on_each_node", lambda call: [("head", call()), ("worker", False)])
    with pytest.raises(lcg.InputError, match=r"the node at worker does not see this folder.*needs shared storage"):
        check_shared(tmp_path)
