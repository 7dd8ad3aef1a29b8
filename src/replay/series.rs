//! A replay of either dimension.

use super::state::ReplayState;
use super::{Contents, Shard};
use crate::flow_file::SavedFlow;
use crate::scene::TracerSet;
use crate::simulation::{Dimension, Estimate, Frame, SimulationError, Stats, either};
use crate::state::{Sections, Sink};

/// Tracers on their way through a series of fields. The velocity is linear in time between two fields.
pub(crate) struct Replay(Dimension<ReplayState<2>, ReplayState<3>>);

impl Replay {
    /// Seeds the sets in the first field. `times` are those of all the fields, two or more, and the
    /// sets' own times count from the first.
    pub fn new(
        first: SavedFlow,
        times: &[f64],
        contents: Contents,
        sets: &[TracerSet],
        shard: Shard,
    ) -> Result<Self, SimulationError> {
        Estimate::of_replay(&first.lattice, times[times.len() - 1] - times[0], sets).check()?;
        let interval = times[1] - times[0];
        if first.lattice.dimension == 2 {
            let state = ReplayState::new(first, interval, contents, sets, shard)?;
            Ok(Self(Dimension::Two(Box::new(state))))
        } else {
            let state = ReplayState::new(first, interval, contents, sets, shard)?;
            Ok(Self(Dimension::Three(Box::new(state))))
        }
    }

    /// Takes the next field, which the coming steps lead to.
    pub fn head_for(&mut self, next: SavedFlow) -> Result<(), SimulationError> {
        either!(&mut self.0, state => state.head_for(next))
    }

    /// Takes one step towards the next field, and returns whether it got there.
    pub fn step(&mut self) -> bool {
        either!(&mut self.0, state => state.step())
    }

    /// The current state, as frame `index`.
    pub fn report(&self, index: usize) -> (Frame, Stats) {
        either!(&self.0, state => (state.frame(index), state.stats(index)))
    }

    pub fn take_warnings(&mut self) -> Vec<String> {
        either!(&mut self.0, state => state.take_warnings())
    }

    /// Hands over all that the next steps depend on, other than the fields and the sets.
    pub fn save(&mut self, sink: Sink) {
        either!(&mut self.0, state => state.save(sink))
    }

    /// Goes on from what [`Self::save`] gave. `reached` is the last field that it had got to, unless
    /// that is the first, with the time since the field before.
    pub fn restore(
        &mut self,
        reached: Option<(SavedFlow, f64)>,
        sections: Sections,
    ) -> Result<(), SimulationError> {
        either!(&mut self.0, state => state.restore(reached, sections))
    }
}
