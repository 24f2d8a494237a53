"""Publishing a policy for a task of the user's own, and its route, without Ray."""

import json
import sys
from dataclasses import replace

import pytest

import lcg
from calls import call_of
from lcg.training.publishing import served_task
from lcg_models.store import PolicyStore
from lcg_serve.handlers.registry import Registry
from lcg_serve.http.routes import handle
from lcg_serve.settings import Settings

pytestmark = pytest.mark.usefixtures("own_networks")

PATH = {"prices": [-3, 5, -1], "edges": [[0, 1], [1, 2]]}


def untrained(task, out):
    return lcg.train(
        {"curriculum": {"lessons": [{"task": task}]}, "validation": {"instances": 1}}, out=out, iterations=0
    )


@pytest.fixture
def policy(tmp_path):
    return untrained("covering.Cover", tmp_path / "run").policy


@pytest.fixture
def ask(policy, tmp_path, monkeypatch):
    monkeypatch.setenv("LCG_ALLOW_CODE", "covering.Cover")
    lcg.publish(policy, store=tmp_path, name="cover")

    def answer(body, name="cover", **limits):
        call = call_of("tasks/{policy}", body, {"policy": name}, **limits)
        reply = handle(replace(call, registry=Registry(Settings(store=tmp_path))))
        return reply.status, json.loads(reply.body)

    return answer


def test_the_route_gives_the_cheapest_checked_solution_until_its_policy_is_withdrawn(ask, tmp_path):
    status, found = ask(PATH | {"samples": 60, "name": "path"})
    assert (status, found["status"], found["choices"], found["score"]) == (200, "solved", [1, 0, 1], -4)
    assert (found["name"], found["policy"]["name"]) == ("path", "cover")
    _, missed = ask({"prices": [1] * 99, "samples": 1, "steps": 1})
    assert (missed["status"], missed["choices"], missed["score"]) == ("not_found", None, None)
    PolicyStore(tmp_path).roll_back("cover")
    assert [ask(PATH, name)[0] for name in ("cover", "shipped", "covering.Cover")] == [404] * 3


@pytest.mark.parametrize(
    ("body", "limits", "status", "field"),
    [
        (PATH | {"samples": 201}, {}, 413, "samples"),
        (PATH | {"steps": 257}, {}, 413, "steps"),
        (PATH | {"time_limit": 61}, {}, 413, "time_limit"),
        (PATH, {"policy_messages": 2}, 413, "body"),
        (PATH, {"arcs": 3}, 413, "body"),
        (PATH | {"seed": -1}, {}, 422, "seed"),
        (PATH | {"task": "os.system"}, {}, 422, "task"),
        ({"prices": [1, None]}, {}, 422, "prices[1]"),
        ([], {}, 422, "body"),
        (b"{", {}, 400, "body"),
    ],
)
def test_each_guard_names_its_field(ask, body, limits, status, field):
    given, content = ask(body, **limits)
    assert (given, content["error"]["field"]) == (status, field)


def test_neither_publishing_nor_the_server_imports_a_task_that_is_not_allowed(policy, tmp_path, monkeypatch):
    lcg.publish(policy, store=tmp_path, name="cover", task="covering.Cover:nodes=5")
    del sys.modules["covering"]
    with pytest.raises(lcg.InputError, match=r"set LCG_ALLOW_CODE=covering\.Cover"):
        lcg.publish(policy, store=tmp_path, name="again")
    assert "cover" not in (registry := Registry(Settings(store=tmp_path))).current()
    assert ("LCG_ALLOW_CODE" in registry.refused["cover"], "covering" in sys.modules) == (True, False)


def test_a_policy_from_a_notebook_is_published_with_the_module_that_its_task_has_moved_to(tmp_path, monkeypatch):
    from covering import Cover

    policy = untrained(type("Cover", (Cover,), {"__module__": "__main__"}), tmp_path / "run").policy
    for asked, cause in [
        ({"name": "cover"}, "copy the class to a module"),
        ({"task": Cover()}, "give it another name"),
        ({"name": "cover", "task": "faulty_tasks.Sound"}, "needs a method 'from_request'"),
    ]:
        with pytest.raises(lcg.InputError, match=cause):
            lcg.publish(policy, store=tmp_path, **asked)
    assert PolicyStore(tmp_path).history() == {}
    lcg.publish(policy, store=tmp_path, name="cover", task=Cover())
    assert "cover" in Registry(Settings(store=tmp_path)).current()


def test_the_same_weights_answer_for_two_tasks_under_two_names(policy, tmp_path, monkeypatch):
    monkeypatch.setenv("LCG_ALLOW_CODE", "covering.Cover")
    for nodes in (5, 6):
        lcg.publish(policy, store=tmp_path, name=str(nodes), task=f"covering.Cover:nodes={nodes}")
    loaded = Registry(Settings(store=tmp_path)).current()
    assert [served_task(loaded[name]).nodes for name in "56"] == [5, 6]
