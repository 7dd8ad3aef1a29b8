"""The USD stage is a shot: right between its frames, and ready to be looked at."""

import numpy as np
from numpy.testing import assert_allclose
from pxr import Gf, Usd, UsdGeom, UsdLux, UsdShade, UsdVol
from readers import enclosed_volume, frame_file, read_stats

from scenes import FRAMES, POOL, SMOKE

TETRAHEDRON = np.array([[0, 0, 0], [0.3, 0, 0], [0, 0.2, 0], [0, 0, 0.25]]) + 0.3
FACES = "f 1 3 2\nf 1 2 4\nf 1 4 3\nf 2 3 4\n"


def open_stage(run):
    return Usd.Stage.Open(str(run / "scene.usda"))


def world_points(stage, name, time):
    mesh = UsdGeom.Mesh(stage.GetPrimAtPath(f"/curlflow/{name}"))
    matrix = np.array(mesh.ComputeLocalToWorldTransform(time))
    return np.array(mesh.GetPointsAttr().Get(time)) @ matrix[:3, :3] + matrix[3, :3]


def write_tetrahedron(path, vertices):
    path.write_text("".join(f"v {x} {y} {z}\n" for x, y, z in vertices) + FACES)


def in_air(obstacles):
    return {
        "domain": {"size": [1, 1, 1], "resolution": 24, "sides": {"y+": "open"}},
        "time": {"frames": FRAMES, "fps": 30},
        "obstacles": obstacles,
        "output": {"formats": ["usd"]},
    }


def assert_same_points(found, expected, tolerance=1e-6):
    assert len(found) == len(expected)
    distances = np.linalg.norm(found[:, None] - expected[None], axis=2)
    assert distances.min(axis=0).max() < tolerance


def test_tracers_follow_their_velocities_between_frames(simulate):
    scene = in_air([]) | {
        "flow": {"initial": {"taylor_green": {}}},
        "time": {"frames": 16},
        "tracers": [{"name": "dust", "count": 2000}],
    }
    stage = open_stage(simulate(scene))
    dust = UsdGeom.Points(stage.GetPrimAtPath("/curlflow/dust"))
    for frame in range(16):
        points = np.array(dust.GetPointsAttr().Get(frame))
        half_way = points + np.array(dust.GetVelocitiesAttr().Get(frame)) / 60
        assert_allclose(dust.GetPointsAttr().Get(frame + 0.5), points)
        found = dust.ComputePointsAtTime(frame + 0.5, frame + 0.5)
        assert_allclose(found, half_way, atol=1e-6)


def test_a_rigid_obstacle_is_its_own_mesh_and_turns_between_frames(simulate, tmp_path):
    write_tetrahedron(tmp_path / "part.obj", TETRAHEDRON)
    pivot = np.array([0.4, 0.4, 0.4])
    keyframes = [
        {"time": 0},
        {"time": 1, "rotate": [0, 0, 300], "translate": [1, 0, 0]},
    ]
    obstacle = {
        "name": 'a "part"',
        "shape": {"mesh": {"path": str(tmp_path / "part.obj")}},
        "motion": {"pivot": pivot.tolist(), "keyframes": keyframes},
    }
    run = simulate(in_air([obstacle]))
    stage = open_stage(run)
    for frame in [0, 1, 1.5, 3]:
        turn = np.array(Gf.Matrix3d(Gf.Rotation((0, 0, 1), 10 * frame)))
        expected = (TETRAHEDRON - pivot) @ turn + pivot + [frame / 30, 0, 0]
        assert_same_points(world_points(stage, "a__part_", frame), expected)
    half_angle = np.radians(5 * FRAMES)
    orientation = read_stats(run)[FRAMES]["obstacles"]['a "part"']["orientation"]
    assert_allclose(orientation, [0, 0, np.sin(half_angle), np.cos(half_angle)])


