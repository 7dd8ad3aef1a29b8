//! Inflows that vary across their side or in time.
//!
//! The grid's [`Side::Inflow`] holds one velocity. For these sides it only says whether fluid can
//! leave there, and their true values are written over what it gives.

#![allow(deprecated)]

use std::array::from_fn;

use super::{fill_velocity_ghosts, impose_sides};
use crate::fluid::Prescribed;
use crate::grid::{Direction, Faces, GHOSTS, Grid, Side, Site, points};

/// The times at which an inflow is looked at to see whether it ever turns round: this many, in
/// steps of this many seconds. They do not depend on the run's length, which a resumed run may change.
const LOOKS: usize = 1000;
const LOOK_INTERVAL: f64 = 0.0617;

#[derive(Default)]
pub(crate) struct Inflows<const D: usize>(#[deprecated(note = "use push")] pub Vec<Profile<D>>);

pub(crate) struct Profile<const D: usize> {
    axis: usize,
    end: usize,
    velocity: Prescribed<D>,
    /// For the normal component, its faces on the side. For the others, their nearest ghosts.
    samples: [Vec<Sample<D>>; D],
    time: Option<f64>,
    /// For a river: the axis that points up, and the height in cells above which the side is a wall.
    level: Option<(usize, f64)>,
    /// The share of its value that each face on the side has.
    shares: Vec<f32>,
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
    /// On the side, in cells.
    position: [f64; D],
    value: f32,
}

impl<const D: usize> Profile<D> {
    /// Also sets the grid's side.
    pub fn on_side(
        grid: &mut Grid<D>,
        direction: Direction,
        velocity: Prescribed<D>,
        level: Option<WaterLevel>,
    ) -> Result<Self, String> {
        Self::new(
            grid,
            direction.axis(),
            direction.end(),
            velocity,
            level.map(|level| (level.up, level.height)),
        )
    }

    #[deprecated(note = "use on_side, with boundary::WaterLevel")]
    pub fn new(
        grid: &mut Grid<D>,
        axis: usize,
        end: usize,
        velocity: Prescribed<D>,
        level: Option<(usize, f64)>,
    ) -> Result<Self, String> {
        let samples = from_fn(|component| {
            let (site, margin) =
                (Site::Face(component), if component == axis { 0 } else { GHOSTS });
            let extent =
                from_fn(|other| if other == axis { 1 } else { grid.cells[other] + 2 * margin });
            let sample = |point: [usize; D]| {
                let mut point = point.map(|x| x as isize - margin as isize);
                point[axis] =
                    if end == 1 { grid.cells[axis] as isize } else { -isize::from(margin > 0) };
                let place = |other: usize| point[other] as f64 + f64::from(site.offset(other));
                let position = from_fn(|other| place(other).clamp(0.0, grid.cells[other] as f64));
                Sample { index: grid.ghost_index(point), position, value: 0.0 }
            };
            points(extent).map(sample).collect()
        });
        let shares = vec![1.0; grid.side_faces(axis, end).count()];
        let mut profile = Self { axis, end, velocity, samples, time: None, level, shares };
        profile.set_time(0.0)?;
        let mut side = [0.0; 3];
        side[axis] = profile.least_inflow() * profile.inwards();
        grid.sides[axis][end] = Side::Inflow(side);
        Ok(profile)
    }

    fn inwards(&self) -> f32 {
        1.0 - 2.0 * self.end as f32
    }

    /// About the least speed at which fluid ever enters. It is negative if fluid also leaves.
    fn least_inflow(&self) -> f32 {
        const PLACES: usize = 37;
        let faces = &self.samples[self.axis];
        let looks = (1..=LOOKS).filter(|_| self.velocity.varies_in_time()).flat_map(|look| {
            let some = faces
                .iter()
                .skip(look % (faces.len() / PLACES + 1))
                .step_by(faces.len() / PLACES + 1);
            some.filter_map(move |face| {
                self.velocity.at(self.axis, face.position, look as f64 * LOOK_INTERVAL).ok()
            })
        });
        let values = faces.iter().map(|face| face.value).chain(looks);
        values
            .map(|value| value * self.inwards())
            .fold(if self.level.is_some() { 0.0 } else { f32::MAX }, f32::min)
    }

    fn set_time(&mut self, time: f64) -> Result<(), String> {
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

    /// The top speed at which fluid enters now.
    pub fn max_inflow_speed(&self) -> f32 {
        self.most_inflow()
    }

    #[deprecated(note = "use max_inflow_speed")]
    pub fn most_inflow(&self) -> f32 {
        self.samples[self.axis].iter().map(|face| face.value * self.inwards()).fold(0.0, f32::max)
    }

    /// The velocity now, at a position in cells.
    pub fn at(&self, x: [f64; D]) -> [f32; D] {
        if self.level.is_some_and(|(up, level)| x[up] > level) {
            return [0.0; D];
        }
        from_fn(|axis| self.velocity.at(axis, x, self.time.unwrap_or(0.0)).unwrap_or(0.0))
    }

    fn mean(&self) -> [f32; D] {
        let mean = |samples: &Vec<Sample<D>>| {
            samples.iter().map(|sample| f64::from(sample.value)).sum::<f64>() / samples.len() as f64
        };
        self.samples.each_ref().map(|samples| mean(samples) as f32)
    }

    /// Each ghost of a component along the side, nearest first, with the value on the side.
    fn ghosts(
        &self,
        grid: &Grid<D>,
        component: usize,
    ) -> impl Iterator<Item = ([usize; GHOSTS], f32)> {
        let outwards = (2 * self.end as isize - 1) * grid.stride(self.axis) as isize;
        let samples = if component == self.axis { &[] } else { &self.samples[component][..] };
        samples.iter().map(move |sample| {
            ([sample.index, sample.index.wrapping_add_signed(outwards)], sample.value)
        })
    }
}

impl<const D: usize> Inflows<D> {
    /// The error says where a formula has no value.
    pub fn set_time(&mut self, time: f64) -> Result<(), String> {
        self.0.iter_mut().try_for_each(|profile| profile.set_time(time))
    }

    pub fn push(&mut self, profile: Profile<D>) {
        self.0.push(profile);
    }

    pub fn profile_on(&self, direction: Direction) -> Option<&Profile<D>> {
        self.on(direction.axis(), direction.end())
    }

    #[deprecated(note = "use profile_on")]
    pub fn on(&self, axis: usize, end: usize) -> Option<&Profile<D>> {
        self.0.iter().find(|profile| (profile.axis, profile.end) == (axis, end))
    }

    /// [`impose_sides`], with these inflows' values.
    pub fn impose_sides(&self, grid: &Grid<D>, velocity: &mut Faces<D>) {
        impose_sides(grid, velocity);
        for Profile { axis, samples, shares, .. } in &self.0 {
            samples[*axis]
                .iter()
                .zip(shares)
                .for_each(|(face, share)| velocity[*axis][face.index] = face.value * share);
        }
    }

    /// Closes a river's side where the liquid has risen above its level. The air above keeps the inflow's
    /// velocity, since particles at the surface read it.
    pub fn follow_surface(&mut self, grid: &Grid<D>, phi: &[f32]) {
        for Profile { axis, end, samples, level, shares, .. } in &mut self.0 {
            let Some((up, level)) = *level else { continue };
            for (face, share) in samples[*axis].iter().zip(shares) {
                let (cell, below) =
                    (face.index - *end * grid.stride(*axis), level - (face.position[up] - 0.5));
                *share = match phi[cell] < 0.0 {
                    true if below <= 0.0 || phi[cell + grid.stride(up)] < 0.0 => {
                        below.clamp(0.0, 1.0) as f32
                    }
                    _ => 1.0,
                };
            }
        }
    }

    /// [`fill_velocity_ghosts`], with these inflows' values.
    pub fn fill_ghosts(&self, grid: &Grid<D>, velocity: &mut Faces<D>) {
        fill_velocity_ghosts(grid, velocity);
        for (component, field) in velocity.iter_mut().enumerate() {
            for (ghosts, value) in self.0.iter().flat_map(|profile| profile.ghosts(grid, component))
            {
                ghosts.into_iter().for_each(|ghost| field[ghost] = value);
            }
        }
    }

    /// Turns ghosts that pin the velocity along these sides to 0 into ones that pin it to their values.
    pub fn pin_ghosts(&self, grid: &Grid<D>, velocity: &mut Faces<D>) {
        for (component, field) in velocity.iter_mut().enumerate() {
            for ([nearest, _], value) in
                self.0.iter().flat_map(|profile| profile.ghosts(grid, component))
            {
                field[nearest] += 2.0 * value;
            }
        }
    }

    /// A bound on the speed that these sides set now.
    pub fn top_speed(&self) -> f32 {
        let largest = |samples: &Vec<Sample<D>>| {
            samples.iter().map(|sample| sample.value.powi(2)).fold(0.0, f32::max)
        };
        self.0
            .iter()
            .map(|profile| profile.samples.iter().map(largest).sum::<f32>().sqrt())
            .fold(0.0, f32::max)
    }

    /// The mean velocity of all inflows, constant ones included, if there are any.
    pub fn mean(&self, grid: &Grid<D>) -> Option<[f32; D]> {
        let (mut sum, mut count) = ([0.0; D], 0.0);
        for (axis, end, side) in grid.each_side() {
            if let Side::Inflow(constant) = side {
                let mean = self.on(axis, end).map_or(from_fn(|axis| constant[axis]), Profile::mean);
                sum = from_fn(|axis| sum[axis] + mean[axis]);
                count += 1.0;
            }
        }
        (count > 0.0).then(|| sum.map(|sum| sum / count))
    }
}
