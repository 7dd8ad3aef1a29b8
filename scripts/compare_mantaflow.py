#!/usr/bin/env python3
"""Times curlflow against the Mantaflow in Debian's Blender, which it installs if need be.

With --scaling it needs no Blender, and times curlflow against itself. A time is the mean
of a run's steps after the first, and a table gives the median of the repeats. Linux only.
"""

import argparse
import json
import math
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import astuple, dataclass
from functools import partial
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
BENCHMARKS = ["smoke", "tracers", "dam_break", "deep_pool"]
STUDIES = ["threads", "grids", "particles", "outputs", "motion", "schemes", "room"]
# Each instruction set, with a flag of /proc/cpuinfo that tells that it is there.
INSTRUCTION_SETS = {"avx512": "avx512_vbmi2", "avx2": "avx2", "sse4": "sse4_2"}


@dataclass
class Result:
    step: float
    """Seconds."""
    residual: float
    """The worst true relative residual."""
    particles: float
    cells: float = 0
    peak: float = 0
    """The whole process's memory, in bytes."""
    wall: float = 0
    """The whole process's seconds."""


def execute(command: Sequence[object], **environment: str) -> float:
    """Returns the peak memory in bytes. Output is shown only if the command fails."""
    words = [str(word) for word in command]
    with tempfile.TemporaryFile("w+") as log:
        variables = os.environ | environment
        process = subprocess.Popen(words, stdout=log, stderr=log, env=variables)
        _, status, usage = os.wait4(process.pid, 0)
        if status != 0:
            log.seek(0)
            sys.exit(f"{log.read()}error: {' '.join(words)} failed")
    return usage.ru_maxrss * 1024


def install_blender() -> None:
    if Path("/usr/bin/blender").exists() and Path("/usr/bin/f2py3").exists():
        return
    apt = ["apt-get"] if os.geteuid() == 0 else ["sudo", "apt-get"]
    install = [
        "install",
        "--yes",
        "--no-install-recommends",
        "blender",
        "python3-numpy",
    ]
    for command in (["update"], install):
        subprocess.run(apt + command, check=True, stdout=sys.stderr)


@dataclass
class Bench:
    options: argparse.Namespace
    folder: Path

    def curlflow(
        self, scene: str, *settings: str, threads: int = 0, simd: str = ""
    ) -> Result:
        """--set on the command line comes last, and so overrides `settings`."""
        options, began = self.options, time.perf_counter()
        command = [options.binary, "simulate", ROOT / "scenes" / f"{scene}.json"]
        command += [
            "--output",
            self.folder / "run",
            "--threads",
            threads or options.threads,
        ]
        command += [f"--set={one}" for one in [*settings, *options.set]]
        peak = execute(command, **({"CURLFLOW_SIMD": simd} if simd else {}))
        wall = time.perf_counter() - began

        lines = (self.folder / "run/stats.jsonl").read_text().splitlines()
        frames = [json.loads(line) for line in lines[2:]]
        if not frames:
            sys.exit(
                "error: the first frame is not timed, so there must be two or more"
            )
        (self.folder / "run/scene.json").replace(self.folder / "scene.json")
        shutil.rmtree(self.folder / "run")
        domain = json.loads((self.folder / "scene.json").read_text())["domain"]
        cell = max(domain["size"]) / domain["resolution"]
        seconds = sum(frame["seconds"]["total"] for frame in frames)
        return Result(
            step=seconds / sum(frame["steps"] for frame in frames),
            residual=max(frame["pressure_residual"] for frame in frames),
            particles=sum(one["count"] for one in frames[0]["particles"].values()),
            cells=math.prod(round(side / cell) for side in domain["size"]),
            peak=peak,
            wall=wall,
        )

    def mantaflow(self, name: str) -> Result:
        """Runs the scene that curlflow ran last."""
        result = self.folder / "mantaflow.json"
        command: list[object] = [
            "/usr/bin/blender",
            "--background",
            "--factory-startup",
        ]
        command += ["--threads", self.options.threads, "--python-exit-code", 1]
        command += ["--python", ROOT / "scripts/mantaflow/benchmarks.py"]
        command += ["--", name, self.folder / "scene.json", result]
        # Blender takes its Python's library from the first python3 on the PATH.
        execute(command, PATH="/usr/bin:/bin", OPENBLAS_NUM_THREADS="1")
        found = json.loads(result.read_text())
        residual = max(found["residuals"][1:], default=0)
        return Result(
            statistics.mean(found["seconds"][1:]), residual, found["particles"]
        )

    def rounds(self, runs: Iterable[Callable[[], Result]]) -> list[list[Result]]:
        """Each run's results. The runs take turns, so that a change in the machine's
        load falls on all."""
        turns = list(runs)
        rounds = [[run() for run in turns] for _ in range(self.options.repeats)]
        return [list(same) for same in zip(*rounds)]

    def medians(self, runs: Iterable[Callable[[], Result]]) -> list[Result]:
        return [median(results) for results in self.rounds(runs)]


