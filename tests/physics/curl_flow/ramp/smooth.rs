//! The smooth ramp on solids that are hard for it.

use curlflow::scene::Interpolation::{CurlFlow, CurlFlowLinear};
use curlflow::simulation::ParticleStats;

use super::measurements::{net_flux, overshoot, surface_leak, wall_leak};
use super::scenes::{
    CENTRE, aligned_box, at_centre, cube, jagged_union, torus, tunnel_2d, tunnel_3d,
};
use crate::support::*;

/// The cases in which the speed may exceed twice the largest face flux: a part of the case's name,
/// and its overshoot.
const SLIVERS: [(&str, &str); 3] = [
    // The gap's faces are a quarter open, so the fluid's own speed is four times the flux.
    ("0.5 apart at 14.05", "4.5"),
    // The faces in the wedge under the sphere are a quarter open or less.
    ("sphere on a wall", "5.0"),
    // The hole is closed to particles, and its flux goes round the solid.
    ("1.5-cell hole", "2.5"),
];

/// Checks that the smooth ramp is watertight, divergence-free and bounded, and loses no tracers.
/// The error is the line of measurements that this prints.
fn check(name: &str, mut scene: Value) -> Result<(), String> {
    scene["tracers"] = json!([{ "name": "dust", "count": 100_000, "on_collision": "freeze" }]);
    let mut run = Run::new(&scene);
    let surface = surface_points(&mut run, CurlFlow, 800);
    let leak = surface_leak(&mut run, CurlFlow, &surface);
    let wall_leak = wall_leak(&mut run, &surface);
    let net_flux = net_flux(&mut run, CurlFlow, &surface);
    let overshoot = overshoot(&mut run, CurlFlow, &surface);
    let count = run.stats().particles["dust"].count;
    let ParticleStats { collisions, retried, shifted, .. } = run.stats_after(15).particles["dust"];
    let line = format!(
        "{name:<28} leak {leak:.0e} walls {wall_leak:.0e} net flux {net_flux:.0e} \
         overshoot {overshoot:.2} of {count}: collisions {collisions} retried {retried} \
         shifted {shifted}"
    );
    println!("{line}");

    let is_bounded = match SLIVERS.iter().find(|(sliver, _)| name.contains(sliver)) {
        Some((_, figure)) => rounds_within(overshoot, figure),
        None => overshoot < 2.0,
    };
    let is_watertight = rounds_within(leak, "2e-5") && wall_leak < 1e-12;
    let is_divergence_free = rounds_within(net_flux, "3e-5");
    let tracers_slide = collisions == 0 && retried < 150 && shifted < 150;
    if is_bounded && is_watertight && is_divergence_free && tracers_slide {
        Ok(())
    } else {
        Err(line)
    }
}

/// Checks every named scene, and then reports all that failed.
fn check_all<Name: AsRef<str>>(cases: impl IntoIterator<Item = (Name, Value)>) {
    let mut failures = Vec::new();
    for (name, scene) in cases {
        if let Err(line) = check(name.as_ref(), scene) {
            failures.push(line);
        }
    }
    assert!(failures.is_empty(), "{failures:#?}");
}

#[test]
fn the_smooth_ramp_holds_on_single_solids() {
    let plate = block(&[-1.0, -7.0, -7.0], &[1.0, 7.0, 7.0]);
    let shapes = [
        ("sphere", sphere(&CENTRE, 7.0)),
        ("aligned box", aligned_box()),
        ("box off the grid", at_centre(cube(5.5), [0.0; 3])),
        ("turned box", at_centre(cube(5.5), [20.0, 35.0, 10.0])),
        ("wide torus", torus(9.0)),
        ("torus with a 3-cell hole", torus(3.0)),
        ("torus with a 1.5-cell hole", torus(1.5)),
        ("2-cell plate", at_centre(plate.clone(), [0.0; 3])),
        ("turned 2-cell plate", at_centre(plate, [0.0, 25.0, 40.0])),
        ("jagged union", jagged_union()),
    ];
    check_all(shapes.map(|(name, shape)| (name, tunnel_3d(&[shape]))));
}

/// `CURLFLOW_MESHES` lists the meshes' files, with the separator that `PATH` uses.
#[test]
#[ignore = "needs meshes"]
fn the_smooth_ramp_holds_on_meshes() {
    let paths = std::env::var_os("CURLFLOW_MESHES").unwrap();
    let fit = json!({ "center": [32.13, 24.27, 24.41], "size": 32 });
    let mut cases = Vec::new();
    for path in std::env::split_paths(&paths) {
        let mesh = json!({ "mesh": { "path": path, "fit": fit } });
        cases.push((path.display().to_string(), wind_tunnel(&[64, 48, 48], &[mesh])));
    }
    check_all(cases);
}

