"""Fields that NumPy saves trace to their exact answers."""

import json
import os
import subprocess

import numpy as np
import pytest
from numpy.testing import assert_allclose
from plyfile import PlyData
from readers import columns, frame_file

# The fields fill the square from -1 to 1.
CELLS = 32
CELL = 2 / CELLS


def staggered(velocity, cells):
    """The components of velocity(x, y) on their faces, indexed [i, j, k]."""
    arrays = {}
    for axis, name in enumerate("uvw"[: len(cells)]):
        normal = np.arange(len(cells)) == axis
        x, y, *_ = (
            (i + 0.5 * ~n) * CELL - 1
            for i, n in zip(np.indices(cells + normal), normal)
        )
        arrays[name] = velocity(x, y)[axis] + np.zeros_like(x)
    return arrays


def trace(folder, fields, shape, cells=(CELLS, CELLS), **extras):
    """Traces through {time: velocity}. Returns the first and last positions, and the messages."""
    for number, (time, velocity) in enumerate(fields.items()):
        arrays = staggered(velocity, cells) | extras
        grid = {"cell_size": CELL, "origin": [-1] * len(cells)}
        np.savez_compressed(folder / f"step{number}.npz", time=time, **grid, **arrays)
    sets, out = folder / "sets.json", folder / "out"
    sets.write_text(json.dumps([{"name": "dust", "count": 200, "shape": shape}]))
    command = [
        os.environ["CURLFLOW"],
        "trace",
        folder,
        "--tracers",
        sets,
        "-o",
        out,
        "-q",
    ]
    messages = subprocess.run(
        command, check=True, capture_output=True, text=True
    ).stderr

    def positions(frame):
        vertex = PlyData.read(frame_file(out, "dust", frame, "ply"))["vertex"]
        assert vertex.count == 200
        return columns(vertex, *"xyz")[np.argsort(vertex["id"])].astype(float)

    return positions(0), positions(len(fields) - 1), messages


def ball(radius, *centre):
    return {"sphere": {"center": centre, "radius": radius}}


def taylor_green(x, y):
    a, b = np.pi * x, np.pi * y
    return np.sin(a) * np.cos(b), -np.cos(a) * np.sin(b), 0 * x


def integrate(velocity, points, span, steps=1000):
    """The midpoint rule, in steps far finer than the grid."""
    for _ in range(steps):
        slope = np.column_stack(velocity(*points.T[:2]))
        middle = points + 0.5 * span / steps * slope
        points = points + span / steps * np.column_stack(velocity(*middle.T[:2]))
    return points


@pytest.mark.parametrize("cells", [(CELLS, CELLS), (CELLS, CELLS, 20)])
def test_a_rotation_that_speeds_up_turns_by_the_integral_of_its_rate(tmp_path, cells):
    fields = {t: lambda x, y, t=t: (-t * y, t * x, 0) for t in (1, 1.25, 1.375, 2)}
    seeds = ball(0.4, *[0.2, 0, -0.4][: len(cells)])
    first, last, messages = trace(tmp_path, fields, seeds, cells)
    turned = (first[:, 0] + 1j * first[:, 1]) * np.exp(1.5j)
    assert_allclose(
        last, np.c_[turned.real, turned.imag, first[:, 2]], atol=2e-3 * CELL
    )
    assert messages == ""


def test_a_slanted_stream_keeps_its_direction_from_the_side_on(tmp_path):
    fields = dict.fromkeys((0, 1), lambda x, y: (0.5, 0.25))
    corner = {"box": {"min": [-1, -1], "max": [-0.8, -0.8]}}
    first, last, messages = trace(tmp_path, fields, corner)
    assert_allclose(last - first - [0.5, 0.25, 0], 0, atol=1e-3 * CELL)
    assert messages == ""


@pytest.mark.parametrize("periodic", [False, True])
@pytest.mark.parametrize("divergence", [0, 0.5])
def test_a_gradient_is_projected_out_of_a_vortex(tmp_path, divergence, periodic):
    def velocity(x, y):
        u, v, _ = taylor_green(x, y)
        return u + divergence * np.sin(np.pi * x), v

    fields = dict.fromkeys((0, 0.5), velocity)
    first, last, messages = trace(
        tmp_path, fields, ball(0.95, 0, 0), periodic=[periodic] * 2
    )
    # The splines are of second order, and a wavelength has 32 cells.
    assert_allclose(last, integrate(taylor_green, first, 0.5), atol=0.1 * CELL)
    warned = messages.startswith("warning:") and "not divergence-free" in messages
    assert (warned, len(messages.splitlines())) == (divergence > 0, divergence > 0)
