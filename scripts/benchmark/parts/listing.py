"""Listing the names, beside every peer that can."""

from collections.abc import Iterator

from .. import switchers
from ..bench import Bench
from ..report import Result, Table
from ..timing import Job

TAB = "Tab after `kbs set`"


def run(bench: Bench) -> Iterator[Result]:
    def jobs_for(size: int) -> dict[str, Job]:
        jobs = {TAB: bench.store(bench.ours, size).job("kbs complete bash -- 'kbs set '")}
        for switcher in [*bench.builds, *switchers.peers()]:
            if command := switcher.listing():
                jobs[switcher.name] = bench.store(switcher, size).job(command)
        return jobs

    rows = bench.medians_by_size(jobs_for, seconds=1.5)
    compared = {
        "kbs ÷ the fastest peer": switchers.against_fastest(bench.ours.name, rows),
        "Tab ÷ the fastest peer": switchers.against_fastest(TAB, rows),
    }
    yield Table("listing, ms", bench.columns, rows | compared)
