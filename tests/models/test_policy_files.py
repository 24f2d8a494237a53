import json
import subprocess
import sys

import pytest
import torch

import lcg
from lcg_core.errors import InputError
from lcg_models.architecture import Architecture
from lcg_models.card import CARD_FILE, SHIPPED, WEIGHTS_FILE
from lcg_models.policy import Policy
from lcg_models.store import PolicyStore


@pytest.fixture
def folder(tmp_path):
    Policy.untrained(Architecture(), seed=3).save(tmp_path / "policy")
    return tmp_path / "policy"


def edit_card(folder, **changes):
    (folder / CARD_FILE).write_text(json.dumps(json.loads((folder / CARD_FILE).read_text()) | changes))


def with_nan(folder):
    policy = Policy.load(folder)
    Policy({name: array * torch.nan for name, array in policy.weights.items()}, policy.card).save(folder)


@pytest.mark.parametrize("architecture", [Architecture(width=8), Architecture(architecture="paper", candidates=5)])
def test_a_policy_comes_back_as_it_was_saved(tmp_path, architecture):
    (saved := Policy.untrained(architecture, seed=3)).save(tmp_path / "policy")
    loaded = Policy.load(tmp_path / "policy")
    assert (loaded.card.architecture, loaded.card.seed) == (architecture, 3)
    torch.testing.assert_close(loaded.net.state_dict(), saved.net.state_dict(), rtol=0, atol=0)


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda f: (f / WEIGHTS_FILE).unlink(), "no such file"),
        (lambda f: (f / WEIGHTS_FILE).write_bytes((f / WEIGHTS_FILE).read_bytes()[:-1] + b"!"), "checksum"),
        (lambda f: (f / CARD_FILE).write_text("{"), "not valid JSON"),
        (lambda f: (f / CARD_FILE).write_text("[]"), "states no format"),
        (lambda f: edit_card(f, format=3), "format 3 is not known"),
        (lambda f: edit_card(f, architecture={"width": 16}), "not its architecture's weights"),
        (lambda f: edit_card(f, architecture={"width": 10**9}), "architecture.width"),
        (with_nan, "not finite"),
    ],
)
def test_a_damaged_policy_is_refused_with_the_cause(folder, damage, cause):
    damage(folder)
    with pytest.raises(InputError, match=cause):
        Policy.load(folder)


def test_saving_never_replaces_other_files(folder):
    (folder / "notes.txt").write_text("mine")
    with pytest.raises(InputError, match="other files"):
        Policy.untrained(Architecture()).save(folder)
    assert (folder / "notes.txt").read_text() == "mine"


def test_the_cache_follows_the_folder(folder):
    assert Policy.cached(folder) is Policy.cached(folder)
    Policy.untrained(Architecture(), seed=4).save(folder)
    assert Policy.cached(folder).card.seed == 4


def test_the_shipped_policy_is_small_has_its_provenance_and_solves_without_ray():
    assert sum(file.stat().st_size for file in SHIPPED.iterdir()) < 2_000_000
    card = Policy.load().card
    assert len(card.commit) == 40
    assert card.training["steps"] > 0
    script = "import lcg, sys; lcg.solve([[1]], engine='policy'); sys.exit('ray' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0


def test_a_store_publishes_refuses_damage_and_rolls_back(folder, tmp_path):
    store = PolicyStore(tmp_path / "store")
    first, second = (lcg.publish(one, store=store.folder, name="lab") for one in (folder, SHIPPED))
    (folder / WEIGHTS_FILE).write_bytes(b"")
    with pytest.raises(InputError, match="damaged"):
        lcg.publish(folder, store=store.folder, name="lab")
    with pytest.raises(InputError, match="cannot name a policy"):
        lcg.publish(SHIPPED, store=store.folder, name="../lab")
    assert store.history() == {"lab": [first, second]}
    assert store.roll_back("lab") == first
    assert Policy.load(store.current()["lab"]).card.seed == 3
    assert store.roll_back("lab") is None
    assert store.current() == {}
