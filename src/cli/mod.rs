//! The command line. Results go to stdout; progress, notes and errors to stderr.

mod admin;
mod args;
mod environment;
mod exit;
mod families;
mod flag_names;
mod history;
mod interrupt;
mod output_file;
mod planning;
mod print;
mod reading;
mod remote;
mod serve;
mod settings;
mod spec_flags;
mod stderr;
mod token;
mod what_if;

use std::{
    io::{self, BufWriter, Write},
    process::ExitCode,
};

use args::{Cli, Command, Connection, RemoteCommand};
use clap::{ArgMatches, FromArgMatches};
use remote::Remote;

/// The `batchplan` binary's entry point; not part of the library's interface.
#[doc(hidden)]
pub fn run_command_line() -> ExitCode {
    let mut out = BufWriter::with_capacity(1 << 16, io::stdout().lock());
    let outcome = run(&Cli::definition().get_matches(), &mut out);
    let flushed = out.flush().map_err(Into::into);
    outcome.and(flushed).map_or_else(|error| exit::report(&error), |()| ExitCode::SUCCESS)
}

fn run(matches: &ArgMatches, out: &mut dyn Write) -> anyhow::Result<()> {
    let command = Cli::from_arg_matches(matches)?.command;
    // Before any work, so that a refusal makes no job.
    if let Some(output) = command.output() {
        output_file::check(output, command.inputs())?;
    }
    let output = command.output().map(ToOwned::to_owned);
    match command {
        Command::Serve { settings, log, log_format } => serve::serve(&settings, &log, log_format),
        Command::Solve(file) => planning::solve(&file, out),
        Command::Backup { target, database } => admin::backup(&database, &target),
        Command::Copy { from, to } => admin::copy(&from, &to, out),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::definition(), "batchplan", &mut script);
            Ok(out.write_all(&script)?)
        }
        Command::Remote(command) => {
            // The client logs a warning when it starts to retry.
            let logger =
                tracing_subscriber::fmt().with_env_filter("batchplan=warn").with_writer(io::stderr);
            logger.without_time().with_level(false).with_target(false).with_ansi(false).init();
            let flags = matches.subcommand().map_or(matches, |(_, flags)| flags);
            let connection = Connection::from_arg_matches(flags)?;
            if let Some(output) = output {
                output_file::check(&output, connection.files())?;
            }
            run_remote(&Remote::connect(&connection)?, command, out)
        }
    }
}

fn run_remote(remote: &Remote, command: RemoteCommand, out: &mut dyn Write) -> anyhow::Result<()> {
    use RemoteCommand::*;
    match command {
        Submit { file, detach } => planning::submit(remote, &file, detach, out),
        List(args) => history::list(remote, args, out),
        Show { job, format } => history::show(&remote.job(&job)?, format, out),
        Watch { job } => history::watch(remote, &job, out),
        Plan { job, output } => print::plan(&remote.solved(&remote.job(&job)?)?, &output, out),
        Report { job, output } => print::report(&remote.solved(&remote.job(&job)?)?, &output, out),
        Stop { job } => history::stop(remote, &job, out),
        Cancel { job } => Ok(writeln!(out, "{}", remote.run(remote.client.cancel(&job))?.state)?),
        Delete { job } => Ok(remote.run(remote.client.delete(&job))?),
        Rerun { job, detach, output, spec, notation } => {
            let rerun = planning::rerun(remote, &remote.job(&job)?, &spec, &notation)?;
            planning::follow(remote, &rerun, detach, &output, out)
        }
        Price { job, plan, order, format } => {
            what_if::price(remote, &remote.job(&job)?, plan, order, format, out)
        }
        Sweep { job, setup, format } => {
            what_if::sweep(remote, &remote.job(&job)?, &setup, format.into(), out)
        }
        Compare { job, other, format } => {
            what_if::compare([remote.job(&job)?, remote.job(&other)?], format.into(), out)
        }
    }
}

#[test]
fn the_definition_is_consistent() {
    Cli::definition().debug_assert();
}
