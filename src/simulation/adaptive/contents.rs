//! What an adaptive domain's window must hold. All bounds are in metres.

use std::ops::Range;

use crate::gas::smoke::ScalarField;
use crate::geometry::{Bounds, MovingShape};
use crate::grid::{Lattice, Site, to_dvec3};
use crate::particles::State;
use crate::scene::{Force, Motion, Scene, ShapeSpec};
use crate::simulation::SimulationError;
use crate::simulation::diagnostics::{Warnings, warn_if_outside};
use crate::simulation::solver::Solver;

/// A scalar is not followed where it is below this fraction of its strongest source.
const NEGLIGIBLE_FRACTION: f64 = 1e-3;

/// A scalar is never followed where it is below this, even if no source emits it.
const NEGLIGIBLE_VALUE: f64 = NEGLIGIBLE_FRACTION * NEGLIGIBLE_FRACTION;

/// A scripted shape's path is sampled every so many cells.
const MAX_SUBSTEP: f64 = 4.0;

const ALWAYS: Range<f64> = 0.0..f64::INFINITY;
const AT_START: Range<f64> = 0.0..f64::MIN_POSITIVE;

/// The shapes whose paths the scene gives in advance: the sources, and the obstacles that move. Free
/// bodies are among them only at time 0.
pub(super) struct ScriptedShapes {
    lattice: Lattice,
    fps: f64,
    shapes: Vec<HeldShape>,
    /// Whether a force drives a steady flow. That flow depends on the whole domain and its sides.
    fills_domain: bool,
}

/// A shape that the window must hold during some time.
struct HeldShape {
    path: MovingShape,
    during: Range<f64>,
}

impl ScriptedShapes {
    /// Also warns of shapes that lie outside the whole domain. A window cannot tell that.
    pub fn new(scene: &Scene, warnings: &mut Warnings) -> Result<Self, SimulationError> {
        // Noise only stirs the air locally, and has the same pattern in every window.
        let fills_domain =
            scene.flow.forces.iter().any(|force| !matches!(force, Force::Noise { .. }));
        let mut all = Self {
            lattice: scene.lattice(),
            fps: scene.time.fps,
            shapes: Vec::new(),
            fills_domain,
        };
        for (number, source) in scene.smoke.iter().flat_map(|smoke| &smoke.sources).enumerate() {
            let key = format!("smoke.sources.{number}");
            let active = source.start..source.end.unwrap_or(f64::INFINITY);
            all.add(&key, &source.shape, source.motion.as_ref(), Some(active), warnings)?;
        }
        for (number, set) in scene.tracers.iter().enumerate() {
            let shape = set.shape.as_ref().expect("an adaptive scene's tracers have a shape");
            // A set with a count is seeded once. From then on its particles hold the window open.
            let active = if set.count.is_some() { AT_START } else { ALWAYS };
            all.add(
                &format!("tracers.{number}"),
                shape,
                set.motion.as_ref(),
                Some(active),
                warnings,
            )?;
        }
        for (number, obstacle) in scene.obstacles.iter().enumerate() {
            // A free body's path is not known in advance, so it counts among the solver's contents.
            let active = if obstacle.density.is_some() { AT_START } else { ALWAYS };
            let held = obstacle.moves().then_some(active);
            let key = format!("obstacles.{number}");
            all.add(&key, &obstacle.shape, obstacle.motion.as_ref(), held, warnings)?;
        }
        Ok(all)
    }

    /// Builds and checks a shape, and keeps it if there is a time during which it must be `held`.
    fn add(
        &mut self,
        key: &str,
        shape: &ShapeSpec,
        motion: Option<&Motion>,
        held: Option<Range<f64>>,
        warnings: &mut Warnings,
    ) -> Result<(), SimulationError> {
        let shape = shape
            .build(self.lattice.dimension, self.fps)
            .map_err(|error| SimulationError::mesh(key, &error))?;
        if motion.is_none() {
            warn_if_outside(key, &shape, &self.lattice, warnings);
        }
        if let Some(held) = held {
            let path = Motion::attach(motion, shape, &self.lattice);
            self.shapes.push(HeldShape { path, during: held });
        }
        Ok(())
    }

    /// A box round all of the domain that the shapes cover during a span.
    pub fn bounds_during(&self, span: &Range<f64>) -> Bounds {
        let domain = Bounds::of(&self.lattice);
        let mut bounds = if self.fills_domain { domain } else { Bounds::EMPTY };
        for HeldShape { path, during } in &self.shapes {
            if during.start > span.end || during.end <= span.start {
                continue;
            }
            let substeps = path.substeps(span, 0.0, MAX_SUBSTEP * self.lattice.cell_size);
            for time in substeps.iter().map(|substep| substep.end).chain([span.start]) {
                bounds = bounds.union(path.at(time).shape.bounds().intersection(domain));
            }
        }
        bounds
    }
}

/// A box round a solver's smoke and tracers, and those parts of its free bodies that are in `domain`.
pub(super) fn simulated_bounds<const D: usize>(solver: &Solver<D>, domain: Bounds) -> Bounds {
    let world = &solver.world;
    let grid = world.flow.grid();
    let mut in_cells = Bounds::EMPTY;
    let scalars = solver.fluid.smoke().map_or(&[][..], |smoke| smoke.scalars());
    for ScalarField { spec, values, .. } in scalars {
        let strongest = spec.at_sources.iter().map(|value| value.abs()).fold(0.0, f64::max);
        let threshold = (NEGLIGIBLE_FRACTION * strongest).max(NEGLIGIBLE_VALUE) as f32;
        let cells = grid.window_where(grid.cells(), values, |value| value.abs() > threshold);
        if !cells.is_empty() {
            let corners = [cells.start, cells.end].map(|node| to_dvec3(Site::Node.position(node)));
            in_cells = in_cells.union(Bounds::around(corners));
        }
    }
    for set in &world.tracers {
        let particles = set.particles();
        let alive = (0..particles.len()).filter(|&n| particles.state[n] != State::Gone);
        let positions = alive.map(|n| to_dvec3(particles.at(n).map(f64::from)));
        in_cells = in_cells.union(Bounds::around(positions));
    }

    let lattice = world.flow.lattice();
    let mut bounds =
        Bounds { min: lattice.to_scene(in_cells.min), max: lattice.to_scene(in_cells.max) };
    for mover in world.obstacles.movers().iter().filter(|mover| mover.body().is_some()) {
        bounds = bounds.union(mover.bounds(solver.clock.time).intersection(domain));
    }
    bounds
}
