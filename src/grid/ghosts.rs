//! The ghost samples behind the domain's sides, through which stencils see the boundary conditions.
//!
//! Only the ghosts behind a field's support are filled. The others keep its background.

use std::ops::Range;

use super::parallel::each_chunk;
use super::simd::prefetch;
use super::{Direction, Faces, Field, GHOSTS, Grid, Site, points};

/// Entries of a field whose ghosts one task fills.
const ENTRIES_PER_TASK: usize = 1 << 16;

/// Slabs in which one task fills the ghosts of a support that is not whole.
const SLABS_PER_TASK: usize = 2;

/// How many rows ahead the ends of a row are prefetched.
const PREFETCH_ROWS: usize = 16;

/// How a field continues behind a side that is not periodic. In the formulas, `image` is the
/// ghost's mirror image inside the domain.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Ghost {
    /// `ghost = image`, which makes the normal derivative zero.
    Even,
    /// `ghost = 2 s - image`, where `s` is the sample on the side. For samples on grid planes only.
    Odd,
    /// `ghost = 2 value - image`, which gives the field this value on the side.
    Pinned(f32),
    /// `ghost = factor · image`.
    Scaled(f32),
    /// `ghost = value`.
    Constant(f32),
}

impl<const D: usize> Grid<D> {
    /// Fills the ghosts behind each side by the rule for that side. Periodic sides ignore their
    /// rule. The axes are filled in turn, so the ghosts at edges and corners are right too.
    pub fn set_ghosts(&self, site: Site, field: &mut Field, rule: impl Fn(Direction) -> Ghost) {
        for axis in 0..D {
            let rules = [rule(Direction::lower(axis)), rule(Direction::upper(axis))];
            self.fill_axis(site, field, axis, rules);
        }
    }

    /// Continues a field as its mirror image.
    pub fn mirror(&self, site: Site, field: &mut Field) {
        self.set_ghosts(site, field, |_| Ghost::Even);
    }

    /// Continues a field as its mirror image, past the two sides of one axis only.
    pub fn mirror_along(&self, site: Site, field: &mut Field, axis: usize) {
        self.fill_axis(site, field, axis, [Ghost::Even; 2]);
    }

    /// Continues a staggered field so that ghost cells have the divergence of their mirror images:
    /// tangential components are copied, and the normal one is reflected about its boundary value.
    pub fn mirror_faces(&self, faces: &mut Faces<D>) {
        for (component, field) in faces.iter_mut().enumerate() {
            self.set_ghosts(Site::Face(component), field, |direction| {
                if direction.axis() == component { Ghost::Odd } else { Ghost::Even }
            });
        }
    }

    /// Fills the ghosts of periodic axes only.
    pub fn wrap(&self, site: Site, field: &mut Field) {
        for axis in 0..D {
            if self.periodic(axis) {
                self.mirror_along(site, field, axis);
            }
        }
    }

    /// Adds what a scatter left in the nearest ghosts to the samples that those ghosts stand for.
    /// Every site is folded round periodic sides. Cells are also folded back from the other sides.
    pub fn fold_ghosts(&self, site: Site, field: &mut Field) {
        for axis in 0..D {
            if site == Site::Cell || self.periodic(axis) {
                self.fold_axis(site, field, axis);
            }
        }
        self.wrap(site, field);
    }

    fn fold_axis(&self, site: Site, field: &mut Field, axis: usize) {
        let stride = self.stride(axis);
        let period = self.cells()[axis] * stride;
        let support = field.support().clone();
        let field = &mut field[..];
        for side in [Direction::lower(axis), Direction::upper(axis)] {
            // Folds the ghosts behind the side, in the line along `axis` that starts at `first`.
            let mut fold = |first: usize| match (self.periodic(axis), side.is_upper()) {
                (false, false) => field[first] += field[first - stride],
                (false, true) => field[first + period - stride] += field[first + period],
                (true, false) => field[first + period - stride] += field[first - stride],
                (true, true) => {
                    if site.on_planes(axis) {
                        // The samples on the side itself come before the nearest ghosts.
                        field[first + stride] += field[first + period + stride];
                    }
                    field[first] += field[first + period];
                }
            };
            if let Some(runs) = support.side_runs::<D>(side) {
                runs.iter().cloned().flatten().for_each(fold);
                continue;
            }
            // One line for each coordinate from -1 to `cells + 1` on the other axes.
            let mut lines = self.cells().map(|cells| cells + 3);
            lines[axis] = 1;
            for line in points(lines) {
                fold(self.ghost_index(line.map(|x| x as isize - 1)) + stride);
            }
        }
    }

