"""The picker's first frame and its answer to keys."""

import os
import pty
import time
from collections.abc import Iterator
from statistics import median

from ..bench import Bench
from ..home import Home
from ..report import Result, Table
from ..switchers import Kbs

END_OF_FRAME = b"esc cancels"
KEYS = (b"c", b"1", b"2", b"\x03")


def frame_times(home: Home) -> list[float]:
    """In ms: from the start to the first frame, and from each key but the last to its frame."""
    times = []
    program = home.env["PATH"].split(":")[0] + "/kbs"
    terminal, line = pty.openpty()
    # Opening the terminal in a new session makes it the controlling one.
    streams = [(os.POSIX_SPAWN_OPEN, stream, os.ttyname(line), os.O_RDWR, 0) for stream in range(3)]
    began = time.perf_counter()
    pid = os.posix_spawn(program, [program], home.env, file_actions=streams, setsid=True)
    os.close(line)
    for key in KEYS:
        frame = b""
        while END_OF_FRAME not in frame:
            frame += os.read(terminal, 1 << 16)
        times.append(1000 * (time.perf_counter() - began))
        began = time.perf_counter()
        os.write(terminal, key)
    os.waitpid(pid, 0)
    os.close(terminal)
    return times


def run(bench: Bench) -> Iterator[Result]:
    rows: dict[str, list[float]] = {}
    for size in bench.sizes:
        runs: dict[Kbs, list[list[float]]] = {build: [] for build in bench.builds}
        for _ in range(bench.quick_or(2, 41)):
            for build in bench.builds:
                runs[build].append(frame_times(bench.store(build, size)))
        for build, all_times in runs.items():
            first = median(times[0] for times in all_times)
            key = median(max(times[1:]) for times in all_times)
            rows.setdefault(f"first frame{build.suffix}", []).append(first)
            rows.setdefault(f"slowest of three keys{build.suffix}", []).append(key)
    yield Table("picker, ms", bench.columns, rows)
