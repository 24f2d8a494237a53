"""`lcg benchmark`: each benchmark draws its networks from a seed and returns a Markdown table."""

from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Settings:
    """`count` overrides a benchmark's number of networks, `rival` is a second policy, and `plot` a file to draw in."""

    count: int | None = None
    seed: int = 0
    policy: str | None = None
    rival: str | None = None
    time_limit: float | None = None
    plot: Path | None = None


# Each name has its import path, and says what it measures.
BENCHMARKS = {
    "coloring": ("lcg.benchmarks.coloring:coloring", "the paper's colouring table"),
    "transfer": ("lcg.benchmarks.coloring:transfer", "its wireless transfer table"),
    "generalization": ("lcg.benchmarks.coloring:generalization", "its generalisation table"),
    "local": ("lcg.benchmarks.alignment:local", "its (K, K − 1)-local colouring"),
    "fractional": ("lcg.benchmarks.alignment:fractional", "its fractional local colouring"),
    "subspace": ("lcg.benchmarks.alignment:subspace", "its OSIA against SSIA"),
    "alignment": ("lcg.benchmarks.alignment:against_sat", "the policy against the SAT models"),
    "hard": ("lcg.benchmarks.hard:hard", "the policy against local search, where alignment is hard"),
    "general": ("lcg.benchmarks.hard:general", "the same in groupcast, with weights and over GF(2)"),
    "learning": ("lcg.benchmarks.learning:learning", "quality against time for the policy, search and auto"),
    "learning-elsewhere": ("lcg.benchmarks.learning:elsewhere", "the same at one time limit, on other families"),
    "inference": ("lcg.benchmarks.speed:inference", "the policy's time against SLI's"),
    "throughput": ("lcg.benchmarks.speed:throughput", "exact colouring of a file against a plain SAT model"),
    "peers": ("lcg.benchmarks.peers:peers", "quality against time, for each engine and peer"),
    "proofs": ("lcg.benchmarks.peers:proofs", "how many wireless networks are proved optimal"),
    "scale": ("lcg.benchmarks.scale:scale", "start-up, and time and memory up to 100,000 messages"),
    "limits": ("lcg.benchmarks.limits:limits", "how closely each engine keeps a time limit"),
    "reading": ("lcg.benchmarks.scale:reading", "time and memory against a file's size"),
    "training": (
        "lcg.benchmarks.training:training",
        "the time of a training step, and the env runners that a learner can feed",
    ),
    "plans": ("lcg.benchmarks.plans:plans", "the sum rate against FPLinQ's, on 200 and 1,000 links"),
    "plan-families": ("lcg.benchmarks.plans:families", "plans beside their baselines, and what alignment adds"),
    "cells": ("lcg.benchmarks.cells:cells", "plans for access points, beside their bounds and a controller"),
    "campus": ("lcg.benchmarks.cells:campus", "time and memory of a plan for 200 sources and 2,000 clients"),
    "replanning": ("lcg.benchmarks.cells:replanning", "planning again after a tenth of the clients move"),
    "frames": ("lcg.benchmarks.frames:frames", "short frames against an on/off hill climb"),
    "mapc": ("lcg.benchmarks.mapc:mapc", "plans against mapc-optimal, in an environment of its own"),
    "load": ("lcg_serve.load:load", "the server under load, on loopback"),
}
PAPER = ("coloring", "transfer", "generalization", "local", "fractional", "subspace")
