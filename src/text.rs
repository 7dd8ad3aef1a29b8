//! Text as editors and spreadsheets save it, and numbers as people write them.

use glam::DVec3;
use unicode_normalization::UnicodeNormalization;

/// Decodes UTF-8 or UTF-16 and turns every line end into `\n`.
///
/// UTF-16 is told by its byte-order mark or, without one, by the zero byte in its first character.
/// Bytes that are not valid become U+FFFD: harmless in a comment, and for the caller to refuse
/// anywhere else.
pub(crate) fn decode(bytes: &[u8]) -> String {
    let utf16 = |unit: fn([u8; 2]) -> u16| {
        let (pairs, _) = bytes.as_chunks();
        String::from_utf16_lossy(&pairs.iter().copied().map(unit).collect::<Vec<_>>())
    };
    let text = match bytes {
        [0xFF, 0xFE, ..] | [1..=0x7F, 0, ..] => utf16(u16::from_le_bytes),
        [0xFE, 0xFF, ..] | [0, 1..=0x7F, ..] => utf16(u16::from_be_bytes),
        _ => String::from_utf8_lossy(bytes).into_owned(),
    };
    let text = text.trim_start_matches('\u{FEFF}');
    text.replace("\r\n", "\n").replace('\r', "\n")
}

/// A number to three significant figures, for a message.
pub(crate) fn rounded(value: f64) -> String {
    figures(value, 3)
}

/// A number to so many significant figures, with an exponent only if it is very large or small.
pub(crate) fn figures(value: f64, count: usize) -> String {
    let short: f64 = format!("{value:.*e}", count - 1).parse().unwrap_or(value);
    // Adding zero turns -0 into 0.
    if short == 0.0 || (1e-4..1e7).contains(&short.abs()) {
        format!("{}", short + 0.0)
    } else {
        format!("{short:e}")
    }
}

/// A position, for a message. What is rounding error beside its largest coordinate reads as 0.
pub(crate) fn format_position(position: DVec3, dimension: usize) -> String {
    let coordinates = &position.to_array()[..dimension];
    let noise =
        1e-9 * coordinates.iter().filter(|x| x.is_finite()).fold(1.0, |most, x| x.abs().max(most));
    let texts: Vec<_> =
        coordinates.iter().map(|&x| figures(if x.abs() < noise { 0.0 } else { x }, 4)).collect();
    format!("({})", texts.join(", "))
}

#[deprecated(note = "use format_position")]
pub(crate) fn place(position: DVec3, dimension: usize) -> String {
    format_position(position, dimension)
}

/// The same text with each accent joined to its letter, as all but macOS's file names have them.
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
