//! Repairs Windows paths that were pasted into a scene without escaping.

const QUOTES: [char; 2] = ['"', '\''];

/// Turns the lone backslashes in the values of `path` keys into slashes.
///
/// JSON5 would silently read `"meshes\bunny.obj"` as holding a backspace.
pub(super) fn with_forward_slashes(text: &str) -> String {
    let mut repaired = String::with_capacity(text.len());
    let mut rest = text;
    while let Some((quote, start)) = next_path_value(rest) {
        repaired.push_str(&rest[..start]);
        rest = &rest[start..];
        while let Some(next) = rest.chars().next()
            && next != quote
            && next != '\n'
        {
            if let Some(length) = escape_length(rest) {
                repaired.push_str(&rest[..length]);
                rest = &rest[length..];
            } else {
                repaired.push(if next == '\\' { '/' } else { next });
                rest = &rest[next.len_utf8()..];
            }
        }
    }
    repaired + rest
}

/// The length in bytes of the escape that `text` starts with, if it is one that a path may hold on
/// purpose: of a slash, a backslash, a quote or a code point.
fn escape_length(text: &str) -> Option<usize> {
    match text.as_bytes() {
        [b'\\', b'\\' | b'/' | b'"' | b'\'', ..] => Some(2),
        [b'\\', b'u', a, b, c, d, ..] if [a, b, c, d].into_iter().all(u8::is_ascii_hexdigit) => {
            Some(6)
        }
        _ => None,
    }
}

/// The quote that opens the next value of a `path` key, and the offset just past that quote.
fn next_path_value(text: &str) -> Option<(char, usize)> {
    for (offset, key) in text.match_indices("path") {
        let after_key = text[offset + key.len()..].trim_start_matches(QUOTES);
        let Some(after_colon) = after_key.trim_start().strip_prefix(':') else { continue };
        let value = after_colon.trim_start();
        if let Some(quote) = value.chars().next()
            && QUOTES.contains(&quote)
        {
            return Some((quote, text.len() - value.len() + 1));
        }
    }
    None
}
