//! Moves spray: particles that are too sparse for the grid, and fly ballistically.
//!
//! Spray treats an inflow side as a moving wall. Otherwise the first sparse particles of a slow inflow
//! would fall back out.

use std::array::from_fn;

use crate::fluid::Inflows;
use crate::fluid::pressure::Separation;
use crate::grid::chunk::for_chunks;
use crate::grid::parallel::Total;
use crate::grid::simd::{Mask, Real, Scalar, advance, dot};
use crate::grid::spline::Corners;
use crate::grid::{Direction, Field, Grid, Site};
use crate::particles::{Events, Particles, Sampler, State, cross_sides, push_out};

/// The longest distance that a droplet moves in a substep, in cells.
const MAX_SUBSTEP_LENGTH: f64 = 0.4;

/// More substeps than this mean that the velocity has blown up.
const MAX_SUBSTEPS: f64 = 1e4;

/// The gap that a droplet keeps from walls and solids, in cells.
const GAP: f64 = 0.02;

/// A droplet that is nearer than this to a surface, in cells, is in contact with it.
/// The value exceeds `2 GAP`, the distance at which a push out of a solid leaves a droplet.
const CONTACT_DISTANCE: f64 = 2.5 * GAP;

/// A wall is the lid if the cosine of its tilt exceeds this. Under a tilted ceiling the edge of a pool
/// can separate at rest, since its pressure is about zero.
const MIN_LID_COSINE: f32 = 0.999;

/// Makes `nodes` negative on the nodes that have a liquid cell beside them. A particle whose nearest
/// node has none is spray. `up` is the unit vector against gravity, or zero.
pub(crate) fn mark_wet_nodes<const D: usize>(
    grid: &Grid<D>,
    phi: &Field,
    separation: &Separation<D>,
    up: [f32; D],
    nodes: &mut Field,
) {
    for_chunks!(grid, phi.active(grid.extent(Site::Node)), [out = nodes], |at| {
        let mut value = at.load(phi);
        for corner in 1..1 << D {
            value = value.min(at.below(phi, grid.corner(corner)));
        }
        at.write(out, value);
    });

    // A tilted pool climbs a wall, so there the cell beyond the wall would be the liquid one.
    let mut at_shore = Vec::new();
    for wall in grid.wall_directions() {
        let rise = up[wall.axis()] * f32::from(wall.outward_sign());
        for node in phi.support().samples_on(grid, Site::Node, wall) {
            let is_wet = |point| nodes[grid.index(point)] < 0.0;
            if (0.0..-rise).contains(&nodes[node])
                && grid.neighbours(Site::Node, grid.point(node)).any(is_wet)
            {
                at_shore.push((node, nodes[node] + rise));
            }
        }
    }
    for (node, value) in at_shore {
        nodes[node] = value;
    }

    // The flow cannot carry a particle away from the lid. One that stayed would gain the speed of a
    // fall without falling, so where the liquid has separated from the lid it falls as spray.
    let is_under_lid = |cell| {
        let is_beyond = |side| grid.next_point(Site::Cell, grid.point(cell), side).is_none();
        let faces_down =
            |side: &Direction| up[side.axis()] * f32::from(side.outward_sign()) > MIN_LID_COSINE;
        grid.wall_directions().filter(faces_down).any(is_beyond)
    };
    for cell in separation.separated_cells(phi).filter(|&cell| is_under_lid(cell)) {
        for corner in 0..1 << D {
            nodes[cell + grid.corner(corner)] = 0.0;
        }
    }
}

/// Moves the spray for `dt` seconds. At a wall or a solid, a droplet loses its velocity
/// towards the surface and slides on.
pub(crate) fn advect_spray<const D: usize>(
    particles: &mut Particles<D>,
    sampler: &Sampler<D>,
    inflows: &Inflows<D>,
    cell_size: f64,
    dt: f64,
) {
    let walls: Vec<_> = Wall::all(sampler.grid(), inflows).collect();
    update_droplets(particles, |droplet| droplet.fly(sampler, &walls, cell_size, dt));
}

/// Removes the velocity that a step's forces have given resting droplets into the surface beneath them.
pub(crate) fn support_spray<const D: usize>(
    particles: &mut Particles<D>,
    sampler: &Sampler<D>,
    inflows: &Inflows<D>,
) {
    let walls: Vec<_> = Wall::all(sampler.grid(), inflows).collect();
    update_droplets(particles, |droplet| {
        droplet.resolve_contacts(sampler, &walls, Scalar(0.0));
        Events::default()
    });
}

/// Lets surface tension draw back the spray that is within the level set's band. It gains `dv`
/// towards the surface, so only spray that is faster than about `2 √(σ / ρ h)` escapes.
pub(crate) fn attract_spray<const D: usize>(
    particles: &mut Particles<D>,
    grid: &Grid<D>,
    phi: &Field,
    dv: f32,
) {
    update_droplets(particles, |droplet| {
        let gradient = Corners::new(Site::Cell, droplet.position).jet(grid, phi).gradient;
        droplet.velocity = advance(droplet.velocity, gradient, Scalar(-f64::from(dv)));
        Events::default()
    });
}

