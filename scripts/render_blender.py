"""Opens a 3D run in Blender and renders it: smoke, fire, particles, liquid and obstacles.

Usage: blender -b --python-exit-code 1 -P render_blender.py -- RUN_DIR PICTURE.png

`curlflow render` runs this script, and `curlflow script blender` prints it.

Blender 5 takes all of the run from scene.usda, if "usd" is in output.formats. Otherwise,
and in Blender 3.4 to 4, smoke needs "vdb" or "usd", and particles need "ply".
"""

import argparse
import itertools
import json
import math
import re
import sys
from pathlib import Path
from typing import Any, NoReturn

import bpy
import numpy as np
from mathutils import Matrix, Vector

# What turns a scene's axis up, as Blender has z up.
UPRIGHT = {"y": Matrix.Rotation(math.pi / 2, 4, "X"), "z": Matrix.Identity(4)}

# Half the width of the picture's longer side, over the distance from the camera.
# At the previews' usual elevation this keeps the horizon out of the picture.
HALF_VIEW = 0.22

# The camera frames what a liquid reaches in about this many frames of its run.
FRAMED_SAMPLES = 8


def refuse(reason: str) -> NoReturn:
    print(f"curlflow refuses: {reason}", flush=True)
    raise SystemExit(2)


class Run:
    """A run's folder, and what its scene says."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder.resolve()
        text = (self.folder / "scene.json").read_text(encoding="utf-8")
        self.scene = json.loads(text)
        domain = self.scene["domain"]
        if len(domain["size"]) != 3:
            refuse(f"{folder} is a 2D run; open it in ParaView")
        self.upright = UPRIGHT[domain.get("up", "y")]
        self.length = max(domain["size"])
        self.cell = self.length / domain["resolution"]
        sides = [(low, low + n) for low, n in zip(domain["origin"], domain["size"])]
        # The domain's corners, with z up.
        self.corners = [self.upright @ Vector(x) for x in itertools.product(*sides)]
        self.centre = sum(self.corners, Vector()) / 8
        self.has_liquid = self.scene.get("liquid") is not None
        self.has_fire = bool((self.scene.get("smoke") or {}).get("fire"))
        self.has_stage = (self.folder / "scene.usda").exists()

    def file(self, series: str, frame: int, extension: str = "ply") -> Path:
        return self.folder / series / f"{series}_{frame:04}.{extension}"

    def frames(self) -> list[int]:
        """The numbers of the frames that were written."""
        patterns = ["*/*_*[0-9].ply", "grid/*.vdb", "usd/*.usdc"]
        files = itertools.chain(*map(self.folder.glob, patterns))
        return sorted({int(path.stem.rpartition("_")[2]) for path in files})


# Materials


class Nodes:
    """Builds a tree of shader nodes."""

    def __init__(self, owner: Any, output: str = "ShaderNodeOutputMaterial") -> None:
        if bpy.app.version < (5,):
            owner.use_nodes = True
        self.tree = owner.node_tree
        self.tree.nodes.clear()
        self.output = self.tree.nodes.new(output)

    def connect(self, node: Any, inputs: dict[Any, Any]) -> Any:
        """Each input is a value, or another node's socket."""
        for name, value in inputs.items():
            if isinstance(value, bpy.types.NodeSocket):
                self.tree.links.new(value, node.inputs[name])
            else:
                node.inputs[name].default_value = value
        return node

    def add(self, kind: str, inputs: dict[Any, Any]) -> Any:
        """Adds a node, and returns its first output."""
        node = self.tree.nodes.new("ShaderNode" + kind)
        return self.connect(node, inputs).outputs[0]

    def math(self, operation: str, *operands: Any) -> Any:
        result = self.add("Math", dict(enumerate(operands)))
        result.node.operation = operation
        return result

    def grid(self, name: str) -> Any:
        node = self.tree.nodes.new("ShaderNodeAttribute")
        node.attribute_name = name
        return node.outputs["Fac"]

    def ramp(self, value: Any, stops: dict[float, tuple[float, float, float]]) -> Any:
        colour = self.add("ValToRGB", {0: value})
        elements = colour.node.color_ramp.elements
        for index, (position, rgb) in enumerate(stops.items()):
            element = elements[index] if index < 2 else elements.new(position)
            element.position, element.color = position, (*rgb, 1)
        return colour


