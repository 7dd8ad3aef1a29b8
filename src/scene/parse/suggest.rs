//! Suggestions for a misspelt key or word.

use crate::scene::error::excerpt;

/// A known word is suggested only if its [`similarity`] reaches this.
const MIN_SIMILARITY: f64 = 0.6;

/// What is added to the similarity if one word is a prefix of the other.
const PREFIX_BONUS: f64 = 0.4;

/// A shorter word gets no bonus, because it would be a prefix of too many.
const MIN_PREFIX_BYTES: usize = 3;

/// Advice that names the known word that was probably meant, or else all of them.
pub(super) fn suggest(word: &str, known: &[&str]) -> String {
    let word = excerpt(word).to_lowercase();
    let best = known.iter().max_by(|a, b| similarity(&word, a).total_cmp(&similarity(&word, b)));
    match best {
        Some(best) if similarity(&word, best) >= MIN_SIMILARITY => {
            format!("did you mean \"{best}\"?")
        }
        _ => format!("the choices are {}", known.join(", ")),
    }
}

/// The Damerau-Levenshtein similarity, from 0 to 1, plus the bonus for a prefix.
fn similarity(word: &str, known: &str) -> f64 {
    let is_prefix = known.starts_with(word) || word.starts_with(known);
    let bonus = if is_prefix && word.len() >= MIN_PREFIX_BYTES { PREFIX_BONUS } else { 0.0 };
    strsim::normalized_damerau_levenshtein(word, known) + bonus
}
