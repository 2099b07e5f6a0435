"""A switch, beside every peer."""

from collections.abc import Iterator

from .. import switchers
from ..bench import Bench
from ..home import Home
from ..report import Result, Table, ratios
from ..switchers import Switcher
from ..timing import Job

RULES = 100


def switch(switcher: Switcher, home: Home) -> Job:
    return home.job(switcher.switch("c1"), prepare=switcher.switch("c2"))


def with_and_without_rules(bench: Bench) -> str:
    size = bench.quick_or(10, 100)
    homes = [bench.ours.set_up(bench.new_home(), size) for _ in range(2)]
    for number in range(RULES):
        homes[1].run(f"kbs -q label 'prod-{number}-*' protected=true --always")
    jobs = {at: switch(bench.ours, home) for at, home in enumerate(homes)}
    none, many = bench.medians(jobs, seconds=4).values()
    return (
        f"With {RULES} label rules, a switch to an unguarded entry takes {many:.2f} ms. "
        f"With none it takes {none:.2f} ms."
    )


def run(bench: Bench) -> Iterator[Result]:
    def jobs_for(size: int) -> dict[str, Job]:
        jobs = {"`true`": bench.store(bench.ours, size).job("true", prepare="true")}
        for switcher in [*bench.builds, *switchers.peers()]:
            jobs[switcher.name] = switch(switcher, bench.store(switcher, size))
        return jobs

    rows = bench.medians_by_size(jobs_for, seconds=2)
    compared = {
        "kbs ÷ `true`": ratios(rows[bench.ours.name], rows["`true`"]),
        "kbs ÷ the fastest peer": switchers.against_fastest(bench.ours.name, rows),
    }
    yield Table("switch, ms", bench.columns, rows | compared)
    if absent := switchers.absent():
        yield f"Not installed, and so in no table: {', '.join(absent)}."
    yield with_and_without_rules(bench)
