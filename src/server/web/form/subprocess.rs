//! Reads a form in a process of its own.
//!
//! A file of a few bytes can ask a spreadsheet's parser for any amount of memory or time, and a
//! thread can be neither limited nor stopped. A process can, and its end harms no other request.
//!
//! The server sends a line of JSON and then the files, and for a replan the earlier plan. The
//! process answers in lines of JSON: its findings, then each chunk of tasks, then `null`.

use std::io::{self, BufRead, Write};
use std::process::Stdio;
use std::time::Duration;

use bytesize::ByteSize;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use tokio::io::{AsyncBufReadExt, AsyncWriteExt, BufReader};
use tokio::process::{Child, ChildStdout, Command};
use tokio::time;

use super::fields::{EXPORT_FILE, MACHINES_FILE, TASKS};
use super::interpret::TableFiles;
use super::news::{TaskFiles, replanned};
use super::task_piece::TaskPiece;
use super::{
    Action, Findings, ReadRequest, StoredPlan, Submission, UploadedFile, interpret, stored_plan,
};
use crate::message::{Message, Setting};
use crate::offload::{offload_if_large, yield_to_calls};
use crate::problem::{Spec, Tasks};
use crate::server::jobs::JobsError;
use crate::server::web::request::Call;

const TIME_LIMIT: Duration = Duration::from_secs(30);
const BASE_BYTES: u64 = 32 << 20;
const BYTES_PER_FILE_BYTE: u64 = 32;

#[derive(Serialize, Deserialize)]
struct FirstLine {
    request: ReadRequest,
    /// The name and length of the tasks, the changeovers, the machines and the added tasks.
    files: [Option<(String, usize)>; 4],
    is_replan: bool,
    memory_bytes: u64,
}

/// The server's handle on the process. Dropping it kills the process.
pub(in crate::server::web) struct FormProcess {
    child: Child,
    answers: BufReader<ChildStdout>,
}

impl FormProcess {
    /// `base` is the spec of the job to rerun, if there is one. The call's account holds the
    /// process's memory until the call next reserves memory for work.
    pub async fn start(
        call: &Call,
        submission: &Submission,
        base: Option<Spec>,
        action: Action,
    ) -> Result<(Self, Findings), JobsError> {
        Self::start_with(call, submission, base, None, action).await
    }

    /// Like [`Self::start`], to carry forward the `plan` of a job whose spec is `base`.
    pub async fn start_replan(
        call: &Call,
        submission: &Submission,
        base: Spec,
        plan: StoredPlan,
        action: Action,
    ) -> Result<(Self, Findings), JobsError> {
        Self::start_with(call, submission, Some(base), Some(plan), action).await
    }

    async fn start_with(
        call: &Call,
        submission: &Submission,
        base: Option<Spec>,
        plan: Option<StoredPlan>,
        action: Action,
    ) -> Result<(Self, Findings), JobsError> {
        let plan_bytes = plan.as_ref().map_or(0, |plan| plan.process_bytes);
        let spec_bytes = base.as_ref().map_or(0, |spec| 4 * spec.held_bytes() as u64);
        let wanted =
            BASE_BYTES + BYTES_PER_FILE_BYTE * submission.file_bytes() + spec_bytes + plan_bytes;
        // The process gets two thirds of the reservation. The server parses its answers in the rest.
        let memory_bytes = wanted.min(call.account.most_work() / 3 * 2);
        call.account.work(memory_bytes / 2 * 3).await?;
        let mut process = Self::spawn().map_err(|error| {
            tracing::error!(%error, "cannot start the process that reads a form");
            JobsError::Internal("the form could not be read")
        })?;
        let max_tasks = call.jobs().limits.max_tasks;
        let files = submission.files();
        let first_line = FirstLine {
            request: ReadRequest { values: submission.values.clone(), base, action, max_tasks },
            files: files.map(|file| file.map(|file| (file.name.clone(), file.bytes.len()))),
            is_replan: plan.is_some(),
            memory_bytes,
        };
        let exchange = time::timeout(TIME_LIMIT, async {
            let mut stdin = process.child.stdin.take().ok_or(io::ErrorKind::BrokenPipe)?;
            stdin.write_all(&line(&first_line)?).await?;
            for file in files.into_iter().flatten() {
                stdin.write_all(&file.bytes).await?;
            }
            for line in plan.iter().flat_map(|plan| &plan.lines) {
                stdin.write_all(line).await?;
            }
            process.answer().await
        });
        let cause = match call.jobs().unless_stopping(exchange).await? {
            Ok(Ok(findings)) => return Ok((process, findings)),
            Ok(Err(_)) if plan.is_some() => format!(
                "a file is damaged, or the replan takes more than the limit of {} of memory; the command line may do it",
                ByteSize(memory_bytes)
            ),
            Ok(Err(_)) => format!(
                "it is damaged, or reading it takes more than the limit of {} of memory; the command line may read it",
                ByteSize(memory_bytes)
            ),
            Err(_) => {
                format!("reading it takes more than the limit of {} seconds", TIME_LIMIT.as_secs())
            }
        };
        let mut findings = Findings::default();
        let input = match files {
            [Some(_), ..] if plan.is_some() => EXPORT_FILE.name,
            [.., Some(_)] if plan.is_some() => Setting::Add.flag(),
            _ if plan.is_some() => "",
            [Some(_), ..] => TASKS,
            [None, None, Some(_), _] => MACHINES_FILE.name,
            _ => Setting::Changeovers.flag(),
        };
        findings.add_fault(input, &Message::new(cause));
        Ok((process, findings))
    }

