//! The text of `scene.usda`.

use std::fmt::{self, Write};

use glam::DVec3;

use super::clips::{ClipSet, ROOT};
use super::crate_file::Attribute;
use super::declaration::{Content, Declaration, declarations, free_name, identifier};
use super::look::{Studio, write_materials};
use crate::geometry::Bounds;
use crate::output::storage::series::FrameFile;
use crate::scene::{Scene, Up};

/// The file that holds the grid's copy of the obstacles if none of them moves.
pub(super) const STATIC_OBSTACLES: &str = "obstacles.usdc";
/// The file that holds all that does not change of the obstacles' own meshes.
pub(super) const OWN_MESHES: &str = "obstacles.meshes.usdc";

/// All that the stage needs to know of a scene.
pub(super) struct Stage {
    fps: f64,
    up_axis: &'static str,
    prims: Vec<Declaration>,
    /// The files that the stage is laid over.
    sublayers: Vec<&'static str>,
    /// The names of the VDB grids that make up the smoke's volume.
    grids: Vec<&'static str>,
    /// The extent of the smoke's volume.
    domain: Bounds,
    studio: Studio,
}

impl Stage {
    /// `has_own_meshes` says whether each obstacle is a prim of its own.
    pub fn new(scene: &Scene, has_own_meshes: bool) -> Self {
        let mut sublayers = Vec::new();
        if !scene.obstacles.is_empty() && !scene.obstacles.iter().any(|obstacle| obstacle.moves()) {
            sublayers.push(STATIC_OBSTACLES);
        }
        if has_own_meshes {
            sublayers.push(OWN_MESHES);
        }
        Self {
            fps: scene.time.fps,
            up_axis: if scene.domain.up == Up::Z { "Z" } else { "Y" },
            prims: declarations(scene, has_own_meshes),
            sublayers,
            grids: volume_grids(scene),
            domain: Bounds::of(&scene.lattice()),
            studio: Studio::new(scene),
        }
    }

    /// Gives the obstacles the names that their prims had when the run began, since the earlier frames
    /// use those. `names` are those of all prims at that time, with the obstacles last.
    pub fn keep_obstacle_names(&mut self, names: &[&str]) {
        let prims = self.prims.iter_mut().rev();
        let obstacles = prims.take_while(|prim| matches!(prim.content, Content::Obstacle(_)));
        for (prim, name) in obstacles.zip(names.iter().rev()) {
            prim.name = identifier(name);
        }
    }

    pub fn prims(&self) -> &[Declaration] {
        &self.prims
    }

    pub fn has_sublayer(&self, file: &str) -> bool {
        self.sublayers.contains(&file)
    }

    pub fn has_volume(&self) -> bool {
        !self.grids.is_empty()
    }

    fn clip_sets(&self) -> impl Iterator<Item = ClipSet> {
        ClipSet::ALL.into_iter().filter(|set| set.is_used_by(&self.prims))
    }

    pub fn text(&self, clips: &[FrameFile], volumes: &[FrameFile]) -> Result<String, fmt::Error> {
        let mut text = String::new();
        self.write_metadata(clips, &mut text)?;
        writeln!(text, "def Xform \"{ROOT}\" (")?;
        writeln!(text, "    kind = \"component\"")?;
        if self.clip_sets().next().is_some() {
            writeln!(text, "    clips = {{")?;
            for set in self.clip_sets() {
                set.write(clips, &mut text)?;
            }
            writeln!(text, "    }}")?;
        }
        writeln!(text, ")\n{{")?;
        let materials =
            free_name("materials", |name| self.prims.iter().any(|prim| prim.name == name));
        for prim in &self.prims {
            write_declaration(prim, &materials, &mut text)?;
        }
        if self.has_volume() && !volumes.is_empty() {
            self.write_volume(volumes, &mut text)?;
        }
        write_materials(ROOT, &materials, &mut text)?;
        writeln!(text, "}}")?;
        self.studio.write(&mut text)?;
        Ok(text)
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
        if !self.sublayers.is_empty() {
            let files = Vec::from_iter(self.sublayers.iter().map(|file| format!("@./{file}@")));
            writeln!(text, "    subLayers = [{}]", files.join(", "))?;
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

/// Text as the inside of a quoted string.
fn escaped(label: &str) -> String {
    let mut text = String::new();
    for character in label.chars() {
        match character {
            '\\' | '"' => text.extend(['\\', character]),
            _ if character.is_control() => text.push(' '),
            _ => text.push(character),
        }
    }
    text
}

/// `materials` is the name of the prim that holds those.
fn write_declaration(prim: &Declaration, materials: &str, text: &mut String) -> fmt::Result {
    let is_mesh = !matches!(prim.content, Content::Particles);
    let is_obstacle = matches!(prim.content, Content::Obstacle(_));
    writeln!(text, "    def {} \"{}\" (", if is_mesh { "Mesh" } else { "Points" }, prim.name)?;
    writeln!(text, "        displayName = \"{}\"", escaped(&prim.label))?;
    writeln!(text, "        prepend apiSchemas = [\"MaterialBindingAPI\"]")?;
    writeln!(text, "    )\n    {{")?;
    let (material, colour) = (prim.material.name(), prim.material.colour());
    writeln!(text, "        rel material:binding = </{ROOT}/{materials}/{material}>")?;
    writeln!(text, "        color3f[] primvars:displayColor = [{colour}]")?;
    if prim.is_hidden {
        writeln!(text, "        token visibility = \"invisible\"")?;
    }
    if is_mesh {
        writeln!(text, "        uniform token subdivisionScheme = \"none\"")?;
    }
    if is_obstacle {
        let order = r#"["xformOp:translate", "xformOp:orient"]"#;
        writeln!(text, "        uniform token[] xformOpOrder = {order}")?;
        writeln!(text, "        normal3f[] normals (interpolation = \"faceVarying\")")?;
    }
    for Attribute { type_name, name, .. } in &prim.animated {
        if is_obstacle && name == "normals" {
            continue;
        }
        write!(text, "        {type_name} {name}")?;
        if name.starts_with("primvars:") || name == "normals" || name == "widths" {
            write!(text, " (interpolation = \"vertex\")")?;
        }
        writeln!(text)?;
    }
    writeln!(text, "    }}")
}
