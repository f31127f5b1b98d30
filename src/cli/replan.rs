//! The command that carries a job's plan forward.

use std::collections::HashSet;
use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::bail;
use clap::Args;

use super::exit::with_rows;
use super::output_file::is_dash;
use super::planning::follow;
use super::print::{Format, OutputArgs};
use super::reading::{read_spec, read_tasks};
use super::remote::Remote;
use super::stderr::say;
use super::stdout::Stdout;
use crate::explain::changes_between;
use crate::flags::{SpecFlags, machine_effects, settings_of};
use crate::input::InputOptions;
use crate::job::Solved;
use crate::message::{Message, Setting};
use crate::output::write_changes;
use crate::problem::Spec;
use crate::replan::{Earlier, News, reading_options, replan};

#[derive(Args)]
pub(super) struct ReplanArgs {
    job: String,
    /// A new export of all the tasks. It is read as the job's own file was, and matched by name
    file: Option<PathBuf>,
    /// Print the new job's id and do not wait
    #[arg(long, conflicts_with_all = ["report", "output"])]
    detach: bool,
    #[command(flatten)]
    pub output: OutputArgs,
    #[command(flatten)]
    news: NewsFlags,
    #[command(flatten)]
    pub spec: SpecFlags,
    #[command(flatten)]
    input: InputOptions,
}

#[derive(Args)]
#[command(next_help_heading = "What has happened")]
struct NewsFlags {
    /// Batches that began before this stay as they are: '2027-01-11 10:30', or a number if the job has no calendar
    #[arg(long, value_name = "TIME", allow_negative_numbers = true)]
    now: String,
    /// Freeze the batches that were to begin before this; none frees those that were pinned earlier
    #[arg(long, value_name = "TIME")]
    keep_until: Option<String>,
    /// Run this task straight after the started and frozen batches; may be repeated
    #[arg(long, value_name = "TASK")]
    next: Vec<String>,
    /// Add the tasks in this file; may be repeated
    #[arg(long, value_name = "FILE")]
    add: Vec<PathBuf>,
    /// Drop this task; may be repeated
    #[arg(long, value_name = "TASK")]
    remove: Vec<String>,
    /// When a batch really finished, or now will. Give any of its tasks or its label, as in 'Big 3=11:40'; may be repeated
    #[arg(long, value_name = "BATCH=TIME", value_parser = batch_and_time)]
    finished: Vec<(String, String)>,
    /// A batch that has not started after all, or must start again; may be repeated
    #[arg(long, value_name = "BATCH")]
    not_started: Vec<String>,
}

/// A task's name may itself hold a `=`, but a time never does.
fn batch_and_time(text: &str) -> Result<(String, String), &'static str> {
    let (batch, time) = text.rsplit_once('=').ok_or("expected a batch, then =, then a time")?;
    Ok((batch.to_owned(), time.to_owned()))
}

impl ReplanArgs {
    pub fn task_files(&self) -> impl Iterator<Item = &Path> {
        self.file.iter().chain(&self.news.add).map(PathBuf::as_path)
    }

    fn read_news(&self, before: &Spec) -> anyhow::Result<News> {
        let tables = self.spec.changeovers_file().into_iter().chain(self.spec.machines_file());
        if self.task_files().chain(tables).filter(|path| is_dash(path)).count() > 1 {
            bail!(Message::new("only one file can come from stdin"));
        }
        let mut flags = with_earlier_downtimes(&self.spec, before);
        flags.calendar.now = Some(self.news.now.clone());
        let mut spec = read_spec(&flags, &self.input.notation, before)?;
        let mut downtimes = HashSet::new();
        spec.downtimes
            .retain(|it| downtimes.insert((it.machine.clone(), it.start_time, it.end_time)));

        let read = |path: &PathBuf| {
            read_tasks(path, &reading_options(&self.input.as_read_for(before)?, &spec)?)
        };
        let export = self.file.as_ref().map(read).transpose()?;
        let added = self.news.add.iter().map(read).collect::<Result<_, _>>()?;
        if let Some((path, export)) = self.file.as_ref().zip(export.as_ref()) {
            let name = path.file_name().filter(|_| !is_dash(path)).unwrap_or_default();
            spec.provenance.source = name.to_string_lossy().chars().take(255).collect();
            spec.provenance.read_with.clone_from(&export.read_with);
        }
        let mut news = News {
            keep_until: self.news.keep_until.clone(),
            next: self.news.next.clone(),
            finished: self.news.finished.clone(),
            not_started: self.news.not_started.clone(),
            removed: self.news.remove.clone(),
            ..News::at(&self.news.now)
        };
        news.set_files(spec, export, added)?;
        Ok(news)
    }
}

/// In a rerun the downtimes that are given replace the job's own. Here a new outage is news, which
/// must not make the job forget one that it knew of, unless `none` is given too.
fn with_earlier_downtimes(flags: &SpecFlags, before: &Spec) -> SpecFlags {
    let mut flags = flags.clone();
    let given = &mut flags.calendar.down;
    let clears = given.iter().flat_map(|items| items.split(';')).any(|item| item.trim() == "none");
    if !given.is_empty() && !clears && !before.downtimes.is_empty() {
        let known = settings_of(before).into_iter().filter(|it| it.0 == Setting::Downtimes);
        given.splice(..0, known.map(|(_, text)| text));
        let remedy = Setting::Downtimes.to("none") + " as well to drop them";
        say(Message::new("the job's earlier downtimes stay").remedy(remedy));
    }
    flags
}

pub(super) fn run(remote: &Remote, args: &ReplanArgs, out: &mut Stdout) -> anyhow::Result<()> {
    let job = remote.job(&args.job)?;
    let before = remote.solved(&job)?;
    let earlier = Earlier::of(&before)?;
    let news = args.read_news(earlier.settings())?;
    let mut notes = Vec::new();
    let problem = replan(&earlier, &news, &mut notes);
    notes.iter().for_each(say);
    let (problem, rows) = problem?;
    drop((earlier, news));
    if problem.spec.machines != job.spec.machines {
        machine_effects(&problem.spec, None).iter().for_each(say);
    }
    args.output.check_fits(problem.tasks.totals.count)?;
    let new = remote.run(remote.client.submit(problem))?;
    if !new.spec.named_families().eq(job.spec.named_families()) {
        remote.warn_of_unseen_families(&new.id, &new.spec)?;
    }
    follow(remote, &new, None, args.detach, &args.output, out)
        .map_err(|error| with_rows(error, &rows))?;
    if args.detach {
        return Ok(());
    }
    let new = remote.job(&new.id)?;
    print_changes(&before, &remote.solved(&new)?, &args.output, out)
}

/// After a table they follow the plan. Any other format is for a program, so they go to stderr.
fn print_changes(
    before: &Solved<'_>,
    after: &Solved<'_>,
    args: &OutputArgs,
    out: &mut Stdout,
) -> anyhow::Result<()> {
    let mut text = Vec::new();
    write_changes(
        &changes_between(before, after)?,
        [before.spec, after.spec],
        args.all,
        &mut text,
    )?;
    if args.format == Format::Table {
        writeln!(out)?;
        out.write_all(&text)?;
    } else {
        String::from_utf8_lossy(&text).lines().for_each(say);
    }
    Ok(())
}
