//! Physical quantities that several tests measure.

use std::collections::HashMap;

use curlflow::scene::Interpolation;
use curlflow::simulation::{Stats, Surface};
use glam::DVec3;
use ndarray::Axis;

use super::run::{Run, to_dvec3};
use super::scenes::point;
use super::statistics::max_abs;

/// The highest speed on the grid in any of the frames.
pub fn top_speed(stats: &[Stats]) -> f64 {
    max_abs(stats.iter().map(|frame| frame.max_speed))
}

/// The highest kinetic energy in any of the frames.
pub fn max_kinetic_energy(stats: &[Stats]) -> f64 {
    max_abs(stats.iter().map(|frame| frame.kinetic_energy))
}

/// The magnitude of the liquid's relative change of volume, from the first frame to the last.
pub fn relative_volume_change(stats: &[Stats]) -> f64 {
    (stats.last().unwrap().liquid_volume / stats[0].liquid_volume - 1.0).abs()
}

/// The largest magnitude of the liquid's relative change of volume, in any frame.
pub fn max_volume_drift(stats: &[Stats]) -> f64 {
    max_abs(stats.iter().map(|frame| frame.liquid_volume / stats[0].liquid_volume - 1.0))
}

/// The largest error in the liquid's budget in any frame, relative to the largest volume.
pub fn max_budget_error(stats: &[Stats]) -> f64 {
    let errors = stats.iter().map(|frame| {
        stats[0].liquid_volume + frame.liquid_poured - frame.liquid_exited - frame.liquid_volume
    });
    max_abs(errors) / max_abs(stats.iter().map(|frame| frame.liquid_volume))
}

pub fn total_energy(frame: &Stats) -> f64 {
    frame.kinetic_energy + frame.potential_energy
}

/// The speed of the fastest particle in the named set.
pub fn max_particle_speed(run: &Run, set: &str) -> f64 {
    max_abs(run.particle_set(set).velocity.into_iter().map(|u| to_dvec3(u).length()))
}

/// How far the deepest of the points is inside a solid, or 0 if all are outside.
pub fn penetration_depth(run: &mut Run, interpolation: Interpolation, points: &[DVec3]) -> f64 {
    run.distances(interpolation, points).into_iter().fold(0.0, f64::min).abs()
}

/// The net flux out through the domain's sides, in m³/s.
pub fn net_outflow(run: &Run) -> f64 {
    let frame = run.frame();
    let mut sum = 0.0;
    for axis in 0..run.dimension() {
        let faces = frame.velocity(axis).unwrap();
        let layer_sum = |layer: usize| faces.index_axis(Axis(axis), layer).mapv(f64::from).sum();
        sum += layer_sum(faces.shape()[axis] - 1) - layer_sum(0);
    }
    let face_area = frame.cell_size().powi(run.dimension() as i32 - 1);
    sum * face_area
}

/// The volume inside a surface, `Σ a · (b × c) / 6` over its triangles. Panics unless it is closed.
pub fn enclosed_volume(surface: &Surface) -> f64 {
    let vertices = surface.vertices();
    let vertex = |index: u32| DVec3::from_slice(vertices.row(index as usize).as_slice().unwrap());
    let mut volume = 0.0;
    // In a closed surface the triangles run along each edge equally often in both directions.
    let mut edge_balances = HashMap::new();
    for triangle in surface.triangles().rows() {
        volume += vertex(triangle[0]).dot(vertex(triangle[1]).cross(vertex(triangle[2]))) / 6.0;
        for corner in 0..3 {
            let from = triangle[corner];
            let to = triangle[(corner + 1) % 3];
            let direction = if from < to { 1 } else { -1 };
            *edge_balances.entry((from.min(to), from.max(to))).or_insert(0) += direction;
        }
    }
    assert!(edge_balances.values().all(|&balance| balance == 0));
    volume
}

/// The centre of what a liquid's surface encloses outside the solids.
pub fn centre_of_liquid(run: &Run) -> DVec3 {
    let frame = run.frame();
    let solid_fractions = frame.solid_fraction();
    let mut volume = 0.0;
    let mut moment = DVec3::ZERO;
    for (cell, &distance) in frame.liquid_distance().unwrap().indexed_iter() {
        let under_surface = (0.5 - f64::from(distance) / frame.cell_size()).clamp(0.0, 1.0);
        let liquid = under_surface * f64::from(1.0 - solid_fractions[cell]);
        let index = <[usize; 3]>::from(cell).map(|index| index as f64 + 0.5);
        volume += liquid;
        moment += liquid * point(&index[..run.dimension()]);
    }
    DVec3::from(frame.origin()) + frame.cell_size() * moment / volume
}
