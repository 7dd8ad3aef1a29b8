//! Keeps free drops from moving by themselves.
//!
//! Surface tension and pressure are internal to a drop that touches nothing, so they cannot move its
//! centre of mass. On the grid their sums are not quite zero, and a small drop would swim. So the mean
//! velocity of its particles is given only what the body forces add, and evening out the particles
//! leaves their centre where it is.

use std::array::from_fn;
use std::ops::Range;

use crate::grid::parallel::over_range;
use crate::grid::simd::Scalar;
use crate::grid::{Direction, Faces, Field, Grid, Site};
use crate::liquid::surface::BAND;
use crate::particles::Particles;
use crate::solids::{Solids, label_runs};

/// Particles that one task looks up.
const PARTICLES_PER_TASK: usize = 1 << 14;

/// The bodies of liquid that touch no solid, no source and no side of the domain. Bodies whose bands
/// meet count as one, with the spray in those bands.
#[derive(Default)]
pub(crate) struct FreeDrops<const D: usize>(Vec<FreeDrop<D>>);

struct FreeDrop<const D: usize> {
    /// Its cells and the level set's band round them, in the order of the layout.
    cells: Vec<usize>,
    liquid_cells: Vec<usize>,
    particles: Vec<usize>,
    /// What the particles' mean velocity should be, in m/s.
    velocity: [f64; D],
}

impl<const D: usize> FreeDrops<D> {
    /// `source_cells` are the cells of the sources that are on.
    pub fn find(
        solids: &Solids<D>,
        phi: &Field,
        source_cells: impl Iterator<Item = usize>,
        particles: &Particles<D>,
    ) -> Self {
        let grid = solids.grid();
        let mut runs = label_runs(solids, phi.support(), |cell| phi[cell] < BAND);
        let count = runs.iter().map(|&(_, body)| body + 1).max().unwrap_or(0);
        let mut is_free = vec![true; count];
        for body in source_cells.filter_map(|cell| body_of(&runs, cell)) {
            is_free[body] = false;
        }
        for (run, body) in &runs {
            is_free[*body] = is_free[*body] && !run.clone().any(|cell| touches(solids, phi, cell));
        }
        runs.retain(|&(_, body)| is_free[body]);
        if runs.is_empty() {
            return Self::default();
        }

        let mut drops: Vec<_> = (0..count).map(|_| FreeDrop::empty()).collect();
        for (run, body) in &runs {
            drops[*body].cells.extend(run.clone());
            drops[*body].liquid_cells.extend(run.clone().filter(|&cell| phi[cell] < 0.0));
        }
        let members: Vec<_> = over_range(0..particles.len(), PARTICLES_PER_TASK, &|range| {
            range
                .filter_map(|n| Some((n, body_of(&runs, grid.cell_at(particles.at(n)))?)))
                .collect()
        });
        for (particle, body) in members {
            drops[body].particles.push(particle);
        }
        drops.retain(|drop| !drop.liquid_cells.is_empty() && !drop.particles.is_empty());
        for drop in &mut drops {
            drop.velocity = drop.mean_of_particles(particles);
        }
        Self(drops)
    }

    /// Each drop's mean of a velocity on the grid.
    pub fn mean_velocities(&self, grid: &Grid<D>, velocity: &Faces<D>) -> Vec<[f64; D]> {
        self.0.iter().map(|drop| drop.mean_of_faces(grid, velocity)).collect()
    }

    /// Lets each drop keep what body forces have added to the grid's `velocity`. `before` is what
    /// [`Self::mean_velocities`] gave before they acted.
    pub fn accelerate(&mut self, grid: &Grid<D>, before: &[[f64; D]], velocity: &Faces<D>) {
        for (drop, before) in self.0.iter_mut().zip(before) {
            let after = drop.mean_of_faces(grid, velocity);
            for axis in 0..D {
                drop.velocity[axis] += after[axis] - before[axis];
            }
        }
    }

