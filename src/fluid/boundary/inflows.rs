//! The velocity on the domain's sides, when some inflows vary in space or time.
//!
//! The grid's [`Side::Inflow`] holds one constant velocity. The sides are first set from the grid,
//! and each [`Profile`] then overwrites its side with the true values.

use std::array::from_fn;

use super::profile::Profile;
use super::sides::{fill_velocity_ghosts, impose_sides};
use crate::grid::{Direction, Faces, Grid, Side};

/// The profiles of the inflows that are not constant.
#[derive(Default)]
pub(crate) struct Inflows<const D: usize>(Vec<Profile<D>>);

impl<const D: usize> Inflows<D> {
    pub fn push(&mut self, profile: Profile<D>) {
        self.0.push(profile);
    }

    pub fn profile_on(&self, direction: Direction) -> Option<&Profile<D>> {
        self.0.iter().find(|profile| profile.direction() == direction)
    }

    /// Evaluates the profiles at `time`. The error says where a formula has no value.
    pub fn set_time(&mut self, time: f64) -> Result<(), String> {
        for profile in &mut self.0 {
            profile.set_time(time)?;
        }
        Ok(())
    }

    /// Sets the velocity through every side that prescribes it, and makes periodic sides agree.
    pub fn impose_sides(&self, grid: &Grid<D>, velocity: &mut Faces<D>) {
        impose_sides(grid, velocity);
        for profile in &self.0 {
            profile.impose(velocity);
        }
    }

    /// Closes each river's side where the liquid has risen above the river's level.
    pub fn follow_surface(&mut self, grid: &Grid<D>, phi: &[f32]) {
        for profile in &mut self.0 {
            profile.follow_surface(grid, phi);
        }
    }

    /// Sets the velocity's ghosts behind every side.
    pub fn fill_ghosts(&self, grid: &Grid<D>, velocity: &mut Faces<D>) {
        fill_velocity_ghosts(grid, velocity);
        for profile in &self.0 {
            profile.fill_ghosts(grid, velocity);
        }
    }

    /// Given ghosts that make the tangential velocity zero on the profiles' sides, changes them to
    /// make it the profiles' own.
    pub fn pin_ghosts(&self, velocity: &mut Faces<D>) {
        for profile in &self.0 {
            profile.pin_ghosts(velocity);
        }
    }

    /// As [`Grid::closed_inflow`], but at the current time.
    pub fn closed_inflow(&self, grid: &Grid<D>, direction: Direction) -> Option<f32> {
        match self.profile_on(direction) {
            Some(profile) => Some(profile.min_inflow_speed()).filter(|&speed| speed >= 0.0),
            None => grid.closed_inflow(direction),
        }
    }

    /// An upper bound on the profiles' speed, at the current time.
    pub fn top_speed(&self) -> f32 {
        self.0.iter().map(Profile::top_speed).fold(0.0, f32::max)
    }

    /// The mean velocity of all inflows, constant ones included, if there are any.
    pub fn mean(&self, grid: &Grid<D>) -> Option<[f32; D]> {
        let mut sum = [0.0; D];
        let mut count = 0.0;
        for direction in Direction::all::<D>() {
            let Side::Inflow(constant) = grid.side(direction) else { continue };
            let side_mean = match self.profile_on(direction) {
                Some(profile) => profile.mean(),
                None => from_fn(|axis| constant[axis]),
            };
            for axis in 0..D {
                sum[axis] += side_mean[axis];
            }
            count += 1.0;
        }
        if count > 0.0 { Some(sum.map(|sum| sum / count)) } else { None }
    }
}
