//! A rigid body that the fluid and gravity move.

use std::array::from_fn;

use glam::{DAffine3, DMat3, DQuat, DVec3};
use serde::{Deserialize, Serialize};

use super::mover::Mover;
use crate::geometry::{Twist, cube_fraction};
use crate::grid::{Site, points, to_dvec3};
use crate::linalg::Six;

pub(super) struct Body {
    /// In kg, and in 2D per metre of depth.
    pub mass: f64,
    /// In m³.
    pub volume: f64,
    /// The centre of mass, before any motion.
    centre: DVec3,
    /// The mass and the moments that resist a push, those in its own frame.
    inertia: (f64, DMat3),
    /// Points of its surface about a cell apart, before any motion.
    pub surface: Vec<DVec3>,
    /// From the centre of mass to the farthest of them.
    pub radius: f64,
    pub state: State,
}

/// All that changes.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct State {
    position: [f64; 3],
    rotation: [f64; 4],
    /// The velocity in m/s, and the spin in radians a second.
    pub twist: Six,
    /// The last step's contact forces in N, by the point of the surface and by what it touched.
    pub supports: Vec<((usize, usize), [f64; 3])>,
}

impl Body {
    /// Measures a mover's samples. There is no body if they hold no solid.
    ///
    /// A body that the fluid sticks to drags a layer of it along, which has `layer` kg on a square metre.
    /// The drag is explicit, and would throw a light body about if that inertia were left out.
    pub fn new<const D: usize>(
        mover: &Mover<D>,
        density: f64,
        velocity: DVec3,
        (cell_size, layer): (f64, f64),
    ) -> Option<Self> {
        let (own, grid, distance) = mover.samples()?;
        let (mut lumps, mut surface) = (Vec::new(), std::collections::BTreeMap::new());
        for point in points(grid.cells) {
            let share =
                cube_fraction(from_fn(|corner| distance[grid.index(point) + grid.corner(corner)]));
            let x = own.to_scene(to_dvec3(Site::Cell.position(point)));
            if share > 0.0 {
                lumps.push((x, f64::from(share) * own.cell_volume()));
            }
            if share > 0.0 && share < 1.0
                || share == 1.0 && mover.distance(x) > -0.9 * own.cell_size
            {
                surface
                    .entry((x / cell_size).floor().as_i64vec3().to_array())
                    .or_insert_with(Vec::new)
                    .push(onto_surface::<D>(mover, x, own.cell_size));
            }
        }
        let volume: f64 = lumps.iter().map(|(_, volume)| volume).sum();
        if volume == 0.0 {
            return None;
        }
        let centre = lumps.iter().map(|(x, volume)| x * volume).sum::<DVec3>() / volume;
        // Of the points in one cell the outermost is kept, so that corners are.
        let outermost = |points: Vec<DVec3>| {
            points.into_iter().max_by(|a, b| a.distance(centre).total_cmp(&b.distance(centre)))
        };
        let surface: Vec<_> = surface.into_values().filter_map(outermost).collect();
        let skin = surface.iter().map(|&x| (x, layer * cell_size.powi(D as i32 - 1)));
        let mut inertia = (0.0, DMat3::ZERO);
        for (x, mass) in lumps.iter().map(|&(x, volume)| (x, density * volume)).chain(skin) {
            let arm = x - centre;
            let square = arm.length_squared() + own.cell_size.powi(2) / 6.0;
            inertia.0 += mass;
            inertia.1 += mass
                * (DMat3::IDENTITY * square
                    - DMat3::from_cols(arm * arm.x, arm * arm.y, arm * arm.z));
        }
        let radius = surface.iter().map(|x| x.distance(centre)).fold(0.0, f64::max);
        let state = State {
            position: centre.into(),
            rotation: DQuat::IDENTITY.into(),
            twist: join(velocity, DVec3::ZERO),
            supports: Vec::new(),
        };
        Some(Self { mass: density * volume, volume, centre, inertia, surface, radius, state })
    }

    fn rotation(&self) -> DQuat {
        DQuat::from_array(self.state.rotation)
    }

