//! The level set at time 0.
//!
//! A shape's own distance will not do. It also measures to the faces that lie against a wall, inside
//! a solid or inside another shape, and none of those is a surface of the liquid. So the free surface
//! is found where it passes between two cell centres, and its tangent planes there are handed on from
//! cell to cell. That continues a flat surface exactly, into cut cells too.

use std::array::from_fn;
use std::collections::{HashMap, HashSet};

use glam::DVec3;

use super::BAND;
use crate::geometry::Shape;
use crate::grid::{
    Direction, Field, Grid, Lattice, Marks, Site, Window, from_dvec3, paste, to_dvec3,
};
use crate::particles::Volume;

/// A shape is sampled this many cells beyond its bounds.
const SAMPLE_MARGIN: f64 = BAND as f64 + 2.0;

/// Halvings of the line between two centres. They find the surface to single precision.
const BISECTIONS: usize = 24;

/// The step for the differences that give the surface's normal, in cells.
const NORMAL_STEP: f64 = 1e-3;

/// A tangent plane of the free surface, as one cell sees it.
#[derive(Clone, Copy)]
struct Tangent {
    /// From the cell's centre to where the plane touches the surface, in cells.
    to_surface: DVec3,
    /// Out of the liquid.
    normal: DVec3,
}

impl Tangent {
    /// The signed distance from the plane to the cell's centre.
    fn height(self) -> f32 {
        -self.to_surface.dot(self.normal) as f32
    }

    /// The same plane, as the next cell in a direction sees it.
    fn moved(self, direction: Direction) -> Self {
        Self { to_surface: self.to_surface - step(direction), ..self }
    }
}

/// The signed distance on cells to the part of a shape's surface that lies in the fluid.
pub(super) fn distance_to_free_surface<const D: usize>(shape: &Shape, fluid: Volume<D>) -> Field {
    let grid = fluid.solids.grid();
    let samples = sample_near(shape, grid, fluid.lattice);
    let sample = |cell: [usize; D]| samples[grid.index(cell)];
    let builder = Builder { shape, fluid, sample: &sample };

    let mut phi = grid.field_of(BAND);
    let sign = |cell, _, _| if sample(cell) <= 0.0 { -BAND } else { BAND };
    grid.update(samples.active(grid.cells()), &mut phi, sign);
    builder.sign_hidden_cells(&mut phi);
    builder.spread_tangents(&mut phi);
    grid.mirror(Site::Cell, &mut phi);
    phi
}

/// A shape's distance on cells, within `±BAND`. Its support lies round the shape's parts.
fn sample_near<const D: usize>(shape: &Shape, grid: &Grid<D>, lattice: &Lattice) -> Field {
    let mut windows = Vec::new();
    for bounds in shape.bounds_of_parts() {
        let start = from_dvec3(lattice.to_cells(bounds.min) - SAMPLE_MARGIN).map(|x| x as usize);
        let end = from_dvec3(lattice.to_cells(bounds.max) + SAMPLE_MARGIN).map(|x| x as usize);
        windows.push(Window { start, end }.within(grid.cells()));
    }
    windows.retain(|window| !window.is_empty());
    let mut field = grid.field_of(BAND).confined(&grid.support_around(windows.clone(), 1, &[]));
    for Window { start, end } in windows {
        let first_centre = lattice.to_scene(to_dvec3(Site::Cell.position(start)));
        let counts = from_fn(|axis| if axis < D { end[axis] - start[axis] } else { 1 });
        let samples = shape.sample(first_centre, lattice.cell_size, counts, BAND.into());
        let corner = from_fn(|axis| if axis < D { start[axis] as isize } else { 0 });
        paste(grid.view_mut(Site::Cell, &mut field), samples.view(), corner);
    }
    field
}

struct Builder<'a, const D: usize> {
    shape: &'a Shape,
    fluid: Volume<'a, D>,
    /// The shape's distance at a cell's centre, in cells.
    sample: &'a (dyn Fn([usize; D]) -> f32 + Sync),
}

