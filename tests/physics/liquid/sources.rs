//! Fixed sources of liquid.

use std::collections::{BTreeMap, BTreeSet};
use std::f64::consts::PI;

use super::tank::tank;
use crate::support::*;

/// The position of each of the liquid's particles, by id. Panics if two particles have one id.
fn positions_by_id(run: &Run) -> BTreeMap<u32, DVec3> {
    let set = run.particle_set("fluid");
    let positions = set.position.into_iter().map(to_dvec3);
    let by_id: BTreeMap<_, _> = set.id.iter().copied().zip(positions).collect();
    assert_eq!(by_id.len(), set.id.len());
    by_id
}

#[test]
fn ids_are_stable_through_late_sources_and_draining() {
    let mut scene = tank(&[1.0, 1.0], 32, &[], &[]);
    scene["domain"]["sides"] = json!({ "y-": "open" });
    scene["liquid"]["sources"] = json!([{
        "shape": sphere(&[0.5, 0.8], 0.1),
        "velocity": [0.2, -1],
        "start": 0.2,
        "end": 0.7
    }]);
    let mut run = Run::new(&scene);
    let mut previous = BTreeMap::<u32, DVec3>::new();
    let mut drained_ids = BTreeSet::<u32>::new();
    for frame in 1..=60 {
        let stats = run.stats_after(1);
        let current = positions_by_id(&run);
        for (id, position) in &current {
            assert!(!drained_ids.contains(id));
            // A particle that jumps further than it can fall in a frame has taken another's id.
            if let Some(previous_position) = previous.get(id) {
                assert!(previous_position.distance(*position) < 0.2);
            }
        }
        if frame <= 25 {
            let is_before_start = frame < 6;
            assert_eq!(current.is_empty(), is_before_start);
            assert_eq!(stats.liquid_volume == 0.0, is_before_start);
        }
        drained_ids.extend(previous.keys().filter(|id| !current.contains_key(id)));
        previous = current;
    }
    assert!(previous.is_empty());
    assert!(drained_ids.len() > 500);
    assert!(drained_ids.len() as u64 <= run.stats().particles["fluid"].exited);
}

#[test]
fn a_source_pours_its_cross_section_times_its_speed() {
    let ball = sphere(&[0.3, 0.8, 0.5], 0.1);
    let through_the_lid = block(&[0.41, 0.95, 0.4], &[0.61, 1.2, 0.6]);
    for (shape, velocity, nominal_flux) in
        [(ball, [0.6, -0.8, 0.0], PI * 0.01), (through_the_lid, [0.0, -1.0, 0.0], 0.04)]
    {
        let mut scene = tank(&[1.0; 3], 32, &[], &[]);
        scene["liquid"]["sources"] = json!([{ "shape": shape, "velocity": velocity }]);
        let stats = Run::new(&scene).advance(35);
        let added_in_a_second =
            stats[34].particles["fluid"].count - stats[4].particles["fluid"].count;
        let flux = added_in_a_second as f64 / (PARTICLES_PER_CELL * 32f64.powi(3));
        println!("poured {:.3} of the nominal flux", flux / nominal_flux);
        assert!(rounds_within(flux / nominal_flux - 1.0, "0.013"));
    }
}

#[test]
fn a_slow_source_under_water_stirs_the_pool_no_faster_than_it_pours() {
    let mut scene = tank(&[1.0, 1.0], 32, &[block(&[0.0, 0.0], &[1.0, 0.5])], &[]);
    scene["liquid"]["sources"] =
        json!([{ "shape": sphere(&[0.5, 0.2], 0.1), "velocity": [0, 0.01] }]);
    // The flow round a disk is up to twice as fast as the disk.
    assert!(top_speed(&Run::new(&scene).advance(60)) < 0.02);
}

#[test]
fn a_dripping_source_pours_no_more_than_its_flux() {
    for particles_per_cell in [1, 8] {
        let mut scene = tank(&[1.0, 1.0], 32, &[], &[]);
        scene["solver"]["particles_per_cell"] = json!(particles_per_cell);
        scene["liquid"]["sources"] =
            json!([{ "shape": block(&[0.4, 0.8], &[0.6, 0.9]), "velocity": [0, -0.02] }]);
        let last = Run::new(&scene).stats_after(300);
        assert!((last.liquid_poured / (0.2 * 0.02 * 10.0) - 1.0).abs() < 0.1, "{last:?}");
    }
}
