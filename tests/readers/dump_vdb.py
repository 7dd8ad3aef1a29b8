"""Usage: dump_vdb.py FILE FOLDER MARGIN NX NY NZ

Reads FILE with OpenVDB, saves each grid as FOLDER/<name>.npy and describes it in JSON.
"""

import json
import sys
from pathlib import Path

import numpy as np
import pyopenvdb


def main() -> None:
    margin, *cells = map(int, sys.argv[3:])
    described = {}
    for grid in pyopenvdb.readAll(sys.argv[1])[0]:
        shape = tuple(n + 2 * margin for n in cells) + np.shape(grid.background)
        values = np.zeros(shape, np.float32)
        grid.copyToArray(values, ijk=(-margin,) * 3)
        np.save(Path(sys.argv[2], f"{grid.name}.npy"), values)
        described[grid.name] = {
            "metadata": grid.metadata,
            "background": grid.background,
            "active": grid.activeVoxelCount(),
            "bounds": grid.evalActiveVoxelBoundingBox(),
            "first_centre": grid.transform.indexToWorld((0, 0, 0)),
            "voxel_size": grid.transform.voxelSize(),
        }
    json.dump(described, sys.stdout)


if __name__ == "__main__":
    main()
