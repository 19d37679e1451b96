"""The tests use the wheel that `npm run wheel` has built, each from processes of its own."""

import json
import os
import select
import signal
import subprocess
import sys
import textwrap
import time
from pathlib import Path

import pytest

REPOSITORY = Path(__file__).parents[2]


@pytest.fixture(scope="session")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site packages")
    install = ["install", "--quiet", "--no-index", "--find-links", REPOSITORY / "build", "--target", folder]
    subprocess.run([sys.executable, "-m", "pip", *install, "worldlock"], check=True)
    return folder


class Lab:
    """A repository that locks one MuJoCo model, on a machine with no Node."""

    def __init__(self, top, site):
        self.top = top
        self.repo = top / "repo"
        self.root = top / "worlds/mujoco"
        self.variables = {
            "PATH": str(top / "bin"),
            "PYTHONPATH": str(site),
            "HOME": str(top),
            "WORLDLOCK_PREFIX": str(top / "worlds"),
        }
        self.started = []
        self.write("environments/lab.yaml", "engines: { mujoco: { packages: { ball: { path: ../ball } } } }")
        self.fingerprint = self.lock(1)

    def write(self, path, text):
        (self.repo / path).parent.mkdir(parents=True, exist_ok=True)
        (self.repo / path).write_text(text)

    def lock(self, size):
        self.write("ball/ball.xml", f'<mujoco><worldbody><geom size="{size}"/></worldbody></mujoco>')
        return self.command("lock")["fingerprints"]["linux"]

    def command(self, *words):
        words = [sys.executable, "-m", "worldlock", "--json", *words]
        return json.loads(subprocess.run(words, cwd=self.repo, env=self.variables, capture_output=True).stdout)

    def is_leased(self):
        return self.command("gc").get("error", {}).get("code") == "busy"

    def becomes_free(self):
        deadline = time.monotonic() + 30
        while self.is_leased():
            if time.monotonic() > deadline:
                return False
        return True

    def start(self, code, **options):
        """In the code, `pause(value)` prints a value and waits for a line."""
        prelude = "import os, sys, worldlock\ndef pause(value='paused'): print(value, flush=True); input()\n"
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE, **options}
        words = [sys.executable, "-W", "error::ResourceWarning", "-c", prelude + textwrap.dedent(code)]
        process = Script(words, cwd=self.repo, env=self.variables, bufsize=0, start_new_session=True, **pipes)
        self.started.append(process)
        return process

    def run(self, code):
        process = self.start(code)
        out, errors = process.communicate(timeout=120)
        assert process.returncode == 0 and b"Warning" not in errors, errors.decode()
        return out.decode().splitlines()


class Script(subprocess.Popen):
    def line(self):
        assert select.select([self.stdout], [], [], 120)[0], "the script says nothing"
        line = self.stdout.readline()
        assert line, self.stderr and self.stderr.read().decode()
        return line.decode().strip()

    def go_on(self):
        self.stdin.write(b"\n")


@pytest.fixture
def lab(tmp_path, site):
    made = Lab(tmp_path, site)
    yield made
    for process in made.started:
        if process.poll() is None:
            os.killpg(process.pid, signal.SIGKILL)
