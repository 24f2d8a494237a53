from types import SimpleNamespace

import pytest

from lcg_serve.server import free_port
from processes import started


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    """A real `lcg serve`, with few places for long requests."""
    folder, port = tmp_path_factory.mktemp("server"), free_port()
    flags = ["--port", port, "--store", folder / "store", "--replicas=1", "--limit=long_queue=16"]
    with started("lcg", "serve", *flags, log=folder / "log") as process:
        url = f"http://127.0.0.1:{port}"
        process.until(lambda: "Serving on" in process.log.read_text())
        yield SimpleNamespace(url=url, port=port, process=process, store=folder / "store")
