//! Writes a file whole or not at all, and never in place of an input or a database.

use std::{
    fs::{self, File},
    io::{self, Write},
    path::{Path, PathBuf},
};

use anyhow::Context;
use same_file::Handle;

use super::exit::BadInput;
use crate::store::belongs_to_a_database;

const TASK_LIST_ENDINGS: [&str; 6] = ["csv", "tsv", "xlsx", "xlsm", "xls", "ods"];
/// As many as Linux follows.
const MOST_LINKS: usize = 40;

/// Refuses an output that would destroy something. An input of `-` is stdin.
pub(super) fn check<'a>(
    output: &Path,
    inputs: impl IntoIterator<Item = &'a Path>,
) -> Result<(), BadInput> {
    let refuse = |what: &str| {
        Err(BadInput(format!("{} is {what}; give the output another name", output.display())))
    };
    if is_dash(output) {
        return Ok(());
    }
    let target = behind_links(output);
    if belongs_to_a_database(&target) {
        return refuse("a database, or a file that belongs to one");
    }
    if target.is_dir() {
        return refuse("a folder");
    }
    let Some(existing) = regular_file(&target) else { return Ok(()) };
    for input in inputs {
        let read = if is_dash(input) { Handle::stdin().ok() } else { regular_file(input) };
        if read.as_ref() == Some(&existing) {
            return refuse("an input of this command");
        }
    }
    if is_task_list(&target) {
        return refuse("a spreadsheet, which a report must not replace");
    }
    Ok(())
}

/// Writes a [`check`]ed output. `-` is `stdout`.
pub(super) fn write(output: &Path, content: &[u8], stdout: &mut dyn Write) -> anyhow::Result<()> {
    let is_stdout = |file: Handle| Handle::stdout().is_ok_and(|stdout| stdout == file);
    if is_dash(output) || regular_file(output).is_some_and(is_stdout) {
        return Ok(stdout.write_all(content)?);
    }
    // A device or a pipe cannot be replaced, and has nothing to lose.
    let is_special = fs::metadata(output).is_ok_and(|metadata| !metadata.is_file());
    let written = if is_special {
        fs::write(output, content)
    } else {
        replace(&behind_links(output), content)
    };
    written.with_context(|| format!("cannot write {}", output.display()))
}

fn replace(target: &Path, content: &[u8]) -> io::Result<()> {
    // A rename would ignore the old file's permissions, so they are tried first and then kept.
    let permissions = match File::options().write(true).open(target) {
        Ok(old) => Some(old.metadata()?.permissions()),
        Err(error) if error.kind() == io::ErrorKind::NotFound => None,
        Err(error) => return Err(error),
    };
    let folder = std::path::absolute(target)?.with_file_name("");
    let mut partial = tempfile::Builder::new().make_in(folder, |path| File::create_new(path))?;
    if let Some(permissions) = permissions {
        partial.as_file().set_permissions(permissions)?;
    }
    partial.as_file_mut().write_all(content)?;
    partial.as_file().sync_all()?;
    partial.persist(target).map(drop).map_err(|failed| failed.error)
}

fn is_dash(path: &Path) -> bool {
    path.as_os_str() == "-"
}

/// Opening anything else, such as a pipe, could block.
fn regular_file(path: &Path) -> Option<Handle> {
    path.is_file().then(|| Handle::from_path(path).ok())?
}

/// Where writing to `path` would lead, even if nothing is there yet.
fn behind_links(path: &Path) -> PathBuf {
    let mut path = path.to_owned();
    for _ in 0..MOST_LINKS {
        let Ok(next) = fs::read_link(&path) else { break };
        path = path.with_file_name("").join(next);
    }
    path
}

/// Whether the file is named as task lists are, and holds something other than an earlier report.
fn is_task_list(path: &Path) -> bool {
    let ending = path.extension().unwrap_or_default();
    let mut head = [0; 15];
    let length = File::open(path).and_then(|mut file| io::Read::read(&mut file, &mut head));
    TASK_LIST_ENDINGS.iter().any(|known| ending.eq_ignore_ascii_case(known))
        && length.is_ok_and(|length| length > 0)
        && head != *b"<!DOCTYPE html>"
}
