//! What dresses a liquid for rendering: whitewater, and the fine surface.

use std::collections::HashMap;

use curlflow::simulation::Surface;

use crate::support::*;

fn tank(cells: usize, width: f64, depth: f64, more: Value) -> Value {
    let mut scene =
        json!({ "domain": { "size": [2, 1, 0.5], "resolution": cells }, "liquid": more });
    scene["liquid"]["volumes"] = json!([block(&[0.0; 3], &[width, depth, 0.5])]);
    scene
}

#[test]
fn a_still_pool_makes_no_whitewater() {
    let mut scene = tank(32, 2.0, 0.4, json!({ "whitewater": { "speed": 0.05 } }));
    scene["obstacles"] = json!([{ "shape": sphere(&[1.0, 0.4, 0.2], 0.2) }]);
    assert!(
        Run::new(&scene).advance(30).iter().all(|frame| frame.particles["whitewater"].count == 0)
    );
}

#[test]
fn a_breaking_wave_makes_all_three_kinds_and_is_not_changed_by_them() {
    let [mut plain, mut foamy] =
        [false, true].map(|on| Run::new(&tank(64, 0.5, 0.8, json!({ "whitewater": on }))));
    plain.advance(45);
    foamy.advance(45);
    let (ours, theirs) = (foamy.set("fluid"), plain.set("fluid"));
    assert!(ours.position == theirs.position && ours.velocity == theirs.velocity);

    let (set, frame) = (foamy.set("whitewater"), foamy.simulation.frame());
    let (_, kinds) = set.attributes().find(|(name, _)| *name == "kind").unwrap();
    let heights = [0.0, 1.0, 2.0].map(|kind| {
        let own = set.position.iter().zip(kinds).filter(|(_, own)| **own == kind);
        let cells: Vec<_> = own.map(|(x, _)| x.map(|x| (x * 31.999) as usize)).collect();
        assert!(cells.len() > 100, "{} of kind {kind}", cells.len());
        mean(cells.iter().map(|&cell| f64::from(frame.liquid_distance().unwrap()[cell]) * 32.0))
    });
    println!(
        "of {}, spray, foam and bubbles are {heights:.2?} cells above the surface",
        kinds.len()
    );
    assert!(heights[0] > 1.0 && heights[1].abs() < 0.4 && heights[2] < -1.0);
}

/// The volume of a surface, which must be closed.
pub fn enclosed(surface: &Surface) -> f64 {
    let corner =
        |index: u32| DVec3::from_slice(surface.vertices().row(index as usize).as_slice().unwrap());
    let (mut volume, mut edges) = (0.0, HashMap::new());
    for triangle in surface.triangles().rows() {
        volume += corner(triangle[0]).dot(corner(triangle[1]).cross(corner(triangle[2]))) / 6.0;
        for (a, b) in (0..3).map(|side| (triangle[side], triangle[(side + 1) % 3])) {
            *edges.entry((a.min(b), a.max(b))).or_insert(0) += if a < b { 1 } else { -1 };
        }
    }
    assert!(edges.values().all(|&balance| balance == 0));
    volume
}

#[test]
fn the_fine_surface_of_a_still_pool_is_flat_and_flush_with_the_walls() {
    for (detail, sixteenths) in
        [2, 3].into_iter().flat_map(|detail| (0..16).map(move |level| (detail, level)))
    {
        let depth = (6.0 + f64::from(sixteenths) / 16.0) / 16.0;
        let mut run = Run::new(&tank(32, 2.0, depth, json!({ "surface_detail": detail })));
        run.advance(2);
        let frame = run.simulation.frame();
        let vertices = frame.surface().unwrap().vertices();
        let on_side = |x: &[f64]| x[0] * (2.0 - x[0]) * x[1] * x[2] * (0.5 - x[2]) == 0.0;
        let top: Vec<_> = vertices
            .rows()
            .into_iter()
            .filter(|x| !on_side(x.as_slice().unwrap()))
            .map(|x| 16.0 * x[1])
            .collect();
        let (highest, lowest) =
            (largest(top.iter().copied()), top.iter().copied().fold(f64::MAX, f64::min));
        assert!(
            highest - lowest < 1e-3 && (highest - 16.0 * depth).abs() < 0.1,
            "{detail}, {sixteenths}: {lowest} to {highest}"
        );
        assert!(16.0 * largest(vertices.column(1).iter().copied()) - highest < 1e-3);
    }
}

#[test]
fn the_fine_surface_of_a_dam_break_is_closed_and_holds_its_volume_and_its_spray() {
    for detail in [2, 3] {
        let mut scene = tank(48, 0.5, 0.8, json!({ "surface_detail": detail }));
        scene["obstacles"] = json!([{ "shape": sphere(&[1.3, 0.0, 0.25], 0.15) }]);
        let (mut run, mut errors, mut drops) = (Run::new(&scene), Vec::new(), 0);
        for _ in 0..15 {
            let volume = run.advance(4)[3].liquid_volume;
            let frame = run.simulation.frame();
            let surface = frame.surface().unwrap();
            errors.push(enclosed(surface) / volume - 1.0);
            // Each particle of spray has some of the surface beside it, and that moves as it does.
            let (fluid, distance) = (run.set("fluid"), frame.liquid_distance().unwrap());
            let is_spray = |x: &[f32; 3]| {
                distance[x.map(|x| (x * 23.999) as usize)] > 2.9 / 24.0 && x[1] > 0.3
            };
            for (x, u) in
                fluid.position.iter().zip(&fluid.velocity).filter(|(x, _)| is_spray(x)).take(3)
            {
                let gaps = surface
                    .vertices()
                    .rows()
                    .into_iter()
                    .map(|row| DVec3::new(row[0], row[1], row[2]).distance(vector(*x)))
                    .collect::<Vec<_>>();
                let (nearest, gap) =
                    gaps.iter().enumerate().min_by(|a, b| a.1.total_cmp(b.1)).unwrap();
                assert!(*gap < 1.0 / 24.0);
                drops += usize::from(
                    (surface.velocities()[[nearest, 1]] - u[1]).abs() < 0.2 * u[1].abs(),
                );
            }
        }
        println!(
            "detail {detail}: the volume is within {:.4}; {drops} drops were followed",
            largest(errors.iter().copied())
        );
        assert!(largest(errors) < 0.01 && drops > 10);
    }
}
