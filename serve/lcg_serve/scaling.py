"""The autoscaling policy of `Front`. Serve's own would count a convoy as one request, and so see little load."""

import math
from typing import Any

from ray.serve.config import AutoscalingContext

INSIDE = "inside"  # What each replica reports: its requests under way


def by_requests_inside(context: AutoscalingContext) -> tuple[int, dict[str, Any]]:
    inside = sum((context.aggregated_metrics or {}).get(INSIDE, {}).values())
    return math.ceil(inside / context.config.get_target_ongoing_requests()), {}
