"""Real `lcg` and Ray processes for the tests, on loopback. Each is ended by its own id."""

import json
import os
import signal
import subprocess
import sys
import time
import urllib.error
import urllib.request
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

BIN = Path(sys.executable).parent
OPENER = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def wait_for(condition, seconds=180):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.1)
    return value


def alive(processes):
    living = []
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            if process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                living.append(process)
    return living


class Started(subprocess.Popen):
    """A process that remembers every descendant that it has been seen to have."""

    def __init__(self, command, log, **options):
        self.log, self._seen = log, set()
        with log.open("w") as file:
            super().__init__(
                [str(BIN / command[0]), *map(str, command[1:])], stdout=file, stderr=subprocess.STDOUT, **options
            )

    def descendants(self):
        if self.poll() is None:
            with suppress(psutil.NoSuchProcess):
                self._seen.update(psutil.Process(self.pid).children(recursive=True))
        return alive(self._seen)

    def until(self, condition, seconds=480):
        def ready():
            self.descendants()
            assert self.poll() is None, self.log.read_text()
            return condition()

        return wait_for(ready, seconds)

    def finish(self, seconds=300):
        wait_for(lambda: (self.descendants(), self.poll() is not None)[1], seconds)
        return self.returncode


@contextmanager
def started(*command, log, env=None, **options):
    process = Started(command, log, env={**os.environ, **(env or {})}, **options)
    try:
        yield process
    finally:
        process.descendants()
        process.send_signal(signal.SIGTERM)
        with suppress(subprocess.TimeoutExpired):
            process.wait(40)
        for left in process.descendants():
            with suppress(psutil.NoSuchProcess):
                left.kill()
        process.kill()
        process.wait()


def call(url, body=None, headers=None, timeout=90):
    """The status, the JSON (or text) and the headers. Status 0 is no connection."""
    data = json.dumps(body).encode() if isinstance(body, dict) else body
    try:
        response = OPENER.open(urllib.request.Request(url, data, headers or {}), timeout=timeout)
    except urllib.error.HTTPError as error:
        response = error
    except OSError:
        return 0, None, {}
    with response:
        text = response.read().decode()
    return response.status, json.loads(text) if text.startswith("{") else text, response.headers
