//! Keeps the [support](crate::grid::support) of the liquid's fields round the liquid.
//!
//! The air is not simulated. Far from the liquid the level set is at its limit and every other field
//! is zero, so leaving those places out changes no result. The level set and the velocity are given
//! their support here, and the stages pass it on to all that they compute from them.

use std::ops::Range;

use super::Liquid;
use super::air::AirExtrapolation;
use super::surface::BAND;
use crate::grid::chunk::Chunk;
use crate::grid::simd::{Flags, Mask, Real, Simd, vectorize};
use crate::grid::{Direction, Marks, Side, Site, Support, Window};
use crate::world::World;

/// The cells round a particle's nearest node that the transfers reach, with their own stencils.
const PARTICLE_MARGIN: usize = 2;

/// The cells round a source, a moving solid or an inflow that are kept in the support.
const FEATURE_MARGIN: usize = 4;

/// The cells by which redistancing can widen the level set's band in a step, and one for stencils.
const LEVEL_SET_MARGIN: usize = 3;

/// The cells that are kept beyond the band of air: for new liquid, and for stencils.
const AIR_MARGIN: usize = 3;

/// The correction of the volume can turn a cell with a lower level set than this into liquid.
const NEARLY_LIQUID: f32 = 0.5;

/// A first sample, and the number of samples from there on along x.
type Stretch<const D: usize> = ([usize; D], usize);

impl<const D: usize> Liquid<D> {
    /// Confines the velocity to the surroundings of the initial liquid.
    pub fn start_support(&mut self, world: &mut World<D>) {
        let features = self.support_of_features(&(0.0..0.0), world);
        let support = Marks::new(world.flow.grid(), 0).finish_with(&[&features, self.support()]);
        self.set_support(&support, world);
    }

    /// Widens the support to take in the sorted particles, and the sources and the solids where they
    /// are at the end of a span.
    pub(super) fn widen_support(&mut self, span: &Range<f64>, world: &mut World<D>) -> Support {
        let features = self.support_of_features(span, world);
        if self.support().is_whole() {
            return features;
        }
        let support = self.support_of_particles(world).finish_with(&[&features, self.support()]);
        self.set_support(&support, world);
        features
    }

    /// Makes the support just large enough for the rest of this step, and for the motion in the next.
    /// The particles' density must be known. `features` is what [`Self::widen_support`] returned.
    pub(super) fn fit_support(&mut self, features: &Support, world: &mut World<D>) {
        self.covered_air_layers = AirExtrapolation::layers(world.travel(world.longest_step()));
        let (around_liquid, in_band) = self.mark_liquid(world);
        let mut support = around_liquid.finish_with(&[features, &in_band.finish()]);
        if !support.is_whole() {
            support = self.support_of_particles(world).finish_with(&[&support]);
        }
        self.set_support(&support, world);
    }

    /// Widens the support if the band of air is to have more layers than it was fitted for.
    pub(super) fn cover_air(&mut self, layers: usize, world: &mut World<D>) {
        if layers > self.covered_air_layers && !self.support().is_whole() {
            self.covered_air_layers = layers;
            let (around_liquid, _) = self.mark_liquid(world);
            self.set_support(&around_liquid.finish_with(&[self.support()]), world);
        }
    }

    pub(super) fn support(&self) -> &Support {
        self.level_set.phi().support()
    }

    pub(super) fn set_support(&mut self, support: &Support, world: &mut World<D>) {
        // A field that is given the very support that it has does no work at all.
        let is_unchanged = support == self.support();
        let support = if is_unchanged { self.support() } else { support }.clone();
        self.level_set.phi_mut().confine(&support);
        for faces in world.flow.velocity_mut().iter_mut().chain(&mut self.extrapolated) {
            faces.confine(&support);
        }
        self.viscous_pressure.confine(&support);
        if !is_unchanged {
            self.separation.confine(world.flow.solids(), &support);
        }
    }

