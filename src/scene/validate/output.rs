//! Rules for what a run writes.

use crate::scene::fault::{Checked, Fault};
use crate::scene::key_path::{child, numbered};
use crate::scene::{BaseArray, Scene};

pub(super) fn check_output(scene: &Scene) -> Checked {
    let output = &scene.output;
    check_no_repeats(&output.formats, "output.formats")?;
    check_no_repeats(&output.fields, "output.fields")?;
    if let Some(arrays) = &output.arrays {
        check_arrays(scene, arrays)?;
    }
    if let Some([low, high]) = output.preview.slice
        && low >= high
    {
        return Err(Fault::new("output.preview.slice", "the second z must be above the first"));
    }
    Ok(())
}

fn check_no_repeats<T: PartialEq>(list: &[T], path: &str) -> Checked {
    for (index, entry) in list.iter().enumerate() {
        if list[..index].contains(entry) {
            return Err(Fault::new(child(path, index), "is listed twice"));
        }
    }
    Ok(())
}

fn check_arrays(scene: &Scene, arrays: &[BaseArray]) -> Checked {
    if arrays.is_empty() {
        let message = "is empty; name an array, or take \"vtk\" and \"vdb\" out of output.formats";
        return Err(Fault::new("output.arrays", message));
    }
    for (path, &array) in numbered("output.arrays", arrays) {
        if !scene.has_array(array) {
            return Err(Fault::new(path, format!("this scene has no {}; remove it", array.name())));
        }
    }
    Ok(())
}
