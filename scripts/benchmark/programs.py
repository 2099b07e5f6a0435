"""The programs that are timed, each where its installer leaves it."""

import os
import subprocess
import sys
from functools import cache
from pathlib import Path

PROJECT = Path(__file__).resolve().parents[2]
TOOLS = PROJECT / "target/tools"


@cache
def need(*call: str) -> None:
    """Calls a function of scripts/tools.sh or scripts/tools/, such as `need("need_aws")`."""
    script = 'for file in scripts/tools.sh scripts/tools/*.sh; do source "$file"; done; "$@"'
    line = ["bash", "-euo", "pipefail", "-c", script, "bash", *call]
    subprocess.run(line, cwd=PROJECT, stdout=sys.stderr, check=True)


def install_checkout() -> Path:
    need("install_checkout")
    return PROJECT / "target/installed/bin/kbs"


def nushell() -> Path:
    need("need_nushell")
    return TOOLS / "nushell/nu"


def kubectl() -> Path:
    need("need_kubectl")
    return TOOLS / "bin/kubectl"


def from_crate(crate: str, version: str, program: str) -> Path:
    need("need_crate", crate, version)
    return TOOLS / crate / "bin" / program


@cache
def as_after_a_restart(program: Path) -> Path:
    """Drops it from the page cache once. One that was just copied starts faster than it ever will again."""
    with program.open("rb") as file:
        os.fsync(file.fileno())
        os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
    return program
