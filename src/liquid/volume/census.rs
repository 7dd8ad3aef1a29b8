//! Adds up the particles by the label of the cell that each is in.

use std::ops::Range;

use super::EXTRA_VOLUME;
use crate::fluid::Flip;
use crate::grid::simd::{LANES, Mask, Real, vectorize};
use crate::grid::{Field, Grid, Site};

/// Consecutive particles that have the same label.
pub(super) struct Group {
    pub label: f32,
    pub count: usize,
    /// The sum of their [`EXTRA_VOLUME`].
    pub extra_volume: f64,
}

/// The particles must be sorted, and the `labels` on cells must have their ghosts.
///
/// The particles lie in the order of their nearest nodes. At most nodes all the cells round the node
/// have the same label, and there the particles' positions need not be read.
pub(super) fn group_by_label<const D: usize>(
    grid: &Grid<D>,
    labels: &Field,
    flip: &Flip<D>,
) -> Vec<Group> {
    let particles = flip.particles();
    let extras = particles.attribute(EXTRA_VOLUME);
    grid.parts(&labels.active(grid.extent(Site::Node)), [], &|part, []| {
        let mut groups = Vec::new();
        vectorize!(|simd| for (row, columns) in part.stretches() {
            let around_row = flip.sorter().around_all(row.index()..row.index() + row.len());
            if around_row.is_empty() {
                continue;
            }
            for at in row.chunks_in(simd, columns) {
                let label = at.load(labels);
                let mut is_mixed = label.no_lanes();
                for corner in 1..1 << D {
                    is_mixed =
                        is_mixed | (at.below(labels, grid.corner(corner)) - label).abs().gt(0.0);
                }
                // Neighbouring nodes that are not mixed have cells in common, and so their label.
                let mut first = at.index();
                let end = (row.index() + row.len()).min(at.index() + LANES);
                let mixed_nodes = (is_mixed & at.mask()).lanes().map(|lane| at.index() + lane);
                for node in mixed_nodes {
                    add(&mut groups, labels[first], flip.sorter().around_all(first..node), extras);
                    for n in flip.sorter().around(node) {
                        add(&mut groups, labels[grid.cell_at(particles.at(n))], n..n + 1, extras);
                    }
                    first = node + 1;
                }
                add(&mut groups, labels[first], flip.sorter().around_all(first..end), extras);
            }
        });
        groups
    })
}

#[inline(always)]
fn add(groups: &mut Vec<Group>, label: f32, particles: Range<usize>, extras: &[f32]) {
    if particles.is_empty() {
        return;
    }
    let count = particles.len();
    let extra_volume = sum(&extras[particles]);
    match groups.last_mut() {
        Some(last) if last.label == label => {
            last.count += count;
            last.extra_volume += extra_volume;
        }
        _ => groups.push(Group { label, count, extra_volume }),
    }
}

/// Keeps several partial sums, so that the additions can be vectorised.
#[inline(always)]
fn sum(values: &[f32]) -> f64 {
    let (blocks, rest) = values.as_chunks::<8>();
    let mut partial_sums = [0.0; 8];
    for block in blocks {
        for (sum, value) in partial_sums.iter_mut().zip(block) {
            *sum += value;
        }
    }
    partial_sums.iter().chain(rest).sum::<f32>().into()
}
