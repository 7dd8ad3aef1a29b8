//! A liquid neither gains energy, nor is kept calm by losing it.
//!
//! The tanks are tall, and have at least 32 cells a metre. A sheet that runs along a lid, or one on a
//! coarser grid, is known to gain 1% to 2% for a moment.

use std::f64::consts::{PI, TAU};

use curlflow::simulation::Stats;

use super::tank::tank;
use crate::support::*;

#[test]
fn a_dam_break_keeps_its_volume_and_its_energy_only_falls() {
    for (dimension, resolution) in [(2, 128), (3, 64)] {
        for advection in ["flip", "apic"] {
            let column = block(&[0.0; 3][..dimension], &[0.4, 0.6, 1.0][..dimension]);
            let mut scene = tank(&[1.0, 2.0, 1.0][..dimension], resolution, &[column], &[]);
            scene["time"] = json!({ "frames": 120 });
            scene["solver"]["advection"] = json!(advection);
            let stats = Run::new(&scene).finish();

            // The column's centre falls from 0.3 m to 0.12 m.
            let released = GRAVITY * 0.24 * 0.18;
            let growth = max_rise(stats.iter().map(total_energy)) / released;
            let drift = max_volume_drift(&stats);
            println!(
                "{dimension}D, {advection}: energy grows {growth:.4}, volume drifts {drift:.1e}"
            );
            assert!(growth < 0.01);
            assert!(drift < 0.005);
        }
    }
}

/// The liquid on one side of a wall at x = 1, whatever happens on the other.
struct Vessel {
    is_left: bool,
    volumes: Vec<f64>,
    energies: Vec<f64>,
}

impl Vessel {
    /// Records the volume that the written level set encloses, and the particles' mean energy.
    fn measure(&mut self, run: &Run) {
        let is_inside = |x: f64| (x < 1.0) == self.is_left;
        let frame = run.frame();
        let h = frame.cell_size();
        let solid = frame.solid_fraction();
        let mut volume = 0.0;
        for (cell, &distance) in frame.liquid_distance().unwrap().indexed_iter() {
            if is_inside(cell.0 as f64 * h) {
                let height = (0.5 * h - f64::from(distance)).clamp(0.0, h);
                volume += height * h * f64::from(1.0 - solid[cell]);
            }
        }
        self.volumes.push(volume);

        let set = run.particle_set("fluid");
        let particles = set.position.iter().zip(&set.velocity);
        let energies = particles
            .filter(|(x, _)| is_inside(x[0].into()))
            .map(|(x, &u)| 0.5 * to_dvec3(u).length_squared() + GRAVITY * f64::from(x[1]));
        self.energies.push(mean(energies));
    }
}

#[test]
fn two_vessels_each_keep_their_own_volume_and_energy() {
    let columns = [block(&[0.0, 0.0], &[0.4, 0.8]), block(&[1.05, 0.0], &[1.85, 0.3])];
    let wall = block(&[0.95, -1.0], &[1.05, 3.0]);
    let mut run = Run::new(&tank(&[2.0, 2.0], 128, &columns, &[wall]));
    let mut vessels =
        [true, false].map(|is_left| Vessel { is_left, volumes: Vec::new(), energies: Vec::new() });
    for _ in 0..=180 {
        for vessel in &mut vessels {
            vessel.measure(&run);
        }
        run.advance(1);
    }
    // How far each centre of mass falls, as its column spreads over a floor of 0.95 m.
    let falls = [0.4 * (1.0 - 0.4 / 0.95), 0.15 * (1.0 - 0.8 / 0.95)];
    for (vessel, fall) in vessels.into_iter().zip(falls) {
        // The level set leaves out spray, which has all landed by the end.
        let change = vessel.volumes[180] / vessel.volumes[0] - 1.0;
        let growth = max_rise(vessel.energies) / (GRAVITY * fall);
        println!("the volume changes by {change:.4}, and the energy grows by {growth:.4}");
        assert!(change.abs() < 0.005);
        assert!(growth < 0.01);
    }
}

#[test]
fn a_standing_wave_keeps_most_of_its_energy_for_twenty_periods() {
    const AMPLITUDE: f64 = 2.0 / 64.0;
    const FRAMES_PER_PERIOD: usize = 36;
    let period = TAU / (GRAVITY * PI * (PI * 0.5).tanh()).sqrt();
    let surface =
        (0..=64).map(|n| f64::from(n) / 64.0).map(|x| [x, 0.5 + AMPLITUDE * (PI * x).cos()]);
    let outline: Vec<_> = surface.chain([[1.0, 0.0], [0.0, 0.0]]).collect();
    for advection in ["flip", "apic"] {
        let mut scene = tank(&[1.0, 1.0], 64, &[json!({ "polygon": { "points": outline } })], &[]);
        scene["time"] = json!({ "fps": FRAMES_PER_PERIOD as f64 / period });
        scene["solver"]["advection"] = json!(advection);
        let stats = Run::new(&scene).advance(21 * FRAMES_PER_PERIOD);

        // Over a period, half of a wave's energy is kinetic.
        let energy = |frames: &[Stats]| mean(frames.iter().map(|frame| frame.kinetic_energy));
        let kept = energy(&stats[20 * FRAMES_PER_PERIOD..]) / energy(&stats[..FRAMES_PER_PERIOD]);
        println!("{advection}: {kept:.3} of the energy is kept");
        assert!((0.85..1.01).contains(&kept));
    }
}
