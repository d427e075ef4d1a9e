"""Run every benchmark, or those named. A benchmark is any module of this package that has a `run()`."""

import argparse
import subprocess
import sys
from pathlib import Path


def main() -> None:
    modules = sorted(Path(__file__).parent.glob("[!_]*.py"))
    benchmarks = [path.stem for path in modules if "\ndef run(" in path.read_text()]
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="name", help=f"any of: {', '.join(benchmarks)}")
    chosen = parser.parse_args().names or benchmarks
    if unknown := [name for name in chosen if name not in benchmarks]:
        parser.error(f"no benchmark is named {', '.join(unknown)}. Choose from: {', '.join(benchmarks)}")
    for name in chosen:
        print(f"\n== {name} ==", flush=True)
        # Linux counts a parent's peak memory as its child's too, so each starts from a process that holds nothing else.
        subprocess.run([sys.executable, "-c", f"import benchmarks.{name} as one; one.run()"], check=True)


if __name__ == "__main__":
    main()
