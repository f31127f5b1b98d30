//! Reads a form's fields and files as the command line would, and says what it finds.

use serde::{Deserialize, Serialize};

use super::{
    File, Values,
    fields::{CHANGEOVERS, TASKS, pieces},
    values::{self, Faults, Flags, values_of},
};
use crate::{
    flags::{BadInput, in_flags},
    input::{self, Changeovers, Input, Preview, flag_value::Amount},
    output::text::{printable, shortened},
    problem::{Column, Decimal, Spec, TaskList},
};

const MOST_SHEETS: usize = 200;
const MOST_NOTES: usize = 40;

/// What is to be read.
#[derive(Serialize, Deserialize)]
pub(in crate::server::web) struct ReadRequest {
    pub values: Values,
    /// The spec of the job that is to be rerun.
    pub base: Option<Spec>,
    /// Whether the form may still be half filled.
    pub only_checks: bool,
    pub max_tasks: u64,
}

#[derive(Default, Serialize, Deserialize)]
pub(in crate::server::web) struct Findings {
    pub(super) sheets: Vec<String>,
    pub(super) table: Option<Table>,
    /// The columns that were chosen for the user, who has yet to see them.
    pub guesses: Values,
    pub(super) task_count: Option<u64>,
    pub(super) notes: Vec<String>,
    pub(super) faults: Faults,
    /// Set if there is no fault.
    pub spec: Option<Spec>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Table {
    /// Each with what a column's field takes to choose it.
    pub headers: Vec<(String, String)>,
    pub rows: Vec<(usize, Vec<String>)>,
}

impl Findings {
    pub fn of_an_unreadable_file(has_tasks: bool, cause: String) -> Self {
        let mut findings = Self::default();
        findings.fault(if has_tasks { TASKS } else { CHANGEOVERS }, &cause);
        findings
    }

    /// Puts it beside the first field that it names.
    pub fn blame(&mut self, error: &anyhow::Error) {
        let message = format!("{error:#}");
        let message = if error.is::<BadInput>() { message } else { in_flags(&message) };
        let field = pieces(&message).into_iter().find_map(|(_, field)| field);
        let flag = field.map_or("", |field| &field.flag);
        let cause = message.strip_prefix(&format!("--{flag}: ")).unwrap_or(&message);
        let lacks_subject = ["is ", "must ", "needs "].iter().any(|verb| cause.starts_with(verb));
        self.fault(flag, &format!("{}{cause}", if lacks_subject { "it " } else { "" }));
    }

    pub fn note(&mut self, notes: &[impl ToString]) {
        let room = MOST_NOTES.saturating_sub(self.notes.len());
        self.notes.extend(notes.iter().take(room).map(|note| fit_to_show(&note.to_string())));
    }

    fn fault(&mut self, flag: &str, message: &str) {
        self.faults.entry(flag.to_owned()).or_insert_with(|| fit_to_show(message));
    }

