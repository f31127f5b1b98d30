//! The commands that open a database themselves: serve, backup and copy.

use std::{
    io::{self, IsTerminal, Write},
    path::Path,
};

use anyhow::{Context, bail};
use tokio::runtime::Runtime;
use tracing_subscriber::EnvFilter;

use super::{args::LogFormat, exit::BadInput, progress, say};
use crate::{
    server::{self, Settings},
    store::{self, Location, Store, StoreSettings},
};

pub(super) fn serve(settings: Settings, filter: &str, format: LogFormat) -> anyhow::Result<()> {
    // At other levels sqlx repeats the parts of a URL that it does not know, such as a misspelt password.
    let filter =
        EnvFilter::try_new(format!("{filter},sqlx=error")).context(BadInput("--log".to_owned()))?;
    let logger = tracing_subscriber::fmt()
        .with_env_filter(filter)
        .with_target(false)
        .with_writer(io::stderr)
        .log_internal_errors(false);
    match format {
        LogFormat::Text => logger.with_ansi(io::stderr().is_terminal()).init(),
        LogFormat::Json => logger.json().flatten_event(true).with_span_list(false).init(),
    }
    let runtime = Runtime::new()?;
    let outcome = runtime.block_on(async { server::serve(settings, stop_signal()?).await });
    runtime.shutdown_background();
    outcome
}

#[cfg(unix)]
fn stop_signal() -> io::Result<impl Future<Output = ()>> {
    use tokio::signal::unix::{SignalKind, signal};
    // Past a file size limit, a write should fail as on a full disk instead of ending the process.
    drop(signal(SignalKind::from_raw(rustix::process::Signal::XFSZ.as_raw()))?);
    let (mut interrupt, mut terminate) =
        (signal(SignalKind::interrupt())?, signal(SignalKind::terminate())?);
    Ok(async move {
        tokio::select! {
            _ = interrupt.recv() => {}
            _ = terminate.recv() => {}
        }
    })
}

#[cfg(not(unix))]
fn stop_signal() -> io::Result<impl Future<Output = ()>> {
    Ok(async { drop(tokio::signal::ctrl_c().await) })
}

pub(super) fn backup(database: &str, target: &Path) -> anyhow::Result<()> {
    let Location::Sqlite(source) = Location::parse(database)? else {
        bail!("back PostgreSQL up with its own tools, such as pg_dump");
    };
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
        let bar = progress::bar("copying", None);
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
