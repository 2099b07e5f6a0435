"""kubectl behind a guard's proxy, and the switch to a guarded entry."""

import re
from collections.abc import Iterator
from pathlib import Path

from .. import programs, servers
from ..bench import Bench
from ..home import Home
from ..report import Result, Table
from ..switchers import Kbs

GUARDS = ["read-only", "confirm-writes"]


def peak_megabytes(home: Home) -> float:
    [pid] = re.findall(r"process (\d+)", home.run("kbs show"))
    [kilobytes] = re.findall(r"VmHWM:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())
    return int(kilobytes) * 1024 / 1e6


def home_with_entries(bench: Bench, build: Kbs, cluster: dict[str, str]) -> Home:
    """It has the entry `direct`, and one named after each guard."""
    home = bench.new_home(build)
    for name in ["direct", *GUARDS]:
        # A guard also covers the other entries for the same server.
        own = cluster | {"server": f"{cluster['server']}/{name}"}
        servers.add_entry(home, name, own, {"token": name})
    for guard in GUARDS:
        home.run(f"kbs -q label {guard} {guard}=true")
    return home


def with_ratios(times: dict[str, float]) -> list[float]:
    return [*times.values(), max(times[guard] for guard in GUARDS) / times["direct"]]


def run(bench: Bench) -> Iterator[Result]:
    kubectl = programs.kubectl()
    megabytes = bench.quick_or(1, 20)
    works = {
        "`kubectl get`": ("get namespaces", 6),
        f"a list of {megabytes} MB": ("get nodes -o name", 9),
        "the same with `--raw`, which decodes nothing": ("get --raw /api/v1/nodes", 2),
    }
    rows: dict[str, list[float]] = {}
    with servers.kubernetes(bench.new_home(), megabytes) as cluster:
        homes = {build: home_with_entries(bench, build, cluster) for build in bench.builds}
        on = {name: homes[bench.ours].switched_to(name) for name in ["direct", *GUARDS]}
        for title, (arguments, seconds) in works.items():
            jobs = {name: home.job(f"{kubectl} {arguments}") for name, home in on.items()}
            rows[title] = with_ratios(bench.medians(jobs, seconds))
        peak = peak_megabytes(on["confirm-writes"])
        for build, home in homes.items():
            # The pause lets the proxy of the run before finish starting.
            jobs = {name: home.job(f"kbs set {name}", "sleep 0.02") for name in on}
            rows[f"the switch{build.suffix}"] = with_ratios(bench.medians(jobs, seconds=2))
    yield Table("ms", [*on, "the slower ÷ direct"], rows)
    yield f"The proxy's memory peaks at {peak:.1f} MB."
