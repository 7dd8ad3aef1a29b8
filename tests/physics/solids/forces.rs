//! Forces on fixed obstacles, against benchmarks and Archimedes' principle.

use std::f64::consts::PI;

use crate::support::*;

/// The drag and lift coefficients of a cylinder in each frame.
struct Coefficients {
    drag: Vec<f64>,
    lift: Vec<f64>,
}

/// The diameter of the cylinder in `scenes/cylinder.json`, in metres.
const DIAMETER: f64 = 0.1;

/// Runs `scenes/cylinder.json` with a parabolic inflow that peaks at a speed in m/s.
fn cylinder_coefficients(peak_speed: f64, more_overrides: &[&str]) -> Coefficients {
    let inflow = format!(r#"domain.sides.x-.inflow=["4*{peak_speed}*y*(0.41-y)/0.41^2", 0]"#);
    let mut overrides = vec![inflow.as_str(), "smoke=null"];
    overrides.extend(more_overrides);
    let stats = Run::example("cylinder", &overrides).finish();

    // C = 2 F / (ρ U² D), where ρ is 1 and U is the inflow's mean speed.
    let mean_speed = peak_speed / 1.5;
    let scale = 2.0 / (mean_speed.powi(2) * DIAMETER);
    let along = |axis: usize| {
        stats.iter().map(|frame| frame.obstacles["cylinder"].force[axis] * scale).collect()
    };
    Coefficients { drag: along(0), lift: along(1) }
}

/// Schäfer and Turek (1996), case 2D-1.
#[test]
fn a_cylinder_has_its_steady_drag() {
    const BENCHMARK_DRAG: f64 = 5.5795;
    let [coarse, fine] = [220, 440].map(|cells| {
        let resolution = format!("domain.resolution={cells}");
        let overrides = [resolution.as_str(), "time.fps=10", "time.frames=60"];
        let drag = cylinder_coefficients(0.3, &overrides).drag[60];
        println!("{cells} cells: Cd {drag:.4} against {BENCHMARK_DRAG}");
        (drag / BENCHMARK_DRAG - 1.0).abs()
    });
    assert!(fine < 0.01);
    assert!(fine < 0.5 * coarse);
}

/// Schäfer and Turek (1996), case 2D-2.
#[test]
#[ignore = "takes minutes"]
fn a_cylinder_sheds_vortices_at_its_strouhal_number() {
    const BENCHMARK_MAX_DRAG: f64 = 3.23;
    const BENCHMARK_MAX_LIFT: f64 = 1.0;
    const BENCHMARK_STROUHAL: f64 = 0.3;
    let Coefficients { drag, lift } =
        cylinder_coefficients(1.5, &["time.fps=200", "time.frames=1200"]);
    // `scripts/figures.py` reads these lines.
    for frame in 1000..1200 {
        println!("t {}: Cd {:.4} Cl {:.4}", frame as f64 / 200.0, drag[frame], lift[frame]);
    }

    let first_periodic_frame = 960;
    let drag = &drag[first_periodic_frame..];
    let lift = &lift[first_periodic_frame..];
    let max_drag = drag.iter().copied().fold(0.0, f64::max);
    let max_lift = lift.iter().copied().fold(0.0, f64::max);
    // St = f D / U, where the mean speed U is 1 m/s.
    let strouhal = DIAMETER * 200.0 / mean_period(lift);
    println!("largest Cd {max_drag:.3}, largest Cl {max_lift:.3}, Strouhal number {strouhal:.4}");
    assert!(rounds_within(max_drag / BENCHMARK_MAX_DRAG - 1.0, "0.011"));
    assert!(rounds_within(max_lift / BENCHMARK_MAX_LIFT - 1.0, "0.01"));
    assert!(rounds_within(strouhal / BENCHMARK_STROUHAL - 1.0, "0.01"));
}

#[test]
fn a_submerged_solid_has_archimedes_buoyancy_and_the_pressure_is_hydrostatic() {
    for (shape, volume) in [
        (sphere(&[0.51, 0.33, 0.48], 0.2), 4.0 / 3.0 * PI * 0.008),
        (block(&[0.21, 0.2, 0.23], &[0.8, 0.41, 0.77]), 0.59 * 0.21 * 0.54),
    ] {
        let mut run = Run::new(&json!({
            "domain": { "size": [1, 1, 1], "resolution": 56 },
            "obstacles": [{ "name": "solid", "shape": shape }],
            "liquid": { "volumes": [block(&[0.0; 3], &[1.0, 0.75, 1.0])] },
            "flow": { "density": 900 },
            "output": { "fields": ["pressure"] }
        }));
        let load = run.stats_after(2).obstacles["solid"];
        let specific_weight = 900.0 * GRAVITY;
        let buoyancy = specific_weight * volume;
        let error = DVec3::from(load.force).distance(DVec3::Y * buoyancy) / buoyancy;
        println!("the buoyancy is off by {error:.4}");
        assert!(error < 0.01);
        assert!(DVec3::from(load.torque).length() < 1e-3 * buoyancy);

        // The centre of a cell on the floor is half a cell above the floor.
        let depth = 0.75 - 0.5 / 56.0;
        let pressure = f64::from(run.frame().pressure().unwrap()[[3, 0, 3]]);
        assert!((pressure / (specific_weight * depth) - 1.0).abs() < 1e-3, "{pressure}");
    }
}
