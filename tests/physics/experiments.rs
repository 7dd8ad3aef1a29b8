//! Forces on obstacles, against benchmarks and a laboratory dam break.

use crate::support::*;

/// The drag and lift coefficients in each frame of `scenes/cylinder.json`, for a peak inflow in m/s.
fn cylinder(peak: f64, changes: &[&str]) -> [Vec<f64>; 2] {
    let inflow = format!(r#"domain.sides.x-.inflow=["4*{peak}*y*(0.41-y)/0.41^2", 0]"#);
    let stats =
        Run::example("cylinder", &[&[&inflow[..], "smoke=null"], changes].concat()).finish();
    let scale = 2.0 / ((peak / 1.5).powi(2) * 0.1);
    [0, 1].map(|axis| {
        stats.iter().map(|frame| frame.obstacles["cylinder"].force[axis] * scale).collect()
    })
}

/// Schäfer and Turek (1996), case 2D-1.
#[test]
fn a_cylinder_has_its_steady_drag() {
    let [drag, _] = cylinder(0.3, &["domain.resolution=440", "time.fps=10", "time.frames=60"]);
    println!("Cd {:.4} against 5.5795", drag[60]);
    assert!(meets(drag[60] / 5.5795 - 1.0, "0.005"));
}

/// Case 2D-2.
#[test]
#[ignore = "takes minutes"]
fn a_cylinder_sheds_vortices_at_its_strouhal_number() {
    let history = cylinder(1.5, &["time.fps=200", "time.frames=1200"]);
    for frame in 1000..1200 {
        println!(
            "t {}: Cd {:.4} Cl {:.4}",
            frame as f64 / 200.0,
            history[0][frame],
            history[1][frame]
        );
    }
    let [drag, lift] = history.each_ref().map(|all| all[960..].iter().copied().fold(0.0, f64::max));
    let strouhal = 0.1 * 200.0 / period(&history[1][960..]);
    println!("largest Cd {drag:.3}, largest Cl {lift:.3}, Strouhal number {strouhal:.4}");
    assert!(
        meets(drag / 3.23 - 1.0, "0.011")
            && meets(lift - 1.0, "0.01")
            && meets(strouhal / 0.3 - 1.0, "0.01")
    );
}

#[test]
fn a_submerged_solid_has_archimedes_buoyancy_and_the_pressure_is_hydrostatic() {
    let ball = (sphere(&[0.51, 0.33, 0.48], 0.2), 4.0 / 3.0 * std::f64::consts::PI * 0.008);
    for (shape, volume) in
        [ball, (block(&[0.21, 0.2, 0.23], &[0.8, 0.41, 0.77]), 0.59 * 0.21 * 0.54)]
    {
        let mut run = Run::new(&json!({
            "domain": { "size": [1, 1, 1], "resolution": 56 }, "obstacles": [{ "name": "solid", "shape": shape }],
            "liquid": { "volumes": [block(&[0.0; 3], &[1.0, 0.75, 1.0])] }, "flow": { "density": 900 }, "output": { "fields": ["pressure"] }
        }));
        let load = run.advance(2)[1].obstacles["solid"];
        let weight = 900.0 * 9.81 * volume;
        let error = DVec3::from(load.force).distance(DVec3::Y * weight) / weight;
        println!("the buoyancy is off by {error:.4}");
        assert!(error < 0.01 && DVec3::from(load.torque).length() < 1e-3 * weight);
        let floor = f64::from(run.simulation.frame().pressure().unwrap()[[3, 0, 3]]);
        assert!((floor / (900.0 * 9.81 * (0.75 - 0.5 / 56.0)) - 1.0).abs() < 1e-3, "{floor}");
    }
}

/// Kleefsman et al. (2005). `CURLFLOW_KLEEFSMAN` names the table of measurements: a CSV file with `#`
/// comments and a header, whose columns are the time, the heights at these gauges, and the pressure p1.
#[test]
#[ignore = "takes minutes, and needs the measurements"]
fn a_dam_break_matches_kleefsman() {
    const GAUGES: [f64; 4] = [0.496, 0.992, 1.488, 2.638];
    let Some(path) = std::env::var_os("CURLFLOW_KLEEFSMAN") else {
        return println!("CURLFLOW_KLEEFSMAN is not set");
    };
    let text = std::fs::read_to_string(path).unwrap();
    let rows = text.lines().filter(|line| !line.starts_with('#')).skip(1);
    let table: Vec<Vec<f64>> =
        rows.map(|row| row.split(',').map(|number| number.parse().unwrap()).collect()).collect();
    let (mut run, mut ours) = (Run::example("kleefsman", &[]), Vec::new());
    for measured in &table[1..=600] {
        run.advance(1);
        let frame = run.simulation.frame();
        let (h, distance) = (frame.cell_size(), frame.liquid_distance().unwrap());
        let middle = distance.dim().2 / 2;
        let wetted = |x: f64| {
            distance
                .slice(ndarray::s![(x / h) as usize, .., middle])
                .iter()
                .map(|&d| (0.5 * h - f64::from(d)).clamp(0.0, h))
                .sum()
        };
        let pressure =
            frame.pressure().unwrap()[[(0.8245 / h + 0.5) as usize, (0.021 / h) as usize, middle]];
        let row: Vec<f64> =
            [frame.time()].into_iter().chain(GAUGES.map(wetted)).chain([pressure.into()]).collect();
        println!("ours {row:.4?} measured {:?}", &measured[..6]);
        ours.push(row);
    }
    let errors = [1, 2, 3, 4].map(|gauge| {
        rms(ours.iter().zip(&table[1..]).map(|(ours, measured)| ours[gauge] - measured[gauge]))
    });
    let [impact, measured] = [&ours, &table].map(|rows| {
        rows.iter().max_by(|a, b| a[5].total_cmp(&b[5])).map(|row| [row[0], row[5]]).unwrap()
    });
    println!("heights off by {errors:.4?} m; impact at {impact:.3?} against {measured:?}");
    assert!(
        errors
            .iter()
            .zip(["0.039", "0.028", "0.026", "0.021"])
            .all(|(&error, figure)| meets(error, figure))
            && (impact[0] - measured[0]).abs() < 0.05
            && (impact[1] / measured[1] - 1.0).abs() < 0.3
    );
}