def median(results: list[Result]) -> Result:
    return Result(*map(statistics.median, zip(*map(astuple, results))))


def spread(ratios: Iterable[float]) -> str:
    """The median of some ratios, with the lowest and the highest."""
    ordered = sorted(ratios)
    return f"{statistics.median(ordered):.3g}× ({ordered[0]:.3g} to {ordered[-1]:.3g})"


def step_ratios(upper: list[Result], lower: list[Result]) -> str:
    return spread(one.step / other.step for one, other in zip(upper, lower))


def processor() -> str:
    for line in Path("/proc/cpuinfo").read_text().splitlines():
        if line.startswith("model name"):
            return line.partition(":")[2].strip()
    return "unknown"


def heading(*titles: str) -> None:
    print()
    row(*titles)
    row("---", *["---:"] * (len(titles) - 1))


def row(*cells: str) -> None:
    print(f"| {' | '.join(cells)} |", flush=True)


def pace(name: str, result: Result) -> str:
    if name == "tracers":
        return f"{result.step / result.particles * 1e9:.1f} ns a particle"
    return f"{result.step * 1e3:.1f} ms"


def compare(bench: Bench, names: list[str]) -> None:
    install_blender()
    flags = Path("/proc/cpuinfo").read_text().split()
    wanted = bench.options.simd
    sets = [name for name in wanted if INSTRUCTION_SETS[name] in flags] or [""]
    titles = [f"curlflow {simd}" for simd in sets]
    heading("Scene", "Mantaflow, a step", *titles, "Worst residuals", "Particles")
    for name in names:
        runs = [partial(bench.curlflow, f"bench/{name}", simd=simd) for simd in sets]
        *each, peer = bench.rounds([*runs, partial(bench.mantaflow, name)])
        ours, theirs = median(each[0]), median(peer)
        row(
            name,
            pace(name, theirs),
            *(f"{pace(name, median(one))}: {step_ratios(peer, one)}" for one in each),
            f"{theirs.residual:.1e}, {ours.residual:.1e}" if theirs.residual else "",
            f"{theirs.particles:.0f}, {ours.particles:.0f}" if ours.particles else "",
        )


def scale_threads(bench: Bench) -> None:
    counts = (1, max(bench.options.threads, 2))
    heading("Scene", "1 thread, a step", f"{counts[1]} threads", "Ratio")
    for name in bench.options.scenes:
        run = partial(bench.curlflow, f"bench/{name}")
        one, many = bench.medians(partial(run, threads=count) for count in counts)
        row(name, pace(name, one), pace(name, many), f"{one.step / many.step:.2f}")


def scale_grids(bench: Bench) -> None:
    run = partial(bench.curlflow, "bench/smoke", "time.frames=8")
    sides = bench.options.grids
    heading("Smoke", "ms a step", "ns a cell", "Bytes a cell")
    runs = (partial(run, f"domain.resolution={side}") for side in sides)
    for result in bench.medians(runs):
        each = (result.step * 1e9 / result.cells, result.peak / result.cells)
        side = round(result.cells ** (1 / 3))
        row(f"{side}³", *(f"{x:.1f}" for x in (result.step * 1e3, *each)))


