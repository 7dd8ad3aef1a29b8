//! What is refused, and in which words.

use super::{BARE, POOL, SMOKE, assert_round_trip, parse, refusal};

#[test]
fn a_fault_in_the_file_gets_its_line_and_path() {
    #[rustfmt::skip]
    let cases = [
        ("resolution", "resolutoin", "5: domain.resolutoin: unknown key; did you mean \"resolution\"?"),
        ("\"open\"", "\"Open\"", "6: domain.sides.x+: \"Open\" is unknown; did you mean \"open\"?"),
        ("\"open\"", "\"inflow\"", "6: domain.sides.x+: expected {\"inflow\": …}, found \"inflow\""),
        ("sphere", "sphear", "18: smoke.sources.0.shape.sphear: \"sphear\" is unknown; did you mean \"sphere\"?"),
        ("\"fps\"", "\"zzz\"", "8: time.zzz: unknown key; the choices are frames, fps, cfl, steps_per_frame"),
        ("\"fps\"", "\"frames\"", "8: time.frames: this key appears twice"),
        ("1e-3", "NaN", "16: flow.viscosity: expected a finite number"),
        ("1e-3", "1e999", "16: flow.viscosity: expected a finite number"),
        ("1e-3", "1e30", "16: flow.viscosity: expected a number within ±1e12"),
        (": 80", ": 80.5", "5: domain.resolution: expected a whole number, found 80.5"),
        (": 80", ": \"80\"", "5: domain.resolution: expected a whole number, found \"80\""),
        (": 80,", ": 80", "6: domain: expected a comma"),
        ("[2, 1, 1]", "[2, -1, 1]", "5: domain.size.1: must be at least"),
        ("[2, 1, 1]", "[2]", "5: domain.size: expected a list of 2 numbers"),
        ("[-1, 0, 0.1]", "[0, 0]", "5: domain.origin: expected a list of 3 numbers"),
        ("0.08", "-1", "13: obstacles.1.shape.transform.shape.torus.minor_radius: must be more than 0, not -1"),
        (", \"radius\": 0.1", "", "18: smoke.sources.0.shape.sphere: the key \"radius\" is missing"),
        ("\"time\": 1,", "\"time\": 0,", "14: obstacles.1.motion.keyframes.1.time: must be after"),
        ("é", "\u{FFFD}", "10: obstacles.0.shape.mesh.path: the text holds bytes that are not valid"),
        ("ink", "a\u{200B}b", "21: tracers.1.name: \"a\u{200B}b\" holds the character U+200B"),
        ("\"ink\"", "\"DUST\"", "21: tracers.1.name: \"DUST\" is also tracers.0.name"),
        ("\"version\": 1", "\"new\": 1, \"version\": 4", "3: version: the scene is version 4"),
        ("\n}", "\n", "23: the text ends too soon"),
        ("\n}", "\n}\n}", "25: there is more text"),
    ];
    for (from, to, expected) in cases {
        let message = refusal(&SMOKE.replace(from, to), "");
        assert!(message.starts_with(&format!("s.json:{expected}")), "{message}");
    }
}

