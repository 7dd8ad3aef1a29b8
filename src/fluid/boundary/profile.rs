//! An inflow whose velocity varies across its side or in time.

use std::array::from_fn;

use crate::fluid::prescribed::Prescribed;
use crate::grid::{Direction, Faces, GHOSTS, Grid, Side, Site, points};

/// The velocity of one inflow side.
pub(crate) struct Profile<const D: usize> {
    direction: Direction,
    velocity: Prescribed<D>,
    /// For the normal component, its faces on the side. For a tangential one, its first layer of ghosts.
    samples: [Vec<Sample<D>>; D],
    /// The time at which the samples were evaluated.
    time: Option<f64>,
    /// The surface, if the inflow is a river.
    level: Option<WaterLevel>,
    /// The fraction of each face on the side that lets fluid in.
    open_fractions: Vec<f32>,
}

/// The surface of a river that enters through a side.
#[derive(Clone, Copy)]
pub(crate) struct WaterLevel {
    /// The axis that points up.
    pub up: usize,
    /// The height above which the side is a wall, in cells.
    pub height: f64,
}

struct Sample<const D: usize> {
    index: usize,
    /// The nearest point on the side, in cells. The formula is evaluated there.
    position: [f64; D],
    value: f32,
}

impl<const D: usize> Profile<D> {
    /// Makes the profile, and turns the grid's side in `direction` into an inflow.
    pub fn on_side(
        grid: &mut Grid<D>,
        direction: Direction,
        velocity: Prescribed<D>,
        level: Option<WaterLevel>,
    ) -> Result<Self, String> {
        let samples = from_fn(|component| side_samples(grid, direction, component));
        let open_fractions = vec![1.0; grid.faces_on(direction).count()];
        let mut profile = Self { direction, velocity, samples, time: None, level, open_fractions };
        profile.set_time(0.0)?;
        // The side's constant velocity serves only to tell whether fluid may leave there. No
        // probing could show that a formula of time never turns round, so such a side always lets it.
        let min_speed = if profile.velocity.varies_in_time() {
            -f32::MIN_POSITIVE
        } else {
            profile.min_inflow_speed()
        };
        let mut constant = [0.0; 3];
        constant[direction.axis()] = min_speed * profile.inward_sign();
        grid.set_side(direction, Side::Inflow(constant));
        Ok(profile)
    }

    /// The top speed at which fluid enters, at the current time.
    pub fn max_inflow_speed(&self) -> f32 {
        self.faces().iter().map(|face| face.value * self.inward_sign()).fold(0.0, f32::max)
    }

    /// The velocity at a position in cells, at the current time.
    pub fn at(&self, x: [f64; D]) -> [f32; D] {
        if self.level.is_some_and(|level| x[level.up] > level.height) {
            return [0.0; D];
        }
        let time = self.time.unwrap_or(0.0);
        from_fn(|axis| self.velocity.at(axis, x, time).unwrap_or(0.0))
    }

    pub(super) fn direction(&self) -> Direction {
        self.direction
    }

    /// Evaluates the samples at `time`, unless their values would not change.
    pub(super) fn set_time(&mut self, time: f64) -> Result<(), String> {
        if self.time.is_some_and(|last| last == time || !self.velocity.varies_in_time()) {
            return Ok(());
        }
        for (component, samples) in self.samples.iter_mut().enumerate() {
            for sample in samples {
                sample.value = self.velocity.at(component, sample.position, time)?;
            }
        }
        self.time = Some(time);
        Ok(())
    }

    /// Sets the normal velocity on the side.
    pub(super) fn impose(&self, velocity: &mut Faces<D>) {
        let field = &mut velocity[self.direction.axis()];
        for (face, open_fraction) in self.faces().iter().zip(&self.open_fractions) {
            field[face.index] = face.value * open_fraction;
        }
    }

