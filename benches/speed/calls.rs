//! Many small calls, through a generated client.

use std::{
    fs::File,
    io::{Seek, Write},
    time::Instant,
};

use anyhow::{Result, ensure};
use futures_util::future::try_join_all;
use sqlx::{ConnectOptions, Executor, sqlite::SqliteConnectOptions};
use tokio::runtime::{Builder, Runtime};
use tonic::transport::Channel;
use v1::{batch_plan_service_client::BatchPlanServiceClient, *};

use crate::rig::*;

#[allow(clippy::large_enum_variant)]
mod v1 {
    tonic::include_proto!("batchplan.v1");
}

pub struct Clients {
    runtime: Runtime,
    stubs: Vec<BatchPlanServiceClient<Channel>>,
}

impl Clients {
    pub fn of(server: &Server) -> Result<Self> {
        let runtime = Builder::new_current_thread().enable_all().build()?;
        let stubs = runtime.block_on(try_join_all(
            (0..32).map(|_| BatchPlanServiceClient::connect(server.url.clone())),
        ))?;
        Ok(Self { runtime, stubs })
    }

    /// Has each client solve five-task jobs, and returns how many finished per second in all.
    pub fn solve(&mut self, each: usize, labels: &[(&str, &str)]) -> Result<f64> {
        let labels =
            labels.iter().map(|(key, value)| (key.to_string(), value.to_string())).collect();
        let request = &SolveRequest {
            spec: Some(JobSpec { setup_time: 1, labels, ..JobSpec::default() }),
            tasks: Some(TaskChunk {
                durations: vec![1, 3, 4, 2, 1],
                weights: vec![3, 2, 3, 3, 4],
                ..TaskChunk::default()
            }),
        };
        let start = Instant::now();
        self.runtime.block_on(try_join_all(self.stubs.iter_mut().map(async |stub| {
            for _ in 0..each {
                ensure!(
                    stub.solve(request.clone()).await?.into_inner().batches.len() == 3,
                    "a wrong plan"
                );
            }
            Ok(())
        })))?;
        Ok((each * self.stubs.len()) as f64 * 1e3 / ms(start))
    }

    fn list(&mut self, request: &ListJobsRequest) -> Result<ListJobsResponse> {
        Ok(self.runtime.block_on(self.stubs[0].list_jobs(request.clone()))?.into_inner())
    }
}

/// Makes calls one after another while `go_on` allows, and returns each one's milliseconds.
fn latencies<T>(
    mut go_on: impl FnMut(usize) -> bool,
    mut call: impl FnMut() -> Result<T>,
) -> Result<Vec<f64>> {
    let calls = (0..).take_while(|made| go_on(*made)).map(|_| {
        let start = Instant::now();
        call().map(|_| ms(start))
    });
    calls.collect()
}

pub fn small_jobs(rig: &Rig) -> Result<()> {
    let server = Server::start("")?;
    let mut clients = Clients::of(&server)?;
    let mut file = File::create(server.folder.path().join("syncs"))?;
    let pairs = rig.repeat(|| {
        // Imitates a write-ahead log: it overwrites the file page by page, and syncs after each page.
        file.rewind()?;
        let syncs = latencies(
            |made| made < 1000,
            || Ok(file.write_all(&[1; 4096]).and_then(|()| file.sync_all())?),
        )?;
        Ok((clients.solve(100, &[])?, 1e6 / syncs.iter().sum::<f64>()))
    })?;
    report("five-task jobs by 32 clients / bare synced page writes", "per s", &pairs);

    let options = SqliteConnectOptions::new()
        .filename(server.folder.path().join("commits.db"))
        .create_if_missing(true);
    let mut database = clients.runtime.block_on(options.connect())?;
    let schema = "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; CREATE TABLE commits (n)";
    clients.runtime.block_on(database.execute(schema))?;
    let pairs = rig.repeat(|| {
        let commit =
            || Ok(clients.runtime.block_on(database.execute("INSERT INTO commits VALUES (1)"))?);
        let commits = latencies(|made| made < 1000, commit)?;
        Ok((clients.solve(100, &[])?, 1e6 / commits.iter().sum::<f64>()))
    })?;
    report("the same / one-row SQLite commits", "per s", &pairs);
    Ok(())
}

pub fn latency(rig: &Rig) -> Result<()> {
    let (server, input) = (Server::start("")?, rig.standard_file(10 * MILLION)?);
    let mut clients = Clients::of(&server)?;
    clients.solve(1, &[])?;
    let request =
        GetJobRequest { job_id: clients.list(&ListJobsRequest::default())?.jobs.remove(0).id };
    let mut get = || Ok(clients.runtime.block_on(clients.stubs[0].get_job(request.clone()))?);
    let pairs = rig.repeat(|| {
        let idle = latencies(|made| made < 2000, &mut get)?;
        std::thread::scope(|scope| {
            let large = scope.spawn(|| server.submit(&input, ""));
            let busy = latencies(|_| !large.is_finished(), &mut get)?;
            large.join().expect("the upload does not panic")?;
            Ok((quantile(busy, 0.99), quantile(idle, 0.99)))
        })
    })?;
    report("GetJob p99, beside a large job / idle", "ms", &pairs);
    Ok(())
}

pub fn history(rig: &Rig) -> Result<()> {
    let servers = [Server::start("")?, Server::start("")?];
    let mut histories = Vec::new();
    for (server, jobs) in servers.iter().zip([100_000, 1_000]) {
        // The labelled jobs are the oldest, so that a scan would have to pass all the others.
        let mut clients = Clients::of(server)?;
        clients.solve(2, &[("line", "oven")])?;
        clients.solve(jobs / 32 - 2, &[])?;
        let mut deep = ListJobsRequest { page_size: 100, ..Default::default() };
        for _ in 1..jobs / 100 - 1 {
            deep.page_token = clients.list(&deep)?.next_page_token;
        }
        let requests = [
            ListJobsRequest::default(),
            ListJobsRequest { page_size: 0, ..deep },
            ListJobsRequest {
                states: vec![JobState::Succeeded.into(), JobState::Failed.into()],
                ..Default::default()
            },
            ListJobsRequest {
                labels: [("line".into(), "oven".into())].into(),
                ..Default::default()
            },
        ];
        histories.push((clients, requests));
    }
    for (kind, name) in
        ["first page", "a deep page", "by state", "by label"].into_iter().enumerate()
    {
        let mut median = |history: usize| {
            let (clients, requests) = &mut histories[history];
            latencies(|made| made < 50, || clients.list(&requests[kind]))
                .map(|times| quantile(times, 0.5))
        };
        report(
            &format!("ListJobs {name}, 100,000 / 1,000 jobs"),
            "ms",
            &rig.repeat(|| Ok((median(0)?, median(1)?)))?,
        );
    }
    Ok(())
}
