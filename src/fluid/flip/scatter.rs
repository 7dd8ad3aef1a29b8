//! The transfer from particles to the grid.
//!
//! A particle reaches two samples of a field along each axis. Those at one x form a *quad* of four
//! samples (two in 2D), whose sums lie side by side, so that one vector addition updates them all.
//! Bit 0 of a sample's number in its quad is its offset along y, and bit 1 its offset along z.
//!
//! The particles nearest to one row of nodes are summed into a buffer of quads, which is then
//! transposed and added to the fields' rows.

use std::cell::RefCell;
use std::ops::Range;

use fearless_simd::{SimdBase, SimdCombine, SimdFloat, f32x4, f32x8};

use super::transfer::Transfer;
use crate::grid::parallel::RowOutputs;
use crate::grid::simd::{LANES, Lanes, Real, Simd, axes, vectorize};
use crate::grid::{Field, Grid, Site, Support};
use crate::particles::{Particles, Sorter};

/// The sums over the particles, with `w` a particle's multilinear weight at a sample.
/// The third components are unused in 2D.
pub(super) struct GridSums<'a> {
    /// `Σ w v` on faces.
    pub momenta: &'a mut [Field; 3],
    /// `Σ w` on faces.
    pub weights: &'a mut [Field; 3],
    /// `Σ w` on cells.
    pub count: &'a mut Field,
}

/// The fields of [`GridSums`] round one row, in the order of that struct.
type Outputs<'a> = RowOutputs<'a, 7>;

/// The position of the first field of weights in [`Outputs`].
const FIRST_WEIGHT_OUTPUT: usize = 3;

/// The position of the count in [`Outputs`].
const COUNT_OUTPUT: usize = 6;

/// The sums at one x, around one row of nodes.
#[derive(Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C, align(32))]
struct Sums {
    /// Pairs of a quad of momenta and a quad of weights. Pair 0 is for the x faces. The y faces have
    /// pair 1 for particles below the row along y, and pair 2 for those above it, because these reach
    /// different faces. The z faces have pairs 3 and 4 likewise.
    faces: [[f32; 8]; 5],
    count: [f32; 4],
    _padding: [f32; 4],
}

/// The number of quads in [`Sums`].
const QUADS: usize = size_of::<Sums>() / size_of::<[f32; 4]>();

/// The position of the count among the quads of [`Sums`].
const COUNT_QUAD: usize = QUADS - 2;

/// For each axis, 1 at a quad's upper samples and 0 at its lower ones.
const UPPER: [[f32; 4]; 3] = [[0.0; 4], [0.0, 1.0, 0.0, 1.0], [0.0, 0.0, 1.0, 1.0]];

/// Adding 2²³ to a small whole number leaves that number in the float's mantissa.
const MANTISSA_SHIFT: f32 = 8_388_608.0;
const MANTISSA_MASK: usize = 0x7F_FFFF;

thread_local! {
    /// A row's sums, from x = -1 on. They are zero between rows.
    static ROW_SUMS: RefCell<Vec<Sums>> = const { RefCell::new(Vec::new()) };
}

/// Computes the sums. `sorter` must have sorted the particles, and `support` must hold all that they reach.
pub(super) fn scatter<const D: usize>(
    grid: &Grid<D>,
    support: &Support,
    particles: &Particles<D>,
    sorter: &Sorter,
    transfer: Transfer,
    sums: GridSums,
) {
    let GridSums { momenta, weights, count } = sums;
    for field in momenta[..D].iter_mut().chain(&mut weights[..D]).chain([&mut *count]) {
        field.confine(support);
        field.clear();
    }

    let [momentum_x, momentum_y, momentum_z] = &mut *momenta;
    let [weight_x, weight_y, weight_z] = &mut *weights;
    let fields = [momentum_x, momentum_y, momentum_z, weight_x, weight_y, weight_z, &mut *count];
    grid.scatter(support, fields, &|start, outputs| {
        let first_node = grid.index(start);
        let range = sorter.around_all(first_node..first_node + grid.cells()[0] + 1);
        if range.is_empty() {
            return;
        }
        ROW_SUMS.with_borrow_mut(|sums| {
            sums.resize(sums.len().max(grid.cells()[0] + 3 + LANES), Sums::default());
            let row = NodeRow { particles, range, transfer, start };
            vectorize!(|simd| row.scatter(simd.native(), sums, outputs));
        })
    });

    grid.fold_ghosts(Site::Cell, count);
    for axis in 0..D {
        grid.fold_ghosts(Site::Face(axis), &mut momenta[axis]);
        grid.fold_ghosts(Site::Face(axis), &mut weights[axis]);
    }
}

