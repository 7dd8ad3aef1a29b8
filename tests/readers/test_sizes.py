"""Grids that follow the smoke keep their place, and smaller files keep their values."""

import numpy as np
from numpy.testing import assert_allclose, assert_array_equal
from readers import frame_file, read_grid, read_vdb

from scenes import CELL, FRAMES


def test_an_adaptive_grid_changes_and_keeps_scene_coordinates(fire):
    boxes = set()
    for frame in range(FRAMES + 1):
        image, arrays = read_grid(fire, frame)
        boxes.add(image.GetBounds())
        fuel = read_vdb(fire, frame, arrays["fuel"].shape)["fuel"]
        assert_array_equal(fuel["values"], arrays["fuel"])
        assert_allclose(fuel["first_centre"], np.add(image.GetOrigin(), CELL / 2))
        centre = (
            np.argwhere(arrays["solid"] > 0.5).mean(axis=0) * CELL
            + fuel["first_centre"]
        )
        assert_allclose(centre, [0.8 + 0.02 * frame, 0.8, 0.45], atol=0.2 * CELL)
    assert len(boxes) > 1


def test_chosen_arrays_are_the_same_when_compressed_and_near_in_half_floats(
    fire, small_fire
):
    (_, whole), (_, small) = (read_grid(run, FRAMES) for run in (fire, small_fire))
    assert set(small) == {"flame", "velocity"} and whole["flame"].max() > 0.5
    grids = read_vdb(small_fire, FRAMES, whole["flame"].shape)
    assert set(grids) == {"flame", "vel"}
    for name, grid in [("flame", "flame"), ("velocity", "vel")]:
        assert_array_equal(small[name], whole[name])
        assert_array_equal(grids[grid]["values"], whole[name].astype(np.float16))
    for extension in ["vti", "vdb"]:
        before, after = (
            frame_file(run, "grid", FRAMES, extension).stat().st_size
            for run in (fire, small_fire)
        )
        assert after < 0.55 * before
