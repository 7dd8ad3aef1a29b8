//! Laws of physics that seeded random scenes must keep. A scene that breaks one is printed.

mod draw;
mod effects;
mod moving;

use curlflow::scene::Interpolation::CurlFlow;
use curlflow::simulation::Stats;
use rayon::prelude::*;

use self::draw::Draw;
use crate::support::*;

const GRAVITY: f64 = 9.81;

const WALLS: [&str; 2] = ["wall", "wall"];
const PERIODIC: [&str; 2] = ["periodic", "periodic"];
const ANY_SIDES: [[&str; 2]; 6] =
    [WALLS, WALLS, PERIODIC, ["wall", "open"], ["open", "wall"], ["open", "open"]];

type Verdict = Result<(), String>;
type Law = fn(&mut Draw) -> Verdict;

const LAWS: [(&str, Law); 18] = [
    ("energy", without_forces_energy_does_not_grow),
    ("plume", a_plume_is_bounded_and_its_budget_closes),
    ("puff", a_closed_box_keeps_its_smoke),
    ("wind", wind_past_obstacles_is_bounded),
    ("pool", a_pool_stays_at_rest),
    ("slosh", a_dam_break_keeps_its_volume_and_gains_no_energy),
    ("tank", a_tank_holds_however_thin_it_is),
    ("stir", a_moving_solid_keeps_particles_out_and_throws_nothing),
    ("pour", a_source_pours_its_flux),
    ("fill", an_inflow_delivers_its_flux),
    ("wade", moving::a_deforming_mesh_keeps_particles_out_and_the_volume),
    ("trail", moving::a_moving_source_pours_its_flux),
    ("float", moving::free_bodies_gain_no_energy_and_stay_in_the_tank),
    ("river", moving::a_river_passes_on_what_it_is_given),
    ("fire", effects::a_fire_keeps_its_books_and_vents_its_gas),
    ("window", effects::an_adaptive_domain_loses_nothing),
    ("blob", effects::a_blob_rounds_off_and_gains_no_energy),
    ("foam", effects::whitewater_stays_in_the_tank_and_the_fine_surface_holds_the_volume),
];

/// Runs a scene to its end, and judges it.
fn trial(scene: &Value, judge: impl FnOnce(&[Stats], &mut Run) -> Verdict) -> Verdict {
    let verdict = || {
        let mut run = Run::try_new(scene).map_err(|error| error.to_string())?;
        let mut stats = vec![run.stats()];
        for _ in 0..scene["time"]["frames"].as_u64().unwrap() {
            run.simulation.advance().map_err(|error| error.to_string())?;
            stats.push(run.stats());
        }
        judge(&stats, &mut run)
    };
    verdict().map_err(|breach| format!("{breach}\n{scene}"))
}

fn at_most(what: &str, value: f64, limit: f64) -> Verdict {
    if value <= limit { Ok(()) } else { Err(format!("{what} is {value:.3e}, over {limit:.3e}")) }
}

fn smoke_source(draw: &mut Draw) -> Value {
    json!({ "shape": sphere(&draw.place(0.15, 0.2), 0.13) })
}

fn smoke_budget_closes(stats: &[Stats]) -> Verdict {
    let gap = |frame: &Stats| {
        let left = frame.smoke_emitted - frame.smoke_exited - frame.smoke_dissipated;
        (left - frame.smoke_mass) / frame.smoke_emitted
    };
    at_most("the gap in the smoke's budget", largest(stats.iter().map(gap)), 1e-4)
}

fn without_forces_energy_does_not_grow(draw: &mut Draw) -> Verdict {
    let sides = draw.sides("xyz", &ANY_SIDES);
    let mut scene = draw.gas(3.0, sides);
    scene["obstacles"] = json!(draw.obstacles(0.3, 0.7));
    scene["flow"]["initial"] = json!({ (draw.pick(&["random", "taylor_green"])): { "speed": 1 } });
    trial(&scene, |stats, _| {
        let (first, mut lowest) = (stats[0].kinetic_energy, f64::MAX);
        stats.iter().try_for_each(|frame| {
            lowest = lowest.min(frame.kinetic_energy);
            at_most("the energy", frame.kinetic_energy, 1.05 * lowest + 0.01 * first)
        })
    })
}

