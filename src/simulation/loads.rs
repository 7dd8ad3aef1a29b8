//! The force and the torque that the fluid puts on each obstacle.
//!
//! A cut cell's pressure acts on the solid's surface in it, whose area vector is the sum of the closed
//! shares of the cell's faces. That is the transpose of how the projection sees a moving solid, so the
//! work that the pressure does on the solid is exactly what the fluid loses.

use glam::DVec3;
use serde::{Deserialize, Serialize};

use super::flow::FlowField;
use crate::geometry::{Chambers, PerChamber, Solids};
use crate::grid::{Faces, Field, Lattice, Site, to_dvec3};

/// A force and a torque, or their integrals over time.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(super) struct Wrench {
    pub force: [f64; 3],
    pub torque: [f64; 3],
}

impl Wrench {
    /// A push along an axis, at the end of a lever.
    fn of(axis: usize, push: f64, lever: DVec3) -> Self {
        let force = DVec3::AXES[axis] * push;
        Self { force: force.into(), torque: lever.cross(force).into() }
    }

    pub fn add(&mut self, other: Self, factor: f64) {
        for axis in 0..3 {
            self.force[axis] += other.force[axis] * factor;
            self.torque[axis] += other.torque[axis] * factor;
        }
    }
}

/// The piece of an obstacle's surface that lies in one cell.
pub(super) struct Patch {
    pub cell: usize,
    pub obstacle: usize,
    /// What a unit of pressure gives it, with a face's area as the unit and levers in metres.
    pub wrench: Wrench,
}

pub(super) struct Loads {
    /// The mass of a cell of fluid, in kg.
    cell_mass: f64,
    /// Each obstacle's pivot, and on the nodes near obstacles the number of the nearest.
    pub pivots: Vec<DVec3>,
    owners: Field,
    patches: Vec<Patch>,
    /// What each obstacle has taken in this frame, in N·s and N·m·s.
    pub impulses: Vec<Wrench>,
    /// If it is to be written: the sum of this step's pressures, and the seconds that they acted for.
    pub pressure: Option<(Field, f64)>,
}

impl Loads {
    pub fn new(obstacles: usize, cell_mass: f64, pressure: Option<Field>) -> Self {
        Self {
            cell_mass,
            pivots: vec![DVec3::ZERO; obstacles],
            owners: Field::default(),
            patches: Vec::new(),
            impulses: vec![Wrench::default(); obstacles],
            pressure: pressure.map(|field| (field, 0.0)),
        }
    }

    /// Follows the obstacles to a new place. [`Self::pivots`] must be there already.
    pub fn survey<const D: usize>(&mut self, solids: &Solids<D>, lattice: &Lattice, owners: Field) {
        let grid = &solids.grid;
        self.owners = owners;
        self.patches = grid.collect_in(solids.window.within(grid.cells), |point, cell| {
            let faces = || {
                grid.each_side().map(|(axis, end, _)| {
                    (axis, end, solids.open[axis][cell + end * grid.strides[axis]])
                })
            };
            if faces().all(|(_, _, open)| open == 1.0) || !solids.holds_fluid(cell) {
                return None;
            }
            let (obstacle, mut wrench) = (self.owner(solids, cell), Wrench::default());
            let lever =
                lattice.to_scene(to_dvec3(Site::Cell.position(point))) - self.pivots[obstacle];
            for (axis, end, open) in faces() {
                wrench.add(Wrench::of(axis, 2.0 * end as f64 - 1.0, lever), f64::from(1.0 - open));
            }
            Some(Patch { cell, obstacle, wrench })
        });
    }

    /// The obstacle that is nearest to a cell's most solid corner.
    fn owner<const D: usize>(&self, solids: &Solids<D>, cell: usize) -> usize {
        let corners = (0..1 << D).map(|corner| cell + solids.grid.corner(corner));
        let deepest = corners.min_by(|&a, &b| solids.distance[a].total_cmp(&solids.distance[b]));
        self.owners[deepest.expect("a cell has corners")] as usize
    }

    pub fn begin_step(&mut self) {
        if let Some((sum, seconds)) = &mut self.pressure {
            sum.clear();
            *seconds = 0.0;
        }
    }

    /// Adds a projection's pressure, which is in m/s and acted for so many `seconds`.
    pub fn add_pressure<const D: usize>(
        &mut self,
        flow: &FlowField<D>,
        pressure: &Field,
        seconds: f64,
        is_gas: bool,
    ) {
        let (solids, chambers) = (&flow.solids, &flow.chambers);
        if let Some((sum, total)) = &mut self.pressure {
            sum.combine(pressure, |sum, pressure| sum + pressure);
            *total += seconds;
        }
        // A pressure that is the same everywhere pushes only on what the fluid does not surround.
        let reaches_side = (0..D).any(|axis| {
            solids.window.start[axis] == 0 || solids.window.end[axis] > solids.grid.cells[axis]
        });
        let is_exposed =
            solids.any && (reaches_side || chambers.count > 1 || self.pivots.len() > 1);
        let levels = if is_gas && is_exposed {
            sealed_levels(chambers, pressure)
        } else {
            PerChamber::default()
        };
        for Patch { cell, obstacle, wrench } in &self.patches {
            let pressure = f64::from(pressure[*cell]) - levels.0[chambers.of(*cell)];
            self.impulses[*obstacle].add(*wrench, pressure * self.cell_mass);
        }
    }

    /// Adds `share` times the momentum that a viscous solve gave the faces of no-slip obstacles.
    pub fn add_reaction<const D: usize>(
        &mut self,
        flow: &FlowField<D>,
        reaction: &Faces<D>,
        share: f64,
    ) {
        let (solids, grid) = (&flow.solids, flow.grid());
        for (axis, reaction) in reaction.iter().enumerate() {
            for point in solids.window.within(grid.cells).points() {
                let face = grid.index(point);
                if reaction[face] != 0.0 {
                    let (obstacle, position) =
                        (self.owner(solids, face), Site::Face(axis).position(point));
                    let lever = flow.lattice.to_scene(to_dvec3(position)) - self.pivots[obstacle];
                    self.impulses[obstacle].add(
                        Wrench::of(axis, reaction[face].into(), lever),
                        share * self.cell_mass,
                    );
                }
            }
        }
    }
}

/// The mean pressure in each chamber that is sealed, where only differences have a meaning.
pub(super) fn sealed_levels<const D: usize>(
    chambers: &Chambers<D>,
    pressure: &Field,
) -> PerChamber {
    let is_sealed = |chamber: usize| !chambers.vented[chamber] && chambers.volumes.0[chamber] > 0.0;
    if !(0..chambers.count).any(is_sealed) {
        return PerChamber::default();
    }
    let sums = chambers.integrate(pressure);
    PerChamber::from_fn(|n| if is_sealed(n) { sums.0[n] / chambers.volumes.0[n] } else { 0.0 })
}
