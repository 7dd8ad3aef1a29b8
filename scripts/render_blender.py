"""Opens a 3D run in Blender and renders one frame: smoke, particles, liquid and obstacles.

Usage: blender -b --python-exit-code 1 -P scripts/render_blender.py -- RUN_DIR PICTURE.png

Blender 5 takes all of it from scene.usda, if "usd" is in output.formats. Otherwise, and in
Blender 3.4 to 4, smoke needs "vdb" and particles need "ply".
"""

import argparse
import json
import math
import sys
from pathlib import Path
from typing import Any

import bpy
import numpy as np
from mathutils import Matrix, Vector

# What turns a scene's axis up, as Blender has z up.
UPRIGHT = {"y": Matrix.Rotation(math.pi / 2, 4, "X"), "z": Matrix.Identity(4)}

COLOURS = {
    "obstacles": (0.4, 0.4, 0.4),
    "surface": (0.2, 0.5, 0.8),
    "whitewater": (1.0, 1.0, 1.0),
}
PARTICLES = (0.05, 0.2, 0.8)

SKY = (0.8, 0.8, 0.8)


def new_material(shader: str, socket: str) -> tuple[Any, Any]:
    """A material of one shader node, and that node."""
    material = bpy.data.materials.new(socket.lower())
    if bpy.app.version < (5,):
        material.use_nodes = True
    tree = material.node_tree
    tree.nodes.clear()
    node = tree.nodes.new(shader)
    output = tree.nodes.new("ShaderNodeOutputMaterial")
    tree.links.new(node.outputs[0], output.inputs[socket])
    return material, node


def surface_material(name: str) -> Any:
    material, shader = new_material("ShaderNodeBsdfPrincipled", "Surface")
    colour = (*COLOURS.get(name, PARTICLES), 1)
    shader.inputs["Base Color"].default_value = material.diffuse_color = colour
    return material


def dress_smoke(volume: Any, scene: dict[str, Any]) -> None:
    # Blender finds the grid "vel" by itself, but would take it for metres a frame.
    volume.velocity_unit = "SECOND"
    material, shader = new_material("ShaderNodeVolumePrincipled", "Volume")
    shader.inputs["Color"].default_value = (0.9, 0.4, 0.1, 1)
    shader.inputs["Density"].default_value = 20 / max(scene["domain"]["size"])
    if scene["smoke"].get("fire"):
        flame = material.node_tree.nodes.new("ShaderNodeAttribute")
        flame.attribute_name = "flame"
        material.node_tree.links.new(
            flame.outputs["Fac"], shader.inputs["Emission Strength"]
        )
        shader.inputs["Emission Color"].default_value = (40, 12, 1.5, 1)
        shader.inputs["Color"].default_value = (0.2, 0.2, 0.2, 1)
    volume.materials.append(material)


def import_stage(path: Path, scene: dict[str, Any]) -> None:
    bpy.ops.wm.usd_import(filepath=str(path))
    for name, placed in bpy.data.objects.items():
        if placed.type == "VOLUME":
            dress_smoke(placed.data, scene)
        elif placed.data:
            # A point cloud loses its own materials when it reads a frame.
            placed.data.materials.append(None)
            placed.material_slots[0].link = "OBJECT"
            placed.material_slots[0].material = surface_material(name)
        placed.hide_render = name == "fluid" and "surface" in bpy.data.objects


def hide_empty_sets(frames: list[int]) -> None:
    """Cycles in Blender 5.0 crashes on a point cloud that has no points."""
    sets = [one for one in bpy.data.objects if one.type == "POINTCLOUD"]
    shown = [one for one in sets if not one.hide_render]
    for frame in frames:
        bpy.context.scene.frame_set(frame)
        graph = bpy.context.evaluated_depsgraph_get()
        for placed in shown:
            placed.hide_render = len(placed.evaluated_get(graph).data.points) == 0
            placed.keyframe_insert("hide_render", frame=frame)


def add_object(name: str, data: Any) -> Any:
    placed = bpy.data.objects.new(name, data)
    bpy.context.scene.collection.objects.link(placed)
    return placed


