//! Recognises the settings and the tasks in a server's text, such as `max_batches is 2, but ...`.
//!
//! Every release sends and stores its errors as plain text in the contract's words, so this is the
//! one place where text becomes structure. Users' own text is in double quotes, and stays as it is.

use super::{Flags, Phrase, Setting};

/// A server's text as the command line shows it to a person.
pub(crate) fn for_people(text: &str) -> String {
    Phrase::from_server_text(text).in_words(&Flags)
}

impl Phrase {
    /// Only a word with a `_` or a `.` in it is taken for a field, since `sizes` and `name` are
    /// also English.
    pub fn from_server_text(text: &str) -> Self {
        let is_in_field = |c: char| c.is_ascii_lowercase() || c == '_' || c == '.';
        let mut phrase = Self::default();
        let mut rest = text;
        while let Some(first) = rest.chars().next() {
            // `has task 5` is about a list of positions, in which the reader must find that number.
            let is_in_a_list = text[..text.len() - rest.len()].ends_with("has ");
            if let Some((position, name, after)) = closing_name(rest) {
                (phrase, rest) = (phrase.ending_with_name(position, name), after);
                continue;
            }
            if let Some((position, after)) = task_at(rest).filter(|_| !is_in_a_list) {
                let named = after.strip_prefix(" (").and_then(bracketed_name);
                phrase = phrase + Self::named_task(position, named.map(|(name, _)| name));
                rest = named.map_or(after, |(_, after)| after);
                continue;
            }
            let length = match first {
                '"' => quoted_length(rest).unwrap_or(rest.len()),
                'a'..='z' => {
                    let word = rest.split(|c| !is_in_field(c)).next().unwrap_or_default();
                    word.trim_end_matches('.').len()
                }
                _ => first.len_utf8(),
            };
            let token;
            (token, rest) = rest.split_at(length);
            phrase = match Setting::of_field(token) {
                Some(setting) if token.contains(['_', '.']) => phrase + setting,
                _ => phrase + token,
            };
        }
        phrase
    }
}

/// Reads `task 3`, and returns what follows it too.
fn task_at(text: &str) -> Option<(u64, &str)> {
    let digits = text.strip_prefix("task ")?;
    let after = digits.trim_start_matches(|c: char| c.is_ascii_digit());
    Some((digits[..digits.len() - after.len()].parse().ok()?, after))
}

/// Reads ` (task 3 is "Gates")`.
fn closing_name(text: &str) -> Option<(u64, &str, &str)> {
    let (position, after) = task_at(text.strip_prefix(" (")?)?;
    let (name, after) = bracketed_name(after.strip_prefix(" is ")?)?;
    Some((position, name, after))
}

/// Reads `"Gates")`. A name that was shortened ends in dots.
fn bracketed_name(text: &str) -> Option<(&str, &str)> {
    let length = quoted_length(text)?;
    let dots = if text[length..].starts_with("...") { 3 } else { 0 };
    let (name, after) = text.split_at(length + dots);
    Some((name, after.strip_prefix(')')?))
}

/// The length of the quoted text at the start, with both its quotes.
fn quoted_length(text: &str) -> Option<usize> {
    let mut bytes = text.strip_prefix('"')?.bytes().enumerate();
    while let Some((at, byte)) = bytes.next() {
        match byte {
            b'"' => return Some(at + 2),
            b'\\' => _ = bytes.next(),
            _ => {}
        }
    }
    None
}

#[test]
fn a_servers_text_names_settings_and_tasks_outside_quotes() {
    for (text, in_flags) in [
        ("spec.rules.max_batches: is 0", "--max-batches: is 0"),
        ("is above max_batch_tasks.", "is above --max-batch-tasks."),
        ("chunk.sizes: the sizes have no name", "--size-column: the sizes have no name"),
        (r#""é \" setup_time" needs setup_time"#, r#""é \" setup_time" needs --setup"#),
        ("page_size: is 1.5", "page_size: is 1.5"),
        ("order: has task 5 twice", "order: has task 5 twice"),
    ] {
        assert_eq!(for_people(text), in_flags);
    }
    for (text, named) in [
        (r#"past task 2: with task 3 (task 2 is "task 9")"#, r#"past task "task 9": with task 4"#),
        (r#"task 2 ("a\"b"...) can run on "task 1""#, r#"task "a\"b"... can run on "task 1""#),
        (r#"task 0 fits no batch (task 0 is "")"#, "task 1 fits no batch"),
    ] {
        let phrase = Phrase::from_server_text(text);
        assert_eq!(phrase.in_words(&Flags), named);
        assert_eq!(phrase.in_words(&super::Fields), text);
    }
}
