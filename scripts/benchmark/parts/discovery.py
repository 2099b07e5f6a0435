"""`discover eks` with the real `aws`: its calls side by side, and in a row."""

from collections.abc import Iterator

from .. import servers
from ..bench import Bench
from ..report import Result, Table


def run(bench: Bench) -> Iterator[Result]:
    clusters = bench.quick_or(2, 20)
    line = "kbs -c fresh discover eks --yes"
    with servers.aws(clusters) as endpoint:
        home = bench.new_home().with_aws(endpoint)
        jobs = {
            "in a row": home.job(f"{line} --parallel 1", "rm -rf fresh"),
            "side by side": home.job(line, "rm -rf fresh"),
        }
        in_a_row, side_by_side = bench.medians(jobs, seconds=0).values()
        found = len(home.run("kbs -c fresh list").split())
    if found != clusters:
        raise RuntimeError(f"{found} of {clusters} clusters were found")
    row = [in_a_row / 1000, side_by_side / 1000, side_by_side / in_a_row]
    yield Table("seconds", ["in a row", "side by side", "ratio"], {f"{clusters} clusters": row})
