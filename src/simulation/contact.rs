//! Keeps free bodies out of the walls, the other obstacles and each other.
//!
//! Each point of a body's surface that could reach something within a step is a contact, and may
//! close its gap but no more. The impulses that see to that are found one contact at a time, again and
//! again (projected Gauss-Seidel), starting from the last step's.

use std::collections::BTreeMap;

use glam::DVec3;

use super::body::{Mobility, add, join, normal, split};
use super::mover::{Mover, bodies};
use crate::geometry::Bounds;
use crate::grid::parallel::map_all;
use crate::grid::simd::Scalar;
use crate::grid::spline::Corners;
use crate::grid::{Field, Grid, Lattice, Side, Site, from_dvec3};
use crate::linalg::Six;

/// The film of fluid, in cells, that stays under a body at rest. The pressure there gives it its buoyancy.
const GAP: f64 = 0.05;

/// A step brings two surfaces at most this much nearer, in cells: each moves one, and gains speed.
const REACH: f64 = 2.5;

/// The share of an overlap that is undone in a [`Surroundings::recovery_time`], and the most in cells.
const RECOVERY: f64 = 0.2;
const FASTEST_RECOVERY: f64 = 0.05;

/// Coulomb's coefficient, about that of wood on stone.
const FRICTION: f64 = 0.5;

const ROUNDS: usize = 60;

/// What bodies can meet, apart from movers.
pub(super) struct Surroundings<'a, const D: usize> {
    pub grid: &'a Grid<D>,
    pub lattice: &'a Lattice,
    /// The distance to the still obstacles on nodes, in cells.
    pub still: &'a Field,
    /// The present, and the longest that the next step may be.
    pub time: f64,
    pub dt: f64,
    /// The time scale on which overlaps are undone. It must not shrink with the step: parting two solids
    /// sucks in a jet, which would shorten the step, and so part them faster still.
    pub recovery_time: f64,
}

struct Contact {
    /// The body whose point it is, and any that it touches, each with the lever from its centre.
    ours: (usize, DVec3),
    theirs: Option<(usize, DVec3)>,
    /// The point's number and that of what it touches, which stay the same from step to step.
    key: (usize, usize),
    normal: DVec3,
    /// The velocity of what it touches if that is not free, and the least speed at which they may part.
    imposed: DVec3,
    least: f64,
    /// In cells, beyond the film.
    gap: f64,
    impulse: DVec3,
}

pub(super) struct Contacts {
    list: Vec<Contact>,
    /// Each body's.
    mobilities: Vec<Mobility>,
}

/// A distance in metres, or a velocity, at any point.
type Probe<'a, T> = Box<dyn Fn(DVec3) -> T + Sync + 'a>;

/// One thing that a body may touch.
struct Other<'a> {
    bounds: Bounds,
    distance: Probe<'a, f64>,
    velocity: Probe<'a, DVec3>,
    /// Its number among the free bodies, and its centre.
    body: Option<(usize, DVec3)>,
}

