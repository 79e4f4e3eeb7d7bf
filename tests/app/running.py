"""A real `ccaa-opt app` in a process of its own, on 127.0.0.1."""

import http.client
import json
import re
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import urlencode


@dataclass
class App:
    process: subprocess.Popen
    folder: Path
    address: str
    port: int
    token: str

    def request(self, path, body=None, headers=None, **query):
        """Return the status and the body of a request, which has the token unless it is changed."""
        query = {key: value for key, value in ({"token": self.token} | query).items() if value}
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=300)
        try:
            method = "GET" if body is None else "POST"
            connection.request(method, f"{path}?{urlencode(query)}", body, headers or {})
            response = connection.getresponse()
            return response.status, response.read()
        finally:
            connection.close()

    def call(self, call, /, **keywords):
        return json.loads(self.request(f"/api/{call}", json.dumps(keywords))[1])

    def preview(self, name, **flags):
        return self.call("preview", name=name, flags=flags, overlays=[])

    def wait(self, condition=lambda job: not job["running"]):
        for _ in range(3000):
            if condition(job := self.call("status")["job"]):
                return job
            time.sleep(0.1)
        raise AssertionError(job)

    def run(self, command, subject, **flags):
        assert "error" not in self.call("run", command=command, subject=subject, flags=flags)
        return self.wait()


@contextmanager
def running(folder, *words, env=None):
    command = [sys.executable, "-m", "ccaa_opt", "app", *words, "--no-browser"]
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, text=True, env=env) as app:
        try:
            line = app.stdout.readline()
            found = re.search(r"http://127\.0\.0\.1:(\d+)/\?token=(\S+)", line)
            assert found, line
            yield App(app, Path(folder), found[0], int(found[1]), found[2])
        finally:
            app.send_signal(signal.SIGTERM)
            try:
                app.wait(90)
            finally:
                app.kill()
