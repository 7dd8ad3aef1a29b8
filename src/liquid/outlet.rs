//! An open side beyond which the water stands at a level.
//!
//! The pressure on the side is that water's weight. A fixed level would reflect every wave, and
//! nothing would ever damp them. So, as in Flather's condition, the level rises by `√(H / g) (u - ū)` for a wave
//! that leaves with the mean speed `u`. `ū` follows `u` slowly, so that a steady river has the level itself.

#![allow(deprecated)]

use std::array::from_fn;
use std::ops::Range;

use crate::fluid::brake_backflow;
use crate::grid::{Direction, Faces, Field, Grid, Side};
use crate::particles::{Inlet, Particles, Volume};
use crate::solids::Solids;

/// Water floods a dry cell that lies this many cells under the level. Nearer ones are the surface's own.
const FLOODED: f32 = 1.5;

pub(crate) struct Outlet {
    #[deprecated(note = "use Outlet::new")]
    pub axis: usize,
    pub end: usize,
    pub up: usize,
    /// In cells above the floor.
    pub level: f32,
    /// In m/s², and in metres.
    pub gravity: f32,
    pub cell_size: f32,
    /// `ū`, outwards in m/s, once liquid has reached the side.
    #[deprecated(note = "use mean_speed_mut")]
    pub usual_speed: Option<f32>,
}

impl Outlet {
    /// `level` is in cells above the floor along the axis `up`, `gravity` in m/s² and `cell_size` in metres.
    pub fn new(direction: Direction, up: usize, level: f32, gravity: f32, cell_size: f32) -> Self {
        Self {
            axis: direction.axis(),
            end: direction.end(),
            up,
            level,
            gravity,
            cell_size,
            usual_speed: None,
        }
    }

    /// `ū`, for a checkpoint to save and restore.
    pub fn mean_speed_mut(&mut self) -> &mut Option<f32> {
        &mut self.usual_speed
    }

    #[deprecated(note = "use emit_inflow")]
    pub fn admit<const D: usize>(
        &self,
        (phi, velocity): (&Field, &Faces<D>),
        fluid: Volume<D>,
        per_cell: f64,
        step: &Range<f64>,
        particles: &mut Particles<D>,
    ) {
        self.emit_inflow(phi, velocity, fluid, per_cell, step, particles);
    }

    fn outwards(&self) -> f32 {
        2.0 * self.end as f32 - 1.0
    }

    /// Each face of the side, with its cell and the height of its centre.
    fn faces<const D: usize>(&self, grid: &Grid<D>) -> impl Iterator<Item = (usize, usize, f32)> {
        let place = move |face: usize| {
            (face, face - self.end * grid.stride(self.axis), grid.point(face)[self.up] as f32 + 0.5)
        };
        grid.side_faces(self.axis, self.end).map(place)
    }

    /// Gives the side's faces what the water outside does to them in so many `seconds`.
    pub fn press<const D: usize>(
        &mut self,
        solids: &Solids<D>,
        phi: &Field,
        velocity: &mut Faces<D>,
        seconds: f32,
    ) {
        let (grid, open, h) = (&solids.grid, &solids.open[self.axis], self.cell_size);
        let wet: Vec<_> = self
            .faces(grid)
            .filter(|&(face, cell, _)| phi[cell] < 0.0 && open[face] > 0.0)
            .collect();
        let area: f32 = wet.iter().map(|&(face, ..)| open[face]).sum();
        if wet.is_empty() {
            return;
        }
        let mean = |value: &dyn Fn(usize, f32) -> f32| {
            wet.iter().map(|&(face, _, height)| open[face] * value(face, height)).sum::<f32>()
                / area
        };
        let speed = mean(&|face, _| self.outwards() * velocity[self.axis][face]);
        let depth = 2.0 * h * mean(&|_, height| (self.level - height).max(0.5));
        let wave_speed = (self.gravity * depth).sqrt();
        let usual = self.usual_speed.get_or_insert(speed);
        let level = self.level + (speed - *usual) * depth / wave_speed / h;
        // It forgets within the time that a wave takes to cross the domain.
        *usual += (speed - *usual) * (seconds * wave_speed / (grid.length(self.axis) * h)).min(1.0);

        let mut alone = *grid;
        alone.sides = from_fn(|axis| {
            from_fn(|end| {
                if (axis, end) != (self.axis, self.end) && grid.sides[axis][end] == Side::Open {
                    Side::Wall
                } else {
                    grid.sides[axis][end]
                }
            })
        });
        brake_backflow(&alone, velocity, [0.0; D], seconds / h);
        // The projection takes the pressure to be zero on the side, half a cell from the last centre.
        for (face, _, height) in wet {
            velocity[self.axis][face] -=
                self.outwards() * 2.0 * self.gravity * seconds * (level - height).max(0.0);
        }
    }

    /// Adds the particles of the water that comes in during a step.
    pub fn emit_inflow<const D: usize>(
        &self,
        phi: &Field,
        velocity: &Faces<D>,
        fluid: Volume<D>,
        per_cell: f64,
        step: &Range<f64>,
        particles: &mut Particles<D>,
    ) {
        let grid = &fluid.solids.grid;
        let entering = |(face, cell, height): (usize, usize, f32)| match self.level - height {
            _ if phi[cell] < 0.0 => -self.outwards() * velocity[self.axis][face],
            // Over a weir, water flows at the speed of a wave.
            depth if depth > FLOODED => (self.gravity * depth * self.cell_size).sqrt(),
            _ => 0.0,
        };
        let profile = |x: [f64; D]| {
            let cell = grid.index(x.map(|x| x as usize));
            let speed =
                entering((cell + self.end * grid.stride(self.axis), cell, x[self.up] as f32));
            from_fn(|axis| if axis == self.axis { -self.outwards() * speed } else { 0.0 })
        };
        let speed = self
            .faces(grid)
            .filter(|&(face, ..)| fluid.solids.open[self.axis][face] > 0.0)
            .map(entering)
            .fold(0.0, f32::max);
        Inlet {
            axis: self.axis,
            end: self.end,
            speed,
            profile: Some(&profile),
            velocity: [0.0; D],
        }
        .emit(fluid, per_cell, step.clone(), particles);
    }
}
