"""Opens curlflow's files with the libraries that its users have."""

import json
import subprocess
import tempfile
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkIOXML import vtkXMLImageDataReader, vtkXMLUnstructuredGridReader

# Debian builds pyopenvdb only for its own Python.
SYSTEM_PYTHON = "/usr/bin/python3"
# Voxels read beyond each side of the grid.
MARGIN = 4


def frame_file(run, series, frame, extension):
    return run / series / f"{series}_{frame:04}.{extension}"


def read_vtk(reader, path):
    """VTK reports trouble as events, and then carries on."""
    complaints = []
    for event in ("ErrorEvent", "WarningEvent"):
        reader.AddObserver(event, lambda _, event: complaints.append(event))
    reader.SetFileName(str(path))
    reader.Update()
    assert not complaints, path
    return reader.GetOutput()


def arrays_of(data):
    names = map(data.GetArrayName, range(data.GetNumberOfArrays()))
    return {name: vtk_to_numpy(data.GetArray(name)) for name in names}


def read_grid(run, frame):
    """The image, and its cell arrays indexed [i, j, k]."""
    image = read_vtk(vtkXMLImageDataReader(), frame_file(run, "grid", frame, "vti"))
    cells = tuple(max(nodes - 1, 1) for nodes in image.GetDimensions())
    return image, {
        name: values.reshape(cells[::-1] + values.shape[1:]).swapaxes(0, 2)
        for name, values in arrays_of(image.GetCellData()).items()
    }


def read_particles(run, series, frame):
    """The point arrays, with the points as `position`."""
    path = frame_file(run, series, frame, "vtu")
    grid = read_vtk(vtkXMLUnstructuredGridReader(), path)
    assert grid.GetNumberOfCells() == grid.GetNumberOfPoints()
    position = vtk_to_numpy(grid.GetPoints().GetData())
    return arrays_of(grid.GetPointData()) | {"position": position}


def read_vdb(run, frame, cells):
    """Each grid's description, and its `values` on the cells and `padded` by MARGIN."""
    with tempfile.TemporaryDirectory() as scratch:
        script = Path(__file__).with_name("dump_vdb.py")
        arguments = [frame_file(run, "grid", frame, "vdb"), scratch, MARGIN, *cells]
        command = [SYSTEM_PYTHON, script, *map(str, arguments)]
        grids = json.loads(subprocess.check_output(command))
        for name, grid in grids.items():
            grid["padded"] = np.load(Path(scratch, f"{name}.npy"))
            grid["values"] = grid["padded"][(slice(MARGIN, -MARGIN),) * 3]
    return grids


def read_collection(run, series):
    """The times and the relative paths."""
    entries = list(ElementTree.parse(run / f"{series}.pvd").iter("DataSet"))
    times = [float(entry.attrib["timestep"]) for entry in entries]
    return times, [entry.attrib["file"] for entry in entries]


def read_stats(run):
    return [json.loads(line) for line in (run / "stats.jsonl").read_text().splitlines()]


def columns(element, *names):
    """Properties of a PLY element, side by side."""
    return np.column_stack([element[name] for name in names])


def enclosed_volume(points, triangles):
    """Positive if the triangles face outwards."""
    return np.linalg.det((points - points.mean(axis=0))[triangles]).sum() / 6