    /// Fills the ghosts past the two sides of one axis. `rules` are for the lower and upper side.
    pub fn fill_axis(&self, site: Site, field: &mut Field, axis: usize, rules: [Ghost; 2]) {
        // Nearer ghosts come first, since in a domain one cell thick the farther ones mirror them.
        let layers: [Option<GhostLayer>; 2 * GHOSTS] = std::array::from_fn(|number| {
            let direction = Direction::new(axis, number % 2);
            let depth = number / 2 + 1;
            self.ghost_layer(site, direction, depth, rules[direction.end()])
        });

        let support = field.support().clone();
        let side_runs = |side| support.side_runs::<D>(side);
        if let Some(runs) = side_runs(Direction::lower(axis)).zip(side_runs(Direction::upper(axis)))
        {
            self.fill_behind_runs(field, axis, runs.into(), &layers);
            if self.cells()[axis] < GHOSTS {
                // The farther ghosts behind the lower side have read those behind the upper side too early.
                self.fill_behind_runs(field, axis, runs.into(), &layers);
            }
            return;
        }

        let stride = self.stride(axis);
        let cells = self.cells()[axis];
        // A block is all the layers along `axis`, each `stride` entries long.
        let block_len =
            if axis + 1 < D { self.stride(axis + 1) } else { stride * (cells + 2 * GHOSTS) };
        let padded_start = self.ghost_index([-(GHOSTS as isize); D]);
        let padded_len = self.slab_stride() * (self.cells()[D - 1] + 2 * GHOSTS);
        let padded = &mut field[padded_start..][..padded_len];
        let blocks_per_task = ENTRIES_PER_TASK / block_len + 1;

        each_chunk(padded, block_len * blocks_per_task, &|_, blocks| {
            for block_start in (0..blocks.len()).step_by(block_len) {
                if stride == 1 {
                    // Only the two ends of each row are touched, and the hardware prefetcher does
                    // not foresee that pattern.
                    for x in [0, GHOSTS, cells] {
                        prefetch(blocks, block_start + PREFETCH_ROWS * block_len + x);
                    }
                }
                for layer in layers.iter().flatten() {
                    layer.fill(&mut blocks[block_start..], stride, stride);
                }
            }
        });
    }

    /// Fills the ghosts behind the runs that a support has on an axis's lower and upper side.
    fn fill_behind_runs(
        &self,
        field: &mut Field,
        axis: usize,
        runs: [&[Range<usize>]; 2],
        layers: &[Option<GhostLayer>],
    ) {
        if runs.iter().all(|runs| runs.is_empty()) {
            return;
        }
        let stride = self.stride(axis);
        let start = self.ghost_index([-(GHOSTS as isize); D]);
        // The ghosts along the last axis lie in other slabs than their images.
        let slab_count = self.cells()[D - 1] + 2 * GHOSTS;
        let slabs_per_task = SLABS_PER_TASK.max(ENTRIES_PER_TASK / self.slab_stride());
        let task_len = self.slab_stride() * if axis == D - 1 { slab_count } else { slabs_per_task };
        let padded = &mut field[start..][..slab_count * self.slab_stride()];
        each_chunk(padded, task_len, &|task, entries| {
            // A run whose index is this has its lowest ghost in entry 0.
            let origin = start + task * task_len + GHOSTS * stride;
            let own_runs = runs.map(|runs| {
                let [first, end] = [origin, origin + entries.len()]
                    .map(|index| runs.partition_point(|run| run.start < index));
                &runs[first..end]
            });
            for (end, runs) in own_runs.into_iter().enumerate() {
                for (number, run) in runs.iter().enumerate() {
                    if let Some(later) = runs.get(number + PREFETCH_ROWS).filter(|_| stride == 1) {
                        prefetch(entries, later.start - origin + end * self.cells()[0] + GHOSTS);
                    }
                    for layer in layers[end..].iter().step_by(2).flatten() {
                        layer.fill(&mut entries[run.start - origin..], stride, run.len());
                    }
                }
            }
        });
    }