/// A row of nodes along x, and the particles that are nearest to it.
struct NodeRow<'a, const D: usize> {
    particles: &'a Particles<D>,
    /// The indices of those particles. There is at least one.
    range: Range<usize>,
    transfer: Transfer,
    /// The row's first node.
    start: [usize; D],
}

impl<const D: usize> NodeRow<'_, D> {
    /// Adds the row's particles to `outputs`.
    #[inline(always)]
    fn scatter<S: Simd>(&self, simd: S, sums: &mut [Sums], outputs: &mut Outputs) {
        let &Self { particles, ref range, transfer, start } = self;
        let is_apic = transfer == Transfer::Apic;
        for first in range.clone().step_by(S::LANES) {
            let count = S::LANES.min(range.end - first);
            let batch = Batch::new(simd, particles, start, first);
            let velocities: [_; D] = axes!(|axis| &particles.velocity[axis][first..][..count]);
            for lane in 0..count {
                let velocity = axes!(|axis| velocities[axis][lane]);
                if is_apic {
                    batch.add_particle::<S, true>(simd, particles, lane, velocity, sums);
                } else {
                    batch.add_particle::<S, false>(simd, particles, lane, velocity, sums);
                }
            }
        }

        // The sums in use run from one sample before the first particle's node to one after the last's.
        let low = (particles.position[0][range.start] + 0.5) as usize;
        let high = (particles.position[0][range.end - 1] + 0.5) as usize + 3;
        for x in (low..high).step_by(S::LANES) {
            add_to_outputs::<S, D>(simd, &sums[x..x + S::LANES], x, outputs);
        }
        sums[low..high].fill(Sums::default());
    }
}

/// Where a vector of consecutive particles lie among the samples. Each array has a lane per particle.
struct Batch<const D: usize> {
    /// The index of the particle in lane 0.
    first: usize,
    /// The x of the nearest node.
    node: [f32; LANES],
    /// For each axis, 1 if the particle is at or above the nearest node, and otherwise 0.
    above: [[f32; LANES]; D],
    /// For each axis, the particle's fractional position between the two grid planes around it.
    between_planes: [[f32; LANES]; D],
    /// For each axis, the particle's fractional position between the two cell centres around it.
    between_centres: [[f32; LANES]; D],
}

impl<const D: usize> Batch<D> {
    #[inline(always)]
    fn new<S: Simd>(simd: S, particles: &Particles<D>, row: [usize; D], first: usize) -> Self {
        let x: [_; D] = axes!(|axis| Lanes::load_some(simd, &particles.position[axis][first..]));
        let node = (x[0] + 0.5).floor();
        let from_node: [_; D] =
            axes!(|axis| if axis == 0 { x[0] - node } else { x[axis] - row[axis] as i32 as f32 });
        let above: [_; D] = axes!(|axis| node.splat(1.0).keep(!from_node[axis].lt(0.0)));
        Self {
            first,
            node: node.to_array(),
            above: axes!(|axis| above[axis].to_array()),
            between_planes: axes!(|axis| (from_node[axis] + above[axis].complement()).to_array()),
            between_centres: axes!(|axis| (from_node[axis] + 0.5).to_array()),
        }
    }

    /// A particle's position along an axis, from 0 at its lower sample of a site to 1 at its upper one.
    #[inline(always)]
    fn fraction(&self, site: Site, axis: usize, lane: usize) -> f32 {
        if site.on_planes(axis) {
            self.between_planes[axis][lane]
        } else {
            self.between_centres[axis][lane]
        }
    }

    /// A particle's weights on a quad, without the factor for x.
    #[inline(always)]
    fn quad_weights<S: Simd>(&self, simd: S, site: Site, lane: usize) -> f32x4<S::Target> {
        let hats: [_; D] = axes!(|axis| {
            let upper = f32x4::from_slice(simd.target(), &UPPER[axis]);
            // `fraction` at the upper samples, and `1 - fraction` at the lower ones.
            (upper * 2.0 - 1.0).mul_add(self.fraction(site, axis, lane), -upper + 1.0)
        });
        if D == 3 { hats[1] * hats[D - 1] } else { hats[1] }
    }

