"""Wall time, memory and overhead of whole commands.

    uv run python benchmarks/commands.py startup|ablation|many|compare|budget ...

`ablation` needs the official data. Each measure works in a temporary folder.
"""

import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

import numpy as np
import psutil

import analysis

APDENS = str(Path(sys.executable).with_name("apdens"))


class Cost(NamedTuple):
    """Of the command's own process, without its workers."""

    wall: float
    cpu: float
    megabytes: float

    def __str__(self):
        return f"{self.wall:.2f} s, {self.cpu:.1f} s of its own CPU, {self.megabytes:.0f} MB"


def timed(command, **env):
    start, cpu, peak = time.perf_counter(), 0.0, 0
    process = psutil.Popen(
        [APDENS, *command.split()],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        env=os.environ | env,
    )
    while process.status() != psutil.STATUS_ZOMBIE:
        cpu, peak = sum(process.cpu_times()[:2]), max(peak, process.memory_info().rss)
        time.sleep(0.02)
    if process.wait():
        sys.exit(f"`apdens {command}` failed")
    return Cost(time.perf_counter() - start, cpu, peak / 1e6)


def solver_seconds(folder):
    return analysis.read_runs(folder)["seconds"].to_numpy().sum()


def startup():
    cache = {"NUMBA_CACHE_DIR": str(Path("cache").absolute())}
    cold, warm = timed("run out=cold", **cache), timed("run out=warm", **cache)
    print(f"apdens run, empty cache: {cold.wall:.1f} s, compiling {cold.wall - warm.wall:.1f} s")
    print(f"apdens run, warm cache: {warm.wall:.1f} s, in runs {solver_seconds('warm'):.1f} s")
    for command in "--help", "list":
        print(f"apdens {command}: {np.median([timed(command).wall for _ in range(5)]):.2f} s")


def bare_seconds(label):
    """A seed of every cell in two plain processes at once, as two busy cores slow each other."""
    command = "run experiment=paper_ablation runs=1 executor=serial tracking=none out="
    folders = [f"{label}-{core}" for core in (1, 2)]
    with ThreadPoolExecutor() as threads:
        list(threads.map(timed, [command + folder for folder in folders]))
    return np.mean([solver_seconds(folder) for folder in folders])


def ablation():
    timed("run experiment=paper_ablation runs=1 budget=1000 tracking=none out=warm")
    before = bare_seconds("before")
    sweep = timed("run experiment=paper_ablation workers=2 out=sweep")
    bare = 25 * (before + bare_seconds("after")) / 2
    print(f"paper_ablation on 2 workers, tracking on: {sweep}")
    for label, seconds in ("bare", bare), ("as timed in the sweep", solver_seconds("sweep")):
        efficiency, overhead = seconds / 2 / sweep.wall, sweep.wall - seconds / 2
        print(f"solver {label}: {seconds:.0f} s, {efficiency=:.3f}, {overhead=:.0f} s")


def many():
    print("plan 56,000 runs:", timed("plan algorithm.elite_share=range(0.01,0.81,0.01) instance=1"))
    grid = "problem=1-20 dim=10 instance=1 budget=1000 runs=250 tracking=none"
    timed(f"run {grid.replace('250', '1')} out=warm")
    command = f"run {grid} algorithm.elite_share=range(0.01,0.21,0.01) out=many"
    first = timed(command)
    print(f"100,000 short runs: {first}; {1e5 / first.wall:,.0f} runs a second")
    print(f"the driver's CPU for one run: {first.cpu * 10:.0f} µs")
    print("the same again:", timed(command))
    print("compare them:", timed("compare many"))
    print("mirror them into MLflow afterwards:", f"{timed('track many').wall:.0f} s")


def compare():
    rng = np.random.default_rng(0)
    for problems in 100, 1000:
        with Path("runs.csv").open("w") as file:
            file.write("algorithm,problem,dim,seed,f,violation\n")
            for a, p, seed in np.ndindex(40, problems, 25):
                file.write(f"a{a},p{p},30,{seed},{rng.normal()},{max(rng.normal(-1), 0)}\n")
        print(f"compare {1000 * problems:,} runs from CSV:", timed("compare runs.csv --control a0"))


def budget():
    script = (
        "import resource, sys, time, apdens; problem = apdens.cec2017(12, 30, 1);"
        "apdens.solve(problem, budget=1000); start = time.process_time();"
        "[apdens.solve(problem, budget=int(sys.argv[1]), seed=seed) for seed in range(10)];"
        "print(time.process_time() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)"
    )
    costs = [
        np.array(subprocess.check_output([sys.executable, "-c", script, count]).split(), float)
        for count in ["1000", *["600000", "6000000"] * 3]
    ]
    seconds, memory = np.sum(costs[2::2], axis=0) / np.sum(costs[1::2], axis=0)
    print(f"ten times the budget: {seconds:.1f} times the time, {memory:.2f} times the memory")


if __name__ == "__main__":
    measures = {measure.__name__: measure for measure in (startup, ablation, many, compare, budget)}
    if not sys.argv[1:] or set(sys.argv[1:]) - set(measures):
        sys.exit(__doc__)
    for name in sys.argv[1:]:
        with tempfile.TemporaryDirectory() as folder:
            os.chdir(folder)
            measures[name]()
