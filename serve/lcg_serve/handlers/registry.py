"""The policies that a replica answers with. They follow their folders, with no restart."""

import logging
import threading

from lcg.cluster.storage import local_policy
from lcg.training.publishing import playable
from lcg_core.errors import InputError
from lcg_core.runtime.atomic import surviving_folder
from lcg_models.card import SHIPPED
from lcg_models.policy import Policy
from lcg_models.store import PolicyStore
from lcg_serve.handlers.replies import Reply
from lcg_serve.settings import Settings

logger = logging.getLogger("ray.serve")


class Registry:
    """An update that is damaged, or that the routes cannot play, is refused. The version before it keeps answering."""

    def __init__(self, settings: Settings) -> None:
        given = {name: local_policy(location) for name, location in settings.policies.items()}
        self._named = {"default": SHIPPED, **given, "shipped": SHIPPED}
        for folder in given.values():
            if not surviving_folder(folder).exists():
                raise InputError(f"{folder}: this node has no such policy folder; put it where every node sees it")
        self._store = PolicyStore(settings.store) if settings.store else None
        self._loaded = {name: playable(folder, name) for name, folder in self._named.items()}
        self._lock = threading.Lock()
        self.refused: dict[str, str] = {}

    def current(self) -> dict[str, Policy]:
        """Return a snapshot of the policies by name, so that a request uses one version throughout."""
        with self._lock:
            try:
                published = self._store.current() if self._store else {}
            except InputError as error:
                self._report({"": str(error)})
                return self._loaded
            loaded, refused = {}, {}
            for name, folder in (self._named | published).items():
                try:
                    loaded[name] = playable(folder, name)
                except InputError as error:
                    refused[name] = str(error)
                    if name in self._loaded:
                        loaded[name] = self._loaded[name]
            self._report(refused)
            self._loaded = loaded
            return loaded

    def listing(self) -> Reply:
        """List the loaded policies with their provenance, less the paths that a configuration may hold."""
        shown = {"format", "architecture", "seed", "commit", "training", "sha256"}
        listed = [
            {"name": name, "version": policy.card.version, **policy.card.model_dump(mode="json", include=shown)}
            | {"update_refused": name in self.refused}
            for name, policy in self.current().items()
        ]
        return Reply.of({"policies": listed})

    def _report(self, refused: dict[str, str]) -> None:
        for name, cause in refused.items() - self.refused.items():
            logger.warning("refused a policy update for %r: %s", name, cause)
        self.refused = refused
