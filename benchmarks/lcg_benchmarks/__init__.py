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


# Each name has its `module:function` in this package, and says what it measures.
BENCHMARKS = {
    "coloring": ("coloring:coloring", "the paper's colouring table"),
    "transfer": ("coloring:transfer", "its wireless transfer table"),
    "generalization": ("coloring:generalization", "its generalisation table"),
    "local": ("alignment:local", "its (K, K − 1)-local colouring"),
    "fractional": ("alignment:fractional", "its fractional local colouring"),
    "subspace": ("alignment:subspace", "its OSIA against SSIA"),
    "alignment": ("alignment:against_sat", "the policy against the SAT models"),
    "hard": ("hard:hard", "the policy against local search, where alignment is hard"),
    "general": ("hard:general", "the same in groupcast, with weights and over GF(2)"),
    "learning": ("learning:learning", "quality against time for the policy, search and auto"),
    "learning-elsewhere": ("learning:elsewhere", "the same at one time limit, on other families"),
    "threshold": ("threshold:threshold", "the density at which the policy, a hand-written rule and search fail"),
    "inference": ("speed:inference", "the policy's time against SLI's"),
    "throughput": ("speed:throughput", "exact colouring of a file against a plain SAT model"),
    "peers": ("peers:peers", "quality against time, for each engine and peer"),
    "proofs": ("peers:proofs", "how many wireless networks are proved optimal"),
    "density": ("index_coding:density", "index codes beside the textbook's, against the share that receivers hold"),
    "completion": ("index_coding:race", "wins and losses against matrix completion and the covers"),
    "scale": ("scale:scale", "start-up, and time and memory up to 100,000 messages"),
    "limits": ("limits:limits", "how closely each engine keeps a time limit"),
    "reading": ("scale:reading", "time and memory against a file's size"),
    "training": ("training:training", "where the time of a training iteration goes"),
    "scaling": ("scaling:scaling", "iterations to a score against the batch, and the time that they predict"),
    "plans": ("plans:plans", "the sum rate against FPLinQ's, on 200 and 1,000 links"),
    "plan-families": ("plans:families", "plans beside their baselines, and what alignment adds"),
    "cells": ("cells:cells", "plans for access points, beside their bounds and a controller"),
    "campus": ("cells:campus", "time and memory of a plan for 200 sources and 2,000 clients"),
    "replanning": ("cells:replanning", "planning again after a tenth of the clients move"),
    "frames": ("frames:frames", "short frames against an on/off hill climb"),
    "mapc": ("mapc:mapc", "plans against mapc-optimal, in an environment of its own"),
    "load": ("load:load", "the server under load, on loopback"),
}
PAPER = ("coloring", "transfer", "generalization", "local", "fractional", "subspace")
PLOTTED = ("density", "learning", "threshold", "scaling")
