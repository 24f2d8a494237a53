"""Which trials a sweep starts and stops, without a cluster."""

from types import SimpleNamespace

from ray.tune.search import Searcher

from lcg.tuning.config import Sweep
from lcg.tuning.scheduler import ITERATION, MERIT, SCORES, ResumableASHA
from lcg.tuning.search import StatelessSearch, TrialList

SPACE = {"ppo.clip": {"uniform": [0, 1]}, "ppo.lr": {"log_uniform": [1e-6, 1]}, "model.width": {"choice": [8, 16]}}
FIRST = {"ppo.clip": 1, "ppo.lr": 1, "model.width": 8}


def trial(point, status="TERMINATED"):
    """The nearer its clip is to 0.3, the better it scores."""
    result = {MERIT: -abs(point["ppo.clip"] - 0.3)} if status == "TERMINATED" else {}
    return SimpleNamespace(config=point, status=status, last_result=result, is_finished=lambda: status != "RUNNING")


def suggestion(trials, count):
    """Each comes from a new searcher, as after a resume."""
    (seen := TrialList()).on_step_begin(0, trials)
    searcher = StatelessSearch(Sweep(space=SPACE, first=[FIRST], trials=count), seen)
    assert searcher.set_max_concurrency(2)
    return searcher.suggest("next")


def test_the_trials_alone_decide_when_another_starts():
    running, failed, done = trial(FIRST, "RUNNING"), trial(FIRST, "ERROR"), trial(FIRST)
    assert suggestion([], 4) == FIRST
    assert suggestion([running, running], 4) is None
    assert suggestion([running, failed, done], 4).keys() == SPACE.keys()
    assert suggestion([running, failed, done], 3) is None
    assert suggestion([done, failed, done], 3) == Searcher.FINISHED


def test_proposals_differ_and_close_in_on_the_best_point():
    trials = []
    while (point := suggestion(trials, 40)) != Searcher.FINISHED:
        trials.append(trial(point))
    assert len({one.config["ppo.lr"] for one in trials}) == 40
    assert sum(one.config["ppo.lr"] < 0.01 for one in trials[:10]) >= 3  # The scale is logarithmic.
    assert sum(one.last_result[MERIT] > -0.1 for one in trials[20:]) >= 10  # By chance, 4 would.


def test_asha_stops_a_weak_trial_by_the_scores_from_before_a_resume():
    def decision(restored):
        scheduler = ResumableASHA(ITERATION, "score", "max", max_t=8, grace_period=2, reduction_factor=2)
        for name, scores in restored.items():
            scheduler.on_trial_add(None, SimpleNamespace(trial_id=name, last_result={SCORES: scores}))
        scheduler.on_trial_add(None, weak := SimpleNamespace(trial_id="weak", last_result={}))
        return scheduler.on_trial_result(None, weak, {ITERATION: 2, "score": 0.3})

    assert decision({}) == "CONTINUE"
    assert decision({"strong": [[2, 0.8], [4, 0.9]]}) == "STOP"
    assert decision({"late": [[2, 0.1], [4, 0.9]]}) == "CONTINUE"
