//! The list of commands. Each larger group of flags is defined beside the code that uses it.

use std::path::{Path, PathBuf};

use clap::{Args, CommandFactory, Parser, Subcommand};

use super::history::ListArgs;
use super::local::JobOrFile;
use super::planning::FileArgs;
use super::price::PriceArgs;
use super::print::{Format, OutputArgs};
use super::remote::Connection;
use super::replan::ReplanArgs;
use super::serve::LogFormat;
use super::settings::{DEFAULT_DATABASE, ServerSettings};
use super::why::WhyArgs;
use super::{shop, sweep};
use crate::flags::SpecFlags;
use crate::input::Notation;
use crate::output::rows;

const EXAMPLES: &str = "\
Examples:
  batchplan solve tasks.csv --setup 15             plan a file, with no server
  batchplan solve tasks.csv --setup 15 --reorder   choose the order too
  batchplan solve tasks.csv --shop shop.toml       take the flags from a file
  batchplan serve --web                            start a server, with a page for planners
  batchplan submit tasks.xlsx --setup 15           plan it there and keep the result
  batchplan replan JOB --now 270 --next A17        keep what has started, and rush an order
  batchplan sweep JOB --setup 0,5,10,30            what is a faster changeover worth?
  batchplan report JOB -o plan.html                a load sheet to print
  batchplan plan JOB -o plan.xlsx                  the plan as a workbook

Exit codes:
  0 done   1 other error   2 bad input   3 the job has no plan   4 no server   5 no such job";

const FILE_EXAMPLES: &str = "\
Examples:
  batchplan solve tasks.txt --format cost
  batchplan solve orders.xlsx --setup 12.5 --max-batch-size 400 --report plan.html
  batchplan solve orders.xlsx --setup 15 --due-column Due --start '2027-01-08 06:00' \\
      --unit min --hours 'Mon-Fri 06:00-14:00' -o plan.xlsx
  batchplan solve orders.xlsx --setup 15 --start '2027-01-08 06:00' --hours 'Mon-Fri 06:00-14:00' \\
      --shift-end finish-before --down '2027-01-12 08:00..11:00'
  batchplan submit orders.csv --setup 15 --name 'Week 12' --label line=oven --detach
  batchplan submit orders.csv --like JOB --start '2027-01-18 06:00'
  batchplan submit - --setup 2 --duration-column 2 --weight-column 1 < no-header.csv";

const REPLAN_EXAMPLES: &str = "\
Examples:
  batchplan replan JOB --now '2027-01-11 10:30' --add rush.csv --next 5281 --keep-until 12:00
  batchplan replan JOB --now '2027-01-12 08:00' --down 'Big=2027-01-12 08:00..11:00' \\
      --not-started 'Big 5'
  batchplan replan JOB orders.xlsx --now '2027-01-13 06:00'
  batchplan replan JOB --now 270 --finished 5204=255 --remove 5230";

const WHAT_IF_EXAMPLES: &str = "\
Examples:
  batchplan rerun JOB --setup 10 --max-batch-tasks none
  batchplan rerun JOB --shift-end pause --extra-shift '2027-01-09 06:00-12:00'
  batchplan price JOB --tasks-per-batch 4
  batchplan price JOB --batches 3,5,4
  batchplan price JOB --batches 2,1 --order 2,0,1
  batchplan price JOB --batches 2,2,1 --batch-machines A,B,A
  batchplan price tasks.csv --setup 15 --tasks-per-batch 4
  batchplan sweep JOB --setup 0,5,10,30
  batchplan sweep tasks.csv --setup 15 --max-batch-size 300,450,none
  batchplan sweep tasks.csv --setup 15 --reorder --machines 1,2,3
  batchplan sweep JOB --shift-end pause,finish-before,run-on
  batchplan sweep JOB --hours 'Mon-Fri 06:00-14:00|Mon-Fri 06:00-22:00'
  batchplan compare JOB OTHER";

