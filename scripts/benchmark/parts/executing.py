"""`kbs exec` on many entries, beside xargs with ready-made files."""

from collections.abc import Iterator

from .. import programs
from ..bench import Bench
from ..contexts import kubeconfig
from ..report import Result, Table

WIDTH = 16


def run(bench: Bench) -> Iterator[Result]:
    size = bench.quick_or(10, 100)
    command = f"{programs.kubectl()} config current-context"
    home = bench.new_home()
    files = [home.write(f"{n}.yaml", kubeconfig(range(n, n + 1))) for n in range(size)]
    home.write("files", "".join(f"{file}\n" for file in files))
    jobs = {"xargs": home.job(f"xargs -a files -P{WIDTH} -n1 {command} --kubeconfig")}
    for build in bench.builds:
        jobs[build.name] = bench.store(build, size).job(f"kbs exec '*' -p {WIDTH} -- {command}")
    times = bench.medians(jobs, seconds=14)
    rows = {name: [time, time / times["xargs"]] for name, time in times.items()}
    yield Table(f"kubectl on {size} entries, {WIDTH} at a time", ["ms", "÷ xargs"], rows)
