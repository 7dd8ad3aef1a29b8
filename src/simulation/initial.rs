//! The velocity that a scene starts from, before it is projected.

use std::array::from_fn;
use std::f64::consts::TAU;
use std::path::Path;

use glam::DVec3;

use super::SimulationError;
use crate::flow_file::read_flow;
use crate::formula::erf;
use crate::grid::{Faces, Grid, Lattice, Site, points, to_dvec3};
use crate::scene::{InitialFlow, Scene, VortexRing};
use crate::text::{figures, place};

/// A file's grid is the scene's if no node is farther off than this, in cells.
const SAME_PLACE: f64 = 0.01;

pub(super) fn initial_velocity<const D: usize>(
    scene: &Scene,
    grid: &Grid<D>,
) -> Result<Faces<D>, SimulationError> {
    let lattice = scene.lattice();
    let sample = |value: &(dyn Fn(usize, [f64; D]) -> f64 + Sync)| {
        from_fn(|axis| grid.sample(Site::Face(axis), |x| value(axis, x) as f32))
    };
    let mut faces = grid.faces();
    match &scene.flow.initial {
        None => {}
        Some(InitialFlow::Uniform(velocity)) => {
            faces = sample(&|axis, _| velocity.to_dvec3()[axis])
        }
        Some(InitialFlow::TaylorGreen { speed }) => {
            let [width, height] = [0, 1].map(|axis| grid.cells[axis] as f64);
            faces = sample(&|axis, x| {
                let (a, b) = (TAU * x[0] / width, TAU * x[1] / height);
                speed * [a.sin() * b.cos(), -a.cos() * b.sin() * height / width, 0.0][axis]
            });
        }
        Some(InitialFlow::Random { speed }) => {
            let mut random = fastrand::Rng::with_seed(scene.seed);
            for (axis, field) in faces.iter_mut().enumerate() {
                for face in points(grid.extent(Site::Face(axis))) {
                    field[grid.index(face)] = (speed * (2.0 * random.f64() - 1.0)) as f32;
                }
            }
        }
        Some(InitialFlow::Formula(formulas)) => {
            let velocity = formulas.build("flow.initial.formula".into(), lattice);
            velocity.sample(grid, 0.0, &mut faces).map_err(SimulationError::Refused)?;
        }
        Some(InitialFlow::File(path)) => {
            faces = read(path, grid, &lattice).map_err(|problem| {
                SimulationError::Refused(format!("flow.initial.file: {problem}"))
            })?;
        }
        Some(InitialFlow::VortexRings(rings)) => {
            faces = sample(&|axis, x| {
                let position = lattice.to_scene(to_dvec3(x));
                rings
                    .iter()
                    .map(|ring| impulse(ring, position, DVec3::AXES[axis] * lattice.cell_size))
                    .sum()
            });
        }
    }
    Ok(faces)
}

/// A blurred disk of impulse, whose curl is a ring round its rim; the projection makes the rest of the
/// flow. This is its mean along a `segment` about a position, so that the circulation is exact on any grid.
fn impulse(ring: &VortexRing, position: DVec3, segment: DVec3) -> f64 {
    let (axis, offset) = (ring.axis.to_dvec3().normalize(), position - ring.center.to_dvec3());
    let passed = |offset: DVec3| 0.5 * erf(offset.dot(axis) / ring.core);
    let from_axis = offset.reject_from_normalized(axis).length();
    let inside = 0.5
        * (erf((ring.radius - from_axis) / ring.core) + erf((ring.radius + from_axis) / ring.core));
    ring.circulation * inside * (passed(offset + 0.5 * segment) - passed(offset - 0.5 * segment))
        / segment.length()
}

fn read<const D: usize>(
    path: &Path,
    grid: &Grid<D>,
    lattice: &Lattice,
) -> Result<Faces<D>, String> {
    let flow = read_flow(path).map_err(|error| error.to_string())?;
    let theirs = flow.lattice;
    let off = theirs.origin.distance(lattice.origin) + theirs.size().distance(lattice.size());
    if (theirs.dimension, theirs.cells) != (D, lattice.cells)
        || off > SAME_PLACE * lattice.cell_size
    {
        let describe = |lattice: &Lattice| {
            let cells: Vec<_> =
                lattice.cells[..lattice.dimension].iter().map(usize::to_string).collect();
            format!(
                "{} cells of {} m from {}",
                cells.join("×"),
                figures(lattice.cell_size, 6),
                place(lattice.origin, lattice.dimension)
            )
        };
        return Err(format!(
            "{} has {}, and the scene {}; give the domain the file's size, origin and resolution",
            path.display(),
            describe(&theirs),
            describe(lattice)
        ));
    }
    Ok(from_fn(|axis| grid.import(Site::Face(axis), flow.velocity[axis].view())))
}
