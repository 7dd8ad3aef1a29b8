"""Grids that follow the smoke keep their place, and smaller files keep their values."""

from xml.etree import ElementTree

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from readers import frame_file, read_grid, read_vdb

from scenes import CELL, FRAMES, SMOKE


def window_of(image, grid):
    """The slices of the image's cells that start where a VDB grid does."""
    offset = np.subtract(grid["first_centre"], image.GetOrigin()) / CELL - 0.5
    assert_allclose(offset, offset.round(), atol=1e-6)
    return tuple(slice(int(start), None) for start in offset.round())


def part(values, window):
    """The values in a window, padded with zeros to the size of all."""
    padding = [(0, cut.start) for cut in window] + [(0, 0)] * (values.ndim - 3)
    return np.pad(values[window], padding)


def test_an_adaptive_image_is_the_whole_domain_and_its_vdb_follows_the_smoke(fire):
    corners = set()
    for frame in range(FRAMES + 1):
        image, arrays = read_grid(fire, frame)
        assert_allclose(image.GetBounds(), [0, 1.6] * 3)
        fuel = read_vdb(fire, frame, arrays["fuel"].shape)["fuel"]
        corners.add(tuple(fuel["first_centre"]))
        window = window_of(image, fuel)
        assert_array_equal(fuel["values"], part(arrays["fuel"], window))
        assert_allclose(fuel["values"].sum(), arrays["fuel"].sum(), rtol=1e-5)
        centre = (np.argwhere(arrays["solid"] > 0.5).mean(axis=0) + 0.5) * CELL
        assert_allclose(centre, [0.8 + 0.02 * frame, 0.8, 0.45], atol=0.2 * CELL)
        size = frame_file(fire, "grid", frame, "vti").stat().st_size
        assert size < 0.2 * sum(array.nbytes for array in arrays.values())
    assert min(map(max, corners)) > CELL


@pytest.mark.parametrize("compress", [False, True])
def test_base64_holds_the_same_numbers_in_well_formed_xml(smoke, simulate, compress):
    output = {"formats": ["vtk"], "encoding": "base64", "compress": compress}
    run = simulate(SMOKE | {"output": output})
    ElementTree.parse(frame_file(run, "grid", FRAMES, "vti"))
    (_, raw), (_, text) = (read_grid(folder, FRAMES) for folder in (smoke, run))
    assert set(text) == set(raw)
    for name, values in raw.items():
        assert_array_equal(text[name], values)
    size = frame_file(run, "grid", FRAMES, "vti").stat().st_size
    assert (size < sum(values.nbytes for values in raw.values())) == compress


def test_chosen_arrays_are_the_same_when_compressed_and_near_in_half_floats(
    fire, small_fire
):
    (image, whole), (_, small) = (read_grid(run, FRAMES) for run in (fire, small_fire))
    assert set(small) == {"flame", "velocity"} and whole["flame"].max() > 0.5
    grids = read_vdb(small_fire, FRAMES, whole["flame"].shape)
    assert set(grids) == {"flame", "vel"}
    for name, grid in [("flame", "flame"), ("velocity", "vel")]:
        assert_array_equal(small[name], whole[name])
        expected = part(whole[name], window_of(image, grids[grid]))
        assert_array_equal(grids[grid]["values"], expected.astype(np.float16))
    before, after = (
        frame_file(run, "grid", FRAMES, "vdb").stat().st_size
        for run in (fire, small_fire)
    )
    assert after < 0.55 * before
