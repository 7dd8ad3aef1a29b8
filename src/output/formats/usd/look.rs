//! A camera, lights and materials, with which a plain import of the stage shows the run.

use std::fmt::{self, Write};

use glam::{DAffine3, DMat4, DQuat, DVec3};

use crate::geometry::Bounds;
use crate::scene::{Scene, Up};

/// In tenths of a metre, as USD has them: a 50 mm lens on a 36 mm film.
const FOCAL_LENGTH: f64 = 0.5;
const APERTURE: [f64; 2] = [0.36, 0.2025];

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Material {
    Solid,
    Glass,
    Water,
    Foam,
    Tracer,
}

impl Material {
    const ALL: [Self; 5] = [Self::Solid, Self::Glass, Self::Water, Self::Foam, Self::Tracer];

    pub fn name(self) -> &'static str {
        match self {
            Self::Solid => "solid",
            Self::Glass => "glass",
            Self::Water => "water",
            Self::Foam => "foam",
            Self::Tracer => "tracer",
        }
    }

    /// Linear RGB, as USD writes it.
    pub fn colour(self) -> &'static str {
        match self {
            Self::Solid => "(0.45, 0.36, 0.28)",
            Self::Glass => "(0.9, 0.95, 0.95)",
            Self::Water => "(0.1, 0.4, 0.65)",
            Self::Foam => "(0.95, 0.95, 0.95)",
            Self::Tracer => "(0.9, 0.35, 0.05)",
        }
    }

    fn write(self, parent: &str, text: &mut String) -> fmt::Result {
        let (roughness, opacity) = match self {
            Self::Glass => (0.05, 0.2),
            Self::Water => (0.08, 1.0),
            Self::Solid | Self::Foam | Self::Tracer => (0.6, 1.0),
        };
        let (name, colour) = (self.name(), self.colour());
        writeln!(
            text,
            r#"        def Material "{name}"
        {{
            token outputs:surface.connect = <{parent}/{name}/shader.outputs:surface>
            def Shader "shader"
            {{
                uniform token info:id = "UsdPreviewSurface"
                color3f inputs:diffuseColor = {colour}
                float inputs:roughness = {roughness}
                float inputs:opacity = {opacity}
                token outputs:surface
            }}
        }}"#
        )
    }
}

/// Writes the prim `name` under `root`, with every material in it.
pub(super) fn write_materials(root: &str, name: &str, text: &mut String) -> fmt::Result {
    writeln!(text, "    def Scope \"{name}\"\n    {{")?;
    for material in Material::ALL {
        material.write(&format!("/{root}/{name}"), text)?;
    }
    writeln!(text, "    }}")
}

/// The camera and the lights. They lie outside the stage's default prim, so a shot that refers to the
/// run keeps its own.
pub(super) struct Studio {
    camera: DAffine3,
    sun: DAffine3,
    /// A weaker light from the other side, for programs that import no sky.
    fill: DAffine3,
    /// From the camera to the domain's centre, in metres.
    distance: f64,
}

impl Studio {
    /// The camera sees all of the domain, from the same side as the previews.
    pub fn new(scene: &Scene) -> Self {
        let domain = Bounds::of(&scene.lattice());
        let upright = if scene.domain.up == Up::Z { 90.0f64 } else { 0.0 };
        let facing = |azimuth: f64, elevation: f64| {
            DQuat::from_rotation_x(upright.to_radians())
                * DQuat::from_rotation_y(azimuth.to_radians())
                * DQuat::from_rotation_x(-elevation.to_radians())
        };
        let preview = &scene.output.preview;
        let (azimuth, elevation) =
            if scene.dimension() == 3 { (preview.azimuth, preview.elevation) } else { (0.0, 0.0) };
        let turn = facing(azimuth, elevation);
        let half_angle = (0.5 * APERTURE[1] / FOCAL_LENGTH).atan();
        let distance = 0.5 * domain.size().length() / half_angle.sin();
        let position = domain.center() + turn * DVec3::Z * distance;
        Self {
            camera: DAffine3::from_rotation_translation(turn, position),
            sun: DAffine3::from_quat(facing(azimuth - 50.0, 50.0)),
            fill: DAffine3::from_quat(facing(azimuth + 60.0, 15.0)),
            distance,
        }
    }

    pub fn write(&self, text: &mut String) -> fmt::Result {
        let [width, height] = APERTURE;
        let (near, far) = (0.01 * self.distance, 100.0 * self.distance);
        let [camera, sun, fill] = [self.camera, self.sun, self.fill].map(transform_text);
        writeln!(
            text,
            r#"
def Camera "camera"
{{
    float focalLength = {FOCAL_LENGTH}
    float horizontalAperture = {width}
    float verticalAperture = {height}
    float2 clippingRange = ({near}, {far})
    {camera}
}}

def DistantLight "sun"
{{
    float inputs:intensity = 0.75
    float inputs:angle = 5
    bool inputs:normalize = 1
    {sun}
}}

def DistantLight "fill"
{{
    float inputs:intensity = 0.3
    float inputs:angle = 30
    bool inputs:normalize = 1
    {fill}
}}

def DomeLight "sky"
{{
    float inputs:intensity = 0.4
    color3f inputs:color = (0.8, 0.9, 1)
}}"#
        )
    }
}

fn transform_text(transform: DAffine3) -> String {
    let columns = DMat4::from(transform).to_cols_array_2d();
    let rows = columns.map(|[x, y, z, w]| format!("({x}, {y}, {z}, {w})")).join(", ");
    format!(
        "matrix4d xformOp:transform = ({rows})\n    \
         uniform token[] xformOpOrder = [\"xformOp:transform\"]"
    )
}
