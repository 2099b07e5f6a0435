"""The prompt hook in a fresh shell, after many switches, and with many `kbs path` files."""

from collections.abc import Iterator
from statistics import median

from .. import programs
from ..bench import Bench
from ..contexts import kubeconfig
from ..report import Result, Table
from ..switchers import SHELLS, Kbs, load

PROMPTS = 400
# Each batch of prompts prints its start and its end.
CLOCK = "date +%s%N"


def repeated(shell: str, times: int, command: str) -> str:
    if shell == "fish":
        return f"for n in (seq {times}); {command}; end"
    return f"for n in $(seq {times}); do {command}; done"


def microseconds(bench: Bench, build: Kbs, shell: str, switches: int, paths: int) -> float:
    """For one prompt, in a shell that has been on so many entries."""
    home = bench.new_home(build)
    home.write("all.yaml", kubeconfig(range(max(switches, paths) + 1)))
    home.run("kbs -q import all.yaml")
    for number in range(paths):
        home.run(f"kbs path c{number}")
    batch = [CLOCK, repeated(shell, PROMPTS, "_kbs_hook"), CLOCK]
    lines = [load(f"kbs shellwrapper {shell}", shell), repeated(shell, switches, "kbs -q set c$n")]
    script = home.write("script", "\n".join(lines + batch * bench.quick_or(1, 5)))
    clocks = [int(line) for line in home.run(f"{SHELLS[shell]} {script}").split()]
    return median(end - start for start, end in zip(clocks[::2], clocks[1::2])) / PROMPTS / 1000


def run(bench: Bench) -> Iterator[Result]:
    programs.need("need", "zsh", "fish")
    switches = bench.quick_or(20, 500)
    paths = bench.quick_or(10, 200)
    cases = {
        "after one switch": (1, 0),
        f"after {switches} switches": (switches, 0),
        f"and with {paths} `kbs path` files": (switches, paths),
    }
    rows = {
        name + build.suffix: [microseconds(bench, build, shell, *case) for shell in SHELLS]
        for name, case in cases.items()
        for build in (bench.builds if case == (1, 0) else [bench.ours])
    }
    yield Table("one prompt, µs", list(SHELLS), rows)
