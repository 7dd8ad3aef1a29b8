//! The text of `scene.usda`, and of the manifest of its clips.

use std::fmt::{self, Write};

use glam::DVec3;

use super::crate_file::{Attribute, Prim};
use super::declaration::{Declaration, Schema, declarations};
use crate::geometry::Bounds;
use crate::output::storage::series::FrameFile;
use crate::scene::{Scene, Up};
use crate::simulation::Frame;

/// The prim that holds all others.
pub(super) const ROOT: &str = "curlflow";
/// The file that lists the attributes of the clips.
pub(super) const MANIFEST: &str = "scene.manifest.usda";
/// The file that holds the obstacles if none of them moves.
pub(super) const STATIC_OBSTACLES: &str = "obstacles.usdc";

const NO_SUBDIVISION: &str = "uniform token subdivisionScheme = \"none\"";

/// All that the stage needs to know of a scene.
pub(super) struct Stage {
    fps: f64,
    up_axis: &'static str,
    prims: Vec<Declaration>,
    has_static_obstacles: bool,
    /// The names of the VDB grids that make up the smoke's volume.
    grids: Vec<&'static str>,
    /// The extent of the smoke's volume.
    domain: Bounds,
}

impl Stage {
    pub fn new(scene: &Scene) -> Self {
        let any_moves = scene.obstacles.iter().any(|obstacle| obstacle.moves());
        Self {
            fps: scene.time.fps,
            up_axis: if scene.domain.up == Up::Z { "Z" } else { "Y" },
            prims: declarations(scene),
            has_static_obstacles: !scene.obstacles.is_empty() && !any_moves,
            grids: volume_grids(scene),
            domain: Bounds::of(&scene.lattice()),
        }
    }

    /// Whether the stage refers to the file [`STATIC_OBSTACLES`].
    pub fn has_static_obstacles(&self) -> bool {
        self.has_static_obstacles
    }

    /// The contents of a frame's clip.
    pub fn prims_at(&self, frame: &Frame) -> Vec<Prim> {
        self.prims.iter().map(|declaration| declaration.prim_at(frame)).collect()
    }

    /// The frames' files are *value clips*: each gives the values from its own time on.
    pub fn text(&self, clips: &[FrameFile], volumes: &[FrameFile]) -> Result<String, fmt::Error> {
        let mut text = String::new();
        self.write_metadata(clips, &mut text)?;
        writeln!(text, "def Xform \"{ROOT}\" (")?;
        writeln!(text, "    kind = \"component\"")?;
        if !clips.is_empty() && !self.prims.is_empty() {
            write_clips(clips, &mut text)?;
        }
        writeln!(text, ")\n{{")?;
        if self.has_static_obstacles {
            writeln!(text, "    def Mesh \"obstacles\"")?;
            writeln!(text, "    {{\n        {NO_SUBDIVISION}\n    }}")?;
        }
        for prim in &self.prims {
            write_declaration(prim, &mut text)?;
        }
        if !self.grids.is_empty() && !volumes.is_empty() {
            self.write_volume(volumes, &mut text)?;
        }
        writeln!(text, "}}")?;
        Ok(text)
    }

    /// Lists the attributes that the clips hold, so that a reader need not open every clip.
    pub fn manifest(&self) -> String {
        let mut text = format!("#usda 1.0\n\nover \"{ROOT}\"\n{{\n");
        for prim in &self.prims {
            text += &format!("    over \"{}\"\n    {{\n", prim.name);
            for Attribute { type_name, name, .. } in &prim.attributes {
                text += &format!("        {type_name} {name}\n");
            }
            text += "    }\n";
        }
        text + "}\n"
    }

