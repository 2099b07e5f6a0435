"""One piece of work, timed for kbs and for each peer that can do it."""

from collections.abc import Callable, Mapping, Sequence

from . import switchers
from .bench import Bench
from .home import Home
from .report import ratios
from .switchers import Switcher
from .timing import Job

# `None` for a switcher that cannot do the work.
Work = Callable[[Switcher, Home], Job | None]


def jobs_of(
    bench: Bench, all_switchers: Sequence[Switcher], work: Work, size: int
) -> dict[str, Job]:
    jobs = {
        switcher.name: work(switcher, bench.store(switcher, size)) for switcher in all_switchers
    }
    return {name: job for name, job in jobs.items() if job}


def slow_peers(bench: Bench, work: Work) -> dict[str, list[float]]:
    """The peers with one file take seconds on the largest store, so there they run once."""
    rows: dict[str, list[float]] = {}
    for size, runs, rounds in zip(bench.sizes, (12, 3, 1), (4, 1, 1), strict=True):
        jobs = jobs_of(bench, switchers.with_one_file(), work, size)
        for name, time in bench.medians(jobs, runs, rounds).items():
            rows.setdefault(name, []).append(time)
    return rows


def against_fastest(ours: Sequence[float], peers: Mapping[str, Sequence[float]]) -> list[float]:
    return ratios(ours, [min(times) for times in zip(*peers.values())])
