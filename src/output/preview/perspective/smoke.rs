//! The colour and opacity of smoke and flame in each cell.

use glam::Vec4;

use super::sun::transmittance;
use crate::grid::Lattice;
use crate::output::preview::colour_maps::flame::flame_colour;
use crate::output::preview::raster::picture::Colour;
use crate::output::preview::sampling::field::Field;

/// The optical depth of unit density along the domain's longest side.
const DOMAIN_OPTICAL_DEPTH: f32 = 60.0;
/// Smoke of less optical depth than this counts as empty.
pub(super) const MIN_OPTICAL_DEPTH: f32 = 1e-3;

const SHADOW: Colour = Colour::new(0.17, 0.20, 0.27);
const SCATTERED: Colour = Colour::new(0.36, 0.37, 0.38);
const DIRECT: Colour = Colour::new(0.47, 0.43, 0.36);
/// The relative change in the colour of smoke at a temperature of 1.
const WARMTH: Colour = Colour::new(0.20, 0.02, -0.16);

/// The factor on the colour of a fire's smoke.
const SOOT_BRIGHTNESS: f32 = 0.6;
/// The factor on the colour of a flame, which can be brighter than white.
const FLAME_BRIGHTNESS: f32 = 1.35;
/// A flame of strength 1 is as opaque as smoke of this density.
const FLAME_DENSITY: f32 = 0.6;
/// From this strength on, the flame's colour replaces the soot's entirely.
const FULL_FLAME: f32 = 0.2;

/// The optical depth of a cell of unit density.
pub(super) fn extinction(lattice: &Lattice) -> f32 {
    DOMAIN_OPTICAL_DEPTH / lattice.cells.into_iter().fold(1, usize::max) as f32
}

/// Smoke and the light in it, on cells.
pub(super) struct Smoke<'a> {
    pub density: &'a Field<'a>,
    pub temperature: Option<Field<'a>>,
    pub flame: Option<Field<'a>>,
    /// The fraction of sunlight that reaches each cell.
    pub light: &'a Field<'a>,
    /// The optical depth of a cell of unit density.
    pub extinction: f32,
}

/// The cells with the indices `first + stride * n`, for `n` in `0..count`.
pub(super) struct CellRow {
    pub first: usize,
    pub stride: usize,
    pub count: usize,
}

/// The part of a row of cells from the first that has smoke to the last.
#[derive(Default)]
pub(super) struct ShadedRow {
    /// The position in the row of the first cell that has smoke.
    pub start: usize,
    /// Each cell's colour premultiplied by its opacity, with the opacity in `w`.
    pub cells: Vec<Vec4>,
}

impl Smoke<'_> {
    /// Shades a row of cells. A ray crosses each of them over `path_length` cells.
    pub fn shade_row(&self, row: CellRow, path_length: f32) -> ShadedRow {
        let density = self.density.values();
        let light = self.light.values();
        let cell_at = |n: usize| row.first + row.stride * n;
        let optical_depth = |cell: usize| {
            self.extinction * path_length * (density[cell] + FLAME_DENSITY * self.flame_at(cell))
        };
        let mut visible = (0..row.count).filter(|&n| optical_depth(cell_at(n)) > MIN_OPTICAL_DEPTH);
        let Some(start) = visible.next() else {
            return ShadedRow::default();
        };
        let last = visible.next_back().unwrap_or(start);
        let shade = |n: usize| {
            let cell = cell_at(n);
            let opacity = 1.0 - transmittance(optical_depth(cell).max(1e-6));
            self.colour(cell, light[cell]).extend(1.0) * opacity
        };
        ShadedRow { start, cells: (start..=last).map(shade).collect() }
    }

    #[inline(always)]
    fn flame_at(&self, cell: usize) -> f32 {
        self.flame.as_ref().map_or(0.0, |flame| flame.values()[cell])
    }

    /// The colour of a cell that a fraction `light` of the sunlight reaches.
    #[inline(always)]
    fn colour(&self, cell: usize, light: f32) -> Colour {
        // Multiply scattered light reaches far deeper than direct light, hence the fourth root.
        let lit = SHADOW + light.sqrt().sqrt() * SCATTERED + light * DIRECT;
        if self.flame.is_none() {
            let temperature = self.temperature.as_ref().map_or(0.0, |field| field.values()[cell]);
            return lit * (1.0 + temperature.clamp(0.0, 1.0) * WARMTH);
        }
        let soot = lit * SOOT_BRIGHTNESS;
        let flame = self.flame_at(cell);
        if flame <= 0.0 {
            return soot;
        }
        soot.lerp(FLAME_BRIGHTNESS * flame_colour(flame), (flame / FULL_FLAME).min(1.0))
    }
}
