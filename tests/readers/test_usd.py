"""The USD stage opens in Pixar's library, and holds what the PLY and VDB frames hold."""

import json
import shutil

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from plyfile import PlyData
from pxr import Usd, UsdGeom, UsdValidation, UsdVol
from readers import columns, frame_file, read_vdb

from scenes import BALL_VELOCITY, FPS, FRAMES

# Each run's prims that have points, by the name of their PLY files.
PRIMS = {
    "smoke": {"obstacles", "dust"},
    "channel": {"dust", "emitted"},
    "splash": {"surface", "fluid", "whitewater"},
    "fire": {"obstacles", "2 étés", "smoke"},
}


def open_stage(run):
    return Usd.Stage.Open(str(run / "scene.usda"))


def point_prims(stage):
    """All but the obstacles' own meshes, which have transforms."""
    prims = [prim for prim in stage.Traverse() if prim.IsA(UsdGeom.PointBased)]
    prims = [prim for prim in prims if not UsdGeom.Xformable(prim).GetOrderedXformOps()]
    return {prim.GetMetadata("displayName") or prim.GetName(): prim for prim in prims}


def vectors(prim, name, frame):
    return np.array(prim.GetAttribute(name).Get(frame), np.float32).reshape(-1, 3)


@pytest.mark.parametrize("name", PRIMS)
def test_the_validators_pass(name, request):
    stage = open_stage(request.getfixturevalue(name))
    validators = UsdValidation.ValidationRegistry().GetOrLoadAllValidators()
    errors = UsdValidation.ValidationContext(validators).Validate(stage)
    assert len(validators) > 10
    assert [error.GetMessage() for error in errors] == []
    assert (stage.GetStartTimeCode(), stage.GetEndTimeCode()) == (0, FRAMES)
    assert stage.GetTimeCodesPerSecond() == stage.GetFramesPerSecond() == FPS
    assert UsdGeom.GetStageMetersPerUnit(stage) == 1
    assert UsdGeom.GetStageUpAxis(stage) == ("Z" if name == "fire" else "Y")


@pytest.mark.parametrize("name", PRIMS)
@pytest.mark.parametrize("frame", range(FRAMES + 1))
def test_points_and_meshes_are_those_of_the_ply_files(name, frame, request):
    run = request.getfixturevalue(name)
    stage = open_stage(run)
    assert set(point_prims(stage)) == PRIMS[name]
    for series, prim in point_prims(stage).items():
        path = frame_file(run, series, frame, "ply")
        ply = PlyData.read(path if path.exists() else run / "obstacles.ply")
        vertex, points = ply["vertex"], vectors(prim, "points", frame)
        if vertex.count == 0:
            assert list(prim.GetAttribute("ids").Get(frame)) == [-1]
            assert list(prim.GetAttribute("widths").Get(frame)) == [0]
            continue
        assert_array_equal(points, columns(vertex, *"xyz"))
        if "vx" in vertex:
            assert_array_equal(
                vectors(prim, "velocities", frame), columns(vertex, "vx", "vy", "vz")
            )
        if prim.IsA(UsdGeom.Mesh):
            mesh = UsdGeom.Mesh(prim)
            corners, counts = (
                mesh.GetFaceVertexIndicesAttr().Get(frame),
                mesh.GetFaceVertexCountsAttr().Get(frame),
            )
            assert UsdGeom.Mesh.ValidateTopology(corners, counts, len(points))[0]
            assert_array_equal(corners, np.concatenate(ply["face"]["vertex_indices"]))
        else:
            assert_array_equal(prim.GetAttribute("ids").Get(frame), vertex["id"])
            assert_array_equal(
                prim.GetAttribute("primvars:age").Get(frame), vertex["age"]
            )
            assert len(prim.GetAttribute("widths").Get(frame)) == len(points)
        extent = UsdGeom.Boundable.ComputeExtentFromPlugins(
            UsdGeom.Boundable(prim), frame
        )
        assert_allclose(vectors(prim, "extent", frame), np.array(extent), atol=1e-6)
        if path.exists():
            assert_array_equal(vectors(prim, "points", frame + 0.5), points)


def test_sets_begin_with_a_placeholder_and_whitewater_has_its_kinds(splash):
    stage = open_stage(splash)
    kinds = point_prims(stage)["whitewater"].GetAttribute("primvars:kind")
    assert len(kinds.Get(0)) == 1 and set(kinds.Get(FRAMES)) == {0, 1, 2}


def test_a_moving_obstacle_has_its_velocity(fire):
    stage = open_stage(fire)
    velocities = vectors(point_prims(stage)["obstacles"], "velocities", 2)
    assert_allclose(velocities, np.tile(BALL_VELOCITY, (len(velocities), 1)), atol=1e-6)


def test_the_volume_names_each_frames_grids_wherever_the_folder_is(fire, tmp_path):
    run = shutil.copytree(fire, tmp_path / "moved")
    stage = open_stage(run)
    volume = UsdVol.Volume(stage.GetPrimAtPath("/curlflow/smoke"))
    fields = volume.GetFieldPaths()
    assert set(fields) == {"density", "temperature", "fuel", "flame", "vel"}
    size = json.loads((run / "scene.json").read_text())["domain"]["size"]
    assert_allclose(volume.GetExtentAttr().Get(), [[0, 0, 0], size], atol=1e-6)
    for frame in range(FRAMES + 1):
        grids = read_vdb(run, frame, (1, 1, 1))
        for name, path in fields.items():
            field = UsdVol.OpenVDBAsset(stage.GetPrimAtPath(path))
            assert field.GetFieldNameAttr().Get() == name and name in grids
            assert field.GetFilePathAttr().Get(frame).resolvedPath == str(
                frame_file(run, "grid", frame, "vdb")
            )
    assert len(vectors(point_prims(stage)["smoke"], "points", FRAMES)) == 90
