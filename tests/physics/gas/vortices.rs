//! The energy and speed of vortices under the second-order step and under flow maps.

use std::f64::consts::PI;

use curlflow::scene::Interpolation::Linear;
use ndarray::Axis;

use crate::support::*;

#[test]
fn a_steady_vortex_keeps_its_energy() {
    for (solver, figure_at_1_s, figure_at_5_s) in [
        (json!({}), "0.001", "0.006"),
        (json!({ "advection": "flow-map" }), "0.001", "0.004"),
        (json!({ "advection": "apic" }), "0.002", "0.01"),
        (json!({ "advection": "flip" }), "0.023", "0.09"),
        (json!({ "advection": "semi-lagrangian" }), "0.14", "0.40"),
        (json!({ "order": 1 }), "0.32", "0.74"),
    ] {
        let mut run = Run::new(&json!({
            "domain": { "size": [1, 1], "resolution": 64 },
            "flow": { "initial": { "taylor_green": { "speed": 1 } } },
            "solver": solver
        }));
        let initial_energy = run.stats().kinetic_energy;
        let stats = run.advance(150);
        let loss_at_1_s = 1.0 - stats[29].kinetic_energy / initial_energy;
        let loss_at_5_s = 1.0 - stats[149].kinetic_energy / initial_energy;
        println!("{solver}: loses {loss_at_1_s:.4} after 1 s and {loss_at_5_s:.4} after 5 s");
        assert!(rounds_within(loss_at_1_s, figure_at_1_s));
        assert!(rounds_within(loss_at_5_s, figure_at_5_s));
        // Only flow maps may gain energy.
        assert!(loss_at_5_s > 0.0 || solver["advection"] == "flow-map");
    }
}

/// Velocities at fixed random points of an unsteady, forced flow, after 0.25 s in some steps.
fn unsteady_velocities(advection: &str, viscosity: f64, steps: usize) -> Vec<DVec3> {
    let mut run = Run::new(&json!({
        "domain": { "size": [1, 1], "resolution": 192 },
        "time": { "fps": 4, "steps_per_frame": steps },
        "flow": {
            "initial": {
                "formula": [
                    "sin(pi*x)*cos(pi*y) + sin(2*pi*x)*cos(pi*y)/2",
                    "-cos(pi*x)*sin(pi*y) - cos(2*pi*x)*sin(pi*y)"
                ]
            },
            "forces": [{ "formula": { "acceleration": ["sin(3*t)*sin(pi*x)*cos(2*pi*y)", 0] } }],
            "viscosity": viscosity
        },
        "solver": { "advection": advection, "tolerance": 1e-6 }
    }));
    run.advance(1);
    run.velocities(Linear, &run.random_points(2000))
}

fn rms_difference(a: &[DVec3], b: &[DVec3]) -> f64 {
    rms(a.iter().zip(b).map(|(a, b)| a.distance(*b)))
}

#[test]
fn halving_the_step_quarters_the_error() {
    for (advection, viscosity) in
        [("maccormack", 0.0), ("maccormack", 0.005), ("flow-map", 0.0), ("apic", 0.0)]
    {
        let coarse = unsteady_velocities(advection, viscosity, 4);
        let medium = unsteady_velocities(advection, viscosity, 8);
        let fine = unsteady_velocities(advection, viscosity, 16);
        // Richardson's estimate of the order needs no exact solution.
        let order = (rms_difference(&coarse, &medium) / rms_difference(&medium, &fine)).log2();
        println!("{advection}, viscosity {viscosity}: order {order:.2}");
        assert!(order > 1.8);
    }
}

/// By symmetry, an octant with free-slip walls has the same flow as the whole periodic box.
#[test]
fn the_taylor_green_vortex_breaks_down_at_the_right_pace() {
    /// Times, and the energy per volume of a spectral solution at 512³.
    const SPECTRAL_ENERGIES: [(usize, f64); 3] = [(5, 0.1184), (8, 0.0983), (10, 0.0745)];
    for (advection, figure) in [("maccormack", "0.02"), ("flow-map", "0.04")] {
        let mut run = Run::new(&json!({
            "domain": { "size": [PI, PI, PI], "resolution": 64 },
            "time": { "fps": 1 },
            "flow": {
                "viscosity": 1.0 / 1600.0,
                "initial": { "formula": ["sin(x)*cos(y)*cos(z)", "-cos(x)*sin(y)*cos(z)", 0] }
            },
            "solver": { "advection": advection }
        }));
        let stats = run.advance(10);
        let errors = SPECTRAL_ENERGIES
            .map(|(time, energy)| stats[time - 1].kinetic_energy / PI.powi(3) / energy - 1.0);
        println!("{advection}: off by {errors:.3?} at t = 5, 8 and 10");
        assert!(rounds_within(max_abs(errors), figure));
    }
}

/// A ring's position along x, as the centroid of the squared vorticity in the plane z = 0.
fn ring_position(run: &Run) -> f64 {
    let frame = run.frame();
    let plane = frame.vorticity(2).unwrap().index_axis_move(Axis(2), 0);
    let weights = plane.mapv(|vorticity| f64::from(vorticity).powi(2));
    let moment: f64 = weights.indexed_iter().map(|((i, _), weight)| i as f64 * weight).sum();
    moment / weights.sum() * frame.cell_size()
}

#[test]
fn a_ring_travels_at_saffmans_speed() {
    let radius: f64 = 0.15;
    let core = 0.03;
    let circulation = 0.1;
    let ring = json!({
        "center": [0.5, 0, 0],
        "axis": [1, 0, 0],
        "radius": radius,
        "core": core,
        "circulation": circulation
    });
    let mut run = Run::new(&json!({
        "domain": { "size": [1.25, 0.625, 0.625], "resolution": 96 },
        "time": { "fps": 2, "cfl": 1 },
        "flow": { "initial": { "vortex_rings": [ring] } },
        "output": { "fields": ["vorticity"] }
    }));
    run.advance(2);
    let position_at_1_s = ring_position(&run);
    run.advance(2);
    let position_at_2_s = ring_position(&run);

    // Saffman's speed for a Gaussian core: Γ / (4 π R) · (ln(8 R / a) − 0.558).
    let saffman_speed = circulation / (4.0 * PI * radius) * ((8.0 * radius / core).ln() - 0.558);
    let ratio = (position_at_2_s - position_at_1_s) / saffman_speed;
    println!("{ratio:.3} of Saffman's speed");
    assert!((ratio - 1.0).abs() < 0.1);
}
