"""Runs a few scenes with another platform's build, and holds it against the native one.

Usage: compare_builds.py NATIVE_BINARY INSTRUCTION_SET COMMAND...

COMMAND starts the other build, as in `wine curlflow.exe`. `check_platforms.sh` calls this.
"""

import json
import math
import os
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

EXAMPLES = ["smoke_plume", "campfire", "crates", "creature", "cylinder"]
QUANTITIES = ["kinetic_energy", "smoke_mass", "liquid_volume", "solid_volume"]
FORMATS = "output.formats=['vtk','ply','usd','npz','png']"
SMALL = ["--resolution", "24", "--set", FORMATS, "--set", "output.preview.size=64"]

# Instruction sets and mathematics libraries differ by rounding, which a flow amplifies.
TOLERANCE = 1e-3

TIMEOUT_SECONDS = 300


class Build:
    def __init__(self, command: list[str], instruction_set: str, folder: Path) -> None:
        self.command = command
        self.environment = os.environ | {"CURLFLOW_SIMD": instruction_set}
        self.folder = folder
        folder.mkdir()

    def start(self, *arguments: str) -> subprocess.Popen[str]:
        return subprocess.Popen(
            [*self.command, *arguments],
            cwd=self.folder,
            env=self.environment,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            text=True,
            # A job in the background ignores Ctrl-C, and would pass that on.
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # noqa: PLW1509
        )

    def run(self, *arguments: str, status: int = 0) -> str:
        """Returns the messages."""
        process = self.start(*arguments)
        _, messages = process.communicate(timeout=TIMEOUT_SECONDS)
        require(process.returncode == status, f"{arguments} printed {messages}")
        return messages

    def stats(self, run: str) -> list[dict[str, Any]]:
        path = self.folder / "output" / run / "stats.jsonl"
        lines = path.read_text().split("\n")[:-1] if path.exists() else []
        return [json.loads(line) for line in lines]

    def files(self, run: str) -> str:
        return (self.folder / "output" / run / "curlflow.files").read_text()


def require(condition: bool, problem: str) -> None:
    if not condition:
        sys.exit(f"error: {problem}")


def compare_example(native: Build, other: Build, name: str) -> None:
    """The other build also stops half way, and resumes from the run's own scene."""
    for build, frames in [(native, "4"), (other, "2")]:
        build.run("init", name)
        build.run("simulate", f"{name}.json", *SMALL, "--frames", frames)
    run = f"output/{name}"
    other.run("simulate", f"{run}/scene.json", "-o", run, "--resume", "--frames", "4")

    require(native.files(name) == other.files(name), f"{name} has other files")
    ours, theirs = native.stats(name)[4], other.stats(name)[4]
    for key in QUANTITIES:
        is_close = math.isclose(ours[key], theirs[key], rel_tol=TOLERANCE)
        require(is_close, f"{name} has a {key} of {theirs[key]}, not {ours[key]}")
    print(f"{name} agrees")


def check_interruption(other: Build) -> None:
    command = ["simulate", "cylinder.json", "-o", "output/endless", *SMALL]
    process = other.start(*command, "--frames", "1000000")
    deadline = time.monotonic() + TIMEOUT_SECONDS
    while len(other.stats("endless")) < 3 and time.monotonic() < deadline:
        time.sleep(0.1)
    process.send_signal(signal.SIGINT)
    _, messages = process.communicate(timeout=TIMEOUT_SECONDS)
    require(process.returncode == 130, f"after Ctrl-C it printed {messages}")
    require("checkpoint.bin" in other.files("endless"), "Ctrl-C left no checkpoint")
    other.run(*command, "--resume", "--frames", str(len(other.stats("endless"))))
    print("Ctrl-C leaves a checkpoint that resumes")


def check_memory_refusal(other: Build) -> None:
    huge = ["--resolution", "1000", "--set", "solver.advection=flip"]
    messages = other.run("check", "smoke_plume.json", *huge, status=2)
    require("of memory" in messages, f"a huge scene gave {messages}")
    print("a scene that is too large is refused")


def main() -> None:
    require(len(sys.argv) > 3, __doc__)
    binary, instruction_set, *command = sys.argv[1:]
    with tempfile.TemporaryDirectory(prefix="fumée & co ") as folder:
        native = Build([binary], "", Path(folder, "native"))
        other = Build(command, instruction_set, Path(folder, "other"))
        for name in EXAMPLES:
            compare_example(native, other, name)
        check_interruption(other)
        check_memory_refusal(other)


if __name__ == "__main__":
    main()
