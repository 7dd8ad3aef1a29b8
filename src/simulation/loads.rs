//! The force and the torque that the fluid puts on each obstacle.
//!
//! A cut cell's pressure acts on the solid's surface in it, whose area vector is the sum of the closed
//! shares of the cell's faces. That is the transpose of how the projection sees a moving solid, so the
//! work that the pressure does on the solid is exactly what the fluid loses.

use glam::DVec3;
use serde::{Deserialize, Serialize};

use super::body::join;
use super::flow::FlowField;
use crate::grid::simd::Scalar;
use crate::grid::spline::Jet;
use crate::grid::{Faces, Field, Lattice, Site, to_dvec3};
use crate::linalg::Six;
use crate::scene::Scene;
use crate::solids::{Chambers, PerChamber, Solids};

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

impl From<Wrench> for Six {
    fn from(Wrench { force, torque }: Wrench) -> Self {
        join(force.into(), torque.into())
    }
}

/// The piece of an obstacle's surface that lies in one cell.
pub(super) struct Patch {
    pub cell: usize,
    pub obstacle: usize,
    /// What a unit of pressure gives it, with a face's area as the unit and levers in metres.
    pub wrench: Wrench,
    /// What a resting liquid's pressure gains in a second from the cell's centre to the surface, in m/s.
    head: f64,
}

impl Patch {
    /// That gain, if the cell is liquid. Without it a flat bottom's buoyancy would jump from cell to cell.
    pub fn head(&self, phi: Option<&Field>) -> f64 {
        if phi.is_some_and(|phi| phi[self.cell] < 0.0) { self.head } else { 0.0 }
    }
}

pub(super) struct Loads {
    /// The mass of a cell of fluid, in kg.
    pub cell_mass: f64,
    gravity: DVec3,
    /// Each obstacle's pivot, and on the nodes near obstacles the number of the nearest.
    pub pivots: Vec<DVec3>,
    owners: Field,
    pub patches: Vec<Patch>,
    /// The viscous impulse that each has taken, until a free body is given it.
    pub drag: Vec<Wrench>,
    /// What each obstacle has taken in this frame, in N·s and N·m·s.
    pub impulses: Vec<Wrench>,
    /// If it is to be written: the sum of this step's pressures, and the seconds that they acted for.
    pub pressure: Option<(Field, f64)>,
}

impl Loads {
    pub fn new(scene: &Scene, pressure: Option<Field>) -> Self {
        let obstacles = scene.obstacles.len();
        Self {
            cell_mass: scene.density() * scene.lattice().cell_volume(),
            gravity: scene.gravity(),
            drag: vec![Wrench::default(); obstacles],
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
        let found = grid.collect_in(solids.window.within(grid.cells), |point, cell| {
            let faces = || {
                grid.each_side().map(|(axis, end, _)| (axis, end, cell + end * grid.stride(axis)))
            };
            let cut = || faces().filter(|&(axis, _, face)| solids.open[axis][face] < 1.0);
            if cut().next().is_none() || !solids.holds_fluid(cell) {
                return None;
            }
            let centre = Site::Cell.position(point);
            let Jet { value, gradient } = solids.distance_at(Scalar::point(centre));
            let head =
                -value.0 * to_dvec3(Scalar::unwrap(gradient)).normalize_or_zero().dot(self.gravity);
            let mut patches: Vec<Patch> = Vec::with_capacity(1);
            for (axis, end, face) in cut() {
                let obstacle = self.face_owner(solids, axis, face);
                if patches.last().is_none_or(|patch| patch.obstacle != obstacle) {
                    patches.push(Patch { cell, obstacle, wrench: Wrench::default(), head });
                }
                let (lever, last) =
                    (lattice.to_scene(to_dvec3(centre)) - self.pivots[obstacle], patches.len() - 1);
                patches[last].wrench.add(
                    Wrench::of(axis, 2.0 * end as f64 - 1.0, lever),
                    f64::from(1.0 - solids.open[axis][face]),
                );
            }
            Some(patches)
        });
        self.patches = found.into_iter().flatten().collect();
    }

    /// The obstacle that is nearest to a node.
    pub fn node_owner(&self, node: usize) -> usize {
        self.owners.get(node).map_or(0, |&owner| owner as usize)
    }

    /// The obstacle that is nearest to a face: to its most solid corner, if it is cut.
    pub fn face_owner<const D: usize>(
        &self,
        solids: &Solids<D>,
        axis: usize,
        face: usize,
    ) -> usize {
        if self.pivots.len() == 1 || solids.open[axis][face] == 1.0 {
            return self.node_owner(face);
        }
        let corners = (0..1 << D)
            .filter(|corner| corner >> axis & 1 == 0)
            .map(|corner| face + solids.grid.corner(corner));
        self.node_owner(
            corners
                .min_by(|&a, &b| solids.distance[a].total_cmp(&solids.distance[b]))
                .unwrap_or(face),
        )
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
        phi: Option<&Field>,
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
        let levels = if phi.is_none() && is_exposed {
            sealed_levels(chambers, pressure)
        } else {
            PerChamber::default()
        };
        for patch @ Patch { cell, obstacle, wrench, .. } in &self.patches {
            let pressure = f64::from(pressure[*cell]) - levels.0[chambers.of(*cell)]
                + patch.head(phi) * seconds;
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
                        (self.face_owner(solids, axis, face), Site::Face(axis).position(point));
                    let lever = flow.lattice.to_scene(to_dvec3(position)) - self.pivots[obstacle];
                    for sums in [&mut self.impulses, &mut self.drag] {
                        sums[obstacle].add(
                            Wrench::of(axis, reaction[face].into(), lever),
                            share * self.cell_mass,
                        );
                    }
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
