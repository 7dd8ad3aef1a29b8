//! Continues a field from where it is known, a layer of samples at a time.

use crate::grid::{Field, Grid, Site, points};

const UNKNOWN: u8 = u8::MAX;
const GHOST: u8 = u8::MAX - 1;

/// The order in which to fill samples, each with the mean of its neighbours in earlier layers.
#[derive(Clone, Debug, Default)]
pub(crate) struct Extrapolation {
    /// An index, and its known neighbours: bit `2 * axis + end` for each.
    plan: Vec<(u32, u8)>,
    /// Each sample's layer; 0 where it is known.
    layers: Vec<u8>,
}

impl Extrapolation {
    /// Plans to fill up to `depth` layers around the samples that are `known`.
    pub fn plan<const D: usize>(
        &mut self,
        grid: &Grid<D>,
        site: Site,
        depth: u8,
        known: impl Fn(usize) -> bool,
    ) {
        let Self { plan, layers } = self;
        let mut rows = grid.extent(site);
        let length = std::mem::replace(&mut rows[0], 1);
        let rows = || points(rows).map(|point| grid.index(point));
        layers.resize(grid.len(), GHOST);
        for row in rows() {
            for (layer, index) in layers[row..row + length].iter_mut().zip(row..) {
                *layer = if known(index) { 0 } else { UNKNOWN };
            }
        }
        plan.clear();
        for row in rows() {
            // Most rows have nothing to find, which a check of whole rows shows quickly.
            let has = |start: usize, layer: u8| layers[start..start + length].contains(&layer);
            if has(row, UNKNOWN)
                && (has(row, 0) || (2..2 * D).any(|side| has(beside(grid, row, side), 0)))
            {
                let first = (row..row + length).filter(|&index| {
                    layers[index] == UNKNOWN && sources(grid, layers, index, 1) != 0
                });
                plan.extend(first.map(|index| (index as u32, 0)));
            }
        }
        plan.iter().for_each(|&(index, _)| layers[index as usize] = 1);
        let mut next = 0;
        while let Some(&(index, _)) = plan.get(next) {
            let (index, layer) = (index as usize, layers[index as usize]);
            plan[next].1 = sources(grid, layers, index, layer);
            for other in (0..2 * D).map(|side| beside(grid, index, side)) {
                if layer < depth && layers[other] == UNKNOWN {
                    layers[other] = layer + 1;
                    plan.push((other as u32, 0));
                }
            }
            next += 1;
        }
    }

    /// Frees the memory that only planning again would use.
    pub fn shrink(&mut self) {
        self.layers = Vec::new();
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
        index - grid.strides[side / 2]
    } else {
        index + grid.strides[side / 2]
    }
}

/// The neighbours that come before `layer`.
#[inline(always)]
fn sources<const D: usize>(grid: &Grid<D>, layers: &[u8], index: usize, layer: u8) -> u8 {
    (0..2 * D)
        .fold(0, |bits, side| bits | u8::from(layers[beside(grid, index, side)] < layer) << side)
}