    /// The layer of ghosts that lies `depth` layers behind a side, counting from 1, if the padding
    /// has room for that layer.
    #[inline]
    fn ghost_layer(
        &self,
        site: Site,
        direction: Direction,
        depth: usize,
        rule: Ghost,
    ) -> Option<GhostLayer> {
        let axis = direction.axis();
        let cells = self.cells()[axis];
        // The number of layers that lie on the side itself.
        let on_side = if site.on_planes(axis) { 1 } else { 0 };
        let outermost = if direction.is_upper() { GHOSTS + cells - 1 + on_side } else { GHOSTS };

        let ghost;
        let image;
        if self.periodic(axis) {
            if direction.is_upper() {
                // A layer on the upper side repeats the lower side, so it counts as the first ghost.
                ghost = outermost + depth - on_side;
                image = ghost - cells;
            } else {
                ghost = outermost - depth;
                image = ghost + cells;
            }
        } else if direction.is_upper() {
            ghost = outermost + depth;
            image = outermost + 1 - depth - on_side;
        } else {
            ghost = outermost - depth;
            image = outermost + depth - 1 + on_side;
        }
        if ghost >= cells + 2 * GHOSTS {
            return None;
        }

        let rule = if self.periodic(axis) { Ghost::Even } else { rule };
        Some(GhostLayer { ghost, image, outermost, formula: GhostFormula::of(rule) })
    }
}

/// `ghost = image_weight · image + outermost_weight · outermost + constant`, where `outermost` is
/// the last sample before the ghosts.
struct GhostFormula {
    image_weight: f32,
    outermost_weight: f32,
    constant: f32,
}

impl GhostFormula {
    fn of(rule: Ghost) -> Self {
        let zero = Self { image_weight: 0.0, outermost_weight: 0.0, constant: 0.0 };
        match rule {
            Ghost::Even => Self { image_weight: 1.0, ..zero },
            Ghost::Odd => Self { image_weight: -1.0, outermost_weight: 2.0, ..zero },
            Ghost::Pinned(value) => Self { image_weight: -1.0, constant: 2.0 * value, ..zero },
            Ghost::Scaled(factor) => Self { image_weight: factor, ..zero },
            Ghost::Constant(value) => Self { constant: value, ..zero },
        }
    }

    #[inline(always)]
    fn value(&self, image: f32, outermost: f32) -> f32 {
        self.image_weight * image + self.outermost_weight * outermost + self.constant
    }
}

/// How to fill one layer of ghosts. Layers are numbered along the axis from the lowest ghost.
struct GhostLayer {
    /// The layer that is written.
    ghost: usize,
    /// The layer's mirror image, or its periodic copy.
    image: usize,
    /// The last layer of samples before the ghosts.
    outermost: usize,
    formula: GhostFormula,
}

impl GhostLayer {
    /// Fills the first `len` entries of this layer, in a block whose layers are `stride` entries apart.
    #[inline(always)]
    fn fill(&self, block: &mut [f32], stride: usize, len: usize) {
        if stride == 1 {
            block[self.ghost] = self.formula.value(block[self.image], block[self.outermost]);
            return;
        }
        let (before, rest) = block.split_at_mut(self.ghost * stride);
        let (ghosts, after) = rest.split_at_mut(len);
        let read_layer = |layer: usize| {
            if layer > self.ghost {
                &after[(layer - self.ghost) * stride - len..]
            } else {
                // On an upper periodic side the outermost layer may be this ghost layer itself.
                // Its weight is then zero, so the layer before it can be read in its place.
                &before[layer.min(self.ghost - 1) * stride..]
            }
        };
        let inputs = read_layer(self.image).iter().zip(read_layer(self.outermost));
        for (ghost, (&image, &outermost)) in ghosts.iter_mut().zip(inputs) {
            *ghost = self.formula.value(image, outermost);
        }
    }
}
