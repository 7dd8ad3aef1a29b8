//! How long vortices last under the second-order step and under flow maps.

use std::f64::consts::PI;

use curlflow::scene::Interpolation::Linear;
use ndarray::{Array2, Axis};

use crate::support::*;

#[test]
fn a_steady_vortex_keeps_its_energy() {
    for (solver, losses) in [
        (json!({}), ["0.001", "0.006"]),
        (json!({ "advection": "flow-map" }), ["0.001", "0.004"]),
        (json!({ "advection": "apic" }), ["0.002", "0.01"]),
        (json!({ "advection": "flip" }), ["0.023", "0.09"]),
        (json!({ "advection": "semi-lagrangian" }), ["0.14", "0.40"]),
        (json!({ "order": 1 }), ["0.32", "0.74"]),
    ] {
        let mut run = Run::new(&json!({
            "domain": { "size": [1, 1], "resolution": 64 }, "flow": { "initial": { "taylor_green": { "speed": 1 } } }, "solver": solver
        }));
        let (first, stats) = (run.stats().kinetic_energy, run.advance(150));
        let lost = [29, 149].map(|frame| 1.0 - stats[frame].kinetic_energy / first);
        println!("{solver}: loses {lost:.4?} after 1 s and 5 s");
        assert!(meets(lost[0], losses[0]) && meets(lost[1], losses[1]));
        assert!(lost[1] > 0.0 || solver["advection"] == "flow-map");
    }
}

#[test]
fn halving_the_step_quarters_the_error() {
    let unsteady = json!({
        "initial": { "formula": ["sin(pi*x)*cos(pi*y) + sin(2*pi*x)*cos(pi*y)/2", "-cos(pi*x)*sin(pi*y) - cos(2*pi*x)*sin(pi*y)"] },
        "forces": [{ "formula": { "acceleration": ["sin(3*t)*sin(pi*x)*cos(2*pi*y)", 0] } }]
    });
    for (advection, viscosity) in
        [("maccormack", 0.0), ("maccormack", 0.005), ("flow-map", 0.0), ("apic", 0.0)]
    {
        let [coarse, middle, fine] = [4, 8, 16].map(|steps| {
            let mut scene = json!({
                "domain": { "size": [1, 1], "resolution": 192 }, "time": { "fps": 4, "steps_per_frame": steps },
                "flow": unsteady, "solver": { "advection": advection, "tolerance": 1e-6 }
            });
            scene["flow"]["viscosity"] = json!(viscosity);
            let mut run = Run::new(&scene);
            run.advance(1);
            run.velocities(Linear, &run.random_points(2000))
        });
        let gap = |a: &[DVec3], b: &[DVec3]| rms(a.iter().zip(b).map(|(a, b)| a.distance(*b)));
        let order = (gap(&coarse, &middle) / gap(&middle, &fine)).log2();
        println!("{advection}, viscosity {viscosity}: order {order:.2}");
        assert!(order > 1.8);
    }
}

/// The peaks of the connected regions in which a field is over half its greatest.
fn cores(mut plane: Array2<f32>) -> Vec<[usize; 2]> {
    let peak = |plane: &Array2<f32>| {
        plane.indexed_iter().max_by(|a, b| a.1.total_cmp(b.1)).map(|((i, j), _)| [i, j]).unwrap()
    };
    let (least, mut cores) = (0.5 * plane[peak(&plane)], Vec::new());
    while plane[peak(&plane)] > least {
        let mut region = vec![peak(&plane)];
        cores.push(region[0]);
        while let Some([i, j]) = region.pop() {
            if let Some(value) = plane.get_mut([i, j]).filter(|value| **value > least) {
                *value = 0.0;
                region.extend([
                    [i + 1, j],
                    [i.wrapping_sub(1), j],
                    [i, j + 1],
                    [i, j.wrapping_sub(1)],
                ]);
            }
        }
    }
    cores.sort();
    cores
}

/// Two pairs of vortices, after Zhou et al. (2024). Returns the seconds, up to `most`, for which the upper
/// two stay apart, and the share of the energy that is left after 35 s.
fn leapfrog(cells: usize, solver: Value, most: usize) -> (usize, f64) {
    let pair = |radius: f64| json!({ "center": [0.25, 0.5], "axis": [1, 0], "radius": radius, "core": 0.02, "circulation": 0.01 * PI });
    let mut run = Run::new(&json!({
        "domain": { "size": [4, 1], "resolution": cells }, "time": { "fps": 1, "cfl": 1 },
        "flow": { "initial": { "vortex_rings": [pair(0.12), pair(0.24)] } },
        "solver": solver, "output": { "fields": ["vorticity"] }
    }));
    let (first, mut last_apart, mut kept) = (run.stats().kinetic_energy, 0, 0.0);
    for second in 1..=most {
        let energy = run.advance(1)[0].kinetic_energy;
        if second == 35 {
            kept = energy / first;
        }
        let plane = run.simulation.frame().vorticity(2).unwrap().index_axis(Axis(2), 0).to_owned();
        if cores(plane).len() > 1 && second <= last_apart + 5 {
            last_apart = second;
        }
    }
    println!(
        "{solver} at {cells} cells: apart for {last_apart} s of {most}, with {kept:.3} of the energy at 35 s"
    );
    (last_apart, kept)
}

