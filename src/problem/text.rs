//! Users' own text: how to compare two spellings of it, and how to quote it in a message.

use unicode_normalization::UnicodeNormalization;

/// A key under which spellings of one name are equal: `Dark Red` and `dark-red` give `darkred`.
/// It keeps the signs that tell `A+` from `A-`, and `1.5` from `15`.
pub(crate) fn letters(name: &str) -> String {
    let all: Vec<_> = name.nfkc().flat_map(char::to_lowercase).collect();
    let is_digit = |at: usize| all.get(at).is_some_and(char::is_ascii_digit);
    let matters = |(at, c): &(usize, &char)| match c {
        '+' | '#' | '*' | '<' | '>' => true,
        '-' if *at == 0 || at + 1 == all.len() => true,
        _ => c.is_alphanumeric() || (is_digit(at.wrapping_sub(1)) && is_digit(at + 1)),
    };
    all.iter().enumerate().filter(matters).map(|(_, c)| c).collect()
}

/// A user's text for a message: quoted, escaped, and short enough for a gRPC trailer.
pub(crate) fn quoted(text: &str) -> String {
    match text.char_indices().nth(48) {
        Some((cut, _)) => format!("{:?}...", &text[..cut]),
        None => format!("{text:?}"),
    }
}

/// A few of a user's texts for a message, such as `"A", "B", "C" and 4 more`.
pub(crate) fn first_few(texts: &[impl AsRef<str>]) -> String {
    const MOST_SHOWN: usize = 3;
    let shown = Vec::from_iter(texts.iter().take(MOST_SHOWN).map(|text| quoted(text.as_ref())));
    match texts.len().saturating_sub(MOST_SHOWN) {
        0 => shown.join(", "),
        more => format!("{} and {more} more", shown.join(", ")),
    }
}
