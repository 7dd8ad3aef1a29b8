"""Writes a glTF's vertices at each key of each animation, as Blender poses them.

Usage: blender -b --python-exit-code 1 -P scripts/blender_poses.py -- FILE.glb POSES.json

The test poses_match_blenders reads the result. Between keys Blender interpolates
rotations in a way of its own, so only keys are written. Blender 4.4 or later.
"""

import json
import sys
from pathlib import Path
from typing import Any

import bpy


def vertices() -> list[list[float]]:
    """Of all meshes, with y up again. The importer's shapes for bones are left out."""
    graph, found = bpy.context.evaluated_depsgraph_get(), []
    for placed in bpy.context.scene.objects:
        if placed.type == "MESH" and placed.visible_get():
            posed = placed.evaluated_get(graph)
            points = (posed.matrix_world @ vertex.co for vertex in posed.data.vertices)
            found += [[x, z, -y] for x, y, z in points]
    return found


def key_frames(action: Any) -> list[float]:
    curves = action.layers[0].strips[0].channelbags[0].fcurves
    return sorted({key.co[0] for curve in curves for key in curve.keyframe_points})


def main() -> None:
    source, target = (Path(word).resolve() for word in sys.argv[-2:])
    bpy.ops.wm.read_factory_settings(use_empty=True)
    bpy.ops.import_scene.gltf(filepath=str(source))
    scene, poses = bpy.context.scene, []
    for action in bpy.data.actions:
        for placed in scene.objects:
            if placed.animation_data:
                placed.animation_data.use_nla = False
                placed.animation_data.action = action
                placed.animation_data.action_slot = action.slots[0]
        # A file's only animation may have no name.
        name = action.name if len(bpy.data.actions) > 1 else 0
        for frame in key_frames(action):
            scene.frame_set(int(frame), subframe=frame % 1)
            time = frame / scene.render.fps
            poses.append({"animation": name, "time": time, "vertices": vertices()})
    target.write_text(json.dumps({"path": str(source), "poses": poses}))


if __name__ == "__main__":
    main()
