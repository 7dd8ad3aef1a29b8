//! The level set in and beside the solids, where the particles say little or nothing about it.
//!
//! It is continued there in the way that a liquid at rest would continue: rising against gravity.

use super::BAND;
use crate::fluid::boundary::FillOrder;
use crate::grid::chunk::for_chunks;
use crate::grid::simd::Scalar;
use crate::grid::{Direction, Field, Grid, Site};
use crate::solids::{Chambers, Solids};

/// A cell that holds fluid is buried if its centre is less than this many cells outside a solid.
const BURIED_CLEARANCE: f32 = 0.5;

/// How far a buried cell may differ from what its outer neighbours imply, in cells.
const SLACK: f32 = 0.25;

/// All that depends on the solids' place.
#[derive(Default)]
pub(super) struct BesideSolids<const D: usize> {
    density: Field,
    /// From the least buried to the most.
    buried: Vec<BuriedCell>,
    /// The cells that hold no fluid, as deep as the level set's band.
    solid_cells: FillOrder,
}

struct BuriedCell {
    index: usize,
    /// The distance from the centre to the solid, in cells.
    clearance: f32,
    /// The cells behind its open faces whose clearance is greater.
    outer_neighbours: Vec<(Direction, usize)>,
}

impl<const D: usize> BesideSolids<D> {
    pub fn new(chambers: &Chambers<D>) -> Self {
        let solids = chambers.solids();
        let grid = solids.grid();
        if !solids.any() {
            return Self { density: grid.sparse_field(), ..Self::default() };
        }
        let window = solids.window().within(grid.cells());
        let mut buried = grid.collect_in(window, |point, _| BuriedCell::at(solids, point));
        buried.sort_by(|a, b| b.clearance.total_cmp(&a.clearance));
        let holds_fluid = |cell| solids.holds_fluid(cell);
        let solid_cells = FillOrder::new(grid, Site::Cell, window, BAND as u8, holds_fluid);
        Self { density: solid_density(chambers), buried, solid_cells }
    }

    /// The density that the solids would add if they were full of particles.
    pub fn density(&self) -> &Field {
        &self.density
    }

    /// Keeps each buried cell between its outer neighbours' values and their continuation at rest.
    /// The flow cannot squeeze out the last air between liquid and a solid, nor the last liquid.
    ///
    /// `wetting` is the cosine of the contact angle, by which the level set may also fall into the solid.
    pub fn bound_buried_cells(&self, up: [f32; D], wetting: f32, phi: &mut Field) {
        let support = phi.support().clone();
        for cell in self.buried.iter().filter(|cell| support.holds(cell.index)) {
            let mut low = 0.0;
            let mut high = 0.0;
            for &(direction, neighbour) in &cell.outer_neighbours {
                let continued = continue_from(phi[neighbour], direction, up);
                low += continued.min(phi[neighbour]);
                high += continued.max(phi[neighbour]);
            }
            let count = cell.outer_neighbours.len() as f32;
            let low = low / count - wetting.max(0.0) - SLACK;
            let high = high / count - wetting.min(0.0) + SLACK;
            phi[cell.index] = phi[cell.index].max(low).min(high);
        }
    }

    /// Fills the cells that hold no fluid.
    pub fn extend(&self, grid: &Grid<D>, up: [f32; D], phi: &mut Field) {
        self.solid_cells
            .apply_with(grid, phi, |value, direction| continue_from(value, direction, up));
    }
}

impl BuriedCell {
    fn at<const D: usize>(solids: &Solids<D>, point: [usize; D]) -> Option<Self> {
        let grid = solids.grid();
        let index = grid.index(point);
        // A cell's centre is less than a cell from its lowest node.
        if solids.distance()[index] > BURIED_CLEARANCE + 1.0 || !solids.holds_fluid(index) {
            return None;
        }
        let clearance = clearance_at(solids, point);
        if clearance >= BURIED_CLEARANCE {
            return None;
        }
        let mut outer_neighbours = Vec::new();
        for direction in Direction::all::<D>() {
            if let Some(neighbour) = solids.open_neighbour(point, direction)
                && clearance_at(solids, neighbour) > clearance
            {
                outer_neighbours.push((direction, grid.index(neighbour)));
            }
        }
        (!outer_neighbours.is_empty()).then_some(Self { index, clearance, outer_neighbours })
    }
}

fn clearance_at<const D: usize>(solids: &Solids<D>, cell: [usize; D]) -> f32 {
    solids.distance_at(Scalar::point(Site::Cell.position(cell))).value.0 as f32
}

/// The level set of a liquid at rest in a cell, given its value in the neighbour in some direction.
fn continue_from<const D: usize>(neighbour: f32, direction: Direction, up: [f32; D]) -> f32 {
    if neighbour.abs() >= BAND {
        return neighbour;
    }
    let rise = up[direction.axis()] * f32::from(direction.inward_sign());
    (neighbour + rise).clamp(-BAND, BAND)
}

/// Spreads the cells' solid fractions as the particles are spread. A full cell gives an eighth of
/// its weight to each of its two neighbours along an axis.
fn solid_density<const D: usize>(chambers: &Chambers<D>) -> Field {
    let grid = chambers.grid();
    let mut density = chambers.solid_fractions().clone();
    let mut spread = grid.sparse_field();
    for axis in 0..D {
        let stride = grid.stride(axis);
        grid.mirror_along(Site::Cell, &mut density, axis);
        for_chunks!(grid, density.active(grid.cells()), [out = &mut spread], |at| {
            let neighbours = at.below(&density, stride) + at.above(&density, stride);
            at.write(out, at.load(&density) * 0.75 + neighbours * 0.125);
        });
        std::mem::swap(&mut density, &mut spread);
    }
    density
}