/// Runs `update` on each particle that is spray, and records the events that it returns.
fn update_droplets<const D: usize>(
    particles: &mut Particles<D>,
    update: impl Fn(&mut Droplet<D>) -> Events + Sync,
) {
    let events = particles.blocks(|block, velocities: [&mut [f32]; D]| {
        let mut block_events = Events::default();
        // This search is much faster than the loop, and most blocks have no spray.
        if !block.state.contains(&State::Spray) {
            return block_events;
        }
        for (n, state) in block.state.iter_mut().enumerate() {
            if *state != State::Spray {
                continue;
            }
            let mut droplet = Droplet {
                position: from_fn(|axis| Scalar(block.position[axis][n].into())),
                velocity: from_fn(|axis| Scalar(velocities[axis][n].into())),
            };
            let droplet_events = update(&mut droplet);
            if droplet_events.exited > 0 {
                *state = State::Gone;
            }
            block_events = block_events.merge(droplet_events);
            for axis in 0..D {
                block.position[axis][n] = droplet.position[axis].0 as f32;
                velocities[axis][n] = droplet.velocity[axis].0 as f32;
            }
        }
        block_events
    });
    particles.events = particles.events.merge(events);
}

/// A side that spray cannot leave through at present.
struct Wall {
    direction: Direction,
    /// That of an inflow, in m/s.
    inward_speed: f32,
}

impl Wall {
    fn all<const D: usize>(grid: &Grid<D>, inflows: &Inflows<D>) -> impl Iterator<Item = Self> {
        Direction::all::<D>().filter_map(|direction| {
            Some(Self { direction, inward_speed: inflows.closed_inflow(grid, direction)? })
        })
    }
}

struct Droplet<const D: usize> {
    /// In cells.
    position: [Scalar; D],
    /// In m/s.
    velocity: [Scalar; D],
}

impl<const D: usize> Droplet<D> {
    fn fly(&mut self, sampler: &Sampler<D>, walls: &[Wall], cell_size: f64, dt: f64) -> Events {
        let grid = sampler.grid();
        let travel = dot(self.velocity, self.velocity).0.sqrt() * dt / cell_size;
        let substeps = (travel / MAX_SUBSTEP_LENGTH).ceil().clamp(1.0, MAX_SUBSTEPS);
        let mut events = Events::default();
        for substep in 1..=substeps as usize {
            let ballistic =
                advance(self.position, self.velocity, Scalar(dt / substeps / cell_size));
            let within_walls = self.stop_at_walls(grid, walls, ballistic);
            let crossing = cross_sides(grid, within_walls);
            if crossing.left.any() {
                events.exited = 1;
                return events;
            }
            let time = Scalar(dt * substep as f64 / substeps);
            let target = crossing.position;
            if !sampler.near_solid(target).any() {
                self.position = target;
            } else if let Some(outside) = push_out(sampler, target, time, 2.0 * GAP) {
                self.position = outside;
            }
            if within_walls != ballistic || self.position != target {
                events.shifted = 1;
            }
            self.resolve_contacts(sampler, walls, time);
        }
        events
    }

    /// Holds the end `x` of a substep at [`GAP`] from each wall or inflow that the droplet moves towards.
    fn stop_at_walls(&self, grid: &Grid<D>, walls: &[Wall], mut x: [Scalar; D]) -> [Scalar; D] {
        for &Wall { direction, .. } in walls {
            let axis = direction.axis();
            let inwards = f64::from(direction.inward_sign());
            let is_approaching = self.velocity[axis].0 * inwards < 0.0;
            if distance_to_side(grid, direction, x) < GAP && is_approaching {
                x[axis] = Scalar(grid.side_coordinate(direction) as f64 + GAP * inwards);
            }
        }
        x
    }

    /// Removes the droplet's relative velocity into every surface that it touches.
    fn resolve_contacts(&mut self, sampler: &Sampler<D>, walls: &[Wall], time: Scalar) {
        if sampler.near_solid(self.position).any() {
            self.resolve_solid_contact(sampler, time);
        }
        self.resolve_side_contacts(sampler.grid(), walls);
    }

    fn resolve_solid_contact(&mut self, sampler: &Sampler<D>, time: Scalar) {
        let distance = sampler.distance(self.position, time);
        if distance.value.0 < CONTACT_DISTANCE {
            // The gradient need not have unit length.
            let normal = distance.gradient;
            let solid_velocity = match sampler.solids().velocity() {
                Some(faces) => sampler.grid().interpolate(faces, self.position),
                None => [Scalar(0.0); D],
            };
            let approach = (dot(solid_velocity, normal) - dot(self.velocity, normal)).at_least(0.0);
            let impulse = approach / dot(normal, normal).at_least(1e-6);
            self.velocity = advance(self.velocity, normal, impulse);
        }
    }

    fn resolve_side_contacts(&mut self, grid: &Grid<D>, walls: &[Wall]) {
        for &Wall { direction, inward_speed: side_speed } in walls {
            if distance_to_side(grid, direction, self.position) < CONTACT_DISTANCE {
                let axis = direction.axis();
                let inwards = f64::from(direction.inward_sign());
                let inward_speed = (self.velocity[axis].0 * inwards).max(side_speed.into());
                self.velocity[axis] = Scalar(inwards * inward_speed);
            }
        }
    }
}

/// The distance in cells from a side of the domain to `x`. It is negative outside the domain.
#[inline]
fn distance_to_side<const D: usize>(grid: &Grid<D>, direction: Direction, x: [Scalar; D]) -> f64 {
    let side = grid.side_coordinate(direction) as f64;
    (x[direction.axis()].0 - side) * f64::from(direction.inward_sign())
}
