//! The commands that look after a database: backup and copy.

use std::{io::Write, path::Path};

use anyhow::{Context, bail};
use tokio::runtime::Runtime;

use super::{
    exit::BadInput,
    output_file,
    stderr::{self, say},
};
use crate::store::{self, Location, Store, StoreSettings};

pub(super) fn backup(database: &str, target: &Path) -> anyhow::Result<()> {
    let Location::Sqlite(source) = Location::parse(database)? else {
        bail!("back PostgreSQL up with its own tools, such as pg_dump");
    };
    // Any other file that exists is refused by the backup itself.
    if !target.exists() || same_file::is_same_file(&source, target).unwrap_or(false) {
        output_file::check(target, [])?;
    }
    let copied = Runtime::new()?.block_on(store::backup(&source, target));
    copied.with_context(|| format!("cannot back up {}", source.display()))?;
    say(format_args!("wrote {}", target.display()));
    Ok(())
}

pub(super) fn copy(from: &str, to: &str, out: &mut dyn Write) -> anyhow::Result<()> {
    let (from, to) = (Location::parse(from)?, Location::parse(to)?);
    if let Location::Sqlite(path) = &from
        && !path.exists()
    {
        return Err(BadInput(format!("--from: there is no file {from}")).into());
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
