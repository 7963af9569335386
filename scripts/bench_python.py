"""Measures the Python module beside the command.

usage: bench_python.py QUADMILL FILE

Run it through `scripts/with-python wheel`, with the wheel installed. ROUNDS sets the number of rounds.
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable

import quadmill

# It reads every byte of every term, and prints its own peak in MB.
STREAM = """
import sys, duckdb, quadmill
quads = quadmill.Store(sys.argv[1]).to_arrow()
duckdb.sql("SELECT bit_xor(hash(subject, predicate, object, graph)) FROM quads").fetchall()
print(next(int(line.split()[1]) for line in open("/proc/self/status") if "VmHWM" in line) * 1024 // 10**6)
"""


def main(binary: str, path: str) -> None:
    with tempfile.TemporaryDirectory() as folder:
        store = os.path.join(folder, "a.qm")
        words = ["load", path, "-o", store, "--force", "--quiet"]
        installed = os.path.join(os.path.dirname(sys.executable), "quadmill")
        cases: dict[str, Callable[[], object]] = {
            "the command": lambda: subprocess.run([binary, *words], check=True),
            "quadmill.load": lambda: quadmill.load(path, store, force=True),
            "the wheel's command": lambda: subprocess.run([installed, *words], check=True),
        }
        times: dict[str, list[float]] = {name: [] for name in cases}
        for number in range(int(os.environ.get("ROUNDS", "15"))):
            for name in sorted(cases, reverse=number % 2 == 1):
                began = time.perf_counter()
                cases[name]()
                times[name].append(time.perf_counter() - began)
        for name, seconds in times.items():
            ratio = statistics.median(own / other for own, other in zip(seconds, times["the command"], strict=True))
            print(f"{name}: {statistics.median(seconds):.3f} s, {ratio:.3f} of the command")
        began = time.perf_counter()
        peak = subprocess.check_output([sys.executable, "-c", STREAM, store], text=True).split()[-1]
        print(f"into DuckDB as text: {time.perf_counter() - began:.2f} s, {peak} MB")


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    main(sys.argv[1], sys.argv[2])
