"""A run's figures for TensorBoard."""

import time
from collections.abc import Mapping
from pathlib import Path

from tensorboardX.event_file_writer import EventsWriter
from tensorboardX.proto.event_pb2 import Event, SessionLog
from tensorboardX.proto.summary_pb2 import Summary

LOGS = "tensorboard"


class EventLog:
    """Each iteration is written at once. `SummaryWriter` queues them, and a killed driver would lose the queue."""

    def __init__(self, run: Path, start: int, first_iteration: int) -> None:
        """Begin a file for this start of the run. TensorBoard drops what earlier ones logged past their checkpoint."""
        suffix = f".{start}"
        (folder := run / LOGS).mkdir(exist_ok=True)
        self._writer = EventsWriter(str(folder / "events"), suffix)
        self.name = f"{LOGS}/{max(folder.glob(f'*{suffix}')).name}"
        self._write(Event(step=first_iteration, session_log=SessionLog(status=SessionLog.START)))

    def add(self, iteration: int, figures: Mapping[str, float]) -> None:
        values = [Summary.Value(tag=name, simple_value=value) for name, value in figures.items()]
        self._write(Event(step=iteration, summary=Summary(value=values)))

    def close(self) -> None:
        self._writer.close()

    def _write(self, event: Event) -> None:
        event.wall_time = time.time()
        self._writer.write_event(event)
        self._writer.flush()
