"""Listing the names, beside every peer that can."""

from collections.abc import Iterator

from .. import comparison, switchers
from ..bench import Bench
from ..home import Home
from ..report import Result, Table
from ..switchers import Switcher
from ..timing import Job

TAB = "Tab after `kbs set`"


def listing(switcher: Switcher, home: Home) -> Job | None:
    command = switcher.listing()
    return home.job(command) if command else None


def run(bench: Bench) -> Iterator[Result]:
    fast_peers = switchers.with_stores()

    def jobs_for(size: int) -> dict[str, Job]:
        tab = {TAB: bench.store(bench.ours, size).job("kbs complete bash -- 'kbs set '")}
        ours = comparison.jobs_of(bench, bench.builds, listing, size)
        return ours | tab | comparison.jobs_of(bench, fast_peers, listing, size)

    rows = bench.medians_by_size(jobs_for, runs=8, rounds=5)
    peers = {peer.name: rows[peer.name] for peer in fast_peers} | comparison.slow_peers(
        bench, listing
    )
    shares = comparison.against_fastest(rows[bench.ours.name], peers)
    tab_shares = comparison.against_fastest(rows[TAB], peers)
    compared = {"kbs ÷ the fastest peer": shares, "Tab ÷ the fastest peer": tab_shares}
    yield Table("listing, ms", bench.columns, rows | peers | compared)