def matte(name: str, colour: tuple[float, ...], roughness: float = 0.5) -> Any:
    material = bpy.data.materials.new(name)
    material.diffuse_color = (*colour, 1)
    nodes = Nodes(material)
    shader = nodes.add(
        "BsdfPrincipled", {"Base Color": (*colour, 1), "Roughness": roughness}
    )
    nodes.connect(nodes.output, {"Surface": shader})
    return material


def clear(name: str, index: float, absorption: float) -> Any:
    """Water or glass, which turns blue by `absorption` in each metre.

    Light passes straight through to what lies behind. Paths that find a lamp through
    a refracting surface are so rare that they would leave only black and specks.
    """
    material = bpy.data.materials.new(name)
    nodes = Nodes(material)
    glass = nodes.add("BsdfGlass", {"IOR": index, "Roughness": 0.0})
    path = nodes.add("LightPath", {}).node.outputs
    is_light = nodes.math("MAXIMUM", path["Is Shadow Ray"], path["Is Diffuse Ray"])
    window = nodes.add("BsdfTransparent", {"Color": (0.93, 0.93, 0.93, 1)})
    surface = nodes.add("MixShader", {0: is_light, 1: glass, 2: window})
    nodes.connect(nodes.output, {"Surface": surface})
    if absorption > 0:
        inputs = {"Color": (0.08, 0.68, 0.82, 1), "Density": absorption}
        nodes.connect(nodes.output, {"Volume": nodes.add("VolumeAbsorption", inputs)})
    return material


def smoke_material(run: Run) -> Any:
    material = bpy.data.materials.new("smoke")
    nodes = Nodes(material)
    albedo = 0.3 if run.has_fire else 0.92
    inputs = {"Color": (albedo, albedo, albedo, 1), "Density": 60 / run.length}
    if run.has_fire:
        # The hotter a flame is, the yellower and the brighter.
        flame = nodes.grid("flame")
        colours = {
            0.0: (1.0, 0.06, 0.004),
            0.3: (1.0, 0.22, 0.02),
            1.0: (1.0, 0.5, 0.1),
        }
        inputs["Emission Color"] = nodes.ramp(flame, colours)
        inputs["Emission Strength"] = nodes.math("MULTIPLY", flame, 140 / run.length)
    nodes.connect(nodes.output, {"Volume": nodes.add("VolumePrincipled", inputs)})
    return material


def make_materials(run: Run) -> dict[str, Any]:
    """By the names that the stage gives its own materials."""
    return {
        "solid": matte("solid", (0.55, 0.2, 0.08), 0.35),
        "glass": clear("glass", 1.2, 0),
        "water": clear("water", 1.333, 5 / run.length),
        "foam": matte("foam", (0.95, 0.95, 0.95), 0.9),
        "tracer": matte("tracer", (1.0, 0.55, 0.1)),
        "smoke": smoke_material(run),
    }


# Loading a run


def add_object(name: str, data: Any) -> Any:
    placed = bpy.data.objects.new(name, data)
    bpy.context.scene.collection.objects.link(placed)
    return placed


def dress_volume(volume: Any, material: Any) -> None:
    # Blender finds the grid "vel" by itself, but would take it for metres a frame.
    volume.velocity_unit = "SECOND"
    volume.materials.append(material)


def import_stage(run: Run, materials: dict[str, Any]) -> None:
    bpy.ops.wm.usd_import(
        filepath=str(run.folder / "scene.usda"), prim_path_mask="/curlflow"
    )
    has_surface = "surface" in bpy.data.objects
    by_name = {"surface": "water", "whitewater": "foam"}
    for name, placed in bpy.data.objects.items():
        placed.hide_render = name == "fluid" and has_surface
        if placed.type == "VOLUME":
            dress_volume(placed.data, materials["smoke"])
        elif placed.data:
            kind = by_name.get(name, "solid" if placed.type == "MESH" else "tracer")
            if not placed.material_slots:
                placed.data.materials.append(None)
            slot = placed.material_slots[0]
            if slot.material and slot.material.name.startswith("glass"):
                kind = "glass"
            # A point cloud loses its own materials when it reads a frame.
            slot.link = "OBJECT"
            slot.material = materials[kind]


