"""RLlib's own learners, made to own up to gradients that are not finite and to errors in their threads."""

import threading
from concurrent.futures import FIRST_COMPLETED, Future, wait
from typing import Any

from ray.rllib.algorithms.appo.torch.appo_torch_learner import APPOTorchLearner
from ray.rllib.algorithms.ppo.torch.ppo_torch_learner import PPOTorchLearner

from lcg.training.learner import FiniteGradients


class StockPPOLearner(FiniteGradients, PPOTorchLearner):
    pass


class StockAPPOLearner(FiniteGradients, APPOTorchLearner):
    """APPO learns in threads of its own. If one of them fails, RLlib's `update` waits for it for ever."""

    def build(self) -> None:
        others, earlier_hook = set(threading.enumerate()), threading.excepthook
        super().build()
        own = set(threading.enumerate()) - others
        failure: Future[Any] = Future()

        def hook(thrown: threading.ExceptHookArgs) -> None:
            if thrown.thread in own and not failure.done():
                failure.set_exception(thrown.exc_value)
            else:
                earlier_hook(thrown)

        self._failure, threading.excepthook = failure, hook

    def update(self, *given: Any, **named: Any) -> Any:
        """Wait for RLlib's update or for a failure, whichever comes first."""
        update = super().update
        outcome: Future[Any] = Future()

        def run() -> None:
            try:
                outcome.set_result(update(*given, **named))
            except Exception as error:
                outcome.set_exception(error)

        threading.Thread(target=run, daemon=True).start()  # An executor's thread would keep the process from ending.
        wait([outcome, self._failure], return_when=FIRST_COMPLETED)
        return (self._failure if self._failure.done() else outcome).result()