def read_ply(path: Path) -> tuple[Any, Any]:
    """The vertices and triangles of one of curlflow's files.

    Blender's importers differ from version to version, and lose the velocities.
    """
    header, _, body = path.read_bytes().partition(b"end_header\n")
    lines = [line.split() for line in header.decode().splitlines()]
    counts = {words[1]: int(words[2]) for words in lines if words[0] == "element"}
    types = {"float": "<f4", "uint": "<u4", "uchar": "u1"}
    scalars = [words for words in lines if words[0] == "property" and words[1] in types]
    vertex = np.dtype([(name, types[kind]) for _, kind, name in scalars])
    face = np.dtype([("size", "u1"), ("corners", "<u4", 3)])
    vertices = np.frombuffer(body, vertex, counts["vertex"])
    faces = np.frombuffer(body[vertices.nbytes :], face, counts.get("face", 0))
    return vertices, faces["corners"]


def add_mesh(path: Path) -> Any:
    vertices, triangles = read_ply(path)
    mesh = bpy.data.meshes.new(path.stem)
    points = np.column_stack([vertices[axis] for axis in "xyz"])
    mesh.from_pydata(points.tolist(), [], triangles.tolist())
    is_smooth = "nx" in vertices.dtype.names
    mesh.polygons.foreach_set("use_smooth", [is_smooth] * len(triangles))
    if "vx" in vertices.dtype.names:
        # Cycles blurs by the attribute of this name, in metres a second.
        velocity = np.column_stack([vertices["v" + axis] for axis in "xyz"])
        attribute = mesh.attributes.new("velocity", "FLOAT_VECTOR", "POINT")
        attribute.data.foreach_set("vector", velocity.ravel())
    mesh.materials.append(surface_material(path.stem.rsplit("_", 1)[0]))
    return add_object(path.stem, mesh)


def add_particles(path: Path, radius: float) -> None:
    """Vertices do not render, so geometry nodes turn them into points."""
    mesh = add_mesh(path)
    tree = bpy.data.node_groups.new("particles", "GeometryNodeTree")
    if bpy.app.version < (4,):
        tree.inputs.new("NodeSocketGeometry", "Geometry")
        tree.outputs.new("NodeSocketGeometry", "Geometry")
    else:
        for way in ("INPUT", "OUTPUT"):
            tree.interface.new_socket(
                "Geometry", in_out=way, socket_type="NodeSocketGeometry"
            )
    kinds = ["GeometryNodeMeshToPoints", "GeometryNodeSetMaterial"]
    chain = [tree.nodes.new(k) for k in ["NodeGroupInput", *kinds, "NodeGroupOutput"]]
    chain[1].inputs["Radius"].default_value = radius
    chain[2].inputs["Material"].default_value = mesh.data.materials[0]
    for index in range(1, len(chain)):
        tree.links.new(chain[index - 1].outputs[0], chain[index].inputs[0])
    mesh.modifiers.new("particles", "NODES").node_group = tree


def add_smoke(path: Path, scene: dict[str, Any]) -> None:
    """The whole sequence, so that Blender's frame N shows the run's frame N."""
    volume = bpy.data.volumes.new("smoke")
    volume.filepath, volume.is_sequence = str(path), True
    # At its start frame Blender shows file 1, plus the offset.
    volume.frame_start, volume.frame_offset = 0, -1
    volume.frame_duration = scene["time"]["frames"] + 1
    dress_smoke(volume, scene)
    add_object("smoke", volume)


def set_time(time: dict[str, Any], frame: int) -> None:
    scene = bpy.context.scene
    scene.render.fps = math.ceil(time["fps"])
    scene.render.fps_base = scene.render.fps / time["fps"]
    scene.frame_start, scene.frame_end = 0, time["frames"]
    scene.frame_set(frame)