    /// Adds one particle to a row's sums. Here "left" and "right" are its lower and upper samples along x.
    #[inline(always)]
    fn add_particle<S: Simd, const APIC: bool>(
        &self,
        simd: S,
        particles: &Particles<D>,
        lane: usize,
        velocity: [f32; D],
        sums: &mut [Sums],
    ) {
        let target = simd.target();
        let node = (self.node[lane] + MANTISSA_SHIFT).to_bits() as usize & MANTISSA_MASK;
        let sums: &mut [Sums; 3] = sums[node..].first_chunk_mut().expect("the row has room");

        let cell_weights = self.quad_weights(simd, Site::Cell, lane);
        let right = cell_weights * self.fraction(Site::Cell, 0, lane);
        let left = cell_weights - right;
        (f32x4::from_slice(target, &sums[0].count) + left).store_slice(&mut sums[0].count);
        (f32x4::from_slice(target, &sums[1].count) + right).store_slice(&mut sums[1].count);

        // For each component, the pairs of quads to add on the left and on the right.
        let terms: [_; D] = axes!(|component| {
            let site = Site::Face(component);
            let weights = self.quad_weights(simd, site, lane);
            let fraction_x = self.fraction(site, 0, lane);
            let mut left_velocity = f32x4::splat(target, velocity[component]);
            let mut right_velocity = left_velocity;
            if APIC {
                // A sample gets `v + ∇v · (x_sample - x_particle)`.
                let particle = self.first + lane;
                let gradient: [_; D] =
                    axes!(|axis| particles.velocity[D + component * D + axis][particle]);
                left_velocity -= gradient[0] * fraction_x;
                for axis in 1..D {
                    let upper = f32x4::from_slice(target, &UPPER[axis]);
                    left_velocity += (upper - self.fraction(site, axis, lane)) * gradient[axis];
                }
                right_velocity = left_velocity + gradient[0];
            }
            let left = (left_velocity * weights).combine(weights);
            let right = (right_velocity * weights).combine(weights);
            (left - left * fraction_x, right * fraction_x)
        });
        for (component, (left, right)) in terms.into_iter().enumerate() {
            // A particle above its node reaches faces one further along their normal. Along x those are
            // in the next sums, and along y or z in the next pair.
            let shift = usize::from(self.above[component][lane].to_bits() != 0);
            let x = if component == 0 { shift } else { 0 };
            let pair = if component == 0 { 0 } else { 2 * component - 1 + shift };
            let sum = &mut sums[x].faces[pair];
            (f32x8::from_slice(target, sum) + left).store_slice(sum);
            let sum = &mut sums[x + 1].faces[pair];
            (f32x8::from_slice(target, sum) + right).store_slice(sum);
        }
    }
}

/// Adds `S::LANES` consecutive sums to the outputs. The first sum is number `x` of its row.
#[inline(always)]
fn add_to_outputs<S: Simd, const D: usize>(
    simd: S,
    sums: &[Sums],
    x: usize,
    outputs: &mut Outputs,
) {
    let numbers: &[f32] = bytemuck::cast_slice(sums);
    let face_quads = 2 * (2 * D - 1);
    for quad in (0..face_quads).chain([COUNT_QUAD]) {
        let Destination { output, offset: [y, z] } = Destination::of_quad(quad);
        let rows = Lanes::transpose(simd, &numbers[4 * quad..], 4 * QUADS);
        for sample in 0..1 << (D - 1) {
            // Sums past the row's end are zero.
            let entries = outputs.entries(output, [x, y + (sample & 1), z + (sample >> 1)]);
            (Lanes::load_some(simd, entries) + rows[sample]).store_some(entries);
        }
    }
}

/// Where one quad of [`Sums`] is added.
struct Destination {
    /// The field's position in [`Outputs`].
    output: usize,
    /// Added to the y and the z of each of the quad's samples.
    offset: [usize; 2],
}

impl Destination {
    #[inline(always)]
    fn of_quad(quad: usize) -> Self {
        if quad == COUNT_QUAD {
            return Self { output: COUNT_OUTPUT, offset: [0; 2] };
        }
        let pair = quad / 2;
        let component = pair.div_ceil(2);
        let holds_momenta = quad.is_multiple_of(2);
        Self {
            output: if holds_momenta { component } else { FIRST_WEIGHT_OUTPUT + component },
            offset: [usize::from(pair == 2), usize::from(pair == 4)],
        }
    }
}