impl<'a, const D: usize> Surroundings<'a, D> {
    fn others(&self, movers: &'a [Mover<D>]) -> Vec<Other<'a>> {
        let Self { grid, lattice, still, time, .. } = *self;
        let fixed = |distance| Other {
            bounds: Bounds::EVERYWHERE,
            distance,
            velocity: Box::new(|_| DVec3::ZERO),
            body: None,
        };
        let mut others = vec![fixed(Box::new(move |x| {
            let x = grid.confine(Scalar::point(from_dvec3(lattice.to_cells(x))));
            Corners::new(Site::Node, x).value(grid, still).0 * lattice.cell_size
        }) as Probe<f64>)];
        for (axis, end, _) in grid.each_side().filter(|&(_, _, side)| side != Side::Open) {
            let wall = lattice.origin[axis] + end as f64 * lattice.size()[axis];
            others.push(fixed(Box::new(move |x| (x[axis] - wall) * [1.0, -1.0][end])));
        }
        for (number, mover) in movers.iter().enumerate() {
            let (pose, twist) = mover.pose(time);
            let (distance, velocity): (Probe<f64>, Probe<DVec3>) = if mover.moving.shape.deforms() {
                let instant = mover.moving.at(time);
                let shape = instant.shape.clone();
                (Box::new(move |x| shape.distance(x)), Box::new(move |x| instant.velocity(x)))
            } else {
                let into_body = pose.inverse();
                (
                    Box::new(move |x| mover.distance(into_body.transform_point3(x))),
                    Box::new(move |x| twist.at(x)),
                )
            };
            let bounds = mover.bounds(time).grown(DVec3::splat((REACH + 1.0) * lattice.cell_size));
            let body =
                mover.body.as_ref().map(|_| (bodies(&movers[..number]).count(), twist.centre));
            others.push(Other { bounds, distance, velocity, body });
        }
        others
    }
}

impl Contacts {
    /// Finds the contacts, and gives each the impulse that its last force has in so many `seconds`.
    pub fn find<const D: usize>(
        movers: &[Mover<D>],
        surroundings: &Surroundings<D>,
        seconds: f64,
    ) -> Self {
        let (others, h, mut list) =
            (surroundings.others(movers), surroundings.lattice.cell_size, Vec::new());
        for (number, body) in bodies(movers).map(|(_, body)| body).enumerate() {
            let (pose, supports) =
                (body.pose().0, BTreeMap::from_iter(body.state.supports.iter().copied()));
            let touch = |point: usize, (rank, other): (usize, &Other)| {
                let x = pose.transform_point3(body.surface[point]);
                let gap = (other.body.is_none_or(|(other, _)| other != number)
                    && other.bounds.contains(x))
                .then(|| (other.distance)(x) / h - GAP)
                .filter(|&gap| gap < REACH)?;
                let free = other.body.map(|(other, centre)| (other, x - centre));
                let least = if gap > 0.0 {
                    -gap / surroundings.dt
                } else {
                    (-RECOVERY * gap).min(FASTEST_RECOVERY) / surroundings.recovery_time
                };
                Some(Contact {
                    ours: (number, x - body.position()),
                    theirs: free,
                    key: (point, rank),
                    normal: normal::<D>(&other.distance, x, 0.1 * h).try_normalize()?,
                    imposed: if free.is_some() { DVec3::ZERO } else { (other.velocity)(x) },
                    least: least * h,
                    gap,
                    impulse: supports
                        .get(&(point, rank))
                        .map_or(DVec3::ZERO, |&force| DVec3::from(force) * seconds),
                })
            };
            let points = Vec::from_iter(0..body.surface.len());
            let found = map_all(&points, 256, |&point| {
                others
                    .iter()
                    .enumerate()
                    .filter_map(|other| touch(point, other))
                    .collect::<Vec<_>>()
            });
            list.extend(found.into_iter().flatten());
        }
        Self { list, mobilities: bodies(movers).map(|(_, body)| body.mobility()).collect() }
    }

    /// The number among the free bodies of the one that is deepest in something, and that depth in cells.
    pub fn deepest(&self) -> Option<(usize, f64)> {
        let depths = self.list.iter().map(|contact| (contact.ours.0, -contact.gap));
        depths.max_by(|a, b| a.1.total_cmp(&b.1))
    }

    /// Adds the contacts' present impulses to the bodies' twists.
    pub fn apply(&self, twists: &mut [Six]) {
        self.list
            .iter()
            .for_each(|contact| contact.push(&self.mobilities, contact.impulse, twists));
    }

    /// Corrects the impulses, and the twists with them, until no contact closes too fast. The bodies
    /// are taken to have `inertia` times their own.
    pub fn solve(&mut self, twists: &mut [Six], inertia: f64) {
        let mobilities: Vec<_> = self.mobilities.iter().map(|own| own.over(inertia)).collect();
        for _ in 0..ROUNDS {
            let mut changed = false;
            for contact in &mut self.list {
                changed |= contact.relax(&mobilities, twists);
            }
            if !changed {
                break;
            }
        }
    }

