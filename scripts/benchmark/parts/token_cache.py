"""kubectl on a static token, on the real `aws eks get-token`, and on that behind the cache."""

from collections.abc import Iterator

from .. import programs, servers
from ..bench import Bench
from ..report import Result, Table

PLUGIN = {
    "apiVersion": "client.authentication.k8s.io/v1beta1",
    "command": "aws",
    "args": ["eks", "get-token", "--cluster-name", "shop"],
}


def run(bench: Bench) -> Iterator[Result]:
    kubectl = programs.kubectl()
    # At a prompt, Nushell gives this variable a new value after each command.
    duration = "$env.CMD_DURATION_MS = (random int | into string)"
    commands = {
        "`kubectl get`": f"{kubectl} get namespaces",
        "`kubectl get` in Nushell": f"{programs.nushell()} -n -c '{duration}; {kubectl} get namespaces'",
        "`kubectl apply -f -`": f"sh -c '{kubectl} apply --validate=false -f - <new.json'",
    }
    home = bench.new_home()
    (home.path / "new.json").write_bytes(servers.NEW_NAMESPACE)
    rows = {}
    with servers.aws(1) as endpoint, servers.kubernetes(home) as cluster:
        home = home.with_aws(endpoint)
        servers.add_entry(home, "static", cluster, {"token": "t"})
        servers.add_entry(home, "plugin", cluster, {"exec": PLUGIN})
        servers.add_entry(home, "cached", cluster, {"exec": PLUGIN})
        home.run("kbs label cached token-cache=true")
        on = {name: home.switched_to(name) for name in ("static", "cached", "plugin")}
        for title, command in commands.items():
            jobs = {name: own.job(command) for name, own in on.items()}
            [plugin] = bench.medians({"plugin": jobs.pop("plugin")}, seconds=3).values()
            static, cached = bench.medians(jobs, seconds=6).values()
            rows[title] = [static, plugin, cached, cached / static]
    yield Table("ms", ["a static token", "the plugin", "cached", "cached ÷ static"], rows)
