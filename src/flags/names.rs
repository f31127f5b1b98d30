//! Puts the flags' names in place of the wire contract's, in a message for someone who typed flags.

use crate::problem::{Column, Rule};

const SPEC_FIELDS: [(&str, &str); 19] = [
    ("calendar.start", "--start"),
    ("calendar.unit", "--unit"),
    ("calendar.working_hours", "--hours"),
    ("calendar.closed_dates", "--closed"),
    ("setup_time", "--setup"),
    ("family_setup_times", "--family-setup"),
    ("repeat_setup_time", "--repeat-setup"),
    ("initial_family", "--initial-family"),
    ("batch_time", "--batch-time"),
    ("batch_cost", "--batch-cost"),
    ("request_id", "--request-id"),
    ("search.time_limit", "--time-limit"),
    ("batch_task_counts", "--batches"),
    ("tasks_per_batch", "--tasks-per-batch"),
    ("spec.changeovers", "--changeovers"),
    ("spec.reorder", "--reorder"),
    ("spec.labels", "--label"),
    ("spec.name", "--name"),
    ("job_id", "the job"),
];

pub(crate) fn flag_of(rule: Rule) -> String {
    rule.name().replace('_', "-")
}

fn flag_for(field: &str) -> Option<String> {
    let bare = field.trim_start_matches("spec.").trim_start_matches("rules.");
    let of_spec = SPEC_FIELDS.iter().find(|(name, _)| *name == field || *name == bare);
    let of_rule =
        || Rule::all().find(|rule| rule.name() == bare).map(|rule| format!("--{}", flag_of(rule)));
    // Alone, a column's field is a plain word, such as "sizes".
    let is_column = |column: &Column| {
        let name = column.field();
        (field == name && name.contains('_'))
            || ["chunk.", "tasks."].iter().any(|owner| field.strip_prefix(owner) == Some(name))
    };
    let of_column = || Column::all().find(is_column).map(|column| format!("--{}", column.flag()));
    of_spec.map(|(_, flag)| (*flag).to_owned()).or_else(of_rule).or_else(of_column)
}

/// Users' own text is in quotes, and stays as it is.
pub(crate) fn in_flags(message: &str) -> String {
    let message = Column::all().fold(message.to_owned(), |message, column| {
        let lack = format!("needs the {} column, and the tasks have none", column.field());
        message.replace(&lack, &format!("{lack}; --{} names it", column.flag()))
    });
    let is_in_field = |c: char| c.is_ascii_lowercase() || c == '_' || c == '.';
    let (mut worded, mut rest, mut is_quoted) = (String::new(), &*message, false);
    while let Some(first) = rest.chars().next() {
        let length = match first {
            '\\' => rest.chars().take(2).map(char::len_utf8).sum(),
            'a'..='z' => rest[..rest.find(|c| !is_in_field(c)).unwrap_or(rest.len())]
                .trim_end_matches('.')
                .len(),
            _ => first.len_utf8(),
        };
        let (piece, after) = rest.split_at(length);
        is_quoted ^= piece == "\"";
        worded += flag_for(piece).filter(|_| !is_quoted).as_deref().unwrap_or(piece);
        rest = after;
    }
    worded
}
