//! A blocking connection to a server, for commands that print as they go.

use std::iter;
use std::path::{Path, PathBuf};

use clap::Args;
use futures_util::future::try_join_all;
use futures_util::{Stream, StreamExt, stream};
use tokio::runtime::{Builder, Runtime};

use super::exit::NoPlan;
use super::stderr::{self, say};
use super::token::{TokenSource, read_file};
use crate::client::{Client, ClientError, ClientOptions, make_repeatable};
use crate::flags::{BadInput, KeptDates, unseen_families};
use crate::job::{Job, JobFilter, JobState, Pieces, PlanSource, Solved, is_id, is_id_prefix};
use crate::problem::limits::MAX_TASKS;
use crate::problem::{Batch, Chunker, Price, Problem, Spec, Split, Tasks};

const DEFAULT_SERVER: &str = "http://127.0.0.1:50051";
/// Limits on the calls that a sweep has in flight. It sends many at once to save round trips.
const CALLS_AT_ONCE: usize = 128;
const BYTES_AT_ONCE: usize = 2 << 20;

fn calls_at_once(spec: Option<&Spec>) -> usize {
    spec.map_or(1, |spec| BYTES_AT_ONCE / Job::message_bytes_with(spec)).clamp(1, CALLS_AT_ONCE)
}

#[derive(Args)]
#[command(next_help_heading = "Reaching the server")]
pub(super) struct Connection {
    /// The server's URL
    #[arg(long, env = "BATCHPLAN_SERVER", default_value = DEFAULT_SERVER, value_name = "URL")]
    server: String,
    #[command(flatten)]
    token: TokenSource,
    /// Trust this PEM authority instead of the system's
    #[arg(long, env = "BATCHPLAN_CA_CERT", value_name = "FILE")]
    ca_cert: Option<PathBuf>,
    /// Present this PEM certificate, for mutual TLS
    #[arg(long, env = "BATCHPLAN_CLIENT_CERT", requires = "client_key", value_name = "FILE")]
    client_cert: Option<PathBuf>,
    /// The certificate's PEM private key
    #[arg(long, env = "BATCHPLAN_CLIENT_KEY", requires = "client_cert", value_name = "FILE")]
    client_key: Option<PathBuf>,
    /// How long to keep trying a server that goes away or is busy
    #[arg(long, env = "BATCHPLAN_RETRY_FOR", default_value = "60s", value_name = "DURATION")]
    retry_for: humantime::Duration,
}

impl Connection {
    pub fn files(&self) -> impl Iterator<Item = &Path> {
        let files = [&self.token.token_file, &self.ca_cert, &self.client_cert, &self.client_key];
        files.into_iter().filter_map(Option::as_deref)
    }
}

pub(super) struct Remote {
    pub client: Client,
    runtime: Runtime,
}

impl Remote {
    pub fn connect(flags: &Connection) -> anyhow::Result<Self> {
        let read = |path: &Option<PathBuf>| path.as_deref().map(read_file).transpose();
        let options = ClientOptions {
            token: flags.token.read()?,
            ca_pem: read(&flags.ca_cert)?,
            identity_pem: read(&flags.client_cert)?.zip(read(&flags.client_key)?),
            retry_for: flags.retry_for.into(),
            ..ClientOptions::default()
        };
        // The worker thread keeps the connection alive while this one is blocked on a pager.
        let runtime = Builder::new_multi_thread().worker_threads(1).enable_all().build()?;
        let client = runtime.block_on(Client::connect(&flags.server, options))?;
        Ok(Self { client, runtime })
    }

    pub fn run<T>(&self, call: impl Future<Output = T>) -> T {
        self.runtime.block_on(call)
    }

    pub fn job(&self, id: &str) -> anyhow::Result<Job> {
        Ok(self.run(self.client.job(&self.whole_id(id)?))?)
    }

    /// Completes the start of an id. If no job matches, it returns `typed` for the server to refuse.
    pub fn whole_id(&self, typed: &str) -> anyhow::Result<String> {
        if is_id(typed) || !is_id_prefix(typed) {
            return Ok(typed.to_owned());
        }
        let filter = JobFilter { id_prefix: typed.to_owned(), ..JobFilter::default() };
        let (mut ids, mut token) = (Vec::new(), String::new());
        loop {
            let jobs;
            (jobs, token) = self.run(self.client.list(&filter, 100, token))?;
            // Release 0.1 ignores the filter.
            ids.extend(jobs.into_iter().map(|job| job.id).filter(|id| id.starts_with(typed)));
            if let [one, other, ..] = &ids[..] {
                let cause = format!("{typed} starts more than one id, such as {one} and {other}");
                return Err(BadInput(cause + "; type more of it").into());
            }
            if token.is_empty() {
                return Ok(ids.pop().unwrap_or(typed.to_owned()));
            }
        }
    }

