"""The `lcg` command. Each command imports what it needs when it runs, so that `--help` is quick."""

import logging
import os
import sys
from typing import Annotated

import typer

from lcg.cli import (
    benchmark,
    code,
    compile,
    evaluate,
    export,
    generate,
    inspect,
    plan,
    policies,
    region,
    serve,
    simulate,
    solve,
    train,
    verify,
)
from lcg.cli.memory import explaining_lack_of_memory
from lcg.cli.output import complain
from lcg.cluster.connection import NO_AUTO_INIT
from lcg_core.errors import InputError
from lcg_core.version import VERSION

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
for command in (
    solve.solve,
    region.region,
    plan.plan,
    plan.score,
    verify.verify,
    code.code,
    export.export,
    inspect.inspect,
    simulate.simulate,
    generate.generate,
    train.train,
    train.tune,
    evaluate.evaluate,
    evaluate.curves,
    serve.serve,
    serve.demo,
):
    app.command()(command)
app.command(epilog=benchmark.LISTED)(benchmark.benchmark)
app.command("compile")(compile.compile_kernels)
app.add_typer(policies.app, name="policies")


def _print_version(asked: bool) -> None:
    if asked:
        print(VERSION)
        raise typer.Exit


@app.callback()
def _overview(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Print the version.")] = False,
) -> None:
    """Learning to Code on Graphs: from who hears whom to a verified transmission scheme.

    Exit status: 0 done; 1 a target was not met, or a scheme or a plan is invalid; 2 bad input.
    """


class _AboveProgress(logging.Handler):
    """A live line of progress replaces `sys.stderr`, so this looks it up each time."""

    def emit(self, record: logging.LogRecord) -> None:
        print(self.format(record), file=sys.stderr, flush=True)


def main() -> None:
    os.environ.update(NO_AUTO_INIT)
    logger = logging.getLogger("lcg")
    logger.handlers = [_AboveProgress()]
    logger.setLevel(logging.INFO)
    logger.propagate = False
    sys.stdout.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    try:
        with explaining_lack_of_memory():
            app(prog_name="lcg")
    except InputError as error:
        complain(error)
        sys.exit(2)
    except BrokenPipeError:  # Such as `lcg solve … | head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(141)
