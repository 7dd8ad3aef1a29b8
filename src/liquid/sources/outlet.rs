//! An open side beyond which the water stands at a given level.
//!
//! The pressure on the side is the hydrostatic pressure of that water. A fixed level would reflect
//! every wave, and nothing would ever damp the waves. So, as in Flather's condition, the level rises by
//! `√(H / g) (u - ū)`, where `H` is the depth and `u` the outward speed averaged over the side.
//! `ū` is a slow running mean of `u`, so that a steady river has exactly the given level.

use std::array::from_fn;
use std::ops::Range;

use crate::fluid::Flip;
use crate::fluid::boundary::brake_backflow_on;
use crate::grid::{Direction, Faces, Field, Grid};
use crate::particles::{Inlet, Volume};
use crate::solids::Solids;

/// Water floods into a dry cell that lies more than this many cells under the level.
/// A dry cell that is nearer to the level is just part of the moving surface.
const MIN_FLOOD_DEPTH: f32 = 1.5;

pub(crate) struct Outlet {
    direction: Direction,
    /// The axis that points up.
    up: usize,
    /// The level of the water outside, in cells above the floor.
    level: f32,
    /// In metres.
    cell_size: f32,
    /// `ū`, outwards in m/s, once liquid has reached the side.
    mean_speed: Option<f32>,
}

/// A face on the outlet's side.
#[derive(Clone, Copy)]
struct SideFace {
    index: usize,
    /// The index of the cell inside the face.
    cell: usize,
    /// In cells above the floor.
    height: f32,
}

impl Outlet {
    /// `level` is in cells above the floor along the axis `up`, and `cell_size` in metres.
    pub fn new(direction: Direction, up: usize, level: f32, cell_size: f32) -> Self {
        Self { direction, up, level, cell_size, mean_speed: None }
    }

    /// `ū`, for a checkpoint to save and restore.
    pub fn mean_speed_mut(&mut self) -> &mut Option<f32> {
        &mut self.mean_speed
    }

    /// Accelerates the side's wet faces by the pressure of the water outside, for `dt` seconds.
    pub fn press<const D: usize>(
        &mut self,
        solids: &Solids<D>,
        phi: &Field,
        velocity: &mut Faces<D>,
        gravity: [f32; D],
        dt: f32,
    ) {
        let gravity = -gravity[self.up];
        let grid = solids.grid();
        let axis = self.direction.axis();
        let open = &solids.open()[axis];
        let wet_faces: Vec<_> = self
            .faces(grid)
            .filter(|face| phi[face.cell] < 0.0 && open[face.index] > 0.0)
            .collect();
        if wet_faces.is_empty() || gravity <= 0.0 {
            return;
        }
        let h = self.cell_size;
        let speed = mean_by_area(&wet_faces, open, &|face| {
            self.outward_sign() * velocity[axis][face.index]
        });
        // The faces' mean depth is half of the water's depth `H`.
        let depth =
            2.0 * h * mean_by_area(&wet_faces, open, &|face| (self.level - face.height).max(0.5));
        let wave_speed = (gravity * depth).sqrt();

        let mean_speed = self.mean_speed.unwrap_or(speed);
        let level = self.level + (speed - mean_speed) * depth / wave_speed / h;
        // `ū` relaxes to `u` in the time that a wave takes to cross the domain.
        let relaxation = (dt * wave_speed / (grid.length(axis) * h)).min(1.0);
        self.mean_speed = Some(mean_speed + (speed - mean_speed) * relaxation);

        brake_backflow_on(grid, self.direction, velocity, [0.0; D], dt / h);
        // The projection takes the pressure to be zero on the side, half a cell from the last centre.
        // The true pressure there, `ρ g depth`, adds an acceleration of `g depth / (h / 2)`.
        for face in wet_faces {
            let depth_in_cells = (level - face.height).max(0.0);
            velocity[axis][face.index] -= self.outward_sign() * 2.0 * gravity * dt * depth_in_cells;
        }
    }

    /// Adds the particles of the water that comes in during a step.
    pub fn emit_inflow<const D: usize>(
        &self,
        phi: &Field,
        velocity: &Faces<D>,
        gravity: [f32; D],
        fluid: Volume<D>,
        step: &Range<f64>,
        flip: &mut Flip<D>,
    ) {
        let grid = fluid.solids.grid();
        let direction = self.direction;
        let axis = direction.axis();
        let gravity = (-gravity[self.up]).max(0.0);
        let inflow_speed = |face| self.inflow_speed(face, phi, &velocity[axis], gravity);
        let top_speed = self
            .faces(grid)
            .filter(|face| fluid.solids.open()[axis][face.index] > 0.0)
            .map(inflow_speed)
            .fold(0.0, f32::max);
        let velocity_at = |x: [f64; D]| {
            let cell = grid.index(x.map(|x| x as usize));
            let face =
                SideFace { index: grid.face_of(cell, direction), cell, height: x[self.up] as f32 };
            let inflow = -self.outward_sign() * inflow_speed(face);
            from_fn(|component| if component == axis { inflow } else { 0.0 })
        };
        let inlet = Inlet::with_profile(direction, top_speed, &velocity_at);
        let per_cell = flip.pattern().per_cell() as f64;
        inlet.emit(fluid, per_cell, step.clone(), flip.particles_mut());
    }

    /// The speed at which water enters through a face, in m/s. It is negative where water leaves.
    fn inflow_speed(
        &self,
        face: SideFace,
        phi: &Field,
        normal_velocity: &Field,
        gravity: f32,
    ) -> f32 {
        let depth = self.level - face.height;
        if phi[face.cell] < 0.0 {
            -self.outward_sign() * normal_velocity[face.index]
        } else if depth > MIN_FLOOD_DEPTH {
            // As over a weir, the water flows at the speed of a shallow-water wave.
            (gravity * depth * self.cell_size).sqrt()
        } else {
            0.0
        }
    }

    pub fn direction(&self) -> Direction {
        self.direction
    }

    fn outward_sign(&self) -> f32 {
        self.direction.outward_sign().into()
    }

    /// The faces of the side, each with the height of its centre.
    fn faces<const D: usize>(&self, grid: &Grid<D>) -> impl Iterator<Item = SideFace> {
        grid.faces_on(self.direction).map(move |index| SideFace {
            index,
            cell: grid.cell_of(index, self.direction),
            height: grid.point(index)[self.up] as f32 + 0.5,
        })
    }
}

/// The mean of a value over some faces, weighted by their open fractions.
fn mean_by_area(faces: &[SideFace], open: &[f32], value: &dyn Fn(&SideFace) -> f32) -> f32 {
    let area: f32 = faces.iter().map(|face| open[face.index]).sum();
    let integral: f32 = faces.iter().map(|face| open[face.index] * value(face)).sum();
    integral / area
}
