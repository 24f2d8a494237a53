"""Optuna's proposals for a sweep, made from its list of trials alone."""

from collections.abc import Sequence
from typing import Any

import optuna
from optuna.distributions import BaseDistribution, CategoricalDistribution, FloatDistribution
from ray.tune import Callback
from ray.tune.search import Searcher

from lcg.tuning.config import Range, Sweep
from lcg.tuning.scheduler import MERIT


class TrialList(Callback):
    """This lets a searcher see Tune's list of trials. Stored sweeps name it and the searcher, so neither may move."""

    trials: Sequence[Any] = ()

    def on_step_begin(self, iteration: int, trials: list[Any], **_: Any) -> None:
        self.trials = trials


class StatelessSearch(Searcher):
    """Tune stores its trials and its searcher in separate files, which disagree if the driver is killed between them.

    `OptunaSearch` can then wait for ever for a trial that has ended. This searcher has nothing to store.
    """

    def __init__(self, sweep: Sweep, seen: TrialList) -> None:
        super().__init__(metric=MERIT, mode="max")
        self._sweep, self._seen, self._concurrency = sweep, seen, 1

    def suggest(self, trial_id: str) -> Any:
        """Return the next point, or None if it must wait."""
        trials = self._seen.trials
        unfinished = sum(not trial.is_finished() for trial in trials)
        if len(trials) >= self._sweep.trials:
            return None if unfinished else Searcher.FINISHED
        if unfinished >= self._concurrency:
            return None
        if len(trials) < len(self._sweep.first):
            return self._sweep.first[len(trials)]
        # Optuna learns only from trials that have reported. Past the first few, a proposal waits for one more score.
        silent = sum(not (trial.is_finished() or self.metric in trial.last_result) for trial in trials)
        return None if silent >= max(self._startup_trials, len(trials) - silent) else self._propose(trials)

    @property
    def _startup_trials(self) -> int:
        """Count the trials that Optuna draws at random."""
        return min(10, max(2, self._sweep.trials // 2))

    def set_max_concurrency(self, max_concurrent: int) -> bool:
        """Take over the limit from Tune, which would count the trials in a state of its own."""
        self._concurrency = max_concurrent
        return True

    def on_trial_complete(self, *_: Any, **__: Any) -> None:
        """The result is in the list of trials."""

    def save_to_dir(self, *_: Any) -> None:
        """There is nothing to save."""

    def restore_from_dir(self, *_: Any) -> None:
        """There is nothing to restore."""

    def _propose(self, trials: Sequence[Any]) -> dict[str, Any]:
        sweep = self._sweep
        space = {key: _distribution(values) for key, values in sweep.space.items()}
        seed = (sweep.seed * sweep.trials + len(trials)) % 2**32
        sampler = optuna.samplers.TPESampler(seed=seed, n_startup_trials=self._startup_trials)
        study = optuna.create_study(sampler=sampler, direction="maximize")
        study.add_trials(
            optuna.trial.create_trial(params=trial.config, distributions=space, value=trial.last_result[self.metric])
            for trial in trials
            if self.metric in trial.last_result and trial.status != "ERROR"
        )
        return study.ask(space).params


def _distribution(values: Range) -> BaseDistribution:
    if values.choice:
        return CategoricalDistribution(values.choice)
    low, high = values.extremes
    return FloatDistribution(low, high, log=values.log_uniform is not None)
