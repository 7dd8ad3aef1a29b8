"""Runs a benchmark scene in the Mantaflow inside Blender, for compare_mantaflow.py.

Usage: blender -b --factory-startup -P benchmarks.py -- NAME SCENE.json RESULT.json

SCENE is a scene as curlflow ran it. Mantaflow works in cells and steps, and its grids have
a layer of wall cells around the domain.
"""

import ctypes
import importlib
import json
import os
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import bpy
import numpy as np

# Mantaflow's numbers for its preconditioners and integrators.
MULTIGRID_REBUILT, MULTIGRID_KEPT = 2, 3
RK2, RK4 = 1, 2


def import_manta() -> Any:
    """The module works only once Blender has set up a fluid domain."""
    fluid = bpy.context.object.modifiers.new("fluid", "FLUID")
    fluid.fluid_type = "DOMAIN"
    with tempfile.TemporaryDirectory() as folder:
        fluid.domain_settings.cache_directory = folder
        fluid.domain_settings.resolution_max = 8
        bpy.context.view_layer.update()
    return importlib.import_module("manta")


manta = import_manta()


def floats_at(address: int, *shape: int) -> np.ndarray:
    memory = (ctypes.c_float * int(np.prod(shape))).from_address(address)
    return np.ctypeslib.as_array(memory).reshape(shape)


def positions(particles: Any) -> np.ndarray:
    """The system holds a std::vector of three floats and a flag."""
    vector = int(particles.getDataPointer(), 16)
    first = ctypes.c_size_t.from_address(vector).value
    return floats_at(first, particles.pySize(), 4)[:, :3]


class Run:
    """A scene's grids, and the times and residuals of its steps."""

    def __init__(self, scene: dict[str, Any]) -> None:
        size = np.array(scene["domain"]["size"])
        self.scene = scene
        self.cell = size.max() / scene["domain"]["resolution"]
        self.dt = 1 / scene["time"]["fps"]
        self.shape = [round(side / self.cell) + 2 for side in size]
        self.solver = manta.Solver(name="run", gridSize=manta.vec3(*self.shape), dim=3)
        self.solver.timestep = 1.0
        self.flags, self.velocity = self.new("FlagGrid"), self.new("MACGrid")
        self.pressure, self.divergence = self.new("RealGrid"), self.new("RealGrid")
        self.seconds: list[float] = []
        self.residuals: list[float] = []

    def new(self, kind: str) -> Any:
        return self.solver.create(getattr(manta, kind))

    def values(self, grid: Any, components: int = 1) -> np.ndarray:
        """A view indexed [i, j, k, component], valid until the grid is next advected."""
        address = int(grid.getDataPointer(), 16)
        return floats_at(address, *self.shape[::-1], components).swapaxes(0, 2)

    def place(self, point: list[float]) -> np.ndarray:
        return np.array(point) / self.cell + 1

    def sphere(self, shape: dict[str, Any]) -> Any:
        centre = manta.vec3(*self.place(shape["sphere"]["center"]))
        radius = shape["sphere"]["radius"] / self.cell
        return manta.Sphere(parent=self.solver, center=centre, radius=radius)

    def vertical(self, acceleration: float) -> Any:
        return manta.vec3(0, acceleration * self.dt**2 / self.cell, 0)

    def add_obstacle(self) -> dict[str, Any]:
        """Cuts the sphere out of a closed box. Returns what setWallBcs needs of it."""
        distance, fractions = self.new("LevelsetGrid"), self.new("MACGrid")
        solid = {"flags": self.flags, "phiObs": distance, "fractions": fractions}
        self.flags.initDomain(boundaryWidth=0, phiWalls=distance)
        distance.join(
            self.sphere(self.scene["obstacles"][0]["shape"]).computeLevelset()
        )
        manta.updateFractions(**solid, boundaryWidth=0)
        for axis in range(3):
            faces = self.values(fractions, 3)[..., axis].swapaxes(0, axis)
            faces[[1, -1]] = 0
        manta.setObstacleFlags(**solid)
        self.flags.fillGrid()
        return solid

    def steps(self) -> Iterator[None]:
        for _ in range(self.scene["time"]["frames"]):
            self.seconds.append(0)
            with self.clock(1):
                yield
            self.solver.step()

    @contextmanager
    def clock(self, sign: int) -> Iterator[None]:
        """Adds the time of a block to the step's, or takes it off."""
        began = time.perf_counter()
        yield
        self.seconds[-1] += sign * (time.perf_counter() - began)

    def project(self, solid: dict[str, Any], **options: Any) -> None:
        """Solves to the scene's relative residual. Measuring it is not timed."""
        grids = {"flags": self.flags, "vel": self.velocity, "pressure": self.pressure}
        grids |= solid

        def divergence() -> float:
            with self.clock(-1):
                manta.computePressureRhs(rhs=self.divergence, **grids)
                squares = self.values(self.divergence) ** 2
                return float(squares.sum(dtype=np.float64)) ** 0.5

        before = divergence()
        # Mantaflow's "L2 norm" is absolute, and has no square root.
        goal = (self.scene["solver"]["tolerance"] * before) ** 2
        manta.solvePressure(**grids, **options, cgAccuracy=goal, useL2Norm=True)
        self.residuals.append(divergence() / before)