fn a_plume_is_bounded_and_its_budget_closes(draw: &mut Draw) -> Verdict {
    let mut sides = draw.sides("xz", &ANY_SIDES);
    sides["y-"] = json!(draw.pick(&["wall", "wall", "open"]));
    sides["y+"] = json!(draw.pick(&["wall", "open", "open"]));
    let mut scene = draw.gas(5.0, sides);
    scene["obstacles"] = json!(draw.obstacles(0.55, 0.7));
    scene["smoke"] = json!({
        "sources": [smoke_source(draw)],
        "vorticity": draw.pick(&[0.0, 0.3, 1.0]),
        "dissipation": draw.pick(&[0.0, 0.5]),
        "cooling": draw.pick(&[0.0, 0.5])
    });
    trial(&scene, |stats, _| {
        // Twice the speed of a rise through the domain at the default buoyancy.
        at_most("the top speed", top_speed(stats), 2.0 * 8f64.sqrt())?;
        smoke_budget_closes(stats)
    })
}

fn a_closed_box_keeps_its_smoke(draw: &mut Draw) -> Verdict {
    let sides = draw.sides("xz", &[WALLS, PERIODIC]);
    let mut scene = draw.gas(3.0, sides);
    let mut obstacles = draw.obstacles(0.55, 0.7);
    if draw.pick(&[false, true]) {
        obstacles = vec![draw.obstacle(0.55, 0.65)];
        obstacles[0]["motion"] =
            json!({ "keyframes": [{ "time": 0 }, { "time": 2, "rotate": [0, 0, 400] }] });
    }
    scene["obstacles"] = json!(obstacles);
    scene["smoke"] =
        json!({ "sources": [smoke_source(draw)], "vorticity": draw.pick(&[0.0, 0.5]) });
    scene["smoke"]["sources"][0]["end"] = json!(1e-6);
    trial(&scene, |stats, _| {
        let drift = stats[1..].iter().map(|frame| frame.smoke_mass / stats[1].smoke_mass - 1.0);
        at_most("the drift in smoke", largest(drift), 1e-4)
    })
}

fn wind_past_obstacles_is_bounded(draw: &mut Draw) -> Verdict {
    let mut sides = draw.sides("yz", &ANY_SIDES);
    sides["x-"] = json!({ "inflow": draw.vector([1.0, 0.0, 0.0]) });
    sides["x+"] = json!("open");
    let mut scene = draw.gas(4.0, sides);
    scene["obstacles"] = json!([draw.obstacle(0.35, 0.65)]);
    scene["obstacles"][0]["thicken"] = json!(draw.pick(&[true, true, false]));
    scene["smoke"] = json!({ "sources": [smoke_source(draw)], "buoyancy": 0 });
    trial(&scene, |stats, _| {
        at_most("the top speed", top_speed(stats), 5.0)?;
        smoke_budget_closes(stats)
    })
}

fn a_pool_stays_at_rest(draw: &mut Draw) -> Verdict {
    let (sides, depth) = (draw.sides("xz", &[WALLS, PERIODIC]), draw.number(0.2, 0.7));
    let mut scene = draw.liquid(2.0, sides, 1.0, depth);
    scene["obstacles"] = json!([draw.obstacle(0.3, 0.7)]);
    scene["time"]["steps_per_frame"] = json!(draw.pick(&[None, Some(1)]));
    trial(&scene, |stats, _| {
        at_most("the top speed", top_speed(stats), 0.01 * (GRAVITY * depth).sqrt())
    })
}

