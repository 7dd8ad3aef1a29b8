//! From the grid to particles.

use super::{Flip, Transfer};
use crate::fluid::Inflows;
use crate::grid::chunk::for_chunks;
use crate::grid::simd::{Flags, Lanes, Mask, Real, Simd, axes, vectorize};
use crate::grid::spline::{Spline, contract_jet};
use crate::grid::{Faces, Field, Grid, Site, components, components_mut};
use crate::particles::{State, batches, load};
use crate::solids::Solids;

/// A face whose lowest node is within this many cells of a solid is near it.
const NEAR_SOLID: f32 = 2.0;

/// Tells which of a liquid's particles are spray, and what those gain in place of the grid's velocity.
#[derive(Clone, Copy)]
pub(crate) struct SprayRule<'a, const D: usize> {
    /// On nodes: negative where a cell next to the node is liquid. Other nodes' particles are spray.
    pub node_phi: &'a Field,
    /// What spray gains in this step, in m/s.
    pub gravity_dv: [f32; D],
}

impl<const D: usize> Flip<D> {
    /// Updates the particles from the grid's new velocity, which has its ghosts.
    pub fn update_from_grid(
        &mut self,
        grid: &Grid<D>,
        velocity: &Faces<D>,
        rule: Option<SprayRule<D>>,
    ) {
        let Transfer::Flip(ratio) = self.transfer else {
            return self.set_from_grid(grid, velocity, rule);
        };
        // `v = ratio (v + new - old) + (1 - ratio) new` needs the interpolant of one field only.
        for (axis, old) in self.old_velocity.iter_mut().enumerate().take(D) {
            for_chunks!(grid, grid.extent(Site::Face(axis)), [out = old], |at| {
                at.write(out, at.load(&velocity[axis]) - at.read(out) * ratio);
            });
            grid.mirror(Site::Face(axis), old);
        }
        let change = components::<D>(&self.old_velocity);
        self.particles.blocks(|block, mut carried: [&mut [f32]; D]| {
            vectorize!(|simd| for (simd, start, states) in batches(simd, block.state) {
                let x = load(simd, &block.position, start);
                let (old, change) = (load(simd, &carried, start), grid.interpolate(change, x));
                let new = axes!(|axis| old[axis].mul_add(old[axis].splat(ratio), change[axis]));
                let (new, _) = except_spray(grid, rule, x, old, new, states);
                for axis in 0..D {
                    new[axis].store_some(&mut carried[axis][start..]);
                }
            });
        });
    }

    /// Notes the grid's velocity, with its ghosts, for [`Self::add_grid_change`].
    pub fn save_grid_velocity(&mut self, velocity: &Faces<D>) {
        self.old_velocity.iter_mut().zip(velocity).for_each(|(old, new)| old.assign(new));
    }

    /// Leaves out of [`Self::add_grid_change`] what faces near solids have gained beyond `allowed`, so that the step is
    /// of first order there. In a gap the pressure's gradient is steep, and particles would carry it on as a jet.
    /// The next projection makes up what is left out.
    pub fn limit_change_near_solids(
        &mut self,
        solids: &Solids<D>,
        inflows: &Inflows<D>,
        velocity: &Faces<D>,
        allowed: f32,
    ) {
        let grid = &solids.grid;
        for (axis, old) in self.old_velocity.iter_mut().enumerate().take(D) {
            for_chunks!(grid, grid.extent(Site::Face(axis)), [out = old], |at| {
                let gained = at.load(&velocity[axis]) - at.read(out);
                let share = (NEAR_SOLID - at.load(&solids.distance)).clamp(0.0, 1.0);
                at.write(out, at.read(out) + (gained - gained.clamp(-allowed, allowed)) * share);
            });
        }
        inflows.fill_ghosts(grid, components_mut(&mut self.old_velocity));
    }

