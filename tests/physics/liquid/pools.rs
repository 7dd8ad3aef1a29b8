//! Pools that rest, slosh and splash, and must neither stick nor leak.

use std::f64::consts::{PI, TAU};

use super::tank::{mean_height, tank};
use crate::support::*;

/// The half space below a height.
fn below(height: f64, dimension: usize) -> Value {
    json!({
        "half_space": {
            "point": &[0.0, height, 0.0][..dimension],
            "normal": &[0, 1, 0][..dimension]
        }
    })
}

/// A floor that rises along x with a gradient, and in 3D also tilts a little along z.
fn sloping_floor(gradient: f64, dimension: usize) -> Value {
    json!({
        "half_space": {
            "point": &[0.1, 0.0, 0.0][..dimension],
            "normal": &[-gradient, 1.0, 0.1][..dimension]
        }
    })
}

#[test]
fn a_pool_stays_still() {
    let depth = 0.43;
    let wave_speed = (GRAVITY * depth).sqrt();
    let mut failures = Vec::new();
    for (dimension, resolution) in [(2, 48), (3, 20)] {
        let size = vec![1.0; dimension];
        let ball_at = |height: f64| sphere(&[0.51, height, 0.48][..dimension], 0.17);
        for (name, solids) in [
            ("flat floor", vec![]),
            ("sunken slope", vec![sloping_floor(0.25, dimension)]),
            ("beach", vec![sloping_floor(0.6, dimension)]),
            ("sunken sphere", vec![ball_at(0.2)]),
            ("half-sunken sphere", vec![ball_at(0.42)]),
            ("floating sphere", vec![ball_at(0.54)]),
        ] {
            let mut run = Run::new(&tank(&size, resolution, &[below(depth, dimension)], &solids));
            let grid_speed = top_speed(&run.advance(300));
            let froude_number = grid_speed.max(max_particle_speed(&run, "fluid")) / wave_speed;
            println!("{dimension}D {name}: top speed {froude_number:.1e} of √(g depth)");
            if froude_number > 1e-3 {
                failures.push((dimension, name));
            }
        }
    }
    assert!(failures.is_empty(), "{failures:?}");
}

/// A pool 1 m wide and 0.5 m deep, whose surface is half a wavelength of a small cosine.
fn standing_wave() -> Value {
    let mut outline: Vec<_> =
        (0..=64).map(|n| f64::from(n) / 64.0).map(|x| [x, 0.5 + 0.015 * (PI * x).cos()]).collect();
    outline.extend([[1.0, 0.0], [0.0, 0.0]]);
    json!({ "polygon": { "points": outline } })
}

#[test]
fn a_standing_wave_has_the_period_of_linear_theory() {
    // ω² = g k tanh(k d), for a wavenumber k of π and a depth d of 0.5 m.
    let theory = TAU / (GRAVITY * PI * (PI * 0.5).tanh()).sqrt();
    for advection in ["flip", "apic"] {
        let mut scene = tank(&[1.0, 1.0], 64, &[standing_wave()], &[]);
        scene["time"] = json!({ "fps": 100 });
        scene["solver"]["advection"] = json!(advection);
        let mut run = Run::new(&scene);

        // The centre of mass swings about the middle of the tank.
        let mut offsets = Vec::new();
        for _ in 0..400 {
            run.advance(1);
            offsets.push(mean(run.positions("fluid").iter().map(|x| x.x - 0.5)));
        }
        let period = mean_period(&offsets) / 100.0;
        println!("{advection}: period {period:.4} s against {theory:.4} s");
        // Half a cell more of inertia at the surface would lengthen the period by over 1%.
        assert!((period / theory - 1.0).abs() < 0.005);
    }
}

/// An upright cylinder near the middle of the unit cube.
fn upright_cylinder(bottom: f64, top: f64, radius: f64) -> Value {
    json!({
        "cylinder": { "from": [0.503, bottom, 0.49], "to": [0.503, top, 0.49], "radius": radius }
    })
}

#[test]
fn a_cup_two_cells_thick_loses_nothing() {
    let outside = upright_cylinder(0.2, 0.95, 0.3);
    let inside = upright_cylinder(0.2625, 1.1, 0.2375);
    let cup = json!({ "difference": [outside, inside] });
    // The water's surface starts tilted, so that it sloshes.
    let water = json!({
        "intersection": [
            upright_cylinder(0.25, 0.6, 0.25),
            { "half_space": { "point": [0.5, 0.45, 0.5], "normal": [0.5, 1, 0] } }
        ]
    });
    let mut run = Run::new(&tank(&[1.0; 3], 32, &[water], &[cup]));
    assert_eq!(run.warnings(), "");
    run.advance(150);
    for x in run.positions("fluid") {
        let distance_from_axis = (x.x - 0.503).hypot(x.z - 0.49);
        assert!(x.y > 0.25 && distance_from_axis < 0.25);
    }
}

#[test]
fn nothing_hangs_after_a_splash() {
    for dimension in [2, 3] {
        let water = block(&[0.0, 0.6, 0.0][..dimension], &[0.45, 1.0, 1.0][..dimension]);
        let diamond = json!({
            "transform": {
                "shape": block(&[-0.1; 3][..dimension], &[0.1; 3][..dimension]),
                "rotate": [0, 0, 45],
                "translate": &[0.3, 0.42, 0.5][..dimension]
            }
        });
        let ball = sphere(&[0.8, 0.6, 0.5][..dimension], 0.12);
        let mut run = Run::new(&tank(&vec![1.0; dimension], 32, &[water], &[diamond, ball]));

        // The water starts against the lid, and must not stick to it. In 0.1 s a free fall covers
        // g t² / 2.
        let initial_height = mean_height(&run);
        run.advance(3);
        let fraction_of_free_fall = (initial_height - mean_height(&run)) / (0.5 * GRAVITY * 0.01);

        run.advance(450);
        let highest = max_abs(run.positions("fluid").iter().map(|x| x.y));
        println!(
            "{dimension}D: fell {fraction_of_free_fall:.2} of a free fall; \
             the highest particle ends at {highest:.3}, the level is 0.18"
        );
        assert!(fraction_of_free_fall > 0.6);
        assert!(highest < 0.27);
    }
}

#[test]
fn a_full_tank_stays_full_and_a_periodic_stream_keeps_flowing() {
    let scene = tank(&[1.0; 3], 12, &[below(2.0, 3)], &[sphere(&[0.5; 3], 0.2)]);
    let full = Run::new(&scene).stats_after(30);
    assert!(full.max_speed < 0.01, "{full:?}");
    assert!((full.liquid_volume + full.solid_volume - 1.0).abs() < 1e-3, "{full:?}");

    let mut scene = tank(&[1.0, 1.0], 24, &[below(0.5, 2)], &[]);
    scene["domain"]["sides"] = json!({ "x-": "periodic", "x+": "periodic" });
    scene["flow"] = json!({ "initial": { "uniform": [1, 0] } });
    let stream = Run::new(&scene).stats_after(60);
    assert!((stream.max_speed - 1.0).abs() < 0.01, "{stream:?}");
    assert!((stream.liquid_volume - 0.5).abs() < 0.005, "{stream:?}");
}
