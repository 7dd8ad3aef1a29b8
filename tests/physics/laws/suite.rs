//! Holds many random scenes to each law, and prints any scene that breaks one.

use std::ops::Range;

use rayon::prelude::*;

use super::check::Verdict;
use super::generator::Generator;
use super::{gas, liquid, solids, sources};

/// Makes a random scene, runs it and checks it.
type Law = fn(&mut Generator) -> Verdict;

/// Each law, with the name that `CURLFLOW_LAWS` knows it by. A law's index is part of its seeds, so
/// a new law goes at the end.
const LAWS: [(&str, Law); 24] = [
    ("energy", gas::without_forces_energy_does_not_grow),
    ("plume", gas::a_plume_is_bounded_and_its_budget_closes),
    ("puff", gas::a_closed_box_keeps_its_smoke),
    ("wind", gas::wind_past_obstacles_is_bounded),
    ("pool", liquid::a_pool_stays_at_rest),
    ("slosh", liquid::a_dam_break_keeps_its_volume_and_gains_no_energy),
    ("tank", liquid::a_tank_holds_however_thin_it_is),
    ("stir", solids::a_moving_solid_keeps_particles_out_and_throws_nothing),
    ("pour", sources::a_source_pours_its_flux),
    ("fill", sources::an_inflow_delivers_its_flux),
    ("wade", solids::a_deforming_mesh_keeps_particles_out_and_the_volume),
    ("trail", sources::a_moving_source_pours_its_flux),
    ("float", solids::free_bodies_gain_no_energy_and_stay_in_the_tank),
    ("river", sources::a_river_passes_on_what_it_is_given),
    ("fire", gas::a_fire_closes_its_budgets_and_vents_its_gas),
    ("window", gas::an_adaptive_domain_loses_nothing),
    ("blob", liquid::a_blob_rounds_off_and_gains_no_energy),
    ("foam", liquid::whitewater_stays_in_the_tank),
    ("calm", liquid::a_tilted_pool_stays_at_rest_round_a_solid),
    ("stream", liquid::a_level_stream_stays_level),
    ("spring", sources::a_submerged_source_pours_its_flux),
    ("gravity", liquid::gravity_is_the_same_as_a_force),
    ("cloud", gas::a_cloud_keeps_its_smoke_far_from_a_plume),
    ("mesh", liquid::the_fine_surface_holds_the_volume),
];

/// The laws of liquids that are deep enough for a narrow band.
const BAND_LAWS: [&str; 16] = [
    "pool", "slosh", "tank", "stir", "pour", "fill", "wade", "trail", "float", "river", "foam",
    "calm", "stream", "spring", "gravity", "mesh",
];

/// One random scene for one law.
struct Case {
    law_index: usize,
    seed: u64,
}

impl Case {
    /// Runs the scene, and prints it if it breaks the law.
    fn holds(&self, make_generator: fn(u64) -> Generator) -> bool {
        let (name, law) = LAWS[self.law_index];
        let mut generator = make_generator(self.seed + 3000 * self.law_index as u64);
        // A thread pool of its own keeps a scene's parallel loops from waiting for other scenes.
        // The extra thread makes this worker block, where in `install` it would take more cases.
        let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap();
        let verdict = std::thread::scope(|scope| {
            scope.spawn(|| pool.install(|| law(&mut generator))).join().unwrap()
        });
        if let Err(violation) = &verdict {
            println!("{name} {}: {violation}", self.seed);
        }
        verdict.is_ok()
    }
}

/// Holds a scene of each seed to each law. If `CURLFLOW_LAWS` is set, only the laws that it lists, with
/// commas between them, are run.
fn check_laws(seeds: Range<u64>, make_generator: fn(u64) -> Generator) {
    check_some_laws(&LAWS.map(|(name, _)| name), seeds, make_generator);
}

fn check_some_laws(names: &[&str], seeds: Range<u64>, make_generator: fn(u64) -> Generator) {
    let selection = std::env::var("CURLFLOW_LAWS").ok();
    let mut cases = Vec::new();
    for (law_index, (name, _)) in LAWS.into_iter().enumerate() {
        if names.contains(&name)
            && selection
                .as_ref()
                .is_none_or(|names| names.split(',').any(|wanted| wanted.trim() == name))
        {
            cases.extend(seeds.clone().map(|seed| Case { law_index, seed }));
        }
    }
    let violations =
        cases.par_iter().with_max_len(1).filter(|case| !case.holds(make_generator)).count();
    assert_eq!(violations, 0, "of {} scenes", cases.len());
    assert!(!cases.is_empty());
}

#[test]
fn laws_hold_in_a_few_scenes() {
    check_laws(0..6, |seed| Generator::coarse(seed, 1.0));
}

#[test]
#[ignore = "takes minutes"]
fn laws_hold_in_many_long_scenes() {
    check_laws(6..46, |seed| Generator::coarse(seed, 3.0));
}

#[test]
#[ignore = "takes minutes"]
fn laws_hold_at_48_cells_in_3d() {
    check_laws(0..1, Generator::fine);
}

#[test]
fn laws_hold_with_a_narrow_band() {
    check_some_laws(&BAND_LAWS, 0..3, |seed| Generator::coarse(seed, 1.0).with_narrow_band());
}

#[test]
#[ignore = "takes minutes"]
fn laws_hold_with_a_narrow_band_in_many_scenes() {
    check_some_laws(&BAND_LAWS, 3..24, |seed| Generator::coarse(seed, 2.0).with_narrow_band());
}
