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
    "coloring": ("lcg_benchmarks.coloring:coloring", "the paper's colouring table"),
    "transfer": ("lcg_benchmarks.coloring:transfer", "its wireless transfer table"),
    "generalization": ("lcg_benchmarks.coloring:generalization", "its generalisation table"),
    "local": ("lcg_benchmarks.alignment:local", "its (K, K − 1)-local colouring"),
    "fractional": ("lcg_benchmarks.alignment:fractional", "its fractional local colouring"),
    "subspace": ("lcg_benchmarks.alignment:subspace", "its OSIA against SSIA"),
    "alignment": ("lcg_benchmarks.alignment:against_sat", "the policy against the SAT models"),
    "hard": ("lcg_benchmarks.hard:hard", "the policy against local search, where alignment is hard"),
    "general": ("lcg_benchmarks.hard:general", "the same in groupcast, with weights and over GF(2)"),
    "learning": ("lcg_benchmarks.learning:learning", "quality against time for the policy, search and auto"),
    "learning-elsewhere": ("lcg_benchmarks.learning:elsewhere", "the same at one time limit, on other families"),
    "inference": ("lcg_benchmarks.speed:inference", "the policy's time against SLI's"),
    "throughput": ("lcg_benchmarks.speed:throughput", "exact colouring of a file against a plain SAT model"),
    "peers": ("lcg_benchmarks.peers:peers", "quality against time, for each engine and peer"),
    "proofs": ("lcg_benchmarks.peers:proofs", "how many wireless networks are proved optimal"),
    "scale": ("lcg_benchmarks.scale:scale", "start-up, and time and memory up to 100,000 messages"),
    "limits": ("lcg_benchmarks.limits:limits", "how closely each engine keeps a time limit"),
    "reading": ("lcg_benchmarks.scale:reading", "time and memory against a file's size"),
    "training": (
        "lcg_benchmarks.training:training",
        "the time of a training step, and the env runners that a learner can feed",
    ),
    "plans": ("lcg_benchmarks.plans:plans", "the sum rate against FPLinQ's, on 200 and 1,000 links"),
    "plan-families": ("lcg_benchmarks.plans:families", "plans beside their baselines, and what alignment adds"),
    "cells": ("lcg_benchmarks.cells:cells", "plans for access points, beside their bounds and a controller"),
    "campus": ("lcg_benchmarks.cells:campus", "time and memory of a plan for 200 sources and 2,000 clients"),
    "replanning": ("lcg_benchmarks.cells:replanning", "planning again after a tenth of the clients move"),
    "frames": ("lcg_benchmarks.frames:frames", "short frames against an on/off hill climb"),
    "mapc": ("lcg_benchmarks.mapc:mapc", "plans against mapc-optimal, in an environment of its own"),
    "load": ("lcg_benchmarks.load:load", "the server under load, on loopback"),
}
PAPER = ("coloring", "transfer", "generalization", "local", "fractional", "subspace")
