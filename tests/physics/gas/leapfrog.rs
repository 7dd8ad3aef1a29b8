//! How long vortices leapfrog before numerical diffusion merges them.

use std::f64::consts::PI;

use ndarray::{Array2, Axis};

use crate::support::*;

/// The index of a field's maximum.
fn peak(plane: &Array2<f32>) -> [usize; 2] {
    let ((i, j), _) = plane.indexed_iter().max_by(|a, b| a.1.total_cmp(b.1)).unwrap();
    [i, j]
}

/// The peak of each connected region in which a field is over half its maximum, in order of x.
fn vortex_cores(mut plane: Array2<f32>) -> Vec<[usize; 2]> {
    let threshold = 0.5 * plane[peak(&plane)];
    let mut cores = Vec::new();
    while plane[peak(&plane)] > threshold {
        let core = peak(&plane);
        cores.push(core);
        // A flood fill erases the core's region, so that the next peak is another vortex's.
        let mut pending = vec![core];
        while let Some([i, j]) = pending.pop() {
            if let Some(value) = plane.get_mut([i, j])
                && *value > threshold
            {
                *value = 0.0;
                pending.extend([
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

/// What becomes of two pairs of vortices.
struct Outcome {
    /// How long the upper two vortices stay apart.
    seconds_apart: usize,
    /// The fraction of the initial energy that is left after 35 s.
    energy_fraction: f64,
}

fn vortex_pair(radius: f64) -> Value {
    json!({
        "center": [0.25, 0.5],
        "axis": [1, 0],
        "radius": radius,
        "core": 0.02,
        "circulation": 0.01 * PI
    })
}

/// Runs two pairs of vortices in 2D, after Zhou et al. (2024).
fn run_pairs(resolution: usize, solver: Value, seconds: usize) -> Outcome {
    let mut run = Run::new(&json!({
        "domain": { "size": [4, 1], "resolution": resolution },
        "time": { "fps": 1, "cfl": 1 },
        "flow": { "initial": { "vortex_rings": [vortex_pair(0.12), vortex_pair(0.24)] } },
        "solver": solver,
        "output": { "fields": ["vorticity"] }
    }));
    let initial_energy = run.stats().kinetic_energy;
    let mut seconds_apart = 0;
    let mut energy_fraction = 0.0;
    for second in 1..=seconds {
        let energy = run.stats_after(1).kinetic_energy;
        if second == 35 {
            energy_fraction = energy / initial_energy;
        }
        let vorticity = run.frame().vorticity(2).unwrap().index_axis(Axis(2), 0).to_owned();
        // Passing cores may look like one for a moment. After 5 s of that they count as merged.
        let has_merged = second > seconds_apart + 5;
        if vortex_cores(vorticity).len() > 1 && !has_merged {
            seconds_apart = second;
        }
    }
    println!(
        "{solver} at {resolution} cells: apart for {seconds_apart} s of {seconds}, \
         with {energy_fraction:.3} of the energy at 35 s"
    );
    Outcome { seconds_apart, energy_fraction }
}

#[test]
fn two_vortex_pairs_leapfrog() {
    let flow_map = run_pairs(512, json!({ "advection": "flow-map" }), 50);
    assert!(flow_map.seconds_apart >= 35);
    assert!((flow_map.energy_fraction - 1.0).abs() < 0.01);

    let first_order = run_pairs(512, json!({ "order": 1 }), 35);
    assert!(first_order.seconds_apart < 15);
}

#[test]
#[ignore = "takes minutes"]
fn two_vortex_pairs_leapfrog_for_long_on_a_finer_grid() {
    let outcome = run_pairs(1024, json!({ "advection": "flow-map" }), 110);
    assert_eq!(outcome.seconds_apart, 110);
}

/// The azimuthal vorticity over the radius, `ω / r`, averaged round the x axis and indexed by x and
/// radius. A ring conserves `ω / r` as it widens and narrows. Radii under 8 cells are left out.
fn vorticity_over_radius(run: &Run) -> Array2<f32> {
    let frame = run.frame();
    let vorticity_y = frame.vorticity(1).unwrap();
    let vorticity_z = frame.vorticity(2).unwrap();
    let (length, width, _) = vorticity_y.dim();
    let mut sums = Array2::<f32>::zeros((length, width));
    let mut counts = Array2::<f32>::zeros((length, width));
    for ((i, j, k), about_z) in vorticity_z.indexed_iter() {
        let about_y = vorticity_y[[i, j, k]];
        let y = j as f32 + 0.5;
        let z = k as f32 + 0.5;
        let radius = y.hypot(z);
        let bin = radius as usize;
        if (8..width).contains(&bin) {
            sums[[i, bin]] += (about_z * y - about_y * z) / radius.powi(2);
            counts[[i, bin]] += 1.0;
        }
    }
    sums / counts.mapv(|count| count.max(1.0))
}

fn vortex_ring(x: f64) -> Value {
    json!({
        "center": [x, 0, 0],
        "axis": [1, 0, 0],
        "radius": 0.21,
        "core": 0.0168,
        "circulation": 0.021
    })
}

/// The domain holds a quarter of each ring: its walls are planes of symmetry.
#[test]
#[ignore = "takes minutes"]
fn two_rings_leapfrog() {
    let mut run = Run::new(&json!({
        "domain": { "size": [2, 0.5, 0.5], "resolution": 256 },
        "time": { "fps": 4, "cfl": 1 },
        "flow": { "initial": { "vortex_rings": [vortex_ring(0.16), vortex_ring(0.29125)] } },
        "solver": { "advection": "flow-map", "tolerance": 1e-4 },
        "output": { "fields": ["vorticity"] }
    }));
    // A ring narrows to pass through the other, so each leap puts the narrower ring in the lead.
    let mut leaps = 0;
    let mut narrower_was_leading = false;
    for _ in 0..84 {
        run.advance(1);
        let cores = vortex_cores(vorticity_over_radius(&run));
        if let [[_, trailing_radius], [_, leading_radius]] = cores[..]
            && leading_radius.abs_diff(trailing_radius) >= 2
        {
            let narrower_is_leading = leading_radius < trailing_radius;
            if narrower_is_leading && !narrower_was_leading {
                leaps += 1;
            }
            narrower_was_leading = narrower_is_leading;
        }
    }
    println!("the rings leap {leaps} times");
    assert!(leaps >= 4);
}
