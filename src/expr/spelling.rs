//! Guesses what a misspelt name was meant to be.

/// No name is this long, and comparing costs the product of the lengths.
const MAX_WORD_LENGTH: usize = 64;

/// The known name that `word` is closest to, if it is close enough to be a typing error.
pub fn nearest<'a>(word: &str, known: &[&'a str]) -> Option<&'a str> {
    if word.len() > MAX_WORD_LENGTH {
        return None;
    }
    let word = word.to_lowercase();
    let near = |name: &'a str| {
        let lower = name.to_lowercase();
        let distance = strsim::osa_distance(&word, &lower);
        let is_typo = distance <= (word.len().max(name.len()) + 1) / 3;
        let is_part = word.len().min(name.len()) >= 3 && (lower.contains(&word) || word.contains(&lower));
        (is_typo || is_part).then_some((distance, name))
    };
    known.iter().copied().filter_map(near).min_by_key(|&(distance, _)| distance).map(|(_, name)| name)
}
