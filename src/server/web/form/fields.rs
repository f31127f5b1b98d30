//! The form's fields: for each setting, its section, its label and its widget.

use crate::message::Setting;

// The names of the inputs that are no setting. A setting's input is named after its flag.
pub(super) const TASKS: &str = "tasks";
/// Set if the bundled example files stand in for the user's own.
pub(super) const EXAMPLE: &str = "example";

/// A rerun's checkbox for what `--changeovers none` does, which a file chooser cannot say.
pub(super) const DROP_CHANGEOVERS: FormField = FormField {
    setting: Setting::Changeovers,
    name: "no-changeovers",
    section: Section::Families,
    widget: Widget::Checkbox,
    label: "Drop the changeovers",
    hint: "Otherwise the job's own stay, unless you choose a file.",
};

/// `--machines` takes a number or a file. The setting's own field has the number, and this the file.
pub(super) const MACHINES_FILE: FormField = FormField {
    setting: Setting::Machines,
    name: "machines-file",
    section: Section::Machines,
    widget: Widget::File,
    label: "Table of machines",
    hint: "A row for each: name, and any of capacity, most tasks, speed, families, initial family.",
};

/// A replan's export, which the command line takes with no flag.
pub(super) const EXPORT_FILE: FormField = FormField {
    setting: Setting::Add,
    name: "export",
    section: Section::Orders,
    widget: Widget::File,
    label: "New export",
    hint: "All the orders as they are now, matched by name. Any that it lacks are dropped, unless they have started.",
};

#[derive(Clone, Copy)]
pub(super) struct FormField {
    pub setting: Setting,
    /// The name of its HTML input.
    pub name: &'static str,
    pub section: Section,
    pub widget: Widget,
    pub label: &'static str,
    pub hint: &'static str,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Widget {
    Text,
    DateAndTime,
    Checkbox,
    File,
    /// A list of values, each with the words that are shown for it.
    Choice(Choices),
    /// A list of the chosen file's columns.
    Column,
    /// A list of the chosen file's sheets.
    Sheet,
}

type Choices = &'static [(&'static str, &'static str)];

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Section {
    Table,
    Reading,
    Progress,
    Orders,
    Machines,
    Costs,
    Rules,
    Families,
    Calendar,
    Order,
    History,
}

const AS_SHOWN: (&str, &str) = ("", "as the file shows");
const TOTALS: Choices = &[("", "ask me"), ("skip", "skip"), ("keep", "keep")];
const DATE_ORDERS: Choices = &[AS_SHOWN, ("dmy", "day first"), ("mdy", "month first")];
const MARKS: Choices = &[AS_SHOWN, ("point", "point (1.5)"), ("comma", "comma (1,5)")];
const CLOCKS: Choices = &[AS_SHOWN, ("h:mm", "90 minutes"), ("m:ss", "90 seconds")];
const FORMATS: Choices = &[AS_SHOWN, ("table", "table"), ("judge", "judge (bare numbers)")];
const BATCH_TIMES: Choices =
    &[("", "the sum of its tasks"), ("longest", "its longest task (oven)")];
const SHIFT_ENDS: Choices = &[
    ("", "the clock stops too"),
    ("pause", "a batch pauses"),
    ("finish-before", "a batch must be finished"),
    ("run-on", "a batch runs on unattended"),
];
const UNITS: Choices = &[
    ("", "as their header says"),
    ("1s", "seconds"),
    ("1m", "minutes"),
    ("1h", "hours"),
    ("8h", "shifts of 8 hours"),
    ("1day", "days, around the clock"),
];
const TIME_LIMITS: Choices = &[
    ("", "the usual few seconds"),
    ("10s", "10 seconds"),
    ("1m", "1 minute"),
    ("5m", "5 minutes"),
    ("30m", "30 minutes"),
];

pub(super) fn all_fields() -> impl Iterator<Item = FormField> {
    Setting::ALL.iter().copied().filter_map(field)
}

