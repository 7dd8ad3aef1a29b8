//! Sorts particles by their nearest node, so that neighbours in memory read the same samples.

use std::ops::Range;

use bytemuck::Pod;
use rayon::prelude::*;

use super::{Particles, State};
use crate::grid::Grid;
use crate::grid::parallel::{each_chunk, join};
use crate::grid::simd::vectorize;

/// Steps between sorts of tracers. Sorting costs about as much as a step, and the order decays slowly.
pub(crate) const SORT_INTERVAL: u64 = 8;

/// Particles that share a note of their least and greatest key.
const BLOCK: usize = 1 << 10;

/// The key of a particle that is dropped.
const DROPPED: u32 = u32::MAX;

/// A stable counting sort, with its buffers.
///
/// Each thread takes a range of keys, and reads the blocks that hold any. Particles move little
/// between sorts, so few blocks are read twice.
#[derive(Default)]
pub(crate) struct Sorter {
    keys: Vec<u32>,
    spans: Vec<Range<u32>>,
    cuts: Vec<u32>,
    /// For each key, where its particles end.
    ends: Vec<u32>,
    /// The old place of each particle that is kept.
    order: Vec<u32>,
    spare: Vec<u32>,
    spare_states: Vec<State>,
}

impl Sorter {
    /// Orders the moving particles by nearest node, puts halted ones last, and drops those gone.
    pub fn sort<const D: usize>(&mut self, grid: &Grid<D>, particles: &mut Particles<D>) {
        self.find_keys(grid, particles);
        let keys = grid.len() as u32 + 1;
        self.cuts.clear();
        let parts = rayon::current_num_threads().min(self.spans.len());
        self.cuts.extend(
            (1..parts).map(|part| self.spans[part * self.spans.len() / parts].start.min(keys)),
        );
        self.cuts.extend([0, keys]);
        self.cuts.sort_unstable();
        self.ends.resize(keys as usize, 0);
        let kept = particles.len() - particles.count(State::Gone);
        self.order.resize(kept, 0);
        Pass { keys: &self.keys, spans: &self.spans }.sort(
            &self.cuts,
            &mut self.ends,
            0,
            &mut self.order,
        );

        let attributes = particles.attributes.iter_mut().map(|attribute| &mut attribute.values);
        for column in particles.position.iter_mut().chain(&mut particles.velocity).chain(attributes)
        {
            self.reorder(column);
        }
        self.reorder(&mut particles.id);
        permute(&self.order, &mut particles.state, &mut self.spare_states, State::Moving);
    }

    /// The particles of the last sorted set whose nearest node has this index.
    #[inline]
    pub fn around(&self, node: usize) -> Range<usize> {
        self.ends[node - 1] as usize..self.ends[node] as usize
    }

    fn find_keys<const D: usize>(&mut self, grid: &Grid<D>, particles: &Particles<D>) {
        self.keys.resize(particles.len(), 0);
        let blocks = self.keys.par_chunks_mut(BLOCK).enumerate().map(|(block, keys)| {
            vectorize!(|_simd| {
                let range = block * BLOCK..block * BLOCK + keys.len();
                keys.fill(grid.index([0; D]) as u32);
                for (column, stride) in particles.position.iter().zip(grid.strides()) {
                    for (key, x) in keys.iter_mut().zip(&column[range.clone()]) {
                        *key += nearest(*x) * stride as u32;
                    }
                }
                let (mut low, mut high, last) = (DROPPED, 0, grid.len() as u32);
                for (key, &state) in keys.iter_mut().zip(&particles.state[range]) {
                    let halted = if state == State::Gone { DROPPED } else { last };
                    *key = if state.moves() { *key } else { halted };
                    (low, high) = (low.min(*key), high.max(key.wrapping_add(1)));
                }
                low..high
            })
        });
        blocks.collect_into_vec(&mut self.spans);
    }

    fn reorder<T: Pod + Send + Sync>(&mut self, column: &mut Vec<T>) {
        let mut spare = bytemuck::cast_vec(std::mem::take(&mut self.spare));
        permute(&self.order, column, &mut spare, T::zeroed());
        self.spare = bytemuck::cast_vec(spare);
    }
}

/// `floor(x + ½)` for `0 ≤ x < 2²²`, in a form that vectorises on any processor.
#[inline(always)]
fn nearest(x: f32) -> u32 {
    const WHOLE: f32 = (1 << 23) as f32;
    let rounded = (x + 0.5) + WHOLE;
    rounded.to_bits().wrapping_sub(WHOLE.to_bits()) - u32::from(rounded - WHOLE > x + 0.5)
}

