//! The sections of a checkpoint that hold a set of particles.

use std::ops::RangeInclusive;

use super::{Archive, MAX_COUNT};
use crate::grid::Grid;
use crate::particles::Particles;

const FINITE: RangeInclusive<f32> = f32::MIN..=f32::MAX;

/// Saves or restores a set. The names of its sections start with `set`.
///
/// `renamed` gives the sections of attributes that the format does not store under their own name.
pub(crate) fn archive_particles<const D: usize>(
    archive: &mut Archive,
    set: &str,
    grid: &Grid<D>,
    particles: &mut Particles<D>,
    renamed: &[(&str, &str)],
) {
    archive_count(archive, set, "born", &mut particles.born);
    archive_count(archive, set, "collisions", &mut particles.events.collisions);
    archive_count(archive, set, "exited", &mut particles.events.exited);
    if archive.version() >= 2 {
        archive_count(archive, set, "retried", &mut particles.events.retried);
        archive_count(archive, set, "shifted", &mut particles.events.shifted);
    }
    archive.column(&format!("{set}/id"), &mut particles.id);
    archive.column(&format!("{set}/state"), &mut particles.state);
    let count = particles.id.len();
    archive.check(set, particles.state.len() == count);

    let version = archive.version();
    let mut archive_column = |name: &str, column: &mut Vec<f32>, valid: RangeInclusive<f32>| {
        archive.column(&format!("{set}/{name}"), column);
        let is_valid = column.len() == count && column.iter().all(|value| valid.contains(value));
        archive.check(set, is_valid);
    };
    for (axis, column) in particles.position.iter_mut().enumerate() {
        archive_column(&format!("position/{axis}"), column, 0.0..=grid.length(axis));
    }
    // The released format calls the velocity's arrays "cargo".
    for (number, column) in particles.velocity.iter_mut().enumerate() {
        archive_column(&format!("cargo/{number}"), column, FINITE);
    }
    for &(name, section) in renamed {
        let attribute = particles.attributes.iter_mut().find(|attribute| attribute.name == name);
        archive_column(section, &mut attribute.expect("the set has it").values, FINITE);
    }
    for attribute in &mut particles.attributes {
        if renamed.iter().any(|&(name, _)| name == attribute.name) {
            continue;
        }
        if version < attribute.since_version {
            attribute.values = vec![0.0; count];
        } else {
            let valid = if attribute.name == "age" { 0.0..=f32::MAX } else { FINITE };
            archive_column(attribute.name, &mut attribute.values, valid);
        }
    }
}

fn archive_count(archive: &mut Archive, set: &str, name: &str, count: &mut u64) {
    archive.value(&format!("{set}/{name}"), count);
    archive.check(set, *count < MAX_COUNT);
}