fn a_dam_break_keeps_its_volume_and_gains_no_energy(draw: &mut Draw) -> Verdict {
    let (width, depth) = (draw.number(0.3, 0.5), draw.number(0.4, 0.8));
    let sides = draw.sides("xz", &[WALLS, WALLS, PERIODIC]);
    let mut scene = draw.liquid(4.0, sides, width, depth);
    scene["obstacles"] = json!(draw.obstacles(0.1, 0.4));
    trial(&scene, |stats, _| {
        let volume = stats[0].liquid_volume;
        at_most(
            "the change of volume",
            (stats[stats.len() - 1].liquid_volume / volume - 1.0).abs(),
            0.03,
        )?;
        let energy = largest(stats.iter().map(|frame| frame.kinetic_energy));
        at_most("the energy", energy, 0.5 * GRAVITY * volume * depth)
    })
}

fn a_tank_holds_however_thin_it_is(draw: &mut Draw) -> Verdict {
    let (wall, turn, middle) =
        (draw.number(0.05, 2.5) * draw.cell(), draw.turn(), draw.vector([0.5; 3]));
    let [inside, outside] = match draw.pick(&[true, true, false]) {
        true => [0.2, 0.2 + wall].map(|half| draw.brick([half; 3])),
        false => [0.25, 0.25 + wall].map(|radius| sphere(&draw.vector([0.0; 3]), radius)),
    }
    .map(|shape| json!({ "transform": { "shape": shape, "rotate": turn, "translate": middle } }));
    let level = draw.number(0.45, 0.55);
    let mut scene = draw.liquid(2.0, json!({ "y-": "open" }), 1.0, level);
    scene["liquid"]["volumes"][0] =
        json!({ "intersection": [scene["liquid"]["volumes"][0], inside] });
    scene["obstacles"] = json!([{ "shape": { "difference": [outside, inside] } }]);
    trial(&scene, |stats, _| {
        at_most(
            "the count of lost particles",
            stats[stats.len() - 1].particles["fluid"].exited as f64,
            0.0,
        )?;
        at_most("the top speed", top_speed(stats), 0.1)
    })
}

fn a_moving_solid_keeps_particles_out_and_throws_nothing(draw: &mut Draw) -> Verdict {
    let open = json!({ "y+": "open" });
    let mut scene = if draw.pick(&[true, false]) {
        draw.liquid(2.0, open, 1.0, 0.5)
    } else {
        let mut scene = draw.gas(2.0, open);
        scene["tracers"] = json!([{ "count": 3000 }]);
        scene
    };
    scene["obstacles"] = json!([draw.mover()]);
    trial(&scene, |stats, run| {
        at_most("the top speed", top_speed(stats), 8.0)?;
        particles_stay_out(stats, run)
    })
}

fn particles_stay_out(stats: &[Stats], run: &mut Run) -> Verdict {
    for (name, set) in &stats[stats.len() - 1].particles {
        at_most(
            "the count of collisions",
            set.collisions as f64,
            stats[0].particles[name].count as f64,
        )?;
        let positions = run.positions(name);
        let deepest = run.distances(CurlFlow, &positions).into_iter().fold(0.0, f64::min);
        at_most("a particle's depth in the solid", -deepest, 1e-5)?;
    }
    Ok(())
}

fn a_source_pours_its_flux(draw: &mut Draw) -> Verdict {
    let (speed, depth) = (draw.number(0.3, 1.5), draw.number(0.1, 0.2));
    let mut scene = draw.liquid(4.0, json!({}), 1.0, depth);
    let (centre, radius) = (draw.place(0.75, 0.8), if draw.dimension == 2 { 0.07 } else { 0.17 });
    let velocity = draw.vector([0.0, -speed, 0.0]);
    scene["liquid"]["sources"] =
        json!([{ "shape": sphere(&centre, radius), "velocity": velocity, "end": 1.5 }]);
    pours(draw, &scene, radius, speed)
}

