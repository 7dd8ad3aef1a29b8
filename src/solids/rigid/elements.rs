//! Cuts a body into small pieces, over which its mass and its inertia are summed.

use glam::{DMat3, DVec3};

use crate::geometry::Shape;
use crate::grid::parallel::over_range;
use crate::grid::to_dvec3;
use crate::solids::DistanceGrid;

/// The direction of the lines that [`of_exact_shape`] measures along. No ordinary wall is parallel to it.
const OBLIQUE: [f64; 3] = [1.0, 0.618, 0.414];

/// The shortest step along a line, in cells. A wall that is thinner still is found only by some lines.
const MIN_STEP: f64 = 0.005;

/// A body is hollow if it fills less than this fraction of the box that has its second moments.
const MAX_HOLLOW_FILL: f64 = 0.6;

/// A piece of a body.
pub(super) struct Element {
    pub centre: DVec3,
    /// In m³.
    pub volume: f64,
}

/// The solid part of each cell of a distance grid.
pub(super) fn of_samples<const D: usize>(shape: &DistanceGrid<D>) -> Vec<Element> {
    let mut elements = Vec::new();
    for (centre, fraction) in shape.solid_fractions() {
        if fraction > 0.0 {
            let volume = f64::from(fraction) * shape.lattice().cell_volume();
            elements.push(Element { centre, volume });
        }
    }
    elements
}

/// Whether a body is like a hull or a cup, and not like a block or a plank.
pub(super) fn is_hollow<const D: usize>(elements: &[Element]) -> bool {
    let volume: f64 = elements.iter().map(|element| element.volume).sum();
    let moment: DVec3 = elements.iter().map(|element| element.centre * element.volume).sum();
    let mut covariance = DMat3::ZERO;
    for element in elements {
        let r = element.centre - moment / volume;
        covariance += DMat3::from_cols(r * r.x, r * r.y, r * r.z) * (element.volume / volume);
    }
    // A box whose side is `a` has a variance of `a² / 12` along it.
    let mut squared_sides = 12.0 * covariance;
    if D == 2 {
        squared_sides.z_axis = DVec3::Z;
    }
    volume < MAX_HOLLOW_FILL * squared_sides.determinant().sqrt()
}

/// For a shape whose walls are too thin to be sampled: the parts of many parallel lines that lie in
/// it, each at most a cell long. `cell_size` is the simulation's.
pub(super) fn of_exact_shape<const D: usize>(shape: &Shape, cell_size: f64) -> Vec<Element> {
    let in_space = |vector: DVec3| to_dvec3::<D>(std::array::from_fn(|axis| vector[axis]));
    let middle = in_space(shape.bounds().center());
    let radius = 0.5 * in_space(shape.bounds().size()).length() + cell_size;
    let along = in_space(OBLIQUE.into()).normalize();
    let across = DVec3::Z.cross(along).normalize();
    let sideways = along.cross(across);

    let spacing = cell_size * if D == 2 { 0.0625 } else { 0.5 };
    let lines_across = (2.0 * radius / spacing).ceil() as usize;
    let offset = |line: usize| (line as f64 + 0.5) * spacing - radius;
    over_range(0..lines_across.pow(D as u32 - 1), 64, &|lines| {
        let mut elements = Vec::new();
        for line in lines {
            let mut origin = middle + across * offset(line % lines_across);
            if D == 3 {
                origin += sideways * offset(line / lines_across);
            }
            let distance = |s: f64| shape.distance(origin + along * s);
            for (centre, length) in inside_parts(&distance, radius, cell_size) {
                let volume = length * spacing.powi(D as i32 - 1);
                elements.push(Element { centre: origin + along * centre, volume });
            }
        }
        elements
    })
}

/// The centres and lengths of the parts of `-radius..radius` in which a signed distance is negative.
fn inside_parts(distance: &dyn Fn(f64) -> f64, radius: f64, cell_size: f64) -> Vec<(f64, f64)> {
    let mut parts = Vec::new();
    let mut start = -radius;
    let mut at_start = distance(start);
    while start < radius {
        // A step of the distance's own length cannot pass over a surface.
        let step = if at_start < 0.0 { (-at_start).min(cell_size) } else { at_start };
        let step = step.max(MIN_STEP * cell_size);
        let at_end = distance(start + step);
        let depth = (-at_start).max(0.0) + (-at_end).max(0.0);
        if depth > 0.0 {
            parts.push((start + 0.5 * step, step * depth / (at_start.abs() + at_end.abs())));
        }
        start += step;
        at_start = at_end;
    }
    parts
}
