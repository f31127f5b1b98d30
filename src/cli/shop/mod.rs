//! Takes settings from a shop's file (`--shop`) and from an earlier job (`--like`).
//!
//! Each setting becomes a flag in front of the user's own, so a command gets them with no code of
//! its own, and a new flag needs none here. A job's settings are first written as a shop's file.

mod file;
mod layers;
mod like;
mod source;
mod tables;
mod writing;

use std::ffi::OsString;
use std::path::PathBuf;

use clap::{Arg, ArgMatches, Args, Command, FromArgMatches, value_parser};
use layers::{Layers, Subject};
pub(super) use writing::shop_file;

use super::remote::{Connection, Remote};
use super::stderr;
use crate::flags::Tables;

const SHOP: &str = "shop";
const LIKE: &str = "like";

/// The command line, with what the shop's file and the earlier job add to it.
pub(super) struct Arguments {
    pub matches: ArgMatches,
    /// The machines and changeovers that have no file of their own.
    pub tables: Tables,
    pub shop_path: Option<PathBuf>,
}

/// Gives `--shop` and `--like` to a command, if it describes a job.
pub(super) fn with_flags(command: Command) -> Command {
    if !describes_a_job(&command) {
        return command;
    }
    let shop = Arg::new(SHOP)
        .long(SHOP)
        .value_name("FILE")
        .value_parser(value_parser!(PathBuf))
        .help("A TOML file of flags under their own names, such as setup = 15");
    let like = Arg::new(LIKE)
        .long(LIKE)
        .value_name("JOB")
        .help("Take the settings of a job on the --server, and read the file as its own was read");
    let heading = "Remembered settings (flags win over --shop, and that over --like)";
    command.args([shop, like].map(|flag| flag.help_heading(heading)))
}

fn describes_a_job(command: &Command) -> bool {
    flag_named(command, "setup").is_some()
}

fn flag_named<'a>(command: &'a Command, name: &str) -> Option<&'a Arg> {
    command.get_arguments().find(|flag| flag.get_long() == Some(name))
}

/// Parses the program's arguments, and exits as clap does if they are faulty or ask for help.
pub(super) fn parse(mut definition: Command, typed: Vec<OsString>) -> anyhow::Result<Arguments> {
    let may_remember = typed.iter().any(|argument| {
        let name = argument.to_str().and_then(|it| it.split('=').next()?.strip_prefix("--"));
        matches!(name, Some(SHOP | LIKE))
    });
    let command = typed.get(1).and_then(|name| definition.find_subcommand(name));
    if !may_remember || !command.is_some_and(describes_a_job) {
        let matches = definition.get_matches_from(typed);
        return Ok(Arguments { matches, tables: Tables::default(), shop_path: None });
    }
    // Only now may `solve` need a server, so only now do the server's variables matter to it.
    definition = definition.mut_subcommand("solve", Connection::augment_args);
    let mut layers = Layers::new(definition, typed);
    let shop_path = layers.flags().get_one::<PathBuf>(SHOP).cloned();
    if let Some(path) = &shop_path {
        let settings = file::read(path, &layers.definition)?;
        layers.add_below(settings)?;
    }
    let flags = layers.flags();
    if let Some(model) = flags.get_one::<String>(LIKE) {
        stderr::log_retries();
        let remote = Remote::connect(&Connection::from_arg_matches(&flags)?)?;
        let model = remote.job(model)?;
        let settings = match layers.subject() {
            Subject::File => like::for_a_file(&model, &layers)?,
            Subject::Job(id) => like::for_a_job(&model, &remote.job(&id)?.spec, &layers)?,
        };
        layers.add_below(settings)?;
    }
    let (matches, tables) = layers.finish();
    Ok(Arguments { matches, tables, shop_path })
}
