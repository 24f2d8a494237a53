"""Serve's proxy chooses a replica of `Front` for each request with this router."""

import asyncio
from collections import Counter
from contextlib import suppress
from typing import Any

from ray.serve.request_router import FIFOMixin, PendingRequest, ReplicaID, RequestRouter, RunningReplica

LOOK_SECONDS = 0.5  # A request that waits for room also looks for new replicas this often.


class LeastOutstandingRouter(FIFOMixin, RequestRouter):
    """A request goes to the replica with the fewest unanswered ones, and waits in the proxy while none has room.

    Serve's own router leaves out the requests that a replica has not yet read. Under overload those pile up without
    limit, while the proxy sees no reason to refuse any.
    """

    def initialize_state(self, **_: Any) -> None:
        self._outstanding, self._room = Counter[ReplicaID](), asyncio.Event()

    async def choose_replicas(
        self, candidate_replicas: list[RunningReplica], pending_request: PendingRequest | None = None
    ) -> list[list[RunningReplica]]:
        if pending_request:
            pending_request.routing_context.should_backoff = True
        while not (free := list(filter(self._has_room, candidate_replicas))) and candidate_replicas:
            self._room.clear()
            with suppress(TimeoutError):
                await asyncio.wait_for(self._room.wait(), LOOK_SECONDS)
            candidate_replicas = list(self.curr_replicas.values())
        if not free:
            return []
        free.sort(key=lambda one: self._outstanding[one.replica_id])
        # The request is sent, and counted, only in the loop's next turn. Until then its place is kept.
        self._outstanding[free[0].replica_id] += 1
        asyncio.get_running_loop().call_later(0, self._release, free[0].replica_id)
        return [[one] for one in free]

    def on_send_request(self, replica_id: ReplicaID) -> None:
        super().on_send_request(replica_id)
        self._outstanding[replica_id] += 1

    def on_request_completed(self, replica_id: ReplicaID, internal_request_id: str) -> None:
        self._release(replica_id)

    def _has_room(self, replica: RunningReplica) -> bool:
        return self._outstanding[replica.replica_id] < replica.max_ongoing_requests

    def _release(self, replica_id: ReplicaID) -> None:
        self._outstanding -= Counter([replica_id])
        self._room.set()
