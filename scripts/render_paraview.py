"""Opens a run in ParaView and renders one frame: smoke, particles, liquid and obstacles.

Usage: pvpython render_paraview.py RUN_DIR PICTURE.png

`curlflow script paraview` prints this script.

Without a display, put `xvfb-run -a -s "-noreset -screen 0 1280x1024x24"` in front.
The run needs "vtk" in output.formats.
"""

import argparse
from pathlib import Path
from typing import Any

from paraview import simple


def show_grid(grid: Any, time: float) -> None:
    """The domain's outline, and the smoke: a volume in 3D and an image in 2D."""
    simple.Show(
        simple.Outline(Input=grid), AmbientColor=[0, 0, 0], DiffuseColor=[0] * 3
    )
    if "density" not in grid.CellData.keys():  # noqa: SIM118 (not a dictionary)
        return
    smoke = simple.CellDatatoPointData(Input=grid)
    smoke.UpdatePipeline(time)
    display = simple.Show(smoke)
    simple.ColorBy(display, ("POINTS", "density"))
    display.SetRepresentationType("Surface" if is_flat(grid) else "Volume")
    densest = max(smoke.PointData["density"].GetRange()[1], 1e-6)
    colours = [0, 1, 0.9, 0.8, densest, 0.9, 0.25, 0]
    simple.GetColorTransferFunction("density").RGBPoints = colours
    opacities = [0, 0, 0.5, 0, densest, 0.8, 0.5, 0]
    simple.GetOpacityTransferFunction("density").Points = opacities


def is_flat(grid: Any) -> bool:
    *_, back, front = grid.GetDataInformation().GetBounds()
    return back == front


def show_plain(source: Any, colour: list[float]) -> None:
    display = simple.Show(source, AmbientColor=colour, DiffuseColor=colour, PointSize=2)
    display.ColorArrayName = ["POINTS", ""]


def show_meshes(run: Path, frame: str) -> None:
    moving = run / f"obstacles/obstacles_{frame}.ply"
    obstacles = moving if moving.exists() else run / "obstacles.ply"
    surface = run / f"surface/surface_{frame}.ply"
    for path, colour in [(obstacles, [0.7, 0.7, 0.7]), (surface, [0.3, 0.6, 0.9])]:
        if path.exists():
            show_plain(simple.PLYReader(FileNames=[str(path)]), colour)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("run", type=Path)
    parser.add_argument("picture", type=Path)
    parser.add_argument("--frame", type=int, help="default: the last")
    parser.add_argument("--size", type=int, default=800, help="in pixels")
    arguments = parser.parse_args()
    run = arguments.run
    files = (run / "grid").glob("grid_*.vti")
    frames = sorted(int(path.stem.removeprefix("grid_")) for path in files)
    frame = max(frames, default=0) if arguments.frame is None else arguments.frame
    if frame not in frames:
        parser.error(f'{run} has no .vti of frame {frame}; is "vtk" in output.formats?')

    view = simple.CreateRenderView(ViewSize=[arguments.size] * 2, Background=[1, 1, 1])
    view.UseColorPaletteForBackground = 0
    grid = simple.PVDReader(FileName=str(run / "grid.pvd"))
    times = grid.GetPropertyValue("TimestepValues")
    time = times if len(frames) == 1 else times[frames.index(frame)]
    grid.UpdatePipeline(time)
    show_grid(grid, time)
    for series in sorted(run.glob("*.pvd")):
        if series.stem != "grid":
            show_plain(simple.PVDReader(FileName=str(series)), [0.1, 0.3, 0.8])
    show_meshes(run, f"{frame:04}")

    view.ViewTime = time
    simple.Render()
    if not is_flat(grid):
        simple.GetActiveCamera().Azimuth(30)
        simple.GetActiveCamera().Elevation(15)
    simple.ResetCamera()
    simple.SaveScreenshot(str(arguments.picture), view)


if __name__ == "__main__":
    main()
