"""kbs and its peers: how each is set up by its own commands, switches, lists and starts a shell."""

import shutil
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from . import programs
from .contexts import kubeconfig
from .home import Home

# How each is started without its rc files.
SHELLS = {"bash": "bash --norc", "zsh": "zsh -f", "fish": "fish -N"}


@dataclass(frozen=True)
class Switcher:
    """By default, a switcher that reads `~/.kube/config`."""

    name: str
    program: Path

    def set_up(self, home: Home, size: int) -> Home:
        home.write(".kube/config", kubeconfig(range(size)))
        return home

    def switch(self, context: str) -> str:
        raise NotImplementedError

    def listing(self) -> str | None:
        return None

    def rc_lines(self, shell: str) -> list[str] | None:
        """Its function, its completion and the return to the last context, if it needs all three."""
        return None


def load(command: str, shell: str) -> str:
    forms = {
        "bash": f'eval "$({command})"',
        "zsh": f"source <({command})",
        "fish": f"{command} | source",
    }
    return forms[shell]


@dataclass(frozen=True)
class Kbs(Switcher):
    # Ends the names of this build's rows.
    suffix: str

    def set_up(self, home: Home, size: int) -> Home:
        home.write("all.yaml", kubeconfig(range(size)))
        home.run("kbs -q import all.yaml")
        return home.switched_to("c3")

    def switch(self, context: str) -> str:
        return f"{self.program} set {context}"

    def listing(self) -> str:
        return f"{self.program} list"

    def rc_lines(self, shell: str) -> list[str]:
        scripts = [f"kbs shellwrapper {shell}", f"kbs completion {shell}"]
        return [*(load(script, shell) for script in scripts), "kbs --silent set -"]


class Bikeshed(Switcher):
    def set_up(self, home: Home, size: int) -> Home:
        # It takes one context a file, and names it after the server.
        for number in range(size):
            home.write(f"files/{number}", kubeconfig(range(number, number + 1)))
        home.run("kbs import --short files")
        home.run(self.switch("c3"))
        return home

    def switch(self, context: str) -> str:
        return f"{self.program} use {context}"

    def listing(self) -> str:
        return f"{self.program} list"

    def rc_lines(self, shell: str) -> list[str] | None:
        if shell == "fish":
            return None
        scripts = [f"{self.program} shell {script} {shell}" for script in ("magic", "completion")]
        return [*(load(script, shell) for script in scripts), f'eval "$({self.switch("-")})"']


class Konf(Switcher):
    def set_up(self, home: Home, size: int) -> Home:
        home.write("all.yaml", kubeconfig(range(size)))
        home.run("konf-go import all.yaml")
        home.run(self.switch("c3"))
        return home

    def switch(self, context: str) -> str:
        return f"{self.program} set {context}_{context}"

    def listing(self) -> str:
        # It has no command that lists, but Tab does.
        return f"{self.program} __complete set ''"

    def rc_lines(self, shell: str) -> list[str]:
        scripts = [f"konf-go shellwrapper {shell}", f"konf completion {shell}"]
        return [*(load(script, shell) for script in scripts), "konf --silent set -"]


class Kubeswitch(Switcher):
    def set_up(self, home: Home, size: int) -> Home:
        super().set_up(home, size)
        # Its search index, which is off unless asked for.
        home.write(
            ".kube/switch-config.yaml",
            "kind: SwitchConfig\nversion: v1alpha1\nrefreshIndexAfter: 1h\n",
        )
        home.run(self.listing())
        home.run(self.switch("c3"))
        return home

    def switch(self, context: str) -> str:
        return f"{self.program} set-context {context}"

    def listing(self) -> str:
        return f"{self.program} list-contexts"


class Kubie(Switcher):
    def set_up(self, home: Home, size: int) -> Home:
        # It would ask the server for the namespaces.
        home.write(".kube/kubie.yaml", "behavior: {validate_namespaces: false}\n")
        return super().set_up(home, size)

    def switch(self, context: str) -> str:
        return f"{self.program} export {context} default"


class Kubesess(Switcher):
    def switch(self, context: str) -> str:
        return f"{self.program} context -v {context}"

    def listing(self) -> str:
        # It has no command that lists, but Tab does.
        return f"{self.program} completion-context -v ''"


class Kubectx(Switcher):
    def switch(self, context: str) -> str:
        return f"{self.program} {context}"

    def listing(self) -> str:
        return str(self.program)


class Kubectl(Switcher):
    def switch(self, context: str) -> str:
        return f"{self.program} config use-context {context}"

    def listing(self) -> str:
        return f"{self.program} config get-contexts -o name"


ON_PATH = {
    "konf-go": (Konf, "konf-go"),
    "kubectx": (Kubectx, "kubectx"),
    "kubesess": (Kubesess, "kubesess"),
    "kubeswitch": (Kubeswitch, "switcher"),
}


def on_path(program: str) -> Path | None:
    """Ignores a script, such as the older kubectx in bash, which would be an unfair comparison."""
    found = shutil.which(program)
    if not found:
        return None
    with open(found, "rb") as file:
        return None if file.read(2) == b"#!" else Path(found)


def peers() -> list[Switcher]:
    """Those from crates.io and kubectl, which are installed if need be, and those on PATH."""
    found = [
        Bikeshed("bikeshed", programs.from_crate("kubeconfig-bikeshed", "0.3.2", "kbs")),
        Kubie("kubie", programs.from_crate("kubie", "0.28.0", "kubie")),
        Kubectl("kubectl", programs.kubectl()),
    ]
    for name, (kind, program) in ON_PATH.items():
        if path := on_path(program):
            found.append(kind(name, path))
    return found


def absent() -> list[str]:
    return [name for name, (_, program) in ON_PATH.items() if not on_path(program)]


def against_fastest(name: str, rows: Mapping[str, Sequence[float]]) -> list[float]:
    """Divides the row with this name by the fastest peer's time in each column."""
    of_peers = [rows[peer.name] for peer in peers() if peer.name in rows]
    return [ours / min(theirs) for ours, *theirs in zip(rows[name], *of_peers, strict=True)]
