"""`lcg policies`: what a running server offers, changed with no restart."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

app = typer.Typer(no_args_is_help=True, rich_markup_mode=None, help="Publish, roll back and list a server's policies.")

Store = Annotated[Path, Option(help="The folder given to `lcg serve --store`.")]
Name = Annotated[str, Option(help="What requests call it. Those that name none get 'default'.")]


@app.command()
def publish(
    policy: Annotated[str, Argument(help="A policy folder, or its URI.")],
    store: Store,
    name: Name = "default",
    task: Annotated[
        str | None, Option(metavar="CLASS[:KEY=VALUE,...]", help="To answer for at /v1/tasks/NAME.  [default: its own]")
    ] = None,
) -> None:
    """Check a policy, and make it the one that answers to a name."""
    from lcg.training import publishing

    print(f"{name} is now version {publishing.publish(policy, store=store, name=name, task=task)}")


@app.command()
def rollback(store: Store, name: Name = "default") -> None:
    """Go back to the version before."""
    from lcg_models.store import PolicyStore

    version = PolicyStore(store).roll_back(name)
    print(f"{name} is now version {version}" if version else f"{name} is withdrawn")


@app.command("list")
def list_(store: Store) -> None:
    """List each name with its versions, beginning with the one that answers."""
    from lcg_models.store import PolicyStore

    for name, versions in PolicyStore(store).history().items():
        print(name, *reversed(versions))
