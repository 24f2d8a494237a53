import os

import pytest
from hypothesis import HealthCheck, settings

from known import IMPORTABLE
from lcg.cluster.connection import LOOPBACK_ONLY, NO_AUTO_INIT

os.environ.update(LOOPBACK_ONLY | NO_AUTO_INIT)  # Before anything imports Ray
for name in ("RAY_ADDRESS", "LCG_TOKEN", "LCG_ALLOW_CODE"):
    os.environ.pop(name, None)

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=60, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture
def cli(monkeypatch, capsys):
    """Run `lcg` in this process. Returns the exit status, stdout and stderr."""
    from lcg.cli import main

    def run(*arguments):
        monkeypatch.setattr("sys.argv", ["lcg", *map(str, arguments)])
        with pytest.raises(SystemExit) as ended:
            main()
        return (ended.value.code or 0, *capsys.readouterr())

    return run


@pytest.fixture
def own_networks(monkeypatch):
    """Lets this process, and a cluster that it starts, import `sage_net` and `faulty_nets`."""
    for folder in IMPORTABLE:
        monkeypatch.syspath_prepend(folder)
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join(map(str, IMPORTABLE)))
    monkeypatch.setattr("lcg_models.architecture._given", {})  # A class that one test hands over is no other's.


@pytest.fixture
def plain_products(monkeypatch):
    """Replaces sparse products by gathering and scattering, which the meta device has too."""

    def product(graph, rows, weights):
        target, source = graph.as_tensor()
        return rows.new_zeros(rows.shape).index_add(0, target, rows[source] * weights[:, None])

    monkeypatch.setattr("torch_geometric.EdgeIndex.matmul", product)
