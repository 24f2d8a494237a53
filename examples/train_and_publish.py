"""Train link scheduling, test it on a fixed set with known optima, and publish it for `lcg serve --store`."""

from argparse import ArgumentParser
from dataclasses import replace
from pathlib import Path

import numpy as np
from scheduling import Scheduling, exact

import lcg

parser = ArgumentParser(description=__doc__)
parser.add_argument("--out", type=Path, default="runs/scheduling")
parser.add_argument("--store", default="policies")
parser.add_argument("--count", type=int, default=200, help="of test instances")
parser.add_argument("--iterations", type=int, help="in place of five minutes")
asked, task = parser.parse_args(), Scheduling(links=50)


def log(figures):  # wandb.log would do as well.
    if "validation" in figures:
        print(f"iteration {figures['iteration']}: {figures['validation']:.2f}", flush=True)


recipe = Path(__file__).with_name("scheduling.yaml")
run = lcg.train(recipe, out=asked.out, iterations=asked.iterations, callback=log)

test_set = []
for number in range(asked.count):
    instance = task.draw(np.random.default_rng([0, number, 0xDA7A]))  # Training never uses these seeds.
    test_set.append(replace(instance, name=f"test {number}", optimum=task.score(instance, exact(instance, 600))))
for samples in (1, 20):
    rows = asked.out / f"rows-{samples}.csv"
    print(lcg.evaluate(run.policy, task=task, networks=test_set, samples=samples, time_limit=10, csv=rows))

print("Published version", lcg.publish(run.policy, store=asked.store, name="scheduling", task=task))
