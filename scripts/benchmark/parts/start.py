"""What the rc lines add to a shell's start."""

import subprocess
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace

from .. import programs, switchers
from ..bench import Bench
from ..home import Home
from ..report import Result, Table
from ..switchers import SHELLS, Kbs
from ..timing import Job

OPEN_SHELLS = 30
WITHOUT_EXIT_HOOK = {
    "bash": "trap - EXIT",
    "zsh": "zshexit_functions=()",
    "fish": "functions -e _kbs_exit",
}
# A peer's completion for zsh calls it, and loading the real one would dwarf all else.
COMPDEF = "compdef() { :; }"
WITH_EXIT = "kbs, with the shell's exit"


@contextmanager
def other_shells(home: Home) -> Iterator[None]:
    line = ["bash", "-c", 'eval "$(kbs shellwrapper bash)"; kbs -q set c4; echo; read -r _']
    with ExitStack() as shells:
        for _ in range(OPEN_SHELLS):
            shell = subprocess.Popen(
                line, env=home.env, stdin=subprocess.PIPE, stdout=subprocess.PIPE
            )
            shells.enter_context(shell)
            assert shell.stdout and shell.stdout.readline()
        yield


def new_terminal(home: Home) -> Home:
    return replace(
        home, env={name: value for name, value in home.env.items() if name != "KUBECONFIG"}
    )


def script(home: Home, shell: str, name: str, lines: list[str], prepare: str = "true") -> Job:
    first = [COMPDEF] if shell == "zsh" else []
    file = home.write(f"{name}.{shell}", "\n".join([*first, *lines, "true\n"]))
    return home.job(f"{SHELLS[shell]} {file}", prepare)


def measure(bench: Bench, homes: dict[Kbs, Home], shell: str) -> dict[str, float]:
    """The time of `true`, and what each switcher adds to an empty script."""
    # Clearing up after the run before is no part of a shell's start.
    sweep = "kbs -q cleanup"
    jobs = {
        "empty": script(homes[bench.ours], shell, "empty", []),
        "`true`": homes[bench.ours].job("true", prepare="true"),
    }
    for build, home in homes.items():
        lines = build.rc_lines(shell)
        jobs[build.name] = script(home, shell, "start", [*lines, WITHOUT_EXIT_HOOK[shell]], sweep)
        jobs[WITH_EXIT + build.suffix] = script(home, shell, "both", lines, sweep)
    for peer in switchers.peers():
        if peers_lines := peer.rc_lines(shell):
            jobs[peer.name] = script(bench.store(peer, bench.sizes[1]), shell, "start", peers_lines)
    times = bench.medians(jobs, seconds=2.5)
    empty = times.pop("empty")
    return {name: time if name == "`true`" else time - empty for name, time in times.items()}


def run(bench: Bench) -> Iterator[Result]:
    programs.need("need", "zsh", "fish")
    homes = {build: new_terminal(bench.store(build, bench.sizes[1])) for build in bench.builds}
    with ExitStack() as open_shells:
        for home in homes.values():
            open_shells.enter_context(other_shells(home))
        columns = {shell: measure(bench, homes, shell) for shell in SHELLS}
    rows = {name: [times.get(name) for times in columns.values()] for name in columns["bash"]}
    floors = [times[bench.ours.name] / times["`true`"] for times in columns.values()]
    shares = [share_of_fastest(bench, times) for times in columns.values()]
    rows |= {"kbs ÷ `true`": [*floors], "kbs ÷ the fastest peer": shares}
    yield Table("added to the start, ms", list(columns), rows)


def share_of_fastest(bench: Bench, times: dict[str, float]) -> float | None:
    peers = [times[peer.name] for peer in switchers.peers() if peer.name in times]
    return times[bench.ours.name] / min(peers) if peers else None