#[test]
fn values_that_cannot_work_together_are_refused() {
    #[rustfmt::skip]
    let cases = [
        (BARE, "domain.sides.y+=periodic", "domain.sides.y+: is periodic"),
        (BARE, "domain.sides.y+.no_slip=[1,0,0]", "domain.sides.y+: no slip needs"),
        (BARE, "domain.sides.x-.inflow=[1,0,0]", "domain.sides.x-: the inflow has no way out"),
        (BARE, "domain.resolution=1025", "domain.resolution: gives 1025×1025×1025"),
        (BARE, "domain.resolution=1000 solver.advection=flip", "solver.particles_per_cell: up to 8000000000"),
        (BARE, "time.frames=1000001", "time.frames: must be at most"),
        (BARE, "time=[1,2]", "time: expected an object"),
        (BARE, "solver.interpolation=conservative", "\"conservative\" exists only in 2D"),
        (BARE, "obstacles.0.shape.polygon={}", "\"polygon\" exists only in 2D"),
        (BARE, "obstacles.0.shape.union=[]", "union: the list's length must be at least 1"),
        (BARE, "flow.steady=true solver.advection=apic", "solver.advection: a steady flow"),
        (BARE, "flow.steady=true flow.forces.0.noise={}", "flow.forces: a steady flow"),
        (BARE, "flow.steady=true flow.viscosity=1", "flow.viscosity: a steady flow"),
        (BARE, "output.formats=['ply','ply']", "output.formats.1: is listed twice"),
        (POOL, "domain.sides.z-=wall", "domain.sides.z-: this exists only in 3D"),
        (POOL, "output.preview.slice=[0,1]", "slice: this exists only in 3D"),
        (POOL, "obstacles.0.shape={torus:{}}", "\"torus\" exists only in 3D"),
        (POOL, "obstacles.0.shape.difference.2.transform.rotate=[1,0,0]", "rotate: expected one number"),
        (POOL, "obstacles.0.shape.difference.1.invert.half_space.normal.1=0", "normal: is a direction"),
        (POOL, "obstacles.0.shape.difference.0.polygon.points.2=[3,0]", "points: the points lie on one line"),
        (POOL, "obstacles.0.no_slip=true", "obstacles.0.no_slip: no slip needs"),
        (POOL, "liquid.volumes.0.box.min.1=0.45", "box: max must be above min"),
        (POOL, "solver.advection=maccormack", "solver.advection: a liquid needs"),
        (POOL, "smoke={}", "smoke: a scene holds smoke or a liquid"),
        (POOL, "flow.steady=true", "liquid: a steady flow"),
        (SMOKE, "domain.sides.y-.no_slip.1=1", "no_slip.1: a wall slides only in its own plane"),
        (SMOKE, "flow.steady=true", "obstacles.1.motion: a steady flow"),
        (SMOKE, "flow.initial.random={}", "flow.initial: expected exactly one of"),
        (SMOKE, "solver.interpolation=curl-flow-mesh", "tracers.0.interpolation: \"curl-flow-mesh\" needs fixed"),
        (SMOKE, "smoke.sources.0.start=2", "smoke.sources.0.end: must be after start"),
        (SMOKE, "tracers.0.rate=1", "tracers.0: needs exactly one"),
        (SMOKE, "tracers.0.count=null", "tracers.0: needs exactly one"),
        (SMOKE, "tracers.0.start=1", "tracers.0.start: applies only to a set with a rate"),
        (SMOKE, "tracers.1.rate=1e9 time.frames=300", "tracers.1.rate: emits 9500000000"),
        (SMOKE, "output.preview.slice=[1,0]", "slice: the second z"),
    ];
    for (text, overrides, expected) in cases {
        let message = refusal(text, overrides);
        assert!(message.contains(expected) && message.contains("(from --set "), "{message}");
    }
}

#[test]
fn a_closed_domain_takes_inflows_that_balance() {
    let sides = "domain.size.0=2 domain.sides.x-.inflow=[2,0,0] domain.sides.y+.inflow";
    assert!(parse(BARE, &format!("{sides}=[0,1,0]")).is_ok());
    assert!(refusal(BARE, &format!("{sides}=[0,2,0]")).contains("no way out"));
}

#[test]
fn an_override_is_blamed_only_for_its_own_faults() {
    assert_eq!(
        refusal(SMOKE, "seed=1 time.fps=x"),
        "s.json: time.fps: expected a number, found \"x\" (from --set time.fps=x)"
    );
    assert!(!refusal(&SMOKE.replace(": 80", ": 0"), "seed=1").contains("--set"));
    for (overrides, expected) in [
        ("seed", "--set seed: expected PATH=VALUE"),
        ("time..fps=1", "expected a dotted path"),
        ("domain.size=[1,", "the text ends too soon"),
        ("tracers.7.count=1", "tracers: the list has no entry \"7\""),
        ("time.fps.x=1", "time.fps: is 30, which has no key \"x\""),
        ("solvr.tolerance=1", "did you mean \"solver\"? (from --set solvr.tolerance=1)"),
    ] {
        let message = refusal(SMOKE, overrides);
        assert!(message.contains(expected), "{message}");
    }
}

#[test]
fn a_set_is_named_like_a_portable_file() {
    let named = |name: &str| parse(&SMOKE.replace("dust", name), "");
    for name in ["a", "curl-flow_2", "fumée", "fine dust", "v1.5", "grid2", "console"] {
        assert_eq!(named(name).unwrap().tracers[0].name, name);
    }
    let long = "x".repeat(101);
    for name in [
        "",
        "..",
        "a/b",
        r"a\\b",
        "a:b",
        "-a",
        "a.",
        " a",
        "NUL",
        "com1.x",
        "Fluid",
        "scene.json",
        "ink.pvd",
        &long,
    ] {
        assert!(named(name).unwrap_err().to_string().contains("tracers.0.name"), "{name}");
    }
}

#[test]
fn nesting_is_limited_well_before_the_stack_is() {
    let nested = |depth| {
        let ball = "{sphere: {center: [0, 0], radius: 1}}";
        let shape = "{invert:".repeat(depth) + ball + &"}".repeat(depth);
        format!("{{domain: {{size: [1, 1]}}, obstacles: [{{shape: {shape}}}]}}")
    };
    assert_round_trip(&parse(&nested(122), "").unwrap());
    for text in [nested(123), nested(100_000), "[".repeat(1_000_000)] {
        assert!(refusal(&text, "").contains("nested more than 128"));
    }
    // A scene that only an override makes too deep could not be read back.
    let deep = format!(
        "obstacles.0.shape{}={}{{}}{}",
        ".invert".repeat(100),
        "{invert:".repeat(100),
        "}".repeat(100)
    );
    assert!(refusal(BARE, &deep).contains("nested more than 128"));
}
