#!/usr/bin/env python3
"""Draws the figures of docs/method.md and docs/validation.md. Needs NumPy and Matplotlib.

figures.py ramps [BINARY]
cargo test --release --test physics martin -- --nocapture | figures.py front
cargo test --release --test physics sheds -- --ignored --nocapture | figures.py forces
cargo test --release --test physics kleefsman -- --ignored --nocapture | figures.py gauges
"""

import json
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

ROOT = Path(__file__).resolve().parent.parent
IMAGES = ROOT / "docs" / "images"


def probe(binary: str, scene: dict, points: np.ndarray, name: str) -> np.ndarray:
    """The columns u, v, w and distance at each point."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "scene.json")
        path.write_text(json.dumps(scene))
        command = [binary, "probe", str(path), "--points", "-", "--interpolation", name]
        rows = "\n".join(f"{x},{y}" for x, y in points)
        table = subprocess.check_output(command, input=rows, text=True)
    return np.loadtxt(table.splitlines(), delimiter=",", skiprows=1)[:, 3:]


def ramps(binary: str) -> None:
    """The speed and some streamlines past a disk only 7 cells across."""
    sides = {"x-": {"inflow": [1, 0]}, "x+": "open"}
    scene = {
        "domain": {"size": [64, 48], "resolution": 64, "sides": sides},
        "obstacles": [{"shape": {"sphere": {"center": [32.2, 24.1], "radius": 3.5}}}],
        "flow": {"initial": {"uniform": [1, 0]}},
    }
    x, y = np.meshgrid(np.linspace(26, 38.4, 500), np.linspace(23, 29.5, 260))
    points = np.stack([x.ravel(), y.ravel()], axis=1)
    starts = [(26, 24.1 + height) for height in (0.03, 0.15, 0.35, 0.7, 1.2, 1.8, 2.6)]
    figure, panels = plt.subplots(1, 3, figsize=(12, 2.6), layout="constrained")
    for panel, name in zip(panels, ["linear", "curl-flow-mesh", "curl-flow"]):
        values = probe(binary, scene, points, name).T.reshape(4, *x.shape)
        u, v = (np.ma.masked_where(values[3] < 0, part) for part in values[:2])
        speed = panel.pcolormesh(x, y, np.ma.hypot(u, v), vmin=0, vmax=2.2)
        panel.streamplot(
            x,
            y,
            u,
            v,
            start_points=starts,
            density=30,
            color="w",
            arrowsize=0.01,
            linewidth=0.7,
        )
        panel.set(title=name, xlabel="x (cells)", aspect=1, facecolor="0.75")
    panels[0].set(ylabel="y (cells)")
    figure.colorbar(speed, ax=panels, label="speed / U", shrink=0.8)
    figure.savefig(IMAGES / "ramps.png", dpi=90)


def front(report: str) -> None:
    """The collapsing column, from the lines that its test prints."""
    rows = re.findall(r"T (\S+): front (\S+) against (\S+)", report)
    time, ours, measured = np.array(rows, dtype=float).T
    figure, panel = plt.subplots(figsize=(5, 3.2), layout="constrained")
    panel.errorbar(
        time, measured, 0.1 * measured, fmt="o", label="Martin and Moyce, ± 10%"
    )
    panel.plot(time, ours, label="curlflow, shifted by +0.175 in T")
    panel.set(xlabel="T = t √(2g / a)", ylabel="front / a")
    panel.legend()
    figure.savefig(IMAGES / "front.png", dpi=90)


def forces(report: str) -> None:
    """The cylinder's drag and lift, against the middle of the benchmark's bounds."""
    rows = re.findall(r"t (\S+): Cd (\S+) Cl (\S+)", report)
    time, drag, lift = np.array(rows, dtype=float).T
    figure, panels = plt.subplots(1, 2, figsize=(10, 2.6), layout="constrained")
    for panel, name, ours, peak in zip(panels, "DL", [drag, lift], [3.23, 1.0]):
        panel.plot(time, ours, label="curlflow")
        panel.axhline(peak, color="0.4", linestyle="--", label="the benchmark's peak")
        panel.set(xlabel="t (s)", ylabel=f"$C_{name}$")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside right center")
    figure.savefig(IMAGES / "forces.png", dpi=90)


def gauges(report: str) -> None:
    """Kleefsman's dam break: the heights at four gauges, and the pressure on the box."""
    rows = re.findall(r"ours (\[.*?\]) measured (\[.*?\])", report)
    ours, measured = np.array([list(map(json.loads, row)) for row in rows]).swapaxes(
        0, 1
    )
    titles = [f"Height at x = {x} m (m)" for x in (0.496, 0.992, 1.488, 2.638)]
    figure, panels = plt.subplots(2, 3, figsize=(11, 5), layout="constrained")
    for column, title in enumerate([*titles, "Pressure at p1 (Pa)"], 1):
        panel = panels.flat[column - 1]
        panel.plot(measured[:, 0], measured[:, column], color="0.4", label="measured")
        panel.plot(ours[:, 0], ours[:, column], label="curlflow")
        panel.set(title=title, xlabel="t (s)")
    panels[1, 2].legend(*panels[0, 0].get_legend_handles_labels(), loc="center")
    panels[1, 2].axis("off")
    figure.savefig(IMAGES / "gauges.png", dpi=90)


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["ramps"]:
            ramps(str(ROOT / "target" / "release" / "curlflow"))
        case ["ramps", binary]:
            ramps(binary)
        case ["front"]:
            front(sys.stdin.read())
        case ["forces"]:
            forces(sys.stdin.read())
        case ["gauges"]:
            gauges(sys.stdin.read())
        case _:
            sys.exit(__doc__)
