//! The velocity beside solids.

use curlflow::scene::Interpolation::{self, CurlFlow, CurlFlowLinear, CurlFlowMesh, Linear};
use curlflow::simulation::ParticleStats;

use crate::support::*;

const CENTRE: [f64; 3] = [20.13, 14.27, 14.41];

fn at_centre(shape: Value, rotate: [f64; 3]) -> Value {
    json!({ "transform": { "shape": shape, "rotate": rotate, "translate": CENTRE } })
}

fn cube(half: f64) -> Value {
    block(&[-half; 3], &[half; 3])
}

fn jagged() -> Value {
    json!({ "union": ([[10., 20., 30.], [50., 70., 15.], [80., 35., 60.], [25., 55., 85.]].map(|turn| at_centre(cube(4.5), turn))) })
}

fn torus(hole: f64) -> Value {
    json!({ "torus": { "center": CENTRE, "axis": [1, 0, 0], "major_radius": hole / 2.0 + 3.0, "minor_radius": 3 } })
}

fn space(shapes: &[Value]) -> Value {
    tunnel(&[44, 28, 28], shapes)
}

fn plane(shapes: &[Value]) -> Value {
    tunnel(&[60, 40], shapes)
}

/// The largest normal velocity on the surface.
fn leak(run: &mut Run, interpolation: Interpolation, surface: &[(DVec3, DVec3)]) -> f64 {
    let points: Vec<_> = surface.iter().map(|&(x, normal)| x + 1e-7 * normal).collect();
    largest(
        run.velocities(interpolation, &points)
            .iter()
            .zip(surface)
            .map(|(u, (_, normal))| u.dot(*normal)),
    )
}

/// The largest normal velocity on the walls.
fn wall_leak(run: &mut Run, surface: &[(DVec3, DVec3)]) -> f64 {
    let mut worst = 0.0f64;
    let walls = (0..2 * run.dimension()).filter(|&side| {
        run.scene["domain"]["sides"][["x-", "x+", "y-", "y+", "z-", "z+"][side]] == "wall"
    });
    for (axis, end) in walls.map(|side| (side / 2, (side % 2) as f64)).collect::<Vec<_>>() {
        let mut points: Vec<_> = surface
            .iter()
            .map(|&(x, normal)| x + 0.3 * normal)
            .chain(run.random_points(300))
            .collect();
        points.iter_mut().for_each(|x| x[axis] = end * run.size()[axis]);
        worst = worst.max(largest(
            run.probe(CurlFlow, &points)
                .iter()
                .filter(|probe| probe.distance > 0.0)
                .map(|probe| probe.velocity[axis]),
        ));
    }
    worst
}

/// The largest net flux out of a 0.4-cell cube in the fluid near the surface, over a face's area.
fn net_flux(run: &mut Run, interpolation: Interpolation, surface: &[(DVec3, DVec3)]) -> f64 {
    let (dimension, pieces) = (run.dimension(), 16);
    let gauss = [-0.5 / 3f64.sqrt(), 0.5 / 3f64.sqrt()];
    let line: Vec<_> = (0..pieces)
        .flat_map(|n| gauss.map(|node| 0.4 * ((n as f64 + 0.5 + node) / pieces as f64 - 0.5)))
        .collect();
    let depths = if dimension == 3 { &line[..] } else { &[0.0] };
    let mut face_points = Vec::new();
    for (axis, sign) in (0..dimension).flat_map(|axis| [(axis, -1.0), (axis, 1.0)]) {
        let [normal, a, b] = [0, 1, 2].map(|step| DVec3::AXES[(axis + step) % dimension]);
        face_points.extend(line.iter().flat_map(|s| {
            depths.iter().map(move |t| (normal * sign * 0.2 + a * s + b * t, normal * sign))
        }));
    }
    let mut nets = Vec::new();
    for (n, &(x, normal)) in surface.iter().take(40).enumerate() {
        let centre = x + normal * (0.3 + 0.2 * (n % 5) as f64);
        let probes = run.probe(
            interpolation,
            &face_points.iter().map(|(offset, _)| centre + offset).collect::<Vec<_>>(),
        );
        if run.holds(centre, 0.2) && probes.iter().all(|probe| probe.distance > 0.0) {
            let outflow = probes
                .iter()
                .zip(&face_points)
                .map(|(probe, (_, normal))| normal.dot(probe.velocity.into()));
            nets.push(mean(outflow) * 2.0 * dimension as f64);
        }
    }
    assert!(nets.len() > 10);
    largest(nets)
}

