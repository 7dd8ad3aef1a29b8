#!/usr/bin/env python3
"""Runs examples, and sets their previews side by side for the docs. Needs Pillow.

previews.py [PICTURE...]    by default all, with the binary in target/release
"""

import json
import subprocess
import sys
import tempfile
from functools import cache
from pathlib import Path

from PIL import Image, ImageDraw, ImageFont

ROOT = Path(__file__).resolve().parent.parent
WIDTH = 1100

# The rows of each picture, and the example and frame of each panel.
PICTURES = {
    "gallery": [
        [("smoke_plume", 70), ("campfire", 75), ("creature", 45), ("dam_break", 24)],
        [("breaking_wave", 28), ("crates", 30), ("honey", 90)],
    ],
    "fire": [[("campfire", 75), ("fireball", 14), ("fireball", 26), ("fireball", 54)]],
    "liquids": [[("dripping_tap", 60), ("breaking_wave", 28)]],
    "motion": [[("creature", 45), ("rocket", 45)], [("crates", 30), ("river", 90)]],
    "vortices": [[("leapfrog", 1), ("leapfrog", 10), ("leapfrog", 20)]],
    "cylinder": [[("cylinder", 500)]],
}

SCHEMES = {
    "order 1": "solver.order=1",
    "order 2, the default": "solver.order=2",
    "flow-map": "solver.advection=flow-map",
}


@cache
def preview(example: str, frame: int, *settings: str) -> tuple[Image.Image, float]:
    """A frame's preview, and the seconds that the steps up to it took."""
    with tempfile.TemporaryDirectory() as folder:
        command = [str(ROOT / "target/release/curlflow"), "simulate", "-qo", folder]
        command += [str(ROOT / f"scenes/{example}.json"), f"--frames={frame}"]
        outputs = ['output.formats=["png"]', f"output.every={frame}"]
        command += [f"--set={one}" for one in [*outputs, *settings]]
        subprocess.run(command, check=True)
        lines = Path(folder, "stats.jsonl").read_text().splitlines()
        seconds = sum(json.loads(line)["seconds"]["total"] for line in lines)
        picture = Image.open(Path(folder, f"preview/preview_{frame:04}.png"))
        return picture.convert("RGB"), seconds


def save(name: str, rows: list[list[Image.Image]]) -> None:
    """Scales each row's panels to one height, at which they fill the width."""
    heights = [round(WIDTH / sum(p.width / p.height for p in row)) for row in rows]
    sheet, top = Image.new("RGB", (WIDTH, sum(heights))), 0
    for row, height in zip(rows, heights):
        left = 0
        for panel in row:
            width = round(panel.width * height / panel.height)
            sheet.paste(panel.resize((width, height)), (left, top))
            left += width
        top += height
    sheet.save(ROOT / f"docs/images/{name}.jpg", quality=88)


def wake() -> None:
    """The preview has a panel for each of the two sets, one above the other."""
    both, _ = preview("wake", 68)
    half = both.height // 2
    save("wake", [[both.crop((0, top, both.width, top + half)) for top in (0, half)]])


def schemes() -> None:
    """The plume under each scheme, at the resolution that takes as long as the first's."""
    panels, budget = [], 0.0
    for label, setting in SCHEMES.items():
        cells = 112 if budget else 144
        for _ in range(4):
            changes = [setting, "smoke.vorticity=0", f"domain.resolution={cells}"]
            panel, seconds = preview("smoke_plume", 75, *changes)
            budget = budget or seconds
            caption = f"{label}: {cells} cells, {seconds:.0f} s"
            if abs(seconds / budget - 1) < 0.1:
                break
            # The cells of a side count three times, and once more for the steps.
            cells = 3 * round(cells * (budget / seconds) ** 0.25 / 3)
        ImageDraw.Draw(panel).text((12, 8), caption, font=ImageFont.load_default(20))
        panels.append(panel)
    save("schemes", [panels])


if __name__ == "__main__":
    special = {"wake": wake, "schemes": schemes}
    known = [*PICTURES, *special]
    if not set(sys.argv[1:]) <= set(known):
        sys.exit(f"{__doc__}\nThe pictures are: {', '.join(known)}")
    for name in sys.argv[1:] or known:
        if name in special:
            special[name]()
        else:
            save(name, [[preview(*one)[0] for one in row] for row in PICTURES[name]])
