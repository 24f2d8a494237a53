"""`lcg.tune`. It checks the sweep before it loads torch and Ray, which take seconds."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

from lcg.cluster.connection import NO_AUTO_INIT
from lcg.cluster.storage import Location
from lcg.training.recipes import Recipe
from lcg.tuning.config import Sweep, load_sweep
from lcg.tuning.report import Ranking


def tune(
    config: Recipe | Sweep,
    *,
    out: Location,
    resume: bool = False,
    settings: Mapping[str, Any] | None = None,
    callbacks: Sequence[Any] = (),
) -> Ranking:
    """Sweep as `lcg tune` does. `config` and its `base` may also be dictionaries, and `callbacks` are Ray Tune's."""
    sweep = load_sweep(dict(config) if isinstance(config, Sweep) else config, settings)

    os.environ.update(NO_AUTO_INIT)
    from lcg.tuning import run

    return run.tune(sweep, out, resume, callbacks)