    fn support_of_particles(&self, world: &World<D>) -> Marks<D> {
        let grid = world.flow.grid();
        let mut marks = Marks::new(grid, PARTICLE_MARGIN);
        for nodes in self.flip.sorter().occupied_nodes() {
            marks.add_stretch(grid.point(nodes.start), nodes.len());
        }
        marks
    }

    /// A time after the end of the step that follows a span, which is no longer than a frame. The
    /// sources that are on before then need their cells prepared.
    pub(super) fn horizon(span: &Range<f64>, world: &World<D>) -> f64 {
        span.end + 1.5 * world.limits.frame_time(1)
    }

    /// What sets a velocity or adds liquid, even where there is no liquid yet.
    fn support_of_features(&mut self, span: &Range<f64>, world: &World<D>) -> Support {
        let flow = &world.flow;
        let grid = flow.grid();
        let mut marks = Marks::new(grid, FEATURE_MARGIN);
        let horizon = Self::horizon(span, world);
        for cell in self.sources.coming_cells(flow, self.flip.interpolation(), span, horizon) {
            marks.add_stretch(grid.point(cell), 1);
        }
        for Window { start, end } in world.obstacles.windows_of_movers() {
            marks.add_box(start, end);
        }
        for side in Direction::all::<D>() {
            if matches!(grid.side(side), Side::Inflow(_)) || self.sources.has_outlet_on(side) {
                let Window { mut start, mut end } = Window::whole(grid.extent(Site::Node));
                start[side.axis()] = grid.side_coordinate(side);
                end[side.axis()] = start[side.axis()] + 1;
                marks.add_box(start, end);
            }
        }
        marks.finish()
    }

    /// Marks the cells that are liquid or may become so in this step, and those in the level set's band.
    fn mark_liquid(&self, world: &World<D>) -> (Marks<D>, Marks<D>) {
        let grid = world.flow.grid();
        let phi = self.level_set.phi();
        let density = self.level_set.density();
        let noise = self.level_set.density_noise();
        let (liquid, in_band) = grid.parts(&phi.active(grid.cells()), [], &|part, []| {
            let mut liquid = Vec::new();
            let mut in_band = Vec::new();
            vectorize!(|simd| for (row, columns) in part.stretches() {
                for at in row.chunks_in(simd, columns) {
                    let may_be_liquid = at.load(phi).lt(NEARLY_LIQUID) | at.load(density).gt(noise);
                    push_stretch(&mut liquid, at, may_be_liquid);
                    push_stretch(&mut in_band, at, at.load(phi).lt(BAND));
                }
            });
            (liquid, in_band)
        });
        let marks = |stretches: Vec<Stretch<D>>, margin| {
            let mut marks = Marks::new(grid, margin);
            for (first, len) in stretches {
                marks.add_stretch(first, len);
            }
            marks
        };
        let margin = (self.covered_air_layers + AIR_MARGIN).max(self.min_support_margin);
        (marks(liquid, margin), marks(in_band, LEVEL_SET_MARGIN))
    }
}

/// Adds the cells of a chunk from its first flagged one to its last, or lengthens the last stretch by them.
#[inline(always)]
fn push_stretch<S: Simd, const D: usize>(
    stretches: &mut Vec<Stretch<D>>,
    at: Chunk<S, D>,
    flags: Flags<S>,
) {
    let lanes = (flags & at.mask()).bits();
    if lanes == 0 {
        return;
    }
    let mut first = at.point;
    first[0] += lanes.trailing_zeros() as usize;
    let end = at.point[0] + lanes.ilog2() as usize + 1;
    match stretches.last_mut() {
        Some((last, len)) if last[1..] == first[1..] && last[0] + *len == first[0] => {
            *len = end - last[0];
        }
        _ => stretches.push((first, end - first[0])),
    }
}

#[cfg(test)]
impl<const D: usize> Liquid<D> {
    /// Makes every later step work on the whole grid.
    pub fn keep_support_whole(&mut self) {
        self.min_support_margin = usize::from(u16::MAX);
    }
}
