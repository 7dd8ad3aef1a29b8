//! Decides when an adaptive domain's window changes, and builds the solver for each window.

use std::sync::{Arc, OnceLock};

use super::backdrop;
use super::contents::{ScriptedShapes, simulated_bounds};
use super::handover::{Handover, project_after_handover};
use super::window::ActiveWindow;
use crate::gas::MAX_MAP_STEPS;
use crate::geometry::Bounds;
use crate::grid::to_dvec3;
use crate::scene::{Format, Scene};
use crate::simulation::diagnostics::{self, Topic, Warnings};
use crate::simulation::solver::Solver;
use crate::simulation::{Estimate, SimulationError, StepError, StepErrorKind, WholeDomain, build};
use crate::solids::ObstacleFrame;
use crate::state::Archive;

pub(crate) struct AdaptiveDomain {
    /// The whole scene.
    scene: Scene,
    window: ActiveWindow,
    scripted: ScriptedShapes,
    /// The obstacles that stand still, in the whole domain. Made when a frame first needs them.
    still_obstacles: OnceLock<Arc<ObstacleFrame>>,
}

impl AdaptiveDomain {
    pub fn new(scene: &Scene, warnings: &mut Warnings) -> Result<Self, SimulationError> {
        let scripted = ScriptedShapes::new(scene, warnings)?;
        let window = ActiveWindow::around(scene, scripted.bounds_during(&(0.0..0.0)));
        Ok(Self { scene: scene.clone(), window, scripted, still_obstacles: OnceLock::new() })
    }

    pub fn scene(&self) -> &Scene {
        &self.scene
    }

    /// The solver of frame 0.
    pub fn first_solver<const D: usize>(
        &self,
        warnings: &mut Warnings,
    ) -> Result<Solver<D>, SimulationError> {
        let scene = self.scene.cropped(self.window.start, self.window.end);
        Estimate::new(&scene).check()?;
        let mut of_window = Warnings::default();
        let solver = build::solver(&scene, &mut of_window)?;
        // That a shape lies outside the window, or fills it, says nothing about the whole domain.
        warnings.adopt(of_window, |topic| !topic.depends_on_domain());
        Ok(solver)
    }

    /// Replaces the solver by that of a new window, if the coming steps need one.
    ///
    /// If the new window's solver cannot be built, which is nearly always for lack of memory, the old
    /// window's is built again and the error is returned. Only if that fails too, as when a mesh
    /// file has been deleted during the run, is the slot left empty.
    pub fn follow_contents<const D: usize>(
        &mut self,
        slot: &mut Option<Solver<D>>,
        warnings: &mut Warnings,
    ) -> Result<(), StepError> {
        let Some(window) = slot.as_ref().and_then(|solver| self.better_window(solver)) else {
            return Ok(());
        };
        let old = slot.take().expect("it has just been read");
        let time = old.clock.time;
        let cannot_change_window = |error: SimulationError| StepError {
            kind: StepErrorKind::OutOfMemory,
            time,
            message: format!("at {time:.4} s the adaptive domain cannot grow: {error}"),
        };

        let old_window = self.window;
        let handover = Handover::from_solver(old);
        let moved = self.move_to(window, slot, warnings);
        // Even after an error the slot may hold a solver, which needs the state back.
        if let Some(solver) = slot {
            handover
                .into_solver(solver, old_window.offset_from(self.window))
                .map_err(cannot_change_window)?;
            project_after_handover(solver)
                .map_err(|failure| diagnostics::explain(solver, failure))?;
        }
        moved.map_err(cannot_change_window)
    }

    fn better_window<const D: usize>(&self, solver: &Solver<D>) -> Option<ActiveWindow> {
        // A flow map belongs to one grid, so the window waits for the map's end.
        if solver.fluid.is_flow_map_under_way() {
            return None;
        }
        let time = solver.clock.time;
        let dt = solver.world.longest_step();
        // That wait may last a whole map, so the scripted shapes are followed as far ahead.
        let scripted = self.scripted.bounds_during(&(time..time + MAX_MAP_STEPS as f64 * dt));
        // With a fixed number of steps, the flow may cross more than the margin in one of them.
        let travel = f64::from(solver.world.max_speed()) * dt;
        let simulated = simulated_bounds(solver, Bounds::of(&self.scene.lattice()));
        let contents = simulated.grown(to_dvec3([travel; D])).union(scripted);
        self.window.replacement(&self.scene, contents)
    }

    /// Fills the empty slot with a solver at time 0 in the new window. If that fails, it builds the
    /// present window's solver again, and still returns the error.
    fn move_to<const D: usize>(
        &mut self,
        window: ActiveWindow,
        slot: &mut Option<Solver<D>>,
        warnings: &mut Warnings,
    ) -> Result<(), SimulationError> {
        match self.blank_solver(window, warnings) {
            Ok(solver) => {
                *slot = Some(solver);
                self.window = window;
                Ok(())
            }
            Err(error) => {
                *slot = Some(self.blank_solver(self.window, warnings)?);
                Err(error)
            }
        }
    }

    /// A solver at time 0 that is about to be given a state, and so seeds no tracers.
    fn blank_solver<const D: usize>(
        &self,
        window: ActiveWindow,
        warnings: &mut Warnings,
    ) -> Result<Solver<D>, SimulationError> {
        let mut scene = self.scene.cropped(window.start, window.end);
        for set in &mut scene.tracers {
            if let Some(count) = &mut set.count {
                *count = 0;
            }
        }
        Estimate::new(&scene).check()?;
        let mut of_window = Warnings::default();
        let solver = build::solver(&scene, &mut of_window)?;
        // An obstacle may have come into view for the first time. All else has been said.
        warnings.adopt(of_window, Topic::is_about_obstacle_shape);
        Ok(solver)
    }

    pub fn save_window(&self, archive: &mut Archive) {
        let mut window = self.window;
        archive.value("window", &mut window);
    }

    /// Moves to the window that a checkpoint was made in.
    pub fn restore_window<const D: usize>(
        &mut self,
        archive: &mut Archive,
        slot: &mut Option<Solver<D>>,
        warnings: &mut Warnings,
    ) -> Result<(), SimulationError> {
        let mut window = self.window;
        archive.value("window", &mut window);
        let is_valid = window.is_valid_for(&self.scene);
        archive.check("window", is_valid);
        if !is_valid || window == self.window {
            return Ok(());
        }
        *slot = None;
        self.move_to(window, slot, warnings)
    }

    /// The rest of the domain, if a frame's writers need it: for a preview, for VTK's grid, or for
    /// still obstacles.
    pub fn whole_domain<const D: usize>(&self, solver: &Solver<D>) -> Option<WholeDomain> {
        let has_still_obstacles = self.scene.obstacles.iter().any(|obstacle| !obstacle.moves());
        let shows_all = |format| matches!(format, &Format::Png | &Format::Vtk);
        if !has_still_obstacles && !self.scene.output.formats.iter().any(shows_all) {
            return None;
        }
        let still = self
            .still_obstacles
            .get_or_init(|| Arc::new(backdrop::still_obstacles::<D>(&self.scene)));
        Some(backdrop::whole_domain(&self.scene, still.clone(), &solver.world))
    }
}
