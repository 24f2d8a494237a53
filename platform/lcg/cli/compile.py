"""`lcg compile`"""

import time

import typer

from lcg.cli.output import complain


def compile_kernels() -> None:
    """Compile every kernel now, on all cores, so that no later command waits for one."""
    from lcg.solving.warm import PARTS, compile_in_children

    began = time.monotonic()
    if not compile_in_children(list(PARTS)):
        complain("some kernels could not be compiled")
        raise typer.Exit(1)
    print(f"Every kernel is in the cache, after {time.monotonic() - began:.0f} s.")
