"""Timing commands with hyperfine, which starts them without a shell and reads their output."""

import json
import statistics
import subprocess
import tempfile
import time
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

Key = TypeVar("Key")
ROUNDS = 10


@dataclass(frozen=True)
class Job:
    command: str
    # Runs untimed before each run of the command.
    prepare: str | None
    env: dict[str, str]
    folder: Path

    def sample(self, runs: int) -> list[float]:
        """Times in ms, after a warm-up of a quarter as many runs."""
        with tempfile.NamedTemporaryFile() as report:
            line = ["hyperfine", "--shell=none", "--output=pipe", f"--export-json={report.name}"]
            line += [f"--runs={runs}", f"--warmup={min(runs // 4, 5)}"]
            if self.prepare:
                line += ["--prepare", self.prepare]
            line.append(self.command)
            done = subprocess.run(
                line, env=self.env, cwd=self.folder, capture_output=True, text=True
            )
            if done.returncode != 0:
                raise RuntimeError(f"timing `{self.command}` failed: {done.stderr}")
            seconds = json.loads(Path(report.name).read_text())["results"][0]["times"]
        return [1000 * run for run in seconds]


def medians(jobs: Mapping[Key, Job], seconds: float) -> dict[Key, float]:
    """In ms. Each job runs for about `seconds`, or once if one run takes more than half of that.

    The jobs take turns in rounds, so that a change in the machine's speed affects them all.
    """
    times: dict[Key, list[float]] = {}
    runs: dict[Key, int] = {}
    for key, job in jobs.items():
        began = time.monotonic()
        first = job.sample(1)
        runs[key] = int(seconds / (time.monotonic() - began))
        if runs[key] < 2:
            times[key], runs[key] = first, 0
        else:
            times[key] = []
    for rounds_left in range(ROUNDS, 0, -1):
        for key, job in jobs.items():
            if share := runs[key] // rounds_left:
                times[key] += job.sample(share)
                runs[key] -= share
    return {key: statistics.median(samples) for key, samples in times.items()}
