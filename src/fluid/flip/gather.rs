//! The transfers from the grid to particles. The ghosts of every field must be set.

use super::transfer::Transfer;
use crate::grid::simd::{Flags, Lanes, Mask, Real, Simd, axes, vectorize};
use crate::grid::spline::{Spline, contract_jet};
use crate::grid::{Faces, Field, Grid, Site};
use crate::particles::{Particles, State, batches, load};

/// Decides which of a liquid's particles are spray. Spray falls freely and ignores the grid's velocity.
#[derive(Clone, Copy)]
pub(crate) struct SprayRule<'a, const D: usize> {
    /// A field on nodes, negative where a cell next to the node is liquid. A particle is spray if
    /// the value at its nearest node is not negative.
    pub node_phi: &'a Field,
    /// The velocity that spray gains in this step, in m/s.
    pub gravity_dv: [f32; D],
}

/// Sets each particle's velocity `v` to `ratio · v + change`.
pub(super) fn blend<const D: usize>(
    particles: &mut Particles<D>,
    grid: &Grid<D>,
    change: &Faces<D>,
    ratio: f32,
    spray: Option<SprayRule<D>>,
) {
    particles.blocks(|block, mut velocities: [&mut [f32]; D]| {
        vectorize!(|simd| for (simd, start, states) in batches(simd, block.state) {
            let x = load(simd, &block.position, start);
            let old = load(simd, &velocities, start);
            let change = grid.interpolate(change, x);
            let blended = axes!(|axis| old[axis].mul_add(old[axis].splat(ratio), change[axis]));
            let (new, _) = apply_spray_rule(grid, spray, x, old, blended, states);
            for axis in 0..D {
                new[axis].store_some(&mut velocities[axis][start..]);
            }
        });
    });
}

/// Adds `change` to the velocity of the particles that move with the flow, and `gravity_dv` to the others'.
pub(super) fn add<const D: usize>(
    particles: &mut Particles<D>,
    grid: &Grid<D>,
    change: &Faces<D>,
    gravity_dv: [f32; D],
) {
    particles.blocks(|block, mut velocities: [&mut [f32]; D]| {
        vectorize!(|simd| for (simd, start, states) in batches(simd, block.state) {
            let change = grid.interpolate(change, load(simd, &block.position, start));
            let old = load(simd, &velocities, start);
            let is_moving = Flags::matching(simd, states, State::Moving);
            for axis in 0..D {
                let gain =
                    Lanes::select(is_moving, change[axis], Lanes::new(simd, gravity_dv[axis]));
                (old[axis] + gain).store_some(&mut velocities[axis][start..]);
            }
        });
    });
}

/// Replaces the particles' velocity by the grid's, and for APIC their gradient too.
pub(super) fn replace<const D: usize>(
    particles: &mut Particles<D>,
    transfer: Transfer,
    grid: &Grid<D>,
    velocity: &Faces<D>,
    spray: Option<SprayRule<D>>,
) {
    // A const argument cannot be computed from `D`, so APIC's `D + D²` is written out.
    match (transfer, D) {
        (Transfer::Flip(_), _) => replace_values::<D, D>(particles, grid, velocity, spray),
        (Transfer::Apic, 2) => replace_values::<D, 6>(particles, grid, velocity, spray),
        (Transfer::Apic, _) => replace_values::<D, 12>(particles, grid, velocity, spray),
    }
}

/// [`replace`] for particles that carry `N` numbers each.
fn replace_values<const D: usize, const N: usize>(
    particles: &mut Particles<D>,
    grid: &Grid<D>,
    velocity: &Faces<D>,
    spray: Option<SprayRule<D>>,
) {
    particles.blocks(|block, mut values: [&mut [f32]; N]| {
        replace_in_block(grid, velocity, spray, &block.position, block.state, &mut values);
    });
}

/// `values` has a slice for each component of the velocity, and then for each entry of any gradient.
fn replace_in_block<const D: usize>(
    grid: &Grid<D>,
    velocity: &Faces<D>,
    spray: Option<SprayRule<D>>,
    position: &[&mut [f32]; D],
    states: &mut [State],
    values: &mut [&mut [f32]],
) {
    let (velocities, gradients) =
        values.split_first_chunk_mut::<D>().expect("the velocity comes first");
    vectorize!(|simd| for (simd, start, states) in batches(simd.native(), states) {
        let x = load(simd, position, start);
        let linear = Spline::linear(x);
        let stepped = Spline::stepped(x);
        // Each component's interpolated value and gradient.
        let jets: [_; D] = axes!(|component| linear.gather(
            grid,
            #[inline(always)]
            |at| {
                let site = Site::Face(component);
                let weights = axes!(|axis| linear.weights(site, axis));
                let slopes = axes!(|axis| stepped.slopes(site, axis));
                contract_jet::<_, D>(at, &velocity[component], weights, slopes)
            }
        ));
        let old = load(simd, velocities, start);
        let interpolated = axes!(|axis| jets[axis].value);
        let (new, is_spray) = apply_spray_rule(grid, spray, x, old, interpolated, states);
        for axis in 0..D {
            new[axis].store_some(&mut velocities[axis][start..]);
        }
        for (entry, gradient) in gradients.iter_mut().enumerate() {
            let derivative = jets[entry / D].gradient[entry % D];
            derivative.keep(!is_spray).store_some(&mut gradient[start..]);
        }
    });
}

/// Sets each particle's state to spray or moving. Returns the velocities, which are `old` plus gravity
/// for spray and `from_grid` for the rest, and the flags of the spray.
#[inline(always)]
fn apply_spray_rule<S: Simd, const D: usize>(
    grid: &Grid<D>,
    rule: Option<SprayRule<D>>,
    x: [Lanes<S>; D],
    old: [Lanes<S>; D],
    from_grid: [Lanes<S>; D],
    states: &mut [State],
) -> ([Lanes<S>; D], Flags<S>) {
    let Some(SprayRule { node_phi, gravity_dv }) = rule else {
        return (from_grid, x[0].no_lanes());
    };
    let nearest_node = axes!(|axis| (x[axis] + 0.5).floor());
    let (_, phi) = Lanes::by_register(
        nearest_node,
        x[0],
        #[inline(always)]
        |node: [_; D], _| (node, grid.read(node_phi, node)),
    );
    let is_spray = !phi.lt(0.0) & Flags::first(phi.simd(), states.len());
    if let Some(full_batch) = states.get_mut(..S::LANES) {
        // With a length that is known at compile time, the fill is one store.
        full_batch.fill(State::Moving);
    } else {
        states.fill(State::Moving);
    }
    for lane in is_spray.lanes() {
        states[lane] = State::Spray;
    }
    let new = axes!(|axis| Lanes::select(is_spray, old[axis] + gravity_dv[axis], from_grid[axis]));
    (new, is_spray)
}
