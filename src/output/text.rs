//! Makes users' text safe where it is going, and numbers easy to read.

use std::borrow::Cow;

use crate::{
    job::JobResult,
    problem::{Decimal, Ending},
};

/// Control characters, and those that reorder the text around them.
fn is_unsafe(c: char) -> bool {
    c.is_control() || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

fn escape<'a>(text: &'a str, escaped: impl Fn(char) -> String) -> Cow<'a, str> {
    if !text.contains(is_unsafe) {
        return text.into();
    }
    text.chars()
        .map(|c| if is_unsafe(c) { escaped(c) } else { c.into() })
        .collect::<String>()
        .into()
}

/// For a terminal or a page.
pub(crate) fn printable(text: &str) -> Cow<'_, str> {
    escape(text, |c| c.escape_default().to_string())
}

/// For JSON text, whose own escaping stops short of DEL and the C1 controls.
pub(super) fn printable_json(json: &str) -> Cow<'_, str> {
    escape(json, |c| format!("\\u{:04x}", u32::from(c)))
}

/// For a CSV cell, which a spreadsheet would run if it began like a formula.
pub(super) fn inert(text: &str) -> Cow<'_, str> {
    match printable(text) {
        text if text.trim_start().starts_with(['=', '+', '-', '@']) => format!("'{text}").into(),
        text => text,
    }
}

pub(crate) fn shortened(text: &str, most_chars: usize) -> Cow<'_, str> {
    match text.char_indices().nth(most_chars) {
        Some((cut, _)) => format!("{}...", &text[..cut]).into(),
        None => text.into(),
    }
}

/// With a comma between each three digits.
pub(crate) fn grouped(number: impl ToString) -> String {
    let mut text = number.to_string();
    let (first, point) = (usize::from(text.starts_with('-')), text.find('.').unwrap_or(text.len()));
    for place in (first + 1..point).rev().filter(|place| (point - place) % 3 == 0) {
        text.insert(place, ',');
    }
    text
}

/// The same for each number in some words of our own.
pub(super) fn with_grouped_numbers(words: &str) -> String {
    let word = |word: &str| word.parse::<Decimal>().map_or(word.to_owned(), |_| grouped(word));
    words.split(' ').map(word).collect::<Vec<_>>().join(" ")
}

/// How much less `optimum` is than `cost`, with the percentage if that means something.
pub(crate) fn saving(cost: Decimal, optimum: Decimal) -> Option<String> {
    let saved = cost.checked_sub(optimum)?;
    Some(match 100.0 * saved.approximate() / cost.approximate() {
        _ if optimum.is_negative() || cost == Decimal::default() => saved.to_string(),
        percent if percent > 0.0 && percent < 0.05 => format!("{saved} (under 0.1%)"),
        percent => format!("{saved} ({percent:.1}%)"),
    })
}

/// What is proved about a plan. A gap is a limit on what is unknown, and must not read as a loss.
pub(crate) fn proof(result: &JobResult) -> String {
    let why = match result.ending {
        Ending::Optimal => return "optimal".to_owned(),
        Ending::WorkDone => "--time-limit searches for longer",
        Ending::TimeLimit => "the time limit was reached",
        Ending::Stopped => "the search was stopped",
    };
    format!("{}, and it may be the best; {why}", gap(result.total_cost, result.lower_bound))
}

pub(crate) fn gap(cost: Decimal, lower_bound: Decimal) -> String {
    let gap = cost.checked_sub(lower_bound).unwrap_or(cost);
    // Rounded up, and a little more for the rounding of the division, so that it stays a limit.
    let percent = 100.0 * (1.0 + 1e-12) * gap.approximate() / lower_bound.approximate();
    let gap = match percent {
        ..1.0 => format!("{:.2}%", (percent * 100.0).ceil() / 100.0),
        ..1000.0 => format!("{:.1}%", (percent * 10.0).ceil() / 10.0),
        _ => gap.to_string(),
    };
    format!("at most {gap} above the best possible")
}
