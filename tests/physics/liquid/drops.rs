//! Surface tension, against Laplace and Rayleigh.

use std::f64::consts::{PI, TAU};

use crate::support::*;

/// Water's surface tension `σ`, in N/m.
const SURFACE_TENSION: f64 = 0.072;
/// Water's `σ / ρ`, in m³/s².
const KINEMATIC_TENSION: f64 = 0.072e-3;
/// The cell size `h`, in metres.
const CELL_SIZE: f64 = 0.001;
/// The radius `R` of the weightless drop, which is 16 cells.
const RADIUS: f64 = 0.016;
const FRAMES_PER_PERIOD: f64 = 24.0;

/// The period of a drop's lowest mode: `ω² = 6 σ / (ρ R³)` in 2D, and `8 σ / (ρ R³)` in 3D.
fn rayleigh_period(dimension: usize) -> f64 {
    TAU / ((2.0 + 2.0 * dimension as f64) * KINEMATIC_TENSION / RADIUS.powi(3)).sqrt()
}

/// A round, weightless drop in a straining flow, which stretches it along x by about `amplitude`
/// times its radius.
fn weightless_drop(dimension: usize, amplitude: f64) -> Run {
    let centre = &[0.0211, 0.0213, 0.0214][..dimension];
    let stretch_rate = amplitude * TAU / rayleigh_period(dimension);
    // The other axes contract, so that the flow has no divergence.
    let contraction_rate = -stretch_rate / (dimension - 1) as f64;
    let mut formula = Vec::new();
    for (coordinate, middle) in ["x", "y", "z"].into_iter().zip(centre) {
        let rate = if coordinate == "x" { stretch_rate } else { contraction_rate };
        formula.push(format!("{rate} * ({coordinate} - {middle})"));
    }
    Run::new(&json!({
        "domain": { "size": vec![0.042; dimension], "resolution": 42 },
        "time": { "fps": FRAMES_PER_PERIOD / rayleigh_period(dimension) },
        "flow": { "initial": { "formula": formula } },
        "liquid": {
            "gravity": vec![0; dimension],
            "surface_tension": SURFACE_TENSION,
            "surface": false,
            "volumes": [sphere(centre, RADIUS)]
        },
        "output": { "fields": ["pressure"] }
    }))
}

/// The particles' variance along x less their variance along y, over the radius squared.
fn elongation(run: &Run) -> f64 {
    let positions = run.positions("fluid");
    let centre = centroid(&positions);
    mean(positions.iter().map(|x| (x - centre) / RADIUS).map(|r| r.x * r.x - r.y * r.y))
}

#[test]
fn a_drop_swings_at_rayleighs_period() {
    for (dimension, figure) in [(2, "0.013"), (3, "0.025")] {
        let mut run = weightless_drop(dimension, 0.05);
        let mut history = Vec::new();
        for _ in 0..27 {
            run.advance(1);
            history.push(elongation(&run));
        }
        // A period ends when the elongation rises through 0. The history begins at frame 1.
        let index = (20..26).find(|&n| history[n] < 0.0 && history[n + 1] >= 0.0).unwrap();
        let fraction_of_frame = history[index] / (history[index] - history[index + 1]);
        let period_in_frames = index as f64 + 1.0 + fraction_of_frame;
        let error = period_in_frames / FRAMES_PER_PERIOD - 1.0;
        println!("{dimension}D: the period is off by {error:.4}");
        assert!(rounds_within(error, figure));
    }
}

#[test]
fn a_drop_at_rest_has_laplaces_pressure_and_stays_at_rest() {
    // The speed of the shortest capillary waves, √(σ / ρ h), is the scale of spurious currents.
    let ripple_speed = (KINEMATIC_TENSION / CELL_SIZE).sqrt();
    for (dimension, frames, middle_cell) in [(2, 120, [21, 21, 0]), (3, 12, [21, 21, 21])] {
        let mut run = weightless_drop(dimension, 0.0);
        let initial_centre = centroid(&run.positions("fluid"));
        let stats = run.advance(frames);

        let laplace_pressure = (dimension - 1) as f64 * SURFACE_TENSION / RADIUS;
        let pressure = f64::from(run.frame().pressure().unwrap()[middle_cell]);
        let pressure_error = pressure / laplace_pressure - 1.0;
        let rms_speeds =
            stats.iter().map(|frame| (2.0 * frame.kinetic_energy / frame.liquid_volume).sqrt());
        let rms_speed = max_abs(rms_speeds) / ripple_speed;
        let peak_speed = top_speed(&stats) / ripple_speed;
        let drift = centroid(&run.positions("fluid")).distance(initial_centre) / CELL_SIZE;
        let stretch = elongation(&run);
        println!(
            "{dimension}D: pressure off by {pressure_error:.4}; speeds {rms_speed:.4} RMS, \
             {peak_speed:.3} at most; drift {drift:.2} cells, stretch {stretch:.4}"
        );
        assert!(rounds_within(pressure_error, "0.012"));
        assert!(rms_speed < 0.01);
        assert!(peak_speed < 0.07);
        assert!(drift < 1.0);
        assert!(stretch.abs() < 0.003);
    }
}

/// The height of the centroid of a circular segment that meets the floor at a contact angle, and
/// has the area of a half disk of some radius.
fn segment_centroid_height(half_disk_radius: f64, degrees: u32) -> f64 {
    let angle = f64::from(degrees).to_radians();
    let area_at_unit_radius = angle - angle.sin() * angle.cos();
    let radius = half_disk_radius * (0.5 * PI / area_at_unit_radius).sqrt();
    radius * (2.0 / 3.0 * angle.sin().powi(3) / area_at_unit_radius - angle.cos())
}

#[test]
fn a_drop_settles_at_its_contact_angle() {
    let radius = 0.014;
    // A floor above 0 is the top of an obstacle.
    for (angle, floor) in [(60.0, 0.0), (90.0, 0.0), (120.0, 0.0), (50.0, 0.0033), (130.0, 0.0033)]
    {
        let solids = if floor > 0.0 { vec![block(&[-1.0; 2], &[1.0, floor])] } else { Vec::new() };
        let mut run = Run::new(&json!({
            "domain": { "size": [0.08, 0.04], "resolution": 80 },
            "time": { "fps": 8 },
            "flow": { "viscosity": 1e-4 },
            "obstacles": fixed_obstacles(&solids),
            "liquid": {
                "gravity": [0, 0],
                "surface_tension": SURFACE_TENSION,
                "contact_angle": angle,
                "volumes": [sphere(&[0.04, floor], radius)]
            }
        }));
        run.advance(10);
        let height = mean(run.positions("fluid").iter().map(|x| x.y - floor));
        let found =
            (5..175).find(|&degrees| segment_centroid_height(radius, degrees) > height).unwrap();
        println!("{angle}° asked for, {found}° found");
        assert!((f64::from(found) - angle).abs() <= 6.0);
    }
}
