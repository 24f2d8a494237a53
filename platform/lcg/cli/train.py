"""`lcg train` and `lcg tune`"""

import time
from typing import Annotated

import typer
from typer import Argument, Option

from lcg.cli.output import INTERRUPTED, complain, given, progress, tell
from lcg.cluster.storage import shown
from lcg_core.text.wording import counted

Out = Annotated[str, Option(help="The run's folder, or a URI such as s3://bucket/run. The policy goes to OUT/policy.")]
Resume = Annotated[bool, Option("--resume", help="Go on with the run in OUT.")]
Settings = Annotated[list[str] | None, Option("--set", metavar="KEY=VALUE", help="Change a key, such as ppo.lr=0.001.")]


def train(
    out: Out,
    config: Annotated[
        str | None, Argument(help="A YAML file, or default, quick, paper, stock, gpu or shipped.")
    ] = None,
    iterations: Annotated[int | None, Option(help="Stop after this many. 0 writes untrained weights.")] = None,
    time_limit: Annotated[float | None, Option(help="Stop after this many seconds.")] = None,
    resume: Resume = False,
    auto_resume: Annotated[
        bool, Option("--auto-resume", help="Resume if OUT has a checkpoint, and else begin.")
    ] = False,
    settings: Settings = None,
) -> None:
    """Train a policy by RLlib's PPO. Ctrl-C keeps the best policy so far, and a checkpoint."""
    began = time.monotonic()
    from lcg.settings import parse_settings
    from lcg.training.recipes import load_config

    changes = parse_settings(settings or []) | given(iterations=iterations, time_limit=time_limit)
    chosen = None if resume and config is None else load_config(config or "default", changes)

    from lcg.training import run
    from lcg.training.display import Display

    display, resume = Display(), resume or (auto_resume and run.has_checkpoint(out))
    chosen = chosen or run.stored_config(out, changes)
    with progress(display.describe):
        done = run.train(chosen, out, resume, display.update, began)
    print(f"{counted(done.iteration, 'iteration')} and {done.steps:,} steps in {done.seconds:.0f} s.")
    print(f"The best policy, from iteration {done.best_iteration:,}, scores {done.best_score:.3f} on validation.")
    print(f"It is in {_inside(out, 'policy')}.")
    if done.iteration and not done.best_score:
        tell("No validation episode has scored yet. Check that the instances can be finished within validation.steps.")
    if not chosen.ends_by(done.iteration, done.seconds):
        complain("the run was interrupted before its end: add --resume to go on")
        raise typer.Exit(INTERRUPTED)
    if not done.iteration and chosen.iterations != 0:
        complain("the time limit ran out during set-up, so nothing was learned: raise it, and add --resume")
        raise typer.Exit(1)


def tune(
    config: Annotated[str, Argument(help="A YAML file, or quick, hyperparameters or step_limit.")],
    out: Out,
    resume: Resume = False,
    settings: Settings = None,
) -> None:
    """Search hyperparameters and the step limit B with Ray Tune, Optuna and ASHA."""
    from lcg.settings import parse_settings
    from lcg.tuning.config import load_sweep

    sweep = load_sweep(config, parse_settings(settings or []))

    from lcg.tuning import run

    display = run.Tally(sweep.trials)
    try:
        with progress(display.describe):
            table, failed = run.tune(sweep, out, resume, display)
    except KeyboardInterrupt:
        complain("the sweep was interrupted before its end: add --resume to go on")
        raise typer.Exit(INTERRUPTED) from None
    print(
        f"{table}\n\nThe best policy is in {_inside(out, 'policy')}, and quality against B in {_inside(out, run.PLOT)}."
    )
    if failed:
        complain(f"{failed} of {sweep.trials} trials failed: see {_inside(out, run.TRIALS)}. --resume tries them again")
        raise typer.Exit(1)


def _inside(out: str, name: str) -> str:
    return f"{shown(out)}/{name}"
