//! The velocity that a scene starts from, before it is projected.

use std::array::from_fn;
use std::f64::consts::TAU;
use std::path::Path;

use glam::DVec3;

use super::domain::prescribed;
use crate::flow_file::read_flow;
use crate::formula::erf;
use crate::grid::{Faces, Grid, Lattice, Site, points, to_dvec3};
use crate::scene::{InitialFlow, Scene, VortexRing};
use crate::simulation::SimulationError;
use crate::text::{figures, format_position};

/// A file's grid is the scene's if no node is farther off than this, in cells.
const MAX_MISALIGNMENT: f64 = 0.01;

pub(super) fn initial_velocity<const D: usize>(
    scene: &Scene,
    grid: &Grid<D>,
) -> Result<Faces<D>, SimulationError> {
    let Some(initial) = &scene.flow.initial else { return Ok(grid.faces()) };
    let lattice = scene.lattice();
    // `component` gives the velocity along an axis, at a position in cells.
    let sample = |component: &(dyn Fn(usize, [f64; D]) -> f64 + Sync)| {
        from_fn(|axis| grid.sample(Site::Face(axis), |x| component(axis, x) as f32))
    };
    Ok(match initial {
        InitialFlow::Uniform(velocity) => sample(&|axis, _| velocity.to_dvec3()[axis]),
        InitialFlow::TaylorGreen { speed } => {
            sample(&|axis, x| speed * taylor_green(grid, x)[axis])
        }
        InitialFlow::Random { speed } => random_velocity(grid, *speed, scene.seed),
        InitialFlow::VortexRings(rings) => sample(&|axis, x| {
            let position = lattice.to_scene(to_dvec3(x));
            let segment = DVec3::AXES[axis] * lattice.cell_size;
            rings.iter().map(|ring| ring_impulse(ring, position, segment)).sum()
        }),
        InitialFlow::Formula(formulas) => {
            let mut faces = grid.faces();
            let velocity = prescribed(scene, "flow.initial.formula".into(), formulas);
            velocity.sample(grid, 0.0, &mut faces).map_err(SimulationError::Refused)?;
            faces
        }
        InitialFlow::File(path) => read_velocity(path, grid, &lattice)
            .map_err(|problem| SimulationError::Refused(format!("flow.initial.file: {problem}")))?,
    })
}

/// One period of the Taylor-Green vortex across x and y, with a top speed of 1 along x.
fn taylor_green<const D: usize>(grid: &Grid<D>, x: [f64; D]) -> [f64; 3] {
    let width = grid.cells()[0] as f64;
    let height = grid.cells()[1] as f64;
    let a = TAU * x[0] / width;
    let b = TAU * x[1] / height;
    [a.sin() * b.cos(), -a.cos() * b.sin() * height / width, 0.0]
}

/// An independent value between `-speed` and `speed` on each face.
fn random_velocity<const D: usize>(grid: &Grid<D>, speed: f64, seed: u64) -> Faces<D> {
    let mut random = fastrand::Rng::with_seed(seed);
    let mut faces = grid.faces();
    for (axis, field) in faces.iter_mut().enumerate() {
        for face in points(grid.extent(Site::Face(axis))) {
            field[grid.index(face)] = (speed * (2.0 * random.f64() - 1.0)) as f32;
        }
    }
    faces
}

/// A vortex ring is the curl of a blurred disk of impulse, and the projection makes the rest of its
/// flow. This is the mean of that impulse along a `segment` about a position. Taking the mean makes
/// the circulation exact on any grid.
fn ring_impulse(ring: &VortexRing, position: DVec3, segment: DVec3) -> f64 {
    let axis = ring.axis.to_dvec3().normalize();
    let offset = position - ring.center.to_dvec3();
    let from_axis = offset.reject_from_normalized(axis).length();
    let inside_rim = 0.5
        * (erf((ring.radius - from_axis) / ring.core) + erf((ring.radius + from_axis) / ring.core));
    // The integral of the disk's Gaussian profile along its axis.
    let integral = |offset: DVec3| 0.5 * erf(offset.dot(axis) / ring.core);
    let crossed = integral(offset + 0.5 * segment) - integral(offset - 0.5 * segment);
    ring.circulation * inside_rim * crossed / segment.length()
}

fn read_velocity<const D: usize>(
    path: &Path,
    grid: &Grid<D>,
    lattice: &Lattice,
) -> Result<Faces<D>, String> {
    let flow = read_flow(path).map_err(|error| error.to_string())?;
    let of_file = flow.lattice;
    let misalignment =
        of_file.origin.distance(lattice.origin) + of_file.size().distance(lattice.size());
    if of_file.dimension != D
        || of_file.cells != lattice.cells
        || misalignment > MAX_MISALIGNMENT * lattice.cell_size
    {
        return Err(format!(
            "{} has {}, and the scene {}; give the domain the file's size, origin and resolution",
            path.display(),
            describe(&of_file),
            describe(lattice)
        ));
    }
    Ok(from_fn(|axis| grid.import(Site::Face(axis), flow.velocity[axis].view())))
}

fn describe(lattice: &Lattice) -> String {
    let cells: Vec<_> = lattice.cells[..lattice.dimension].iter().map(usize::to_string).collect();
    format!(
        "{} cells of {} m from {}",
        cells.join("×"),
        figures(lattice.cell_size, 6),
        format_position(lattice.origin, lattice.dimension)
    )
}