/// The largest ratio of the speed near the surface to the fastest face flux within two cells.
fn overshoot(run: &mut Run, interpolation: Interpolation, surface: &[(DVec3, DVec3)]) -> f64 {
    let dimension = run.dimension();
    let points: Vec<_> = surface
        .iter()
        .enumerate()
        .map(|(n, &(x, normal))| x + normal * (1e-6 + 0.2 * (n % 4) as f64))
        .collect();
    let mut worst = 0.0f64;
    for (x, probe) in points
        .iter()
        .zip(run.probe(interpolation, &points))
        .filter(|(_, probe)| probe.distance > 0.0)
    {
        let cell = |n: usize| {
            x.floor() + DVec3::from_array([n % 5, n / 5 % 5, n / 25].map(|step| step as f64 - 1.5))
        };
        let fluxes = (0..dimension).map(|axis| {
            let faces: Vec<_> = (0..5usize.pow(dimension as u32))
                .map(|n| cell(n) - 0.5 * DVec3::AXES[axis])
                .collect();
            largest(run.velocities(CurlFlowLinear, &faces).iter().map(|u| u[axis]))
        });
        worst = worst.max(DVec3::from(probe.velocity).length() / largest(fluxes).max(0.5));
    }
    worst
}

/// The cases in which the speed does exceed twice the fastest flux. The first two have faces a
/// quarter open or less, so the fluid's own speed there is four times the flux. The last hole is
/// closed to particles, and its flux goes round the solid.
const SLIVERS: [(&str, &str); 3] =
    [("0.5 apart at 14.05", "4.5"), ("sphere on a wall", "5.0"), ("1.5-cell hole", "2.5")];

/// Checks that the smooth ramp is watertight, divergence-free and calm, and loses no tracers.
fn check(name: &str, mut scene: Value) -> Vec<String> {
    scene["tracers"] = json!([{ "name": "dust", "count": 100_000, "on_collision": "freeze" }]);
    let mut run = Run::new(&scene);
    let surface = run.surface(CurlFlow, 800);
    let (leak, walls) = (leak(&mut run, CurlFlow, &surface), wall_leak(&mut run, &surface));
    let (net, overshoot) =
        (net_flux(&mut run, CurlFlow, &surface), overshoot(&mut run, CurlFlow, &surface));
    let count = run.stats().particles["dust"].count;
    let ParticleStats { collisions, retried, shifted, .. } = run.advance(15)[14].particles["dust"];
    let line = format!(
        "{name:<28} leak {leak:.0e} walls {walls:.0e} net flux {net:.0e} overshoot {overshoot:.2} of {count}: collisions {collisions} retried {retried} shifted {shifted}"
    );
    println!("{line}");
    let limit = SLIVERS.iter().find(|(sliver, _)| name.contains(sliver)).map(|(_, limit)| limit);
    let calm = limit.map_or(overshoot < 2.0, |limit| meets(overshoot, limit));
    let tight = meets(leak, "2e-5") && walls < 1e-12 && meets(net, "3e-5");
    let sound = calm && tight && collisions == 0 && retried < 150 && shifted < 150;
    if sound { Vec::new() } else { vec![line] }
}

