//! Scenes in which a free surface has a known right answer, each in a file beside this one.

use crate::support::*;

fn start(name: &str, overrides: &[&str]) -> Run {
    Run::file(&format!("tests/physics/faults/surface/{name}.json"), overrides)
}

#[test]
fn liquid_at_rest_stays_at_rest() {
    for name in ["tilted_pool_pumps", "beach_stirs", "sealed_tank_stirs", "upturned_glass_drains"] {
        let speed = top_speed(&start(name, &[]).finish());
        println!("{name}: top speed {speed:.1e} m/s");
        assert!(speed < 1e-3);
    }
}

#[test]
fn a_flat_river_stays_flat_at_either_order() {
    for order in ["solver.order=1", "solver.order=2"] {
        let mut run = start("flat_river_grows_chop", &[order]);
        let stats = run.finish();
        assert!((top_speed(&stats) - 2.0).abs() < 0.01, "{order}");
        assert!(stats.iter().all(|frame| frame.particles["whitewater"].count == 0), "{order}");
        let vertical = max_abs(run.particle_set("fluid").velocity.iter().map(|u| f64::from(u[1])));
        assert!(vertical < 0.01, "{order}: {vertical} m/s");
    }
}

#[test]
fn a_submerged_source_delivers_its_flux_from_its_first_step() {
    for frame in start("pipe_fills_too_slowly", &[]).finish() {
        // The pipe is 0.25 m wide. The source is 0.0625 m high, and pours at 1 m/s.
        let exact = 0.25 * (0.0625 + frame.time);
        assert!((frame.liquid_volume / exact - 1.0).abs() < 0.005, "{frame:?}");
    }
}

#[test]
fn a_film_is_counted_and_drawn() {
    let mut run = start("puddle_shrinks", &[]);
    for frame in run.finish() {
        assert!((frame.liquid_volume / 0.015 - 1.0).abs() < 0.01, "{frame:?}");
    }
    // The film is a third of a cell thick, so the distance at the lowest centres tells its thickness.
    let frame = run.frame();
    let h = frame.cell_size();
    let distances = frame.liquid_distance().unwrap();
    let drawn: f64 = distances.iter().map(|&d| (0.5 * h - f64::from(d)).clamp(0.0, h) * h).sum();
    assert!((drawn / 0.015 - 1.0).abs() < 0.1, "{drawn}");
}

#[test]
fn a_blob_falls_as_far_as_a_stone() {
    let mut run = start("fall_is_short", &[]);
    let initial = centroid(&run.positions("fluid"));
    run.finish();
    let fall = initial.y - centroid(&run.positions("fluid")).y;
    assert!((fall / (0.5 * GRAVITY * 0.75 * 0.75) - 1.0).abs() < 0.002, "{fall}");
}

#[test]
fn a_blob_coasts_unchanged_at_twenty_cells_a_step() {
    let mut run = start("fast_blob_flattens", &[]);
    run.finish();
    let cell_size = run.frame().cell_size();
    let positions = run.positions("fluid");
    let centre = centroid(&positions);
    assert!(centre.distance(point(&[2.3, 0.25])) < 0.1 * cell_size, "{centre}");
    let radius = max_abs(positions.iter().map(|x| x.distance(centre)));
    assert!((radius - 0.1).abs() < 0.25 * cell_size, "{radius}");
}

#[test]
fn tar_hangs_from_a_no_slip_lid() {
    let mut run = start("tar_drops_off_no_slip_lid", &[]);
    let initial = centroid(&run.positions("fluid"));
    run.finish();
    let sag = initial.y - centroid(&run.positions("fluid")).y;
    assert!(sag.abs() < 1e-3, "{sag}");
}

#[test]
fn a_weightless_drop_stays_where_it_is() {
    for advection in ["solver.advection=apic", "solver.advection=flip"] {
        let mut run = start("weightless_drop_swims", &[advection]);
        for _ in 0..5 {
            run.advance(15);
            let drift = centroid(&run.positions("fluid")).distance(point(&[0.01, 0.01]));
            assert!(drift < 5e-4, "{advection}: {drift}");
        }
    }
}

#[test]
fn a_splash_does_not_move_the_fine_surface_of_another_pool() {
    let mut run = start("fine_surface_calm_pool_sinks", &[]);
    let mut levels_in_cells = Vec::new();
    for _ in 0..20 {
        run.advance(1);
        let frame = run.frame();
        let vertices = frame.surface().unwrap().vertices();
        let of_calm_pool = vertices.rows().into_iter().filter(|x| x[0] < 0.25 && x[1] > 0.08);
        levels_in_cells.push(mean(of_calm_pool.map(|x| x[1])) / frame.cell_size());
    }
    let change = max_abs(levels_in_cells.iter().map(|level| level - levels_in_cells[0]));
    assert!(change < 0.02, "{change}");
}
