//! The whole run as a USD stage: `scene.usda`, which refers to a binary file for each frame and to the VDB files.
//!
//! A time code is a frame's number. The stage is rewritten after the files that it names, so it can be
//! opened at any time.

mod crate_file;
mod geometry;
mod stage;

use std::io::{self, Write};

use self::crate_file::Prim;
use self::stage::{Declaration, Files, Stage};
use super::{FrameSize, FrameWriter};
use crate::geometry::Bounds;
use crate::output::error::Result;
use crate::output::folder::{RunFolder, STAGE};
use crate::output::series::{frame_file, parse};
use crate::scene::{Scene, Up, WHITEWATER};
use crate::simulation::Frame;

const ROOT: &str = "curlflow";
const MANIFEST: &str = "scene.manifest.usda";
const STILL: &str = "obstacles.usdc";

/// The names of the prims that are not particles.
const RESERVED: [&str; 3] = ["obstacles", "smoke", "surface"];

/// A particle's diameter, in cells. Those of a liquid just touch.
const WIDTH: f64 = 0.25;
const FLUID_WIDTH: f64 = 0.5;

/// The stage is rewritten for every frame up to this many, and then whenever it has grown by one part in this many.
const PROMPT_FRAMES: usize = 100;

pub(super) struct Usd {
    stage: Stage,
    /// The frames that have been written since the stage was, and those that it lists.
    unlisted: usize,
    listed: usize,
}

impl Usd {
    pub fn new(scene: &Scene) -> Self {
        let smoke = ["density", "temperature", "fuel", "flame"]
            .into_iter()
            .take(scene.scalars().len() + usize::from(scene.fire().is_some()));
        let velocity = (scene.smoke.is_some() && scene.output.keeps("velocity")).then_some("vel");
        let stage = Stage {
            fps: scene.time.fps,
            up: if scene.domain.up == Up::Z { "Z" } else { "Y" },
            prims: declarations(scene),
            has_still: !scene.obstacles.is_empty()
                && !scene.obstacles.iter().any(|obstacle| obstacle.moves()),
            grids: smoke.filter(|name| scene.output.keeps(name)).chain(velocity).collect(),
            domain: Bounds::of(&scene.lattice()),
        };
        Self { stage, unlisted: 0, listed: 0 }
    }

    fn save(&mut self, folder: &RunFolder) -> Result {
        let files = |series: &str, extension: &str| -> Files {
            let numbered =
                folder.names().into_iter().filter_map(|name| Some((parse(&name)?.1, name)));
            let mut files: Files = numbered
                .filter(|(frame, name)| *name == frame_file(series, *frame, extension))
                .collect();
            files.sort();
            files
        };
        let clips = files("usd", "usdc");
        self.listed = clips.len();
        self.unlisted = 0;
        if clips.is_empty() {
            return Ok(());
        }
        folder.write(STAGE, |out| {
            out.write_all(
                self.stage
                    .text(&clips, &files("grid", "vdb"))
                    .map_err(io::Error::other)?
                    .as_bytes(),
            )
        })
    }
}

impl FrameWriter for Usd {
    fn write(&mut self, frame: &Frame, folder: &RunFolder) -> Result {
        if self.listed == 0 {
            folder.write(MANIFEST, |out| out.write_all(self.stage.manifest().as_bytes()))?;
            if self.stage.has_still {
                let still = Prim {
                    name: "obstacles".into(),
                    attributes: geometry::mesh(frame.obstacle_mesh()),
                };
                folder.write(STILL, |out| crate_file::write(ROOT, &[still], None, out))?;
            }
        }
        let prim = |Declaration { schema, name, label, .. }: &Declaration| {
            let attributes = match (*schema, frame.surface.as_ref()) {
                ("Mesh", Some(surface)) if name == "surface" => geometry::surface(surface),
                ("Mesh", _) => {
                    geometry::moving_mesh(frame.obstacle_mesh(), frame.obstacle_velocities())
                }
                _ => {
                    let set = frame
                        .particles
                        .iter()
                        .find(|set| set.name == *label)
                        .expect("the scene names its sets");
                    geometry::particles(
                        set,
                        (if label == "fluid" { FLUID_WIDTH } else { WIDTH }
                            * frame.lattice.cell_size) as f32,
                    )
                }
            };
            Prim { name: name.clone(), attributes }
        };
        let prims: Vec<_> = self.stage.prims.iter().map(prim).collect();
        folder.write(&frame_file("usd", frame.index, "usdc"), |out| {
            crate_file::write(ROOT, &prims, Some(frame.index as f64), out)
        })?;
        self.unlisted += 1;
        if self.unlisted * PROMPT_FRAMES >= self.listed { self.save(folder) } else { Ok(()) }
    }

    fn bytes(&self, size: &FrameSize) -> f64 {
        4e3 + (36.0 + 4.0 * size.attributes) * size.particles
    }

    fn flush(&mut self, folder: &RunFolder) -> Result {
        if self.unlisted > 0 || self.listed == 0 { self.save(folder) } else { Ok(()) }
    }
}

/// The prims that change from frame to frame.
fn declarations(scene: &Scene) -> Vec<Declaration> {
    let mut prims: Vec<Declaration> = Vec::new();
    let mut declare = |schema: &'static str,
                       label: &str,
                       attributes: Vec<crate_file::Attribute>| {
        let is_taken = |name: &str| {
            prims.iter().any(|prim| prim.name == name)
                || (schema == "Points" && RESERVED.contains(&name))
        };
        let name = identifier(label, is_taken);
        let attributes =
            attributes.into_iter().map(|attribute| (attribute.type_name, attribute.name)).collect();
        prims.push(Declaration { schema, name, label: label.to_owned(), attributes });
    };
    if scene.obstacles.iter().any(|obstacle| obstacle.moves()) {
        declare("Mesh", "obstacles", geometry::moving_mesh(&Default::default(), &[]));
    }
    if scene.dimension() == 3 && scene.liquid.as_ref().is_some_and(|liquid| liquid.surface) {
        declare("Mesh", "surface", geometry::surface(&Default::default()));
    }
    let fluid = scene.solver.advection.uses_particles().then_some("fluid");
    for name in fluid.into_iter().chain(scene.tracers.iter().map(|set| set.name.as_str())) {
        declare("Points", name, geometry::particles(&Default::default(), 0.0));
    }
    if scene.whitewater().is_some() {
        let set = crate::simulation::ParticleFrame {
            other_attributes: vec![("kind", Vec::new())],
            ..Default::default()
        };
        declare("Points", WHITEWATER, geometry::particles(&set, 0.0));
    }
    prims
}

/// A prim's name: ASCII letters, digits and `_`, with no digit first.
fn identifier(label: &str, is_taken: impl Fn(&str) -> bool) -> String {
    let mut name: String =
        label.chars().map(|c| if c.is_ascii_alphanumeric() { c } else { '_' }).collect();
    if name.starts_with(|c: char| c.is_ascii_digit()) {
        name.insert(0, '_');
    }
    let numbered = (2..).map(|number| format!("{name}_{number}"));
    [name.clone()]
        .into_iter()
        .chain(numbered)
        .find(|name| !is_taken(name))
        .expect("there is no end of numbers")
}
