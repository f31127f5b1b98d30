//! The two flags, and look-ups in clap's definition of the others.

use std::path::PathBuf;

use clap::{Arg, Command, value_parser};

pub(super) const SHOP: &str = "shop";
pub(super) const LIKE: &str = "like";

/// Gives `--shop` and `--like` to a command, if it describes a job.
pub(in crate::cli) fn with_flags(command: Command) -> Command {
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

pub(super) fn describes_a_job(command: &Command) -> bool {
    flag_named(command, "setup").is_some()
}

pub(super) fn flag_named<'a>(command: &'a Command, name: &str) -> Option<&'a Arg> {
    command.get_arguments().find(|flag| flag.get_long() == Some(name))
}
