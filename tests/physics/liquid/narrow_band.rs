//! A liquid that has particles only near its surface, against the same liquid full of them.

use std::f64::consts::{PI, TAU};

use curlflow::simulation::Stats;

use super::tank::tank;
use crate::support::*;

/// A measurement with `liquid.particles` set to `"all"`, and then to `"band"`.
fn with_all_and_band<T>(scene: &Value, measure: impl Fn(Run) -> T) -> [T; 2] {
    ["all", "band"].map(|particles| {
        let mut scene = scene.clone();
        scene["liquid"]["particles"] = json!(particles);
        measure(Run::new(&scene))
    })
}

#[test]
fn a_standing_wave_keeps_its_period_and_its_energy_with_far_fewer_particles() {
    const FRAMES_PER_PERIOD: usize = 36;
    let period = TAU / (GRAVITY * PI * (PI * 0.5).tanh()).sqrt();
    let surface = (0..=64).map(|n| f64::from(n) / 64.0).map(|x| [x, 0.5 + 0.03 * (PI * x).cos()]);
    let outline: Vec<_> = surface.chain([[1.0, 0.0], [0.0, 0.0]]).collect();
    for advection in ["flip", "apic"] {
        let mut scene = tank(&[1.0, 1.0], 64, &[json!({ "polygon": { "points": outline } })], &[]);
        scene["time"] = json!({ "fps": FRAMES_PER_PERIOD as f64 / period });
        scene["solver"]["advection"] = json!(advection);
        let [all, band] = with_all_and_band(&scene, |mut run| {
            let mut offsets = Vec::new();
            let mut energies = Vec::new();
            for _ in 0..10 * FRAMES_PER_PERIOD {
                energies.push(run.stats_after(1).kinetic_energy);
                offsets.push(centre_of_liquid(&run).x - 0.5);
            }
            let last_energy = mean(energies[9 * FRAMES_PER_PERIOD..].iter().copied());
            [mean_period(&offsets), last_energy, run.stats().particles["fluid"].count as f64]
        });
        let [period, energy, particles] = [0, 1, 2].map(|n| band[n] / all[n]);
        println!("{advection}: period {period:.4}, energy {energy:.3}, particles {particles:.2}");
        assert!((period - 1.0).abs() < 0.005);
        assert!((energy - 1.0).abs() < 0.05);
        assert!(particles < 0.2);
    }
}

#[test]
fn a_dam_breaks_in_the_same_way() {
    for (size, resolution) in [(&[2.0, 1.0][..], 128), (&[2.0, 1.0, 0.125], 128)] {
        let dimension = size.len();
        let column = block(&[0.0; 3][..dimension], &[0.6, 0.7, 0.3][..dimension]);
        let scene = tank(size, resolution, &[column], &[]);
        // By then the liquid has climbed the far wall, and has not yet fallen back.
        let [(all, all_centre), (band, band_centre)] =
            with_all_and_band(&scene, |mut run| (run.advance(21), centre_of_liquid(&run)));

        let offset = all_centre.distance(band_centre) * resolution as f64 / size[0];
        let energy = max_kinetic_energy(&band) / max_kinetic_energy(&all);
        println!(
            "{dimension}D: the centre is {offset:.2} cells off, and the energy is {energy:.3}"
        );
        assert!(offset < 0.5);
        assert!((energy - 1.0).abs() < 0.03);
        assert!(max_volume_drift(&band) < 0.005);
    }
}

#[test]
fn a_body_bobs_in_the_same_way() {
    const RESOLUTION: usize = 64;
    let mut scene = tank(&[1.0, 1.0], RESOLUTION, &[block(&[0.0, 0.0], &[1.0, 0.55])], &[]);
    let plank = block(&[0.3, 0.52], &[0.7, 0.68]);
    scene["obstacles"] = json!([{ "name": "plank", "shape": plank, "density": 500 }]);
    let [all, band] = with_all_and_band(&scene, |mut run| run.advance(60));

    let height = |frame: &Stats| frame.obstacles["plank"].position[1] * RESOLUTION as f64;
    let difference = max_abs(all.iter().zip(&band).map(|(all, band)| height(band) - height(all)));
    let fall = height(&all[0]) - minimum(all.iter().map(height));
    println!("the heights differ by {difference:.2} cells, in a fall of {fall:.1}");
    assert!(fall > 2.0);
    assert!(difference < 0.25);
}

#[test]
fn as_much_liquid_leaves_through_an_open_side() {
    let mut scene = tank(&[2.0, 1.0], 160, &[block(&[0.0, 0.0], &[2.0, 0.5])], &[]);
    scene["domain"]["sides"] = json!({ "x-": "open" });
    let [all, band] = with_all_and_band(&scene, |mut run| run.stats_after(15));
    println!("{:.4} leaves, against {:.4}", band.liquid_exited, all.liquid_exited);
    assert!((band.liquid_exited / all.liquid_exited - 1.0).abs() < 0.03);
}

#[test]
fn a_source_that_turns_on_under_water_finds_its_place_full() {
    let mut scene = tank(&[2.0, 1.0], 80, &[block(&[0.0, 0.0], &[2.0, 0.5])], &[]);
    scene["liquid"]["particles"] = json!("band");
    scene["liquid"]["sources"] = json!([{ "shape": sphere(&[0.6, 0.2], 0.1), "start": 0.21 }]);
    let frames = Run::new(&scene).advance(15);
    assert!(top_speed(&frames) < 1e-3);
    assert!(max_volume_drift(&frames) < 1e-3);
}
