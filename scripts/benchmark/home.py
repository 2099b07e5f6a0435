"""A temporary home folder, and commands that run in it."""

import os
import shlex
import subprocess
from dataclasses import dataclass, replace
from pathlib import Path

from .programs import TOOLS, need
from .timing import Job


@dataclass(frozen=True)
class Home:
    path: Path
    # The whole environment of its commands.
    env: dict[str, str]

    @staticmethod
    def create(path: Path, program: Path) -> "Home":
        """The folder of `program` comes first on its PATH, and then the pinned kubectl."""
        path.mkdir()
        search = f"{program.parent}:{TOOLS}/bin:{os.environ['PATH']}"
        return Home(path, {"HOME": str(path), "TMPDIR": str(path), "PATH": search, "TERM": "xterm"})

    def with_env(self, **variables: str) -> "Home":
        return replace(self, env=self.env | variables)

    def with_aws(self, endpoint: str) -> "Home":
        """With the pinned `aws`, logged in, and talking to nothing but this address."""
        need("need_aws")
        self.write(".aws/credentials", "[default]\naws_access_key_id=1\naws_secret_access_key=s\n")
        own, _, others = self.env["PATH"].partition(":")
        return self.with_env(
            PATH=f"{own}:{TOOLS}/aws/bin:{others}",
            AWS_ENDPOINT_URL=endpoint,
            AWS_DEFAULT_REGION="eu-west-1",
            AWS_EC2_METADATA_DISABLED="true",
        )

    def write(self, name: str, text: str) -> Path:
        file = self.path / name
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(text)
        return file

    def run(self, line: str) -> str:
        """Its output. The line is split into words as by a shell, but no shell runs it."""
        words = shlex.split(line)
        done = subprocess.run(
            words,
            env=self.env,
            cwd=self.path,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
        )
        if done.returncode != 0:
            raise RuntimeError(f"`{line}` ended with status {done.returncode}: {done.stderr}")
        return done.stdout

    def switched_to(self, entry: str) -> "Home":
        """With KUBECONFIG as `kbs set` leaves it."""
        copy = self.run(f"kbs -q set {entry}").strip().removeprefix("KUBECONFIGCHANGE:")
        return self.with_env(KUBECONFIG=copy)

    def importing(self, file: str) -> Job:
        """An import into an empty store."""
        # Deleting the last run's files would keep the disk busy during the next.
        return self.job(f"kbs -c fresh import {file}", "sh -c 'mv fresh $(mktemp -du); sync'")

    def job(self, command: str, prepare: str | None = None) -> Job:
        return Job(command, prepare, self.env, self.path)
