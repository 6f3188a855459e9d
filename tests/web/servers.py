"""Starting `wavefill app`, and asking things of it as its page does."""

import http.client
import json
import os
import subprocess
import sys
import time
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import quote, urlsplit

import psutil


@dataclass
class Server:
    address: str
    process: psutil.Popen
    #: The only place where it may keep files.
    temporary: Path

    @property
    def port(self):
        return urlsplit(self.address).port

    def connect(self):
        return closing(http.client.HTTPConnection("127.0.0.1", self.port, timeout=120))

    def path(self, rest):
        return rest if rest.startswith("/") else urlsplit(self.address).path + rest

    def ask(self, method, path, body=None, **headers):
        """The status and the body. A path without a leading slash gets the secret."""
        with self.connect() as connection:
            connection.request(method, self.path(path), body, headers)
            response = connection.getresponse()
            return response.status, response.read()

    def drop(self, files):
        drop = "drops/" + json.loads(self.ask("POST", "drops")[1])["drop"]
        for name, content in files.items():
            assert self.ask("PUT", f"{drop}/files/{quote(name)}", content)[0] == 200
        return drop

    def start(self, drop, task, **options):
        return self.ask("POST", f"{drop}/job", json.dumps({"task": task, "options": options}))

    def state(self, drop):
        return json.loads(self.ask("GET", f"{drop}/job")[1])

    def wait(self, drop, until=lambda state: state["status"] != "running"):
        for _ in range(3000):
            if until(state := self.state(drop)):
                return state
            time.sleep(0.1)
        raise TimeoutError(state)

    def run(self, drop, task, **options):
        assert self.start(drop, task, **options)[0] == 200
        return self.wait(drop)


@contextmanager
def started(temporary, *flags):
    command = [sys.executable, "-m", "wavefill", "app", "--port", "0", "--no-browser", *flags]
    env = os.environ | {"TMPDIR": str(temporary)}
    with psutil.Popen(command, stdout=subprocess.PIPE, env=env, text=True) as process:
        try:
            yield Server(process.stdout.readline().strip(), process, Path(temporary))
        finally:
            if process.poll() is None:
                process.terminate()
