//! A domain that follows the smoke, against the whole domain.

use crate::support::*;

/// A hot puff of smoke and tracers, after it has risen for a second.
struct Puff {
    /// The height of the smoke's centre of mass.
    smoke_height: f64,
    /// The tracers' mean height.
    tracer_height: f64,
    solved_cells: usize,
}

fn risen_puff(dimension: usize, resolution: usize, advection: &str, adaptive: bool) -> Puff {
    let shape = sphere(&[0.5, 0.15, 0.5][..dimension], 0.05);
    let mut run = Run::new(&json!({
        "domain": {
            "size": vec![1; dimension],
            "resolution": resolution,
            "adaptive": adaptive,
            "sides": { "y+": "open" }
        },
        "smoke": { "sources": [{ "shape": shape, "end": 1e-9 }] },
        "tracers": [{ "shape": shape, "count": 2000 }],
        "solver": { "advection": advection, "tolerance": 1e-4 },
        "output": { "formats": [] }
    }));
    let last = run.stats_after(30);
    assert!((last.smoke_mass / last.smoke_emitted - 1.0).abs() < 1e-3);
    assert_eq!(last.particles["tracers"].count, 2000);

    let frame = run.frame();
    let density = frame.scalar("density").unwrap().mapv(f64::from);
    let moment: f64 =
        density.indexed_iter().map(|((_, j, _), density)| (j as f64 + 0.5) * density).sum();
    Puff {
        smoke_height: frame.origin()[1] + moment / density.sum() * frame.cell_size(),
        tracer_height: mean(run.positions("tracers").iter().map(|x| x.y)),
        solved_cells: density.len(),
    }
}

fn assert_puff_rises_alike(
    dimension: usize,
    resolution: usize,
    advection: &str,
    max_solved_fraction: f64,
) {
    let whole = risen_puff(dimension, resolution, advection, false);
    let adaptive = risen_puff(dimension, resolution, advection, true);
    let errors = [
        adaptive.smoke_height / whole.smoke_height - 1.0,
        adaptive.tracer_height / whole.tracer_height - 1.0,
    ];
    let solved_fraction = adaptive.solved_cells as f64 / whole.solved_cells as f64;
    println!(
        "{dimension}D {advection}: at {:.3} m the heights are off by {errors:.4?}, \
         with {solved_fraction:.3} of the cells",
        whole.smoke_height
    );
    assert!(whole.smoke_height > 0.3);
    assert!(max_abs(errors) < 0.05);
    assert!(solved_fraction < max_solved_fraction);
}

#[test]
fn a_puff_rises_as_in_the_whole_domain() {
    assert_puff_rises_alike(2, 256, "maccormack", 0.5);
    assert_puff_rises_alike(2, 256, "flow-map", 0.5);
    assert_puff_rises_alike(3, 96, "maccormack", 0.5);
}

#[test]
#[ignore = "takes minutes"]
fn a_puff_rises_as_in_the_whole_domain_at_256_cubed() {
    assert_puff_rises_alike(3, 256, "maccormack", 0.2);
}

#[test]
fn the_window_follows_a_source_and_shrinks_behind_it() {
    let motion = json!({ "keyframes": [{ "time": 0 }, { "time": 2, "translate": [3, 0] }] });
    let mut run = Run::new(&json!({
        "domain": { "size": [4, 1], "resolution": 256, "adaptive": true },
        "obstacles": [{ "shape": sphere(&[3.0, 0.0], 0.3) }],
        "smoke": {
            "sources": [{ "shape": sphere(&[0.4, 0.5], 0.05), "motion": motion }],
            "buoyancy": 0,
            "dissipation": 20,
            "cooling": 20
        }
    }));
    let last = run.stats_after(60);
    let frame = run.frame();
    let (cells_along_x, _, _) = frame.scalar("density").unwrap().dim();
    assert!(frame.origin()[0] > 1.5);
    assert!(cells_along_x < 140);
    // The window has reached the obstacle.
    assert!(last.solid_volume > 0.05);
    assert_eq!(run.warnings(), "");
}