def smoke(run: Run) -> int:
    """MacCormack for the velocity and one scalar, which is also what lifts."""
    solid, density = run.add_obstacle(), run.new("RealGrid")
    flow = {"flags": run.flags, "vel": run.velocity}
    source = run.sphere(run.scene["smoke"]["sources"][0]["shape"])
    weight = run.vertical(-run.scene["smoke"]["buoyancy"])
    for _ in run.steps():
        source.applyToGrid(grid=density, value=1.0)
        for grid in (density, run.velocity):
            manta.advectSemiLagrange(**flow, grid=grid, order=2)
        manta.addBuoyancy(**flow, density=density, gravity=weight, scale=False)
        run.project(
            {"fractions": solid["fractions"]},
            preconditioner=MULTIGRID_KEPT,
            zeroPressureFixing=True,
            cgMaxIterFac=10,
        )
        manta.setWallBcs(**solid, vel=run.velocity)
    return 0


def stream_past_obstacle(run: Run) -> None:
    """The scene's uniform stream, projected, with the walls along x moving with it."""
    solid, walls = run.add_obstacle(), run.new("MACGrid")
    speed = run.scene["flow"]["initial"]["uniform"][0] * run.dt / run.cell
    run.values(walls, 3)[[1, -1], :, :, 0] = speed
    run.velocity.setConst(manta.vec3(speed, 0, 0))
    flow = {"flags": run.flags, "vel": run.velocity}
    manta.solvePressure(
        **flow,
        pressure=run.pressure,
        fractions=solid["fractions"],
        obvel=walls,
        cgAccuracy=1e-5,
        cgMaxIterFac=10,
    )
    manta.extrapolateMACSimple(**flow, distance=2, intoObs=True)
    manta.setWallBcs(**solid, vel=run.velocity)


def tracers(run: Run) -> int:
    """Trilinear RK4. The particles start sorted by cell, which is Mantaflow's best case."""
    stream_past_obstacle(run)
    count, shape = (run.scene["tracers"][0][key] for key in ("count", "shape"))
    low, high = (run.place(shape["box"][corner]) for corner in ("min", "max"))
    seeds = np.random.default_rng(0).uniform(low, high, (count, 3))
    particles, anywhere = run.new("BasicParticleSystem"), manta.vec3(*low)
    for _ in range(count):
        particles.addParticle(anywhere)
    positions(particles)[:] = seeds[np.lexsort(seeds.astype(int).T)]
    for _ in run.steps():
        particles.advectInGrid(
            flags=run.flags,
            vel=run.velocity,
            integrationMode=RK4,
            deleteInObstacle=False,
            stopInObstacle=False,
        )
    return count


def dam_break(run: Run) -> int:
    """FLIP with RK2, eight particles a cell and a ghost-fluid surface."""
    liquid, flags, velocity = run.scene["liquid"], run.flags, run.velocity
    flags.initDomain(boundaryWidth=0)
    top = manta.vec3(*run.place(liquid["volumes"][0]["box"]["max"]))
    column = manta.Box(parent=run.solver, p0=manta.vec3(0, 0, 0), p1=top)
    flags.updateFromLevelset(column.computeLevelset())
    particles = run.new("BasicParticleSystem")
    carried = particles.create(manta.PdataVec3)
    manta.sampleFlagsWithParticles(flags, particles, discretization=2, randomness=0.2)

    weights, level = run.new("VecGrid"), run.new("LevelsetGrid")
    flow = {"flags": flags, "vel": velocity}
    transfer = flow | {
        "velOld": run.new("MACGrid"),
        "parts": particles,
        "partVel": carried,
    }
    lookup = {"flags": flags, "parts": particles, "index": run.new("IntGrid")}
    lookup["indexSys"] = run.new("ParticleIndexSystem")
    gravity = run.vertical(liquid["gravity"][1])
    for _ in run.steps():
        particles.advectInGrid(**flow, integrationMode=RK2, deleteInObstacle=False)
        manta.mapPartsToMAC(**transfer, weight=weights)
        manta.markFluidCells(parts=particles, flags=flags)
        manta.extrapolateMACFromWeight(vel=velocity, weight=weights, distance=2)
        manta.gridParticleIndex(**lookup)
        manta.unionParticleLevelset(**lookup, phi=level)
        manta.addGravity(**flow, gravity=gravity, scale=False)
        manta.setWallBcs(**flow)
        run.project({}, phi=level, preconditioner=MULTIGRID_REBUILT)
        manta.setWallBcs(**flow)
        manta.extrapolateMACSimple(**flow, distance=4)
        manta.flipVelocityUpdate(
            **transfer, flipRatio=run.scene["solver"]["flip_ratio"]
        )
    return particles.pySize()


