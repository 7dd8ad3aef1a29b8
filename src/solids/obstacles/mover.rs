//! An obstacle that moves: by keyframes, by the animation of its mesh, or as a free body.

use glam::{DAffine3, DVec3};

use crate::geometry::{Bounds, GrowthCache, MovingShape, Shape, Twist};
use crate::grid::Lattice;
use crate::solids::rigid::{Body, BodySettings, Collider};
use crate::solids::{DistanceGrid, Warp};

/// What a scene says of a moving obstacle, apart from its shape and keyframes.
pub(crate) struct MoverSettings {
    /// Its place among the scene's obstacles.
    pub number: usize,
    pub no_slip: bool,
    /// Whether it has thin walls that are to grow.
    pub thicken: bool,
    /// Present if the fluid moves it, and not keyframes.
    pub body: Option<BodySettings>,
}

pub(crate) struct Mover<const D: usize> {
    number: usize,
    no_slip: bool,
    moving: MovingShape,
    /// A box round the shape before any motion.
    rest_bounds: Bounds,
    /// A rigid shape is sampled once if it holds a mesh, is thickened or is free. Others are cheap to
    /// evaluate exactly.
    distance_grid: Option<DistanceGrid<D>>,
    /// How the thin parts of a deforming shape grow.
    growth: Option<GrowthCache>,
    body: Option<Body>,
}

impl<const D: usize> Mover<D> {
    /// Returns `None` for a free body that is too small for the grid to give it a volume.
    pub fn new(moving: MovingShape, settings: MoverSettings, lattice: &Lattice) -> Option<Self> {
        let shape = moving.shape();
        let rest_bounds = shape.bounds();
        let is_free = settings.body.is_some();
        let has_mesh = shape.any(|part| matches!(part, Shape::Mesh(_)));

        let mut distance_grid = None;
        if !shape.deforms() && (settings.thicken || is_free || has_mesh) {
            let mut bounds = with_warp_margin::<D>(rest_bounds, lattice);
            if !is_free {
                bounds = bounds.intersection(reachable_part(&moving, lattice));
            }
            distance_grid =
                Some(DistanceGrid::new(shape, bounds, settings.thicken, lattice.cell_size));
        }
        let body = match settings.body {
            Some(body) => {
                Some(Body::new(distance_grid.as_ref()?, settings.thicken.then_some(shape), body)?)
            }
            None => None,
        };
        Some(Self {
            number: settings.number,
            no_slip: settings.no_slip,
            moving,
            rest_bounds,
            distance_grid,
            growth: settings.thicken.then(GrowthCache::default),
            body,
        })
    }

    /// Its place among the scene's obstacles.
    pub fn number(&self) -> usize {
        self.number
    }

    pub fn body(&self) -> Option<&Body> {
        self.body.as_ref()
    }

    pub(super) fn body_mut(&mut self) -> Option<&mut Body> {
        self.body.as_mut()
    }

    /// Whether it is free or deforms. A scene cannot plan such a motion to keep any volume.
    pub(super) fn is_unplanned(&self) -> bool {
        self.body.is_some() || self.moving.shape().deforms()
    }

    pub(super) fn is_no_slip(&self) -> bool {
        self.no_slip
    }

    /// The shape and its keyframes.
    pub fn moving(&self) -> &MovingShape {
        &self.moving
    }

    pub(super) fn rest_bounds(&self) -> Bounds {
        self.rest_bounds
    }

    pub(super) fn distance_grid(&self) -> Option<&DistanceGrid<D>> {
        self.distance_grid.as_ref()
    }

    pub(super) fn growth(&self) -> Option<&GrowthCache> {
        self.growth.as_ref()
    }

    /// Takes the shape from rest to where it is at a time. A free body knows only the present.
    pub fn transform(&self, time: f64) -> DAffine3 {
        match &self.body {
            Some(body) => body.transform(),
            None => self.moving.motion().at(time).0,
        }
    }

    /// The rigid velocity from a time on. A free body knows only the present.
    pub(super) fn twist(&self, time: f64) -> Twist {
        match &self.body {
            Some(body) => body.twist(),
            None => self.moving.motion().at(time).1,
        }
    }

    /// A box that holds the obstacle at a time.
    pub fn bounds(&self, time: f64) -> Bounds {
        let shape = self.moving.shape();
        let unmoved = if shape.deforms() { shape.bounds_at(time) } else { self.rest_bounds };
        unmoved.mapped(self.transform(time))
    }

    /// The obstacle as free bodies meet it. `body` is its own number among them, if it is one.
    pub(super) fn collider(&self, time: f64, body: Option<usize>) -> Collider<'_> {
        let bounds = self.bounds(time);
        if self.moving.shape().deforms() {
            let instant = self.moving.at(time);
            let shape = instant.shape.clone();
            return Collider {
                bounds,
                distance: Box::new(move |position| shape.distance(position)),
                velocity: Box::new(move |position| instant.velocity(position)),
                body,
            };
        }
        let to_rest = self.transform(time).inverse();
        let twist = self.twist(time);
        let distance = move |position| {
            let rest_position = to_rest.transform_point3(position);
            match &self.distance_grid {
                Some(grid) => grid.distance(rest_position),
                None => self.moving.shape().distance(rest_position),
            }
        };
        Collider {
            bounds,
            distance: Box::new(distance),
            velocity: Box::new(move |position| twist.at(position)),
            body,
        }
    }
}

/// Grows a box by the distance over which a moving solid carries the flow along.
pub(super) fn with_warp_margin<const D: usize>(bounds: Bounds, lattice: &Lattice) -> Bounds {
    bounds.grown(DVec3::splat(f64::from(Warp::<D>::REACH) * lattice.cell_size))
}

/// A box round the part of a keyframed shape that can ever reach the domain, however it turns.
fn reachable_part(moving: &MovingShape, lattice: &Lattice) -> Bounds {
    let motion = moving.motion();
    let domain_centre = lattice.origin + 0.5 * lattice.size();
    let farthest_pivot = motion
        .keyframes
        .iter()
        .map(|keyframe| domain_centre.distance(motion.centre + keyframe.translation))
        .fold(0.0, f64::max);
    let radius = farthest_pivot + 0.5 * lattice.size().length();
    Bounds::around([motion.centre]).grown(DVec3::splat(radius))
}