/// Splits a list of tasks into the batches of least total cost, in their order or a better one
#[derive(Parser)]
#[command(name = "batchplan", version, after_help = EXAMPLES, max_term_width = 100)]
pub(super) struct Cli {
    #[command(subcommand)]
    pub command: Command,
}

impl Cli {
    /// The whole command line: each command that talks to a server has the [`Connection`] flags.
    pub fn definition() -> clap::Command {
        Self::command().mut_subcommand("sweep", sweep::with_lists).mut_subcommands(|command| {
            let is_remote = RemoteCommand::has_subcommand(command.get_name());
            let command = shop::with_flags(command);
            if is_remote { Connection::augment_args(command) } else { command }
        })
    }
}

#[derive(Subcommand)]
#[allow(clippy::large_enum_variant)]
pub(super) enum Command {
    /// Run the server
    Serve {
        /// How to write the log, which goes to stderr
        #[arg(long, env = "BATCHPLAN_LOG_FORMAT", default_value = "text", value_name = "FORMAT")]
        log_format: LogFormat,
        /// What to log: a level such as debug, or a tracing filter
        #[arg(long, env = "BATCHPLAN_LOG", default_value = "info", value_name = "FILTER")]
        log: String,
        #[command(flatten)]
        settings: ServerSettings,
    },
    /// What `serve --web` runs to read one form and its files
    #[command(hide = true)]
    ReadForm,
    /// Plan a file here, with no server
    #[command(after_help = FILE_EXAMPLES)]
    Solve(FileArgs),
    #[command(flatten)]
    Remote(RemoteCommand),
    /// Copy a SQLite database, even while its server runs
    Backup {
        /// The new file
        target: PathBuf,
        /// The database to copy
        #[arg(long, env = "BATCHPLAN_DATABASE", hide_env_values = true)]
        #[arg(default_value = DEFAULT_DATABASE)]
        database: String,
    },
    /// Move the history to another database; safe to repeat
    Copy {
        /// A SQLite file whose server is stopped, or a postgres:// URL
        #[arg(long, value_name = "DATABASE")]
        from: String,
        /// A postgres:// URL or a SQLite file
        #[arg(long, value_name = "DATABASE")]
        to: String,
    },
    /// Print the gRPC contract, to make a client from
    Proto,
    /// Print a shell's completion script
    Completions { shell: clap_complete::Shell },
}

