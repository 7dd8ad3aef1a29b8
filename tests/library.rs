//! What the library offers beyond running a scene.

use curlflow::curl_flow::{Boundary, CurlFlow, Domain, InputError, Method, Tracers};
use curlflow::output::{Mode, OutputError, ResumeError, RunWriter};
use curlflow::scene::Scene;
use curlflow::simulation::{Simulation, SimulationError, StepErrorKind};
use ndarray::{Array2, ArrayD, Axis};
use serde_json::{Value, json};

/// A program that was written against the first release.
mod released {
    include!("released/own_solver.rs");

    #[test]
    fn a_released_program_still_runs() {
        assert!(main().is_ok());
    }
}

fn start(scene: &Value) -> Simulation {
    Simulation::new(&Scene::parse(&scene.to_string(), "test", ".".as_ref(), &[]).unwrap()).unwrap()
}

fn dam_break() -> Value {
    json!({
        "domain": { "size": [1, 1, 0.5], "resolution": 16 },
        "liquid": { "volumes": [{ "box": { "min": [0, 0, 0], "max": [0.5, 0.5, 0.5] } }] },
        "output": { "formats": ["ply"] }
    })
}

#[test]
fn a_frame_agrees_with_the_statistics() {
    let source = json!({ "shape": { "sphere": { "center": [0.5, 0.3], "radius": 0.1 } } });
    let mut smoke = start(
        &json!({ "domain": { "size": [1, 2], "resolution": 32 }, "smoke": { "sources": [source] } }),
    );
    smoke.advance().unwrap();
    let frame = smoke.frame();
    assert!(frame.scalars().map(|(name, _)| name).eq(["density", "temperature"]));
    let mass = f64::from(frame.scalar("density").unwrap().sum()) * frame.cell_size().powi(2);
    assert!((mass / smoke.stats().smoke_mass - 1.0).abs() < 1e-5);
    let shapes = [0, 1, 2].map(|axis| frame.velocity(axis).map(|faces| faces.dim()));
    assert_eq!(shapes, [Some((17, 32, 1)), Some((16, 33, 1)), None]);

    let frame = start(&dam_break()).frame();
    let (surface, particles) = (frame.surface().unwrap(), frame.particles()[0].positions());
    let centre = particles.mean_axis(Axis(0)).unwrap();
    assert!(particles.nrows() == 8 * 512 && centre.iter().all(|x| (x - 0.25).abs() < 1e-4));
    let vertex =
        |n: u32| glam::DVec3::from([0, 1, 2].map(|axis| surface.vertices()[[n as usize, axis]]));
    let triangles = surface.triangles();
    let cones =
        triangles.outer_iter().map(|t| vertex(t[0]).dot(vertex(t[1]).cross(vertex(t[2]))) / 6.0);
    assert!((cones.sum::<f64>() / 0.125 - 1.0).abs() < 0.05);
}

#[test]
fn a_checkpoint_gives_back_its_frame_and_refuses_another_scene() {
    let (folder, mut first) = (tempfile::tempdir().unwrap(), start(&dam_break()));
    let mut writer = RunWriter::open(folder.path(), Mode::Fresh, &mut first).unwrap();
    for _ in 0..4 {
        writer.record(&first).unwrap();
        first.advance().unwrap();
        writer.record(&first).unwrap();
    }
    writer.checkpoint(&mut first).unwrap();
    writer.finish().unwrap();
    let stats = std::fs::read_to_string(folder.path().join("stats.jsonl")).unwrap();
    assert!(stats.lines().count() == 5 && folder.path().join("fluid/fluid_0004.ply").is_file());

    let mut second = start(&dam_break());
    let last = RunWriter::open(folder.path(), Mode::Resume, &mut second).unwrap().last_frame();
    assert_eq!(last, Some(4));
    for _ in 0..2 {
        let (ours, theirs) = (first.frame(), second.frame());
        assert_eq!(ours.liquid_distance(), theirs.liquid_distance());
        assert_eq!(ours.particles()[0].velocities(), theirs.particles()[0].velocities());
        first.advance().and_then(|()| second.advance()).unwrap();
    }

    let mut other = dam_break();
    other["seed"] = json!(1);
    let refusal = RunWriter::open(folder.path(), Mode::Resume, &mut start(&other)).err();
    assert!(matches!(
        refusal,
        Some(OutputError::Resume { reason: ResumeError::SceneChanged(_), .. })
    ));
    let refusal = RunWriter::open(folder.path(), Mode::Fresh, &mut first).err();
    assert!(matches!(refusal, Some(OutputError::EarlierRun(_))));
}

#[test]
fn a_deserialized_scene_is_checked_before_it_runs() {
    let run = |scene: Value| Simulation::new(&serde_json::from_value(scene).unwrap());
    for (scene, key) in [
        (json!({ "domain": { "size": [1, 1], "resolution": 0 } }), "domain.resolution"),
        (json!({ "domain": { "size": [1, 1], "sides": { "x-": "periodic" } } }), "domain.sides.x-"),
        (json!({ "domain": { "size": [1, 1] }, "output": { "every": 0 } }), "output.every"),
    ] {
        let refusal = run(scene).err();
        assert!(
            matches!(&refusal, Some(SimulationError::Refused(text)) if text.contains(key)),
            "{refusal:?}"
        );
    }
    for size in [json!([1, 1]), json!([1, 1, 1])] {
        run(json!({ "domain": { "size": size, "resolution": 8 } })).unwrap().advance().unwrap();
    }
    let mut pool =
        json!({ "domain": { "size": [1, 1], "resolution": 8 }, "solver": { "advection": "flip" } });
    let rock = json!({ "sphere": { "center": [0.5, 0.75], "radius": 0.15 } });
    pool["obstacles"] = json!([{ "shape": { "transform": { "shape": rock } }, "motion": { "keyframes": [{ "time": 0 }] } }]);
    pool["liquid"] = json!({ "volumes": [{ "box": { "min": [0, 0], "max": [1, 0.5] } }] });
    assert!((run(pool).unwrap().stats().liquid_volume - 0.5).abs() < 1e-3);
}