    /// The impulses times the speeds at which their contacts part faster than they must.
    pub fn surplus(&self, twists: &[Six]) -> f64 {
        let each = |contact: &Contact| {
            contact.impulse.dot(contact.velocity(twists) - contact.least * contact.normal)
        };
        self.list.iter().map(each).sum()
    }

    pub fn let_go(&mut self) {
        self.list.iter_mut().for_each(|contact| contact.impulse = DVec3::ZERO);
    }

    pub fn impulses(&self) -> Vec<DVec3> {
        self.list.iter().map(|contact| contact.impulse).collect()
    }

    /// Keeps a share of what the impulses have gained since they were `earlier`.
    pub fn scale_back(&mut self, earlier: &[DVec3], share: f64) {
        for (contact, earlier) in self.list.iter_mut().zip(earlier) {
            contact.impulse = earlier.lerp(contact.impulse, share);
        }
    }

    /// A body's impulses, as forces that last so many `seconds`.
    pub fn supports(&self, body: usize, seconds: f64) -> Vec<((usize, usize), [f64; 3])> {
        let own = self
            .list
            .iter()
            .filter(|contact| contact.ours.0 == body && contact.impulse != DVec3::ZERO);
        own.map(|contact| (contact.key, (contact.impulse / seconds).into())).collect()
    }
}

impl Contact {
    /// Each body that takes part, with its lever and the sign of what it takes.
    fn sides(&self) -> impl Iterator<Item = (usize, DVec3, f64)> {
        [(self.ours.0, self.ours.1, 1.0)]
            .into_iter()
            .chain(self.theirs.map(|(body, lever)| (body, lever, -1.0)))
    }

    fn response(mobility: Mobility, lever: DVec3, impulse: DVec3) -> Six {
        mobility.response(join(impulse, lever.cross(impulse)))
    }

    fn push(&self, mobilities: &[Mobility], impulse: DVec3, twists: &mut [Six]) {
        for (body, lever, sign) in self.sides() {
            add(&mut twists[body], Self::response(mobilities[body], lever, sign * impulse));
        }
    }

    /// The velocity of our point, less that of what it touches.
    fn velocity(&self, twists: &[Six]) -> DVec3 {
        self.sides().map(|(body, lever, sign)| sign * at(twists[body], lever)).sum::<DVec3>()
            - self.imposed
    }

    /// The speed that a unit of impulse gives along its own direction.
    fn compliance(&self, mobilities: &[Mobility], direction: DVec3) -> f64 {
        self.sides()
            .map(|(body, lever, _)| {
                at(Self::response(mobilities[body], lever, direction), lever).dot(direction)
            })
            .sum()
    }

    /// Returns whether its impulse changed.
    fn relax(&mut self, mobilities: &[Mobility], twists: &mut [Six]) -> bool {
        let (normal, velocity) = (self.normal, self.velocity(twists));
        let lacking = self.least - velocity.dot(normal);
        if lacking <= 0.0 && self.impulse == DVec3::ZERO {
            return false;
        }
        let pressing =
            (self.impulse.dot(normal) + lacking / self.compliance(mobilities, normal)).max(0.0);
        let (slip, mut friction) =
            (velocity.reject_from_normalized(normal), self.impulse.reject_from_normalized(normal));
        if let Some(direction) = slip.try_normalize() {
            friction -= slip / self.compliance(mobilities, direction);
        }
        let impulse = pressing * normal
            + if pressing > 0.0 {
                friction.clamp_length_max(FRICTION * pressing)
            } else {
                DVec3::ZERO
            };
        self.push(mobilities, impulse - self.impulse, twists);
        std::mem::replace(&mut self.impulse, impulse) != impulse
    }
}

/// The velocity at the end of a lever.
fn at(twist: Six, lever: DVec3) -> DVec3 {
    let (velocity, spin) = split(twist);
    velocity + spin.cross(lever)
}
