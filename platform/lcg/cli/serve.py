"""`lcg serve` and `lcg demo`. The server is reached by its import path: it stands above us."""

from importlib import import_module
from pathlib import Path
from typing import Annotated

from typer import Option

from lcg.cli.output import given
from lcg.cluster.storage import is_uri
from lcg_core.errors import validated


def serve(
    host: Annotated[str, Option(help="Any address but loopback needs LCG_TOKEN, or --no-auth.")] = "127.0.0.1",
    port: Annotated[int, Option(min=1, max=65535)] = 8000,
    policy: Annotated[
        list[str] | None, Option(metavar="[NAME=]DIR", help="A policy folder or URI. Without a name it is the default.")
    ] = None,
    store: Annotated[Path | None, Option(help="Also serve what `lcg policies` publishes in this folder.")] = None,
    limit: Annotated[
        list[str] | None, Option(metavar="KEY=VALUE", help="Change a limit, such as messages=500.")
    ] = None,
    replicas: Annotated[int | None, Option(min=1, help="The most to scale up to.  [default: half the CPUs]")] = None,
    no_auth: Annotated[bool, Option("--no-auth", help="Let anyone who can reach the address use it.")] = False,
    allow_host: Annotated[
        list[str] | None, Option(metavar="NAME", help="A further name under which it answers without a token.")
    ] = None,
) -> None:
    """Answer requests over HTTP with Ray Serve, until Ctrl-C or SIGTERM."""
    from lcg.settings import parse_settings

    named = [
        text.partition("=") if "=" in text and not (is_uri(text) or Path(text).exists()) else ("default", "", text)
        for text in policy or []
    ]
    fields = given(policies={name: path for name, _, path in named}, store=store, replicas=replicas)
    fields |= {"limits": parse_settings(limit or []), "no_auth": no_auth, "allowed_hosts": allow_host or []}
    settings = validated(import_module("lcg_serve.settings").Settings, fields)
    import_module("lcg_serve.server").run(settings, host, port)


def demo() -> None:
    """Train briefly on a local Ray, serve the policy, send it a request and print the verified scheme."""
    from lcg.solving.warm import SOLVING, compile_aside, load_cached

    if not load_cached(SOLVING):
        compile_aside(SOLVING)
    import_module("lcg_serve.demo").run()
