"""Every format opens in its real readers, and all of them tell the same story."""

import meshio
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image
from plyfile import PlyData
from readers import (
    columns,
    frame_file,
    read_collection,
    read_grid,
    read_particles,
    read_stats,
    read_vdb,
)

from scenes import BY_NAME, CELL, FPS, FRAMES

SETS = [
    ("smoke", "dust"),
    ("channel", "dust"),
    ("channel", "emitted"),
    ("pool", "fluid"),
]
TIMES = np.arange(FRAMES + 1) / FPS


@pytest.fixture(params=BY_NAME)
def case(request):
    """The run's folder, and its domain's origin and size."""
    domain = BY_NAME[request.param]["domain"]
    run = request.getfixturevalue(request.param)
    return run, np.array(domain["origin"]), np.array(domain["size"])


def in_3d(vector):
    return np.pad(vector, (0, 3 - len(vector)))


def test_the_image_covers_the_domain(case):
    run, origin, size = case
    image, _ = read_grid(run, FRAMES)
    assert_array_equal(image.GetDimensions(), np.rint(in_3d(size) / CELL) + 1)
    assert_allclose(image.GetBounds()[::2], in_3d(origin), atol=1e-12)
    assert_allclose(image.GetBounds()[1::2], in_3d(origin + size), atol=1e-12)


def test_the_faces_in_npz_average_to_the_cells_in_vtk(case):
    run, origin, size = case
    flow = np.load(frame_file(run, "flow", FRAMES, "npz"))
    velocity = read_grid(run, FRAMES)[1]["velocity"]
    cells = np.rint(size / CELL).astype(int)
    assert_allclose(flow["origin"], origin)
    assert_allclose([flow["cell_size"], flow["time"]], [CELL, TIMES[-1]])
    assert_array_equal(flow["solid"].shape, cells + 1)
    assert flow["periodic"].tolist() == [False] * len(cells)
    assert ("w" in flow) == (len(cells) == 3)
    for axis, name in enumerate("uvw"[: len(cells)]):
        means = (np.delete(flow[name], 0, axis) + np.delete(flow[name], -1, axis)) / 2
        assert_allclose(means, velocity[..., axis].reshape(cells), atol=1e-7)


def test_vdb_has_the_values_and_places_of_vtk(case):
    run, origin, _ = case
    _, arrays = read_grid(run, FRAMES)
    grids = read_vdb(run, FRAMES, arrays["solid"].shape)
    arrays["vel"] = arrays.pop("velocity")
    assert ("surface" in grids) == (arrays.pop("liquid", None) is not None)
    assert set(grids) - {"surface"} == set(arrays)
    for grid in grids.values():
        assert_allclose(grid["first_centre"], in_3d(origin + CELL / 2), atol=1e-12)
        assert_allclose(grid["voxel_size"], CELL)
        assert grid["metadata"]["file_voxel_count"] == grid["active"]
        corners = [grid["metadata"][f"file_bbox_{end}"] for end in ("min", "max")]
        assert corners == grid["bounds"]
    for name, values in arrays.items():
        assert_array_equal(grids[name]["values"], values)
        filled = values.any(axis=3) if name == "vel" else values != 0
        assert grids[name]["active"] == filled.sum()
    assert grids["solid"]["metadata"]["class"] == "fog volume"
    assert grids["vel"]["metadata"]["vector_type"] == "contravariant relative"


@pytest.mark.parametrize(("scene", "series"), SETS)
@pytest.mark.parametrize("frame", [0, FRAMES])
def test_particles_agree_in_every_reader(request, scene, series, frame):
    run = request.getfixturevalue(scene)
    particles = read_particles(run, series, frame)
    count = read_stats(run)[frame]["particles"][series]["count"]
    assert len(particles["position"]) == len(np.unique(particles["id"])) == count

    mesh = meshio.read(frame_file(run, series, frame, "vtu"))
    assert_array_equal(mesh.points, particles["position"])
    for name in ("velocity", "age", "id", "frozen"):
        assert_array_equal(mesh.point_data[name].ravel(), particles[name].ravel())

    path = frame_file(run, series, frame, "ply")
    vertex = PlyData.read(path)["vertex"]
    floats = [(name, "<f4") for name in ("x", "y", "z", "vx", "vy", "vz", "age")]
    assert vertex.data.dtype == np.dtype([*floats, ("id", "<u4"), ("frozen", "u1")])
    assert_array_equal(columns(vertex, *"xyz"), particles["position"])
    assert_array_equal(columns(vertex, "vx", "vy", "vz"), particles["velocity"])
    for name in ("age", "id", "frozen"):
        assert_array_equal(vertex[name], particles[name])
    assert_array_equal(meshio.read(path).points, particles["position"])


@pytest.mark.parametrize(("scene", "series"), [*SETS, ("smoke", "grid")])
def test_collections_list_every_frame(request, scene, series):
    run = request.getfixturevalue(scene)
    times, files = read_collection(run, series)
    assert_allclose(times, TIMES)
    assert files == sorted(f"{series}/{p.name}" for p in (run / series).glob("*.vt?"))


def test_statistics_have_a_line_for_each_frame(case):
    stats = read_stats(case[0])
    assert [line["frame"] for line in stats] == list(range(FRAMES + 1))
    assert_allclose([line["time"] for line in stats], TIMES)


def test_the_animation_has_a_picture_for_each_frame(case):
    run = case[0]
    picture = Image.open(frame_file(run, "preview", FRAMES, "png"))
    assert np.ptp(np.asarray(picture.convert("L"))) > 20
    assert Image.open(run / "preview.gif").n_frames == FRAMES + 1