fn check_all(cases: Vec<(String, Value)>) {
    let failures: Vec<_> =
        cases.into_iter().flat_map(|(name, scene)| check(&name, scene)).collect();
    assert!(failures.is_empty(), "{failures:#?}");
}

#[test]
fn the_smooth_ramp_holds_on_single_solids() {
    let shapes = [
        ("sphere", sphere(&CENTRE, 7.0)),
        ("aligned box", block(&[14.0, 9.0, 9.0], &[25.0, 20.0, 20.0])),
        ("box off the grid", at_centre(cube(5.5), [0.0; 3])),
        ("turned box", at_centre(cube(5.5), [20.0, 35.0, 10.0])),
        ("wide torus", torus(9.0)),
        ("torus with a 3-cell hole", torus(3.0)),
        ("torus with a 1.5-cell hole", torus(1.5)),
        ("2-cell plate", at_centre(block(&[-1.0, -7.0, -7.0], &[1.0, 7.0, 7.0]), [0.0; 3])),
        (
            "turned 2-cell plate",
            at_centre(block(&[-1.0, -7.0, -7.0], &[1.0, 7.0, 7.0]), [0.0, 25.0, 40.0]),
        ),
        ("jagged union", jagged()),
    ];
    check_all(shapes.map(|(name, shape)| (name.to_owned(), space(&[shape]))).into());
}

/// Runs the same checks on the meshes that `CURLFLOW_MESHES` lists, as `PATH` does.
#[test]
#[ignore = "needs meshes"]
fn the_smooth_ramp_holds_on_meshes() {
    let fit = json!({ "center": [32.13, 24.27, 24.41], "size": 32 });
    let case = |path: std::path::PathBuf| {
        (
            path.display().to_string(),
            tunnel(&[64, 48, 48], &[json!({ "mesh": { "path": path, "fit": fit } })]),
        )
    };
    check_all(
        std::env::split_paths(&std::env::var_os("CURLFLOW_MESHES").unwrap()).map(case).collect(),
    );
}

#[test]
fn the_smooth_ramp_holds_in_narrow_gaps() {
    let mut cases = Vec::new();
    for (gap, y) in [(0.5, 14.05), (0.5, 14.4), (1.0, 14.27), (2.0, 14.27)] {
        let [below, above] = [y - gap / 2.0, y + gap / 2.0];
        let name = |what: &str| format!("{what} {gap} apart at {y}");
        cases.extend([
            (
                name("disks"),
                plane(&[sphere(&[25.1, below - 5.0], 5.0), sphere(&[25.1, above + 5.0], 5.0)]),
            ),
            (
                name("squares"),
                plane(&[block(&[20.2, 6.3], &[29.6, below]), block(&[20.2, above], &[29.6, 22.6])]),
            ),
            (
                name("spheres"),
                space(&[
                    sphere(&[20.1, below - 4.5, 14.4], 4.5),
                    sphere(&[20.1, above + 4.5, 14.4], 4.5),
                ]),
            ),
            (
                name("boxes"),
                space(&[
                    block(&[15.2, 7.3, 9.4], &[24.6, below, 18.7]),
                    block(&[15.2, above, 9.4], &[24.6, 21.6, 18.7]),
                ]),
            ),
        ]);
    }
    check_all(cases);
}

