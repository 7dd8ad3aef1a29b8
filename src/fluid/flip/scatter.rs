//! From particles to the grid.
//!
//! A particle reaches two samples of a field along each axis. Across x those are a *quad* of four
//! (two in 2D), whose sums lie side by side, so that one vector adds to them all. The particles of a
//! row of nodes are summed so, and then the quads are dealt out to the fields' rows.

use std::array::from_fn;
use std::cell::RefCell;

use fearless_simd::{SimdBase, SimdCombine, SimdFloat, f32x4, f32x8};

use super::{Flip, Transfer};
use crate::grid::chunk::for_chunks;
use crate::grid::simd::{LANES, Lanes, Real, Simd, axes, vectorize};
use crate::grid::{Faces, Field, Grid, Scratch, Site};

/// The places of a face's weight and of the cells' mass among the outputs. Momenta come first.
const WEIGHTS: usize = 3;
const MASS: usize = 6;

/// A face with less weight than this has no particle nearby, but for rounding.
const MIN_WEIGHT: f32 = 1e-6;

/// The sums at one x, beside one row of nodes. Bits 0 and 1 of a place in a quad are its y and z.
#[derive(Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C, align(32))]
struct Sums {
    /// A quad of momenta and one of weights: for x, then for y and for z. Those two have one pair
    /// for the particles below the row along their axis, and one for those above it.
    faces: [[f32; 8]; 5],
    mass: [f32; 4],
    _unused: [f32; 4],
}

const QUADS: usize = size_of::<Sums>() / size_of::<[f32; 4]>();

thread_local! {
    /// A row's sums, from x = -1 on. They are zero between rows.
    static ROW: RefCell<Vec<Sums>> = const { RefCell::new(Vec::new()) };
}

/// A vector of particles' places among the samples.
struct Places<const D: usize> {
    /// The nearest node's x.
    node: [f32; LANES],
    /// 1 if the particle is at or above that node, else 0.
    above: [[f32; LANES]; D],
    /// The share of the way between the two grid planes around it, and between the two cells' centres.
    on_planes: [[f32; LANES]; D],
    between: [[f32; LANES]; D],
}

/// 1 at a quad's upper samples along each axis.
const UPPER: [[f32; 4]; 3] = [[0.0; 4], [0.0, 1.0, 0.0, 1.0], [0.0, 0.0, 1.0, 1.0]];

impl<const D: usize> Places<D> {
    /// A particle's share of the way from its lower sample to its upper one.
    #[inline(always)]
    fn share(&self, site: Site, axis: usize, lane: usize) -> f32 {
        if site.on_planes(axis) { self.on_planes[axis][lane] } else { self.between[axis][lane] }
    }

    /// A particle's weights on a quad.
    #[inline(always)]
    fn across<S: Simd>(&self, simd: S, site: Site, lane: usize) -> f32x4<S::Target> {
        let hats: [_; D] = axes!(|axis| {
            let (upper, share) =
                (f32x4::from_slice(simd.target(), &UPPER[axis]), self.share(site, axis, lane));
            (upper * 2.0 - 1.0).mul_add(share, -upper + 1.0)
        });
        if D == 3 { hats[1] * hats[D - 1] } else { hats[1] }
    }
}

