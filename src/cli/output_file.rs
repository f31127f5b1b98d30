//! Writes a file whole or not at all, and never in place of an input or a database.

use std::fs::{self, File};
use std::io::{self, BufWriter, Read, Write};
use std::path::{Path, PathBuf};

use anyhow::Context;
use same_file::Handle;

use crate::flags::BadInput;
use crate::input;
use crate::output::is_our_workbook;
use crate::store::belongs_to_a_database;

const TASK_LIST_ENDINGS: [&str; 6] = ["csv", "tsv", "xlsx", "xlsm", "xls", "ods"];
/// The most symbolic links in a row that Linux follows.
const MOST_LINKS: usize = 40;

/// How our own reports and plans start.
const OUTPUT_STARTS: [&str; 3] =
    ["<!DOCTYPE html>", "batch,first_task,task_count,", "task,batch,duration,weight,finish_time"];

pub(super) type Content<'a> = &'a dyn Fn(&mut dyn Write) -> anyhow::Result<()>;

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
    let target = resolve_links(output).unwrap_or(output.to_owned());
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
    if is_task_list(output, &target) {
        return refuse("a spreadsheet or a task list, which an output must not replace");
    }
    Ok(())
}

/// Writes a [`check`]ed output. `-` is `stdout`.
pub(super) fn write(
    output: &Path,
    content: Content<'_>,
    stdout: &mut dyn Write,
) -> anyhow::Result<()> {
    let is_stdout = |file: Handle| Handle::stdout().is_ok_and(|stdout| stdout == file);
    if is_dash(output) || regular_file(output).is_some_and(is_stdout) {
        return content(stdout);
    }
    // A device, a pipe or an open descriptor cannot be replaced.
    let is_special = fs::metadata(output).is_ok_and(|metadata| !metadata.is_file());
    let written = match resolve_links(output).filter(|_| !is_special) {
        Some(target) => replace(&target, content),
        None => {
            File::create(output).map_err(Into::into).and_then(|file| write_buffered(&file, content))
        }
    };
    written.with_context(|| format!("cannot write {}", output.display()))
}

fn write_buffered(file: &File, content: Content<'_>) -> anyhow::Result<()> {
    let mut buffered = BufWriter::with_capacity(1 << 16, file);
    content(&mut buffered)?;
    Ok(buffered.flush()?)
}

/// Writes a temporary file with the old owner and permissions, then renames it over `target`.
fn replace(target: &Path, content: Content<'_>) -> anyhow::Result<()> {
    // A rename would replace even a read-only file, so first check that the old one is writable.
    let old = match File::options().write(true).open(target) {
        Ok(old) => Some(old.metadata()?),
        Err(error) if error.kind() == io::ErrorKind::NotFound => None,
        Err(error) => return Err(error.into()),
    };
    let folder = std::path::absolute(target)?.with_file_name("");
    let partial = tempfile::Builder::new().make_in(&folder, |path| File::create_new(path));
    let partial = partial.with_context(|| format!("cannot make a file in {}", folder.display()))?;
    if let Some(old) = old {
        #[cfg(unix)]
        {
            use std::os::unix::fs::{MetadataExt, fchown};
            // Only a privileged user may give a file away.
            let _ = fchown(partial.as_file(), Some(old.uid()), Some(old.gid()));
        }
        partial.as_file().set_permissions(old.permissions())?;
    }
    write_buffered(partial.as_file(), content)?;
    partial.as_file().sync_all()?;
    partial.persist(target).map_err(|failed| failed.error)?;
    Ok(())
}

/// Whether the path is `-`, which stands for stdin or stdout.
pub(super) fn is_dash(path: &Path) -> bool {
    path.as_os_str() == "-"
}

/// Identifies a regular file. Nothing else is opened, because opening a pipe could block.
fn regular_file(path: &Path) -> Option<Handle> {
    if path.is_file() { Handle::from_path(path).ok() } else { None }
}

/// Follows symbolic links, even to a file that does not exist yet. `None` if they lead to an open
/// descriptor, as `/dev/stdout` does.
fn resolve_links(path: &Path) -> Option<PathBuf> {
    let mut path = path.to_owned();
    for _ in 0..MOST_LINKS {
        let folder = path.with_file_name("");
        let real = folder.canonicalize().unwrap_or_default();
        if real.starts_with("/proc") || real.starts_with("/dev/fd") {
            return None;
        }
        let Ok(next) = fs::read_link(&path) else { break };
        path = folder.join(next);
    }
    Some(path)
}

/// Whether the file seems to hold tasks, by its content, its own name or the name of the link to it.
/// An earlier output of this program does not count.
fn is_task_list(name: &Path, target: &Path) -> bool {
    let mut head = Vec::new();
    let _ = File::open(target).and_then(|file| file.take(input::HEAD_BYTES).read_to_end(&mut head));
    let mut endings = [name, target].into_iter().filter_map(Path::extension);
    let has_task_list_ending = endings
        .any(|ending| TASK_LIST_ENDINGS.iter().any(|known| ending.eq_ignore_ascii_case(known)));
    !head.is_empty()
        && !OUTPUT_STARTS.iter().any(|start| head.starts_with(start.as_bytes()))
        && !File::open(target).is_ok_and(is_our_workbook)
        && (has_task_list_ending || input::starts_like_tasks(&head))
}