impl<const D: usize> Builder<'_, D> {
    /// Whether a cell's centre is in a solid, where the shape says nothing about the liquid.
    fn is_hidden(&self, cell: [usize; D]) -> bool {
        !self.fluid.is_fluid(Site::Cell.position(cell))
    }

    fn is_inside(&self, cell: [usize; D]) -> bool {
        (self.sample)(cell) <= 0.0
    }

    fn distance(&self, x: DVec3) -> f64 {
        self.shape.distance(self.fluid.lattice.to_scene(x))
    }

    /// Gives each hidden cell the sign of the nearest cell that it is open to and that is not hidden.
    fn sign_hidden_cells(&self, phi: &mut Field) {
        let solids = self.fluid.solids;
        let grid = solids.grid();
        let mut waiting = grid.collect(phi.active(grid.cells()), |cell, index| {
            (solids.holds_fluid(index) && self.is_hidden(cell)).then_some(cell)
        });
        loop {
            let unknown: HashSet<_> = waiting.iter().copied().collect();
            waiting.retain(|&cell| {
                let known = Direction::all::<D>()
                    .filter_map(|direction| solids.open_neighbour(cell, direction))
                    .find(|neighbour| !unknown.contains(neighbour));
                if let Some(neighbour) = known {
                    phi[grid.index(cell)] = phi[grid.index(neighbour)];
                }
                known.is_none()
            });
            if waiting.len() == unknown.len() {
                break;
            }
        }
    }

    /// Gives each cell in the band its distance from the nearest tangent plane.
    fn spread_tangents(&self, phi: &mut Field) {
        let solids = self.fluid.solids;
        let grid = solids.grid();
        let mut front = grid.collect(phi.active(grid.cells()), |cell, _| {
            Some((cell, self.nearest_crossing(cell)?))
        });
        let mut reached: HashSet<_> = front.iter().map(|&(cell, _)| cell).collect();
        while !front.is_empty() {
            let mut next: HashMap<[usize; D], Tangent> = HashMap::new();
            for (cell, tangent) in front {
                let value = self.value(cell, tangent).clamp(-BAND, BAND);
                phi[grid.index(cell)] = value;
                if value.abs() == BAND {
                    continue;
                }
                for direction in Direction::all::<D>() {
                    if let Some(neighbour) = solids.open_neighbour(cell, direction)
                        && !reached.contains(&neighbour)
                    {
                        let offer = tangent.moved(direction);
                        let best = next.entry(neighbour).or_insert(offer);
                        if offer.to_surface.length() < best.to_surface.length() {
                            *best = offer;
                        }
                    }
                }
            }
            reached.extend(next.keys());
            front = next.into_iter().collect();
            // The order decides ties, and must not depend on the hash.
            front.sort_by_key(|&(cell, _)| cell);
        }
        // Along a solid's surface the planes may have left the support, which must take them in.
        let mut marks = Marks::new(grid, 1);
        for cell in reached.into_iter().filter(|&cell| !phi.support().holds(grid.index(cell))) {
            marks.add_stretch(cell, 1);
        }
        phi.confine(&marks.finish_with(&[phi.support()]));
    }

    /// A cell's level set. The shape knows the sign, and that the free surface is no nearer than its own.
    fn value(&self, cell: [usize; D], tangent: Tangent) -> f32 {
        if self.is_hidden(cell) {
            tangent.height()
        } else if self.is_inside(cell) {
            tangent.height().min((self.sample)(cell))
        } else {
            tangent.height().max((self.sample)(cell))
        }
    }

    /// The tangent plane at the nearest point where the surface passes between a cell and a neighbour.
    fn nearest_crossing(&self, cell: [usize; D]) -> Option<Tangent> {
        if (self.sample)(cell).abs() >= BAND || self.is_hidden(cell) {
            return None;
        }
        let is_across = |&direction: &Direction| {
            self.fluid.solids.open_neighbour(cell, direction).is_some_and(|neighbour| {
                self.is_inside(neighbour) != self.is_inside(cell) && !self.is_hidden(neighbour)
            })
        };
        Direction::all::<D>()
            .filter(is_across)
            .map(|direction| self.crossing(cell, direction))
            .min_by(|a, b| a.to_surface.length().total_cmp(&b.to_surface.length()))
    }

    fn crossing(&self, cell: [usize; D], direction: Direction) -> Tangent {
        let centre = to_dvec3(Site::Cell.position(cell));
        let is_inside = self.is_inside(cell);
        let mut near = centre;
        let mut far = centre + step(direction);
        for _ in 0..BISECTIONS {
            let middle = near.midpoint(far);
            if (self.distance(middle) <= 0.0) == is_inside {
                near = middle;
            } else {
                far = middle;
            }
        }
        let gradient = to_dvec3::<D>(from_fn(|axis| {
            let offset = NORMAL_STEP * DVec3::AXES[axis];
            self.distance(near + offset) - self.distance(near - offset)
        }));
        let outwards = if is_inside { step(direction) } else { -step(direction) };
        Tangent { to_surface: near - centre, normal: gradient.normalize_or(outwards) }
    }
}

/// From a cell's centre to that of its neighbour.
fn step(direction: Direction) -> DVec3 {
    DVec3::AXES[direction.axis()] * f64::from(direction.outward_sign())
}
