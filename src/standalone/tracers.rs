//! Particles for another solver to move through its own flow.

use std::array::from_fn;

use super::domain::Domain;
use super::error::InputError;
use super::flow::CurlFlow;
use crate::particles::{Particles, Rules, SORT_INTERVAL, Sorter, State, trace};

/// Passive particles in the domain of a [`CurlFlow`]. They are kept sorted in single precision, as
/// the simulator keeps its own, and so move as fast.
///
/// Tracers outlive any one flow: where solids move, make a new [`CurlFlow`] on the same domain.
pub struct Tracers<const D: usize> {
    particles: Particles<D>,
    sorter: Sorter,
    steps: u64,
    cells: [usize; D],
    origin: [f64; D],
    cell_size: f64,
}

impl<const D: usize> Tracers<D> {
    /// One particle at each position, or at the nearest point of the domain.
    pub fn new(flow: &CurlFlow<D>, positions: &[[f64; D]]) -> Result<Self, InputError> {
        let mut particles = Particles::new(0);
        let columns = flow.columns(positions)?;
        for n in 0..positions.len() {
            particles.spawn(from_fn(|axis| columns[axis][n]), 0.0, &[], State::Moving);
        }
        let Domain { cells, origin, cell_size, .. } = *flow.domain();
        Ok(Self { particles, sorter: Sorter::default(), steps: 0, cells, origin, cell_size })
    }

    /// Moves the particles through `flow` for `dt` seconds, by third-order steps of at most a cell.
    /// A particle that hits a solid is pushed out. A particle that reaches an open side stops there.
    pub fn advance(&mut self, flow: &CurlFlow<D>, dt: f64) -> Result<(), InputError> {
        let domain = flow.domain();
        if domain.cells != self.cells
            || domain.origin != self.origin
            || domain.cell_size != self.cell_size
        {
            return Err(InputError::OtherDomain);
        }
        if !(0.0..=f32::MAX.into()).contains(&dt) {
            return Err(InputError::TimeStep(dt));
        }
        let sampler = flow.sampler();
        let rules = Rules { on_exit: State::Parked, ..Rules::plain(self.cell_size) };
        // Within the pool, parallel loops start without waking a thread.
        rayon::scope(|_| {
            if self.steps.is_multiple_of(SORT_INTERVAL) {
                self.sorter.sort(sampler.grid(), &mut self.particles);
            }
            trace(&mut self.particles, &sampler, rules, dt as f32);
        });
        self.steps += 1;
        Ok(())
    }

    /// Where each particle is, in the order in which they were given.
    pub fn positions(&self) -> Vec<[f64; D]> {
        self.in_given_order([0.0; D], |n| {
            let x = self.particles.at(n);
            from_fn(|axis| self.origin[axis] + f64::from(x[axis]) * self.cell_size)
        })
    }

    /// Whether each particle has left through an open side, in the order in which they were given.
    pub fn exited(&self) -> Vec<bool> {
        self.in_given_order(false, |n| self.particles.state[n] == State::Parked)
    }

    /// How often a particle has been pushed out of a solid.
    pub fn collisions(&self) -> u64 {
        self.particles.events.collisions
    }

    /// `value` of each particle, ordered by id. The set itself is sorted by position.
    fn in_given_order<T: Clone>(&self, filler: T, value: impl Fn(usize) -> T) -> Vec<T> {
        let mut values = vec![filler; self.particles.len()];
        for (n, &id) in self.particles.id.iter().enumerate() {
            values[id as usize] = value(n);
        }
        values
    }
}