fn permute<T: Copy + Send + Sync>(
    order: &[u32],
    column: &mut Vec<T>,
    spare: &mut Vec<T>,
    filler: T,
) {
    spare.resize(order.len(), filler);
    let old = column.as_slice();
    each_chunk(spare, 8 * BLOCK, &|part, new| {
        for (new, &place) in new.iter_mut().zip(&order[part * 8 * BLOCK..]) {
            *new = old[place as usize];
        }
    });
    std::mem::swap(column, spare);
}

#[derive(Clone, Copy)]
struct Pass<'a> {
    keys: &'a [u32],
    spans: &'a [Range<u32>],
}

impl Pass<'_> {
    /// Sorts the particles with keys from the first cut to the last into `order`, which starts at
    /// place `first`. `ends` belongs to those keys.
    fn sort(self, cuts: &[u32], ends: &mut [u32], first: u32, order: &mut [u32]) {
        let low = cuts[0];
        if cuts.len() > 2 {
            let middle = cuts.len() / 2;
            let below = self.count(low..cuts[middle]);
            let (ends, order) =
                (ends.split_at_mut((cuts[middle] - low) as usize), order.split_at_mut(below));
            join(
                || self.sort(&cuts[..=middle], ends.0, first, order.0),
                || self.sort(&cuts[middle..], ends.1, first + below as u32, order.1),
            );
            return;
        }
        ends.fill(0);
        self.visit(low..cuts[1], |_, key| ends[key] += 1);
        // Each count becomes its key's first place, and then moves on to the end as that is filled.
        let mut start = first;
        for end in ends.iter_mut() {
            let count = *end;
            *end = start;
            start += count;
        }
        self.visit(low..cuts[1], |particle, key| {
            order[(ends[key] - first) as usize] = particle as u32;
            ends[key] += 1;
        });
    }

    fn blocks(&self, range: Range<u32>) -> impl Iterator<Item = (usize, &[u32])> {
        let overlaps = move |span: &Range<u32>| span.start < range.end && range.start < span.end;
        self.keys.chunks(BLOCK).enumerate().filter(move |&(block, _)| overlaps(&self.spans[block]))
    }

    fn count(self, range: Range<u32>) -> usize {
        let within =
            |keys: &[u32]| keys.iter().map(|key| u32::from(range.contains(key))).sum::<u32>();
        self.blocks(range.clone()).map(|(_, keys)| within(keys) as usize).sum()
    }

    /// Calls `found` with each particle whose key is in `range`, and that key less the range's start.
    fn visit(self, range: Range<u32>, mut found: impl FnMut(usize, usize)) {
        for (block, keys) in self.blocks(range.clone()) {
            for (n, key) in keys.iter().enumerate().filter(|(_, key)| range.contains(key)) {
                found(block * BLOCK + n, (key - range.start) as usize);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn agrees_with_a_stable_comparison_sort_for_any_thread_count() {
        let grid = Grid::closed([9, 7, 11]);
        let mut random = fastrand::Rng::with_seed(4);
        for (count, threads) in [(0, 2), (1, 2), (5000, 1), (9000, 2), (9000, 5)] {
            let mut particles = Particles::new(1);
            for n in 0..count {
                particles.push(
                    grid.cells.map(|cells| random.usize(..=4 * cells) as f32 / 4.0),
                    0.0,
                    &[n as f32],
                );
                particles.state[n] =
                    [State::Moving, State::Moving, State::Frozen, State::Gone][random.usize(..4)];
            }
            let node = |n: usize| grid.index(particles.at(n).map(|x| (x + 0.5).floor() as usize));
            let key = |n: usize| (particles.state[n] == State::Moving).then(|| node(n));
            let mut expected: Vec<usize> =
                (0..count).filter(|&n| particles.state[n] != State::Gone).collect();
            expected.sort_by_key(|&n| key(n).unwrap_or(usize::MAX));

            let (mut sorter, mut sorted) = (Sorter::default(), particles.clone());
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            pool.install(|| sorter.sort(&grid, &mut sorted));
            assert_eq!(sorted.len(), expected.len());
            for (place, &n) in expected.iter().enumerate() {
                assert_eq!((sorted.id[place], sorted.velocity[0][place]), (n as u32, n as f32));
                assert_eq!(
                    (sorted.at(place), sorted.state[place]),
                    (particles.at(n), particles.state[n])
                );
                assert!(key(n).is_none_or(|node| sorter.around(node).contains(&place)));
            }
        }
    }
}
