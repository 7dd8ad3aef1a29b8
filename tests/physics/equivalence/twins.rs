//! The second ways to write a scene.

use glam::{DAffine3, DMat3};

use crate::support::*;

/// A scene that means the same as another.
pub struct Twin {
    pub scene: Value,
    /// Takes the first scene's coordinates to this one's.
    pub frame: DAffine3,
}

pub fn in_slow_motion(scene: &Value) -> Twin {
    let mut scene = scene.clone();
    scene["time"]["frames"] = json!(10 * scene["time"]["frames"].as_u64().unwrap());
    scene["time"]["fps"] = json!(10.0 * scene["time"]["fps"].as_f64().unwrap());
    Twin { scene, frame: DAffine3::IDENTITY }
}

/// A liquid with its particles in a narrow band if it had them everywhere, and the other way round.
pub fn with_other_particles(scene: &Value) -> Twin {
    let mut scene = scene.clone();
    let has_band = scene["liquid"]["particles"] == "band";
    scene["liquid"]["particles"] = json!(if has_band { "all" } else { "band" });
    Twin { scene, frame: DAffine3::IDENTITY }
}

pub fn mirrored(scene: &Value) -> Twin {
    let frame =
        DAffine3::from_translation(DVec3::X) * DAffine3::from_scale(DVec3::new(-1.0, 1.0, 1.0));
    Twin { scene: transformed(scene, frame, [["x-", "x+"], ["x+", "x-"]]), frame }
}

/// For scenes in 3D.
pub fn with_z_up(scene: &Value) -> Twin {
    let frame = DAffine3::from_mat3(DMat3::from_cols(DVec3::X, DVec3::Z, DVec3::Y));
    let mut scene = transformed(scene, frame, [["y-", "z-"], ["y+", "z+"]]);
    scene["domain"]["up"] = json!("z");
    Twin { scene, frame }
}

pub fn with_shifted_origin(scene: &Value) -> Twin {
    let dimension = scene["domain"]["size"].as_array().unwrap().len();
    let origin = &[-7.3, 21.6, 3.4][..dimension];
    let frame = DAffine3::from_translation(point(origin));
    let mut scene = transformed(scene, frame, [["x-"; 2]; 2]);
    scene["domain"]["origin"] = json!(origin);
    if let Some(levels) = scene.pointer_mut("/liquid/levels") {
        for level in levels.as_object_mut().unwrap().values_mut() {
            *level = json!(level.as_f64().unwrap() + origin[1]);
        }
    }
    Twin { scene, frame }
}

/// Takes every point and vector of a scene to another frame, and renames two sides.
fn transformed(value: &Value, frame: DAffine3, new_names: [[&str; 2]; 2]) -> Value {
    let object = match value {
        Value::Array(items) => {
            return items.iter().map(|item| transformed(item, frame, new_names)).collect();
        }
        Value::Object(object) => object,
        _ => return value.clone(),
    };
    let mut result = json!({});
    for (key, item) in object {
        let renamed =
            new_names.iter().find(|[old, _]| old == key).map_or(key.as_str(), |[_, new]| new);
        result[renamed] = match key.as_str() {
            "center" => map_vector(item, |x| frame.transform_point3(x)),
            "velocity" | "translate" | "inflow" | "uniform" => {
                map_vector(item, |u| frame.transform_vector3(u))
            }
            "box" => {
                let [a, b] =
                    ["min", "max"].map(|end| frame.transform_point3(read_vector(&item[end])));
                json!({ "min": map_vector(&item["min"], |_| a.min(b)), "max": map_vector(&item["max"], |_| a.max(b)) })
            }
            _ => transformed(item, frame, new_names),
        };
    }
    result
}

fn read_vector(value: &Value) -> DVec3 {
    [0, 1, 2].map(|axis| value[axis].as_f64().unwrap_or(0.0)).into()
}

/// The result has as many components as `value`.
fn map_vector(value: &Value, map: impl Fn(DVec3) -> DVec3) -> Value {
    json!(map(read_vector(value)).to_array()[..value.as_array().unwrap().len()])
}
