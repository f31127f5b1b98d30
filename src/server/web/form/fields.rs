//! The form's fields: for each flag, its label and its control.

use std::sync::LazyLock;

use crate::{
    flags::flag_of,
    problem::{Column, NumberColumn, Rule, TextColumn},
};

pub(super) const TASKS: &str = "tasks";
pub(super) const CHANGEOVERS: &str = "changeovers";
pub(super) const SHEET: &str = "sheet";

pub(super) struct Field {
    /// Without its dashes.
    pub flag: String,
    pub label: &'static str,
    pub hint: &'static str,
    pub control: Control,
    pub section: Section,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Control {
    Text,
    DateAndTime,
    Tick,
    File,
    /// Each value with its words.
    Choice(&'static [(&'static str, &'static str)]),
    /// Among what the file has.
    FromTheFile,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Section {
    File,
    Reading,
    Machine,
    Rules,
    Families,
    Calendar,
    Order,
    Name,
}

type Row = (&'static str, &'static str, &'static str, Control);

const READING: [Row; 13] = {
    use Control::*;
    [
        ("weight-words", "Words for weights", "Such as high=3, normal=2, low=1.", Text),
        (
            "skip-rows",
            "Rows to leave out",
            "Such as 4, 7-9, or hidden, struck, comments, headings, zeros, negative.",
            Text,
        ),
        ("keep-rows", "Rows to keep", "By number, whatever they look like.", Text),
        (
            "totals-row",
            "Rows of totals",
            "",
            Choice(&[("", "ask me"), ("skip", "skip"), ("keep", "keep")]),
        ),
        (
            "date-order",
            "Date order",
            "",
            Choice(&[
                ("", "as the file shows"),
                ("dmy", "dmy: day first"),
                ("mdy", "mdy: month first"),
            ]),
        ),
        (
            "decimal-mark",
            "Decimal mark",
            "",
            Choice(&[("", "as the file shows"), ("point", "point: 1.5"), ("comma", "comma: 1,5")]),
        ),
        (
            "clock",
            "What 1:30 means",
            "",
            Choice(&[
                ("", "as the file shows"),
                ("h:mm", "h:mm: 90 minutes"),
                ("m:ss", "m:ss: 90 seconds"),
            ]),
        ),
        ("round", "Round to", "So many decimals.", Text),
        ("delimiter", "Between cells", "One character, or tab or space.", Text),
        ("encoding", "Encoding", "Such as windows-1251.", Text),
        (
            "input-format",
            "Kind of text",
            "",
            Choice(&[
                ("", "as the file shows"),
                ("table", "table"),
                ("judge", "judge: bare numbers"),
            ]),
        ),
        ("merge-families", "Merge families", "Takes Black and BLACK as one.", Tick),
        (SHEET, "Sheet", "", FromTheFile),
    ]
};

const MACHINE: [Row; 4] = [
    (
        "setup",
        "Setup time",
        "Before each batch that has no changeover, in the durations' unit; 0 for none.",
        Control::Text,
    ),
    (
        "batch-time",
        "A batch takes",
        "",
        Control::Choice(&[("", "the sum of its tasks"), ("longest", "its longest task (oven)")]),
    ),
    ("batch-cost", "Cost per batch", "Added once for each batch, as for energy.", Control::Text),
    (
        "late-factor",
        "Cost of being late",
        "A minute late costs so many minutes of waiting; 100 if empty.",
        Control::Text,
    ),
];

const FAMILIES: [Row; 6] = [
    (CHANGEOVERS, "Changeovers", "A table of times from each family to each other.", Control::File),
    ("changeovers-sheet", "Sheet of changeovers", "If its workbook has several.", Control::Text),
    ("family-setup", "Families' own setups", "Such as black=5, white=20.", Control::Text),
    ("repeat-setup", "Setup within a family", "When the family stays the same.", Control::Text),
    ("initial-family", "Family at the start", "What the machine is set up for.", Control::Text),
    (
        "no-changeovers",
        "Drop the changeovers",
        "Otherwise the job's own stay, unless you choose a file.",
        Control::Tick,
    ),
];

const CALENDAR: [Row; 4] = [
    ("start", "Start", "When the plan begins. Dates in the file need it.", Control::DateAndTime),
    (
        "unit",
        "Unit of the durations",
        "",
        Control::Choice(&[
            ("", "as their header says"),
            ("1s", "seconds"),
            ("1m", "minutes"),
            ("1h", "hours"),
            ("8h", "shifts of 8 hours"),
            ("1day", "days, around the clock"),
        ]),
    ),
    (
        "hours",
        "Working hours",
        "Such as Mon-Fri 06:00-14:00; Sat 08:00-12:00. A batch pauses outside them. Always, if empty.",
        Control::Text,
    ),
    ("closed", "Closed days", "Such as 2027-01-11, 2027-01-12.", Control::Text),
];

const ORDER: [Row; 2] = [
    ("reorder", "Choose the order", "Otherwise the tasks run in the file's order.", Control::Tick),
    (
        "time-limit",
        "Search time",
        "You can stop sooner and keep the best.",
        Control::Choice(&[
            ("", "the usual few seconds"),
            ("10s", "10 seconds"),
            ("1m", "1 minute"),
            ("5m", "5 minutes"),
            ("30m", "30 minutes"),
        ]),
    ),
];

const NAME: [Row; 2] = [
    ("name", "Name", "To find it by in the history.", Control::Text),
    ("label", "Labels", "Such as line=oven, week=12.", Control::Text),
];

fn of_rule(rule: Rule) -> (&'static str, &'static str) {
    match rule {
        Rule::MinBatchTasks => ("Fewest tasks in a batch", ""),
        Rule::MaxBatchTasks => ("Most tasks in a batch", ""),
        Rule::MaxBatchSize => ("Capacity", "Most that a batch's sizes may add up to."),
        Rule::MaxBatchDuration => ("Longest batch", "With its setup."),
        Rule::MaxBatches => ("Most batches", "In the whole plan."),
    }
}

pub(super) fn of_column(column: Column) -> (&'static str, &'static str) {
    match column {
        Column::Number(NumberColumn::Duration) => ("Duration", "How long the task takes."),
        Column::Number(NumberColumn::Weight) => {
            ("Weight", "What waiting costs: a higher number is more urgent.")
        }
        Column::Number(NumberColumn::Size) => ("Size", "How much of a batch it fills."),
        Column::Number(NumberColumn::Release) => ("Ready", "It cannot start sooner."),
        Column::Number(NumberColumn::Due) => ("Due", "It is late after this."),
        Column::Number(NumberColumn::LateWeight) => ("Late weight", "What being late costs."),
        Column::Text(TextColumn::Name) => ("Task name", "For the load sheet."),
        Column::Text(TextColumn::Family) => ("Family", "Families never share a batch."),
    }
}

pub(super) static FIELDS: LazyLock<Vec<Field>> = LazyLock::new(|| {
    let field =
        |section, flag, (label, hint), control| Field { flag, label, hint, control, section };
    let listed = |section, rows: &'static [Row]| {
        rows.iter().map(move |&(flag, label, hint, control)| {
            field(section, flag.to_owned(), (label, hint), control)
        })
    };
    let columns = Column::all()
        .map(|column| field(Section::File, column.flag(), of_column(column), Control::FromTheFile));
    let rules =
        Rule::all().map(|rule| field(Section::Rules, flag_of(rule), of_rule(rule), Control::Text));
    (columns
        .chain(listed(Section::Reading, &READING))
        .chain(listed(Section::Machine, &MACHINE))
        .chain(rules))
    .chain(listed(Section::Families, &FAMILIES))
    .chain(listed(Section::Calendar, &CALENDAR))
    .chain(listed(Section::Order, &ORDER))
    .chain(listed(Section::Name, &NAME))
    .collect()
});

pub(super) fn field(flag: &str) -> Option<&'static Field> {
    FIELDS.iter().find(|field| field.flag == flag)
}

/// A message in pieces: text, and then the field that it goes on to name by its flag.
/// Users' own text is in quotes, and names none.
pub(super) fn pieces(message: &str) -> Vec<(&str, Option<&'static Field>)> {
    let (mut pieces, mut start, mut is_quoted, mut is_escaped) = (Vec::new(), 0, false, false);
    for (at, c) in message.char_indices() {
        is_quoted ^= c == '"' && !is_escaped;
        is_escaped = c == '\\' && !is_escaped;
        let Some(rest) = message[at..].strip_prefix("--").filter(|_| !is_quoted && at >= start)
        else {
            continue;
        };
        let flag =
            rest.split(|c: char| !c.is_ascii_lowercase() && c != '-').next().unwrap_or_default();
        if let Some(field) = field(flag) {
            pieces.push((&message[start..at], Some(field)));
            start = at + "--".len() + flag.len();
        }
    }
    pieces.push((&message[start..], None));
    pieces
}

/// A message for someone who has a form, and no flags.
pub(in crate::server::web) fn in_labels(message: &str) -> String {
    let worded = |(text, field): (&str, Option<&Field>)| {
        field.map_or(text.to_owned(), |field| format!("{text}“{}”", field.label))
    };
    pieces(message).into_iter().map(worded).collect()
}

#[test]
fn flags_become_labels_outside_quotes() {
    assert_eq!(
        in_labels(r#"row 2: "a \" --setup" needs --setup, --start or --memory"#),
        r#"row 2: "a \" --setup" needs “Setup time”, “Start” or --memory"#
    );
}
