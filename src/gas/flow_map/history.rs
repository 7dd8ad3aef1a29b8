//! What is recorded while a flow map is under way, and how the map is ended.

use super::point_map::PointMap;
use super::streamlines::Streamlines;
use super::velocity::{MapPair, PullbackFields};
use crate::fluid::Projection;
use crate::grid::chunk::for_chunks;
use crate::grid::simd::{Mask, Real};
use crate::grid::{Faces, Grid, Scratch, Site, assign};
use crate::particles::{Integrator, Interpolation};
use crate::state::Archive;
use crate::world::FlowField;

/// The most steps in a new map.
pub(crate) const MAX_MAP_STEPS: usize = 3;

/// The most steps in a map that a checkpoint may hold. Version 3 made maps of four steps in 2D.
pub(crate) const MAX_STORED_STEPS: usize = 4;

pub(crate) struct FlowMap<const D: usize> {
    /// The length of each step so far, in seconds. Between maps there are none.
    steps: Vec<f64>,
    /// `u₀`, with the forces of the first half step.
    initial_velocity: Faces<D>,
    /// One for each step but the last, whose guide is still on the grid.
    finished_steps: [FinishedStep<D>; MAX_STORED_STEPS - 1],
    /// From the map's start to the present. It grows with each step, and serves to estimate errors.
    forward: PointMap,
    /// `ψ`. It is traced only when the map ends, since its paths start from the end.
    backward: PointMap,
}

struct FinishedStep<const D: usize> {
    guide: Faces<D>,
    /// `fₖ Δtₖ`: the velocity that the forces added between this step and the next.
    force_increment: Faces<D>,
}

impl<const D: usize> FlowMap<D> {
    pub fn new(grid: &Grid<D>) -> Self {
        Self {
            steps: Vec::with_capacity(MAX_STORED_STEPS),
            initial_velocity: grid.faces(),
            finished_steps: std::array::from_fn(|_| FinishedStep {
                guide: grid.faces(),
                force_increment: grid.sparse_faces(),
            }),
            forward: PointMap::new(grid),
            backward: PointMap::new(grid),
        }
    }

    pub fn is_under_way(&self) -> bool {
        !self.steps.is_empty()
    }

    pub fn step_count(&self) -> usize {
        self.steps.len()
    }

    /// The seconds that the map spans so far.
    pub fn duration(&self) -> f64 {
        self.steps.iter().sum()
    }

    /// The seconds from the middle of the last step, which the guide belongs to, to its end.
    pub fn guide_lag(&self) -> f64 {
        self.steps.last().map_or(0.0, |dt| 0.5 * dt)
    }

    /// Lends three staggered fields, which hold nothing while no map is under way.
    pub fn idle_fields(&mut self) -> [&mut Faces<D>; 3] {
        debug_assert!(!self.is_under_way());
        let [first, second, ..] = &mut self.finished_steps;
        [self.backward.unused_faces(), &mut first.guide, &mut second.guide]
    }

    /// Lends a staggered field that holds nothing until [`Self::finish`].
    pub fn spare_faces(&mut self) -> &mut Faces<D> {
        self.backward.unused_faces()
    }

    /// Starts a map from the flow's velocity, which must have its ghosts.
    pub fn begin(&mut self, flow: &FlowField<D>) {
        assign(&mut self.initial_velocity, flow.velocity());
    }

    /// Keeps the guide of the step that has just ended, before the forces act on it.
    pub fn store_guide(&mut self, guide: &Faces<D>) {
        assign(&mut self.finished_steps[self.steps.len() - 1].guide, guide);
    }

    /// Keeps what the flow's velocity has gained since [`Self::store_guide`].
    pub fn store_force_increment(&mut self, flow: &FlowField<D>) {
        let grid = flow.grid();
        let velocity = flow.velocity();
        let FinishedStep { guide, force_increment } =
            &mut self.finished_steps[self.steps.len() - 1];
        for (axis, force_increment) in force_increment.iter_mut().enumerate() {
            // Most scenes have forces along one axis and in one place. The rest is never written,
            // and takes no memory.
            for_chunks!(grid, grid.extent(Site::Face(axis)), [out = force_increment], |at| {
                let gain = at.trim(at.load(&velocity[axis]) - at.load(&guide[axis]));
                if gain.abs().max(at.read(out).abs()).gt(0.0).any() {
                    at.write(out, gain);
                }
            });
        }
    }

    /// Adds a step of `dt` seconds, whose guide is the flow's velocity.
    pub fn add_step(&mut self, flow: &FlowField<D>, dt: f64) {
        let is_first = self.steps.is_empty();
        with_streamlines(flow, dt, |streamlines| self.forward.trace_forward(streamlines, is_first));
        self.steps.push(dt);
    }