    /// Takes back whatever else the drops have gained, from their particles and from the grid's
    /// `velocity`, which is left without ghosts. The particles must have kept their order.
    pub fn restore_momentum(
        &self,
        grid: &Grid<D>,
        particles: &mut Particles<D>,
        velocity: &mut Faces<D>,
    ) {
        for drop in &self.0 {
            let mean = drop.mean_of_particles(particles);
            let excess = from_fn(|axis| mean[axis] - drop.velocity[axis]);
            for axis in 0..D {
                for &n in &drop.particles {
                    particles.velocity[axis][n] -= excess[axis] as f32;
                }
            }
            drop.subtract_from_faces(grid, excess, velocity);
        }
    }

    /// Takes each drop's mean out of a field of displacements, which has its ghosts and keeps them.
    pub fn remove_mean_shift(
        &self,
        grid: &Grid<D>,
        particles: &Particles<D>,
        shift: &mut Faces<D>,
    ) {
        if self.0.is_empty() {
            return;
        }
        let means: Vec<_> =
            self.0.iter().map(|drop| drop.mean_at_particles(grid, particles, shift)).collect();
        for (drop, mean) in self.0.iter().zip(means) {
            drop.subtract_from_faces(grid, mean, shift);
        }
        grid.mirror_faces(shift);
    }
}

impl<const D: usize> FreeDrop<D> {
    fn empty() -> Self {
        Self {
            cells: Vec::new(),
            liquid_cells: Vec::new(),
            particles: Vec::new(),
            velocity: [0.0; D],
        }
    }

    fn mean_of_particles(&self, particles: &Particles<D>) -> [f64; D] {
        from_fn(|axis| {
            let values = self.particles.iter().map(|&n| f64::from(particles.velocity[axis][n]));
            values.sum::<f64>() / self.particles.len() as f64
        })
    }

    fn mean_at_particles(
        &self,
        grid: &Grid<D>,
        particles: &Particles<D>,
        field: &Faces<D>,
    ) -> [f64; D] {
        let mut mean = [0.0; D];
        for &n in &self.particles {
            let value = grid.interpolate(field, Scalar::point(particles.at(n).map(f64::from)));
            for axis in 0..D {
                mean[axis] += value[axis].0 / self.particles.len() as f64;
            }
        }
        mean
    }

    fn subtract_from_faces(&self, grid: &Grid<D>, vector: [f64; D], field: &mut Faces<D>) {
        for &cell in &self.cells {
            for axis in 0..D {
                // A cell has the index of its lower face.
                field[axis][cell] -= vector[axis] as f32;
                let next = cell + grid.stride(axis);
                if self.cells.binary_search(&next).is_err() {
                    field[axis][next] -= vector[axis] as f32;
                }
            }
        }
    }

    fn mean_of_faces(&self, grid: &Grid<D>, velocity: &Faces<D>) -> [f64; D] {
        from_fn(|axis| {
            let mut sum = 0.0;
            for &cell in &self.liquid_cells {
                sum += f64::from(velocity[axis][cell]);
                sum += f64::from(velocity[axis][cell + grid.stride(axis)]);
            }
            0.5 * sum / self.liquid_cells.len() as f64
        })
    }
}

/// The body that a cell is in, given the bodies' runs in the order of the layout.
fn body_of(runs: &[(Range<usize>, usize)], cell: usize) -> Option<usize> {
    let (run, body) = runs.get(runs.partition_point(|(run, _)| run.end <= cell))?;
    run.contains(&cell).then_some(*body)
}

/// Whether a cell holds liquid, and has a solid or a side of the domain beside it.
fn touches<const D: usize>(solids: &Solids<D>, phi: &Field, cell: usize) -> bool {
    let grid = solids.grid();
    let is_blocked = |direction: Direction| {
        solids.open()[direction.axis()][grid.face_of(cell, direction)] < 1.0
            || grid.next_point(Site::Cell, grid.point(cell), direction).is_none()
    };
    phi[cell] < 0.0 && Direction::all::<D>().any(is_blocked)
}