#[derive(Subcommand)]
#[allow(clippy::large_enum_variant)]
pub(super) enum RemoteCommand {
    /// Upload a file as a job, wait, and print its plan
    #[command(after_help = FILE_EXAMPLES)]
    Submit {
        /// Print the job's id and do not wait
        #[arg(long, conflicts_with_all = ["report", "output"])]
        detach: bool,
        #[command(flatten)]
        file: FileArgs,
    },
    /// List jobs, newest first
    List(ListArgs),
    /// Print a job's state, spec and result
    Show {
        job: String,
        /// How to print it
        #[arg(long, default_value = "table")]
        format: Format,
    },
    /// Follow a job until it ends
    Watch { job: String },
    /// Print a job's plan
    Plan {
        job: String,
        #[command(flatten)]
        output: OutputArgs,
    },
    /// Print a job's tasks as a CSV file that solve reads back
    Tasks {
        job: String,
        /// Print its changeovers instead
        #[arg(long)]
        changeovers: bool,
        /// Print its machines instead
        #[arg(long, conflicts_with = "changeovers")]
        machines: bool,
        /// Add the other columns that were kept from its file
        #[arg(long, conflicts_with_all = ["changeovers", "machines"])]
        with_details: bool,
        /// The file to write; - is stdout
        #[arg(short, long, default_value = "-", value_name = "FILE")]
        output: PathBuf,
    },
    /// Print a job's settings as a file for --shop
    Shop {
        job: String,
        /// The file to write; - is stdout
        #[arg(short, long, default_value = "-", value_name = "FILE")]
        output: PathBuf,
    },
    /// Write a job's load sheet as one HTML page
    Report {
        job: String,
        /// The file to write; - is stdout
        #[arg(short, long, default_value = "-", value_name = "FILE")]
        output: PathBuf,
    },
    /// End a job's search now, and keep its best plan
    Stop { job: String },
    /// Give up a queued or running job, with no plan
    Cancel { job: String },
    /// Remove a job and its plan
    Delete { job: String },
    /// Plan a job's tasks again; what is not given stays as it was
    #[command(after_help = WHAT_IF_EXAMPLES)]
    Rerun {
        job: String,
        /// Print the new job's id and do not wait
        #[arg(long, conflicts_with_all = ["report", "output"])]
        detach: bool,
        #[command(flatten)]
        output: OutputArgs,
        #[command(flatten)]
        spec: SpecFlags,
        #[command(flatten)]
        notation: Notation,
    },
    /// Carry a job's plan forward: keep what has started, and plan the rest again
    #[command(after_help = REPLAN_EXAMPLES)]
    Replan(ReplanArgs),
    /// Price your own plan for a job or a file, and see what the optimum saves
    #[command(after_help = WHAT_IF_EXAMPLES)]
    Price(PriceArgs),
    /// Plan a job or a file at several values of one rule
    #[command(after_help = WHAT_IF_EXAMPLES)]
    Sweep {
        /// How to print it
        #[arg(long, default_value = "table")]
        format: rows::Format,
        #[command(flatten)]
        subject: JobOrFile,
    },
    /// Explain why a task is late, and what it would cost to have it on time
    Why(WhyArgs),
    /// Show how two jobs differ in spec and outcome, and which tasks moved
    #[command(after_help = WHAT_IF_EXAMPLES)]
    Compare {
        job: String,
        other: String,
        /// List every task that changed, however many there are
        #[arg(long)]
        all: bool,
        /// How to print it
        #[arg(long, default_value = "table")]
        format: rows::Format,
    },
}

impl Command {
    /// The flags that describe the command's job, if it has one.
    pub fn spec_flags(&mut self) -> Option<&mut SpecFlags> {
        use RemoteCommand::*;
        match self {
            Self::Solve(file) | Self::Remote(Submit { file, .. }) => Some(&mut file.spec),
            Self::Remote(Rerun { spec, .. } | Replan(ReplanArgs { spec, .. })) => Some(spec),
            Self::Remote(Price(PriceArgs { subject, .. }) | Sweep { subject, .. }) => {
                Some(&mut subject.spec)
            }
            _ => None,
        }
    }

    /// The files that the command writes.
    pub fn outputs(&self) -> Vec<PathBuf> {
        use RemoteCommand::*;
        match self {
            Self::Solve(FileArgs { output, .. })
            | Self::Remote(
                Submit { file: FileArgs { output, .. }, .. }
                | Plan { output, .. }
                | Rerun { output, .. }
                | Replan(ReplanArgs { output, .. }),
            ) => output.report.iter().chain(&output.output).cloned().collect(),
            Self::Remote(Report { output, .. } | Tasks { output, .. } | Shop { output, .. }) => {
                vec![output.clone()]
            }
            _ => Vec::new(),
        }
    }

    /// The files that the command plans from.
    pub fn inputs(&self) -> Vec<&Path> {
        use RemoteCommand::*;
        fn tables(flags: &SpecFlags) -> impl Iterator<Item = &Path> {
            flags.changeovers_file().into_iter().chain(flags.machines_file())
        }
        match self {
            Self::Solve(file) | Self::Remote(Submit { file, .. }) => {
                tables(&file.spec).chain([&*file.file]).collect()
            }
            Self::Remote(Rerun { spec, .. }) => tables(spec).collect(),
            Self::Remote(Replan(args)) => tables(&args.spec).chain(args.task_files()).collect(),
            _ => Vec::new(),
        }
    }
}