    /// Ends the map, and replaces the flow's velocity by its pullback.
    ///
    /// The flow's Curl-Flow field must still be that of the last step's guide, and its velocity that
    /// guide advected to the step's end. The Curl-Flow field is out of date afterwards.
    pub fn finish(
        &mut self,
        flow: &mut FlowField<D>,
        projection: &mut Projection<D>,
        scratch: &mut Scratch,
    ) {
        let (force_integral, trusted_nodes) = scratch.faces_and_field::<D>();
        self.trace_backward(flow, force_integral);
        self.backward.mark_trusted_nodes(flow.grid(), trusted_nodes);

        // The stored guides have served, so their memory is free.
        let [first, second, ..] = &mut self.finished_steps;
        let fields = PullbackFields {
            initial: &mut self.initial_velocity,
            force_integral,
            estimate: &mut first.guide,
            error: &mut second.guide,
        };
        let maps = MapPair { forward: &self.forward, backward: &self.backward, trusted_nodes };
        let correction = maps.correction_to_guide(flow, fields);
        correction.apply(flow, projection, scratch);
        self.steps.clear();
    }

    /// Traces `ψ` back through each step's guide, the last step first. On the way it sums the
    /// pullbacks of the force increments in `force_integral`.
    fn trace_backward(&mut self, flow: &mut FlowField<D>, force_integral: &mut Faces<D>) {
        let grid = *flow.grid();
        for component in force_integral.iter_mut() {
            component.clear();
        }
        let last = self.steps.len() - 1;
        for number in (0..=last).rev() {
            if number < last {
                self.add_force_increment(&grid, number, force_integral);
                flow.curl_mut().update(&self.finished_steps[number].guide);
            }
            with_streamlines(flow, self.steps[number], |streamlines| {
                self.backward.trace_backward(streamlines, number == last);
            });
        }
    }

    /// Adds the pullback of the force increment that followed step `number`. `ψ` must end where that step does.
    fn add_force_increment(
        &mut self,
        grid: &Grid<D>,
        number: usize,
        force_integral: &mut Faces<D>,
    ) {
        let force_increment = &mut self.finished_steps[number].force_increment;
        let mut is_zero = true;
        for (axis, component) in force_increment.iter_mut().enumerate() {
            if component.iter().any(|&gain| gain != 0.0) {
                grid.mirror(Site::Face(axis), component);
                is_zero = false;
            }
        }
        if is_zero {
            return;
        }
        for (axis, sum) in force_integral.iter_mut().enumerate() {
            for_chunks!(grid, grid.extent(Site::Face(axis)), [out = sum], |at| {
                let pullback = self.backward.pull_back(at, grid, axis, force_increment);
                at.write(out, at.read(out) + pullback.value);
            });
        }
    }

    /// Saves or restores the steps' lengths, which say whether there is any more to the map.
    pub fn archive_steps(&mut self, archive: &mut Archive) {
        archive.value("map/steps", &mut self.steps);
        archive.check("map/plan", self.steps.iter().all(|&dt| dt > 0.0));
    }

    /// Saves or restores the rest of a map that is under way.
    pub fn archive_fields(&mut self, archive: &mut Archive, grid: &Grid<D>) {
        let finished_count = self.steps.len() - 1;
        for axis in 0..D {
            let site = Site::Face(axis);
            let initial = &mut self.initial_velocity[axis];
            archive.field(&format!("map/origin/{axis}"), grid, site, initial);
            let displacement = &mut self.forward.displacement[axis];
            archive.field(&format!("map/forth/{axis}"), grid, Site::Cell, displacement);
            for (number, step) in self.finished_steps.iter_mut().enumerate().take(finished_count) {
                let FinishedStep { guide, force_increment } = step;
                archive.field(&format!("map/guide/{number}/{axis}"), grid, site, &mut guide[axis]);
                archive.field(
                    &format!("map/kick/{number}/{axis}"),
                    grid,
                    site,
                    &mut force_increment[axis],
                );
            }
        }
        archive.field("map/allowance", grid, Site::Cell, &mut self.forward.stretch_limit);
    }

    /// Gives `u₀` its ghosts, which a checkpoint does not hold.
    pub fn fill_initial_ghosts(&mut self, flow: &FlowField<D>) {
        flow.inflows().fill_ghosts(flow.grid(), &mut self.initial_velocity);
    }
}

/// Runs `trace` with the paths of the flow's Curl-Flow field during a step of `dt` seconds.
fn with_streamlines<const D: usize>(
    flow: &FlowField<D>,
    dt: f64,
    trace: impl FnOnce(Streamlines<D>),
) {
    let sampler = flow.sampler(Interpolation::CurlFlow, 0.5 * dt);
    let integrator = Integrator { sampler: &sampler, cell_size: flow.cell_size() as f32 };
    trace(Streamlines { integrator, dt: dt as f32 });
}
