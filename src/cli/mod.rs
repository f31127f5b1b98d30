//! The command line. Results go to stdout; progress, notes and errors to stderr.

mod admin;
mod commands;
mod environment;
mod exit;
mod export;
mod history;
mod interrupt;
mod local;
mod output_file;
mod planning;
mod price;
mod print;
mod reading;
mod remote;
mod replan;
mod serve;
mod settings;
mod shop;
mod stderr;
mod stdout;
mod sweep;
mod token;
mod why;

use std::env;
use std::io::{self, Write};
use std::process::ExitCode;

use clap::parser::ValueSource;
use clap::{Arg, ArgMatches, Args, FromArgMatches};
use commands::{Cli, Command, RemoteCommand};
use remote::{Connection, Remote};
use shop::Arguments;
use stdout::Stdout;

use crate::flags::{BadInput, SpecFlags};
use crate::input::InputOptions;

/// The `batchplan` binary's entry point; not part of the library's interface.
#[doc(hidden)]
pub fn run_command_line() -> ExitCode {
    let mut out = Stdout::default();
    let outcome = shop::parse(Cli::definition(), env::args_os().collect())
        .and_then(|arguments| run(arguments, &mut out));
    let flushed = out.flush().map_err(Into::into);
    outcome.and(flushed).map_or_else(|error| exit::report(&error), |()| ExitCode::SUCCESS)
}

fn run(arguments: Arguments, out: &mut Stdout) -> anyhow::Result<()> {
    let Arguments { matches, tables, shop_path } = arguments;
    let mut command = Cli::from_arg_matches(&matches)?.command;
    if tables.machines.is_some() || tables.changeovers.is_some() {
        command.spec_flags().expect("only a command that describes a job has tables").remembered =
            tables;
    }
    // Outputs are checked before any work, so that a refused command leaves no job behind.
    let outputs = command.outputs();
    outputs.iter().try_for_each(|output| output_file::check(output, command.inputs()))?;
    outputs.iter().try_for_each(|output| output_file::check(output, shop_path.as_deref()))?;
    let flags = matches.subcommand().map_or(&matches, |(_, flags)| flags);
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
        Command::Remote(RemoteCommand::Price(mut args)) if args.subject.is_file() => {
            args.subject.input.drop_details();
            price::file(args, out)
        }
        Command::Remote(RemoteCommand::Sweep { mut subject, format }) if subject.is_file() => {
            subject.input.drop_details();
            sweep::file(&subject, flags, format, out)
        }
        Command::Remote(command) => {
            stderr::log_retries();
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
    out: &mut Stdout,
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
        Tasks { job, machines: true, output, .. } => {
            export::machines(&remote.job(&job)?, &output, out)
        }
        Tasks { job, changeovers: true, output, .. } => {
            export::changeovers(&remote.job(&job)?, &output, out)
        }
        Tasks { job, with_details, output, .. } => {
            export::job(remote, &remote.job(&job)?, with_details, &output, out)
        }
        Shop { job, output } => {
            let text = shop::shop_file(&remote.job(&job)?)?;
            output_file::write(&output, &|file| Ok(file.write_all(text.as_bytes())?), out)
        }
        Report { job, output } => {
            print::report(&remote.solved(&remote.job(&job)?)?, None, &output, out)
        }
        Stop { job } => history::stop(remote, &remote.whole_id(&job)?, out),
        Cancel { job } => {
            let job = remote.run(remote.client.cancel(&remote.whole_id(&job)?))?;
            Ok(writeln!(out, "{}", job.state)?)
        }
        Delete { job } => Ok(remote.run(remote.client.delete(&remote.whole_id(&job)?))?),
        Rerun { job, detach, output, spec, notation } => {
            let source = remote.job(&job)?;
            output.check_fits(source.task_count)?;
            let rerun = planning::rerun(remote, &source, &spec, &notation)?;
            planning::follow(remote, &rerun, None, detach, &output, out)
        }
        Replan(args) => replan::run(remote, &args, out),
        Price(args) => {
            refuse_for_a_job::<InputOptions>(flags)?;
            refuse_for_a_job::<SpecFlags>(flags)?;
            price::job(remote, args, out)
        }
        Sweep { subject, format } => {
            refuse_for_a_job::<InputOptions>(flags)?;
            sweep::job(remote, &subject, flags, format, out)
        }
        Why(args) => why::run(remote, &args, out),
        Compare { job, other, format, all } => {
            history::compare(remote, &[remote.job(&job)?, remote.job(&other)?], format, all, out)
        }
    }
}

/// Refuses any flag of the group `Flags`, which only makes sense for a file.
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
