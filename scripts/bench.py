"""The measurements behind scripts/bench. No command here uses the network."""

import base64
import json
import os
import pty
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

TOOLS = Path(sys.argv[2])
# A copy, as any install is: a file fresh from the linker is slower to map.
KBS = str(TOOLS / "installed/kbs")
BIKESHED = TOOLS / "kubeconfig-bikeshed/bin/kbs"
KUBIE = TOOLS / "kubie/bin/kubie"
SIZES = (10, 1_000, 10_000)
ROUNDS = 10
LOADERS = {"bash": 'eval "$(kbs {} bash)"', "zsh": "source <(kbs {} zsh)", "fish": "kbs {} fish | source"}

# A command, and one that runs untimed before each run of it.
Job = tuple[str, str]


def kubeconfig(numbers: range, pems: list[bytes]) -> str:
    def data(pem: int, n: int) -> str:
        return base64.b64encode(pems[pem] + f"# {n}\n".encode()).decode()

    lines = ["apiVersion: v1", "kind: Config", f"current-context: c{numbers[0]}", "clusters:"]
    for n in numbers:
        lines += [f"- name: c{n}", "  cluster:", f"    server: https://c{n}.example:6443"]
        lines += [f"    certificate-authority-data: {data(0, n)}"]
    lines += ["contexts:"]
    for n in numbers:
        lines += [f"- name: c{n}", "  context:", f"    cluster: c{n}", f"    user: c{n}"]
    lines += ["users:"]
    for n in numbers:
        lines += [f"- name: c{n}", "  user:", f"    client-certificate-data: {data(0, n)}"]
        lines += [f"    client-key-data: {data(1, n)}"]
    return "\n".join(lines) + "\n"


class Home:
    """A home folder in which every tool has the same contexts."""

    def __init__(self, path: Path, size: int, pems: list[bytes]) -> None:
        self.path, self.file = path, path / "all.yaml"
        search = f"{Path(KBS).parent}:{TOOLS}/bin:{os.environ['PATH']}"
        self.env = {"HOME": str(path), "TMPDIR": str(path), "PATH": search, "TERM": "xterm"}
        for folder in (".kube", "bikeshed"):
            (path / folder).mkdir(parents=True)
        self.file.write_text(kubeconfig(range(size), pems))
        shutil.copy(self.file, path / ".kube/config")
        (path / ".kube/kubie.yaml").write_text("behavior: {validate_namespaces: false}\n")
        for n in range(size):
            (path / f"bikeshed/c{n}.kubeconfig").write_text(kubeconfig(range(n, n + 1), pems))
        (path / "bikeshed/metadata.json").write_text('{"version": "0.1", "kubeconfigs": {}}')
        self.run(f"{KBS} -q import all.yaml")
        self.copy = self.run(f"{KBS} -q set c3").strip().partition(":")[2]

    def run(self, line: str) -> str:
        return subprocess.check_output(line.split(), env=self.env, cwd=self.path, text=True)

    def sample(self, jobs: dict[str, Job], runs: int, on_copy: bool) -> dict[str, list[float]]:
        report = self.path / "times.json"
        line = ["hyperfine", "-N", f"-w{min(runs // 4, 10)}", f"-r{runs}", f"--export-json={report}"]
        line += ["--output=pipe"]
        for command, prepare in jobs.values():
            line += ["--prepare", prepare, command]
        env = self.env | ({"KUBECONFIG": self.copy} if on_copy else {})
        done = subprocess.run(line, env=env, cwd=self.path, capture_output=True, text=True)
        if done.returncode:
            sys.exit(done.stderr)
        results = json.loads(report.read_text())["results"]
        return {name: result["times"] for name, result in zip(jobs, results)}


def medians(
    homes: list[Home], jobs: dict[str, Job], runs: int, rounds: int = ROUNDS, on_copy: bool = True
) -> dict[str, list[float]]:
    """In ms, for each home. The rounds interleave, so that all see the same machine."""
    samples = [[home.sample(jobs, runs, on_copy) for home in homes] for _ in range(rounds)]
    return {
        name: [
            1000 * statistics.median(t for sample in samples for t in sample[at][name])
            for at in range(len(homes))
        ]
        for name in jobs
    }


def table(title: str, columns: list[str], rows: dict[str, list[float]]) -> None:
    print(f"| {title} | {' | '.join(columns)} |\n| --- |{' ---: |' * len(columns)}")
    for name, values in rows.items():
        cells = (f"{value:,.{2 if value < 10 else 1 if value < 100 else 0}f}" for value in values)
        print(f"| {name} | {' | '.join(cells)} |")
    print(flush=True)


def ratio(top: list[float], bottom: list[float]) -> list[float]:
    return [a / b for a, b in zip(top, bottom)]


FLOOR: dict[str, Job] = {"`true`": ("true", "true")}
COLUMNS = [f"{size:,}" for size in SIZES]


def alternating(command: str) -> Job:
    return command.format("c1"), command.format("c2")


def switch(homes: list[Home]) -> None:
    ours, theirs = "**`kbs set`**", "bikeshed `use`"
    jobs = {ours: alternating("kbs set {}"), theirs: alternating(f"{BIKESHED} -c bikeshed use {{}}")}
    rows = medians(homes, FLOOR | jobs, 60)
    slow = {
        "kubie `export`": alternating(f"{KUBIE} export {{}} default"),
        "`kubectl config use-context`": alternating("kubectl config use-context {}"),
        "kubectx": alternating("kubectx {}"),
    }
    rows |= medians(homes, slow, 3, rounds=1, on_copy=False)
    rows["kbs ÷ `true`"] = ratio(rows[ours], rows["`true`"])
    rows["kbs ÷ bikeshed"] = ratio(rows[ours], rows[theirs])
    table("switch, ms", COLUMNS, rows)