/// A setting's field, or `None` if the page does not offer the setting.
#[rustfmt::skip]
pub(super) fn field(setting: Setting) -> Option<FormField> {
    use {Section::*, Setting as S, Widget::*};
    let (section, widget, label, hint) = match setting {
        S::Sheet => (Table, Sheet, "Sheet", ""),
        S::DurationColumn => (Table, Column, "Duration", "How long the task takes."),
        S::WeightColumn =>
            (Table, Column, "Weight", "What waiting costs: a higher number is more urgent."),
        S::SizeColumn => (Table, Column, "Size", "How much of a batch it fills."),
        S::ReleaseColumn => (Table, Column, "Ready", "It cannot start sooner."),
        S::DueColumn => (Table, Column, "Due", "It is late after this."),
        S::LateWeightColumn => (Table, Column, "Late weight", "What being late costs."),
        S::NameColumn => (Table, Column, "Task name", "For the load sheet."),
        S::FamilyColumn => (Table, Column, "Family", "Families never share a batch."),
        S::MachineColumn => (Table, Column, "Machine", "Those that may run it; any, if empty."),

        S::KeepColumns => (Reading, Text, "Other columns to keep",
            "For the load sheet, such as Customer, Part, or none. All of them, if empty."),
        S::WeightWords => (Reading, Text, "Words for weights", "Such as high=3, normal=2, low=1."),
        S::SkipRows => (Reading, Text, "Rows to leave out",
            "Such as 4, 7-9, or hidden, struck, comments, headings, zeros, negative."),
        S::KeepRows => (Reading, Text, "Rows to keep", "By number, whatever they look like."),
        S::TotalsRow => (Reading, Choice(TOTALS), "Rows of totals", ""),
        S::DateOrder => (Reading, Choice(DATE_ORDERS), "Date order", ""),
        S::DecimalMark => (Reading, Choice(MARKS), "Decimal mark", ""),
        S::Clock => (Reading, Choice(CLOCKS), "What 1:30 means", ""),
        S::Round => (Reading, Text, "Round to", "So many decimals."),
        S::Delimiter => (Reading, Text, "Between cells", "One character, or tab or space."),
        S::Encoding => (Reading, Text, "Encoding", "Such as windows-1251."),
        S::InputFormat => (Reading, Choice(FORMATS), "Kind of text", ""),
        S::MergeFamilies => (Reading, Checkbox, "Merge families", "Takes Black and BLACK as one."),

        S::Now => (Progress, DateAndTime, "Time now", "Batches that began before it stay as they are."),
        S::KeepUntil => (Progress, Text, "Keep until",
            "Freezes the batches that were to begin before this time; none frees those frozen earlier."),
        S::Finished => (Progress, Text, "Corrected finishes",
            "A batch, or any of its tasks, and its real finish, such as batch 3=11:40; A17=12:05."),
        S::NotStarted => (Progress, Text, "Not started",
            "Batches that have not begun after all, or start again, such as batch 4; A18."),
        S::Add => (Orders, File, "Added orders", "A file with the same columns as the job's own."),
        S::Remove => (Orders, Text, "Tasks to remove", "By name, such as A17; A18."),
        S::Next => (Orders, Text, "Rush order",
            "Its name. It runs straight after the started and frozen batches."),

        S::Machines => (Machines, Text, "Number of machines", "All alike, and named 1, 2, 3 and so on."),
        S::MachinesSheet => (Machines, Text, "Sheet of machines",
            "Its name, in the table's workbook or else in that of the tasks."),

        S::Setup => (Costs, Text, "Setup time",
            "Before each batch that has no changeover, in the durations' unit; 0 for none."),
        S::BatchTime => (Costs, Choice(BATCH_TIMES), "A batch takes", ""),
        S::BatchCost =>
            (Costs, Text, "Cost per batch", "Added once for each batch, as for energy."),
        S::LateFactor => (Costs, Text, "Cost of being late",
            "A minute late costs so many minutes of waiting; 100 if empty."),

        S::MinBatchTasks => (Rules, Text, "Fewest tasks in a batch", ""),
        S::MaxBatchTasks => (Rules, Text, "Most tasks in a batch", ""),
        S::MaxBatchSize => (Rules, Text, "Capacity", "Most that a batch's sizes may add up to."),
        S::MaxBatchDuration => (Rules, Text, "Longest batch", "With its setup."),
        S::MaxBatches => (Rules, Text, "Most batches", "In the whole plan."),

        S::Changeovers =>
            (Families, File, "Changeovers", "A table of times from each family to each other."),
        S::ChangeoversSheet =>
            (Families, Text, "Sheet of changeovers", "If its workbook has several."),
        S::FamilySetups => (Families, Text, "Families' own setups", "Such as black=5, white=20."),
        S::RepeatSetup =>
            (Families, Text, "Setup within a family", "When the family stays the same."),
        S::InitialFamily =>
            (Families, Text, "Family at the start", "What each machine is set up for."),

        S::Start =>
            (Calendar, DateAndTime, "Start", "When the plan begins. Dates in the file need it."),
        S::Unit => (Calendar, Choice(UNITS), "Unit of the durations", ""),
        S::Hours => (Calendar, Text, "Working hours",
            "Such as Mon-Fri 06:00-14:00; Sat 08:00-12:00. Always, if empty."),
        S::Closed => (Calendar, Text, "Closed days", "Such as 2027-01-06, 2027-01-11..2027-01-15."),
        S::ShiftEnd => (Calendar, Choice(SHIFT_ENDS), "When a shift ends",
            "With any but the first, nights and weekends count as waiting and lateness."),
        S::ExtraShifts => (Calendar, Text, "Extra shifts",
            "Such as 2027-01-09 06:00-12:00; 2027-01-16 06:00-12:00."),
        S::Downtimes => (Calendar, Text, "Downtime",
            "Such as 2027-01-12 08:00..11:00; or for one machine, Oven 2=2027-01-13..2027-01-14."),

        S::Reorder =>
            (Order, Checkbox, "Choose the order", "Otherwise the tasks run in the file's order."),
        S::TimeLimit =>
            (Order, Choice(TIME_LIMITS), "Search time", "You can stop sooner and keep the best."),

        S::Name => (History, Text, "Name", "To find it by in the history."),
        S::Labels => (History, Text, "Labels", "Such as line=oven, week=12."),

        S::BatchMachines | S::Seed | S::RequestId | S::Batches | S::TasksPerBatch | S::MaxUnpacked | S::MaxTasks =>
            return None,
    };
    Some(FormField { setting, name: setting.flag(), section, widget, label, hint })
}
