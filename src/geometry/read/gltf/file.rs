//! A glTF or GLB file with its buffers, and the arrays of numbers in them.

use std::cell::Cell;
use std::path::{Path, PathBuf};

use base64::Engine;
use base64::prelude::BASE64_STANDARD_NO_PAD;

use super::document::Document;
use super::entry;
use crate::geometry::read::{Problem, in_header, malformed, read_bytes};
use crate::text;

/// The most numbers that are taken from one file, counting each use of an array. An array may be
/// used often, or be all zeros, so the file's size is no bound.
const MAX_NUMBERS: usize = 300_000_000;

/// Extensions that a file may require, by how their names begin, which change no shape or are read.
const HARMLESS: [&str; 5] =
    ["KHR_materials_", "KHR_texture_", "EXT_texture_", "KHR_lights_", "KHR_mesh_quantization"];

pub(super) struct File {
    pub document: Document,
    buffers: Vec<Vec<u8>>,
    /// The other files that buffers came from.
    pub others: Vec<PathBuf>,
    numbers_left: Cell<usize>,
}

impl File {
    pub fn open(path: &Path) -> Result<Self, Problem> {
        let bytes = read_bytes(path)?;
        let (json, mut binary) =
            if bytes.starts_with(b"glTF") { chunks(&bytes)? } else { (&bytes[..], None) };
        let json = text::decode(json);
        let parser = &mut serde_json::Deserializer::from_str(&json);
        let document: Document = serde_path_to_error::deserialize(parser).map_err(|error| {
            let place = if error.path().iter().len() == 0 {
                "its JSON".to_owned()
            } else {
                error.path().to_string()
            };
            malformed(&place, &error.inner().to_string())
        })?;
        if !document.asset.version.starts_with("2.") {
            return Err(malformed("asset.version", "only glTF 2 is read"));
        }
        let is_harmless = |name: &str| HARMLESS.iter().any(|start| name.starts_with(start));
        if let Some(name) = document.extensions_required.iter().find(|name| !is_harmless(name)) {
            return Err(Problem::unsupported(name));
        }
        let (mut buffers, mut others) = (Vec::new(), Vec::new());
        for (number, buffer) in document.buffers.iter().enumerate() {
            let place = format!("buffers[{number}].uri");
            buffers.push(match buffer.uri.as_deref() {
                None => binary.take().unwrap_or_default().to_vec(),
                Some(uri) if uri.starts_with("data:") => {
                    let data = uri
                        .split_once(";base64,")
                        .map(|(_, data)| BASE64_STANDARD_NO_PAD.decode(data.trim_end_matches('=')));
                    data.and_then(Result::ok)
                        .ok_or_else(|| malformed(&place, "its data is not base64"))?
                }
                Some(uri) => {
                    let other = beside(path, uri).map_err(|fault| malformed(&place, &fault))?;
                    if others.contains(&other) {
                        return Err(malformed(&place, "an earlier buffer names the same file"));
                    }
                    let bytes = read_bytes(&other)?;
                    others.push(other);
                    bytes
                }
            });
        }
        Ok(Self { document, buffers, others, numbers_left: Cell::new(MAX_NUMBERS) })
    }

    /// An accessor's numbers, one element after another. `kind` is the type that it must have.
    pub fn numbers(&self, index: usize, kind: &str) -> Result<Vec<f64>, Problem> {
        let accessor = entry(&self.document.accessors, index, "accessors")?;
        let refuse = |fault: &str| malformed(&format!("accessors[{index}]"), fault);
        if accessor.kind != kind {
            return Err(refuse(&format!("its type must be {kind} where it is used")));
        }
        let width = match kind {
            "SCALAR" => 1,
            "VEC3" => 3,
            "VEC4" => 4,
            _ => 16,
        };
        let count = accessor.count.saturating_mul(width);
        self.numbers_left.set(self.numbers_left.get().checked_sub(count).ok_or(Problem::TooLarge)?);
        let own =
            Layout { component: accessor.component_type, normalized: accessor.normalized, width };
        let outside = || refuse("it reaches past its buffer, or has no known component type");
        let mut numbers = match accessor.buffer_view {
            Some(view) => {
                self.read(view, accessor.byte_offset, accessor.count, own).ok_or_else(outside)?
            }
            None => vec![0.0; count],
        };
        if let Some(sparse) = &accessor.sparse {
            let (indices, values, count) =
                (&sparse.indices, &sparse.values, sparse.count.min(accessor.count));
            let whole = Layout { component: indices.component_type, normalized: false, width: 1 };
            let indices = self
                .read(indices.buffer_view, indices.byte_offset, count, whole)
                .ok_or_else(outside)?;
            let values = self
                .read(values.buffer_view, values.byte_offset, count, own)
                .ok_or_else(outside)?;
            for (&index, value) in indices.iter().zip(values.chunks(width)) {
                let element = numbers.chunks_mut(width).nth(index as usize);
                element
                    .ok_or_else(|| refuse("a sparse index is past its end"))?
                    .copy_from_slice(value);
            }
        }
        if numbers.iter().all(|number| number.is_finite()) {
            Ok(numbers)
        } else {
            Err(refuse("it holds a number that is not finite"))
        }
    }

