//! Lets a solid that jumps to another pose change places with the fluid there.
//!
//! A jump is no motion that the fluid could follow. Pushing the covered particles out would pile them
//! up against the solid, and leave a hole where it was. So they are put into that hole, and a pool that
//! was at rest stays so. Liquid for which the hole has no room is laid on the surface round the solid,
//! as if it had been displaced. Each such move counts as `shifted`.

use std::array::from_fn;

use glam::DVec3;

use super::FlowField;
use crate::fluid::Flip;
use crate::grid::parallel::over_range;
use crate::grid::simd::Scalar;
use crate::grid::spline::Corners;
use crate::grid::{Field, Grid, Site, to_dvec3};
use crate::particles::{Interpolation, Particles, Volume};
use crate::solids::Solids;

const PARTICLES_PER_TASK: usize = 1 << 12;

/// Displaced liquid is laid up to this many cells above the surface. The level set reaches no further.
const MAX_RISE: f32 = 2.5;

/// The slope of the mound that it makes, which keeps it near the solid.
const MOUND_SLOPE: f64 = 0.05;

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
    let covered = covered_particles(flow, flip.interpolation(), flip.particles());
    flow.with_volume(None, flip.interpolation(), |fluid| {
        let seeds_where = |is_near: &dyn Fn(usize) -> bool| {
            let cells = grid.cell_rows().flat_map(|row| row..row + grid.cells()[0]);
            let seeds = cells.filter(|&cell| is_near(cell)).map(|cell| grid.point(cell));
            let seeds = seeds.flat_map(|cell| flip.pattern().seeds(cell));
            seeds.filter(|&seed| fluid.is_fluid(seed)).collect::<Vec<_>>()
        };
        let mut places = seeds_where(&|cell| before.distance()[cell] < 2.0);
        places.retain(|&seed| {
            before.distance_at(Scalar::point(seed)).value.0 < 0.0
                && phi.is_none_or(|phi| height(grid, phi, seed) < 0.0)
        });
        fastrand::Rng::with_seed(0).shuffle(&mut places);

        if let Some(phi) = phi.filter(|_| places.len() < covered.len()) {
            let position = |&n: &usize| to_dvec3(flip.particles().at(n).map(f64::from));
            let centre = covered.iter().map(position).sum::<DVec3>() / covered.len() as f64;
            let mut above = seeds_where(&|cell| (-1.0..MAX_RISE).contains(&phi[cell]));
            above.retain(|&seed| height(grid, phi, seed) >= 0.0);
            let rank = |&seed: &[f64; D]| {
                height(grid, phi, seed) + MOUND_SLOPE * centre.distance(to_dvec3(seed))
            };
            // Bits order non-negative floats correctly.
            above.sort_by_cached_key(|seed| rank(seed).to_bits());
            places.extend(above);
        }
        relocate(flip.particles_mut(), &covered, places, fluid);
    });
}

/// How far a point is above a liquid's surface, in cells.
fn height<const D: usize>(grid: &Grid<D>, phi: &Field, x: [f64; D]) -> f64 {
    Corners::new(Site::Cell, Scalar::point(x)).value(grid, phi).0
}

/// Moves tracers out of the flow's solids. They have no even density to keep, so they join the others.
pub(super) fn exchange_tracers<const D: usize>(
    flow: &FlowField<D>,
    interpolation: Interpolation,
    particles: &mut Particles<D>,
) {
    let covered = covered_particles(flow, interpolation, particles);
    flow.with_volume(None, interpolation, |fluid| relocate(particles, &covered, Vec::new(), fluid));
}

/// The moving particles that are in a solid.
fn covered_particles<const D: usize>(
    flow: &FlowField<D>,
    interpolation: Interpolation,
    particles: &Particles<D>,
) -> Vec<usize> {
    let sampler = flow.sampler(interpolation, 0.0);
    over_range(0..particles.len(), PARTICLES_PER_TASK, &|range| {
        let is_covered = |&n: &usize| {
            let x = Scalar::point(particles.at(n).map(f64::from));
            particles.state[n].moves() && sampler.distance(x, Scalar(0.0)).value.0 < 0.0
        };
        range.filter(is_covered).collect()
    })
}

/// Moves particles to the first of the `places`. Any that are left over are spread among their set.
fn relocate<const D: usize>(
    particles: &mut Particles<D>,
    covered: &[usize],
    places: Vec<[f64; D]>,
    fluid: Volume<D>,
) {
    let mut random = fastrand::Rng::with_seed(particles.events.shifted);
    let mut places = places.into_iter();
    for &particle in covered {
        let place = places.next().or_else(|| beside_another(particles, fluid, &mut random));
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
