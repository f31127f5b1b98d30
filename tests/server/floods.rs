//! Far more valid calls than the memory holds. Each is answered or refused, and the server lives.

#![cfg(target_os = "linux")]

use std::{collections::BTreeMap, io::Write};

use futures_util::future::{join_all, poll_fn};
use http_body_util::{BodyExt, Full};
use prost::{Message, bytes::Bytes};
use tonic::{
    Code,
    body::Body,
    codegen::{Service, http},
    transport::Channel,
};

use crate::support::{
    v1::{submit_job_request::Part, *},
    *,
};

fn framed(flag: u8, content: &[u8]) -> Vec<u8> {
    [&[flag][..], &(content.len() as u32).to_be_bytes(), content].concat()
}

fn plain(message: &impl Message) -> Vec<u8> {
    framed(0, &message.encode_to_vec())
}

fn gzipped(message: &impl Message) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(&message.encode_to_vec()).unwrap();
    framed(1, &encoder.finish().unwrap())
}

fn upload(spec: JobSpec, tasks: &TaskChunk, frame: fn(&SubmitJobRequest) -> Vec<u8>) -> Vec<u8> {
    let parts = parts(spec, tasks, tasks.durations.len());
    parts.into_iter().flat_map(|part: Part| frame(&SubmitJobRequest { part: Some(part) })).collect()
}

/// Unlike a generated client, this shares one copy of the request among all the calls.
async fn open(mut channel: Channel, method: &str, request: Bytes) -> http::Response<Body> {
    let request = http::Request::post(format!("/batchplan.v1.BatchPlanService/{method}"))
        .header("content-type", "application/grpc")
        .header("grpc-encoding", "gzip")
        .body(Body::new(Full::new(request)));
    poll_fn(|cx| channel.poll_ready(cx)).await.unwrap();
    channel.call(request.unwrap()).await.unwrap()
}

async fn code(mut reply: http::Response<Body>) -> Code {
    let mut status = reply.headers().get("grpc-status").cloned();
    while status.is_none() {
        let frame = reply.frame().await.unwrap().unwrap();
        status = frame.trailers_ref().map(|trailers| trailers["grpc-status"].clone());
    }
    Code::from_bytes(status.unwrap().as_bytes())
}

fn calls(
    server: &Server,
    count: usize,
    method: &'static str,
    request: Vec<u8>,
) -> impl Iterator<Item = impl Future<Output = http::Response<Body>> + use<>> {
    let (channels, request) = ([(); 20].map(|()| server.channel()), Bytes::from(request));
    (0..count).map(move |call| open(channels[call % 20].clone(), method, request.clone()))
}

async fn assert_answered(what: &str, replies: Vec<impl Future<Output = Code> + Send + 'static>) {
    let mut codes = BTreeMap::new();
    for code in join_all(replies.into_iter().map(tokio::spawn)).await {
        *codes.entry(format!("{:?}", code.unwrap())).or_insert(0) += 1;
    }
    println!("{what}: {codes:?}");
    codes.remove("ResourceExhausted");
    assert_eq!(Vec::from_iter(codes.keys()), ["Ok"], "{what}");
}

async fn flood(server: &Server, count: usize, method: &'static str, request: Vec<u8>) {
    let replies =
        calls(server, count, method, request).map(|call| async { code(call.await).await });
    let small_call = async {
        let client = batchplan::Client::connect(&server.url(), Default::default()).await.unwrap();
        let id = client.submit(problem(&spec(1), &five_tasks())).await.unwrap().id;
        assert_eq!(client.wait(&id).await.unwrap().result.unwrap().total_cost.to_string(), "153");
    };
    tokio::join!(assert_answered(method, replies.collect()), small_call);
}

async fn every_flood(mebibytes: u64) {
    let database = Database::sqlite();
    let limit = format!("-d {}", mebibytes << 10);
    let server = Server::start_under(&limit, &database, WITH_METRICS).await;
    let rpc = server.rpc();

    let named = TaskChunk { names: vec!["n".repeat(4000); 1000], ..random_tasks(1000, 1) };
    let solve = SolveRequest { spec: Some(spec(1)), tasks: Some(named) };
    let ones = TaskChunk {
        durations: vec![1; 2_000_000],
        weights: vec![1; 2_000_000],
        ..TaskChunk::default()
    };
    let many_batches = rpc.finished(spec(0), &random_tasks(100_000, 1)).await.id;
    let page =
        GetPlanRequest { job_id: many_batches, page_size: 32_768, page_token: String::new() };

    let pairs = (0..400).flat_map(|from| (0..400).map(move |to| (from, to)));
    let changeovers =
        pairs.map(|(from, to)| changeover(&format!("{from:07}"), &format!("{to:07}"), 1));
    let largest =
        JobSpec { changeovers: changeovers.take(155_000).collect(), ..searching_for(3_600_000) };
    let families = TaskChunk {
        families: (0..300).map(|task| format!("{task:07}")).collect(),
        ..random_tasks(300, 1)
    };
    let job_id = rpc.submit(largest, &families).await.unwrap().id;

    let floods = || {
        [
            (700, "Solve", plain(&solve)),
            (700, "Solve", gzipped(&solve)),
            (128, "SubmitJob", upload(spec(9), &ones, plain)),
            (128, "SubmitJob", upload(spec(9), &ones, gzipped)),
            (2500, "GetPlan", plain(&page)),
            (200, "GetJob", plain(&GetJobRequest { job_id: job_id.clone() })),
            (200, "ListJobs", plain(&ListJobsRequest { page_size: 1000, ..Default::default() })),
        ]
    };
    for (count, method, request) in floods() {
        flood(&server, count, method, request).await;
    }
    let watch = plain(&WatchJobRequest { job_id: job_id.clone() });
    let watches = join_all(calls(&server, 1000, "WatchJob", watch)).await;
    let watching =
        tokio::spawn(assert_answered("WatchJob", watches.into_iter().map(code).collect()));
    let at_once = floods().map(|(count, method, request)| {
        let replies = calls(&server, count / 2, method, request);
        join_all(replies.map(|call| tokio::spawn(async { code(call.await).await })))
    });
    let codes = join_all(at_once).await.into_iter().flatten().map(|code| async { code.unwrap() });
    assert_answered("all at once", codes.collect()).await;
    rpc.cancel(&job_id).await.unwrap();
    watching.await.unwrap();

    until("all the memory is given back", async || {
        let metrics = server.metrics();
        let mut in_use = metrics.lines().filter(|line| line.starts_with("batchplan_memory_in_use"));
        in_use.all(|line| line.ends_with(" 0"))
    })
    .await;
    println!("peak under {mebibytes} MiB: {} MiB resident", server.peak_bytes() >> 20);
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "takes all the cores, so it runs alone"]
async fn under_512_mib() {
    every_flood(512).await;
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "takes all the cores, so it runs alone"]
async fn under_2_gib() {
    every_flood(2048).await;
}