    pub fn position(&self) -> DVec3 {
        self.state.position.into()
    }

    pub fn twist(&self) -> Twist {
        let (velocity, spin) = split(self.state.twist);
        Twist { centre: self.position(), velocity, spin }
    }

    pub fn pose(&self) -> (DAffine3, Twist) {
        (
            DAffine3::from_rotation_translation(self.rotation(), self.position())
                * DAffine3::from_translation(-self.centre),
            self.twist(),
        )
    }

    /// A bound on the speed that a twist gives its surface.
    pub fn speed(&self, twist: Six) -> f64 {
        let (velocity, spin) = split(twist);
        velocity.length() + spin.length() * self.radius
    }

    /// The momentum of one twist times another.
    pub fn inner_product(&self, a: Six, b: Six) -> f64 {
        let (a, b) = (split(a), split(b));
        self.inertia.0 * a.0.dot(b.0) + a.1.dot(self.moments() * b.1)
    }

    /// Whether the state could be a run's.
    pub fn is_sound(&self) -> bool {
        self.rotation().is_normalized()
            && self.position().as_vec3().is_finite()
            && (self.speed(self.state.twist) as f32).is_finite()
    }

    fn moments(&self) -> DMat3 {
        let turn = DMat3::from_quat(self.rotation());
        turn * self.inertia.1 * turn.transpose()
    }

    /// One over its mass, and the inverse of its moments as it is turned now.
    pub fn mobility(&self) -> Mobility {
        Mobility { linear: self.inertia.0.recip(), angular: self.moments().inverse() }
    }

    /// Moves on for some seconds with its angular momentum, and gains no energy by that.
    pub fn coast(&mut self, seconds: f64) {
        let Twist { centre, velocity, spin } = self.twist();
        let momentum = self.moments() * spin;
        self.state.position = (centre + velocity * seconds).into();
        self.state.rotation =
            (DQuat::from_scaled_axis(spin * seconds) * self.rotation()).normalize().into();
        let turned = self.mobility().angular * momentum;
        let kept =
            (spin.dot(momentum) / turned.dot(momentum).max(f64::MIN_POSITIVE)).min(1.0).sqrt();
        self.state.twist = join(velocity, turned * kept);
    }
}

/// How a body answers a push.
#[derive(Clone, Copy)]
pub(super) struct Mobility {
    linear: f64,
    angular: DMat3,
}

impl Mobility {
    /// That of a body which is so many times as heavy.
    pub fn over(self, factor: f64) -> Self {
        Self { linear: self.linear / factor, angular: self.angular / factor }
    }

    /// The change of twist that an impulse and its moment give.
    pub fn response(&self, impulse: Six) -> Six {
        let (push, moment) = split(impulse);
        join(push * self.linear, self.angular * moment)
    }
}

pub(super) fn split(six: Six) -> (DVec3, DVec3) {
    (DVec3::from_slice(&six), DVec3::from_slice(&six[3..]))
}

pub(super) fn join(linear: DVec3, angular: DVec3) -> Six {
    from_fn(|n| if n < 3 { linear[n] } else { angular[n - 3] })
}

pub(super) fn add(sum: &mut Six, term: Six) {
    sum.iter_mut().zip(term).for_each(|(sum, term)| *sum += term);
}

/// The direction in which a distance rises, by differences over `step`.
pub(super) fn normal<const D: usize>(
    distance: &dyn Fn(DVec3) -> f64,
    x: DVec3,
    step: f64,
) -> DVec3 {
    let rise = |axis: usize| {
        distance(x + step * DVec3::AXES[axis]) - distance(x - step * DVec3::AXES[axis])
    };
    to_dvec3::<D>(from_fn(rise)).normalize_or_zero()
}

fn onto_surface<const D: usize>(mover: &Mover<D>, x: DVec3, spacing: f64) -> DVec3 {
    (0..4).fold(x, |x, _| {
        x - mover.distance(x) * normal::<D>(&|x| mover.distance(x), x, 0.1 * spacing)
    })
}
