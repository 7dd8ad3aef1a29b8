//! Joins the frames' files to the stage as *value clips*.

use std::fmt::{self, Write};

use super::crate_file::Attribute;
use super::declaration::Declaration;
use crate::output::storage::series::FrameFile;

/// The prim that holds all that a run has simulated.
pub(super) const ROOT: &str = "curlflow";

/// The files are used twice, for attributes that behave differently between two frames.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum ClipSet {
    /// Points keep their values until the next frame, and renderers move them by their velocities. USD
    /// would interpolate any two arrays of equal length, though particles are in a new order in each
    /// frame, and surfaces have new vertices.
    Held,
    /// Transforms are interpolated.
    Interpolated,
}

impl ClipSet {
    pub const ALL: [Self; 2] = [Self::Held, Self::Interpolated];

    /// The file that lists the set's attributes, so that a reader need not open every clip.
    pub fn manifest_file(self) -> &'static str {
        match self {
            Self::Held => "scene.manifest.usda",
            Self::Interpolated => "scene.motion.usda",
        }
    }

    fn attributes(self, prim: &Declaration) -> impl Iterator<Item = &Attribute> {
        let is_transform = |attribute: &Attribute| attribute.name.starts_with("xformOp:");
        prim.animated.iter().filter(move |one| is_transform(one) == (self == Self::Interpolated))
    }

    pub fn is_used_by(self, prims: &[Declaration]) -> bool {
        prims.iter().any(|prim| self.attributes(prim).next().is_some())
    }

    pub fn manifest(self, prims: &[Declaration]) -> String {
        let mut text = format!("#usda 1.0\n\nover \"{ROOT}\"\n{{\n");
        for prim in prims {
            text += &format!("    over \"{}\"\n    {{\n", prim.name);
            for Attribute { type_name, name, .. } in self.attributes(prim) {
                text += &format!("        {type_name} {name}\n");
            }
            text += "    }\n";
        }
        text + "}\n"
    }

    /// The names of all prims in the text of a [`Self::manifest`], in their order.
    pub fn names_in(manifest: &[String]) -> Vec<&str> {
        let lines = manifest.iter().filter_map(|line| line.strip_prefix("    over \""));
        lines.filter_map(|rest| rest.strip_suffix('"')).collect()
    }

    /// Writes the set's entry in the root's dictionary of clips.
    pub fn write(self, clips: &[FrameFile], text: &mut String) -> fmt::Result {
        let name = if self == Self::Held { "default" } else { "motion" };
        let paths = list(clips.iter().map(|clip| format!("@./{}@", clip.name)));
        let active = list(clips.iter().zip(0..).map(|(clip, n)| format!("({}, {n})", clip.frame)));
        writeln!(text, "        dictionary {name} = {{")?;
        writeln!(text, "            string primPath = \"/{ROOT}\"")?;
        writeln!(text, "            asset manifestAssetPath = @./{}@", self.manifest_file())?;
        writeln!(text, "            asset[] assetPaths = {paths}")?;
        writeln!(text, "            double2[] active = {active}")?;
        if self == Self::Held {
            // Pairs of the stage's time and the clips'. The latter stands still, and then jumps.
            let mut times = Vec::new();
            for (index, FrameFile { frame, .. }) in clips.iter().enumerate() {
                times.push(format!("({frame}, {frame})"));
                times.extend(clips.get(index + 1).map(|next| format!("({}, {frame})", next.frame)));
            }
            writeln!(text, "            double2[] times = {}", list(times))?;
        }
        writeln!(text, "        }}")
    }
}

fn list(items: impl IntoIterator<Item = String>) -> String {
    format!("[{}]", Vec::from_iter(items).join(", "))
}
