"""`prompt`, `current` and `ns NAME`."""

from collections.abc import Iterator

from ..bench import Bench
from ..report import Result, Table, ratios
from ..timing import Job


def run(bench: Bench) -> Iterator[Result]:
    def jobs_for(size: int) -> dict[str, Job]:
        jobs = {"true": bench.store(bench.ours, size).job("true", prepare="true")}
        for build in bench.builds:
            home = bench.store(build, size)
            jobs[f"`prompt`{build.suffix}"] = home.job("kbs prompt", prepare="true")
            jobs[f"`current`{build.suffix}"] = home.job("kbs current", prepare="true")
            jobs[f"`ns NAME`{build.suffix}"] = home.job("kbs ns one", prepare="kbs ns two")
        return jobs

    times = bench.medians_by_size(jobs_for, seconds=1)
    floor = times.pop("true")
    rows = {name: ratios(row, floor) for name, row in times.items()}
    yield Table("× `true`", bench.columns, rows)
