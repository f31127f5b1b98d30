//! The SQLite file itself: recognising it, locking it against other servers, and backing it up.

use std::fs::{self, File, TryLockError};
use std::io::Read;
#[cfg(target_os = "linux")]
use std::os::unix::net::UnixDatagram;
use std::path::{Path, PathBuf};

use anyhow::{Context, anyhow, bail, ensure};
use sqlx::migrate::Migrator;
use sqlx::sqlite::SqliteConnectOptions;
use sqlx::{AssertSqlSafe, ConnectOptions, Connection, Executor, SqliteConnection};

use crate::store::database::error::DatabaseError;
use crate::store::database::migrate::{MIGRATIONS_TABLE, newer_schema, with_our_table};

/// "BPLN", for the header field in which SQLite records the application that owns a file.
pub(super) const APPLICATION_ID: i64 = 0x4250_4c4e;

pub(super) const PAGE_BYTES: u32 = 8192;
const DATABASE_MARK: &[u8] = b"SQLite format 3\0";
const LOG_MARK: &[u8] = b"\x37\x7f\x06";
/// The suffixes of the files that SQLite and our lock keep beside a database.
const NEIGHBOURS: [&str; 4] = ["-wal", "-shm", "-journal", ".lock"];
const MAX_LINKS: usize = 40;

pub(super) fn migrator() -> Migrator {
    with_our_table(sqlx::migrate!("migrations/sqlite"))
}

/// The file's canonical path, so that two names for it share a lock.
pub(super) fn resolve(path: &Path) -> anyhow::Result<PathBuf> {
    if let Ok(existing) = path.canonicalize() {
        if existing.is_dir() {
            bail!("it is a folder; give a file's path");
        }
        return Ok(existing);
    }
    let mut path = std::path::absolute(path)?;
    // A link may lead to a file that is still to be made.
    for followed in 0.. {
        let Ok(target) = fs::read_link(&path) else { break };
        ensure!(followed < MAX_LINKS, "its symbolic links run in a circle");
        path.pop();
        path.push(target);
    }
    let (folder, name) = path.parent().zip(path.file_name()).context("it names no file")?;
    let folder = folder
        .canonicalize()
        .with_context(|| format!("cannot use the folder {}", folder.display()))?;
    Ok(folder.join(name))
}

/// Keeps other servers off a database until it is dropped or the process ends.
pub(super) struct Lock {
    /// A file beside the database, and so on the same disk. We cannot lock the database itself,
    /// because closing any handle to that file would drop SQLite's own POSIX locks.
    pub file: File,
    #[cfg(target_os = "linux")]
    _inode: Option<UnixDatagram>,
}

const IN_USE: &str = "another batchplan server is using it; several servers need PostgreSQL";

pub(super) fn lock(path: &Path) -> anyhow::Result<Lock> {
    let open = |path: &Path| {
        let file = File::options().create(true).append(true).open(path);
        file.with_context(|| format!("cannot write {}", path.display()))
    };
    let file = open(&path.with_added_extension("lock"))?;
    match file.try_lock() {
        Ok(()) => Ok(Lock {
            file,
            #[cfg(target_os = "linux")]
            _inode: claim_inode(&open(path)?.metadata()?)?,
        }),
        Err(TryLockError::WouldBlock) => bail!(IN_USE),
        Err(TryLockError::Error(error)) => Err(error).context("cannot lock it"),
    }
}

/// A hard link or a bind mount gets a different lock file but has the same inode. So also bind an
/// abstract socket named after the inode, which only one live process can do.
#[cfg(target_os = "linux")]
fn claim_inode(file: &fs::Metadata) -> anyhow::Result<Option<UnixDatagram>> {
    use std::os::linux::net::SocketAddrExt;
    use std::os::unix::fs::MetadataExt;
    use std::os::unix::net::SocketAddr;
    let name = SocketAddr::from_abstract_name(format!("batchplan/{}/{}", file.dev(), file.ino()))?;
    match UnixDatagram::bind_addr(&name) {
        Err(error) if error.kind() == std::io::ErrorKind::AddrInUse => bail!(IN_USE),
        // A sandbox may allow no such sockets.
        socket => Ok(socket.ok()),
    }
}

