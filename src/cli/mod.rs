//! The command line. Results go to stdout; progress, notes and errors to stderr.

mod admin;
mod args;
mod environment;
mod exit;
mod export;
mod history;
mod interrupt;
mod output_file;
mod planning;
mod print;
mod reading;
mod remote;
mod serve;
mod settings;
mod stderr;
mod stdout;
mod sweep;
mod token;
mod what_if;

use std::{
    io::{self, Write},
    process::ExitCode,
};

use args::{Cli, Command, Connection, RemoteCommand};
use clap::{Arg, ArgMatches, Args, FromArgMatches, parser::ValueSource};
use remote::Remote;

use crate::{
    flags::{BadInput, SpecFlags},
    input::InputOptions,
};

/// The `batchplan` binary's entry point; not part of the library's interface.
#[doc(hidden)]
pub fn run_command_line() -> ExitCode {
    let mut out = stdout::Stdout::default();
    let outcome = run(&Cli::definition().get_matches(), &mut out);
    let flushed = out.flush().map_err(Into::into);
    outcome.and(flushed).map_or_else(|error| exit::report(&error), |()| ExitCode::SUCCESS)
}

fn run(matches: &ArgMatches, out: &mut dyn Write) -> anyhow::Result<()> {
    let command = Cli::from_arg_matches(matches)?.command;
    // Before any work, so that a refusal makes no job.
    let outputs = command.outputs();
    outputs.iter().try_for_each(|output| output_file::check(output, command.inputs()))?;
    let flags = matches.subcommand().map_or(matches, |(_, flags)| flags);
    match command {
        Command::Serve { settings, log, log_format } => serve::serve(&settings, &log, log_format),
        Command::ReadForm => crate::server::read_form(io::stdin().lock(), out),
        Command::Solve(file) => planning::solve(&file, out),
        Command::Backup { target, database } => admin::backup(&database, &target),
        Command::Copy { from, to } => admin::copy(&from, &to, out),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::definition(), "batchplan", &mut script);
            Ok(out.write_all(&script)?)
        }
        Command::Proto => Ok(out.write_all(crate::proto::CONTRACT.as_bytes())?),
        Command::Remote(RemoteCommand::Price { subject, plan, order, format })
            if subject.file().is_some() =>
        {
            what_if::price_file(&subject, plan, &order, format, out)
        }
        Command::Remote(RemoteCommand::Sweep { subject, format }) if subject.file().is_some() => {
            sweep::file(&subject, flags, format.into(), out)
        }
        Command::Remote(command) => {
            // The client logs a warning when it starts to retry.
            let logger =
                tracing_subscriber::fmt().with_env_filter("batchplan=warn").with_writer(io::stderr);
            logger.without_time().with_level(false).with_target(false).with_ansi(false).init();
            let connection = Connection::from_arg_matches(flags)?;
            outputs.iter().try_for_each(|output| output_file::check(output, connection.files()))?;
            run_remote(&Remote::connect(&connection)?, command, flags, out)
        }
    }
}

fn run_remote(
    remote: &Remote,
    command: RemoteCommand,
    flags: &ArgMatches,
    out: &mut dyn Write,
) -> anyhow::Result<()> {
    use RemoteCommand::*;
    match command {
        Submit { file, detach } => planning::submit(remote, &file, detach, out),
        List(args) => history::list(remote, args, out),
        Show { job, format } => history::show(&remote.job(&job)?, format, out),
        Watch { job } => history::watch(remote, &remote.whole_id(&job)?, out),
        Plan { job, output } => {
            print::plan(&remote.solved(&remote.job(&job)?)?, None, &output, out)
        }
        Tasks { job, changeovers, output } => {
            export::job(remote, &remote.job(&job)?, changeovers, &output, out)
        }
        Report { job, output } => print::report(&remote.solved(&remote.job(&job)?)?, &output, out),
        Stop { job } => history::stop(remote, &remote.whole_id(&job)?, out),
        Cancel { job } => Ok(writeln!(
            out,
            "{}",
            remote.run(remote.client.cancel(&remote.whole_id(&job)?))?.state
        )?),
        Delete { job } => Ok(remote.run(remote.client.delete(&remote.whole_id(&job)?))?),
        Rerun { job, detach, output, spec, notation } => {
            let source = remote.job(&job)?;
            print::check_fits(&output, source.task_count)?;
            let rerun = planning::rerun(remote, &source, &spec, &notation)?;
            planning::follow(remote, &rerun, None, detach, &output, out)
        }
        Price { subject, plan, order, format } => {
            refuse_for_a_job::<InputOptions>(flags)?;
            refuse_for_a_job::<SpecFlags>(flags)?;
            what_if::price_job(remote, &remote.job(&subject.source)?, plan, order, format, out)
        }
        Sweep { subject, format } => {
            refuse_for_a_job::<InputOptions>(flags)?;
            sweep::job(remote, &subject, flags, format.into(), out)
        }
        Compare { job, other, format } => {
            what_if::compare(&[remote.job(&job)?, remote.job(&other)?], format.into(), out)
        }
    }
}

fn refuse_for_a_job<Flags: Args>(given: &ArgMatches) -> Result<(), BadInput> {
    let flags = Flags::augment_args(clap::Command::new(""));
    let is_given =
        |flag: &&Arg| given.value_source(flag.get_id().as_str()) == Some(ValueSource::CommandLine);
    match flags.get_arguments().find(is_given).and_then(Arg::get_long) {
        Some(flag) => {
            Err(BadInput(format!("here --{flag} is for a file; a stored job is taken as it is")))
        }
        None => Ok(()),
    }
}

#[test]
fn the_definition_is_consistent() {
    Cli::definition().debug_assert();
}
