//! Reads a form's fields and files as the command line would, and says what it finds.

use serde::{Deserialize, Serialize};

use super::fields::{MACHINES_FILE, TASKS};
use super::flags::FormFlags;
use super::{Findings, FormValues, UploadedFile, values_of};
use crate::flags::{MachineChoice, Tables, machine_effects, mean_duration};
use crate::input::{self, Changeovers, Input, MachineTable, Preview, exported};
use crate::message::{Message, Setting};
use crate::problem::{Column, Decimal, Problem, Spec, TextColumn};

/// What the browser sent the form for.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(in crate::server::web) enum Action {
    /// A field has changed, and the form may still be half filled.
    Check,
    Plan,
}

#[derive(Serialize, Deserialize)]
pub(in crate::server::web) struct ReadRequest {
    pub values: FormValues,
    /// For a rerun or a replan, the spec of the original job.
    pub base: Option<Spec>,
    pub action: Action,
    pub max_tasks: u64,
}

impl ReadRequest {
    /// The flags for a new job, from the fields that are filled in.
    pub(super) fn flags(&self, findings: &mut Findings) -> FormFlags {
        let mut values = self.values.clone();
        values.retain(|_, value| !value.is_empty());
        FormFlags::parse(&values, self.max_tasks, findings)
    }
}

/// The files that a form may have beside the tasks.
pub(super) struct TableFiles {
    pub changeovers: Option<UploadedFile>,
    pub machines: Option<UploadedFile>,
}

/// The problem for a new job, if the form has a file of tasks and no fault.
pub(super) fn new_job(
    mut request: ReadRequest,
    tasks: Option<&UploadedFile>,
    files: &TableFiles,
    findings: &mut Findings,
) -> Option<Problem> {
    let machines = read_machines(
        &request.flags(&mut Findings::default()),
        files.machines.as_ref(),
        tasks,
        findings,
    );
    let shares_the_file =
        files.machines.as_ref().is_none_or(|file| tasks.is_some_and(|it| it.bytes == file.bytes));
    let sheet_of_machines =
        machines.as_ref().and_then(|it| it.sheet.clone()).filter(|_| shares_the_file);
    if let Some(file) = tasks.filter(|_| !request.values.contains_key(&Setting::DurationColumn)) {
        findings.guesses = guess_columns(&request, file, sheet_of_machines.clone());
        request.values.extend(findings.guesses.clone());
    }
    let mut flags = request.flags(findings);
    flags.input.sheet_of_machines = sheet_of_machines;
    if tasks.is_none() && request.action == Action::Plan {
        findings.add_fault(TASKS, &Message::new("choose a file of tasks"));
    }
    let input = tasks.and_then(|file| read_tasks(&flags, file, machines.as_ref(), findings));
    let changeovers =
        files.changeovers.as_ref().and_then(|file| read_changeovers(&flags, file, findings));
    let (file, input) = tasks.zip(input).filter(|_| findings.faults.is_empty())?;
    if flags.spec.setup.is_none() && input.setup.is_none() {
        if request.action == Action::Plan {
            let cause = "give the time that goes before each batch, or 0";
            findings.blame(Message::about(Setting::Setup, cause));
            return None;
        }
        flags.spec.setup = Some(Decimal::default().into());
    }
    let stem = file.name.rsplit_once('.').map_or(&*file.name, |(stem, _)| stem);
    flags.spec.name.get_or_insert_with(|| stem.to_owned());
    let mut notes = Vec::new();
    let problem =
        flags.spec.problem(&file.name, input, &Tables { changeovers, machines }, &mut notes);
    notes.extend(problem.iter().flat_map(|it| machine_effects(&it.spec, Some(mean_duration(it)))));
    findings.add_notes(&notes);
    problem.map_err(|error| findings.blame(error)).ok()
}

/// The spec for a rerun, if the form has no fault. Only the fields that the user changed apply.
pub(super) fn rerun(
    request: ReadRequest,
    mut base: Spec,
    files: &TableFiles,
    findings: &mut Findings,
) -> Option<Spec> {
    let before = values_of(&base);
    let now = request.values.get(&Setting::Now).cloned();
    let mut changed = request.values;
    // A browser sends nothing for a checkbox that the user has cleared.
    changed.entry(Setting::Reorder).or_default();
    changed.retain(|setting, value| before.get(setting).is_some_and(|it| it.trim() != value));
    // A flag adds to these two maps, but a field shows the whole map and so replaces it.
    if changed.contains_key(&Setting::FamilySetups) {
        base.family_setup_times.clear();
    }
    if changed.contains_key(&Setting::Labels) {
        base.labels.clear();
    }
    let mut flags = FormFlags::parse(&changed, request.max_tasks, findings);
    flags.spec.calendar.now = now;
    let machines = read_machines(&flags, files.machines.as_ref(), None, findings);
    let changeovers =
        files.changeovers.as_ref().and_then(|file| read_changeovers(&flags, file, findings));
    if files.machines.is_some() && machines.is_none() {
        return None;
    }
    let mut notes = Vec::new();
    let spec = flags.spec.rerun_spec(&base, &Tables { changeovers, machines }, &mut notes);
    notes.extend(spec.iter().flat_map(|spec| machine_effects(spec, None)));
    findings.add_notes(&notes);
    spec.map_err(|error| findings.blame(error)).ok().filter(|_| findings.faults.is_empty())
}

