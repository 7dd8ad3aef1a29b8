//! Drives a solver from frame to frame, checks it after each step, and moves an adaptive domain.

use super::adaptive::AdaptiveDomain;
use super::diagnostics::{self, Warnings};
use super::solver::Solver;
use super::{
    Frame, ParticleFrame, Probe, SimulationError, Stats, StepError, build, checkpoint, report,
};
use crate::scene::{Interpolation, Scene};
use crate::state::{Archive, Sections, Sink};
use crate::world::FlowField;

/// A simulation in `D` dimensions.
pub(crate) struct Run<const D: usize> {
    /// An adaptive domain takes the solver out while it makes that of another window, so that the
    /// two are never in memory together.
    solver: Option<Solver<D>>,
    adaptive: Option<AdaptiveDomain>,
    warnings: Warnings,
}

const HAS_SOLVER: &str = "a run has a solver between its steps";

impl<const D: usize> Run<D> {
    /// Builds frame 0 of a valid scene.
    pub fn new(scene: &Scene) -> Result<Self, SimulationError> {
        let mut warnings = Warnings::of_scene(scene);
        if !scene.domain.adaptive {
            let solver = build::solver(scene, &mut warnings)?;
            return Ok(Self { solver: Some(solver), adaptive: None, warnings });
        }
        let adaptive = AdaptiveDomain::new(scene, &mut warnings)?;
        let solver = adaptive.first_solver(&mut warnings)?;
        Ok(Self { solver: Some(solver), adaptive: Some(adaptive), warnings })
    }

    fn solver(&self) -> &Solver<D> {
        self.solver.as_ref().expect(HAS_SOLVER)
    }

    pub(super) fn solver_mut(&mut self) -> &mut Solver<D> {
        self.solver.as_mut().expect(HAS_SOLVER)
    }

    /// Runs to the next frame.
    pub fn advance(&mut self) -> Result<(), StepError> {
        while !self.step()? {}
        Ok(())
    }

    /// Takes one of the steps to the next frame, and returns whether it was the last.
    pub fn step(&mut self) -> Result<bool, StepError> {
        if self.solver().is_at_frame() {
            self.solver_mut().begin_frame();
        }
        if let Some(adaptive) = &mut self.adaptive {
            adaptive.follow_contents(&mut self.solver, &mut self.warnings)?;
        }
        let solver = self.solver.as_mut().expect(HAS_SOLVER);
        let step = solver.plan_step();
        diagnostics::check_step_count(solver, &step)?;
        solver.take_step(&step).map_err(|failure| diagnostics::explain(solver, failure))?;
        diagnostics::check_state(solver, &mut self.warnings)?;
        Ok(solver.finish_frame_if_reached())
    }

    /// Lets the tracers' velocities be read within a frame. There a gas's second-order step leaves
    /// Curl-Flow at the middle of the step.
    pub fn prepare_tracer_velocities(&mut self) {
        let Solver { fluid, world, .. } = self.solver_mut();
        if fluid.gas().is_some() && !world.tracers.is_empty() {
            world.flow.update_curl_flow();
        }
    }

    /// The scene as it was given.
    pub fn scene(&self) -> &Scene {
        match &self.adaptive {
            Some(adaptive) => adaptive.scene(),
            None => &self.solver().scene,
        }
    }

    pub fn flow(&self) -> &FlowField<D> {
        &self.solver().world.flow
    }

    pub fn flow_mut(&mut self) -> &mut FlowField<D> {
        &mut self.solver_mut().world.flow
    }

    pub fn take_warnings(&mut self) -> Vec<String> {
        self.warnings.take_new()
    }

    pub fn stats(&self) -> Stats {
        report::stats(self.solver())
    }

    pub fn particles(&self) -> Vec<ParticleFrame> {
        report::particles(self.solver())
    }

    pub fn frame(&self) -> Frame {
        let whole = self.adaptive.as_ref().and_then(|domain| domain.whole_domain(self.solver()));
        Frame { whole, ..report::frame(self.solver()) }
    }

    pub fn probe(
        &mut self,
        interpolation: Interpolation,
        positions: &[[f64; 3]],
    ) -> Result<Vec<Probe>, SimulationError> {
        report::probe(self.flow_mut(), interpolation, positions)
    }

    pub fn save(&mut self, sink: Sink) {
        let solver = self.solver.as_mut().expect(HAS_SOLVER);
        let mut archive = Archive::saving(sink);
        checkpoint::archive_clock(solver, &mut archive);
        if let Some(adaptive) = &self.adaptive {
            adaptive.save_window(&mut archive);
        }
        checkpoint::save(solver, archive);
    }

    pub fn restore(&mut self, sections: Sections, version: u32) -> Result<(), SimulationError> {
        let mut archive = Archive::restoring(sections, version);
        if let Some(adaptive) = &mut self.adaptive {
            adaptive.restore_window(&mut archive, &mut self.solver, &mut self.warnings)?;
        }
        checkpoint::archive_clock(self.solver_mut(), &mut archive);
        checkpoint::restore(self.solver_mut(), archive)
    }
}
