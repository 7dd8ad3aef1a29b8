//! Extrapolates a field from where it is known, one layer of samples at a time.

use crate::grid::{Direction, Field, Grid, Site, Window};

/// The layer of ghosts and of samples outside the window, which are neither read nor filled.
const EXCLUDED: u8 = 0;

/// The layer of the known samples. The filled layers are numbered upwards from it.
const KNOWN: u8 = 1;

/// The layer of a sample that the search has not reached.
const UNKNOWN: u8 = u8::MAX;

/// The order in which to fill samples, each with the mean of its neighbours in earlier layers.
#[derive(Clone, Debug, Default)]
pub(crate) struct FillOrder {
    targets: Vec<Target>,
}

/// A sample to fill.
#[derive(Clone, Copy, Debug)]
struct Target {
    index: u32,
    /// Bit `n` is set if the neighbour in the `n`th of [`Direction::all`] is in an earlier layer.
    sources: u8,
}

impl FillOrder {
    /// Finds `depth` layers by a breadth-first search from the known samples.
    /// The window must hold all unknown samples and their neighbours.
    pub fn new<const D: usize>(
        grid: &Grid<D>,
        site: Site,
        window: Window<D>,
        depth: u8,
        is_known: impl Fn(usize) -> bool,
    ) -> Self {
        let window = window.within(grid.extent(site));
        let mut layers = vec![EXCLUDED; grid.len()];
        for point in window.points() {
            let index = grid.index(point);
            layers[index] = if is_known(index) { KNOWN } else { UNKNOWN };
        }

        let first_layer = KNOWN + 1;
        let mut targets = Vec::new();
        for point in window.points() {
            let index = grid.index(point);
            if layers[index] == UNKNOWN
                && earlier_neighbours(grid, &layers, index, first_layer) != 0
            {
                layers[index] = first_layer;
                targets.push(Target { index: index as u32, sources: 0 });
            }
        }

        // The list of targets is also the search's queue.
        let mut next = 0;
        while next < targets.len() {
            let index = targets[next].index as usize;
            let layer = layers[index];
            targets[next].sources = earlier_neighbours(grid, &layers, index, layer);
            for direction in Direction::all::<D>() {
                let neighbour = grid.next_index(index, direction);
                if layer < KNOWN + depth && layers[neighbour] == UNKNOWN {
                    layers[neighbour] = layer + 1;
                    targets.push(Target { index: neighbour as u32, sources: 0 });
                }
            }
            next += 1;
        }
        Self { targets }
    }

    /// The indices of the samples that [`Self::apply`] writes.
    pub fn targets(&self) -> impl Iterator<Item = usize> {
        self.targets.iter().map(|target| target.index as usize)
    }

    /// Fills those of the samples that lie in the field's support.
    pub fn apply<const D: usize>(&self, grid: &Grid<D>, field: &mut Field) {
        self.apply_with(grid, field, |value, _| value);
    }

    /// Like [`Self::apply`], but takes the mean of `continued(value, direction)` over the neighbours.
    pub fn apply_with<const D: usize>(
        &self,
        grid: &Grid<D>,
        field: &mut Field,
        continued: impl Fn(f32, Direction) -> f32,
    ) {
        let support = field.support().clone();
        let field = &mut field[..];
        for target in self.targets.iter().filter(|target| support.holds(target.index as usize)) {
            let index = target.index as usize;
            let values = Direction::all::<D>().enumerate().map(|(bit, direction)| {
                let is_source = (target.sources >> bit) & 1 == 1;
                if is_source {
                    continued(field[grid.next_index(index, direction)], direction)
                } else {
                    0.0
                }
            });
            field[index] = values.sum::<f32>() / target.sources.count_ones() as f32;
        }
    }
}

/// The neighbours of a sample whose layers come before `layer`, as the bits of [`Target::sources`].
#[inline(always)]
fn earlier_neighbours<const D: usize>(
    grid: &Grid<D>,
    layers: &[u8],
    index: usize,
    layer: u8,
) -> u8 {
    let mut bits = 0;
    for (bit, direction) in Direction::all::<D>().enumerate() {
        if (KNOWN..layer).contains(&layers[grid.next_index(index, direction)]) {
            bits |= 1 << bit;
        }
    }
    bits
}
