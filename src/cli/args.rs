//! The commands and their flags.

use std::{
    path::{Path, PathBuf},
    time::SystemTime,
};

use clap::{Args, CommandFactory, Parser, Subcommand, ValueEnum, value_parser};

use super::{output_file::FileKind, settings::Settings, sweep, token::TokenSource};
use crate::{
    flags::{SpecFlags, values::key_value},
    input::{InputOptions, Notation},
    job::{JobState, is_id},
    output::rows,
};

const EXAMPLES: &str = "\
Examples:
  batchplan solve tasks.csv --setup 15             plan a file, with no server
  batchplan solve tasks.csv --setup 15 --reorder   choose the order too
  batchplan serve --web                            start a server, with a page for planners
  batchplan submit tasks.xlsx --setup 15           plan it there and keep the result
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
  batchplan submit orders.csv --setup 15 --name 'Week 12' --label line=oven --detach
  batchplan submit - --setup 2 --duration-column 2 --weight-column 1 < no-header.csv";

const WHAT_IF_EXAMPLES: &str = "\
Examples:
  batchplan rerun JOB --setup 10 --max-batch-tasks none
  batchplan price JOB --tasks-per-batch 4
  batchplan price JOB --batches 3,5,4
  batchplan price JOB --batches 2,1 --order 2,0,1
  batchplan price tasks.csv --setup 15 --tasks-per-batch 4
  batchplan sweep JOB --setup 0,5,10,30
  batchplan sweep tasks.csv --setup 15 --max-batch-size 300,450,none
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
            match RemoteCommand::has_subcommand(command.get_name()) {
                true => Connection::augment_args(command),
                false => command,
            }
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
        settings: Settings,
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
        #[arg(
            long,
            env = "BATCHPLAN_DATABASE",
            default_value = "batchplan.db",
            hide_env_values = true
        )]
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
    /// Price your own plan for a job or a file, and see what the optimum saves
    #[command(after_help = WHAT_IF_EXAMPLES)]
    Price {
        #[command(flatten)]
        plan: OwnPlan,
        /// Each task's submitted position from 0, in the order to run them [default: as submitted]
        #[arg(long, value_delimiter = ',', value_name = "TASK,...", value_parser = value_parser!(i64).range(0..))]
        order: Vec<i64>,
        /// How to print it
        #[arg(long, default_value = "table")]
        format: Format,
        #[command(flatten)]
        subject: Subject,
    },
    /// Plan a job or a file at several values of one rule
    #[command(after_help = WHAT_IF_EXAMPLES)]
    Sweep {
        /// How to print it
        #[arg(long, default_value = "table")]
        format: RowsFormat,
        #[command(flatten)]
        subject: Subject,
    },
    /// Show how two jobs differ in spec and outcome
    #[command(after_help = WHAT_IF_EXAMPLES)]
    Compare {
        job: String,
        other: String,
        /// How to print it
        #[arg(long, default_value = "table")]
        format: RowsFormat,
    },
}

#[derive(Args)]
pub(super) struct FileArgs {
    /// Tasks as a spreadsheet, a table in text or HTML, or the judge format, perhaps packed; - is stdin
    pub file: PathBuf,
    #[command(flatten)]
    pub output: OutputArgs,
    #[command(flatten)]
    pub spec: SpecFlags,
    #[command(flatten)]
    pub input: InputOptions,
}

#[derive(Args)]
pub(super) struct OutputArgs {
    /// How to print the plan
    #[arg(long, default_value = "table")]
    pub format: Format,
    /// Give each task's batch and finish time, instead of the batches
    #[arg(long)]
    pub by_task: bool,
    /// Do not shorten a long table
    #[arg(long)]
    pub all: bool,
    /// Also write the plan as an HTML page
    #[arg(long, value_name = "FILE")]
    pub report: Option<PathBuf>,
    /// Also write the plan to a file whose name ends in .xlsx, .csv, .json or .html
    #[arg(short, long, value_name = "FILE", value_parser = output_with_a_kind)]
    pub output: Option<PathBuf>,
}

/// A stored job, or a file with its flags.
#[derive(Args)]
pub(super) struct Subject {
    /// A job's id, or a file of tasks, which needs no server
    #[arg(value_name = "JOB|FILE")]
    pub source: String,
    #[command(flatten)]
    pub spec: SpecFlags,
    #[command(flatten)]
    pub input: InputOptions,
}

impl Subject {
    pub fn file(&self) -> Option<&Path> {
        let (text, path) = (&self.source, Path::new(&self.source));
        (text == "-" || text.contains(['.', '/']) || (path.is_file() && !is_id(text)))
            .then_some(path)
    }
}

fn output_with_a_kind(text: &str) -> Result<PathBuf, &'static str> {
    let path = PathBuf::from(text);
    FileKind::of(&path).map(|_| path).ok_or("its name must end in .xlsx, .csv, .json or .html")
}

#[derive(Args)]
#[group(required = true, multiple = false)]
pub(super) struct OwnPlan {
    /// How many tasks each batch has
    #[arg(long, value_delimiter = ',', value_name = "N,...", value_parser = value_parser!(i64).range(1..))]
    pub batches: Vec<i64>,
    /// The same number of tasks in each batch; the last takes what is left
    #[arg(long, value_name = "N", value_parser = value_parser!(i64).range(1..))]
    pub tasks_per_batch: Option<i64>,
}

