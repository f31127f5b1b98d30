//! The commands that look after a database: backup and copy.

use std::io::Write;
use std::path::Path;

use anyhow::{Context, bail};
use tokio::runtime::Runtime;

use super::environment;
use super::stderr::{self, say};
use crate::flags::BadInput;
use crate::store::{self, Location, Store, StoreSettings};

pub(super) fn backup(database: &str, target: &Path) -> anyhow::Result<()> {
    let Location::Sqlite(source) = Location::parse(database)? else {
        bail!("back PostgreSQL up with its own tools, such as pg_dump");
    };
    // The backup itself refuses any other file that exists.
    refuse_overwrite(&source, target)?;
    let copied = Runtime::new()?.block_on(store::backup(&source, target));
    copied.with_context(|| format!("cannot back up {}", source.display()))?;
    say(format_args!("wrote {}", target.display()));
    Ok(())
}

pub(super) fn copy(from: &str, to: &str, out: &mut dyn Write) -> anyhow::Result<()> {
    let (from, to) = (Location::parse(from)?, Location::parse(to)?);
    environment::prepare(&[&from, &to], None)?;
    match (&from, &to) {
        (Location::Sqlite(path), _) if !path.exists() => {
            bail!(BadInput(format!("--from: there is no file {from}")))
        }
        (Location::Sqlite(from), Location::Sqlite(to)) => refuse_overwrite(from, to)?,
        (_, Location::Sqlite(to)) => refuse_sidecar_name(to)?,
        _ => {}
    }
    let copied = Runtime::new()?.block_on(async {
        let source = Store::open(&from, StoreSettings::default()).await?;
        let target = Store::open(&to, StoreSettings::default()).await?;
        let bar = stderr::bar("copying", None);
        let copied = store::copy(&source, &target, || bar.inc(1)).await;
        tokio::join!(source.close(), target.close());
        copied
    })?;
    let (new, present) = (copied.new, copied.present);
    Ok(writeln!(out, "jobs copied: {new}; there already: {present}; all match the source")?)
}

fn refuse_overwrite(source: &Path, target: &Path) -> Result<(), BadInput> {
    if same_file::is_same_file(source, target).unwrap_or(false) {
        return Err(BadInput(format!("{} is a database, the one being copied", target.display())));
    }
    refuse_sidecar_name(target)
}

fn refuse_sidecar_name(target: &Path) -> Result<(), BadInput> {
    if store::clashes_with_a_database(target) {
        return Err(BadInput(format!(
            "{} would clash with a database: names that differ by -wal, -shm, -journal or .lock belong together",
            target.display()
        )));
    }
    Ok(())
}
