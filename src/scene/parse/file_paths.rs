//! Makes the paths of the files that a scene names absolute, or relative again.

use std::path::{Path, PathBuf};

use serde_json::Value;

use super::origins::origin_of;
use crate::scene::fault::{Checked, Fault};
use crate::scene::key_path::child;
use crate::text;

/// Makes every file path inside `value` absolute. `key_path` is the dotted path of `value`, and
/// relative file paths start in `folder`.
pub(super) fn make_paths_absolute(value: &mut Value, key_path: &str, folder: &Path) -> Checked {
    change_paths(value, key_path, &|file| absolute_path(file, folder))
}

fn change_paths(
    value: &mut Value,
    key_path: &str,
    change: &dyn Fn(&str) -> Result<String, String>,
) -> Checked {
    match value {
        Value::String(file) if names_a_file(key_path) => {
            *file = change(file).map_err(|message| Fault::new(key_path, message))?;
        }
        Value::Array(list) => {
            for (index, item) in list.iter_mut().enumerate() {
                change_paths(item, &child(key_path, index), change)?;
            }
        }
        Value::Object(object) => {
            for (key, item) in object {
                change_paths(item, &child(key_path, key), change)?;
            }
        }
        _ => {}
    }
    Ok(())
}

fn names_a_file(key_path: &str) -> bool {
    key_path.ends_with(".mesh.path") || key_path == "flow.initial.file"
}

fn absolute_path(file: &str, folder: &Path) -> Result<String, String> {
    if file.trim().is_empty() || file.contains(char::is_control) {
        return Err("expected the path of a file".to_owned());
    }
    let given = PathBuf::from(file.replace('\\', "/"));
    let path = origin_of(&given, folder).unwrap_or_else(|| folder.join(given));
    let path = std::path::absolute(path)
        .map_err(|error| format!("cannot make the path absolute: {error}"))?;
    let path = as_stored(&path).unwrap_or(path);
    let path = with_canonical_folder(&path).unwrap_or(path);
    path.into_os_string()
        .into_string()
        .map_err(|path| format!("{} is not valid Unicode; rename the folder", path.display()))
}

/// The path as the disk spells it, if the file exists. A disk may store an accent joined to its
/// letter or apart from it.
fn as_stored(path: &Path) -> Option<PathBuf> {
    if path.exists() {
        return Some(path.to_owned());
    }
    let wanted = text::composed(path.file_name()?.to_str()?);
    let folder = as_stored(path.parent()?)?;
    for entry in folder.read_dir().ok()?.flatten() {
        if entry.file_name().to_str().is_some_and(|name| text::composed(name) == wanted) {
            return Some(entry.path());
        }
    }
    None
}

/// Resolves links and `..` in a file's folder, so that scenes that name the same file compare equal.
///
/// The file's own name is kept even if it is a link, because its extension tells the format.
fn with_canonical_folder(path: &Path) -> Option<PathBuf> {
    // On Windows the canonical form is a verbatim path, in which slashes do not separate.
    if cfg!(windows) {
        return None;
    }
    let folder = path.parent()?.canonicalize().ok()?;
    Some(folder.join(path.file_name()?))
}

/// Makes the absolute file paths inside `value` relative to `folder`, so that a project can be moved as
/// a whole. A file that has only the root in common with the folder is no part of it, and is left.
pub(super) fn make_paths_relative(value: &mut Value, folder: &Path) {
    let Ok(folder) = std::path::absolute(folder.join("scene")) else { return };
    let mut folder = with_canonical_folder(&folder).unwrap_or(folder);
    folder.pop();
    let change = |file: &str| Ok(relative_path(file.as_ref(), &folder).unwrap_or(file.to_owned()));
    change_paths(value, "", &change).expect("the change cannot fail");
}

/// The way from a folder to a file, with `/` between its parts on every system.
fn relative_path(file: &Path, folder: &Path) -> Option<String> {
    let common = folder.ancestors().find(|ancestor| file.starts_with(ancestor))?;
    common.parent()?;
    let ups = folder.strip_prefix(common).ok()?.iter().map(|_| Some(".."));
    let downs = file.strip_prefix(common).ok()?.iter().map(|part| part.to_str());
    Some(ups.chain(downs).collect::<Option<Vec<_>>>()?.join("/"))
}