#[test]
fn two_vortex_pairs_leapfrog() {
    let (life, kept) = leapfrog(512, json!({ "advection": "flow-map" }), 50);
    assert!(life >= 35 && (0.94..1.06).contains(&kept));
    assert!(leapfrog(512, json!({ "order": 1 }), 35).0 < 15);
}

#[test]
#[ignore = "takes minutes"]
fn two_vortex_pairs_leapfrog_for_long_on_a_finer_grid() {
    assert_eq!(leapfrog(1024, json!({ "advection": "flow-map" }), 110).0, 110);
}

/// The vorticity round the x axis over the radius, by x and radius, as a mean round that axis. A ring keeps this
/// as it widens and narrows. The cells nearest to the axis are left out.
fn vorticity_over_radius(run: &Run) -> Array2<f32> {
    let frame = run.simulation.frame();
    let [about_y, about_z] = [1, 2].map(|axis| frame.vorticity(axis).unwrap());
    let (length, width, _) = about_y.dim();
    let (mut sums, mut counts) = (Array2::zeros((length, width)), Array2::zeros((length, width)));
    for ((i, j, k), about_z) in about_z.indexed_iter() {
        let (y, z) = (j as f32 + 0.5, k as f32 + 0.5);
        let radius = y.hypot(z);
        if (8..width).contains(&(radius as usize)) {
            sums[[i, radius as usize]] += (about_z * y - about_y[[i, j, k]] * z) / radius.powi(2);
            counts[[i, radius as usize]] += 1.0;
        }
    }
    sums / counts.mapv(|count: f32| count.max(1.0))
}

/// A quarter of the domain, whose walls are planes of symmetry.
#[test]
#[ignore = "takes minutes"]
fn two_rings_leapfrog() {
    let ring = |x: f64| json!({ "center": [x, 0, 0], "axis": [1, 0, 0], "radius": 0.21, "core": 0.0168, "circulation": 0.021 });
    let mut run = Run::new(&json!({
        "domain": { "size": [2, 0.5, 0.5], "resolution": 256 }, "time": { "fps": 4, "cfl": 1 },
        "flow": { "initial": { "vortex_rings": [ring(0.16), ring(0.29125)] } },
        "solver": { "advection": "flow-map", "tolerance": 1e-4 }, "output": { "fields": ["vorticity"] }
    }));
    // The ring that leads is the narrower one from when it has passed through the other.
    let (mut leaps, mut narrow_leads) = (0, false);
    for _ in 0..84 {
        run.advance(1);
        if let [behind, ahead] = cores(vorticity_over_radius(&run))[..]
            && ahead[1].abs_diff(behind[1]) >= 2
        {
            leaps += usize::from(ahead[1] < behind[1] && !narrow_leads);
            narrow_leads = ahead[1] < behind[1];
        }
    }
    println!("the rings leap {leaps} times");
    assert!(leaps >= 4);
}

/// The energies are those of a spectral solution at 512³. An octant with slippery walls is the same flow.
#[test]
fn the_taylor_green_vortex_breaks_down_at_the_right_pace() {
    for (advection, figure) in [("maccormack", "0.02"), ("flow-map", "0.04")] {
        let mut run = Run::new(&json!({
            "domain": { "size": [PI, PI, PI], "resolution": 64 }, "time": { "fps": 1 },
            "flow": { "viscosity": 1.0 / 1600.0, "initial": { "formula": ["sin(x)*cos(y)*cos(z)", "-cos(x)*sin(y)*cos(z)", 0] } },
            "solver": { "advection": advection }
        }));
        let stats = run.advance(10);
        let errors = [(5, 0.1184), (8, 0.0983), (10, 0.0745)]
            .map(|(time, energy)| stats[time - 1].kinetic_energy / PI.powi(3) / energy - 1.0);
        println!("{advection}: off by {errors:.3?} at t = 5, 8 and 10");
        assert!(meets(largest(errors), figure));
    }
}

#[test]
fn a_ring_travels_at_saffmans_speed() {
    let (radius, core) = (0.15f64, 0.03);
    let ring = json!({ "center": [0.5, 0, 0], "axis": [1, 0, 0], "radius": radius, "core": core, "circulation": 0.1 });
    let mut run = Run::new(&json!({
        "domain": { "size": [1.25, 0.625, 0.625], "resolution": 96 }, "time": { "fps": 2, "cfl": 1 },
        "flow": { "initial": { "vortex_rings": [ring] } }, "output": { "fields": ["vorticity"] }
    }));
    let mut place = || {
        run.advance(2);
        let frame = run.simulation.frame();
        let plane = frame
            .vorticity(2)
            .unwrap()
            .index_axis_move(Axis(2), 0)
            .mapv(|value| f64::from(value).powi(2));
        plane.indexed_iter().map(|((i, _), weight)| i as f64 * weight).sum::<f64>() / plane.sum()
            * frame.cell_size()
    };
    let (first, second) = (place(), place());
    let ratio =
        (second - first) / (0.1 / (4.0 * PI * radius) * ((8.0 * radius / core).ln() - 0.558));
    println!("{ratio:.3} of Saffman's speed");
    assert!((ratio - 1.0).abs() < 0.1);
}
