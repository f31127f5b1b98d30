//! Reads a form in a process of its own.
//!
//! A file of a few bytes can ask a spreadsheet's parser for any amount of memory or time, and a
//! thread can be neither limited nor stopped. A process can, and its end harms no other request.
//!
//! It is sent a line of JSON and then the files. It answers with a line of findings, and then one
//! for each chunk of tasks.

use std::{
    io::{self, BufRead, Write},
    process::Stdio,
    time::Duration,
};

use bytesize::ByteSize;
use serde::{Deserialize, Serialize, de::DeserializeOwned};
use tokio::{
    io::{AsyncBufReadExt, AsyncWriteExt, BufReader},
    process::{Child, ChildStdout, Command},
    time,
};

use super::{File, Findings, ReadRequest, Submission, interpret::interpret};
use crate::{
    offload::{offload_if_large, yield_to_calls},
    problem::{NumberColumn, Tasks, TextColumn},
    server::{jobs::JobsError, web::request::Call},
};

const PATIENCE: Duration = Duration::from_secs(30);
const BASE_BYTES: u64 = 32 << 20;
const BYTES_PER_FILE_BYTE: u64 = 32;

#[derive(Serialize, Deserialize)]
struct Head {
    asked: ReadRequest,
    /// The name and length of the tasks and of the changeovers.
    files: [Option<(String, usize)>; 2],
    memory_bytes: u64,
}

type Columns = (Vec<Vec<i64>>, Vec<Vec<String>>);

/// The process. Dropping this kills it.
pub(in crate::server::web) struct Reader {
    child: Child,
    answers: BufReader<ChildStdout>,
}

impl Reader {
    /// The call holds the memory for it until its next step of work.
    pub async fn start(
        call: &Call,
        asked: ReadRequest,
        submission: &Submission,
    ) -> Result<(Self, Findings), JobsError> {
        let spec_bytes = asked.base.as_ref().map_or(0, |spec| 4 * spec.held_bytes() as u64);
        let wanted = BASE_BYTES + BYTES_PER_FILE_BYTE * submission.file_bytes() + spec_bytes;
        // The rest is for its answers, here.
        let memory_bytes = wanted.min(call.account.most_work() / 3 * 2);
        call.account.work(memory_bytes / 2 * 3).await?;
        let mut reader = Self::spawn().map_err(|error| {
            tracing::error!(%error, "cannot start the process that reads a form");
            JobsError::Internal("the form could not be read")
        })?;
        let files = [&submission.tasks, &submission.changeovers];
        let head = Head {
            asked,
            memory_bytes,
            files: files
                .map(|file| file.as_ref().map(|file| (file.name.clone(), file.bytes.len()))),
        };
        let asking = async {
            let mut stdin = reader.child.stdin.take().ok_or(io::ErrorKind::BrokenPipe)?;
            stdin.write_all(&line(&head)?).await?;
            for file in files.into_iter().flatten() {
                stdin.write_all(&file.bytes).await?;
            }
            reader.answer().await
        };
        let unreadable = |cause| Findings::of_an_unreadable_file(submission.tasks.is_some(), cause);
        let findings = match call.jobs().unless_stopping(time::timeout(PATIENCE, asking)).await? {
            Ok(Ok(findings)) => findings,
            Ok(Err(_)) => unreadable(format!(
                "it is damaged, or reading it takes more than the limit of {} of memory; the command line may read it",
                ByteSize(memory_bytes)
            )),
            Err(_) => unreadable(format!(
                "reading it takes more than the limit of {} seconds",
                PATIENCE.as_secs()
            )),
        };
        Ok((reader, findings))
    }

    fn spawn() -> io::Result<Self> {
        // This stays the running program, even if an upgrade has replaced its file.
        let program = if cfg!(target_os = "linux") {
            "/proc/self/exe".into()
        } else {
            std::env::current_exe()?
        };
        let mut command = Command::new(program);
        command
            .arg("read-form")
            .env_clear()
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::null());
        let mut child = command.kill_on_drop(true).spawn()?;
        let answers = BufReader::new(child.stdout.take().ok_or(io::ErrorKind::BrokenPipe)?);
        Ok(Self { child, answers })
    }

    /// `None` after the last.
    pub async fn next_tasks(&mut self) -> Result<Option<Tasks>, JobsError> {
        let answer = time::timeout(PATIENCE, self.answer::<Option<Columns>>())
            .await
            .ok()
            .and_then(Result::ok);
        let columns = answer
            .ok_or(JobsError::Internal("the file's reader ended early, so no job was created"))?;
        Ok(columns.map(|(numbers, texts)| {
            let mut tasks = Tasks::default();
            NumberColumn::all().zip(numbers).for_each(|(column, values)| tasks[column] = values);
            TextColumn::all().zip(texts).for_each(|(column, values)| tasks[column] = values);
            tasks
        }))
    }

    async fn answer<T: DeserializeOwned + Send + 'static>(&mut self) -> io::Result<T> {
        let mut line = Vec::new();
        self.answers.read_until(b'\n', &mut line).await?;
        Ok(offload_if_large(line.len(), move || serde_json::from_slice(&line)).await?)
    }
}

fn line(value: &impl Serialize) -> io::Result<Vec<u8>> {
    let mut line = serde_json::to_vec(value)?;
    line.push(b'\n');
    Ok(line)
}

/// The process's own side.
pub(crate) fn read_form(mut given: impl BufRead, out: &mut dyn Write) -> anyhow::Result<()> {
    let mut head = String::new();
    given.read_line(&mut head)?;
    let Head { asked, files, memory_bytes } = serde_json::from_str(&head)?;
    drop(head);
    yield_to_calls();
    confine(memory_bytes)?;
    let [tasks, changeovers] = files.map(|file| {
        file.map(|(name, length)| {
            let mut bytes = vec![0; length];
            given.read_exact(&mut bytes).map(|()| File { name, bytes: bytes.into() })
        })
    });
    let only_checks = asked.only_checks;
    let (findings, tasks) =
        interpret(asked, tasks.transpose()?.as_ref(), changeovers.transpose()?.as_ref());
    out.write_all(&line(&findings)?)?;
    out.flush()?;
    for chunk in tasks.iter().filter(|_| !only_checks).flat_map(|tasks| &tasks.chunks) {
        let mut tasks = chunk.unpack(0);
        let numbers =
            NumberColumn::all().map(|column| std::mem::take(&mut tasks[column])).collect();
        let columns: Columns =
            (numbers, TextColumn::all().map(|column| std::mem::take(&mut tasks[column])).collect());
        out.write_all(&line(&columns)?)?;
    }
    Ok(out.write_all(&line(&None::<Columns>)?)?)
}

/// The limit on time ends it even if the server has been killed.
#[cfg(unix)]
fn confine(memory_bytes: u64) -> io::Result<()> {
    use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
    for (resource, limit) in [
        (Resource::Data, memory_bytes),
        (Resource::Cpu, 2 * PATIENCE.as_secs()),
        (Resource::Core, 0),
    ] {
        let limit = Some(getrlimit(resource).current.map_or(limit, |current| current.min(limit)));
        setrlimit(resource, Rlimit { current: limit, maximum: limit })?;
    }
    Ok(())
}

#[cfg(not(unix))]
fn confine(_: u64) -> io::Result<()> {
    Ok(())
}
