"""Records the README's animation from kbs and kubectl in two terminals, and prints it as SVG.

Usage: python3 scripts/animation KBS KUBECTL
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import server
import svg

COLUMNS = 100
ROWS = {"Terminal 1": 14, "Terminal 2": 11}
# Each entry's namespace and labels.
ENTRIES = {
    "kind-dev": ("default", "env=dev"),
    "prod-eu": ("shop", "env=prod,confirm-writes=true"),
    "prod-us": ("shop", "env=prod,read-only=true"),
    "staging-eu": ("shop", "env=staging"),
    "staging-us": ("shop", "env=staging"),
}
BASHRC = """\
eval "$(kbs shellwrapper bash)"
PS1='$(kbs prompt --shell bash -f "{cyan}{name}{reset}:{blue}{namespace}{reset} ")$ '
"""
KEYSTROKE = 0.06


class Recorder:
    """Runs a bash in each of two tmux sessions, and keeps what both screens show."""

    def __init__(self, home: Path) -> None:
        self.home = home
        self.frames: list[svg.Frame] = []
        self.focus = next(iter(ROWS))

    def run(self, *command: str, stdin: str = "") -> str:
        variables = {
            "HOME": str(self.home),
            "PATH": f"{self.home}/bin:{os.environ['PATH']}",
            "LANG": "C.UTF-8",
            "BASH_SILENCE_DEPRECATION_WARNING": "1",
        }
        options = {"cwd": self.home, "env": variables, "input": stdin, "text": True}
        return subprocess.run(command, check=True, stdout=subprocess.PIPE, **options).stdout

    def tmux(self, *arguments: str) -> str:
        return self.run("tmux", "-u", "-f", "/dev/null", "-S", f"{self.home}/tmux", *arguments)

    def open(self) -> None:
        for name, rows in ROWS.items():
            self.tmux("new-session", "-d", "-s", name, "-x", f"{COLUMNS}", "-y", f"{rows}", "bash -i")
            self.focus = name
            self.wait(lambda screen: screen.endswith("$"))

    def close(self) -> None:
        """Waits for the shells, which clear their working copies as they end."""
        self.tmux("kill-server")
        deadline = time.monotonic() + 10
        while any(self.home.glob(".config/kbs/active/*")) and time.monotonic() < deadline:
            time.sleep(0.05)

    def text(self) -> str:
        return self.tmux("capture-pane", "-p", "-t", self.focus).rstrip()

    def wait(self, is_ready: Callable[[str], bool]) -> None:
        """Waits until the screen is ready and has stopped changing."""
        deadline = time.monotonic() + 60
        earlier = None
        while (screen := self.text()) != earlier or not is_ready(screen):
            if time.monotonic() > deadline:
                sys.exit(f"{self.focus} stayed as:\n{screen}")
            earlier = screen
            time.sleep(0.05)

    def capture(self, seconds: float) -> None:
        screens = []
        for name, rows in ROWS.items():
            lines = self.tmux("capture-pane", "-p", "-e", "-t", name).split("\n")[:rows]
            cursor = self.tmux("display", "-p", "-t", name, "#{cursor_flag} #{cursor_x} #{cursor_y}")
            is_shown, column, row = map(int, cursor.split())
            has_cursor = is_shown and name == self.focus
            screens.append(svg.Screen(name, lines, (column, row) if has_cursor else None))
        self.frames.append(svg.Frame(screens, seconds))

    def type(self, text: str, seconds: float = KEYSTROKE) -> None:
        for character in text:
            before = self.text()
            self.tmux("send-keys", "-t", self.focus, "-l", character)
            self.wait(lambda screen: character == " " or screen != before)
            self.capture(seconds)
        self.capture(0.4)

    def enter(self, expected: str, seconds: float, ends_with: str = "$") -> None:
        """Presses Enter, waits for the expected text, and shows the result for that long."""
        before = self.text()
        self.tmux("send-keys", "-t", self.focus, "Enter")
        self.wait(lambda screen: screen != before and expected in screen and screen.endswith(ends_with))
        self.capture(seconds)

    def turn_to(self, terminal: str) -> None:
        self.focus = terminal
        self.capture(0.7)


def play(recorder: Recorder) -> None:
    recorder.turn_to("Terminal 1")
    recorder.type("kbs")
    recorder.enter("staging-us", 2.2, ends_with="")
    recorder.type("steu", 0.35)
    recorder.capture(0.8)
    recorder.enter("staging-eu:shop", 1)

    recorder.turn_to("Terminal 2")
    recorder.type("kbs prod-eu")
    recorder.enter("prod-eu:shop", 0.8)
    recorder.type("kubectl get deployments")
    recorder.enter("12/12", 1.2)

    recorder.turn_to("Terminal 1")
    recorder.type("kubectl get deployments")
    recorder.enter("1/1", 1.2)
    recorder.type("kubectl delete deployment web")
    recorder.enter("deleted", 1.2)

    recorder.turn_to("Terminal 2")
    recorder.type("kubectl delete deployment web")
    recorder.enter("[y/N]", 2, ends_with="[y/N]")
    recorder.type("n")
    recorder.enter("Forbidden", 5)


def import_entries(recorder: Recorder, url: str, certificate: Path) -> None:
    for name, (namespace, labels) in ENTRIES.items():
        cluster = {"server": f"{url}/{name}", "certificate-authority": str(certificate)}
        context = {"cluster": name, "user": "admin", "namespace": namespace}
        config = {
            "clusters": [{"name": name, "cluster": cluster}],
            "contexts": [{"name": name, "context": context}],
            "users": [{"name": "admin", "user": {"token": name}}],
        }
        file = recorder.home / f"{name}.yaml"
        file.write_text(json.dumps(config))
        recorder.run("kbs", "--silent", "import", str(file), "--labels", labels)
    recorder.run("kbs", "--silent", "check")


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, server.serving(Path(folder)) as (url, certificate):
        home = Path(folder).resolve()
        (home / "bin").mkdir()
        for name, program in zip(["kbs", "kubectl"], sys.argv[1:]):
            (home / "bin" / name).symlink_to(Path(program).resolve())
        (home / ".bashrc").write_text(BASHRC)
        recorder = Recorder(home)
        import_entries(recorder, url, certificate)
        try:
            recorder.open()
            play(recorder)
        finally:
            recorder.close()
    print(svg.animate(recorder.frames, COLUMNS))


main()
