//! Gaps (regions without particles) among passive and FLIP particles in 2D wind tunnels.

use crate::reproduce::error::Result;
use crate::reproduce::findings::{Claim, Findings, Image, Table};
use crate::reproduce::format::{grid_size, numbers};
use crate::reproduce::lab::Lab;
use crate::reproduce::measure::{Bins, COMPARED, CURL_FLOWS, Compared, set_index};
use crate::reproduce::scenes;
use crate::scene::{Advection, Interpolation, Scene};

/// The number of frames from one count of the particles to the next.
const COUNT_EVERY: usize = 6;

#[derive(Clone, Copy)]
enum ParticleKind {
    Passive,
    Flip,
}

impl ParticleKind {
    fn name(self) -> &'static str {
        match self {
            Self::Passive => "passive",
            Self::Flip => "FLIP",
        }
    }
}

/// The result for one set of particles.
struct Wake {
    /// The percentage of empty bins, averaged over the second half of the run.
    gaps: f64,
    /// The flow's kinetic energy, averaged over the second half of the run.
    energy: f64,
    /// The particles in the last frame.
    picture: Image,
}

/// The gaps and energies of the [`Wake`]s in one tunnel, for one kind of particle.
struct Case {
    gaps: Compared,
    energy: Compared,
}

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
    let passive = run_tunnels(lab, ParticleKind::Passive, &mut findings, &mut table)?;
    let flip = run_tunnels(lab, ParticleKind::Flip, &mut findings, &mut table)?;
    findings.tables.push(table);

    findings.claims.push(refinement_claim(&passive));
    for method in CURL_FLOWS {
        findings.claims.push(gaps_claim(method, ParticleKind::Passive, &passive));
        findings.claims.push(gaps_claim(method, ParticleKind::Flip, &flip));
        findings.claims.push(damping_claim(method, &flip));
    }
    Ok(findings)
}

/// Runs each solid on a coarse grid and then a fine one, and adds the pictures and the table's rows.
fn run_tunnels(
    lab: &Lab,
    kind: ParticleKind,
    findings: &mut Findings,
    table: &mut Table,
) -> Result<Vec<Case>> {
    let grids = [("coarse", lab.size(60, 30)), ("fine", lab.size(180, 60))];
    let particles = kind.name();
    let mut cases = Vec::new();
    for solid in ["disk", "jagged"] {
        for (grid, resolution) in grids {
            let mut scene = scenes::load(&format!("tunnel_{solid}_2d"))?;
            scene.domain.resolution = resolution;
            let wakes = match kind {
                ParticleKind::Passive => measure_wakes(&scene)?,
                ParticleKind::Flip => measure_flip_wakes(&scene)?,
            };
            cases.push(Case {
                gaps: Compared::from_fn(|method| wakes[set_index(method)].gaps),
                energy: Compared::from_fn(|method| wakes[set_index(method)].energy),
            });

            let size = grid_size(&scene.lattice());
            for (method, wake) in COMPARED.into_iter().zip(wakes) {
                let name = format!("{particles} {solid} {grid} {method}").to_lowercase();
                findings.add_figure(name, format!("{particles}, {size}, {method}"), wake.picture);
                table.add_row(&[&particles, &solid, &size, &method], &[wake.gaps, wake.energy]);
            }
        }
    }
    Ok(cases)
}

/// FLIP particles change the flow, so each compared interpolation needs a run of its own.
fn measure_flip_wakes(scene: &Scene) -> Result<Vec<Wake>> {
    let mut scene = scene.clone();
    scene.tracers.clear();
    scene.solver.advection = Advection::Flip;
    let mut wakes = Vec::new();
    for interpolation in COMPARED {
        scene.solver.interpolation = interpolation;
        wakes.extend(measure_wakes(&scene)?);
    }
    Ok(wakes)
}

/// Runs a scene, and returns the wake of each of its particle sets.
fn measure_wakes(scene: &Scene) -> Result<Vec<Wake>> {
    // A bin holds 8 particles on average: a cell of FLIP particles, or a quarter cell of tracers.
    let subdivisions = if scene.tracers.is_empty() { 1 } else { 2 };
    let last_frame = scene.time.frames;
    let counted_frames: Vec<usize> = (last_frame / 2..=last_frame).step_by(COUNT_EVERY).collect();
    let weight = (counted_frames.len() as f64).recip();

    let mut gaps = [0.0; COMPARED.len()];
    let mut energy = 0.0;
    let run = scenes::simulate::<2>(scene, |number, run| {
        if !counted_frames.contains(&number) {
            return;
        }
        let frame = run.frame();
        for (set, gaps) in frame.particles.iter().zip(&mut gaps) {
            *gaps += weight * Bins::in_tunnel(&frame, set, subdivisions).percent_empty();
        }
        energy += weight * run.stats().kinetic_energy;
    })?;
    let pictures = scenes::paint_each_set(scene, run.frame());
    Ok(gaps
        .into_iter()
        .zip(pictures)
        .map(|(gaps, picture)| Wake { gaps, energy, picture })
        .collect())
}

fn list_gaps(cases: &[Case], method: Interpolation) -> String {
    numbers(cases.iter().map(|case| case.gaps[method]))
}

fn refinement_claim(passive: &[Case]) -> Claim {
    let (coarse_and_fine, _) = passive.as_chunks::<2>();
    let holds = coarse_and_fine
        .iter()
        .all(|[coarse, fine]| (0.1..coarse.gaps.linear()).contains(&fine.gaps.linear()));
    let statement = "A finer grid narrows the gaps of direct interpolation, but they remain.";
    Claim::new("refinement", statement)
        .ours(format!("gaps (%): {}", list_gaps(passive, Interpolation::Linear)))
        .holds_if("For passive particles, the refined gaps are smaller, yet above 0.1%.", holds)
}

fn gaps_claim(method: Interpolation, kind: ParticleKind, cases: &[Case]) -> Claim {
    let particles = kind.name();
    let holds = cases.iter().all(|case| case.gaps[method] < 0.5 * case.gaps.linear());
    let gaps = list_gaps(cases, method);
    let linear_gaps = list_gaps(cases, Interpolation::Linear);
    let statement = format!("With {method}, {particles} particles leave far smaller gaps.");
    Claim::new(format!("{particles} {method}"), statement)
        .ours(format!("gaps (%): {gaps}, against {linear_gaps} for linear"))
        .holds_if("Under half the gaps of linear, in all four tunnels.", holds)
}

fn damping_claim(method: Interpolation, flip: &[Case]) -> Claim {
    let ratios: Vec<f64> = flip.iter().map(|case| case.energy.relative(method)).collect();
    let holds = ratios.iter().all(|&ratio| ratio > 1.01);
    Claim::new(format!("damping {method}"), format!("FLIP is less damped with {method}."))
        .ours(format!("kinetic energy over that of linear: {}", numbers(ratios)))
        .holds_if("Over 1% more energy, in all four tunnels.", holds)
}
