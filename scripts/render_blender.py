"""Opens a 3D run in Blender and renders one frame: smoke, particles, liquid and obstacles.

Usage: blender -b --python-exit-code 1 -P scripts/render_blender.py -- RUN_DIR PICTURE.png

Smoke needs "vdb" in output.formats, and particles need "ply".
"""

import argparse
import json
import math
import sys
from pathlib import Path
from typing import Any

import bpy
from mathutils import Matrix, Vector

# Scenes have y up, and Blender has z up.
UPRIGHT = Matrix.Rotation(math.pi / 2, 4, "X")

Colour = tuple[float, float, float]


def plain_material(colour: Colour) -> Any:
    material = bpy.data.materials.new("plain")
    material.diffuse_color = (*colour, 1)
    return material


def add_mesh(path: Path, colour: Colour) -> Any:
    bpy.ops.import_mesh.ply(filepath=str(path))
    mesh = bpy.context.selected_objects[0]
    mesh.matrix_world = UPRIGHT
    mesh.data.materials.append(plain_material(colour))
    return mesh


def add_particles(path: Path, radius: float) -> None:
    """Vertices do not render, so geometry nodes turn them into points."""
    mesh = add_mesh(path, (0.05, 0.2, 0.8))
    tree = bpy.data.node_groups.new("particles", "GeometryNodeTree")
    tree.inputs.new("NodeSocketGeometry", "Geometry")
    tree.outputs.new("NodeSocketGeometry", "Geometry")
    kinds = ["GeometryNodeMeshToPoints", "GeometryNodeSetMaterial"]
    chain = [tree.nodes.new(k) for k in ["NodeGroupInput", *kinds, "NodeGroupOutput"]]
    chain[1].inputs["Radius"].default_value = radius
    chain[2].inputs["Material"].default_value = mesh.data.materials[0]
    for index in range(1, len(chain)):
        tree.links.new(chain[index - 1].outputs[0], chain[index].inputs[0])
    mesh.modifiers.new("particles", "NODES").node_group = tree


def add_smoke(path: Path, density: float) -> None:
    bpy.ops.object.volume_import(filepath=str(path), use_sequence_detection=False)
    smoke = bpy.context.object
    smoke.matrix_world = UPRIGHT
    material = bpy.data.materials.new("smoke")
    material.use_nodes = True
    nodes = material.node_tree.nodes
    nodes.clear()
    shader = nodes.new("ShaderNodeVolumePrincipled")
    shader.inputs["Color"].default_value = (0.9, 0.4, 0.1, 1)
    shader.inputs["Density"].default_value = density
    output = nodes.new("ShaderNodeOutputMaterial").inputs["Volume"]
    material.node_tree.links.new(shader.outputs[0], output)
    smoke.data.materials.append(material)


def add_frame(run: Path, scene: dict[str, Any], frame: int) -> None:
    def file(series: str, extension: str = "ply") -> Path:
        return run / series / f"{series}_{frame:04}.{extension}"

    longest = max(scene["domain"]["size"])
    moving = file("obstacles")
    if scene["obstacles"]:
        add_mesh(moving if moving.exists() else run / "obstacles.ply", (0.4, 0.4, 0.4))
    if scene.get("smoke") and file("grid", "vdb").exists():
        add_smoke(file("grid", "vdb"), 20 / longest)
    sets = [tracers["name"] for tracers in scene["tracers"]]
    if file("surface").exists():
        add_mesh(file("surface"), (0.2, 0.5, 0.8))
    else:
        sets.append("fluid")
    for path in filter(Path.exists, map(file, sets)):
        add_particles(path, longest / 250)


def add_camera_and_light(domain: dict[str, Any]) -> None:
    size = Vector(domain["size"])
    centre = UPRIGHT @ (Vector(domain["origin"]) + size / 2)
    turn = (math.radians(75), 0, math.radians(30))
    bpy.ops.object.camera_add(rotation=turn)
    camera = bpy.context.scene.camera = bpy.context.object
    backwards = camera.rotation_euler.to_matrix().col[2]
    camera.location = centre + 1.5 * size.length * backwards
    camera.data.clip_start, camera.data.clip_end = size.length / 10, size.length * 10
    bpy.ops.object.light_add(type="SUN", rotation=(0.7, 0.3, 0))
    bpy.context.object.data.energy = 3
    bpy.context.scene.world = bpy.data.worlds.new("sky")
    bpy.context.scene.world.color = (0.8, 0.8, 0.8)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("run", type=Path)
    parser.add_argument("picture", type=Path)
    parser.add_argument("--frame", type=int, help="default: the last")
    parser.add_argument("--size", type=int, default=800, help="in pixels")
    parser.add_argument("--samples", type=int, default=32)
    parser.add_argument("--save", type=Path, help="also write this .blend file")
    ours = sys.argv.index("--") + 1 if "--" in sys.argv else len(sys.argv)
    arguments = parser.parse_args(sys.argv[ours:])
    run = arguments.run.resolve()
    files = [*run.glob("*/*_*[0-9].ply"), *run.glob("grid/grid_*.vdb")]
    frames = {int(path.stem.rpartition("_")[2]) for path in files}
    frame = max(frames, default=0) if arguments.frame is None else arguments.frame
    if frame not in frames:
        parser.error(f"{run} has no .vdb or .ply of frame {frame}; see output.formats")
    scene = json.loads((run / "scene.json").read_text(encoding="utf-8"))
    if len(scene["domain"]["size"]) != 3:
        parser.error(f"{run} is a 2D run; open it in ParaView")

    bpy.ops.wm.read_factory_settings(use_empty=True)
    add_frame(run, scene, frame)
    add_camera_and_light(scene["domain"])
    render, cycles = bpy.context.scene.render, bpy.context.scene.cycles
    render.engine, render.filepath = "CYCLES", str(arguments.picture.resolve())
    render.resolution_x = render.resolution_y = arguments.size
    # Debian's Blender has no denoiser.
    cycles.samples, cycles.use_denoising = arguments.samples, False
    bpy.context.scene.view_settings.view_transform = "Standard"
    if arguments.save:
        bpy.ops.wm.save_as_mainfile(filepath=str(arguments.save.resolve()))
    bpy.ops.render.render(write_still=True)


if __name__ == "__main__":
    main()
