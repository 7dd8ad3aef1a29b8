//! The force and the torque that the fluid puts on each obstacle.
//!
//! A cut cell's pressure acts on the solid's surface in that cell. The surface's area vector is the
//! sum of the closed parts of the cell's faces. This is the transpose of how the projection sees a
//! moving solid, so the work that the pressure does on the solid is exactly what the fluid loses.

use glam::DVec3;

use super::nearest::Owners;
use crate::grid::simd::Scalar;
use crate::grid::spline::Jet;
use crate::grid::{Direction, Faces, Field, Grid, Lattice, Site, to_dvec3};
use crate::solids::rigid::spatial::Wrench;
use crate::solids::{Chambers, PerChamber, Solids};

/// The piece of an obstacle's surface that lies in one cell.
pub(crate) struct Patch {
    pub cell: usize,
    obstacle: usize,
    /// The wrench from a unit of pressure, with a face's area as the unit and levers in metres.
    pub wrench: Wrench,
    /// From the cell's centre to the solid's surface, in cells.
    to_surface: DVec3,
}

/// Lists have one entry for each of the scene's obstacles.
pub(crate) struct Loads {
    lattice: Lattice,
    /// The mass of a cell of fluid, in kg.
    cell_mass: f64,
    gravity: DVec3,
    /// The points that torques are taken about.
    pivots: Vec<DVec3>,
    owners: Owners,
    patches: Vec<Patch>,
    /// All impulses since the frame began, in N·s and N·m·s.
    impulses: Vec<Wrench>,
}

impl Loads {
    /// `density` is the fluid's, in kg/m³.
    pub(super) fn new(lattice: Lattice, density: f64, gravity: DVec3, pivots: Vec<DVec3>) -> Self {
        Self {
            lattice,
            cell_mass: density * lattice.cell_volume(),
            gravity,
            owners: Owners::default(),
            patches: Vec::new(),
            impulses: vec![Wrench::default(); pivots.len()],
            pivots,
        }
    }

    /// The mass of a cell of fluid, in kg.
    pub fn cell_mass(&self) -> f64 {
        self.cell_mass
    }

    /// The point that an obstacle's torque is taken about. For a free body it is the centre of mass.
    pub fn pivot(&self, obstacle: usize) -> DVec3 {
        self.pivots[obstacle]
    }

    pub(super) fn set_pivot(&mut self, obstacle: usize, pivot: DVec3) {
        self.pivots[obstacle] = pivot;
    }

    pub(super) fn owners(&self) -> &Owners {
        &self.owners
    }

    pub fn patches_of(&self, obstacle: usize) -> impl Iterator<Item = &Patch> {
        self.patches.iter().filter(move |patch| patch.obstacle == obstacle)
    }

    /// Each obstacle's impulse since the frame began.
    pub fn impulses(&self) -> &[Wrench] {
        &self.impulses
    }

    /// Takes over the impulses of a frame that is under way. There must be one for each obstacle.
    pub fn set_impulses(&mut self, impulses: &[Wrench]) {
        self.impulses.copy_from_slice(impulses);
    }

    pub fn begin_frame(&mut self) {
        self.impulses.fill(Wrench::default());
    }

    /// The obstacle that a face belongs to.
    pub fn owner_of_face<const D: usize>(
        &self,
        solids: &Solids<D>,
        axis: usize,
        face: usize,
    ) -> usize {
        self.owners.of_face(solids, axis, face)
    }

    /// Finds the patches of obstacles that have been placed anew. Their pivots must be set first.
    pub(super) fn find_patches<const D: usize>(&mut self, solids: &Solids<D>, owners: Owners) {
        let grid = solids.grid();
        self.owners = owners;
        let found = grid.collect_in(solids.window().within(grid.cells()), |point, cell| {
            let is_cut = Direction::all::<D>().any(|direction| {
                solids.open()[direction.axis()][grid.face_of(cell, direction)] < 1.0
            });
            if is_cut && solids.holds_fluid(cell) {
                Some(self.patches_in(solids, point, cell))
            } else {
                None
            }
        });
        self.patches = found.into_iter().flatten().collect();
    }

    pub(super) fn gravity(&self) -> DVec3 {
        self.gravity
    }

    pub(super) fn set_gravity(&mut self, gravity: DVec3) {
        self.gravity = gravity;
    }

    /// What a resting liquid's pressure gains from a patch's cell centre to the solid's surface, or 0
    /// if the cell is not liquid by the level set `phi`. Times `Δt` it is in the projection's units.
    /// Without it, the buoyancy of a flat bottom would jump as the bottom passes from cell to cell.
    pub fn hydrostatic_offset(&self, patch: &Patch, phi: Option<&Field>) -> f64 {
        let is_liquid = phi.is_some_and(|phi| phi[patch.cell] < 0.0);
        if is_liquid { self.gravity.dot(patch.to_surface) } else { 0.0 }
    }

