"""`lcg demo`: the whole path on this machine, from training to a verified answer over HTTP."""

import json
import os
import tempfile
import time
import urllib.request
from functools import partial
from pathlib import Path
from typing import Any

from lcg.cli.output import progress
from lcg.cluster.connection import ray_cluster
from lcg.solving.results.checking import verify
from lcg.solving.results.result import Result
from lcg.solving.warm import TRIANGLE_HEARD
from lcg.training import run as training
from lcg.training.display import Display
from lcg.training.folder import POLICY
from lcg.training.recipes import load_config
from lcg_core.runtime.interrupts import interrupt_on_sigterm
from lcg_serve.auth import TOKEN_VARIABLE
from lcg_serve.server import free_port, serving
from lcg_serve.settings import Settings

ROUTE = "/v1/rank-reduction"

_say = partial(print, flush=True)


def run() -> None:
    began = time.monotonic()
    with interrupt_on_sigterm(), tempfile.TemporaryDirectory(prefix="lcg-demo-") as folder:
        _say("1/4 Starting a local Ray, on loopback only.")
        with ray_cluster("local"):
            _say("2/4 Training a new policy briefly with RLlib's PPO.")
            display = Display()
            with progress(display.describe):
                done = training.train(load_config("quick"), Path(folder), watch=display.update)
            first, best = done.history[0]["validation"], done.best_score
            _say(f"    After {done.iteration} iterations it solves {best:.0%} of validation; untrained, {first:.0%}.")

            _say("3/4 Serving it with Ray Serve, beside the shipped policy.")
            settings = Settings(policies={"just-trained": f"{folder}/{POLICY}"}, replicas=1)
            with serving(settings, "127.0.0.1", free_port(), cluster_ends=True) as url:
                _say(f"4/4 POST {url}{ROUTE} {json.dumps(TRIANGLE_HEARD)}")
                answer = _post(url + ROUTE, TRIANGLE_HEARD | {"policy": "just-trained"})
                if not answer["optimal"]:
                    _say(f"    The new policy reached only {answer['dof']}, so the shipped one is asked.")
                    answer = _post(url + ROUTE, TRIANGLE_HEARD | {"policy": "shipped"})
    if not (checked := verify(TRIANGLE_HEARD, answer)):
        raise RuntimeError(f"a fault in LCG: the server's scheme is invalid ({checked.fault})")
    _say(f"\n{Result.from_dict(answer)}\n")
    _say(f"The weights that answered: {answer['policy']['name']}, version {answer['policy']['version']}.")
    _say(f"The scheme was verified again here. Ray has stopped, after {time.monotonic() - began:.0f} s.")


def _post(url: str, body: dict[str, Any]) -> Any:
    headers = {"Content-Type": "application/json", "Authorization": f"Bearer {os.environ.get(TOKEN_VARIABLE)}"}
    no_proxy = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with no_proxy.open(urllib.request.Request(url, json.dumps(body).encode(), headers), timeout=60) as response:
        return json.load(response)
