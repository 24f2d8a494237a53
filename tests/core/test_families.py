from itertools import islice

import numpy as np
import pytest

from lcg.training.evaluation.datasets import draws
from lcg_core.errors import InputError
from lcg_core.families import City, ErdosRenyi, Wireless, family_named
from lcg_core.problem.propagation import BREAKPOINT_M, SIDE_M, path_loss_db, place_links
from lcg_solvers.search.baselines import sli


@pytest.mark.parametrize("name", ["er", "pa", "hh", "wireless", "geo", "ba", "directed", "city"])
def test_a_family_follows_its_seed(name):
    first, again, other = (family_named(name, {}).draw(np.random.default_rng(seed)).arcs.tolist() for seed in (1, 1, 2))
    assert first == again != other


@pytest.mark.parametrize(
    ("family", "chromatic", "paper"), [(ErdosRenyi(), 7, 0.73), (ErdosRenyi(), 8, 0.85), (Wireless(), 7, 0.88)]
)
def test_sli_does_as_well_on_our_graphs_as_on_the_papers(family, chromatic, paper):
    optimal = [sli(network).max() < chromatic for _, network, _ in islice(draws(family, 0, chromatic=chromatic), 400)]
    assert np.mean(optimal) == pytest.approx(paper, abs=3 * (paper * (1 - paper) / 400) ** 0.5)


def test_path_loss_rises_20_db_a_decade_to_the_breakpoint_and_40_past_it():
    assert pytest.approx(72, abs=0.1) == BREAKPOINT_M
    near, middle, far = path_loss_db(BREAKPOINT_M * np.array([0.1, 1, 10]))
    assert (middle - near, far - middle, middle) == pytest.approx((20, 40, 77.2), abs=0.05)


def test_each_receiver_is_near_its_source_and_inside_the_square():
    sources, destinations = place_links(3000, np.random.default_rng(0))
    lengths = np.linalg.norm(sources - destinations, axis=1)
    assert 2 <= lengths.min() < 3
    assert 64 < lengths.max() <= 65
    assert 0 <= destinations.min() <= destinations.max() <= SIDE_M


def test_a_city_receiver_hears_as_many_as_asked():
    assert set(City(size=200, heard=5).draw(np.random.default_rng(0)).heard.degrees()) == {5}


@pytest.mark.parametrize(
    ("name", "parameters", "cause"),
    [
        ("er", {"density": 0.3}, "unknown key 'density'"),
        ("ba", {"size": 5}, "less than size"),
        ("er", {"size": 0}, "size"),
    ],
)
def test_impossible_parameters_are_named(name, parameters, cause):
    with pytest.raises(InputError, match=cause):
        family_named(name, parameters)
