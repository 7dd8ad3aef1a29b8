"""What the files hold is what the scene implies."""

import meshio
import numpy as np
from numpy.testing import assert_allclose, assert_array_equal
from plyfile import PlyData
from readers import (
    MARGIN,
    columns,
    enclosed_volume,
    frame_file,
    read_grid,
    read_particles,
    read_vdb,
)

from scenes import (
    BALL_CENTRE,
    BALL_RADIUS,
    CELL,
    FPS,
    FRAMES,
    LEVEL,
    SOURCE_CENTRE,
    SPEED,
)

BALL_VOLUME = 4 / 3 * np.pi * BALL_RADIUS**3


def positions(image, shape, offset=0.5):
    """Of the cells' centres, or with no offset of the nodes."""
    return image.GetOrigin() + (np.stack(np.indices(shape), axis=-1) + offset) * CELL


def centroid(image, weights):
    points = positions(image, weights.shape).reshape(-1, 3)
    return np.average(points, axis=0, weights=weights.ravel())


def distance_to_ball(points):
    return np.linalg.norm(points - BALL_CENTRE, axis=-1) - BALL_RADIUS


def test_the_ball_is_in_its_place_in_every_file(smoke):
    image, arrays = read_grid(smoke, 0)
    assert_allclose(arrays["solid"].sum() * CELL**3, BALL_VOLUME, rtol=0.05)
    assert_allclose(centroid(image, arrays["solid"]), BALL_CENTRE, atol=0.1 * CELL)

    solid = np.load(frame_file(smoke, "flow", 0, "npz"))["solid"]
    exact = distance_to_ball(positions(image, solid.shape, offset=0))
    near = abs(exact) < CELL
    assert_allclose(solid[near], exact[near], atol=0.1 * CELL)

    mesh = meshio.read(smoke / "obstacles.ply")
    assert_allclose(distance_to_ball(mesh.points), 0, atol=0.1 * CELL)
    volume = enclosed_volume(mesh.points, mesh.cells_dict["triangle"])
    assert_allclose(volume, BALL_VOLUME, rtol=0.05)
    assert not (smoke / "obstacles").exists()


def test_smoke_rises_from_its_source(smoke):
    image, arrays = read_grid(smoke, FRAMES)
    assert_allclose(arrays["density"].max(), 0.5, rtol=0.05)
    assert_allclose(arrays["temperature"].max(), 2, rtol=0.05)
    assert_allclose(centroid(image, arrays["density"]), SOURCE_CENTRE, atol=2 * CELL)
    u, v, w = arrays["velocity"][arrays["density"] > 0.25].mean(axis=0)
    assert v > 5 * max(abs(u), abs(w))


def test_tracers_stay_in_the_fluid_and_keep_their_ids(smoke):
    first, last = (read_particles(smoke, "dust", frame) for frame in (0, FRAMES))
    assert len(first["id"]) == 30000
    assert_array_equal(np.sort(first["id"]), np.sort(last["id"]))
    assert_allclose(last["age"], FRAMES / FPS, rtol=1e-5)
    bounds = np.array(read_grid(smoke, 0)[0].GetBounds())
    assert (last["position"] >= bounds[::2] - 1e-6).all()
    assert (last["position"] <= bounds[1::2] + 1e-6).all()
    assert distance_to_ball(last["position"]).min() > -0.1 * CELL


def test_a_uniform_stream_carries_tracers_in_the_plane(channel):
    velocity = read_grid(channel, FRAMES)[1]["velocity"]
    assert_allclose(velocity - [SPEED, 0, 0], 0, atol=1e-3)
    first, last = (read_particles(channel, "dust", frame) for frame in (0, FRAMES))
    start, end = (p["position"][np.argsort(p["id"])] for p in (first, last))
    assert_allclose(end - start - [SPEED * FRAMES / FPS, 0, 0], 0, atol=1e-4)
    assert_allclose(last["velocity"] - [SPEED, 0, 0], 0, atol=1e-3)
    assert len(end) == 300
    assert not end[:, 2].any()


def test_empty_sets_and_absent_obstacles_are_valid_files(channel):
    assert read_particles(channel, "emitted", 0)["position"].shape == (0, 3)
    assert len(read_particles(channel, "emitted", FRAMES)["position"]) > 0
    obstacles = PlyData.read(channel / "obstacles.ply")
    assert obstacles["vertex"].count == obstacles["face"].count == 0


def test_the_surface_closes_around_the_pool(pool):
    surface = PlyData.read(frame_file(pool, "surface", FRAMES, "ply"))
    points = columns(surface["vertex"], *"xyz")
    normals = columns(surface["vertex"], "nx", "ny", "nz")
    triangles = np.stack(surface["face"]["vertex_indices"])
    edges = [(t[n - 1], t[n]) for t in triangles.tolist() for n in range(3)]
    assert sorted(edges) == sorted(edge[::-1] for edge in edges)
    assert_allclose(enclosed_volume(points, triangles), 0.48 * 0.2 * 0.36, rtol=0.1)
    assert_allclose(np.linalg.norm(normals, axis=1), 1, atol=1e-5)
    top = np.linalg.norm(points - [0.24, LEVEL, 0.18], axis=1) < 0.1
    assert top.any()
    assert_allclose(points[top, 1], LEVEL, atol=0.5 * CELL)
    assert normals[top, 1].min() > 0.9


def test_the_level_set_is_the_liquid_cut_off_by_the_domain(pool):
    image, arrays = read_grid(pool, FRAMES)
    liquid = arrays["liquid"]
    height = positions(image, liquid.shape)[..., 1] - LEVEL
    clear = abs(height) > CELL
    assert_array_equal(np.sign(liquid[clear]), np.sign(height[clear]))

    surface = read_vdb(pool, FRAMES, liquid.shape)["surface"]
    band = surface["background"]
    assert surface["metadata"]["class"] == "level set"
    assert_array_equal(surface["padded"] < 0, np.pad(liquid < 0, MARGIN))
    assert surface["active"] == (abs(surface["padded"]) < band).sum()
    inner = (slice(3, -3),) * 3
    assert_array_equal(surface["values"][inner], liquid[inner].clip(-band, band))


def test_the_surface_has_the_velocity_of_its_liquid(drift):
    surface = PlyData.read(frame_file(drift, "surface", FRAMES, "ply"))["vertex"]
    velocity = columns(surface, "vx", "vy", "vz")
    assert len(velocity) > 0
    assert_allclose(velocity - [0.1, -0.05, 0.02], 0, atol=1e-5)
