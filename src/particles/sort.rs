//! Sorts particles by their nearest node, so that neighbours in memory read the same samples.

use std::ops::Range;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use bytemuck::Pod;

use super::{Particles, State};
use crate::grid::Grid;
use crate::grid::parallel::{each_chunk, each_chunk_with, join, over_range};
use crate::grid::simd::{LANES, vectorize};

/// Steps between sorts of tracers. Sorting costs about as much as a step, and the order decays slowly.
pub(crate) const SORT_INTERVAL: u64 = 8;

/// Particles in a block. The sort records the range of each block's keys.
const BLOCK: usize = 1 << 10;

/// Consecutive nodes that have counters, or have none, together.
const PAGE: usize = 1 << 8;

/// Pages that one task searches for particles.
const PAGES_PER_TASK: usize = 1 << 11;

/// With more particles than this for each node, all pages get counters.
const MAX_SPARSE_DENSITY: f64 = 0.25;

/// The key of a particle that is dropped.
const DROPPED: u32 = u32::MAX;

/// A stable counting sort, with its buffers.
///
/// Each thread takes a range of keys, and reads the blocks that hold any. Particles move little
/// between sorts, so few blocks are read twice.
///
/// A few particles in a large grid do not need a counter for every node. So the nodes are divided
/// into pages, and those that have no particles get no keys.
#[derive(Default)]
pub(crate) struct Sorter {
    /// Each particle's key. The keys of moving particles are in the order of their nearest nodes.
    keys: Vec<u32>,
    is_page_used: Vec<AtomicBool>,
    /// For each page, and then for the end, the number of keys in the pages before it.
    keys_before: Vec<u32>,
    /// The number of entries in a field of the grid. Halted particles count as being at this node.
    halted_node: usize,
    /// The range of the keys in each block.
    block_ranges: Vec<Range<u32>>,
    /// The keys at which the threads' ranges start and end, in order.
    cuts: Vec<u32>,
    /// For each key, the index after its last particle.
    ends: Vec<u32>,
    /// The old index of each particle that is kept, in the new order.
    order: Vec<u32>,
    /// The buffer into which an array of 32-bit values is permuted.
    spare: Vec<u32>,
    /// The buffer into which the states are permuted.
    spare_states: Vec<State>,
}

impl Sorter {
    /// Orders the moving particles by nearest node, puts halted ones last, and drops those gone.
    pub fn sort<const D: usize>(&mut self, grid: &Grid<D>, particles: &mut Particles<D>) {
        self.find_keys(grid, particles);
        let key_count = self.keys_before[self.keys_before.len() - 1];
        self.find_cuts(key_count);
        // Room that is never written takes no memory, and spares later sorts an allocation.
        self.ends.reserve_exact((self.is_page_used.len() * PAGE).saturating_sub(self.ends.len()));
        self.ends.resize(key_count as usize, 0);
        let kept = particles.len() - particles.count(State::Gone);
        self.order.resize(kept, 0);
        let pass = Pass { keys: &self.keys, block_ranges: &self.block_ranges };
        pass.sort(&self.cuts, &mut self.ends, 0, &mut self.order);

        for column in particles.position.iter_mut().chain(&mut particles.velocity) {
            self.reorder(column);
        }
        for attribute in &mut particles.attributes {
            self.reorder(&mut attribute.values);
        }
        self.reorder(&mut particles.id);
        permute(&self.order, &mut particles.state, &mut self.spare_states, State::Moving);
    }

    /// The particles of the last sorted set whose nearest node has this index.
    #[inline]
    pub fn around(&self, node: usize) -> Range<usize> {
        self.around_all(node..node + 1)
    }

    /// The same for a range of nodes.
    #[inline]
    pub fn around_all(&self, nodes: Range<usize>) -> Range<usize> {
        self.count_before(nodes.start)..self.count_before(nodes.end)
    }

    /// Ranges of nodes that hold all the moving particles. Each lies within a chunk, and starts and
    /// ends with a node that has some.
    pub fn occupied_nodes(&self) -> Vec<Range<usize>> {
        let is_occupied = |node: &usize| !self.around(*node).is_empty();
        over_range(0..self.is_page_used.len(), PAGES_PER_TASK, &|pages| {
            let mut occupied = Vec::new();
            for page in pages.filter(|&page| self.keys_before[page] < self.keys_before[page + 1]) {
                for start in (page * PAGE..self.halted_node.min((page + 1) * PAGE)).step_by(LANES) {
                    let mut nodes = start..start + LANES;
                    if !self.around_all(nodes.clone()).is_empty()
                        && let Some(first) = nodes.find(is_occupied)
                    {
                        occupied.push(first..nodes.rfind(is_occupied).unwrap_or(first) + 1);
                    }
                }
            }
            occupied
        })
    }