    /// Closes a river's side where the liquid has risen above the river's level. Faces in the air keep
    /// the inflow's velocity, because particles at the surface read them.
    pub(super) fn follow_surface(&mut self, grid: &Grid<D>, phi: &[f32]) {
        let Some(WaterLevel { up, height }) = self.level else { return };
        let faces = &self.samples[self.direction.axis()];
        for (face, open_fraction) in faces.iter().zip(&mut self.open_fractions) {
            let cell = grid.cell_of(face.index, self.direction);
            let face_bottom = face.position[up] - 0.5;
            let depth = height - face_bottom;
            let is_overtopped =
                phi[cell] < 0.0 && (depth <= 0.0 || phi[cell + grid.stride(up)] < 0.0);
            *open_fraction = if is_overtopped { depth.clamp(0.0, 1.0) as f32 } else { 1.0 };
        }
    }

    /// Sets both layers of the tangential components' ghosts to the velocity on the side.
    pub(super) fn fill_ghosts(&self, grid: &Grid<D>, velocity: &mut Faces<D>) {
        for component in self.tangential_axes() {
            let field = &mut velocity[component];
            for ghost in &self.samples[component] {
                field[ghost.index] = ghost.value;
                field[grid.next_index(ghost.index, self.direction)] = ghost.value;
            }
        }
    }

    /// Turns tangential ghosts of `-u` into `2 u_side - u`, where `u` is a ghost's mirror image.
    pub(super) fn pin_ghosts(&self, velocity: &mut Faces<D>) {
        for component in self.tangential_axes() {
            for ghost in &self.samples[component] {
                velocity[component][ghost.index] += 2.0 * ghost.value;
            }
        }
    }

    /// An upper bound on the speed on the side, at the current time.
    pub(super) fn top_speed(&self) -> f32 {
        let max_squares = self
            .samples
            .iter()
            .map(|samples| samples.iter().map(|sample| sample.value.powi(2)).fold(0.0, f32::max));
        max_squares.sum::<f32>().sqrt()
    }

    /// The mean velocity over the side, at the current time.
    pub(super) fn mean(&self) -> [f32; D] {
        self.samples.each_ref().map(|samples| {
            let sum: f64 = samples.iter().map(|sample| f64::from(sample.value)).sum();
            (sum / samples.len() as f64) as f32
        })
    }

    /// The samples of the normal component.
    fn faces(&self) -> &[Sample<D>] {
        &self.samples[self.direction.axis()]
    }

    fn tangential_axes(&self) -> impl Iterator<Item = usize> {
        (0..D).filter(|&axis| axis != self.direction.axis())
    }

    fn inward_sign(&self) -> f32 {
        self.direction.inward_sign().into()
    }

    /// The lowest speed at which fluid enters, at the current time. It is negative if fluid also leaves.
    pub(super) fn min_inflow_speed(&self) -> f32 {
        let faces = self.faces();
        // Above a river's level the side is a wall.
        let mut min_speed = if self.level.is_some() { 0.0 } else { f32::MAX };
        for face in faces {
            min_speed = min_speed.min(face.value * self.inward_sign());
        }
        min_speed
    }
}

/// The samples of one component that an inflow sets, with values of zero.
fn side_samples<const D: usize>(
    grid: &Grid<D>,
    direction: Direction,
    component: usize,
) -> Vec<Sample<D>> {
    let site = Site::Face(component);
    let normal_axis = direction.axis();
    let is_normal = component == normal_axis;
    // A layer of ghosts also extends past the edges of the side.
    let margin = if is_normal { 0 } else { GHOSTS };
    let mut extent = grid.cells().map(|cells| cells + 2 * margin);
    extent[normal_axis] = 1;
    let layer = if is_normal || direction.is_upper() {
        grid.side_coordinate(direction) as isize
    } else {
        -1
    };

    let mut samples = Vec::new();
    for point in points(extent) {
        let mut point = point.map(|x| x as isize - margin as isize);
        point[normal_axis] = layer;
        let position = from_fn(|axis| {
            let x = point[axis] as f64 + f64::from(site.offset(axis));
            x.clamp(0.0, grid.cells()[axis] as f64)
        });
        samples.push(Sample { index: grid.ghost_index(point), position, value: 0.0 });
    }
    samples
}