#[test]
fn the_smooth_ramp_holds_at_the_sides() {
    let stirred = |mut scene: Value| {
        (scene["domain"]["sides"], scene["flow"]["initial"]) =
            (json!({}), json!({ "taylor_green": { "speed": 1 } }));
        scene
    };
    let wrapped = |mut scene: Value| {
        ["z-", "z+"]
            .into_iter()
            .for_each(|side| scene["domain"]["sides"][side] = json!("periodic"));
        scene
    };
    let cases = [
        ("disk on a wall", plane(&[sphere(&[25.1, 6.0], 6.0)])),
        ("disk 1 cell from a wall", plane(&[sphere(&[25.1, 7.0], 6.0)])),
        ("disk across a wall", plane(&[sphere(&[25.1, 2.3], 6.0)])),
        ("sphere on a wall", space(&[sphere(&[20.1, 6.0, 14.4], 6.0)])),
        ("sphere 0.4 from a wall", space(&[sphere(&[20.1, 6.4, 14.4], 6.0)])),
        ("box on a wall", space(&[block(&[15.3, 0.0, 9.4], &[24.6, 9.2, 18.7])])),
        ("sphere across a corner", space(&[sphere(&[20.1, 2.3, 25.4], 6.0)])),
        ("sphere across the outlet", space(&[sphere(&[42.2, 14.3, 14.4], 6.0)])),
        ("sphere across the inlet", space(&[sphere(&[1.2, 14.3, 14.4], 6.0)])),
        (
            "sphere across a periodic side",
            wrapped(space(&[sphere(&[20.1, 14.3, 1.4], 6.0), sphere(&[20.1, 14.3, 29.4], 6.0)])),
        ),
        ("inside a disk", stirred(plane(&[json!({ "invert": sphere(&[30.1, 20.3], 17.0) })]))),
        ("inside a sphere", stirred(space(&[json!({ "invert": sphere(&CENTRE, 12.0) })]))),
        (
            "inside a turned box",
            stirred(space(&[json!({ "invert": at_centre(cube(8.0), [20.0, 35.0, 10.0]) })])),
        ),
    ];
    check_all(cases.map(|(name, scene)| (name.to_owned(), scene)).into());
}

#[test]
fn flux_passes_through_narrow_holes_and_gaps() {
    let pair = plane(&[sphere(&[25.0, 8.8], 5.0), sphere(&[25.0, 19.8], 5.0)]);
    for (scene, middle, half) in [
        (space(&[torus(3.0)]), DVec3::new(20.0, CENTRE[1], CENTRE[2]), 3.0),
        (pair, DVec3::new(25.0, 14.3, 0.0), 2.0),
    ] {
        let mut run = Run::new(&scene);
        let across = |n: usize| {
            DVec3::new(0.0, (n % 300) as f64 + 0.5, (n / 300) as f64 + 0.5) / 150.0
                - DVec3::new(0.0, 1.0, 1.0)
        };
        let points: Vec<_> = (0..300 * 300).map(|n| middle + half * across(n)).collect();
        let ramped = mean(
            run.probe(CurlFlow, &points)
                .iter()
                .map(|probe| if probe.distance > 0.0 { probe.velocity[0] } else { 0.0 }),
        );
        let discrete = mean(run.velocities(CurlFlowLinear, &points).iter().map(|u| u.x));
        assert!((ramped / discrete - 1.0).abs() < 0.02, "{ramped} against {discrete}");
    }
}

#[test]
fn the_papers_ramp_is_watertight() {
    for scene in [
        space(&[sphere(&CENTRE, 7.0)]),
        space(&[jagged()]),
        space(&[block(&[14.0, 9.0, 9.0], &[25.0, 20.0, 20.0])]),
        plane(&[sphere(&[25.1, 20.3], 7.0)]),
    ] {
        let mut run = Run::new(&scene);
        let surface = run.surface(CurlFlowMesh, 1500);
        // The velocity is exact on the triangles' faces, so their edges are left out.
        let points: Vec<_> = surface.iter().map(|&(x, _)| x).collect();
        let mut slopes = run.slopes(CurlFlowMesh, &points, |probe, _| probe.distance).into_iter();
        let faces: Vec<_> = surface
            .into_iter()
            .filter(|_| (slopes.next().unwrap().length() - 1.0).abs() < 1e-8)
            .collect();
        let leak = leak(&mut run, CurlFlowMesh, &faces);
        let points: Vec<_> = faces.iter().map(|&(x, normal)| x + 0.3 * normal).collect();
        let mut divergences: Vec<_> = run
            .slopes(CurlFlowMesh, &points, |probe, axis| probe.velocity[axis])
            .iter()
            .map(|slope| slope.element_sum().abs())
            .collect();
        divergences.sort_by(f64::total_cmp);
        let divergence = divergences[divergences.len() * 99 / 100];
        println!("leak {leak:.0e} on {} points, divergence {divergence:.0e}", faces.len());
        assert!(faces.len() > 500 && leak < 1e-4 && divergence < 1e-4);
    }
}

