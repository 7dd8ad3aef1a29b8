//! Continues a field from where it is known, a layer of samples at a time.

use crate::grid::{Field, Grid, Site, Window};

/// The order in which to fill samples, each with the mean of its neighbours in earlier layers.
#[derive(Clone, Debug, Default)]
pub(crate) struct FillOrder {
    /// An index, and its known neighbours: bit `2 * axis + end` for each.
    plan: Vec<(u32, u8)>,
}

/// A sample's layer, counted from the known ones. Ghosts, and samples beyond the window, have none.
const NONE: u8 = 0;
const KNOWN: u8 = 1;
const UNKNOWN: u8 = u8::MAX;

impl FillOrder {
    /// Plans to fill `depth` layers. The window holds all unknown samples, and their neighbours.
    pub fn new<const D: usize>(
        grid: &Grid<D>,
        site: Site,
        window: Window<D>,
        depth: u8,
        known: impl Fn(usize) -> bool,
    ) -> Self {
        let samples = || window.within(grid.extent(site)).points().map(|point| grid.index(point));
        let mut layers = vec![NONE; grid.len()];
        for index in samples() {
            layers[index] = if known(index) { KNOWN } else { UNKNOWN };
        }
        let is_first = |&index: &usize| {
            layers[index] == UNKNOWN && sources(grid, &layers, index, KNOWN + 1) != 0
        };
        let mut plan: Vec<_> = samples().filter(is_first).map(|index| (index as u32, 0)).collect();
        plan.iter().for_each(|&(index, _)| layers[index as usize] = KNOWN + 1);
        let mut next = 0;
        while let Some(&(index, _)) = plan.get(next) {
            let (index, layer) = (index as usize, layers[index as usize]);
            plan[next].1 = sources(grid, &layers, index, layer);
            for other in (0..2 * D).map(|side| beside(grid, index, side)) {
                if layer < KNOWN + depth && layers[other] == UNKNOWN {
                    layers[other] = layer + 1;
                    plan.push((other as u32, 0));
                }
            }
            next += 1;
        }
        Self { plan }
    }

    /// The samples that [`Self::apply`] writes.
    pub fn targets(&self) -> impl Iterator<Item = usize> {
        self.plan.iter().map(|&(index, _)| index as usize)
    }

    pub fn apply<const D: usize>(&self, grid: &Grid<D>, field: &mut Field) {
        let field = &mut field[..];
        for &(index, sources) in &self.plan {
            let value = |side: usize| {
                if sources >> side & 1 == 1 {
                    field[beside(grid, index as usize, side)]
                } else {
                    0.0
                }
            };
            field[index as usize] =
                (0..2 * D).map(value).sum::<f32>() / sources.count_ones() as f32;
        }
    }
}

#[inline(always)]
fn beside<const D: usize>(grid: &Grid<D>, index: usize, side: usize) -> usize {
    if side.is_multiple_of(2) {
        index - grid.stride(side / 2)
    } else {
        index + grid.stride(side / 2)
    }
}

/// The neighbours that come before `layer`.
#[inline(always)]
fn sources<const D: usize>(grid: &Grid<D>, layers: &[u8], index: usize, layer: u8) -> u8 {
    let is_earlier = |side: usize| (KNOWN..layer).contains(&layers[beside(grid, index, side)]);
    (0..2 * D).fold(0, |bits, side| bits | u8::from(is_earlier(side)) << side)
}