def scale_particles(bench: Bench) -> None:
    run = partial(bench.curlflow, "bench/tracers")
    counts = bench.options.particles
    heading("Tracers", "ms a step", "ns a particle", "Bytes a particle")
    for result in bench.medians(partial(run, f"tracers.0.count={n}") for n in counts):
        each = (result.step * 1e9 / result.particles, result.peak / result.particles)
        row(
            f"{result.particles:,.0f}",
            *(f"{x:.1f}" for x in (result.step * 1e3, *each)),
        )


def scale_outputs(bench: Bench) -> None:
    run = partial(bench.curlflow, "smoke_plume")
    heading("Whole run", "Without outputs", "With", "Ratio")
    bare, full = bench.medians([partial(run, "output.formats=[]"), run])
    ratio = full.wall / bare.wall
    row("smoke_plume", f"{bare.wall:.1f} s", f"{full.wall:.1f} s", f"{ratio:.2f}")


def scale_motion(bench: Bench) -> None:
    heading("Scene", "Obstacle still, a step", "Moving", "Ratio")
    for name in ["splash", "paddle"]:
        run = partial(bench.curlflow, name, "output.formats=[]")
        still, moving = bench.rounds([partial(run, "obstacles.0.motion=null"), run])
        paces = [pace(name, median(results)) for results in (still, moving)]
        row(name, *paces, step_ratios(moving, still))


def scale_room(bench: Bench) -> None:
    heading("Room", "A step", "Peak memory")
    sizes = [100, 300]
    small, large = bench.rounds(
        partial(
            bench.curlflow,
            "bench/room",
            f"domain.resolution={cells}",
            f"domain.size={[cells / 100] * 3}",
        )
        for cells in sizes
    )
    for cells, result in zip(sizes, map(median, (small, large))):
        row(f"{cells}³", pace("room", result), f"{result.peak / 1e6:.0f} MB")
    peaks = spread(one.peak / other.peak for one, other in zip(large, small))
    row("Ratio", step_ratios(large, small), peaks)


def scale_schemes(bench: Bench) -> None:
    schemes = {
        "maccormack, order 1": [],
        "maccormack, order 2": ["solver.order=2"],
        "flow-map": ["solver.order=2", "solver.advection=flow-map"],
    }
    heading("Smoke", "A step", "Ratio", "Bytes a cell")
    run = partial(bench.curlflow, "bench/smoke", "time.fps=10", "time.frames=8")
    run = partial(run, "time.steps_per_frame=6")
    results = bench.medians(partial(run, *settings) for settings in schemes.values())
    for name, result in zip(schemes, results):
        ratio, size = result.step / results[0].step, result.peak / result.cells
        row(name, pace(name, result), f"{ratio:.2f}", f"{size:.0f}")


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--binary", default=ROOT / "target/release/curlflow")
    add("--threads", type=int, default=2)
    add("--repeats", type=int, default=3)
    add("--simd", nargs="+", choices=INSTRUCTION_SETS, default=list(INSTRUCTION_SETS))
    add("--scenes", nargs="+", choices=BENCHMARKS, default=BENCHMARKS)
    add("--scaling", nargs="*", choices=STUDIES, help="these studies, or else all")
    add("--grids", nargs="+", type=int, default=[64, 128, 150, 151, 256])
    add("--particles", nargs="+", type=int, default=[1_000_000, 10_000_000])
    add(
        "--set",
        action="append",
        default=[],
        metavar="PATH=VALUE",
        help="for a trial: time.frames, domain.resolution or tracers.0.count",
    )
    options = parser.parse_args()
    if shutil.which(options.binary) is None:
        parser.error(f"there is no {options.binary}; run cargo build --release")
    if min(options.threads, options.repeats) < 1:
        parser.error("--threads and --repeats must be 1 or more")
    return options


def main() -> None:
    options = parse_arguments()
    studies = [scale_threads, scale_grids, scale_particles, scale_outputs]
    studies += [scale_motion, scale_schemes, scale_room]
    print(f"{processor()}. Threads: {options.threads}. Repeats: {options.repeats}.")
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(options, Path(folder))
        if options.scaling is None:
            compare(bench, options.scenes)
        else:
            for name in options.scaling or STUDIES:
                studies[STUDIES.index(name)](bench)


if __name__ == "__main__":
    main()