    /// The number of particles whose nearest node has a lower index than this.
    #[inline]
    fn count_before(&self, node: usize) -> usize {
        let page = node / PAGE;
        let key = (self.keys_before[page] + (node % PAGE) as u32).min(self.keys_before[page + 1]);
        key.checked_sub(1).map_or(0, |previous| self.ends[previous as usize] as usize)
    }

    /// Divides the keys among the threads, so that each thread gets about as many blocks.
    fn find_cuts(&mut self, key_count: u32) {
        let blocks = self.block_ranges.len();
        let parts = rayon::current_num_threads().min(blocks);
        self.cuts.clear();
        self.cuts.extend([0, key_count]);
        for part in 1..parts {
            let first_key = self.block_ranges[part * blocks / parts].start;
            self.cuts.push(first_key.min(key_count));
        }
        self.cuts.sort_unstable();
    }

    /// Sets each particle's key, and the range of the keys in each block.
    fn find_keys<const D: usize>(&mut self, grid: &Grid<D>, particles: &Particles<D>) {
        let Self { keys, block_ranges, is_page_used, keys_before, .. } = self;
        self.halted_node = grid.len();
        let is_sparse = (particles.len() as f64) < MAX_SPARSE_DENSITY * grid.len() as f64;
        keys.resize(particles.len(), 0);
        block_ranges.resize(particles.len().div_ceil(BLOCK), 0..0);
        is_page_used.clear();
        is_page_used.resize_with(grid.len() / PAGE + 1, || AtomicBool::new(!is_sparse));
        each_chunk_with(keys, BLOCK, block_ranges, &|block, nodes, range| {
            *range = find_nodes(grid, particles, block * BLOCK, nodes);
            if is_sparse {
                for &node in nodes.iter().filter(|&&node| node != DROPPED) {
                    is_page_used[node as usize / PAGE].store(true, Relaxed);
                }
            }
        });

        keys_before.clear();
        keys_before.push(0);
        keys_before.extend(is_page_used.iter().scan(0, |count, is_used| {
            *count += PAGE as u32 * u32::from(is_used.load(Relaxed));
            Some(*count)
        }));
        if is_sparse {
            let key_of = |node: u32| keys_before[node as usize / PAGE] + node % PAGE as u32;
            each_chunk_with(keys, BLOCK, block_ranges, &|_, keys, range| {
                for key in keys.iter_mut().filter(|key| **key != DROPPED) {
                    *key = key_of(*key);
                }
                if range.start < range.end {
                    *range = key_of(range.start)..key_of(range.end - 1) + 1;
                }
            });
        }
    }

    fn reorder<T: Pod + Send + Sync>(&mut self, column: &mut Vec<T>) {
        let mut spare = bytemuck::cast_vec(std::mem::take(&mut self.spare));
        permute(&self.order, column, &mut spare, T::zeroed());
        self.spare = bytemuck::cast_vec(spare);
    }
}

/// Sets the index of the nearest node for the particles from `first` on, and returns their range.
fn find_nodes<const D: usize>(
    grid: &Grid<D>,
    particles: &Particles<D>,
    first: usize,
    nodes: &mut [u32],
) -> Range<u32> {
    vectorize!(|_simd| {
        nodes.fill(grid.index([0; D]) as u32);
        for (column, stride) in particles.position.iter().zip(grid.strides()) {
            for (node, x) in nodes.iter_mut().zip(&column[first..]) {
                *node += nearest(*x) * stride as u32;
            }
        }
        let halted_node = grid.len() as u32;
        let mut low = DROPPED;
        let mut high = 0;
        for (node, &state) in nodes.iter_mut().zip(&particles.state[first..]) {
            let node_at_rest = if state == State::Gone { DROPPED } else { halted_node };
            *node = if state.moves() { *node } else { node_at_rest };
            low = low.min(*node);
            // A dropped particle wraps to 0 here, and so does not widen the range.
            high = high.max(node.wrapping_add(1));
        }
        low..high
    })
}