#[test]
fn the_smooth_ramp_holds_in_narrow_gaps() {
    let mut cases = Vec::new();
    for (gap, y) in [(0.5, 14.05), (0.5, 14.4), (1.0, 14.27), (2.0, 14.27)] {
        let below = y - gap / 2.0;
        let above = y + gap / 2.0;
        let disks = [sphere(&[25.1, below - 5.0], 5.0), sphere(&[25.1, above + 5.0], 5.0)];
        let squares = [block(&[20.2, 6.3], &[29.6, below]), block(&[20.2, above], &[29.6, 22.6])];
        let spheres =
            [sphere(&[20.1, below - 4.5, 14.4], 4.5), sphere(&[20.1, above + 4.5, 14.4], 4.5)];
        let boxes = [
            block(&[15.2, 7.3, 9.4], &[24.6, below, 18.7]),
            block(&[15.2, above, 9.4], &[24.6, 21.6, 18.7]),
        ];
        for (pair, scene) in [
            ("disks", tunnel_2d(&disks)),
            ("squares", tunnel_2d(&squares)),
            ("spheres", tunnel_3d(&spheres)),
            ("boxes", tunnel_3d(&boxes)),
        ] {
            cases.push((format!("{pair} {gap} apart at {y}"), scene));
        }
    }
    check_all(cases);
}

/// Closes a tunnel, and replaces its stream with a Taylor-Green flow.
fn closed_and_stirred(mut scene: Value) -> Value {
    scene["domain"]["sides"] = json!({});
    scene["flow"]["initial"] = json!({ "taylor_green": { "speed": 1 } });
    scene
}

fn periodic_along_z(mut scene: Value) -> Value {
    scene["domain"]["sides"]["z-"] = json!("periodic");
    scene["domain"]["sides"]["z+"] = json!("periodic");
    scene
}

#[test]
fn the_smooth_ramp_holds_at_the_sides() {
    let sphere_and_its_image = [sphere(&[20.1, 14.3, 1.4], 6.0), sphere(&[20.1, 14.3, 29.4], 6.0)];
    let disk_cavity = json!({ "invert": sphere(&[30.1, 20.3], 17.0) });
    let sphere_cavity = json!({ "invert": sphere(&CENTRE, 12.0) });
    let box_cavity = json!({ "invert": at_centre(cube(8.0), [20.0, 35.0, 10.0]) });
    check_all([
        ("disk on a wall", tunnel_2d(&[sphere(&[25.1, 6.0], 6.0)])),
        ("disk 1 cell from a wall", tunnel_2d(&[sphere(&[25.1, 7.0], 6.0)])),
        ("disk across a wall", tunnel_2d(&[sphere(&[25.1, 2.3], 6.0)])),
        ("sphere on a wall", tunnel_3d(&[sphere(&[20.1, 6.0, 14.4], 6.0)])),
        ("sphere 0.4 from a wall", tunnel_3d(&[sphere(&[20.1, 6.4, 14.4], 6.0)])),
        ("box on a wall", tunnel_3d(&[block(&[15.3, 0.0, 9.4], &[24.6, 9.2, 18.7])])),
        ("sphere across a corner", tunnel_3d(&[sphere(&[20.1, 2.3, 25.4], 6.0)])),
        ("sphere across the outlet", tunnel_3d(&[sphere(&[42.2, 14.3, 14.4], 6.0)])),
        ("sphere across the inlet", tunnel_3d(&[sphere(&[1.2, 14.3, 14.4], 6.0)])),
        ("sphere across a periodic side", periodic_along_z(tunnel_3d(&sphere_and_its_image))),
        ("inside a disk", closed_and_stirred(tunnel_2d(&[disk_cavity]))),
        ("inside a sphere", closed_and_stirred(tunnel_3d(&[sphere_cavity]))),
        ("inside a turned box", closed_and_stirred(tunnel_3d(&[box_cavity]))),
    ]);
}

/// The midpoints of a 300 × 300 grid on a square that faces the stream.
fn cross_section(centre: DVec3, half_width: f64) -> Vec<DVec3> {
    let coordinate = |index: u32| (f64::from(index) + 0.5) / 150.0 - 1.0;
    let mut points = Vec::new();
    for k in 0..300 {
        for j in 0..300 {
            points.push(centre + half_width * DVec3::new(0.0, coordinate(j), coordinate(k)));
        }
    }
    points
}

#[test]
fn flux_passes_through_narrow_holes_and_gaps() {
    let hole = tunnel_3d(&[torus(3.0)]);
    let gap = tunnel_2d(&[sphere(&[25.0, 8.8], 5.0), sphere(&[25.0, 19.8], 5.0)]);
    for (scene, points) in [
        (hole, cross_section(DVec3::new(20.0, CENTRE[1], CENTRE[2]), 3.0)),
        (gap, cross_section(DVec3::new(25.0, 14.3, 0.0), 2.0)),
    ] {
        let mut run = Run::new(&scene);
        let probes = run.probe(CurlFlow, &points);
        let ramped_flux = mean(
            probes.iter().map(|probe| if probe.distance > 0.0 { probe.velocity[0] } else { 0.0 }),
        );
        let grid_flux = mean(run.velocities(CurlFlowLinear, &points).iter().map(|u| u.x));
        assert!((ramped_flux / grid_flux - 1.0).abs() < 0.02, "{ramped_flux} against {grid_flux}");
    }
}