impl<const D: usize> Flip<D> {
    /// Sets each face that has sorted particles nearby to their mean velocity; the others keep what
    /// they have. Returns the count of particles, spread over the cells.
    pub fn transfer_to_grid<'a>(
        &mut self,
        grid: &Grid<D>,
        velocity: &mut Faces<D>,
        scratch: &'a mut Scratch,
    ) -> &'a Field {
        let mut momenta = std::mem::take(&mut self.old_velocity);
        let (weights, mass) = scratch.faces_and_field::<3>();
        momenta[..D].iter_mut().chain(&mut weights[..D]).for_each(Field::clear);
        mass.clear();
        let ([u, v, w], [a, b, c]) = (&mut momenta, &mut *weights);
        grid.scatter([u, v, w, a, b, c, &mut *mass], |slab, first, fields| {
            ROW.with_borrow_mut(|sums| {
                sums.resize(sums.len().max(grid.cells[0] + 3 + LANES), Sums::default());
                for y in 0..if D == 3 { grid.cells[1] + 1 } else { 1 } {
                    let mut start = [y; D];
                    start[0] = 0;
                    start[D - 1] = slab;
                    vectorize!(|simd| self.scatter_row(
                        simd.native(),
                        grid,
                        start,
                        sums,
                        first,
                        fields
                    ));
                }
            })
        });
        grid.fold_ghosts(Site::Cell, mass);
        for (axis, faces) in velocity.iter_mut().enumerate() {
            let (site, momenta, weights) =
                (Site::Face(axis), &mut momenta[axis], &mut weights[axis]);
            grid.fold_ghosts(site, momenta);
            grid.fold_ghosts(site, weights);
            for_chunks!(grid, grid.extent(site), [faces = faces, sums = momenta], |at| {
                let (weight, old) = (at.load(weights), at.read(faces));
                let mean = Lanes::select(weight.gt(MIN_WEIGHT), at.read(sums) / weight, old);
                at.write(faces, mean);
                at.write(sums, mean);
            });
        }
        self.old_velocity = momenta;
        mass
    }

    /// Adds the particles of the row of nodes that begins at `row`. `fields` begin at index `first`.
    #[inline(always)]
    fn scatter_row<S: Simd>(
        &self,
        simd: S,
        grid: &Grid<D>,
        row: [usize; D],
        sums: &mut [Sums],
        first: usize,
        fields: &mut [&mut [f32]; 7],
    ) {
        let start = grid.index(row);
        let particles =
            self.sorter.around(start).start..self.sorter.around(start + grid.cells[0]).end;
        if particles.is_empty() {
            return;
        }
        let is_apic = self.transfer == Transfer::Apic;
        for batch in particles.clone().step_by(S::LANES) {
            let count = S::LANES.min(particles.end - batch);
            let places = self.places(simd, row, batch);
            let carried: [_; D] = axes!(|axis| &self.particles.velocity[axis][batch..][..count]);
            for lane in 0..count {
                let (particle, velocity) = (batch + lane, axes!(|axis| carried[axis][lane]));
                if is_apic {
                    self.add_particle::<S, true>(simd, &places, lane, particle, velocity, sums);
                } else {
                    self.add_particle::<S, false>(simd, &places, lane, particle, velocity, sums);
                }
            }
        }
        // The sums from one sample before the first particle's node to one after the last's.
        let [low, high] = [particles.start, particles.end - 1]
            .map(|particle| (self.particles.position[0][particle] + 0.5) as usize);
        let corner = grid.ghost_index(row.map(|x| x as isize - 1)) - first;
        for x in (low..high + 3).step_by(S::LANES) {
            deal_out(simd, grid, &sums[x..x + S::LANES], corner + x, fields);
        }
        sums[low..high + 3].fill(Sums::default());
    }

    #[inline(always)]
    fn places<S: Simd>(&self, simd: S, row: [usize; D], first: usize) -> Places<D> {
        let x: [_; D] =
            axes!(|axis| Lanes::load_some(simd, &self.particles.position[axis][first..]));
        let node = (x[0] + 0.5).floor();
        let offset: [_; D] =
            axes!(|axis| if axis == 0 { x[0] - node } else { x[axis] - row[axis] as i32 as f32 });
        let above: [_; D] = axes!(|axis| node.splat(1.0).keep(!offset[axis].lt(0.0)));
        Places {
            node: node.to_array(),
            above: axes!(|axis| above[axis].to_array()),
            on_planes: axes!(|axis| (offset[axis] + above[axis].complement()).to_array()),
            between: axes!(|axis| (offset[axis] + 0.5).to_array()),
        }
    }

    #[inline(always)]
    fn add_particle<S: Simd, const APIC: bool>(
        &self,
        simd: S,
        places: &Places<D>,
        lane: usize,
        particle: usize,
        velocity: [f32; D],
        sums: &mut [Sums],
    ) {
        let target = simd.target();
        // Adding 2²³ leaves a whole number in the low bits.
        let node = (places.node[lane] + 8_388_608.0).to_bits() as usize & 0x7F_FFFF;
        let sums: &mut [Sums; 3] = sums[node..].first_chunk_mut().expect("the row has room");

        let cells = places.across(simd, Site::Cell, lane);
        let right = cells * places.share(Site::Cell, 0, lane);
        (f32x4::from_slice(target, &sums[0].mass) + (cells - right)).store_slice(&mut sums[0].mass);
        (f32x4::from_slice(target, &sums[1].mass) + right).store_slice(&mut sums[1].mass);
        let terms: [_; D] = axes!(|component| {
            let site = Site::Face(component);
            let (weight, along) = (places.across(simd, site, lane), places.share(site, 0, lane));
            // The velocity that the particle gives its lower samples along x, and its upper ones.
            let mut given = [f32x4::splat(target, velocity[component]); 2];
            if APIC {
                let slope: [_; D] =
                    axes!(|axis| self.particles.velocity[D + component * D + axis][particle]);
                given[0] -= slope[0] * along;
                for axis in 1..D {
                    let upper = f32x4::from_slice(target, &UPPER[axis]);
                    given[0] += (upper - places.share(site, axis, lane)) * slope[axis];
                }
                given[1] = given[0] + slope[0];
            }
            let [left, right] =
                [(given[0] * weight).combine(weight), (given[1] * weight).combine(weight)];
            (left - left * along, right * along)
        });
        for (component, (left, right)) in terms.into_iter().enumerate() {
            let above = usize::from(places.above[component][lane].to_bits() != 0);
            let (x, pair) =
                if component == 0 { (above, 0) } else { (0, 2 * component - 1 + above) };
            let sum = &mut sums[x].faces[pair];
            (f32x8::from_slice(target, sum) + left).store_slice(sum);
            let sum = &mut sums[x + 1].faces[pair];
            (f32x8::from_slice(target, sum) + right).store_slice(sum);
        }
    }
}

/// Adds a vector of sums along x to the fields. `corner` is the index of the first one's lowest sample.
#[inline(always)]
fn deal_out<S: Simd, const D: usize>(
    simd: S,
    grid: &Grid<D>,
    sums: &[Sums],
    corner: usize,
    fields: &mut [&mut [f32]; 7],
) {
    let (numbers, rows): (&[f32], [usize; 4]) =
        (bytemuck::cast_slice(sums), from_fn(|place| grid.corner(2 * place)));
    for quad in (0..4 * D - 2).chain([QUADS - 2]) {
        let (pair, kind) = (quad / 2, quad % 2);
        let component = pair.div_ceil(2);
        let (field, shift) = match pair {
            5 => (MASS, 0),
            2 | 4 => (component + kind * WEIGHTS, grid.stride(component)),
            _ => (component + kind * WEIGHTS, 0),
        };
        let columns = Lanes::transpose(simd, &numbers[4 * quad..], 4 * QUADS);
        for place in 0..1 << (D - 1) {
            let start = corner + shift + rows[place];
            // Sums past the row's end are zero, and may lie past the end of this task's part.
            let entries = &mut fields[field][start..];
            (Lanes::load_some(simd, entries) + columns[place]).store_some(entries);
        }
    }
}
