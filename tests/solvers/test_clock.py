import gc
from functools import partial

import pytest

from lcg_core.runtime.clock import Clock
from lcg_core.runtime.collector import no_full_collections


@pytest.mark.parametrize(("limit", "taken"), [(50, [30]), (65, [30, 10]), (1000, [30, 10, 10, 10])])
def test_paced_steps_end_once_the_longest_would_not_fit_again(limit, taken):
    (clock := Clock(limit)).pause()
    steps = (clock.charge(seconds) or seconds for seconds in (30, 10, 10, 10))
    assert list(clock.paced(steps)) == taken
    assert clock.cut_short == (len(taken) < 4)


def test_full_collections_are_held_back_until_the_outer_block_ends(request):
    request.addfinalizer(partial(gc.set_threshold, *gc.get_threshold()))
    gc.set_threshold(100, 2, 2)
    gc.collect()
    full = gc.get_stats()[2]["collections"]
    with no_full_collections():
        with no_full_collections():
            pass
        kept = [[] for _ in range(len(gc.get_objects()) + gc.get_freeze_count())]
        assert gc.get_stats()[2]["collections"] == full
    kept += [[] for _ in range(5000)]
    assert gc.get_stats()[2]["collections"] > full