/// The likely column for each role. The command line only suggests these, but the form chooses
/// them, because it shows the choices before anything is planned.
fn guess_columns(
    request: &ReadRequest,
    file: &UploadedFile,
    sheet_of_machines: Option<String>,
) -> FormValues {
    let mut flags = request.flags(&mut Findings::default());
    flags.input.sheet_of_machines = sheet_of_machines;
    let options = flags.spec.input_options(&flags.input, None).unwrap_or(flags.input);
    // Text that is split at spaces is read in a second way if the first fails further down.
    let stops_at_columns = options.delimiter != Some(b' ');
    let mut preview = Preview { stops_at_columns, ..Preview::default() };
    drop(input::read_with_preview(&*file.bytes, &options, &mut preview));
    let is_exported = preview.headers.first().is_some_and(|it| it == exported::FIRST_HEADER);
    let guess = |role: Column| {
        // A column headed `Machine` may only say where a task ran last time, and to read it would
        // add machines. Left unset, it is suggested in the notes.
        if role == Column::Text(TextColumn::Machine) && !is_exported {
            return (role.setting(), String::new());
        }
        let absent = if role == Column::DURATION { "" } else { "none" };
        let column = preview.columns[role].map(|column| preview.flag_value(column));
        (role.setting(), column.unwrap_or(absent.to_owned()))
    };
    Column::all().filter(|_| !preview.headers.is_empty()).map(guess).collect()
}

fn read_tasks(
    flags: &FormFlags,
    file: &UploadedFile,
    machines: Option<&MachineTable>,
    findings: &mut Findings,
) -> Option<Input> {
    let with_calendar = flags.spec.input_options(&flags.input, machines);
    let options = with_calendar.as_ref().unwrap_or(&flags.input);
    let mut preview = Preview::default();
    let input = input::read_with_preview(&*file.bytes, options, &mut preview);
    findings.show(preview);
    // A faulty calendar makes the file's dates unreadable too, so only the calendar is blamed.
    with_calendar.map_err(|error| findings.blame(error)).ok()?;
    let input = input.map_err(|error| findings.add_fault(TASKS, &Message::of(&error))).ok()?;
    findings.task_count = Some(input.tasks.totals.count);
    findings.add_notes(&input.notes);
    Some(input)
}

/// Reads the machines' `own` file, or else the sheet that the form names in the file of `tasks`.
fn read_machines(
    flags: &FormFlags,
    own: Option<&UploadedFile>,
    tasks: Option<&UploadedFile>,
    findings: &mut Findings,
) -> Option<MachineTable> {
    let sheet = flags.spec.machines_sheet.as_deref();
    let file = own.or(tasks.filter(|_| sheet.is_some()))?;
    if let Some(MachineChoice::Alike(_)) = flags.spec.machines {
        let cause = "give a number of machines or a table of them, not both";
        findings.add_fault(Setting::Machines.flag(), &Message::new(cause));
    }
    let input_name = if own.is_some() { MACHINES_FILE.name } else { Setting::MachinesSheet.flag() };
    let table = input::read_machines(&*file.bytes, sheet, &flags.input.notation)
        .map_err(|error| findings.add_fault(input_name, &Message::of(&error)))
        .ok()?;
    findings.add_notes(&table.notes);
    Some(table)
}

fn read_changeovers(
    flags: &FormFlags,
    file: &UploadedFile,
    findings: &mut Findings,
) -> Option<Changeovers> {
    let sheet = flags.spec.changeovers_sheet.as_deref();
    let changeovers = input::read_changeovers(&*file.bytes, sheet, &flags.input.notation)
        .map_err(|error| findings.add_fault(Setting::Changeovers.flag(), &Message::of(&error)))
        .ok()?;
    findings.add_notes(&changeovers.notes);
    Some(changeovers)
}