    /// Adds what the grid's velocity has gained since it was noted. Spray gains `gravity_dv` instead.
    pub fn add_grid_change(&mut self, grid: &Grid<D>, velocity: &Faces<D>, gravity_dv: [f32; D]) {
        for (old, new) in self.old_velocity.iter_mut().zip(velocity) {
            old.combine(new, |old, new| new - old);
        }
        let change = components::<D>(&self.old_velocity);
        self.particles.blocks(|block, mut carried: [&mut [f32]; D]| {
            vectorize!(|simd| for (simd, start, states) in batches(simd, block.state) {
                let gained = grid.interpolate(change, load(simd, &block.position, start));
                let (old, moving) =
                    (load(simd, &carried, start), Flags::matching(simd, states, State::Moving));
                for axis in 0..D {
                    let gained =
                        Lanes::select(moving, gained[axis], Lanes::new(simd, gravity_dv[axis]));
                    (old[axis] + gained).store_some(&mut carried[axis][start..]);
                }
            });
        });
    }

    /// Gives the particles the grid's velocity, and for APIC its gradient.
    pub fn set_from_grid(
        &mut self,
        grid: &Grid<D>,
        velocity: &Faces<D>,
        rule: Option<SprayRule<D>>,
    ) {
        match (self.transfer, D) {
            (Transfer::Flip(_), _) => self.set_arrays::<D>(grid, velocity, rule),
            (Transfer::Apic, 2) => self.set_arrays::<6>(grid, velocity, rule),
            (Transfer::Apic, _) => self.set_arrays::<12>(grid, velocity, rule),
        }
    }

    fn set_arrays<const N: usize>(
        &mut self,
        grid: &Grid<D>,
        velocity: &Faces<D>,
        rule: Option<SprayRule<D>>,
    ) {
        self.particles.blocks(|block, mut carried: [&mut [f32]; N]| {
            set_block(grid, velocity, rule, &block.position, block.state, &mut carried);
        });
    }
}

fn set_block<const D: usize>(
    grid: &Grid<D>,
    velocity: &Faces<D>,
    rule: Option<SprayRule<D>>,
    position: &[&mut [f32]; D],
    states: &mut [State],
    carried: &mut [&mut [f32]],
) {
    let (carried, gradients) =
        carried.split_first_chunk_mut::<D>().expect("the velocity comes first");
    vectorize!(|simd| for (simd, start, states) in batches(simd.native(), states) {
        let x = load(simd, position, start);
        let (linear, stepped) = (Spline::linear(x), Spline::stepped(x));
        let jets: [_; D] = axes!(|component| linear.gather(
            grid,
            #[inline(always)]
            |at| {
                let site = Site::Face(component);
                let (weights, slopes) = (
                    axes!(|axis| linear.weights(site, axis)),
                    axes!(|axis| stepped.slopes(site, axis)),
                );
                contract_jet::<_, D>(at, &velocity[component], weights, slopes)
            }
        ));
        let (new, spray) = except_spray(
            grid,
            rule,
            x,
            load(simd, carried, start),
            axes!(|axis| jets[axis].value),
            states,
        );
        for axis in 0..D {
            new[axis].store_some(&mut carried[axis][start..]);
        }
        for (n, gradient) in gradients.iter_mut().enumerate() {
            jets[n / D].gradient[n % D].keep(!spray).store_some(&mut gradient[start..]);
        }
    });
}

/// Marks the particles that are spray, and lets those fall instead of taking the `new` velocity.
#[inline(always)]
fn except_spray<S: Simd, const D: usize>(
    grid: &Grid<D>,
    rule: Option<SprayRule<D>>,
    x: [Lanes<S>; D],
    old: [Lanes<S>; D],
    new: [Lanes<S>; D],
    states: &mut [State],
) -> ([Lanes<S>; D], Flags<S>) {
    let Some(SprayRule { node_phi, gravity_dv }) = rule else { return (new, x[0].no_lanes()) };
    let (_, phi) = Lanes::by_register(
        axes!(|axis| (x[axis] + 0.5).floor()),
        x[0],
        #[inline(always)]
        |node: [_; D], _| (node, grid.read(node_phi, node)),
    );
    let spray = !phi.lt(0.0) & Flags::first(phi.simd(), states.len());
    if let Some(all) = states.get_mut(..S::LANES) {
        // Of a known length this is one store.
        all.fill(State::Moving);
    } else {
        states.fill(State::Moving);
    }
    spray.lanes().for_each(|lane| states[lane] = State::Spray);
    (axes!(|axis| Lanes::select(spray, old[axis] + gravity_dv[axis], new[axis])), spray)
}