    /// The weight of the liquid that an obstacle displaces only because its thin walls have grown.
    /// `growth` is the distance in metres from a point of the grown surface to the true one.
    pub(super) fn weight_displaced_by_growth<const D: usize>(
        &self,
        obstacle: usize,
        grid: &Grid<D>,
        phi: &Field,
        growth: impl Fn(DVec3) -> f64,
    ) -> Wrench {
        let mut weight = Wrench::default();
        for patch in self.patches_of(obstacle).filter(|patch| phi[patch.cell] < 0.5) {
            let centre = to_dvec3(Site::Cell.position(grid.point(patch.cell)));
            let position = self.lattice.to_scene(centre + patch.to_surface);
            let wet_area = DVec3::from(patch.wrench.force).length()
                * f64::from(0.5 - phi[patch.cell]).min(1.0);
            let force = self.gravity
                * (self.cell_mass * wet_area * growth(position) / self.lattice.cell_size);
            let torque = (position - self.pivots[obstacle]).cross(force);
            weight.add_scaled(Wrench { force: force.into(), torque: torque.into() }, 1.0);
        }
        weight
    }

    /// The patches in a cut cell. There is more than one where obstacles meet.
    fn patches_in<const D: usize>(
        &self,
        solids: &Solids<D>,
        point: [usize; D],
        cell: usize,
    ) -> Vec<Patch> {
        let centre = Site::Cell.position(point);
        let Jet { value: Scalar(distance), gradient } = solids.distance_at(Scalar::point(centre));
        let normal = to_dvec3(Scalar::unwrap(gradient)).normalize_or_zero();
        let to_surface = -distance * normal;

        let mut patches: Vec<Patch> = Vec::with_capacity(1);
        for direction in Direction::all::<D>() {
            let axis = direction.axis();
            let face = solids.grid().face_of(cell, direction);
            let closed_area = 1.0 - solids.open()[axis][face];
            if closed_area <= 0.0 {
                continue;
            }
            let obstacle = self.owners.of_face(solids, axis, face);
            if patches.last().is_none_or(|patch| patch.obstacle != obstacle) {
                let wrench = Wrench::default();
                patches.push(Patch { cell, obstacle, wrench, to_surface });
            }
            let lever = self.lattice.to_scene(to_dvec3(centre)) - self.pivots[obstacle];
            let wrench = Wrench::along_axis(axis, direction.outward_sign().into(), lever);
            let patch = patches.last_mut().expect("there is a patch for this obstacle");
            patch.wrench.add_scaled(wrench, closed_area.into());
        }
        patches
    }

    /// Adds the impulse of a projection's pressure, which is in m/s and acted for `duration` seconds.
    /// `phi` is a liquid's level set.
    pub fn add_pressure<const D: usize>(
        &mut self,
        chambers: &Chambers<D>,
        pressure: &Field,
        duration: f64,
        phi: Option<&Field>,
    ) {
        // In a sealed chamber of gas the pressure has an arbitrary constant. That gives no net force
        // on an obstacle which the chamber surrounds, so the pass to remove it is then saved.
        let solids = chambers.solids();
        let touches_side = (0..D).any(|axis| {
            solids.window().start[axis] == 0
                || solids.window().end[axis] > solids.grid().cells()[axis]
        });
        let is_surrounded = !touches_side && chambers.count() == 1 && self.pivots.len() <= 1;
        let mut constants = PerChamber::default();
        if phi.is_none() && solids.any() && !is_surrounded {
            constants = sealed_mean_pressures(chambers, pressure);
        }
        for patch in &self.patches {
            let at_centre = f64::from(pressure[patch.cell]) - constants.0[chambers.of(patch.cell)];
            let on_surface = at_centre + self.hydrostatic_offset(patch, phi) * duration;
            self.impulses[patch.obstacle].add_scaled(patch.wrench, on_surface * self.cell_mass);
        }
    }

    /// Adds `factor` times the momentum that a viscous solve gave to the faces of no-slip obstacles.
    pub fn add_drag<const D: usize>(
        &mut self,
        solids: &Solids<D>,
        reaction: &Faces<D>,
        factor: f64,
    ) {
        let grid = solids.grid();
        for axis in 0..D {
            for point in solids.window().within(grid.cells()).points() {
                let face = grid.index(point);
                let momentum = reaction[axis][face];
                if momentum == 0.0 {
                    continue;
                }
                let obstacle = self.owners.of_face(solids, axis, face);
                let position = self.lattice.to_scene(to_dvec3(Site::Face(axis).position(point)));
                let lever = position - self.pivots[obstacle];
                let wrench = Wrench::along_axis(axis, momentum.into(), lever);
                self.impulses[obstacle].add_scaled(wrench, factor * self.cell_mass);
            }
        }
    }
}

/// The mean pressure in each sealed chamber, where only differences of pressure have a meaning.
/// It is 0 for the other chambers.
pub(crate) fn sealed_mean_pressures<const D: usize>(
    chambers: &Chambers<D>,
    pressure: &Field,
) -> PerChamber {
    let is_sealed =
        |chamber: usize| !chambers.is_vented(chamber) && chambers.volumes().0[chamber] > 0.0;
    if !(0..chambers.count()).any(is_sealed) {
        return PerChamber::default();
    }
    let integrals = chambers.integrate(pressure);
    PerChamber::from_fn(|chamber| {
        if is_sealed(chamber) { integrals.0[chamber] / chambers.volumes().0[chamber] } else { 0.0 }
    })
}