#[derive(Args)]
pub(super) struct ListArgs {
    /// Only these states: queued, running, succeeded, failed, cancelled
    #[arg(long, value_delimiter = ',', value_parser = job_state)]
    pub state: Vec<JobState>,
    /// Only jobs with this label; may be repeated
    #[arg(long, value_name = "KEY=VALUE", value_parser = key_value::<String>)]
    pub label: Vec<(String, String)>,
    /// Only jobs whose name contains this text
    #[arg(long, value_name = "TEXT")]
    pub name: Option<String>,
    /// Only jobs created since a UTC date or time, or an age such as 7d
    #[arg(long, value_name = "TIME", value_parser = moment)]
    pub since: Option<SystemTime>,
    /// Only jobs created before it
    #[arg(long, value_name = "TIME", value_parser = moment)]
    pub before: Option<SystemTime>,
    /// At most this many jobs [default: 50 in a table, else all]
    #[arg(long, value_name = "N")]
    pub limit: Option<usize>,
    /// How to print them
    #[arg(long, default_value = "table")]
    pub format: RowsFormat,
}

#[derive(Args)]
#[command(next_help_heading = "Reaching the server")]
pub(super) struct Connection {
    /// The server's URL
    #[arg(
        long,
        env = "BATCHPLAN_SERVER",
        default_value = "http://127.0.0.1:50051",
        value_name = "URL"
    )]
    pub server: String,
    #[command(flatten)]
    pub token: TokenSource,
    /// Trust this PEM authority instead of the system's
    #[arg(long, env = "BATCHPLAN_CA_CERT", value_name = "FILE")]
    pub ca_cert: Option<PathBuf>,
    /// Present this PEM certificate, for mutual TLS
    #[arg(long, env = "BATCHPLAN_CLIENT_CERT", requires = "client_key", value_name = "FILE")]
    pub client_cert: Option<PathBuf>,
    /// The certificate's PEM private key
    #[arg(long, env = "BATCHPLAN_CLIENT_KEY", requires = "client_cert", value_name = "FILE")]
    pub client_key: Option<PathBuf>,
    /// How long to keep trying a server that goes away or is busy
    #[arg(long, env = "BATCHPLAN_RETRY_FOR", default_value = "60s", value_name = "DURATION")]
    pub retry_for: humantime::Duration,
}

#[derive(ValueEnum, Clone, Copy, PartialEq)]
pub(super) enum Format {
    Table,
    Json,
    Csv,
    Cost,
}

#[derive(ValueEnum, Clone, Copy, PartialEq)]
pub(super) enum RowsFormat {
    Table,
    Json,
    Csv,
}

#[derive(ValueEnum, Clone, Copy)]
pub(super) enum LogFormat {
    Text,
    Json,
}

fn job_state(name: &str) -> Result<JobState, &'static str> {
    JobState::from_name(&name.to_lowercase())
        .ok_or("expected queued, running, succeeded, failed or cancelled")
}

fn moment(text: &str) -> Result<SystemTime, &'static str> {
    let ago =
        humantime::parse_duration(text).ok().and_then(|age| SystemTime::now().checked_sub(age));
    let exact = [text.to_owned(), format!("{text} 00:00:00")]
        .iter()
        .find_map(|text| humantime::parse_rfc3339_weak(text).ok());
    exact.or(ago).ok_or("expected a date such as 2026-03-01, a time such as 2026-03-01T08:00:00Z, or an age such as 7d")
}

impl Format {
    /// `None` for the cost alone.
    pub fn for_rows(self) -> Option<rows::Format> {
        match self {
            Self::Table => Some(rows::Format::Table),
            Self::Json => Some(rows::Format::Json),
            Self::Csv => Some(rows::Format::Csv),
            Self::Cost => None,
        }
    }
}

impl From<RowsFormat> for rows::Format {
    fn from(format: RowsFormat) -> Self {
        match format {
            RowsFormat::Table => Self::Table,
            RowsFormat::Json => Self::Json,
            RowsFormat::Csv => Self::Csv,
        }
    }
}

impl Command {
    /// The files that the command writes.
    pub fn outputs(&self) -> Vec<PathBuf> {
        use RemoteCommand::*;
        match self {
            Self::Solve(FileArgs { output, .. })
            | Self::Remote(
                Submit { file: FileArgs { output, .. }, .. }
                | Plan { output, .. }
                | Rerun { output, .. },
            ) => output.report.iter().chain(&output.output).cloned().collect(),
            Self::Remote(Report { output, .. } | Tasks { output, .. }) => vec![output.clone()],
            _ => Vec::new(),
        }
    }

    /// The files that the command plans from.
    pub fn inputs(&self) -> Vec<&Path> {
        use RemoteCommand::*;
        match self {
            Self::Solve(file) | Self::Remote(Submit { file, .. }) => {
                file.spec.changeovers_file().into_iter().chain([&*file.file]).collect()
            }
            Self::Remote(Rerun { spec, .. }) => spec.changeovers_file().into_iter().collect(),
            _ => Vec::new(),
        }
    }
}

impl OutputArgs {
    pub fn wants_a_workbook(&self) -> bool {
        self.output.as_deref().and_then(FileKind::of) == Some(FileKind::Workbook)
    }
}

impl Connection {
    pub fn files(&self) -> impl Iterator<Item = &Path> {
        let files = [&self.token.token_file, &self.ca_cert, &self.client_cert, &self.client_key];
        files.into_iter().filter_map(Option::as_deref)
    }
}