    fn read(&self, view: usize, offset: usize, count: usize, layout: Layout) -> Option<Vec<f64>> {
        let view = self.document.buffer_views.get(view)?;
        let bytes = self
            .buffers
            .get(view.buffer)?
            .get(view.byte_offset..)?
            .get(..view.byte_length)?
            .get(offset..)?;
        type Decoder = fn(&[u8]) -> f64;
        let (size, value, largest): (usize, Decoder, f64) = match layout.component {
            5120 => (1, |b| (b[0] as i8).into(), 127.0),
            5121 => (1, |b| b[0].into(), 255.0),
            5122 => (2, |b| i16::from_le_bytes([b[0], b[1]]).into(), 32767.0),
            5123 => (2, |b| u16::from_le_bytes([b[0], b[1]]).into(), 65535.0),
            5125 => (4, |b| u32::from_le_bytes([b[0], b[1], b[2], b[3]]).into(), u32::MAX.into()),
            5126 => (4, |b| f32::from_le_bytes([b[0], b[1], b[2], b[3]]).into(), 1.0),
            _ => return None,
        };
        let length = size * layout.width;
        let mut numbers = Vec::new();
        for element in 0..count {
            let start = element.checked_mul(view.byte_stride.unwrap_or(0).max(length))?;
            let values = bytes.get(start..)?.get(..length)?.chunks(size).map(value);
            numbers.extend(
                values.map(
                    |value| if layout.normalized { (value / largest).max(-1.0) } else { value },
                ),
            );
        }
        Some(numbers)
    }
}

/// How an array's elements are stored.
#[derive(Clone, Copy)]
struct Layout {
    /// OpenGL's code for the type of number.
    component: u32,
    normalized: bool,
    width: usize,
}

/// A GLB's JSON, and its buffer if it has one.
fn chunks(bytes: &[u8]) -> Result<(&[u8], Option<&[u8]>), Problem> {
    const HEADER: usize = 12;
    let mut rest = bytes.get(HEADER..).unwrap_or_default();
    let mut next = |kind: &[u8]| {
        let length = u32::from_le_bytes(*rest.split_off(..4)?.first_chunk()?);
        (rest.split_off(..4)? == kind).then(|| rest.split_off(..length as usize))?
    };
    let json = next(b"JSON").ok_or_else(|| in_header("the JSON chunk is missing or cut short"))?;
    Ok((json, next(b"BIN\0")))
}

/// The file that a URI names, which must be in the glTF's folder or below it, links followed.
fn beside(gltf: &Path, uri: &str) -> Result<PathBuf, String> {
    let name = unescape(uri).replace('\\', "/");
    let stray = || {
        format!(
            "`{uri}` is not a file in the glTF's own folder or below it, and nothing else is read"
        )
    };
    let folder = gltf.parent().filter(|folder| *folder != Path::new("")).unwrap_or(Path::new("."));
    if name.contains(':') || name.starts_with('/') {
        return Err(stray());
    }
    let resolve = |path: &Path| path.canonicalize().map_err(|error| format!("`{uri}`: {error}"));
    let path = resolve(&folder.join(name))?;
    if path.starts_with(resolve(folder)?) { Ok(path) } else { Err(stray()) }
}

/// Turns `%20` and the like into what they stand for.
fn unescape(uri: &str) -> String {
    let mut pieces = uri.split('%');
    let mut bytes = pieces.next().unwrap_or_default().as_bytes().to_vec();
    for piece in pieces {
        match piece.get(..2).and_then(|digits| u8::from_str_radix(digits, 16).ok()) {
            Some(byte) => bytes.extend([byte].iter().chain(&piece.as_bytes()[2..])),
            None => bytes.extend(b"%".iter().chain(piece.as_bytes())),
        }
    }
    String::from_utf8_lossy(&bytes).into_owned()
}
