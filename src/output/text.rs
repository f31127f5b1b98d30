//! Makes users' text safe where it is going, and numbers easy to read.

use std::borrow::Cow;

use crate::job::JobResult;
use crate::message::{Phrase, Setting};
use crate::problem::{Decimal, Ending};
use crate::solver::BestSoFar;

/// Control characters, and those that reorder the text around them.
fn is_unsafe(c: char) -> bool {
    c.is_control() || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

fn escape<'a>(text: &'a str, escaped: impl Fn(char) -> String) -> Cow<'a, str> {
    if !text.contains(is_unsafe) {
        return text.into();
    }
    text.chars().map(|c| if is_unsafe(c) { escaped(c) } else { c.into() }).collect()
}

/// Escapes the characters that could garble a terminal or a page.
pub(crate) fn printable(text: &str) -> Cow<'_, str> {
    escape(text, |c| c.escape_default().to_string())
}

/// Escapes the same characters in JSON, whose own escaping leaves DEL and the C1 controls.
pub(super) fn printable_json(json: &str) -> Cow<'_, str> {
    escape(json, |c| format!("\\u{:04x}", u32::from(c)))
}

/// Guards against CSV injection: `=1+2` becomes `'=1+2`, which a spreadsheet does not run.
pub(super) fn csv_safe(text: &str) -> Cow<'_, str> {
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

/// Adds thousands separators: 1234567.5 becomes 1,234,567.5.
pub(crate) fn grouped(number: impl ToString) -> String {
    let mut text = number.to_string();
    let first = usize::from(text.starts_with('-'));
    let point = text.find('.').unwrap_or(text.len());
    for place in (first + 1..point).rev().filter(|place| (point - place).is_multiple_of(3)) {
        text.insert(place, ',');
    }
    text
}

/// Adds thousands separators to each number in a sentence. It is not for users' text.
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

/// What is proved about a plan. An unproved plan may still be optimal, so its gap is worded as a
/// limit and not as a loss.
pub(crate) fn proof(result: &JobResult) -> Phrase {
    let why = match result.ending {
        Ending::Optimal => return "optimal".into(),
        Ending::WorkDone => Phrase::from(Setting::TimeLimit) + " searches for longer",
        Ending::TimeLimit => "the time limit was reached".into(),
        Ending::Stopped => "the search was stopped".into(),
    };
    Phrase::from(gap(result.standing())) + ", and it may be the best; " + why
}

/// The words that end a gap or a saving which leaves out the started batches.
pub(crate) fn scope(standing: BestSoFar) -> &'static str {
    if standing.has_started_cost() { " for what is still to do" } else { "" }
}

pub(crate) fn gap(standing: BestSoFar) -> String {
    let BestSoFar { total_cost: cost, lower_bound, .. } = standing.still_to_do();
    let gap = cost.checked_sub(lower_bound).unwrap_or(cost);
    // "At most" must stay true, so this rounds up, with a margin for floating-point error.
    let percent = 100.0 * (1.0 + 1e-12) * gap.approximate() / lower_bound.approximate();
    let gap = match percent {
        ..1.0 => format!("{:.2}%", (percent * 100.0).ceil() / 100.0),
        ..1000.0 => format!("{:.1}%", (percent * 10.0).ceil() / 10.0),
        _ => gap.to_string(),
    };
    format!("at most {gap} above the best possible{}", scope(standing))
}