    fn spawn() -> io::Result<Self> {
        // `/proc/self/exe` is still the running program after an upgrade has replaced its file.
        let program = if cfg!(target_os = "linux") {
            "/proc/self/exe".into()
        } else {
            std::env::current_exe()?
        };
        let mut child = Command::new(program)
            .arg("read-form")
            .env_clear()
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::null())
            .kill_on_drop(true)
            .spawn()?;
        let answers = BufReader::new(child.stdout.take().ok_or(io::ErrorKind::BrokenPipe)?);
        Ok(Self { child, answers })
    }

    /// The next chunk of tasks, or `None` after the last.
    pub async fn next_tasks(&mut self) -> Result<Option<Tasks>, JobsError> {
        let answer = time::timeout(TIME_LIMIT, self.answer::<Option<TaskPiece>>()).await;
        let Ok(Ok(piece)) = answer else {
            let cause = "the file's reader ended early, so no job was created";
            return Err(JobsError::Internal(cause));
        };
        Ok(piece.map(Tasks::from))
    }

    async fn answer<T: DeserializeOwned + Send + 'static>(&mut self) -> io::Result<T> {
        let mut line = Vec::new();
        self.answers.read_until(b'\n', &mut line).await?;
        Ok(offload_if_large(line.len(), move || serde_json::from_slice(&line)).await?)
    }
}

fn line<T: Serialize>(value: &T) -> io::Result<Vec<u8>> {
    let mut line = serde_json::to_vec(value)?;
    line.push(b'\n');
    Ok(line)
}

/// The body of the process, which runs as the hidden command `read-form`.
pub(crate) fn read_form(mut given: impl BufRead, out: &mut dyn Write) -> anyhow::Result<()> {
    let mut text = String::new();
    given.read_line(&mut text)?;
    let FirstLine { mut request, files, is_replan, memory_bytes } = serde_json::from_str(&text)?;
    drop(text);
    yield_to_calls();
    limit_resources(memory_bytes)?;
    let [tasks, changeovers, machines, added] = files.map(|file| {
        file.map(|(name, length)| {
            let mut bytes = vec![0; length];
            given.read_exact(&mut bytes).map(|()| UploadedFile { name, bytes: bytes.into() })
        })
    });
    let tasks = tasks.transpose()?;
    let added = added.transpose()?;
    let tables =
        TableFiles { changeovers: changeovers.transpose()?, machines: machines.transpose()? };
    let action = request.action;
    let mut findings = Findings::default();
    let problem = match request.base.take() {
        Some(base) if is_replan => {
            let earlier = stored_plan::receive(given, &base)?;
            drop(base);
            let files = TaskFiles { export: tasks.as_ref(), added: added.as_ref() };
            replanned(request, &earlier, files, &tables, &mut findings)
        }
        Some(base) => {
            findings.spec = interpret::rerun(request, base, &tables, &mut findings);
            None
        }
        None => interpret::new_job(request, tasks.as_ref(), &tables, &mut findings),
    };
    let mut chunks = Vec::new();
    if let Some(problem) = problem {
        findings.spec = Some(problem.spec);
        chunks = problem.tasks.chunks;
    }
    drop((tasks, added, tables));
    out.write_all(&line(&findings)?)?;
    out.flush()?;
    for chunk in chunks.iter().filter(|_| action == Action::Plan) {
        out.write_all(&line(&TaskPiece::from(chunk.unpack(0)))?)?;
    }
    Ok(out.write_all(&line(&None::<TaskPiece>)?)?)
}

/// Limits this process. The limit on CPU time ends it even if the server has been killed.
#[cfg(unix)]
fn limit_resources(memory_bytes: u64) -> io::Result<()> {
    use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
    for (resource, limit) in [
        (Resource::Data, memory_bytes),
        (Resource::Cpu, 2 * TIME_LIMIT.as_secs()),
        (Resource::Core, 0),
    ] {
        let limit = Some(getrlimit(resource).current.map_or(limit, |current| current.min(limit)));
        setrlimit(resource, Rlimit { current: limit, maximum: limit })?;
    }
    Ok(())
}

#[cfg(not(unix))]
fn limit_resources(_: u64) -> io::Result<()> {
    Ok(())
}