def test_a_deforming_obstacle_is_its_own_mesh_in_each_frame(simulate, tmp_path):
    poses = [TETRAHEDRON * [1 + 0.02 * frame, 1, 1] for frame in range(FRAMES + 1)]
    for frame, vertices in enumerate(poses):
        write_tetrahedron(tmp_path / f"part{frame}.obj", vertices)
    shape = {"mesh": {"path": str(tmp_path / "part#.obj")}}
    stage = open_stage(simulate(in_air([{"name": "part", "shape": shape}])))
    for frame, vertices in enumerate(poses):
        assert_same_points(world_points(stage, "part", frame), vertices)


def test_a_free_body_is_where_the_statistics_say(simulate):
    box = {"box": {"min": [0.1, 1.17, 0.1], "max": [0.3, 1.27, 0.26]}}
    body = {"name": "crate", "shape": box, "density": 400, "velocity": [0.5, 0, 0]}
    run = simulate(POOL | {"obstacles": [body]})
    stats = read_stats(run)[FRAMES]["obstacles"]["crate"]
    x, y, z, w = stats["orientation"]
    assert abs(z) > 1e-3
    turn = np.array(Gf.Matrix3d(Gf.Quatd(w, x, y, z)))
    stage = open_stage(run)
    start = world_points(stage, "crate", 0) - [0.2, 1.22, 0.18]
    expected = start @ turn + stats["position"]
    assert_same_points(world_points(stage, "crate", FRAMES), expected, 1e-4)


def test_a_ball_is_rounder_than_the_grid_has_it(smoke):
    stage = open_stage(smoke)
    mesh = UsdGeom.Mesh(stage.GetPrimAtPath("/curlflow/obstacle_0"))
    triangles = np.reshape(mesh.GetFaceVertexIndicesAttr().Get(), (-1, 3))
    volume = enclosed_volume(world_points(stage, "obstacle_0", 0), triangles)
    assert_allclose(volume, 4 / 3 * np.pi * 0.12**3, rtol=0.003)
    assert len(mesh.GetNormalsAttr().Get()) == triangles.size


def test_a_plain_import_has_a_camera_light_and_materials(fire, splash):
    for run, hidden in [(fire, {"obstacles"}), (splash, {"fluid"})]:
        stage = open_stage(run)
        assert UsdLux.DistantLight(stage.GetPrimAtPath("/sun"))
        camera = UsdGeom.Camera(stage.GetPrimAtPath("/camera")).GetCamera()
        bounds = UsdGeom.BBoxCache(FRAMES, ["default"]).ComputeWorldBound(
            stage.GetDefaultPrim()
        )
        corners = map(bounds.ComputeAlignedRange().GetCorner, range(8))
        assert all(camera.frustum.Intersects(corner) for corner in corners)

        prims = [prim for prim in stage.Traverse() if prim.IsA(UsdGeom.PointBased)]
        for prim in prims:
            material, _ = UsdShade.MaterialBindingAPI(prim).ComputeBoundMaterial()
            assert (
                material.ComputeSurfaceSource()[0].GetShaderId() == "UsdPreviewSurface"
            )
            is_hidden = UsdGeom.Imageable(prim).ComputeVisibility() == "invisible"
            assert is_hidden == (prim.GetName() in hidden)


def test_every_frame_has_a_numbered_volume_when_some_are_left_out(simulate):
    output = {"formats": ["usd"], "every": 2, "first_frame": 1001}
    run = simulate(SMOKE | {"output": output, "time": {"frames": 4}})
    stage = open_stage(run)
    assert (stage.GetStartTimeCode(), stage.GetEndTimeCode()) == (1001, 1005)
    field = UsdVol.OpenVDBAsset(stage.GetPrimAtPath("/curlflow/smoke/density"))
    for frame, written in zip(range(1001, 1006), [1001, 1001, 1003, 1003, 1005]):
        path = run / field.GetFilePathAttr().Get(frame).path
        assert path.name.endswith(f"_{frame}.vdb")
        assert path.read_bytes() == frame_file(run, "grid", written, "vdb").read_bytes()
