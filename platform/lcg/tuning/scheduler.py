"""ASHA, with rungs that survive a resume."""

from typing import Any

from ray.tune.schedulers import ASHAScheduler

ITERATION = "ppo_iteration"  # The key of a report by which ASHA measures time
MERIT = "merit"  # The key by which trials are compared. It is higher for a better score, also if that is a cost.
SCORES = "scores"  # The key of a report that lists every iteration and merit of the trial so far


class ResumableASHA(ASHAScheduler):
    """Tune restores a sweep's trials, but not its scheduler. So each restored trial tells it its scores again."""

    def on_trial_add(self, tune_controller: Any, trial: Any) -> None:
        super().on_trial_add(tune_controller, trial)
        for iteration, score in trial.last_result.get(SCORES, ()):
            self.on_trial_result(tune_controller, trial, {ITERATION: iteration, self.metric: score})
