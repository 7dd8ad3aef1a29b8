//! Lets a solid that jumps to another pose change places with the fluid there.
//!
//! A jump is no motion that the fluid could follow. Pushing the covered particles out would pile them
//! up against the solid, and leave a hole where it was. So they are put into that hole, and a pool that
//! was at rest stays so. Each such move counts as `shifted`.

use std::array::from_fn;

use super::FlowField;
use crate::fluid::Flip;
use crate::grid::parallel::over_range;
use crate::grid::simd::Scalar;
use crate::grid::spline::Corners;
use crate::grid::{Field, Site};
use crate::particles::{Interpolation, Particles, Volume};
use crate::solids::Solids;

const PARTICLES_PER_TASK: usize = 1 << 12;

/// How often a place is drawn for a particle that finds no hole.
const MAX_TRIES: usize = 64;

/// Moves a fluid's own particles out of the flow's solids. `before` are the solids before the jump, and
/// `phi` is a liquid's level set.
pub(super) fn exchange_fluid<const D: usize>(
    flow: &FlowField<D>,
    before: &Solids<D>,
    phi: Option<&Field>,
    flip: &mut Flip<D>,
) {
    let grid = flow.grid();
    flow.with_volume(None, flip.interpolation(), |fluid| {
        let is_hole = |seed: &[f64; D]| {
            let x = Scalar::point(*seed);
            before.distance_at(x).value.0 < 0.0
                && phi.is_none_or(|phi| Corners::new(Site::Cell, x).value(grid, phi).0 < 0.0)
                && fluid.is_fluid(*seed)
        };
        let cells = grid.cell_rows().flat_map(|row| row..row + grid.cells()[0]);
        let near_solid = cells.filter(|&cell| before.distance()[cell] < 2.0);
        let seeds = near_solid.flat_map(|cell| flip.pattern().seeds(grid.point(cell)));
        let holes = seeds.filter(is_hole).collect();
        move_covered(flow, fluid, holes, flip.interpolation(), flip.particles_mut());
    });
}

/// Moves tracers out of the flow's solids. They have no even density to keep, so they join the others.
pub(super) fn exchange_tracers<const D: usize>(
    flow: &FlowField<D>,
    interpolation: Interpolation,
    particles: &mut Particles<D>,
) {
    flow.with_volume(None, interpolation, |fluid| {
        move_covered(flow, fluid, Vec::new(), interpolation, particles);
    });
}

/// Moves the particles that are in a solid to the `holes`. Any that are left over are spread among the
/// rest of the set.
fn move_covered<const D: usize>(
    flow: &FlowField<D>,
    fluid: Volume<D>,
    mut holes: Vec<[f64; D]>,
    interpolation: Interpolation,
    particles: &mut Particles<D>,
) {
    let sampler = flow.sampler(interpolation, 0.0);
    let covered: Vec<usize> = over_range(0..particles.len(), PARTICLES_PER_TASK, &|range| {
        let is_covered = |&n: &usize| {
            let x = Scalar::point(particles.at(n).map(f64::from));
            particles.state[n].moves() && sampler.distance(x, Scalar(0.0)).value.0 < 0.0
        };
        range.filter(is_covered).collect()
    });
    let mut random = fastrand::Rng::with_seed(particles.events.shifted);
    random.shuffle(&mut holes);
    for particle in covered {
        let place = holes.pop().or_else(|| beside_another(particles, fluid, &mut random));
        let Some(place) = place else { continue };
        for axis in 0..D {
            particles.position[axis][particle] = place[axis] as f32;
        }
        particles.events.shifted += 1;
    }
}

/// A place in the fluid within half a cell of a random particle.
fn beside_another<const D: usize>(
    particles: &Particles<D>,
    fluid: Volume<D>,
    random: &mut fastrand::Rng,
) -> Option<[f64; D]> {
    (0..MAX_TRIES).find_map(|_| {
        let other = random.usize(..particles.len());
        let place = from_fn(|axis| f64::from(particles.at(other)[axis]) + random.f64() - 0.5);
        (particles.state[other].moves() && fluid.contains(place)).then_some(place)
    })
}
