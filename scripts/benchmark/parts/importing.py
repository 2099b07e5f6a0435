"""The time of an import, and peak memory."""

from collections.abc import Iterator

from .. import programs
from ..bench import Bench
from ..home import Home
from ..report import Result, Table
from ..timing import Job


def peak_megabytes(home: Home, arguments: str) -> float:
    home.run(f"/usr/bin/time -o peak -f %M kbs -q {arguments}")
    return int((home.path / "peak").read_text()) * 1024 / 1e6


def run(bench: Bench) -> Iterator[Result]:
    def jobs_for(size: int) -> dict[str, Job]:
        return {
            f"`import`, ms{build.suffix}": bench.store(build, size).importing("all.yaml")
            for build in bench.builds
        }

    programs.need("need", "/usr/bin/time:time")
    homes = [bench.store(bench.ours, size) for size in bench.sizes]
    times = bench.medians_by_size(jobs_for, seconds=3)
    files = [(home.path / "all.yaml").stat().st_size / 1e6 for home in homes]
    imports = [peak_megabytes(home, "-c weighed import all.yaml") for home in homes]
    switches = [peak_megabytes(home, "set c1") for home in homes]
    memory = {
        "the imported file, MB": files,
        "peak of `import`, MB": imports,
        "peak of `set`, MB": switches,
    }
    yield Table("import and memory", bench.columns, times | memory)
