#!/usr/bin/env python3
"""Writes scenes/meshes/creature.gltf: a four-legged walker made of one stretched ball."""

import base64
import json
import math
import struct
from pathlib import Path

Vector = tuple[float, ...]

RINGS, SECTORS, KEYS = 8, 12, 12
STRIDE_SECONDS = 1.0

buffer = bytearray()
accessors: list[dict[str, object]] = []
nodes: list[dict[str, object]] = []
swings: list[tuple[int, int]] = []


def accessor(kind: str, rows: list[Vector], code: str = "f") -> int:
    accessors.append(
        {
            "bufferView": 0,
            "byteOffset": len(buffer),
            "componentType": {"f": 5126, "H": 5123}[code],
            "type": kind,
            "count": len(rows),
            "min": [min(column) for column in zip(*rows)],
            "max": [max(column) for column in zip(*rows)],
        }
    )
    for row in rows:
        buffer.extend(struct.pack(f"<{len(row)}{code}", *row))
    return len(accessors) - 1


def ball() -> dict[str, object]:
    vertices: list[Vector] = []
    corners: list[int] = []
    for ring in range(RINGS + 1):
        for sector in range(SECTORS):
            down, around = math.pi * ring / RINGS, math.tau * sector / SECTORS
            width = math.sin(down)
            point = (width * math.cos(around), math.cos(down), width * math.sin(around))
            vertices.append(tuple(round(x, 5) for x in point))
            a, b = (ring * SECTORS + n % SECTORS for n in (sector, sector + 1))
            corners += [a, b, b + SECTORS] if 0 < ring < RINGS else []
            corners += [a, b + SECTORS, a + SECTORS] if ring < RINGS - 1 else []
    return {
        "attributes": {"POSITION": accessor("VEC3", vertices)},
        "indices": accessor("SCALAR", [(corner,) for corner in corners], "H"),
    }


def limb(
    joint: Vector, middle: Vector, radii: Vector, swing: Vector, *children: int
) -> int:
    """A ball on a joint. `swing` is the mean angle about z, its amplitude and its phase."""
    nodes.append({"mesh": 0, "translation": middle, "scale": radii})
    nodes.append({"translation": joint, "children": [len(nodes) - 1, *children]})
    turns: list[Vector] = []
    for key in range(KEYS + 1):
        angle = swing[0] + swing[1] * math.sin(math.tau * (key / KEYS + swing[2]))
        turns.append((0, 0, *(round(f(angle / 2), 6) for f in (math.sin, math.cos))))
    swings.append((len(nodes) - 1, accessor("VEC4", turns)))
    return len(nodes) - 1


def leg(x: float, z: float, phase: float) -> int:
    knee = (-0.35, 0.35, phase - 0.75)
    shin = limb((0, -0.3, 0), (0, -0.14, 0), (0.07, 0.22, 0.07), knee)
    return limb(
        (x, -0.08, z), (0, -0.12, 0), (0.1, 0.26, 0.09), (0.1, 0.45, phase), shin
    )


def main() -> None:
    mesh = {"primitives": [ball()]}
    times = accessor("SCALAR", [(STRIDE_SECONDS * k / KEYS,) for k in range(KEYS + 1)])
    head = limb((0.42, 0, 0), (0.08, 0, 0), (0.19, 0.11, 0.11), (-0.9, 0.12, 0.3))
    neck = limb((0.38, 0.08, 0), (0.18, 0, 0), (0.32, 0.11, 0.1), (0.8, 0.08, 0), head)
    tail = limb((-0.42, 0.05, 0), (-0.22, 0, 0), (0.34, 0.07, 0.07), (-0.3, 0.3, 0.1))
    legs = [leg(0.3, 0.14, 0), leg(0.3, -0.14, 0.5)]
    legs += [leg(-0.3, 0.14, 0.5), leg(-0.3, -0.14, 0)]
    body = limb(
        (0, 0, 0), (0, 0, 0), (0.52, 0.22, 0.21), (0, 0.02, 0), neck, tail, *legs
    )
    walk = {
        "name": "Walk",
        "samplers": [{"input": times, "output": turns} for _, turns in swings],
        "channels": [
            {"sampler": number, "target": {"node": node, "path": "rotation"}}
            for number, (node, _) in enumerate(swings)
        ],
    }
    data = "data:application/octet-stream;base64," + base64.b64encode(buffer).decode()
    document = {
        "asset": {"version": "2.0"},
        "scenes": [{"nodes": [body]}],
        "nodes": nodes,
        "meshes": [mesh],
        "animations": [walk],
        "accessors": accessors,
        "bufferViews": [{"buffer": 0, "byteLength": len(buffer)}],
        "buffers": [{"byteLength": len(buffer), "uri": data}],
    }
    path = Path(__file__).resolve().parent.parent / "scenes/meshes/creature.gltf"
    path.write_text(json.dumps(document, separators=(",", ":")) + "\n")


if __name__ == "__main__":
    main()
