"""A renewed token with and without `kbs link`, and one that is written to the linked file."""

from collections.abc import Iterator

from .. import servers
from ..bench import Bench
from ..contexts import kubeconfig
from ..home import Home
from ..report import Result, Table
from ..switchers import Kbs
from ..timing import Job

LINKED = ".kube/config"
# Any command that changes the store collects what other programs wrote. This one does little else.
COLLECT = "kbs -q cleanup"


def home_with_token(bench: Bench, build: Kbs, *, is_linked: bool) -> Home:
    home = bench.new_home(build)
    home.write("all.yaml", kubeconfig(range(bench.sizes[1] - 1)))
    home.run("kbs -q import all.yaml")
    servers.add_entry(home, "a", {"server": "https://a.example"}, {"token": "renewed-0"})
    if is_linked:
        home.run("kbs -q link --yes")
    return home.switched_to("a")


def renewal(home: Home, file: str) -> Job:
    """Fails unless the new token reaches the store, and the linked file if there is one."""
    renew = f"""sh -c 'sed -i "s/renewed-[0-9]*/renewed-$(date +%s%N)/" {file}; sync'"""
    home.run(renew)
    token = home.run(f"""sh -c 'grep -o "renewed-[0-9]*" {file}'""").strip()
    home.run(COLLECT)
    for reached in [".config/kbs/store/a.yaml", LINKED]:
        if (home.path / reached).exists():
            home.run(f"grep -q {token} {reached}")
    return home.job(COLLECT, renew)


def measure(bench: Bench, build: Kbs) -> dict[str, list[float]]:
    plain = home_with_token(bench, build, is_linked=False)
    linked = home_with_token(bench, build, is_linked=True)
    jobs = {
        "plain": renewal(plain, "$KUBECONFIG"),
        "linked": renewal(linked, "$KUBECONFIG"),
        "copy": linked.job(f"dd if={LINKED} of=copy bs=16M conv=fsync", "rm -f copy"),
        "taken in": renewal(linked, LINKED),
    }
    times = bench.medians(jobs, seconds=3)
    (plain.path / "linked.yaml").write_bytes((linked.path / LINKED).read_bytes())
    importing = {"import": plain.importing("linked.yaml")}
    times |= bench.medians(importing, seconds=3)
    rows = {
        "a renewed token, without the link": times["plain"],
        "copying and syncing the linked file": times["copy"],
        "a renewed token, with the link": times["linked"],
        "with ÷ (without + copying)": times["linked"] / (times["plain"] + times["copy"]),
        "taking in a token from the linked file": times["taken in"],
        "importing that file": times["import"],
        "taking in ÷ importing": times["taken in"] / times["import"],
    }
    return {name + build.suffix: [value] for name, value in rows.items()}


def run(bench: Bench) -> Iterator[Result]:
    rows = {name: row for build in bench.builds for name, row in measure(bench, build).items()}
    yield Table("link, ms", [bench.columns[1]], rows)