def add_frame(run: Path, scene: dict[str, Any], frame: int) -> None:
    def file(series: str, extension: str = "ply") -> Path:
        return run / series / f"{series}_{frame:04}.{extension}"

    longest = max(scene["domain"]["size"])
    moving = file("obstacles")
    if scene["obstacles"]:
        add_mesh(moving if moving.exists() else run / "obstacles.ply")
    if scene.get("smoke") and file("grid", "vdb").exists():
        add_smoke(file("grid", "vdb"), scene)
    sets = {tracers["name"] for tracers in scene["tracers"]} | {"whitewater"}
    if file("surface").exists():
        add_mesh(file("surface"))
    else:
        sets.add("fluid")
    for path in filter(Path.exists, map(file, sets)):
        add_particles(path, longest / 250)
    for placed in bpy.data.objects:
        placed.matrix_world = UPRIGHT[scene["domain"].get("up", "y")]


def add_camera_and_light(domain: dict[str, Any]) -> None:
    size = Vector(domain["size"])
    centre = UPRIGHT[domain.get("up", "y")] @ (Vector(domain["origin"]) + size / 2)
    turn = (math.radians(75), 0, math.radians(30))
    bpy.ops.object.camera_add(rotation=turn)
    camera = bpy.context.scene.camera = bpy.context.object
    backwards = camera.rotation_euler.to_matrix().col[2]
    camera.location = centre + 1.5 * size.length * backwards
    camera.data.clip_start, camera.data.clip_end = size.length / 10, size.length * 10
    bpy.ops.object.light_add(type="SUN", rotation=(0.7, 0.3, 0))
    bpy.context.object.data.energy = 3
    world = bpy.context.scene.world = bpy.data.worlds.new("sky")
    if bpy.app.version < (5,):
        world.use_nodes = True
    world.node_tree.nodes["Background"].inputs["Color"].default_value = (*SKY, 1)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("run", type=Path)
    parser.add_argument("picture", type=Path)
    parser.add_argument("--frame", type=int, help="default: the last")
    parser.add_argument("--size", type=int, default=800, help="in pixels")
    parser.add_argument("--samples", type=int, default=32)
    parser.add_argument("--blur", action="store_true", help="add motion blur")
    parser.add_argument("--save", type=Path, help="also write this .blend file")
    ours = sys.argv.index("--") + 1 if "--" in sys.argv else len(sys.argv)
    arguments = parser.parse_args(sys.argv[ours:])
    run = arguments.run.resolve()
    files = [
        *run.glob("*/*_*[0-9].ply"),
        *run.glob("*/*_*[0-9].vdb"),
        *run.glob("usd/*.usdc"),
    ]
    frames = {int(path.stem.rpartition("_")[2]) for path in files}
    frame = max(frames, default=0) if arguments.frame is None else arguments.frame
    if frame not in frames:
        parser.error(
            f"{run} has no .usdc, .vdb or .ply of frame {frame}; see output.formats"
        )
    scene = json.loads((run / "scene.json").read_text(encoding="utf-8"))
    if len(scene["domain"]["size"]) != 3:
        parser.error(f"{run} is a 2D run; open it in ParaView")

    bpy.ops.wm.read_factory_settings(use_empty=True)
    if (run / "scene.usda").exists() and bpy.app.version >= (5,):
        import_stage(run / "scene.usda", scene)
        hide_empty_sets(sorted(frames) if arguments.save else [frame])
    else:
        add_frame(run, scene, frame)
    set_time(scene["time"], frame)
    add_camera_and_light(scene["domain"])
    render, cycles = bpy.context.scene.render, bpy.context.scene.cycles
    render.engine, render.filepath = "CYCLES", str(arguments.picture.resolve())
    render.resolution_x = render.resolution_y = arguments.size
    render.use_motion_blur = arguments.blur
    # Debian's Blender has no denoiser.
    cycles.samples, cycles.use_denoising = arguments.samples, False
    bpy.context.scene.view_settings.view_transform = "Standard"
    if arguments.save:
        bpy.ops.wm.save_as_mainfile(filepath=str(arguments.save.resolve()))
    bpy.ops.render.render(write_still=True)


if __name__ == "__main__":
    main()
