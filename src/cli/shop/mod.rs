//! Takes settings from a shop's file (`--shop`) and from an earlier job (`--like`).
//!
//! Each setting becomes a flag in front of the user's own, so a command gets them with no code of
//! its own, and a new flag needs none here. A job's settings are first written as a shop's file.

mod definition;
mod file;
mod layers;
mod like;
mod source;
mod tables;
mod writing;

use std::ffi::OsString;
use std::path::PathBuf;

use clap::{ArgMatches, Args, Command, FromArgMatches};
pub(super) use definition::with_flags;
use definition::{LIKE, SHOP, describes_a_job};
use layers::{Layers, Subject};
pub(super) use writing::shop_file;

use super::remote::{Connection, Remote};
use super::stderr;
use crate::flags::Tables;

/// The command line, with what the shop's file and the earlier job add to it.
pub(super) struct Arguments {
    pub matches: ArgMatches,
    /// The machines and changeovers that have no file of their own.
    pub tables: Tables,
    pub shop_path: Option<PathBuf>,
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