/// Whether `path` is a SQLite database or its log, or has the name of a file kept beside one.
///
/// This opens the file, so the process must not have it open as a database.
pub(crate) fn belongs_to_a_database(path: &Path) -> bool {
    starts_with(path, DATABASE_MARK) || starts_with(path, LOG_MARK) || is_beside_a_database(path)
}

/// Whether using `path` as a database would harm another, because one of the two has the name of a
/// file kept beside the other. Ask before opening either.
pub(crate) fn clashes_with_a_database(path: &Path) -> bool {
    let Ok(path) = resolve(path) else { return false };
    let neighbour = |ending| PathBuf::from(format!("{}{ending}", path.display()));
    is_beside_a_database(&path)
        || NEIGHBOURS.iter().any(|ending| starts_with(&neighbour(ending), DATABASE_MARK))
}

fn is_beside_a_database(path: &Path) -> bool {
    let name = path.to_string_lossy();
    let mut owners = NEIGHBOURS.iter().filter_map(|ending| name.strip_suffix(ending));
    owners.any(|owner| starts_with(owner.as_ref(), DATABASE_MARK))
}

fn starts_with(path: &Path, mark: &[u8]) -> bool {
    let mut head = vec![0; mark.len()];
    path.is_file()
        && File::open(path).and_then(|mut file| file.read_exact(&mut head)).is_ok()
        && head == mark
}

/// Returns whether the file is missing or empty. It refuses a foreign file, and never writes.
pub(super) async fn is_blank(path: &Path) -> anyhow::Result<bool> {
    let length = fs::metadata(path).map_or(0, |metadata| metadata.len());
    // A leftover journal is from a crash during creation, and only a writer can roll it back.
    let journal = PathBuf::from(format!("{}-journal", path.display()));
    if length == 0 || (journal.exists() && length <= PAGE_BYTES.into()) {
        return Ok(true);
    }
    if length < 512 {
        bail!("it is not a batchplan database");
    }
    let mut connection = read_only(path).await?;
    let outcome = inspect(&mut connection).await;
    connection.close().await?;
    outcome
}

async fn read_only(path: &Path) -> anyhow::Result<SqliteConnection> {
    Ok(SqliteConnectOptions::new().filename(path).read_only(true).connect().await?)
}

async fn inspect(connection: &mut SqliteConnection) -> anyhow::Result<bool> {
    let query =
        "SELECT application_id, (SELECT count(*) FROM sqlite_schema) FROM pragma_application_id";
    let identity: Result<(i64, i64), _> = sqlx::query_as(query).fetch_one(&mut *connection).await;
    match identity {
        Ok((0 | APPLICATION_ID, 0)) => return Ok(true),
        Ok((APPLICATION_ID, _)) => {}
        Ok(_) => bail!("it is not a batchplan database: it holds another program's tables"),
        Err(sqlx::Error::Database(error)) if error.code().as_deref() == Some("26") => {
            bail!("it is not a batchplan database")
        }
        Err(error) => return Err(anyhow!(DatabaseError::from(error))),
    }
    let query = format!("SELECT max(version) FROM {MIGRATIONS_TABLE}");
    match sqlx::query_scalar(AssertSqlSafe(query)).fetch_one(connection).await? {
        Some(version) if !migrator().version_exists(version) => Err(newer_schema(version)),
        _ => Ok(false),
    }
}

/// Copies a snapshot of a database, which may be in use. The copy appears whole or not at all.
pub(crate) async fn backup(source: &Path, target: &Path) -> anyhow::Result<()> {
    let source = resolve(source)?;
    if is_blank(&source).await? {
        bail!("there is no batchplan database there");
    }
    if target.exists() {
        bail!("{} exists already", target.display());
    }
    let target = resolve(target)?;
    let folder = target.parent().context("the copy's path has no folder")?;
    let partial = tempfile::NamedTempFile::new_in(folder)?;
    let partial_path = partial.path().to_str().context("the copy's path is not UTF-8")?;

    let mut connection = read_only(&source).await?;
    // The copy can shrink even if the source cannot.
    connection.execute("PRAGMA auto_vacuum = INCREMENTAL").await.ok();
    sqlx::query("VACUUM INTO $1").bind(partial_path).execute(&mut connection).await?;
    connection.close().await?;

    partial.as_file().set_permissions(fs::metadata(&source)?.permissions())?;
    partial.as_file().sync_all()?;
    partial.persist_noclobber(&target)?;
    #[cfg(unix)]
    File::open(folder)?.sync_all()?;
    Ok(())
}
