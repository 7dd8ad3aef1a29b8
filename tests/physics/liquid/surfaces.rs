//! What a liquid adds for rendering: whitewater, and the fine surface.

use curlflow::simulation::{Frame, ParticleFrame, Surface};

use crate::support::*;

/// A 2 × 1 × 0.5 m tank with a block of liquid at one end. `settings` are the liquid's other keys.
fn long_tank(resolution: usize, liquid_length: f64, depth: f64, settings: Value) -> Value {
    let mut scene = json!({
        "domain": { "size": [2, 1, 0.5], "resolution": resolution },
        "liquid": settings
    });
    scene["liquid"]["volumes"] = json!([block(&[0.0; 3], &[liquid_length, depth, 0.5])]);
    scene
}

#[test]
fn a_still_pool_makes_no_whitewater() {
    let mut scene = long_tank(32, 2.0, 0.4, json!({ "whitewater": { "speed": 0.05 } }));
    scene["obstacles"] = json!([{ "shape": sphere(&[1.0, 0.4, 0.2], 0.2) }]);
    for frame in Run::new(&scene).advance(30) {
        assert_eq!(frame.particles["whitewater"].count, 0);
    }
}

/// The mean height in cells of one kind of whitewater above the surface, at 32 cells a metre.
fn height_above_surface(whitewater: &ParticleFrame, frame: &Frame, kind: f32) -> f64 {
    let (_, kinds) = whitewater.attributes().find(|(name, _)| *name == "kind").unwrap();
    let distance = frame.liquid_distance().unwrap();
    let mut heights = Vec::new();
    for (position, &particle_kind) in whitewater.position.iter().zip(kinds) {
        if particle_kind == kind {
            // A factor just under 32 keeps a particle on an upper side in the last cell.
            let cell = position.map(|x| (x * 31.999) as usize);
            heights.push(f64::from(distance[cell]) * 32.0);
        }
    }
    assert!(heights.len() > 100, "{} of kind {kind}", heights.len());
    mean(heights)
}

#[test]
fn a_breaking_wave_makes_all_three_kinds_and_is_not_changed_by_them() {
    let mut plain = Run::new(&long_tank(64, 0.5, 0.8, json!({ "whitewater": false })));
    let mut foamy = Run::new(&long_tank(64, 0.5, 0.8, json!({ "whitewater": true })));
    plain.advance(45);
    foamy.advance(45);
    let plain_liquid = plain.particle_set("fluid");
    let foamy_liquid = foamy.particle_set("fluid");
    assert!(foamy_liquid.position == plain_liquid.position);
    assert!(foamy_liquid.velocity == plain_liquid.velocity);

    let whitewater = foamy.particle_set("whitewater");
    let frame = foamy.frame();
    let spray = height_above_surface(&whitewater, &frame, 0.0);
    let foam = height_above_surface(&whitewater, &frame, 1.0);
    let bubbles = height_above_surface(&whitewater, &frame, 2.0);
    println!(
        "of {}, spray, foam and bubbles are {spray:.2}, {foam:.2} and {bubbles:.2} cells \
         above the surface",
        whitewater.position.len()
    );
    assert!(spray > 1.0);
    assert!(foam.abs() < 0.4);
    assert!(bubbles < -1.0);
}

fn vertices(surface: &Surface) -> Vec<DVec3> {
    surface.vertices().rows().into_iter().map(|row| DVec3::new(row[0], row[1], row[2])).collect()
}

/// Whether a point is exactly on the floor or a wall of the [`long_tank`].
fn is_on_tank(x: DVec3) -> bool {
    x.x == 0.0 || x.x == 2.0 || x.y == 0.0 || x.z == 0.0 || x.z == 0.5
}

#[test]
fn the_fine_surface_of_a_still_pool_is_flat_and_flush_with_the_walls() {
    const CELLS_PER_METRE: f64 = 16.0;
    for detail in [2, 3] {
        for sixteenths in 0..16 {
            let depth_in_cells = 6.0 + f64::from(sixteenths) / 16.0;
            let depth = depth_in_cells / CELLS_PER_METRE;
            let mut run = Run::new(&long_tank(32, 2.0, depth, json!({ "surface_detail": detail })));
            run.advance(2);
            let vertices = vertices(run.frame().surface().unwrap());
            let free_heights: Vec<_> = vertices
                .iter()
                .filter(|&&x| !is_on_tank(x))
                .map(|x| CELLS_PER_METRE * x.y)
                .collect();
            let highest = max_abs(free_heights.iter().copied());
            let lowest = minimum(free_heights);
            let case = format!("{detail}, {sixteenths}: {lowest} to {highest}");
            assert!(highest - lowest < 1e-3, "{case}");
            assert!((highest - depth_in_cells).abs() < 0.1, "{case}");

            // The surface does not climb the walls.
            let highest_with_walls = CELLS_PER_METRE * max_abs(vertices.iter().map(|x| x.y));
            assert!(highest_with_walls - highest < 1e-3, "{case}");
        }
    }
}

/// Takes up to three particles of spray, at 24 cells a metre, and asserts that each has a vertex of
/// the surface within a cell. Returns how many of those vertices rise or fall with their particle.
fn count_followed_drops(frame: &Frame, liquid: &ParticleFrame) -> usize {
    let surface = frame.surface().unwrap();
    let vertices = vertices(surface);
    let liquid_distance = frame.liquid_distance().unwrap();
    let is_spray = |position: &[f32; 3]| {
        // A factor just under 24 keeps a particle on an upper side in the last cell.
        let cell = position.map(|x| (x * 23.999) as usize);
        liquid_distance[cell] > 2.9 / 24.0 && position[1] > 0.3
    };
    let spray = liquid.position.iter().zip(&liquid.velocity).filter(|(x, _)| is_spray(x));

    let mut followed = 0;
    for (&position, velocity) in spray.take(3) {
        let distances = vertices.iter().map(|vertex| vertex.distance(to_dvec3(position)));
        let (nearest, distance) = distances.enumerate().min_by(|a, b| a.1.total_cmp(&b.1)).unwrap();
        assert!(distance < 1.0 / 24.0);
        let velocity_error = surface.velocities()[[nearest, 1]] - velocity[1];
        if velocity_error.abs() < 0.2 * velocity[1].abs() {
            followed += 1;
        }
    }
    followed
}

#[test]
fn the_fine_surface_of_a_dam_break_is_closed_and_holds_its_volume_and_its_spray() {
    for detail in [2, 3] {
        let mut scene = long_tank(48, 0.5, 0.8, json!({ "surface_detail": detail }));
        scene["obstacles"] = json!([{ "shape": sphere(&[1.3, 0.0, 0.25], 0.15) }]);
        let mut run = Run::new(&scene);
        let mut volume_errors = Vec::new();
        let mut drops = 0;
        for _ in 0..15 {
            let volume = run.stats_after(4).liquid_volume;
            let frame = run.frame();
            volume_errors.push(enclosed_volume(frame.surface().unwrap()) / volume - 1.0);
            drops += count_followed_drops(&frame, &run.particle_set("fluid"));
        }
        let error = max_abs(volume_errors);
        println!("detail {detail}: the volume is within {error:.4}; {drops} drops were followed");
        assert!(error < 0.01);
        assert!(drops > 10);
    }
}