    fn show(&mut self, preview: Preview) {
        let header = |(column, header): (usize, &String)| {
            (shortened(header, 60).into_owned(), preview.flag_value(column))
        };
        let headers: Vec<_> = preview.headers.iter().enumerate().map(header).collect();
        self.table = (!headers.is_empty()).then_some(Table { headers, rows: preview.rows });
        self.sheets = preview
            .sheets
            .into_iter()
            .take(MOST_SHEETS)
            .map(|name| name.chars().take(200).collect())
            .collect();
    }
}

fn fit_to_show(message: &str) -> String {
    printable(&shortened(message, 2000)).into_owned()
}

/// With the tasks, if the form has a file of them and no fault.
pub(super) fn interpret(
    mut asked: ReadRequest,
    tasks: Option<&File>,
    changeovers: Option<&File>,
) -> (Findings, Option<TaskList>) {
    let mut findings = Findings::default();
    if let Some(base) = asked.base.take() {
        findings.spec = variant(&asked, base, changeovers, &mut findings);
        return (findings, None);
    }
    if let Some(file) = tasks.filter(|_| !asked.values.contains_key(&Column::DURATION.flag())) {
        findings.guesses = guess_columns(&asked, file);
        asked.values.extend(findings.guesses.clone());
    }
    let mut flags = flags_of(&asked, None, &mut findings.faults);
    let input = match tasks {
        Some(file) => read_tasks(&flags, file, &mut findings),
        None if asked.only_checks => None,
        None => {
            findings.fault(TASKS, "choose a file of tasks");
            None
        }
    };
    let changeovers = read_changeovers(&flags, changeovers, &mut findings);
    let (Some(file), Some(input), true) = (tasks, input, findings.faults.is_empty()) else {
        return (findings, None);
    };
    if flags.spec.setup.is_none() && input.setup.is_none() {
        if !asked.only_checks {
            findings.fault("setup", "give the time that goes before each batch, or 0");
            return (findings, None);
        }
        flags.spec.setup = Some(Amount::from(Decimal::default()));
    }
    let stem = file.name.rsplit_once('.').map_or(&*file.name, |(stem, _)| stem);
    flags.spec.name.get_or_insert_with(|| stem.to_owned());
    let mut notes = Vec::new();
    let problem = flags.spec.problem(&file.name, input, changeovers.as_ref(), &mut notes);
    findings.note(&notes);
    let (spec, tasks) = problem
        .inspect_err(|error| findings.blame(error))
        .ok()
        .map(|it| (it.spec, it.tasks))
        .unzip();
    (Findings { spec, ..findings }, tasks)
}

fn flags_of(asked: &ReadRequest, before: Option<&Values>, faults: &mut Faults) -> Flags {
    let mut flags = values::parse(values::given(&asked.values, before), faults);
    flags.input.max_tasks = Some(asked.max_tasks);
    flags
}

/// Unlike the command line, the form takes the reader's advice, since it shows the outcome.
fn guess_columns(asked: &ReadRequest, file: &File) -> Values {
    let (flags, mut preview) = (flags_of(asked, None, &mut Faults::new()), Preview::default());
    let options = flags.spec.reading(&flags.input).unwrap_or(flags.input);
    drop(input::read_with_preview(&*file.bytes, &options, &mut preview));
    let guess = |role: Column| {
        let absent = if role == Column::DURATION { "" } else { "none" };
        (
            role.flag(),
            preview.columns[role].map_or(absent.to_owned(), |column| preview.flag_value(column)),
        )
    };
    Column::all().filter(|_| !preview.headers.is_empty()).map(guess).collect()
}

fn read_tasks(flags: &Flags, file: &File, findings: &mut Findings) -> Option<Input> {
    let options = flags.spec.reading(&flags.input);
    let mut preview = Preview::default();
    let input = input::read_with_preview(
        &*file.bytes,
        options.as_ref().unwrap_or(&flags.input),
        &mut preview,
    );
    findings.show(preview);
    // With no sound calendar, the file's dates would be blamed too.
    options.map_err(|invalid| findings.blame(&invalid.into())).ok()?;
    let input = input.inspect_err(|error| findings.fault(TASKS, &format!("{error:#}"))).ok()?;
    findings.task_count = Some(input.tasks.totals.count);
    findings.note(&input.notes);
    Some(input)
}

fn read_changeovers(
    flags: &Flags,
    file: Option<&File>,
    findings: &mut Findings,
) -> Option<Changeovers> {
    let sheet = flags.spec.changeovers_sheet.as_deref();
    let read = input::read_changeovers(&*file?.bytes, sheet, &flags.input.notation);
    let changeovers =
        read.inspect_err(|error| findings.fault(CHANGEOVERS, &format!("{error:#}"))).ok()?;
    findings.note(&changeovers.notes);
    Some(changeovers)
}

fn variant(
    asked: &ReadRequest,
    mut base: Spec,
    file: Option<&File>,
    findings: &mut Findings,
) -> Option<Spec> {
    let before = values_of(&base);
    let changed = values::given(&asked.values, Some(&before));
    let is_changed = |flag: &str| changed.iter().any(|(field, _)| field.flag == flag);
    // A flag adds to these, but a field shows the whole of them.
    if is_changed("family-setup") {
        base.family_setup_times.clear();
    }
    if is_changed("label") {
        base.labels.clear();
    }
    let mut flags = flags_of(asked, Some(&before), &mut findings.faults);
    flags.spec.changeovers.take_if(|_| file.is_none() && !is_changed("no-changeovers"));
    let changeovers = read_changeovers(&flags, file, findings);
    let mut notes = Vec::new();
    let spec = flags.spec.variant(&base, changeovers.as_ref(), &mut notes);
    findings.note(&notes);
    spec.inspect_err(|error| findings.blame(error)).ok().filter(|_| findings.faults.is_empty())
}