def read(homes: list[Home]) -> None:
    jobs = {f"`{name}`": (f"kbs {name}", "true") for name in ("prompt", "current")}
    rows = medians(homes, FLOOR | jobs | {"`ns NAME`": alternating("kbs ns {}")}, 60)
    floor = rows.pop("`true`")
    table("× `true`", COLUMNS, {name: ratio(times, floor) for name, times in rows.items()})


def listing(homes: list[Home]) -> None:
    jobs = {
        "`kbs list`": ("kbs list", "true"),
        "Tab after `kbs set`": ("kbs complete bash -- 'kbs set '", "true"),
        "bikeshed `list`": (f"{BIKESHED} -c bikeshed list", "true"),
    }
    rows = medians(homes, jobs, 8)
    rows["`list` ÷ bikeshed"] = ratio(rows["`kbs list`"], rows["bikeshed `list`"])
    rows["Tab ÷ bikeshed"] = ratio(rows["Tab after `kbs set`"], rows["bikeshed `list`"])
    table("listing, ms", COLUMNS, rows)


def start(homes: list[Home]) -> None:
    home, pipe = homes[1], subprocess.PIPE
    script = 'eval "$(kbs shellwrapper bash)"; kbs -q set c4; echo; read -r _'
    others = [subprocess.Popen(["bash", "-c", script], env=home.env, stdin=pipe, stdout=pipe) for _ in range(30)]
    for other in others:
        assert other.stdout and other.stdout.readline()
    rows = {}
    for shell, flag in (("bash", "--norc"), ("zsh", "-f"), ("fish", "-N")):
        load = LOADERS[shell] + "\n"
        rc = load.format("shellwrapper") + load.format("completion") + "kbs --silent set -\n"
        no_exit = {"bash": "trap - EXIT", "zsh": "zshexit_functions=()", "fish": "functions -e _kbs_exit"}
        jobs = dict(FLOOR)
        for name, text in (("empty", ""), ("start", rc + no_exit[shell]), ("both", rc)):
            (home.path / name).write_text(text + "\ntrue\n")
            # The sweep of the run before is no part of a shell's start.
            jobs[name] = (f"{shell} {flag} {name}", "kbs -q cleanup")
        times = {name: value[0] for name, value in medians([home], jobs, 20, on_copy=False).items()}
        added = [times["start"] - times["empty"], times["both"] - times["empty"]]
        rows[shell] = [added[0], added[0] / times["`true`"], added[1]]
    for other in others:
        other.communicate(b"\n")
    table("three rc lines", ["added to the start, ms", "× `true`", "with the exit, ms"], rows)


def picker(homes: list[Home]) -> None:
    def once(home: Home) -> list[float]:
        began, times = time.perf_counter(), []
        pid, terminal = pty.fork()
        if pid == 0:
            os.execve(KBS, [KBS], home.env)
        for key in (b"c", b"1", b"2", b"\x03"):
            frame = b""
            while b"esc cancels" not in frame:
                frame += os.read(terminal, 1 << 16)
            times.append(1000 * (time.perf_counter() - began))
            began = time.perf_counter()
            os.write(terminal, key)
        os.waitpid(pid, 0)
        os.close(terminal)
        return times

    runs = [[once(home) for _ in range(15)] for home in homes]
    first = [statistics.median(run[0] for run in each) for each in runs]
    key = [statistics.median(max(run[1:]) for run in each) for each in runs]
    table("picker, ms", COLUMNS, {"first frame": first, "slowest of three keys": key})


def importing(homes: list[Home]) -> None:
    ours, theirs = "`kbs import`", "`kubectl config use-context`"
    jobs = {
        ours: ("kbs -c fresh import all.yaml", "sh -c 'mv fresh $(mktemp -du); sync'"),
        theirs: ("kubectl config use-context c1", "sh -c 'cp all.yaml .kube/config; sync'"),
    }
    table("import, ms", COLUMNS, medians(homes, jobs, 5, rounds=1, on_copy=False))


def memory(homes: list[Home]) -> None:
    def peak(home: Home, line: str) -> float:
        home.run(f"/usr/bin/time -o peak -f %M kbs -q {line}")
        return int((home.path / "peak").read_text()) * 1024 / 1e6

    rows = {
        "`set`": [peak(home, "set c1") for home in homes],
        "`import`": [peak(home, "-c weighed import all.yaml") for home in homes],
        "the imported file": [home.file.stat().st_size / 1e6 for home in homes],
    }
    table("peak memory, MB", COLUMNS, rows)


def main() -> None:
    parts = {"switch": switch, "read": read, "list": listing, "start": start}
    parts |= {"picker": picker, "import": importing, "memory": memory}
    chosen = [parts[name] for name in sys.argv[3:] or parts]
    Path(KBS).parent.mkdir(exist_ok=True)
    shutil.copy(sys.argv[1], KBS)
    with tempfile.TemporaryDirectory() as folder:
        make = "openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=bench -out crt -keyout key"
        subprocess.run(make.split(), cwd=folder, check=True, capture_output=True)
        pems = [Path(folder, name).read_bytes() for name in ("crt", "key")]
        homes = [Home(Path(folder, f"{size:05}"), size, pems) for size in SIZES]
        os.sync()
        for part in chosen:
            part(homes)


main()
