"""A switch, beside every peer."""

from collections.abc import Iterator

from .. import comparison, switchers
from ..bench import Bench
from ..home import Home
from ..report import Result, Table, ratios
from ..switchers import Switcher
from ..timing import Job

RULES = 100


def switch(switcher: Switcher, home: Home) -> Job:
    return home.job(switcher.switch("c1"), prepare=switcher.switch("c2"))


def rewrite(switcher: Switcher, home: Home) -> Job:
    """The peers with one file do the same work whichever context was current."""
    return home.job(switcher.switch("c1"))


def with_and_without_rules(bench: Bench) -> str:
    size = bench.by_length(10, 100, 100)
    homes = [bench.ours.set_up(bench.new_home(), size) for _ in range(2)]
    for number in range(RULES):
        homes[1].run(f"kbs -q label 'prod-{number}-*' protected=true --always")
    jobs = {at: switch(bench.ours, home) for at, home in enumerate(homes)}
    none, many = bench.medians(jobs, runs=60).values()
    return (
        f"With {RULES} label rules, a switch to an unguarded entry takes {many:.2f} ms. "
        f"With none it takes {none:.2f} ms."
    )


def run(bench: Bench) -> Iterator[Result]:
    fast_peers = switchers.with_stores()

    def jobs_for(size: int) -> dict[str, Job]:
        floor = {"`true`": bench.store(bench.ours, size).job("true", prepare="true")}
        return floor | comparison.jobs_of(bench, [*bench.builds, *fast_peers], switch, size)

    rows = bench.medians_by_size(jobs_for, runs=60)
    peers = {peer.name: rows[peer.name] for peer in fast_peers}
    peers |= comparison.slow_peers(bench, rewrite)
    ours = rows[bench.ours.name]
    compared = {
        "kbs ÷ `true`": ratios(ours, rows["`true`"]),
        "kbs ÷ the fastest peer": comparison.against_fastest(ours, peers),
    }
    yield Table("switch, ms", bench.columns, rows | peers | compared)
    if absent := switchers.absent():
        yield f"Not installed, and so in no table: {', '.join(absent)}."
    yield with_and_without_rules(bench)