/// `floor(x + ½)` for `0 ≤ x < 2²²`, in a form that vectorises on any processor.
#[inline(always)]
fn nearest(x: f32) -> u32 {
    // Floats from 2²³ up have no fraction. Adding 2²³ therefore rounds to the nearest integer, and
    // leaves that integer in the low bits.
    const SHIFT: f32 = (1 << 23) as f32;
    let shifted = (x + 0.5) + SHIFT;
    let rounded = shifted.to_bits().wrapping_sub(SHIFT.to_bits());
    let was_rounded_up = shifted - SHIFT > x + 0.5;
    rounded - u32::from(was_rounded_up)
}

/// Replaces `column[n]` by `column[order[n]]`. `spare` is left with the old values.
fn permute<T: Copy + Send + Sync>(
    order: &[u32],
    column: &mut Vec<T>,
    spare: &mut Vec<T>,
    filler: T,
) {
    spare.resize(order.len(), filler);
    let old = column.as_slice();
    each_chunk(spare, 8 * BLOCK, &|part, new| {
        for (new, &index) in new.iter_mut().zip(&order[part * 8 * BLOCK..]) {
            *new = old[index as usize];
        }
    });
    std::mem::swap(column, spare);
}

/// The input that all threads of one sort read.
#[derive(Clone, Copy)]
struct Pass<'a> {
    keys: &'a [u32],
    block_ranges: &'a [Range<u32>],
}

impl Pass<'_> {
    /// Sorts the particles with keys from the first cut to the last into `order`, which starts at
    /// index `first` of the whole order. `ends` is the part of [`Sorter::ends`] for those keys.
    fn sort(self, cuts: &[u32], ends: &mut [u32], first: u32, order: &mut [u32]) {
        let low = cuts[0];
        if cuts.len() > 2 {
            let middle = cuts.len() / 2;
            let below = self.count(low..cuts[middle]);
            let (lower_ends, upper_ends) = ends.split_at_mut((cuts[middle] - low) as usize);
            let (lower_order, upper_order) = order.split_at_mut(below);
            join(
                || self.sort(&cuts[..=middle], lower_ends, first, lower_order),
                || self.sort(&cuts[middle..], upper_ends, first + below as u32, upper_order),
            );
            return;
        }
        ends.fill(0);
        self.visit(low..cuts[1], |_, key| ends[key] += 1);
        // A prefix sum turns each key's count into its first index. Placing the key's particles then
        // advances that index to the key's end.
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

    /// The number and the keys of each block that may hold a key in `range`.
    fn blocks(&self, range: Range<u32>) -> impl Iterator<Item = (usize, &[u32])> {
        let overlaps = move |span: &Range<u32>| span.start < range.end && range.start < span.end;
        self.keys
            .chunks(BLOCK)
            .enumerate()
            .filter(move |&(block, _)| overlaps(&self.block_ranges[block]))
    }

    /// The number of particles whose key is in `range`.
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
            let mut particles = Particles::new(1).with_attribute("tag", 1);
            for n in 0..count {
                let x = grid.cells().map(|cells| random.usize(..=4 * cells) as f32 / 4.0);
                let states = [State::Moving, State::Moving, State::Frozen, State::Gone];
                particles.spawn(x, 0.0, &[n as f32], states[random.usize(..4)]);
                particles.attribute_mut("tag")[n] = -(n as f32);
            }
            let node = |n: usize| grid.index(particles.at(n).map(|x| (x + 0.5).floor() as usize));
            let is_moving = |n: usize| particles.state[n] == State::Moving;
            let mut expected: Vec<usize> =
                (0..count).filter(|&n| particles.state[n] != State::Gone).collect();
            expected.sort_by_key(|&n| if is_moving(n) { node(n) } else { usize::MAX });

            let mut sorter = Sorter::default();
            let mut sorted = particles.clone();
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            pool.install(|| sorter.sort(&grid, &mut sorted));
            assert_eq!(sorted.len(), expected.len());
            for (index, &n) in expected.iter().enumerate() {
                assert_eq!(sorted.id[index], n as u32);
                assert_eq!(sorted.velocity[0][index], n as f32);
                assert_eq!(sorted.attribute("tag")[index], -(n as f32));
                assert_eq!(sorted.at(index), particles.at(n));
                assert_eq!(sorted.state[index], particles.state[n]);
                if is_moving(n) {
                    assert!(sorter.around(node(n)).contains(&index));
                }
            }
        }
    }
}
