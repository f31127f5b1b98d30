//! Reads a replan's form as `batchplan replan` reads its flags and files.

use super::fields::EXPORT_FILE;
use super::interpret::{self, TableFiles};
use super::{Action, Findings, FormValues, ReadRequest, UploadedFile};
use crate::input::{self, Input, InputOptions};
use crate::message::{Message, Place, Setting};
use crate::output::text::grouped;
use crate::problem::text::quoted;
use crate::problem::{Problem, Spec};
use crate::replan::{Earlier, News, reading_options, replan};

pub(super) struct TaskFiles<'a> {
    pub export: Option<&'a UploadedFile>,
    pub added: Option<&'a UploadedFile>,
}

/// The problem that carries `earlier` forward, if the form has a time and no fault.
pub(super) fn replanned(
    request: ReadRequest,
    earlier: &Earlier,
    files: TaskFiles<'_>,
    tables: &TableFiles,
    findings: &mut Findings,
) -> Option<Problem> {
    let news = typed_news(&request.values).map_err(|error| findings.blame(error)).ok();
    // Any fault in these fields is found again with the rules below.
    let (options, action) = (request.flags(&mut Findings::default()).input, request.action);
    let mut spec = interpret::rerun(request, earlier.settings().clone(), tables, findings)?;
    let mut read = |name, file| read_tasks(name, file, &options, &spec, findings);
    let export = files.export.and_then(|file| read(EXPORT_FILE.name, file));
    let added = files.added.and_then(|file| read(Setting::Add.flag(), file));
    let mut news = news.filter(|_| findings.faults.is_empty())?;
    if news.now.is_empty() {
        if action == Action::Plan {
            findings.blame(Message::about(Setting::Now, "give the time from which to plan again"));
        }
        return None;
    }
    if let Some((file, export)) = files.export.zip(export.as_ref()) {
        spec.provenance.source.clone_from(&file.name);
        spec.provenance.read_with.clone_from(&export.read_with);
    }
    let mut notes = Vec::new();
    let with_files = news.set_files(spec, export, Vec::from_iter(added));
    let problem = with_files.and_then(|()| replan(earlier, &news, &mut notes));
    findings.add_notes(&notes);
    problem.map(|(problem, _)| problem).map_err(|error| findings.blame(error)).ok()
}

/// The news in the form's text fields. A `;` separates the items, since a name may hold commas.
fn typed_news(values: &FormValues) -> Result<News, Message> {
    let text = |setting| values.get(&setting).map_or("", String::as_str);
    let items = |setting| text(setting).split(';').map(str::trim).filter(|item| !item.is_empty());
    let list = |setting| items(setting).map(str::to_owned).collect();
    let batch_and_time = |item: &str| match item.rsplit_once('=') {
        Some((batch, time)) => Ok((batch.trim().to_owned(), time.trim().to_owned())),
        None => {
            let cause = format!("{} has no time; write a batch, then =, then one", quoted(item));
            Err(Message::about(Setting::Finished, cause))
        }
    };
    Ok(News {
        keep_until: Some(text(Setting::KeepUntil).to_owned()).filter(|it| !it.is_empty()),
        next: list(Setting::Next),
        finished: items(Setting::Finished).map(batch_and_time).collect::<Result<_, _>>()?,
        not_started: list(Setting::NotStarted),
        removed: list(Setting::Remove),
        ..News::at(text(Setting::Now))
    })
}

/// Reads a file as the job's own was read, except where the form's `options` say otherwise.
fn read_tasks(
    input_name: &str,
    file: &UploadedFile,
    options: &InputOptions,
    spec: &Spec,
    findings: &mut Findings,
) -> Option<Input> {
    let options = options.as_read_for(spec).and_then(|options| reading_options(&options, spec));
    let read = |options| input::read(&*file.bytes, &options).map_err(|error| Message::of(&error));
    let input = options.and_then(read).map_err(|it| findings.add_fault(input_name, &it)).ok()?;
    let count = Message::new(match input.tasks.totals.count {
        1 => "it has 1 task".to_owned(),
        count => format!("it has {} tasks", grouped(count)),
    });
    let in_file = |note: &Message| note.clone().at(Place::Named(quoted(&file.name)));
    findings.add_notes(&Vec::from_iter([&count].into_iter().chain(&input.notes).map(in_file)));
    Some(input)
}
