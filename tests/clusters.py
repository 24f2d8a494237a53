"""Ray nodes in a process of their own, and an S3 server. All of them stay on loopback."""

import os
import shutil
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

from moto.server import ThreadedMotoServer
from pyarrow import fs

from known import ROOT
from lcg.cluster.connection import private_home
from lcg_serve.server import free_port
from processes import BIN, started


class Cluster:
    """The nodes have Ray's token, and no LCG_TOKEN. `programs` is the folder of their `ray` and `python`."""

    def __init__(self, home, folder, variables, programs):
        self.home, self.folder, self.programs = home, folder, programs
        self.address, self.dashboard = f"127.0.0.1:{free_port()}", f"http://127.0.0.1:{free_port()}"
        self.env = private_home(home) | variables
        self.env |= {"RAY_AUTH_MODE": "token", "PATH": f"{programs}{os.pathsep}{os.environ['PATH']}"}
        self.env |= {
            "PYTHONUNBUFFERED": "1",
            "RAY_TMPDIR": str(folder),
        }  # There a job finds this cluster, and no other.

    def run(self, *command, status=0):
        with started(*command, log=self.home / "command.log", env=self.env, cwd=ROOT) as process:
            assert process.finish(400) == status, process.log.read_text()
        return process.log.read_text()

    def job(self, *entrypoint, flags=()):
        return ["ray", "job", "submit", "--address", self.dashboard, *flags, "--", *entrypoint]

    def add_node(self, cpus):
        self._tell_nodes(str(cpus))

    def kill_node(self):
        self._tell_nodes("")

    def _tell_nodes(self, line):
        before = self.nodes.log.read_text().count("nodes ready")
        print(line, file=self.nodes.stdin, flush=True)
        self.nodes.until(lambda: self.nodes.log.read_text().count("nodes ready") > before)


@contextmanager
def running_cluster(home, variables, programs=BIN):
    """Yields a cluster that has a head with two CPUs."""
    cluster = Cluster(home, Path(tempfile.mkdtemp(prefix="ray-")), variables, programs)  # Sockets need a short path.
    ports = [address.rpartition(":")[2] for address in (cluster.address, cluster.dashboard)]
    command = [programs / "python", ROOT / "tests" / "jobs" / "nodes.py", *ports, free_port()]
    try:
        with started(*command, log=home / "nodes.log", env=cluster.env, stdin=subprocess.PIPE, text=True) as nodes:
            cluster.nodes = nodes
            with nodes.stdin:
                nodes.until(lambda: "nodes ready" in nodes.log.read_text())
                yield cluster
            nodes.finish(60)
    finally:
        shutil.rmtree(cluster.folder, ignore_errors=True)


def s3_variables(port):
    """With all of these set, no S3 client asks a metadata address for a key or a region."""
    made_up = {"AWS_ACCESS_KEY_ID": "test", "AWS_SECRET_ACCESS_KEY": "test"}
    made_up |= dict.fromkeys(["AWS_REGION", "AWS_DEFAULT_REGION"], "us-east-1")
    return made_up | {"AWS_EC2_METADATA_DISABLED": "true", "AWS_ENDPOINT_URL": f"http://127.0.0.1:{port}"}


@contextmanager
def s3_server(monkeypatch):
    """Yields the variables that lead to it, which are set in this process too. It has one empty bucket, `lcg`."""
    for name, value in (variables := s3_variables(port := free_port())).items():
        monkeypatch.setenv(name, value)
    (server := ThreadedMotoServer("127.0.0.1", port, verbose=False)).start()
    try:
        fs.S3FileSystem(
            endpoint_override=variables["AWS_ENDPOINT_URL"], region="us-east-1", allow_bucket_creation=True
        ).create_dir("lcg")
        yield variables
    finally:
        server.stop()