    /// What keeps the job's dates in place under `spec`, unless a plain rerun does.
    pub fn kept_dates(&self, job: &Job, spec: &Spec) -> anyhow::Result<Option<KeptDates>> {
        let Some(mut dates) = KeptDates::between(&job.spec, spec)? else { return Ok(None) };
        for piece in self.blocking_pieces(self.client.submitted_tasks(&job.id, 0)) {
            let piece = piece?;
            if piece.release_times.is_empty() && piece.due_times.is_empty() {
                return Ok(None);
            }
            dates.see(&piece)?;
        }
        Ok(Some(dates))
    }

    /// Submits a job's tasks again with their dates converted. `spec` has been fitted to them.
    pub fn resubmit(&self, id: &str, dates: &KeptDates, spec: Spec) -> anyhow::Result<Job> {
        let (mut chunker, mut chunks) = (Chunker::new(MAX_TASKS), Vec::new());
        for piece in self.blocking_pieces(self.client.submitted_tasks(id, 0)) {
            chunks.extend(chunker.push(&dates.convert(piece?, spec.decimals)?)?);
        }
        let problem = Problem::from_list(spec, chunker.into_list(chunks))?;
        Ok(self.run(self.client.submit(problem))?)
    }

    /// Sends all the reruns together, so the server may store them in any order. Those that it
    /// refuses are retried one at a time, to spare a busy server.
    pub fn rerun_all(&self, id: &str, mut specs: Vec<Spec>) -> anyhow::Result<Vec<Job>> {
        specs.iter_mut().for_each(make_repeatable);
        let no_retries = self.client.without_retries();
        let tries = stream::iter(&specs)
            .map(|spec| no_retries.rerun(id, spec.clone()))
            .buffered(calls_at_once(specs.first()));
        let made: Vec<_> = self.run(tries.map(Result::ok).collect());
        let again = made.iter().zip(specs).map(|(job, spec)| match job {
            Some(job) => Ok(job.clone()),
            None => self.run(self.client.rerun(id, spec)),
        });
        let jobs = again.collect::<Result<_, _>>();
        if jobs.is_err() && made.iter().any(Option::is_some) {
            let note = "the other values' jobs go on, and `batchplan list` shows them";
            say(format_args!("one value was refused; {note}"));
        }
        Ok(jobs?)
    }

    /// Watches one job at a time, since a server may allow few watchers. When that job ends, it
    /// fetches the next ones, which have often ended too.
    pub fn wait_for_all(&self, mut jobs: Vec<Job>) -> anyhow::Result<Vec<Job>> {
        let at_once = calls_at_once(jobs.first().map(|job| &job.spec));
        for next in 0..jobs.len() {
            if jobs[next].state.is_final() {
                continue;
            }
            jobs[next] = self.run(self.watch(&jobs[next].id, |_| ()))?;
            let unended = jobs[next..].iter_mut().filter(|job| !job.state.is_final()).take(at_once);
            self.run(try_join_all(
                unended.map(async |job| self.client.job(&job.id).await.map(|now| *job = now)),
            ))?;
        }
        Ok(jobs)
    }

    /// Waits for a job to end, with a progress bar.
    pub async fn watch(&self, id: &str, mut changed: impl FnMut(&Job)) -> anyhow::Result<Job> {
        let bar = stderr::bar("queued", Some(stderr::WHOLE));
        let ended = self.client.watch(id, |job| {
            bar.suspend(|| changed(job));
            bar.set_message(if job.state == JobState::Queued { "queued" } else { "solving" });
            stderr::show_progress(&bar, job.progress, job.best_so_far);
        });
        Ok(ended.await?)
    }

    pub fn solved<'a>(&'a self, job: &'a Job) -> Result<Solved<'a>, NoPlan> {
        Solved::of_job(job, Box::new(RemotePlan { remote: self, id: &job.id }))
            .ok_or_else(|| NoPlan::of(job))
    }

    /// Reads the job's tasks only until it has seen every family that `spec` names.
    pub fn warn_of_unseen_families(&self, id: &str, spec: &Spec) -> anyhow::Result<()> {
        let warnings = self.run(unseen_families(spec, self.client.tasks(id, 0)))?;
        warnings.iter().for_each(|warning| say(format_args!("job {id}: {warning}")));
        Ok(())
    }

    pub fn blocking_pieces<'a, T>(
        &'a self,
        stream: impl Stream<Item = Result<T, ClientError>> + 'a,
    ) -> Pieces<'a, T> {
        let mut stream = Box::pin(stream);
        Box::new(iter::from_fn(move || Some(self.run(stream.next())?.map_err(Into::into))))
    }
}

struct RemotePlan<'a> {
    remote: &'a Remote,
    id: &'a str,
}

impl PlanSource for RemotePlan<'_> {
    fn batches(&self, first: u64) -> Pieces<'_, Vec<Batch>> {
        self.remote.blocking_pieces(self.remote.client.plan(self.id, first))
    }

    fn tasks(&self, first: u64) -> Pieces<'_, Tasks> {
        self.remote.blocking_pieces(self.remote.client.tasks(self.id, first))
    }

    fn price(&self, split: Split) -> anyhow::Result<Price> {
        Ok(self.remote.run(self.remote.client.price(self.id, split, Vec::new(), Vec::new()))?)
    }
}
