//! The state of a liquid, and what the rest of a run reads from it.

use super::air::AirBand;
use super::meshing::with_films;
use super::narrow_band::{NarrowBand, SURFACE_DEPTH};
use super::sources::LiquidSources;
use super::surface::LevelSet;
use super::tension::{self, FreeDrops};
use super::volume::{Bodies, Budget, EXTRA_VOLUME, Totals};
use super::{LiquidSource, Outlet, Tension, Whitewater};
use crate::fluid::forces::Force;
use crate::fluid::pressure::Separation;
use crate::fluid::{Flip, Projection, Viscosity};
use crate::geometry::Shape;
use crate::grid::{Faces, Field, Grid, Scratch, length};
use crate::world::{FlowField, ViscousPressure};

/// The parts of a [`Liquid`] that a scene chooses.
pub(crate) struct LiquidSetup<const D: usize> {
    /// An empty set.
    pub flip: Flip<D>,
    /// What the liquid fills at time 0, with the sources that are on then.
    pub shape: Shape,
    /// The same without the sources, which seed their own particles.
    pub seeded_shape: Shape,
    /// Whether there are particles only near the surface.
    pub has_narrow_band: bool,
    pub sources: Vec<LiquidSource<D>>,
    pub outlets: Vec<Outlet>,
    /// The sum of the steady forces that act everywhere, in m/s². They are among the `forces`.
    pub gravity: [f32; D],
    pub forces: Vec<Box<dyn Force<D>>>,
    pub tension: Option<Tension<D>>,
    pub viscosity: Option<Viscosity<D>>,
    pub whitewater: Option<Whitewater<D>>,
    /// Of the pressure solve.
    pub tolerance: f64,
    pub corrects_volume: bool,
    pub is_second_order: bool,
}

pub(crate) struct Liquid<const D: usize> {
    pub(super) flip: Flip<D>,
    pub(super) narrow_band: Option<NarrowBand<D>>,
    pub(super) sources: LiquidSources<D>,
    /// The sum of the forces that act everywhere, as they were last evaluated, in m/s².
    pub(super) gravity: [f32; D],
    pub(super) forces: Vec<Box<dyn Force<D>>>,
    pub(super) tension: Option<Tension<D>>,
    /// As of the last kick. There are none without tension.
    pub(super) drops: FreeDrops<D>,
    pub(super) viscosity: Option<Viscosity<D>>,
    pub(super) viscous_pressure: ViscousPressure<D>,
    pub(super) whitewater: Option<Whitewater<D>>,
    pub(super) corrects_volume: bool,
    pub(super) is_second_order: bool,
    pub(super) level_set: LevelSet<D>,
    pub(super) bodies: Bodies,
    pub(super) budget: Budget,
    /// The cells that the fastest liquid has crossed since the particles were last evened out.
    pub(super) travel_since_spacing: f64,
    /// The layers of the band of air that the support has room for.
    pub(super) covered_air_layers: usize,
    /// The support has at least this many cells round the liquid.
    pub(super) min_support_margin: usize,
    pub(super) separation: Separation<D>,
    pub(super) projection: Projection<D>,
    pub(super) air: AirBand<D>,
    /// The velocity before the air was last projected. It is kept only while there are solids.
    pub(super) extrapolated: Faces<D>,
    pub(super) scratch: Scratch,
}

impl<const D: usize> Liquid<D> {
    pub fn new(flow: &FlowField<D>, mut setup: LiquidSetup<D>) -> Self {
        let grid = flow.grid();
        setup.flip.particles_mut().add_attribute(EXTRA_VOLUME, 4);
        let wetting = setup.tension.as_ref().map_or(0.0, Tension::contact_cosine);
        let level_set = flow.with_volume(None, setup.flip.interpolation(), |fluid| {
            LevelSet::new(&setup.shape, fluid, setup.flip.pattern().per_cell(), wetting)
        });
        let mut scratch = Scratch::new(grid);
        let mut narrow_band = setup.has_narrow_band.then(|| NarrowBand::new(grid));
        if let Some(band) = &mut narrow_band {
            let [spare] = scratch.fields();
            band.zones_mut().find(flow.solids(), level_set.phi(), std::iter::empty(), 0, spare);
        }
        let is_seeded =
            |cell| narrow_band.as_ref().is_none_or(|band| band.zones().may_have_particles(cell));
        flow.with_volume(Some(&setup.seeded_shape), setup.flip.interpolation(), |liquid| {
            setup.flip.fill(liquid, &is_seeded);
        });
        Self {
            flip: setup.flip,
            narrow_band,
            sources: LiquidSources::new(grid, setup.sources, setup.outlets),
            gravity: setup.gravity,
            forces: setup.forces,
            min_support_margin: if setup.tension.is_some() { tension::REACH } else { 0 },
            tension: setup.tension,
            drops: FreeDrops::default(),
            viscosity: setup.viscosity,
            viscous_pressure: ViscousPressure::new(grid),
            whitewater: setup.whitewater,
            corrects_volume: setup.corrects_volume,
            is_second_order: setup.is_second_order,
            bodies: Bodies::new(grid),
            budget: Budget::default(),
            travel_since_spacing: 0.0,
            covered_air_layers: 0,
            separation: Separation::new(grid, level_set.phi()),
            level_set,
            projection: Projection::new(*grid, setup.tolerance),
            air: AirBand::new(grid),
            extrapolated: grid.sparse_faces(),
            scratch,
        }
    }

    pub fn flip(&self) -> &Flip<D> {
        &self.flip
    }

    pub fn sources(&self) -> &[LiquidSource<D>] {
        self.sources.list()
    }

    pub fn whitewater(&self) -> Option<&Whitewater<D>> {
        self.whitewater.as_ref()
    }

    pub fn projection(&self) -> &Projection<D> {
        &self.projection
    }

    /// The level set, on cells: negative in the liquid.
    pub fn phi(&self) -> &Field {
        self.level_set.phi()
    }

    /// The level set of the last projection, in which cells that came away from a ceiling are air.
    pub fn projected_phi(&self) -> &Field {
        self.separation.phi()
    }

    /// The level set as it is written out, with the films that are too thin for the grid.
    pub fn distance_with_films(&self, grid: &Grid<D>) -> Field {
        with_films(grid, self.phi(), &self.flip, self.up())
    }

    pub fn budget(&self) -> Budget {
        self.budget
    }

    pub fn totals(&self, flow: &FlowField<D>) -> Totals {
        match self.narrow_band {
            Some(_) => Totals::with_cores(flow, self.phi(), &self.flip, SURFACE_DEPTH, self.up()),
            None => Totals::measure(flow, self.phi(), &self.flip),
        }
    }

    /// The unit vector against gravity, or zero if there is none.
    pub(super) fn up(&self) -> [f32; D] {
        let strength = length(&self.gravity).max(f32::MIN_POSITIVE);
        self.gravity.map(|component| -component / strength)
    }

    pub(super) fn is_second_order(&self) -> bool {
        self.is_second_order
    }

    pub(super) fn is_viscous(&self) -> bool {
        self.viscosity.is_some()
    }
}
