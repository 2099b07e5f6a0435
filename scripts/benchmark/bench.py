"""What the parts of one run share: the programs under test, homes, and how long to measure."""

import os
import shutil
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TypeVar

from . import programs, timing
from .home import Home
from .report import OTHER_BUILD
from .switchers import Kbs, Switcher
from .timing import Job, Key

Value = TypeVar("Value")


class Bench:
    def __init__(self, kbs: Path, other: Path | None, folder: Path, is_quick: bool) -> None:
        self._is_quick = is_quick
        self._folder = folder
        self._homes_made = 0
        self._stores: dict[tuple[str, int], Home] = {}
        self.sizes = (10, 20, 30) if is_quick else (10, 1_000, 10_000)
        self.columns = [f"{size:,}" for size in self.sizes]
        self.ours = self._build(kbs, "")
        self.builds = [self.ours, self._build(other, OTHER_BUILD)] if other else [self.ours]

    def _build(self, program: Path, suffix: str) -> Kbs:
        """Copies it, so that it is named kbs and has a folder to itself."""
        copy = self._folder / ("other" if suffix else "ours") / "kbs"
        copy.parent.mkdir()
        shutil.copy(program, copy)
        return Kbs(f"**kbs**{suffix}", copy, suffix)

    def quick_or(self, quick: Value, full: Value) -> Value:
        return quick if self._is_quick else full

    def new_home(self, switcher: Switcher | None = None) -> Home:
        """An empty home with kbs, or another switcher, first on its PATH."""
        self._homes_made += 1
        first = programs.as_after_a_restart((switcher or self.ours).program)
        return Home.create(self._folder / f"{self._homes_made:03}", first)

    def store(self, switcher: Switcher, size: int) -> Home:
        """A home in which the switcher has so many contexts. Parts share it, and must not change it."""
        key = (switcher.name, size)
        if key not in self._stores:
            self._stores[key] = switcher.set_up(self.new_home(switcher), size)
            os.sync()
        return self._stores[key]

    def medians(self, jobs: Mapping[Key, Job], seconds: float) -> dict[Key, float]:
        return timing.medians(jobs, self.quick_or(0, seconds))

    def medians_by_size(
        self, jobs_for: Callable[[int], Mapping[str, Job]], seconds: float
    ) -> dict[str, list[float]]:
        """For each job's name, a time for each of `sizes`."""
        jobs = {(name, size): job for size in self.sizes for name, job in jobs_for(size).items()}
        rows: dict[str, list[float]] = {}
        for (name, _), time in self.medians(jobs, seconds).items():
            rows.setdefault(name, []).append(time)
        return rows
