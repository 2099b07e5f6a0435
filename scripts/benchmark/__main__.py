"""Runs the chosen parts, and prints their results as Markdown."""

import argparse
import importlib
import pkgutil
import sys
import tempfile
import time
import traceback
from pathlib import Path
from types import ModuleType

from . import parts, programs, report
from .bench import Bench


def all_parts() -> dict[str, ModuleType]:
    names = [module.name for module in pkgutil.iter_modules(parts.__path__)]
    return {name: importlib.import_module(f"{parts.__name__}.{name}") for name in names}


def program(text: str) -> Path:
    if not Path(text).is_file():
        raise argparse.ArgumentTypeError(f"{text} is not a file")
    return Path(text).resolve()


def parse_arguments(known: dict[str, ModuleType]) -> argparse.Namespace:
    topics = [f"  {name:<14}{str(part.__doc__).splitlines()[0]}" for name, part in known.items()]
    parser = argparse.ArgumentParser(
        prog="scripts/bench",
        epilog="\n".join(["parts:", *topics]),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    add("parts", nargs="*", metavar="PART", help="default: all")
    add("--write", action="store_true", help="put the results in docs/benchmark.md")
    add("--kbs", type=program, help="time this program, and do not install the checkout")
    add("--against", type=program, help="time another build of kbs too; --write leaves it out")
    add("--quick", action="store_true", help="one run on tiny stores, to try a part")
    arguments = parser.parse_args()
    for name in arguments.parts:
        if name not in known:
            parser.error(f"no part is named '{name}'; the parts are {', '.join(known)}")
    if arguments.write and arguments.quick:
        parser.error("the figures of --quick are too rough for --write")
    return arguments


def main() -> None:
    known = all_parts()
    arguments = parse_arguments(known)
    kbs = arguments.kbs or programs.install_checkout()
    failed = []
    with tempfile.TemporaryDirectory(prefix="kbs-") as folder:
        bench = Bench(kbs, arguments.against, Path(folder), arguments.quick)
        for name in arguments.parts or known:
            began = time.monotonic()
            try:
                results = list(known[name].run(bench))
                print(report.markdown(results), flush=True)
                if arguments.write:
                    report.put_in_manual(name, results)
            except Exception:
                traceback.print_exc()
                failed.append(name)
            print(f"{name} took {time.monotonic() - began:.0f} s", file=sys.stderr)
    if failed:
        sys.exit(f"these parts failed: {', '.join(failed)}")


main()
