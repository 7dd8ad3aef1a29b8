//! Gaps (regions without particles) among passive and FLIP particles in 2D wind tunnels.

use super::bins::Bins;
use super::{COMPARED, cells};
use crate::reproduce::findings::{Claim, Findings, Image, Table, numbers};
use crate::reproduce::lab::{paint_each, scene, simulate};
use crate::reproduce::{Lab, Result};
use crate::scene::{Advection, Scene};

/// One set's means over the second half of a run.
#[derive(Clone, Copy, Default)]
struct Wake {
    /// Empty bins, in per cent.
    gaps: f64,
    energy: f64,
}

/// A wake for each of the compared interpolations.
type Case = [Wake; 3];

pub(crate) fn run(lab: &Lab) -> Result<Findings> {
    let mut findings = Findings::new(
        "A flow of 1 m/s passes a disk or a star for 3 s. Passive particles, 32 to a cell, share \
         one flow and halt where they hit the solid (red). FLIP particles, 8 to a cell, have a \
         run for each interpolation and are pushed out. Gaps are the share of empty bins, which \
         hold 8 particles on average, leaving out the last quarter of the tunnel. Gaps and \
         energies are means over the last 1.5 s. Lists go: disk, disk refined, star, star refined.",
    );
    let mut table = Table::new(
        "wakes",
        "Wakes",
        "particles | solid | cells | interpolation | gaps (%) | kinetic energy (m⁴/s²)",
    );
    let (mut passive, mut flip) = (Vec::new(), Vec::new());
    for (kind, cases) in [("passive", &mut passive), ("FLIP", &mut flip)] {
        for solid in ["disk", "jagged"] {
            for (grade, resolution) in [("coarse", lab.size(60, 30)), ("fine", lab.size(180, 60))] {
                let mut scene = scene(&format!("tunnel_{solid}_2d"))?;
                scene.domain.resolution = resolution;
                let (size, mut case) = (cells(&scene.lattice()), Case::default());
                let mut sets = Vec::new();
                for scene in if kind == "FLIP" { with_flip(&scene) } else { vec![scene] } {
                    sets.extend(measure(&scene)?);
                }
                for (set, (wake, image)) in sets.into_iter().enumerate() {
                    let interpolation = COMPARED[set];
                    let name = format!("{kind} {solid} {grade} {interpolation}").to_lowercase();
                    findings.show(name, format!("{kind}, {size}, {interpolation}"), image);
                    table.add(&[&kind, &solid, &size, &interpolation], &[wake.gaps, wake.energy]);
                    case[set] = wake;
                }
                cases.push(case);
            }
        }
    }
    findings.tables.push(table);
    findings.claims = claims(&passive, &flip);
    Ok(findings)
}

fn with_flip(scene: &Scene) -> Vec<Scene> {
    let variant = |interpolation| {
        let mut scene = scene.clone();
        scene.tracers.clear();
        scene.solver.advection = Advection::Flip;
        scene.solver.interpolation = interpolation;
        scene
    };
    COMPARED.map(variant).into()
}

/// Each set's wake, and its picture at the end.
fn measure(scene: &Scene) -> Result<Vec<(Wake, Image)>> {
    let parts = if scene.tracers.is_empty() { 1 } else { 2 };
    let counted: Vec<_> = (scene.time.frames / 2..=scene.time.frames).step_by(6).collect();
    let mut wakes = Case::default();
    let solver = simulate::<2>(scene, |number, solver| {
        if counted.contains(&number) {
            let (frame, share) = (solver.frame(), (counted.len() as f64).recip());
            for (set, wake) in frame.particles.iter().zip(&mut wakes) {
                wake.gaps += share * Bins::in_tunnel(&frame, set, parts).gaps();
                wake.energy += share * solver.stats().kinetic_energy;
            }
        }
    })?;
    Ok(wakes.into_iter().zip(paint_each(scene, solver.frame())).collect())
}

fn claims(passive: &[Case], flip: &[Case]) -> Vec<Claim> {
    let gaps = |cases: &[Case], set: usize| numbers(cases.iter().map(|case| case[set].gaps));
    let statement = "A finer grid narrows the gaps of direct interpolation, but they remain.";
    let holds = passive.chunks(2).all(|pair| (0.1..pair[0][0].gaps).contains(&pair[1][0].gaps));
    let refinement = Claim::new("refinement", statement)
        .ours(format!("gaps (%): {}", gaps(passive, 0)))
        .holds_if("For passive particles, the refined gaps are smaller, yet above 0.1%.", holds);
    let mut claims = vec![refinement];
    for (set, method) in COMPARED.into_iter().enumerate().skip(1) {
        for (kind, cases) in [("passive", passive), ("FLIP", flip)] {
            let statement = format!("With {method}, {kind} particles leave far smaller gaps.");
            let holds = cases.iter().all(|case| case[set].gaps < 0.5 * case[0].gaps);
            let (ours, linear) = (gaps(cases, set), gaps(cases, 0));
            let claim = Claim::new(format!("{kind} {method}"), statement)
                .ours(format!("gaps (%): {ours}, against {linear} for linear"))
                .holds_if("Under half the gaps of linear, in all four tunnels.", holds);
            claims.push(claim);
        }
        let gains = flip.iter().map(|case| case[set].energy / case[0].energy);
        let holds = gains.clone().all(|gain| gain > 1.01);
        let statement = format!("FLIP is less damped with {method}.");
        let claim = Claim::new(format!("damping {method}"), statement)
            .ours(format!("kinetic energy over that of linear: {}", numbers(gains)))
            .holds_if("Over 1% more energy, in all four tunnels.", holds);
        claims.push(claim);
    }
    claims
}