#[test]
fn the_smooth_ramp_follows_potential_flow() {
    for (cells, centre) in
        [(&[320, 280][..], &[160.13, 140.27][..]), (&[96, 80, 80], &[48.13, 40.27, 40.41])]
    {
        let mut run = Run::new(&tunnel(cells, &[sphere(centre, 10.0)]));
        let (dimension, centre) =
            (cells.len(), DVec3::new(centre[0], centre[1], *centre.get(2).unwrap_or(&0.0)));
        let claims = match dimension {
            2 => [[0.044, 0.019], [0.725, 0.284], [0.029, 0.014]],
            _ => [[0.051, 0.025], [0.639, 0.248], [0.033, 0.018]],
        };
        for (interpolation, claim) in [Linear, CurlFlowMesh, CurlFlow].into_iter().zip(claims) {
            let surface = run.surface(interpolation, 1000);
            let [on, near] = [0.0, 1.0].map(|band| {
                let points: Vec<_> = surface
                    .iter()
                    .enumerate()
                    .map(|(n, &(x, normal))| x + normal * (1e-6 + band * (n % 50) as f64 / 50.0))
                    .collect();
                rms(run
                    .velocities(interpolation, &points)
                    .iter()
                    .zip(&points)
                    .map(|(u, x)| u.distance(potential_flow(x - centre, 10.0, dimension))))
            });
            println!(
                "{dimension}D {interpolation:<15} RMS error {on:.3} on the surface, {near:.3} within a cell; leak {:.0e}",
                leak(&mut run, interpolation, &surface)
            );
            assert!(largest([on - claim[0], near - claim[1]]) < 6e-4);
        }
    }
}

#[test]
fn only_the_smooth_ramp_is_both_continuous_and_tight() {
    let gap = plane(&[sphere(&[25.1, 5.8], 5.0), sphere(&[25.1, 16.8], 5.0)]);
    for (name, scene) in
        [("jagged", space(&[jagged()])), ("narrow torus", space(&[torus(3.0)])), ("gaps", gap)]
    {
        let mut run = Run::new(&scene);
        for interpolation in [Linear, CurlFlowMesh, CurlFlow] {
            let surface = run.surface(interpolation, 1500);
            // Slanted lines from the surface, which cross cells' faces and the ramp's edge.
            let lines = surface.iter().take(80).flat_map(|&(x, normal)| {
                (1..5000).map(move |n| x + (normal + DVec3::new(0.5, 0.4, 0.3)) * (n as f64 * 5e-4))
            });
            let probes = run.probe(interpolation, &lines.collect::<Vec<_>>());
            let steps = probes
                .chunks(4999)
                .flat_map(|line| line.windows(2))
                .filter(|pair| pair[0].distance.min(pair[1].distance) > 0.0);
            let jump = largest(
                steps.map(|pair| DVec3::from(pair[0].velocity).distance(pair[1].velocity.into())),
            );
            let (net, overshoot) = (
                net_flux(&mut run, interpolation, &surface),
                overshoot(&mut run, interpolation, &surface),
            );
            println!(
                "{name:<13}{interpolation:<15} jump {jump:.3} net flux {net:.0e} overshoot {overshoot:.2}"
            );
            assert_eq!(jump < 0.03 && net < 1e-4, interpolation == CurlFlow);
            assert!(
                (name, interpolation) != ("jagged", CurlFlow)
                    || (meets(jump, "0.005") && meets(net, "5e-6"))
            );
        }
    }
}
