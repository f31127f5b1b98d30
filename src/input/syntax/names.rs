//! Reads a cell that lists names, such as `Oven A; Oven B`.

use std::borrow::Cow;

pub(crate) const SEPARATORS: [char; 4] = [',', ';', '\n', '\r'];

pub(crate) fn split(text: &str) -> impl Iterator<Item = &str> {
    text.split(SEPARATORS).map(str::trim).filter(|name| !name.is_empty())
}

/// A task's machines as a job holds them, with only a comma between names. It borrows `text` if
/// that is written so already.
pub(crate) fn machine_list(text: &str) -> Cow<'_, str> {
    let names = || split(text).map(without_zero_decimals);
    if text.is_empty() || names().eq(text.split(',')) {
        return text.into();
    }
    Vec::from_iter(names()).join(",").into()
}

/// Exports write machine 1 as `1.0` if they take its column for one of fractions.
fn without_zero_decimals(name: &str) -> &str {
    let is_all = |text: &str, test: fn(u8) -> bool| !text.is_empty() && text.bytes().all(test);
    match name.split_once('.') {
        Some((whole, zeros))
            if is_all(whole, |byte| byte.is_ascii_digit()) && is_all(zeros, |it| it == b'0') =>
        {
            whole
        }
        _ => name,
    }
}