/// Judges a scene whose round source pours for 1.5 s.
fn pours(draw: &Draw, scene: &Value, radius: f64, speed: f64) -> Verdict {
    let section =
        if draw.dimension == 2 { 2.0 * radius } else { std::f64::consts::PI * radius * radius };
    let per_volume = 8.0 * (draw.cells as f64).powi(draw.dimension as i32);
    trial(scene, |stats, _| {
        let [first, last] = [&stats[0], &stats[stats.len() - 1]]
            .map(|frame| frame.particles["fluid"].count as f64 / per_volume);
        at_most(
            "the error in what was poured",
            ((last - first) / (1.5 * speed * section) - 1.0).abs(),
            0.1,
        )?;
        at_most(
            "the error in the volume",
            (stats[stats.len() - 1].liquid_volume / last - 1.0).abs(),
            0.03,
        )
    })
}

fn an_inflow_delivers_its_flux(draw: &mut Draw) -> Verdict {
    let sides = draw.sides("xz", &[WALLS, PERIODIC]);
    let mut scene = draw.liquid(3.0, sides, 1.0, 0.1);
    let (level, time) = (draw.number(0.2, 0.7), &scene["time"]);
    let speed = level * time["fps"].as_f64().unwrap() / time["frames"].as_f64().unwrap();
    scene["domain"]["sides"]["y-"] = json!({ "inflow": draw.vector([0.0, speed, 0.0]) });
    scene["liquid"]["volumes"] = json!([]);
    trial(&scene, |stats, _| {
        at_most(
            "the error in the volume",
            (stats[stats.len() - 1].liquid_volume / level - 1.0).abs(),
            0.03,
        )
    })
}

/// Holds a scene of each seed to each law. `CURLFLOW_LAWS` may name some of them.
fn check(seeds: std::ops::Range<u64>, draw: fn(u64) -> Draw) {
    let wanted = std::env::var("CURLFLOW_LAWS").ok();
    let laws = (0..LAWS.len())
        .filter(|&law| wanted.as_ref().is_none_or(|names| names.contains(LAWS[law].0)));
    let cases: Vec<_> = laws.flat_map(|law| seeds.clone().map(move |seed| (law, seed))).collect();
    let breaches = cases.par_iter().with_max_len(1).filter(|&&(law, seed)| {
        // A pool of its own keeps a scene's loops from waiting for other scenes.
        let alone = rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap();
        let verdict = std::thread::scope(|scope| {
            scope
                .spawn(|| alone.install(|| LAWS[law].1(&mut draw(seed + 3000 * law as u64))))
                .join()
                .unwrap()
        });
        verdict.inspect_err(|breach| println!("{} {seed}: {breach}", LAWS[law].0)).is_err()
    });
    assert_eq!(breaches.count(), 0, "of {} scenes", cases.len());
    assert!(!cases.is_empty());
}

#[test]
fn laws_hold_in_a_few_scenes() {
    check(0..6, |seed| Draw::new(seed, 1.0));
}

#[test]
#[ignore = "takes minutes"]
fn laws_hold_in_many_long_scenes() {
    check(6..46, |seed| Draw::new(seed, 3.0));
}

#[test]
#[ignore = "takes minutes"]
fn laws_hold_at_48_cells_in_3d() {
    check(0..1, Draw::fine);
}

/// The hardest case for a pool at rest: a coarse grid in 3D, with a solid through the surface.
#[test]
#[ignore = "takes a minute"]
fn few_pools_begin_to_stir_round_a_solid() {
    let speed = |number: u64| {
        let mut draw = Draw::new(3 * number + 2, 1.0);
        let depth = draw.number(0.3, 0.6);
        let mut scene = draw.liquid(20.0, json!({}), 1.0, depth);
        scene["obstacles"] = json!([draw.obstacle(depth - 0.15, depth + 0.15)]);
        scene["flow"]["viscosity"] = json!(0);
        top_speed(&Run::new(&scene).finish()) / (GRAVITY * depth).sqrt()
    };
    let speeds: Vec<_> = (0..100).into_par_iter().map(speed).collect();
    let [stir, noticeably] =
        [1e-4, 1e-2].map(|limit| speeds.iter().filter(|&&speed| speed > limit).count());
    println!(
        "{stir} of 100 stir, and {noticeably} pass 1% of √(g depth); the fastest {:.3}",
        largest(speeds)
    );
    assert!(stir <= 10 && noticeably <= 2);
}
