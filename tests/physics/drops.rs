//! Surface tension, against Laplace and Rayleigh.

use std::f64::consts::{PI, TAU};

use crate::support::*;

/// `σ / ρ` for water, and a radius of 16 cells of 1 mm.
const TENSION: f64 = 0.072e-3;
const RADIUS: f64 = 0.016;

fn rayleigh_period(dimension: usize) -> f64 {
    TAU / ((2.0 + 2.0 * dimension as f64) * TENSION / RADIUS.powi(3)).sqrt()
}

/// A weightless drop that sets off to stretch along x by about this share. A period has 24 frames.
fn drop(dimension: usize, stretch: f64) -> Run {
    let (middle, rate) =
        (&[0.0211, 0.0213, 0.0214][..dimension], stretch * TAU / rayleigh_period(dimension));
    let formula = (0..dimension).map(|axis| {
        format!(
            "{} * ({} - {})",
            if axis == 0 { rate } else { -rate / (dimension - 1) as f64 },
            ["x", "y", "z"][axis],
            middle[axis]
        )
    });
    Run::new(&json!({
        "domain": { "size": vec![0.042; dimension], "resolution": 42 }, "time": { "fps": 24.0 / rayleigh_period(dimension) },
        "flow": { "initial": { "formula": formula.collect::<Vec<_>>() } },
        "liquid": { "gravity": vec![0; dimension], "surface_tension": 0.072, "surface": false, "volumes": [sphere(middle, RADIUS)] },
        "output": { "fields": ["pressure"] }
    }))
}

/// The particles' centre, and their variance along x less that along y, over the radius squared.
fn shape(run: &Run) -> (DVec3, f64) {
    let positions = run.positions("fluid");
    let centre = positions.iter().sum::<DVec3>() / positions.len() as f64;
    (centre, mean(positions.iter().map(|x| (x - centre) / RADIUS).map(|x| x.x * x.x - x.y * x.y)))
}

#[test]
fn a_drop_swings_at_rayleighs_period() {
    for (dimension, figure) in [(2, "0.013"), (3, "0.025")] {
        let mut run = drop(dimension, 0.05);
        let history: Vec<_> = (0..27)
            .map(|_| {
                run.advance(1);
                shape(&run).1
            })
            .collect();
        let frame =
            (20..26).find(|&frame| history[frame] < 0.0 && history[frame + 1] >= 0.0).unwrap();
        let error = (frame as f64 + 1.0 + history[frame] / (history[frame] - history[frame + 1]))
            / 24.0
            - 1.0;
        println!("{dimension}D: the period is off by {error:.4}");
        assert!(meets(error, figure));
    }
}

#[test]
fn a_drop_at_rest_has_laplaces_pressure_and_stays_at_rest() {
    for (dimension, frames) in [(2, 120), (3, 12)] {
        let mut run = drop(dimension, 0.0);
        let (start, _) = shape(&run);
        let stats = run.advance(frames);
        let pressure = run.simulation.frame().pressure().unwrap()[[21, 21, 21 * (dimension - 2)]];
        let error = f64::from(pressure) / ((dimension - 1) as f64 * 0.072 / RADIUS) - 1.0;
        let ripples = (TENSION / 0.001).sqrt();
        let typical = largest(
            stats.iter().map(|frame| (2.0 * frame.kinetic_energy / frame.liquid_volume).sqrt()),
        ) / ripples;
        let (fastest, (end, stretch)) = (top_speed(&stats) / ripples, shape(&run));
        let drift = end.distance(start) / 0.001;
        println!(
            "{dimension}D: pressure off by {error:.4}; speeds {typical:.4} RMS, {fastest:.3} at most; drift {drift:.2} cells, stretch {stretch:.4}"
        );
        assert!(
            meets(error, "0.012")
                && typical < 0.01
                && fastest < 0.07
                && drift < 1.0
                && stretch.abs() < 0.003
        );
    }
}

#[test]
fn a_drop_settles_at_its_contact_angle() {
    for (angle, floor) in [(60.0, 0.0), (90.0, 0.0), (120.0, 0.0), (50.0, 0.0033), (130.0, 0.0033)]
    {
        let mut run = Run::new(&json!({
            "domain": { "size": [0.08, 0.04], "resolution": 80 }, "time": { "fps": 8 }, "flow": { "viscosity": 1e-4 },
            "obstacles": (if floor > 0.0 { vec![json!({ "shape": block(&[-1.0; 2], &[1.0, floor]) })] } else { Vec::new() }),
            "liquid": { "gravity": [0, 0], "surface_tension": 0.072, "contact_angle": angle, "volumes": [sphere(&[0.04, floor], 0.014)] }
        }));
        run.advance(10);
        // The height of the centroid of a circular cap with the drop's area.
        let centroid = |degrees: u32| {
            let turn = f64::from(degrees).to_radians();
            let area = turn - turn.sin() * turn.cos();
            0.014 * (0.5 * PI / area).sqrt() * (2.0 / 3.0 * turn.sin().powi(3) / area - turn.cos())
        };
        let height = mean(run.positions("fluid").iter().map(|x| x.y - floor));
        let found = (5..175).find(|&degrees| centroid(degrees) > height).unwrap();
        println!("{angle}° asked for, {found}° found");
        assert!((f64::from(found) - angle).abs() <= 6.0);
    }
}