def hide_empty_sets(frames: list[int]) -> None:
    """Cycles crashes on a point cloud with no points, as old runs may have."""
    sets = [one for one in bpy.data.objects if one.type == "POINTCLOUD"]
    shown = [one for one in sets if not one.hide_render]
    for frame in frames if shown else []:
        bpy.context.scene.frame_set(frame)
        graph = bpy.context.evaluated_depsgraph_get()
        for placed in shown:
            placed.hide_render = len(placed.evaluated_get(graph).data.points) == 0
            placed.keyframe_insert("hide_render", frame=frame)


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


def add_mesh(path: Path, material: Any) -> Any:
    vertices, triangles = read_ply(path)
    mesh = bpy.data.meshes.new(path.stem)
    points = np.column_stack([vertices[axis] for axis in "xyz"])
    mesh.from_pydata(points.tolist(), [], triangles.tolist())
    mesh.polygons.foreach_set("use_smooth", [True] * len(triangles))
    if "vx" in vertices.dtype.names:
        # Cycles blurs by the attribute of this name, in metres a second.
        velocity = np.column_stack([vertices["v" + axis] for axis in "xyz"])
        attribute = mesh.attributes.new("velocity", "FLOAT_VECTOR", "POINT")
        attribute.data.foreach_set("vector", velocity.ravel())
    mesh.materials.append(material)
    return add_object(path.stem, mesh)


def add_particles(path: Path, radius: float, material: Any) -> Any:
    """Vertices do not render, so geometry nodes turn them into points."""
    mesh = add_mesh(path, material)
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
    chain[2].inputs["Material"].default_value = material
    for index in range(1, len(chain)):
        tree.links.new(chain[index - 1].outputs[0], chain[index].inputs[0])
    mesh.modifiers.new("particles", "NODES").node_group = tree
    mesh.hide_render = len(mesh.data.vertices) == 0
    return mesh


def add_smoke(run: Run, frame: int, material: Any) -> Any:
    """The whole sequence, so that Blender's frame N shows the file with number N."""
    volume = bpy.data.volumes.new("smoke")
    volume.filepath, volume.is_sequence = str(run.file("grid", frame, "vdb")), True
    # At its start frame Blender shows file 1, plus the offset.
    volume.frame_start, volume.frame_offset = 0, -1
    volume.frame_duration = run.frames()[-1] + 1
    dress_volume(volume, material)
    return add_object("smoke", volume)


def add_frame(run: Run, frame: int, materials: dict[str, Any]) -> list[Any]:
    """One frame from the PLY and VDB files. Returns its objects."""
    added = []
    if run.scene["obstacles"]:
        path = run.file("obstacles", frame)
        # These files have all obstacles in one mesh.
        is_glass = any(one.get("glass") for one in run.scene["obstacles"])
        material = materials["glass" if is_glass else "solid"]
        still = run.folder / "obstacles.ply"
        added.append(add_mesh(path if path.exists() else still, material))
    if run.scene.get("smoke") and run.file("grid", frame, "vdb").exists():
        added.append(add_smoke(run, frame, materials["smoke"]))
    sets = {tracers["name"]: "tracer" for tracers in run.scene["tracers"]}
    sets.setdefault("whitewater", "foam")
    if run.file("surface", frame).exists():
        added.append(add_mesh(run.file("surface", frame), materials["water"]))
    else:
        sets["fluid"] = "tracer"
    for name, kind in sets.items():
        if run.file(name, frame).exists():
            path = run.file(name, frame)
            added.append(add_particles(path, run.cell / 8, materials[kind]))
    for placed in added:
        placed.matrix_world = run.upright
    return added


# The studio


def facing(azimuth: float, elevation: float) -> Any:
    """The turn of a camera or a lamp that looks from there. Angles are in degrees."""
    turn = Matrix.Rotation(math.radians(azimuth), 3, "Z")
    return turn @ Matrix.Rotation(math.radians(90 - elevation), 3, "X")


