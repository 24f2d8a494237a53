"""Train and sweep a task and a network that no worker could import, and print what came of it as JSON."""

import json
import sys
from pathlib import Path

import numpy as np
from ray import tune

import lcg
from lcg.cluster.connection import ray_cluster

for name in ("tests/jobs/covering.py", "examples/sage_net.py"):
    exec((Path(__file__).parents[2] / name).read_text())  # As in a notebook's cells, their classes belong to __main__.
task, network, out = globals()["Cover"](nodes=10), globals()["SageNet"], Path(sys.argv[1])


class Listener(tune.Callback):
    def on_trial_result(self, iteration, trials, trial, result, **_):
        heard.append(result["score"])


instances, figures, heard = [task.draw(np.random.default_rng(seed)) for seed in range(200)], [], []
config = {
    "model": {"architecture": network},
    "curriculum": {"lessons": [{"task": task, "instances": instances}]},
    "ppo": {"batch": 256, "minibatch": 64, "epochs": 4, "clip": 1},
    "validation": {"samples": 1, "every": 8},
}
with ray_cluster(cpus=2):
    if sys.argv[2] == "train":
        settings = {"resources.env_runners": 1, "resources.threads": 1}
        run = lcg.train(config, out=out, iterations=24, settings=settings, callback=figures.append)
        lcg.train(config, out=out, iterations=24, settings=settings, resume=True)
        (score,) = lcg.evaluate(run.policy, networks=instances[9::10], samples=1, time_limit=60).scores
        print(json.dumps({"run": vars(run), "figures": figures, "evaluated": score}))
    else:
        space = {"ppo.lr": {"choice": [1e-9, 0.005]}}
        sweep = {"base": config, "space": space, "first": [{"ppo.lr": 0.005}, {"ppo.lr": 1e-9}], "concurrency": 1}
        sweep |= {"trials": 2, "iterations": 12, "report_every": 6, "budget": 32}
        ranking = lcg.tune(sweep, out=out, callbacks=[Listener()])
        print(json.dumps({"trials": [one._asdict() for one in ranking.trials], "heard": heard}))