#[test]
fn a_failed_step_tells_its_cause() {
    let keyframes = json!([{ "time": 0.1 }, { "time": 1, "translate": [0.3, 0] }]);
    let mut piston = start(&json!({
        "domain": { "size": [1, 1], "resolution": 16 },
        "obstacles": [{ "shape": { "box": { "min": [0.2, -1], "max": [0.4, 2] } }, "motion": { "keyframes": keyframes } }]
    }));
    let error = (0..10).find_map(|_| piston.step().err()).unwrap();
    assert!(error.kind == StepErrorKind::Trapped && (error.time - 0.1).abs() < 1e-9, "{error}");
}

/// A disk of radius 0.2 in the middle of a box 4 m wide, and a stream of speed 1 along x.
fn stream(outlet: Boundary) -> (CurlFlow<2>, [ArrayD<f32>; 2]) {
    let disk = Array2::from_shape_fn([161, 161], |(i, j)| {
        (i as f32 - 80.0).hypot(j as f32 - 80.0) / 40.0 - 0.2
    });
    let mut domain = Domain::new([160, 160], 0.025);
    domain.origin = [-2.0; 2];
    domain.sides[0] = [Boundary::Inflow, outlet];
    let flow = CurlFlow::new(domain, Some(disk.view().into_dyn()), Method::Smooth).unwrap();
    (flow, [ArrayD::ones(vec![161, 160]), ArrayD::zeros(vec![160, 161])])
}

#[test]
fn another_solver_gets_potential_flow_and_its_streamlines() {
    let (mut flow, [mut u, mut v]) = stream(Boundary::Open);
    assert!(flow.project([u.view_mut(), v.view_mut()], 1e-5).unwrap().residual <= 1e-5);
    assert!(u[[0, 80]] == 1.0 && u[[80, 89]] > 1.7);

    let ring: Vec<_> =
        (0..99).map(|n| f64::from(n).sin_cos()).map(|(y, x)| [0.3 * x, 0.3 * y]).collect();
    for (&[x, y], fast) in ring.iter().zip(flow.velocities(&ring).unwrap()) {
        let strength = 0.2f64.powi(2) / 0.3f64.powi(4);
        let exact = [1.0 - strength * (x * x - y * y), -strength * 2.0 * x * y];
        for (axis, precise) in flow.velocity([x, y]).into_iter().enumerate() {
            assert!(
                (precise - exact[axis]).abs() < 0.02
                    && (precise - f64::from(fast[axis])).abs() < 1e-4
            );
        }
    }

    // Listed from the top down, which is not the order that they are kept in.
    let row: Vec<_> = (0..50).map(|n| [-1.0, 0.245 - 0.01 * f64::from(n)]).collect();
    let stream_function = |[x, y]: [f64; 2]| y * (1.0 - 0.04 / (x * x + y * y));
    let mut tracers = Tracers::new(&flow, &row).unwrap();
    for _ in 0..40 {
        tracers.advance(&flow, 0.05).unwrap();
        for (&start, now) in row.iter().zip(tracers.positions()) {
            assert!((stream_function(now) - stream_function(start)).abs() < 0.004, "{now:?}");
        }
    }
    assert!(tracers.collisions() == 0 && !tracers.exited().contains(&true));
    tracers.advance(&flow, 3.0).unwrap();
    assert!(!tracers.exited().contains(&false));
}

#[test]
fn another_solvers_mistakes_are_refused() {
    for cells in [[100_000; 2], [usize::MAX, 2], [5_000_000, 1]] {
        let refusal = CurlFlow::new(Domain::new(cells, 1.0), None, Method::Smooth).err();
        assert!(matches!(refusal, Some(InputError::TooLarge { .. })), "{cells:?}");
    }
    let (mut flow, [mut u, mut v]) = stream(Boundary::Wall);
    let mut project = |tolerance| flow.project([u.view_mut(), v.view_mut()], tolerance);
    assert!(matches!(project(f64::NAN), Err(InputError::Tolerance(_))));
    assert!(matches!(project(1e-5), Err(InputError::NotConverged)));
    assert!(u.iter().all(|&speed| speed == 1.0));
    assert!(matches!(flow.velocities(&[[f64::NAN, 0.0]]), Err(InputError::NotANumber)));
    let mut tracers = Tracers::new(&flow, &[]).unwrap();
    assert!(matches!(tracers.advance(&flow, -1.0), Err(InputError::TimeStep(_))));
    let other = CurlFlow::new(Domain::new([4, 4], 1.0), None, Method::Smooth).unwrap();
    assert!(matches!(tracers.advance(&other, 1.0), Err(InputError::OtherDomain)));
}
