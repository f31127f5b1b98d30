//! The commands that look after a database: backup and copy.

use std::{io::Write, path::Path};

use anyhow::{Context, bail};
use tokio::runtime::Runtime;

use super::{
    environment,
    stderr::{self, say},
};
use crate::flags::BadInput;
use crate::store::{self, Location, Store, StoreSettings};

pub(super) fn backup(database: &str, target: &Path) -> anyhow::Result<()> {
    let Location::Sqlite(source) = Location::parse(database)? else {
        bail!("back PostgreSQL up with its own tools, such as pg_dump");
    };
    // The backup itself refuses any other file that exists.
    refuse_clash(&source, target)?;
    let copied = Runtime::new()?.block_on(store::backup(&source, target));
    copied.with_context(|| format!("cannot back up {}", source.display()))?;
    say(format_args!("wrote {}", target.display()));
    Ok(())
}

pub(super) fn copy(from: &str, to: &str, out: &mut dyn Write) -> anyhow::Result<()> {
    let (from, to) = (Location::parse(from)?, Location::parse(to)?);
    environment::settle(&[&from, &to], None)?;
    if let Location::Sqlite(path) = &from
        && !path.exists()
    {
        return Err(BadInput(format!("--from: there is no file {from}")).into());
    }
    match (&from, &to) {
        (Location::Sqlite(from), Location::Sqlite(to)) => refuse_clash(from, to)?,
        (_, Location::Sqlite(to)) => refuse_neighbour(to)?,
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
    Ok(writeln!(
        out,
        "jobs copied: {}; there already: {}; all match the source",
        copied.new, copied.present
    )?)
}

fn refuse_clash(source: &Path, target: &Path) -> Result<(), BadInput> {
    if same_file::is_same_file(source, target).unwrap_or(false) {
        return Err(BadInput(format!("{} is a database, the one being copied", target.display())));
    }
    refuse_neighbour(target)
}

fn refuse_neighbour(target: &Path) -> Result<(), BadInput> {
    if store::clashes_with_a_database(target) {
        return Err(BadInput(format!(
            "{} would clash with a database: names that differ by -wal, -shm, -journal or .lock belong together",
            target.display()
        )));
    }
    Ok(())
}
