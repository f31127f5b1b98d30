//! A blocking connection to a server, for commands that print as they go.

use tokio::runtime::{Builder, Runtime};

use super::{
    args::Connection,
    exit::NoPlan,
    progress,
    source::{Place, Solved},
};
use crate::{
    client::{Client, ClientOptions},
    job::{Job, JobState},
    token::read_file,
};

pub(super) struct Remote {
    pub client: Client,
    runtime: Runtime,
}

impl Remote {
    pub fn connect(flags: &Connection) -> anyhow::Result<Self> {
        let read = |path: &Option<std::path::PathBuf>| path.as_deref().map(read_file).transpose();
        let options = ClientOptions {
            token: flags.token.read()?,
            ca_pem: read(&flags.ca_cert)?,
            identity_pem: read(&flags.client_cert)?.zip(read(&flags.client_key)?),
            retry_for: flags.retry_for.into(),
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
        Ok(self.run(self.client.job(id))?)
    }

    /// Waits for a job to end, with a progress bar.
    pub fn wait(&self, id: &str, mut changed: impl FnMut(&Job)) -> anyhow::Result<Job> {
        let bar = progress::bar("queued", Some(progress::WHOLE));
        Ok(self.run(self.client.watch(id, |job| {
            bar.suspend(|| changed(job));
            bar.set_message(if job.state == JobState::Queued { "queued" } else { "solving" });
            progress::set_fraction(&bar, job.progress);
        }))?)
    }

    pub fn solved<'a>(&'a self, job: &'a Job) -> Result<Solved<'a>, NoPlan> {
        let result = job.result.ok_or_else(|| NoPlan::of(job))?;
        Ok(Solved {
            spec: &job.spec,
            task_count: job.task_count,
            result,
            place: Place::Server { remote: self, id: &job.id },
        })
    }
}