def deep_pool(run: Run) -> int:
    """Narrow-band FLIP (Ferstl et al. 2016), which is how Blender runs its liquids."""
    band_width = 3
    liquid = run.scene["liquid"]
    pool_shape, ball_shape = liquid["volumes"]
    run.flags.initDomain(boundaryWidth=0)

    # The pool reaches well past the walls, so that its only surface is its top.
    top = run.place(pool_shape["box"]["max"]) + [9, 0, 9]
    pool = manta.Box(parent=run.solver, p0=manta.vec3(-9, -9, -9), p1=manta.vec3(*top))
    level = pool.computeLevelset()
    level.join(run.sphere(ball_shape).computeLevelset())
    run.flags.updateFromLevelset(level)
    particles = run.new("BasicParticleSystem")
    carried = particles.create(manta.PdataVec3)
    manta.sampleLevelsetWithParticles(
        phi=level, flags=run.flags, parts=particles, discretization=2, randomness=0.1
    )

    before = run.new("MACGrid")
    of_particles = run.new("MACGrid")
    weights = run.new("MACGrid")
    spheres = run.new("LevelsetGrid")
    flow = {"flags": run.flags, "vel": run.velocity}
    transfer = {"velOld": before, "parts": particles, "partVel": carried}
    lookup = {"flags": run.flags, "parts": particles, "index": run.new("IntGrid")}
    lookup["indexSys"] = run.new("ParticleIndexSystem")
    gravity = run.vertical(liquid["gravity"][1])

    def reseed() -> None:
        carried.setSource(run.velocity, isMAC=True)
        manta.adjustNumber(
            **flow,
            parts=particles,
            phi=level,
            minParticles=8,
            maxParticles=16,
            narrowBand=band_width,
        )

    reseed()
    for _ in run.steps():
        particles.advectInGrid(**flow, integrationMode=RK2, deleteInObstacle=False)
        manta.advectSemiLagrange(**flow, grid=level, order=1)
        manta.advectSemiLagrange(**flow, grid=run.velocity, order=2)

        manta.gridParticleIndex(**lookup)
        manta.unionParticleLevelset(**lookup, phi=spheres)
        level.addConst(1.0)
        level.join(spheres)
        manta.extrapolateLsSimple(phi=level, distance=band_width + 2, inside=True)
        manta.extrapolateLsSimple(phi=level, distance=3)
        level.setBoundNeumann(0)
        run.flags.updateFromLevelset(level)

        manta.mapPartsToMAC(
            **transfer, flags=run.flags, vel=of_particles, weight=weights
        )
        manta.extrapolateMACFromWeight(vel=of_particles, weight=weights, distance=2)
        manta.combineGridVel(
            vel=of_particles,
            weight=weights,
            combineVel=run.velocity,
            phi=level,
            narrowBand=band_width - 1,
            thresh=0,
        )
        before.copyFrom(run.velocity)

        manta.addGravity(**flow, gravity=gravity, scale=False)
        manta.setWallBcs(**flow)
        run.project({}, phi=level, preconditioner=MULTIGRID_REBUILT)
        manta.setWallBcs(**flow)
        manta.extrapolateMACSimple(**flow, distance=4)
        manta.flipVelocityUpdate(
            **flow, **transfer, flipRatio=run.scene["solver"]["flip_ratio"]
        )
        reseed()
    return particles.pySize()


# Each returns its number of particles.
BENCHMARKS: dict[str, Callable[[Run], int]] = {
    benchmark.__name__: benchmark
    for benchmark in (smoke, tracers, dam_break, deep_pool)
}


def main() -> None:
    name, scene, result = sys.argv[-3:]
    run = Run(json.loads(Path(scene).read_text(encoding="utf-8")))
    particles = BENCHMARKS[name](run)
    found = {"seconds": run.seconds, "residuals": run.residuals, "particles": particles}
    Path(result).write_text(json.dumps(found))
    # An orderly exit may free the solver before its grids, which Mantaflow aborts on.
    os._exit(0)


if __name__ == "__main__":
    main()