def subject_corners(run: Run) -> list[Any]:
    """A box round a liquid and its obstacles during all of the run, or else the domain."""
    frames = run.frames()
    sampled = frames[:: -max(1, len(frames) // FRAMED_SAMPLES)] + frames[:1]
    if not run.file("surface", frames[-1]).exists():
        return run.corners
    series = itertools.product(["surface", "obstacles"], sampled)
    files = [run.folder / "obstacles.ply", *itertools.starmap(run.file, series)]
    meshes = [read_ply(path)[0] for path in files if path.exists()]
    vertices = [mesh for mesh in meshes if len(mesh) > 0]
    if not vertices:
        return run.corners
    sides = [
        (min(v[axis].min() for v in vertices), max(v[axis].max() for v in vertices))
        for axis in "xyz"
    ]
    return [run.upright @ Vector(corner) for corner in itertools.product(*sides)]


def add_camera(run: Run, size: int) -> None:
    """Frames the run from the side that its previews show."""
    subject = subject_corners(run)
    centre = sum(subject, Vector()) / 8
    preview = run.scene["output"]["preview"]
    turn = facing(preview["azimuth"], preview["elevation"])
    corners = [turn.transposed() @ (corner - centre) for corner in subject]
    distance = max(max(abs(x), abs(y)) / HALF_VIEW + z for x, y, z in corners)
    width, height = (
        max(abs(corner[axis]) / (distance - corner.z) for corner in corners)
        for axis in (0, 1)
    )
    aspect = min(max(width / height, 3 / 4), 16 / 9)
    scene = bpy.context.scene
    # Video encoders need even sides.
    scene.render.resolution_x = size if aspect >= 1 else 2 * round(size * aspect / 2)
    scene.render.resolution_y = 2 * round(size / aspect / 2) if aspect > 1 else size

    lens = bpy.data.cameras.new("camera")
    half_view = max(width, height * aspect) / min(aspect, 1)
    lens.angle = 2 * math.atan(1.02 * half_view)
    lens.clip_start, lens.clip_end = distance / 100, distance * 100
    scene.camera = add_object("camera", lens)
    scene.camera.rotation_euler = turn.to_euler()
    scene.camera.location = centre + distance * turn.col[2]


def add_floor(run: Run) -> None:
    """Tiles under a liquid, since water shows by how it bends what lies behind it."""
    material = bpy.data.materials.new("floor")
    nodes = Nodes(material)
    colour = (0.05, 0.055, 0.065, 1)
    if run.has_liquid:
        position = nodes.add("NewGeometry", {})
        inputs = {
            "Vector": position,
            "Color1": (0.62, 0.62, 0.6, 1),
            "Color2": (0.52, 0.53, 0.53, 1),
            "Mortar": (0.25, 0.26, 0.27, 1),
            "Scale": 12 / run.length,
            "Mortar Size": 0.015,
            "Brick Width": 1,
            "Row Height": 1,
        }
        colour = nodes.add("TexBrick", inputs)
        colour.node.offset = 0
    nodes.connect(
        nodes.output, {"Surface": nodes.add("BsdfDiffuse", {"Color": colour})}
    )

    # A face that coincides with the liquid's own would speckle.
    height = min(corner.z for corner in run.corners) - run.cell / 10
    location = (run.centre.x, run.centre.y, height)
    bpy.ops.mesh.primitive_plane_add(size=100 * run.length, location=location)
    bpy.context.object.name = "floor"
    bpy.context.object.data.materials.append(material)


def add_sun(name: str, turn: Any, strength: float, colour: tuple[float, ...]) -> None:
    lamp = bpy.data.lights.new(name, "SUN")
    lamp.energy, lamp.color, lamp.angle = strength, colour, math.radians(12)
    add_object(name, lamp).rotation_euler = turn.to_euler()


def add_lights(run: Run) -> None:
    """Daylight for a liquid, a dark stage for smoke, and a darker one for fire."""
    azimuth = run.scene["output"]["preview"]["azimuth"]
    key = 2.0 if run.has_liquid else 1.5 if run.has_fire else 4.5
    add_sun("key", facing(azimuth - 65, 45), key, (1.0, 0.94, 0.85))
    add_sun("rim", facing(azimuth + 150, 35), 0.5 * key, (0.7, 0.85, 1.0))

    world = bpy.context.scene.world = bpy.data.worlds.new("sky")
    nodes = Nodes(world, "ShaderNodeOutputWorld")
    direction = nodes.add("SeparateXYZ", {0: nodes.add("TexCoord", {})})
    stops = {0.0: (0.95, 0.95, 0.95), 0.25: (0.45, 0.62, 0.9), 1.0: (0.15, 0.28, 0.6)}
    inputs = {
        "Color": nodes.ramp(direction.node.outputs["Z"], stops),
        "Strength": 1.0 if run.has_liquid else 0.06 if run.has_fire else 0.2,
    }
    nodes.connect(nodes.output, {"Surface": nodes.add("Background", inputs)})


def set_up_renderer(run: Run, samples: int, blur: bool) -> None:
    scene = bpy.context.scene
    fps = run.scene["time"]["fps"]
    scene.render.fps = math.ceil(fps)
    scene.render.fps_base = scene.render.fps / fps
    frames = run.frames()
    scene.frame_start, scene.frame_end = frames[0], frames[-1]
    scene.render.engine = "CYCLES"
    scene.render.use_motion_blur = blur
    scene.render.use_persistent_data = False
    scene.view_settings.view_transform = "Standard"

    cycles = scene.cycles
    cycles.samples = samples
    # Debian's Blender has no denoiser.
    cycles.use_denoising = sys.modules["_cycles"].with_openimagedenoise
    cycles.max_bounces = cycles.transmission_bounces = 16
    cycles.transparent_max_bounces = 32
    cycles.volume_bounces = 4
    cycles.caustics_reflective = False
    cycles.sample_clamp_indirect = 4


# The command


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("run", type=Path)
    parser.add_argument("picture", type=Path, help="#### stands for the frame")
    parser.add_argument("--frame", type=int, help="default: the last")
    parser.add_argument("--frames", type=int, nargs=2, metavar=("FIRST", "LAST"))
    parser.add_argument("--size", type=int, default=1000, help="in pixels")
    parser.add_argument("--samples", type=int, default=48)
    parser.add_argument("--blur", action="store_true", help="add motion blur")
    parser.add_argument("--save", type=Path, help="also write this .blend file")
    ours = sys.argv.index("--") + 1 if "--" in sys.argv else len(sys.argv)
    return parser.parse_args(sys.argv[ours:])


def chosen_frames(run: Run, arguments: argparse.Namespace) -> list[int]:
    written = run.frames()
    if not written:
        refuse(f"{run.folder} has no .usdc, .vdb or .ply frames; see output.formats")
    frame = written[-1] if arguments.frame is None else arguments.frame
    first, last = arguments.frames or (frame, frame)
    chosen = [number for number in written if first <= number <= last]
    if not chosen:
        refuse(
            f"{run.folder} has no such frame; choose among those that were written, "
            f"from {written[0]} to {written[-1]}"
        )
    return chosen


def picture_path(pattern: Path, frame: int, is_one_of_many: bool) -> Path:
    name = pattern.name if pattern.suffix.lower() == ".png" else pattern.name + ".png"
    if is_one_of_many and "#" not in name:
        name = name[:-4] + "_####" + name[-4:]
    name = re.sub("#+", lambda hashes: f"{frame:0{len(hashes[0])}}", name)
    return pattern.resolve().with_name(name)


def main() -> None:
    arguments = parse_arguments()
    run = Run(arguments.run)
    frames = chosen_frames(run, arguments)

    bpy.ops.wm.read_factory_settings(use_empty=True)
    materials = make_materials(run)
    uses_stage = run.has_stage and bpy.app.version >= (5,)
    if uses_stage:
        import_stage(run, materials)
        hide_empty_sets(run.frames() if arguments.save else frames)
    elif run.scene["tracers"] and "ply" not in run.scene["output"]["formats"]:
        print('curlflow: warning: tracers need Blender 5 and "usd", or else "ply"')
    add_camera(run, arguments.size)
    add_floor(run)
    add_lights(run)
    set_up_renderer(run, arguments.samples, arguments.blur)

    scene = bpy.context.scene
    for frame in frames:
        added = [] if uses_stage else add_frame(run, frame, materials)
        scene.frame_set(frame)
        if arguments.save and frame == frames[0]:
            bpy.ops.wm.save_as_mainfile(filepath=str(arguments.save.resolve()))
        bpy.ops.render.render()
        path = picture_path(arguments.picture, frame, len(frames) > 1)
        path.parent.mkdir(parents=True, exist_ok=True)
        bpy.data.images["Render Result"].save_render(str(path))
        print(f"curlflow: Wrote {path}", flush=True)
        bpy.data.batch_remove([one.data for one in added])


if __name__ == "__main__":
    main()
