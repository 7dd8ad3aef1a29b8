//! The samples of the grid that lie in a shape.

use std::collections::BTreeMap;
use std::ops::Range;

use glam::DVec3;

use crate::geometry::{Instant, Moving, Shape};
use crate::grid::parallel::map_all;
use crate::grid::{Faces, Field, Grid, Lattice, Site, points, to_dvec3};

/// Indices, rising.
#[derive(Clone, Debug, Default)]
pub(crate) struct Region(pub Vec<u32>);

impl Region {
    pub fn new<const D: usize>(
        grid: &Grid<D>,
        lattice: &Lattice,
        site: Site,
        shape: &Shape,
    ) -> Self {
        let inside = distances(grid, lattice, site, shape)
            .into_iter()
            .filter(|&(_, distance)| distance <= 0.0);
        Self(inside.map(|(index, _)| index as u32).collect())
    }

    /// The region of each component's faces.
    pub fn faces<const D: usize>(grid: &Grid<D>, lattice: &Lattice, shape: &Shape) -> [Self; D] {
        std::array::from_fn(|axis| Self::new(grid, lattice, Site::Face(axis), shape))
    }

    pub fn indices(&self) -> impl Iterator<Item = usize> {
        self.0.iter().map(|&index| index as usize)
    }

    /// Replaces each of the region's samples by a function of it.
    pub fn map(&self, field: &mut Field, value: impl Fn(f32) -> f32) {
        let field = &mut field[..];
        self.indices().for_each(|index| field[index] = value(field[index]));
    }
}

/// The samples in and beside a shape's bounding box, each with its distance in cells, up to 1 either way.
pub(crate) fn distances<const D: usize>(
    grid: &Grid<D>,
    lattice: &Lattice,
    site: Site,
    shape: &Shape,
) -> Vec<(usize, f32)> {
    let (offset, bounds) = (to_dvec3(site.position([0; D])), shape.bounds());
    let last = to_dvec3(grid.extent(site).map(|count| (count - 1) as f64));
    let low = (lattice.to_cells(bounds.min) - offset).floor().clamp(DVec3::ZERO, last);
    let high = (lattice.to_cells(bounds.max) - offset).ceil().clamp(low, last);
    let counts = (high - low).to_array().map(|span| span as usize + 1);
    let distance = shape.sample(lattice.to_scene(low + offset), lattice.cell_size, counts, 1.0);
    let index =
        |at: [usize; 3]| grid.index(std::array::from_fn(|axis| at[axis] + low[axis] as usize));
    points(counts).map(index).zip(distance.t().iter().copied()).collect()
}

/// Faces that a source sets to a velocity while it is on.
pub(crate) struct VelocitySource<const D: usize> {
    pub faces: [Region; D],
    /// In m/s.
    pub velocity: [f32; D],
    /// For a source that moves, what each of those faces gets instead.
    pub values: Option<[Vec<f32>; D]>,
    pub active: Range<f64>,
}

impl<const D: usize> VelocitySource<D> {
    pub fn impose(&self, velocity: &mut Faces<D>) {
        for (axis, (faces, field)) in self.faces.iter().zip(velocity).enumerate() {
            match &self.values {
                Some(values) => faces
                    .indices()
                    .zip(&values[axis])
                    .for_each(|(face, &value)| field[face] = value),
                None => faces.map(field, |_| self.velocity[axis]),
            }
        }
    }

    /// Takes the faces that a moving source covers at some instants. Each gets its velocity from the last.
    pub fn cover(
        &mut self,
        (grid, lattice): (&Grid<D>, &Lattice),
        nozzle: &Nozzle,
        instants: &[Instant],
    ) {
        let mut values = std::array::from_fn(|_| Vec::new());
        for axis in 0..D {
            let (site, mut latest) = (Site::Face(axis), BTreeMap::new());
            for (number, instant) in instants.iter().enumerate() {
                latest.extend(
                    Region::new(grid, lattice, site, &instant.shape)
                        .0
                        .into_iter()
                        .map(|face| (face, number)),
                );
            }
            let latest = Vec::from_iter(latest);
            values[axis] = map_all(&latest, 256, |&(face, number)| {
                let position = lattice.to_scene(to_dvec3(site.position(grid.point(face as usize))));
                nozzle.outflow(&instants[number], position)[axis] as f32
            });
            self.faces[axis] = Region(latest.into_iter().map(|(face, _)| face).collect());
        }
        self.values = Some(values);
    }
}

/// A source that moves or deforms.
pub(crate) struct Nozzle {
    pub moving: Moving,
    /// What it gives the fluid apart from its own velocity, in m/s. It turns with the source.
    pub velocity: DVec3,
    /// The share of its own velocity that it passes on.
    pub inherits: f64,
}

impl Nozzle {
    /// The velocity that it gives the fluid at a point.
    pub fn outflow(&self, instant: &Instant, position: DVec3) -> DVec3 {
        instant.pose.transform_vector3(self.velocity) + self.inherits * instant.velocity(position)
    }

    /// A bound on that during a span, if it is `active` then.
    pub fn top_speed(&self, active: &Range<f64>, span: &Range<f64>) -> f32 {
        if is_on(active, span) {
            (self.velocity.length() + self.inherits.abs() * self.moving.top_speed(span)) as f32
        } else {
            0.0
        }
    }
}

/// The part of a step in which a source is on, given that there is one.
pub(crate) fn while_on(active: &Range<f64>, step: &Range<f64>) -> Range<f64> {
    step.start.max(active.start)..step.end.min(active.end)
}

/// Whether a source is on at any time of a step, or at the instant of an empty one.
pub(crate) fn is_on(active: &Range<f64>, step: &Range<f64>) -> bool {
    active.start <= step.end && step.start < active.end
}
