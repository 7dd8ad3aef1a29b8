//! The URIs of a glTF's buffers: embedded data, or files beside the glTF.

use std::path::{Path, PathBuf};

use base64::Engine;
use base64::prelude::BASE64_STANDARD_NO_PAD;

/// The bytes of a `data:` URI, or `None` if they are not in base64.
pub(super) fn decode_data(uri: &str) -> Option<Vec<u8>> {
    let (_media_type, data) = uri.split_once(";base64,")?;
    BASE64_STANDARD_NO_PAD.decode(data.trim_end_matches('=')).ok()
}

/// The file that a URI names. With symbolic links followed, the file must be in the glTF's folder or
/// below it.
pub(super) fn resolve_file(gltf: &Path, uri: &str) -> Result<PathBuf, String> {
    let outside_folder = || {
        format!(
            "`{uri}` is not a file in the glTF's own folder or below it, and nothing else is read"
        )
    };
    let relative_path = percent_decode(uri).replace('\\', "/");
    if relative_path.contains(':') || relative_path.starts_with('/') {
        return Err(outside_folder());
    }
    let folder = match gltf.parent() {
        Some(parent) if parent != Path::new("") => parent,
        _ => Path::new("."),
    };
    let canonical = |path: &Path| path.canonicalize().map_err(|error| format!("`{uri}`: {error}"));
    let path = canonical(&folder.join(relative_path))?;
    if path.starts_with(canonical(folder)?) { Ok(path) } else { Err(outside_folder()) }
}

/// Decodes escapes such as `%20`. A `%` that starts no escape is kept.
fn percent_decode(uri: &str) -> String {
    let mut pieces = uri.split('%');
    let mut bytes = pieces.next().unwrap_or_default().as_bytes().to_vec();
    for piece in pieces {
        let escaped = piece.get(..2).and_then(|digits| u8::from_str_radix(digits, 16).ok());
        if let Some(byte) = escaped {
            bytes.push(byte);
            bytes.extend_from_slice(&piece.as_bytes()[2..]);
        } else {
            bytes.push(b'%');
            bytes.extend_from_slice(piece.as_bytes());
        }
    }
    String::from_utf8_lossy(&bytes).into_owned()
}
