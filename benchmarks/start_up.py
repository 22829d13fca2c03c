"""Wall time and peak memory of whole commands, each in a new process. Not for Windows."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path


def run(arguments, folder):
    """Seconds and megabytes."""
    environment = {**os.environ, "NUMBA_CACHE_DIR": str(Path(folder, "cache"))}
    started = time.perf_counter()
    command = [sys.executable, "-m", "sbo", *arguments]
    child = subprocess.Popen(command, cwd=folder, env=environment, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(child.pid, 0)
    child.returncode = status
    assert status == 0, command
    return time.perf_counter() - started, usage.ru_maxrss / (
        1e6 if sys.platform == "darwin" else 1e3
    )


def main():
    files = [Path(name).resolve() for name in sys.argv[1:]]
    cases = [
        ("`sbo demo`, first run, compiling", ["demo", "--quiet"], 1),
        ("`sbo demo`", ["demo", "--quiet"], 5),
        *((f"`sbo solve {file.name}`", ["solve", str(file), "--quiet"], 5) for file in files),
        ("`sbo --help`", ["--help"], 9),
    ]
    print("| Command | Seconds | Peak MB |\n|---|--:|--:|")
    with tempfile.TemporaryDirectory() as folder:
        for title, arguments, repeats in cases:
            seconds, memory = zip(*(run(arguments, folder) for _ in range(repeats)), strict=True)
            print(f"| {title} | {statistics.median(seconds):.2f} | {max(memory):.0f} |", flush=True)


if __name__ == "__main__":
    main()
