//! The text of `scene.usda`, and of the manifest of its clips.

use std::fmt::Write;

use super::{MANIFEST, ROOT, STILL};
use crate::geometry::Bounds;

/// A prim whose attributes the frames' files hold.
pub(super) struct Declaration {
    /// `Mesh` or `Points`.
    pub schema: &'static str,
    /// An identifier, and what the scene calls it.
    pub name: String,
    pub label: String,
    /// Each attribute's type and name.
    pub attributes: Vec<(&'static str, String)>,
}

pub(super) struct Stage {
    pub fps: f64,
    pub up: &'static str,
    pub prims: Vec<Declaration>,
    /// Whether there is a file of obstacles that stand still.
    pub has_still: bool,
    /// The grids that a volume has, and the box that holds them.
    pub grids: Vec<&'static str>,
    pub domain: Bounds,
}

/// A number for each frame that has a file, and that file's path.
pub(super) type Files = Vec<(usize, String)>;

impl Stage {
    /// The frames' files are *value clips*: each gives the values from its own time on.
    pub fn text(&self, clips: &Files, volumes: &Files) -> Result<String, std::fmt::Error> {
        let (Self { fps, up, .. }, mut text) = (self, String::new());
        let [first, last] =
            [clips.first(), clips.last()].map(|clip| clip.map_or(0, |&(frame, _)| frame));
        let still =
            if self.has_still { format!("    subLayers = [@./{STILL}@]\n") } else { String::new() };
        writeln!(
            text,
            "#usda 1.0\n(\n    defaultPrim = \"{ROOT}\"\n    metersPerUnit = 1\n    upAxis = \"{up}\""
        )?;
        writeln!(text, "    framesPerSecond = {fps}\n    timeCodesPerSecond = {fps}")?;
        writeln!(text, "    startTimeCode = {first}\n    endTimeCode = {last}\n{still})\n")?;
        writeln!(text, "def Xform \"{ROOT}\" (\n    kind = \"component\"")?;
        if !clips.is_empty() && !self.prims.is_empty() {
            write_clips(clips, &mut text)?;
        }
        writeln!(text, ")\n{{")?;
        if self.has_still {
            writeln!(text, "    def Mesh \"obstacles\"\n    {{\n        {FLAT}\n    }}")?;
        }
        self.prims.iter().try_for_each(|prim| prim.write(&mut text))?;
        if !self.grids.is_empty() && !volumes.is_empty() {
            self.write_volume(volumes, &mut text)?;
        }
        Ok(text + "}\n")
    }

    /// Names the attributes that the clips hold, so that a reader need not open them all to find out.
    pub fn manifest(&self) -> String {
        let prim = |Declaration { name, attributes, .. }: &Declaration| {
            let lines: String =
                attributes.iter().map(|(kind, name)| format!("        {kind} {name}\n")).collect();
            format!("    over \"{name}\"\n    {{\n{lines}    }}\n")
        };
        format!(
            "#usda 1.0\n\nover \"{ROOT}\"\n{{\n{}}}\n",
            self.prims.iter().map(prim).collect::<String>()
        )
    }

    fn write_volume(&self, files: &Files, text: &mut String) -> std::fmt::Result {
        let [low, high] = [self.domain.min, self.domain.max]
            .map(|corner| format!("({}, {}, {})", corner.x, corner.y, corner.z));
        writeln!(
            text,
            "    def Volume \"smoke\"\n    {{\n        float3[] extent = [{low}, {high}]"
        )?;
        for grid in &self.grids {
            writeln!(
                text,
                "        rel field:{grid} = </{ROOT}/smoke/{grid}>\n        def OpenVDBAsset \
                 \"{grid}\"\n        {{"
            )?;
            writeln!(
                text,
                "            token fieldName = \"{grid}\"\n            asset filePath.timeSamples = {{"
            )?;
            files.iter().try_for_each(|(frame, file)| {
                writeln!(text, "                {frame}: @./{file}@,")
            })?;
            writeln!(text, "            }}\n        }}")?;
        }
        writeln!(text, "    }}")
    }
}

const FLAT: &str = "uniform token subdivisionScheme = \"none\"";

impl Declaration {
    fn write(&self, text: &mut String) -> std::fmt::Result {
        let Self { schema, name, .. } = self;
        let label = self.label.replace('\\', "\\\\").replace('"', "\\\"");
        writeln!(
            text,
            "    def {schema} \"{name}\" (\n        displayName = \"{label}\"\n    )\n    {{"
        )?;
        if *schema == "Mesh" {
            writeln!(text, "        {FLAT}")?;
        }
        for (kind, name) in &self.attributes {
            let is_per_point =
                name.starts_with("primvars:") || name == "normals" || name == "widths";
            writeln!(
                text,
                "        {kind} {name}{}",
                if is_per_point { " (interpolation = \"vertex\")" } else { "" }
            )?;
        }
        writeln!(text, "    }}")
    }
}

fn write_clips(clips: &Files, text: &mut String) -> std::fmt::Result {
    let list = |entry: &dyn Fn(usize, &(usize, String)) -> String| {
        clips
            .iter()
            .enumerate()
            .map(|(number, clip)| entry(number, clip))
            .collect::<Vec<_>>()
            .join(", ")
    };
    writeln!(
        text,
        "    clips = {{\n        dictionary default = {{\n            string primPath = \"/{ROOT}\""
    )?;
    writeln!(text, "            asset manifestAssetPath = @./{MANIFEST}@")?;
    writeln!(
        text,
        "            asset[] assetPaths = [{}]",
        list(&|_, (_, file)| format!("@./{file}@"))
    )?;
    writeln!(
        text,
        "            double2[] active = [{}]",
        list(&|number, (frame, _)| format!("({frame}, {number})"))
    )?;
    writeln!(text, "        }}\n    }}")
}