    fn write_metadata(&self, clips: &[FrameFile], text: &mut String) -> fmt::Result {
        let first = clips.first().map_or(0, |clip| clip.frame);
        let last = clips.last().map_or(0, |clip| clip.frame);
        writeln!(text, "#usda 1.0\n(")?;
        writeln!(text, "    defaultPrim = \"{ROOT}\"")?;
        writeln!(text, "    metersPerUnit = 1")?;
        writeln!(text, "    upAxis = \"{}\"", self.up_axis)?;
        writeln!(text, "    framesPerSecond = {}", self.fps)?;
        writeln!(text, "    timeCodesPerSecond = {}", self.fps)?;
        writeln!(text, "    startTimeCode = {first}")?;
        writeln!(text, "    endTimeCode = {last}")?;
        if self.has_static_obstacles {
            writeln!(text, "    subLayers = [@./{STATIC_OBSTACLES}@]")?;
        }
        writeln!(text, ")\n")
    }

    fn write_volume(&self, files: &[FrameFile], text: &mut String) -> fmt::Result {
        let min = vector_text(self.domain.min);
        let max = vector_text(self.domain.max);
        writeln!(text, "    def Volume \"smoke\"\n    {{")?;
        writeln!(text, "        float3[] extent = [{min}, {max}]")?;
        for grid in &self.grids {
            writeln!(text, "        rel field:{grid} = </{ROOT}/smoke/{grid}>")?;
            writeln!(text, "        def OpenVDBAsset \"{grid}\"\n        {{")?;
            writeln!(text, "            token fieldName = \"{grid}\"")?;
            writeln!(text, "            asset filePath.timeSamples = {{")?;
            for FrameFile { frame, name } in files {
                writeln!(text, "                {frame}: @./{name}@,")?;
            }
            writeln!(text, "            }}\n        }}")?;
        }
        writeln!(text, "    }}")
    }
}

/// The names of the smoke's grids that the scene writes.
fn volume_grids(scene: &Scene) -> Vec<&'static str> {
    let mut grids = vec!["density", "temperature", "fuel", "flame"];
    let mut count = scene.scalar_field_count();
    if scene.fire().is_some() {
        count += 1;
    }
    grids.truncate(count);
    grids.retain(|name| scene.output.keeps(name));
    if scene.smoke.is_some() && scene.output.keeps("velocity") {
        grids.push("vel");
    }
    grids
}

fn vector_text(vector: DVec3) -> String {
    format!("({}, {}, {})", vector.x, vector.y, vector.z)
}

fn write_declaration(prim: &Declaration, text: &mut String) -> fmt::Result {
    let label = prim.label.replace('\\', "\\\\").replace('"', "\\\"");
    writeln!(text, "    def {} \"{}\" (", prim.schema.name(), prim.name)?;
    writeln!(text, "        displayName = \"{label}\"")?;
    writeln!(text, "    )\n    {{")?;
    if prim.schema == Schema::Mesh {
        writeln!(text, "        {NO_SUBDIVISION}")?;
    }
    for Attribute { type_name, name, .. } in &prim.attributes {
        write!(text, "        {type_name} {name}")?;
        if name.starts_with("primvars:") || name == "normals" || name == "widths" {
            write!(text, " (interpolation = \"vertex\")")?;
        }
        writeln!(text)?;
    }
    writeln!(text, "    }}")
}

fn write_clips(clips: &[FrameFile], text: &mut String) -> fmt::Result {
    let mut paths = Vec::new();
    let mut activations = Vec::new();
    for (index, clip) in clips.iter().enumerate() {
        paths.push(format!("@./{}@", clip.name));
        activations.push(format!("({}, {index})", clip.frame));
    }
    writeln!(text, "    clips = {{")?;
    writeln!(text, "        dictionary default = {{")?;
    writeln!(text, "            string primPath = \"/{ROOT}\"")?;
    writeln!(text, "            asset manifestAssetPath = @./{MANIFEST}@")?;
    writeln!(text, "            asset[] assetPaths = [{}]", paths.join(", "))?;
    writeln!(text, "            double2[] active = [{}]", activations.join(", "))?;
    writeln!(text, "        }}\n    }}")
}
