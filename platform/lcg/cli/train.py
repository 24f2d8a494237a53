"""`lcg train` and `lcg tune`"""

from typing import Annotated

import typer
from typer import Argument, Option

from lcg.cli.output import INTERRUPTED, complain, given, progress, tell
from lcg.cluster.storage import shown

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
    from lcg.settings import parse_settings
    from lcg.training import api
    from lcg.training.display import Display

    changes, display = parse_settings(settings or []), Display()
    flags = given(iterations=iterations, time_limit=time_limit, resume=resume, auto_resume=auto_resume)
    try:
        with progress(display.describe):
            run = api.train(config, out=out, settings=changes, callback=display.update, **flags)
    except api.RunInterrupted as interruption:
        print(interruption)
        complain("the run was interrupted before its end: add --resume to go on")
        raise typer.Exit(INTERRUPTED) from None
    except api.NothingLearnedError as error:
        complain(error)
        raise typer.Exit(1) from None
    print(run)
    if run.iterations and not any(entry["validation"] for entry in run.history):
        tell("No validation episode has scored yet. Check that the instances can be finished within validation.steps.")


def tune(
    config: Annotated[str, Argument(help="A YAML file, or quick, hyperparameters or step_limit.")],
    out: Out,
    resume: Resume = False,
    settings: Settings = None,
) -> None:
    """Search hyperparameters and the step limit B with Ray Tune, Optuna and ASHA."""
    from lcg.settings import parse_settings
    from lcg.tuning import api
    from lcg.tuning.config import load_sweep

    sweep = load_sweep(config, parse_settings(settings or []))

    from lcg.tuning.run import PLOT, TRIALS, Tally

    display = Tally(sweep.trials)
    try:
        with progress(display.describe):
            ranking = api.tune(sweep, out=out, resume=resume, callbacks=[display])
    except KeyboardInterrupt:
        complain("the sweep was interrupted before its end: add --resume to go on")
        raise typer.Exit(INTERRUPTED) from None
    print(f"{ranking}\n\nThe best policy is in {shown(ranking.policy)}, and quality against B in {shown(out)}/{PLOT}.")
    if ranking.failed:
        complain(
            f"{ranking.failed} of {sweep.trials} trials failed: see {shown(out)}/{TRIALS}. --resume tries them again"
        )
        raise typer.Exit(1)
