//! Passes a run's state from the solver of one window to that of the next.

use crate::gas::{Gas, GasState};
use crate::grid::Grid;
use crate::linalg::Guess;
use crate::simulation::clock::Clock;
use crate::simulation::fluid::Fluid;
use crate::simulation::solver::Solver;
use crate::simulation::{SimulationError, checkpoint};
use crate::state::{Regrid, STATE_VERSION};
use crate::world::{Outcome, WorldState};

/// All that is kept of the old window's solver.
pub(super) struct Handover<const D: usize> {
    grid: Grid<D>,
    clock: Clock,
    world: WorldState<D>,
    gas: GasState<D>,
    /// Each scalar's integral over the old window.
    amounts: Vec<f64>,
}

impl<const D: usize> Handover<D> {
    /// Takes the state out of a solver, and frees the rest. No flow map may be under way.
    pub fn from_solver(solver: Solver<D>) -> Self {
        let Solver { clock, world, fluid, .. } = solver;
        let Fluid::Gas(gas, _) = fluid else { unreachable!("a liquid is never adaptive") };
        Self {
            grid: *world.flow.grid(),
            clock,
            amounts: gas.smoke().amounts(world.flow.chambers()),
            gas: gas.into_state(),
            world: world.into_state(),
        }
    }

    /// Puts the state into a new solver. `offset` is the old window's lowest corner, in cells from
    /// the new one's.
    pub fn into_solver(
        self,
        solver: &mut Solver<D>,
        offset: [isize; 3],
    ) -> Result<(), SimulationError> {
        let regrid = Regrid { old: self.grid, new: *solver.world.flow.grid(), offset };
        solver.clock = self.clock;
        solver.world.take_over(self.world, &regrid);
        gas_of(&mut solver.fluid).take_over(self.gas, &regrid);
        // No narrow holes in the solids are passed on: Curl-Flow finds them afresh on the new grid.
        checkpoint::rebuild_derived_state(solver, &[], STATE_VERSION)?;
        // Faint smoke may have been left outside the new window.
        let smoke = gas_of(&mut solver.fluid).smoke_mut();
        smoke.count_losses_as_exited(&self.amounts, solver.world.flow.chambers());
        Ok(())
    }
}

/// Projects the velocity of a solver that has just taken over.
pub(super) fn project_after_handover<const D: usize>(solver: &mut Solver<D>) -> Outcome {
    gas_of(&mut solver.fluid).adopt_velocity(Guess::Zero, &mut solver.world)
}

fn gas_of<const D: usize>(fluid: &mut Fluid<D>) -> &mut Gas<D> {
    match fluid {
        Fluid::Gas(gas, _) => gas,
        Fluid::Liquid(_) => unreachable!("a liquid is never adaptive"),
    }
}
