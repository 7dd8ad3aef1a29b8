//! Decodes the text that editors and spreadsheets save, and formats numbers for messages.

use glam::DVec3;
use unicode_normalization::UnicodeNormalization;

/// Decodes UTF-8 or UTF-16 and turns every line end into `\n`.
///
/// UTF-16 is recognised by its byte-order mark or, without one, by the zero byte in its first character.
/// Invalid bytes become U+FFFD. That character is harmless in a comment, and the caller must refuse it
/// anywhere else.
pub(crate) fn decode(bytes: &[u8]) -> String {
    let text = match bytes {
        [0xFF, 0xFE, ..] | [1..=0x7F, 0, ..] => decode_utf16(bytes, u16::from_le_bytes),
        [0xFE, 0xFF, ..] | [0, 1..=0x7F, ..] => decode_utf16(bytes, u16::from_be_bytes),
        _ => String::from_utf8_lossy(bytes).into_owned(),
    };
    let text = text.trim_start_matches('\u{FEFF}');
    text.replace("\r\n", "\n").replace('\r', "\n")
}

/// `code_unit` joins two bytes in the text's byte order. An odd byte at the end is dropped.
fn decode_utf16(bytes: &[u8], code_unit: fn([u8; 2]) -> u16) -> String {
    let (pairs, _) = bytes.as_chunks();
    let units: Vec<u16> = pairs.iter().copied().map(code_unit).collect();
    String::from_utf16_lossy(&units)
}

/// A number to three significant figures, for a message.
pub(crate) fn rounded(value: f64) -> String {
    figures(value, 3)
}

/// A number to `count` significant figures, with an exponent only if the number is very large or small.
pub(crate) fn figures(value: f64, count: usize) -> String {
    let decimals = count - 1;
    let rounded: f64 = format!("{value:.decimals$e}").parse().unwrap_or(value);
    if rounded == 0.0 || (1e-4..1e7).contains(&rounded.abs()) {
        // Adding zero turns -0 into 0.
        format!("{}", rounded + 0.0)
    } else {
        format!("{rounded:e}")
    }
}

/// A position such as `(0.5, 1.25)`, for a message. A coordinate that is mere rounding error beside the
/// largest coordinate, or beside 1, is written as 0.
pub(crate) fn format_position(position: DVec3, dimension: usize) -> String {
    let coordinates = &position.to_array()[..dimension];
    let scale = coordinates.iter().filter(|x| x.is_finite()).map(|x| x.abs()).fold(1.0, f64::max);
    let rounding_error = 1e-9 * scale;
    let mut texts = Vec::new();
    for &coordinate in coordinates {
        let shown = if coordinate.abs() < rounding_error { 0.0 } else { coordinate };
        texts.push(figures(shown, 4));
    }
    format!("({})", texts.join(", "))
}

/// Text in Unicode normalisation form C, in which each accent is joined to its letter. Most text is in
/// that form, but macOS's file names are not.
pub(crate) fn composed(text: &str) -> String {
    text.nfc().collect()
}

#[cfg(test)]
mod tests {
    use super::{decode, rounded};

    #[test]
    fn numbers_keep_three_figures() {
        let numbers = [1.0 / 24.0, 2.0, -1234.5, 3.25e-7, 2e12, -0.0];
        assert_eq!(numbers.map(rounded), ["0.0417", "2", "-1230", "3.25e-7", "2e12", "0"]);
    }

    #[test]
    fn every_encoding_gives_the_same_text() {
        for saved in ["é,1\r\n2\r", "\u{FEFF}é,1\n2\n"] {
            assert_eq!(decode(saved.as_bytes()), "é,1\n2\n");
        }
        for saved in ["x,é\r\n", "\u{FEFF}x,é\n"] {
            for order in [u16::to_le_bytes, u16::to_be_bytes] {
                let bytes: Vec<u8> = saved.encode_utf16().flat_map(order).collect();
                assert_eq!(decode(&bytes), "x,é\n");
            }
        }
    }
}
