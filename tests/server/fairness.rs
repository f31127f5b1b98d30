//! No caller keeps the others waiting, or out.

use std::{
    io::Read,
    net::TcpStream,
    pin::pin,
    time::{Duration, SystemTime},
};

use futures_util::{TryStreamExt, future::join_all};
use rustix::process::Signal;
use tonic::{Code, codec::CompressionEncoding::Gzip};

use crate::support::{
    v1::{submit_job_request::Part, *},
    *,
};

on_both_databases!(a_large_job_is_passed_only_so_often, a_tiny_job_passes_a_long_queue);

fn started(job: &Job) -> SystemTime {
    job.start_time.unwrap().try_into().unwrap()
}

async fn a_large_job_is_passed_only_so_often(database: Database) {
    let server = Server::start(&database, "--workers 2 --solve-memory 100MB").await;
    let rpc = server.rpc();
    let medium = rpc.finished(spec(9), &random_tasks(600_000, 1)).await.id;
    let search = rpc.submit(searching_for(3_600_000), &random_tasks(300, 1)).await.unwrap().id;
    rpc.until_running(&search).await;
    let large = rpc.submit(spec(9), &random_tasks(2_200_000, 1)).await.unwrap().id;
    let mut later = Vec::new();
    for _ in 0..12 {
        later.push(rpc.rerun(&medium, spec(8)).await.unwrap().id);
    }
    rpc.wait(&later[7]).await;
    assert_eq!(rpc.finished(spec(1), &five_tasks()).await.cost(), "153");
    rpc.cancel(&search).await.unwrap();
    let large = rpc.wait(&large).await;
    let later = join_all(later.iter().map(|id| rpc.wait(id))).await;
    assert_eq!(later.iter().filter(|job| started(job) < started(&large)).count(), 8);
}

async fn a_tiny_job_passes_a_long_queue(database: Database) {
    let server = Server::start(&database, "--workers 1").await;
    let rpc = server.rpc();
    let small = rpc.finished(spec(9), &random_tasks(60_000, 1)).await.id;
    let slow = rpc.running().await.id;
    join_all((0..30).map(|_| rpc.rerun(&slow, slow_spec()))).await;
    join_all((0..300).map(|_| rpc.rerun(&small, slow_spec()))).await;
    assert_eq!(rpc.solve(spec(1), five_tasks()).await.unwrap().job.unwrap().cost(), "153");
    rpc.solve(JobSpec { reorder: true, ..spec(1) }, random_tasks(12, 1)).await.unwrap();
    for source in [slow, small] {
        let waiting = format!("jobs WHERE state = 'queued' AND source_job_id = '{source}'");
        assert!(database.count(&waiting).await > 0);
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn unread_streams_lose_their_slots_and_our_client_resumes() {
    let database = Database::sqlite();
    let flags = format!("{WITH_METRICS} --max-streams 2 --stream-idle 1s");
    let (server, tasks) = (Server::start(&database, &flags).await, random_tasks(500_000, 1));
    let id = server.rpc().finished(spec(0), &tasks).await.id;
    let client = batchplan::Client::connect(&server.url(), Default::default()).await.unwrap();
    let mut paged = pin!(client.plan(&id, 0));
    let mut batches = paged.try_next().await.unwrap().unwrap();
    let unread = server.rpc().plan_stream(&id, 0).await.unwrap();
    until("the slots are free", async || server.in_use("streams") == 0.0).await;

    assert_eq!(server.rpc().plan(&id).await.unwrap().len(), 500_000);
    assert_refused(unread.try_collect::<Vec<_>>().await, Code::Unavailable, "--stream-idle");
    batches.extend(paged.try_concat().await.unwrap());
    assert!(batches.iter().map(|batch| batch.first_task).eq(0..500_000));
}

#[tokio::test(flavor = "multi_thread")]
async fn watchers_and_unread_replies_leave_room_for_modest_calls() {
    let database = Database::sqlite();
    let server = Server::start(&database, "--memory 256MiB --stream-idle 1h").await;
    let (rpc, hoarder) = (server.rpc(), server.rpc());
    let id = rpc.finished(spec(0), &random_tasks(300_000, 1)).await.id;
    let search = rpc.submit(searching_for(3_600_000), &random_tasks(300, 1)).await.unwrap().id;
    let watches = join_all((0..1000).map(|_| hoarder.watch(&search))).await;
    assert_refused(hoarder.watch(&search).await, Code::ResourceExhausted, "(--memory)");
    server.until_logged("refusing calls").await;
    let readers = [(); 20].map(|()| server.rpc());
    let mut unread = join_all(readers.iter().map(|reader| reader.plan_stream(&id, 0))).await;

    let solved = rpc.solve(spec(0), random_tasks(200, 1)).await.unwrap();
    assert_eq!(rpc.tasks(&solved.job.unwrap().id, 0).await.unwrap(), random_tasks(200, 1));
    assert_eq!(rpc.all_jobs().await.len(), 3);
    let firsts = join_all(unread.iter_mut().flatten().map(|stream| stream.message())).await;
    assert!(firsts.iter().flatten().count() < 20);
    drop(watches);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_connection_whose_unread_replies_fill_the_memory_is_closed() {
    let database = Database::sqlite();
    let flags = format!("{WITH_METRICS} --memory 128MiB --stream-idle 1s");
    let server = Server::start(&database, &flags).await;
    let id = server.rpc().finished(spec(0), &random_tasks(300_000, 1)).await.id;
    let hoarder = server.rpc();
    let _unread = join_all((0..40).map(|_| hoarder.plan_stream(&id, 0))).await;
    server.until_logged("leaves its replies unread").await;
    until("the memory is free", async || {
        server.metric("memory_in_use_bytes{kind=\"replies\"}") == 0.0
    })
    .await;
    assert_eq!(server.rpc().plan(&id).await.unwrap().len(), 300_000);
}

#[tokio::test(flavor = "multi_thread")]
async fn empty_chunks_are_no_progress_and_nor_is_a_trickle_in_a_crowd() {
    let database = Database::sqlite();
    let one_task = TaskChunk { durations: vec![1], weights: vec![1], ..TaskChunk::default() };
    for (uploads, chunk, refusal) in [
        (128, TaskChunk::default(), Some("no tasks")),
        (1, one_task.clone(), Some("under 1 KiB")),
        (128, one_task, None),
    ] {
        let flags = format!("--upload-idle 2s --max-uploads {uploads}");
        let server = Server::start(&database, &flags).await;
        let upload = server.rpc().open(vec![Part::Spec(spec(1))]);
        let mut pace = tokio::time::interval(Duration::from_millis(200));
        for _ in 0..20 {
            pace.tick().await;
            let _ = upload.more.send(Part::Chunk(chunk.clone()));
        }
        let _ = upload.more.send(Part::Commit(Commit { task_count: 20 }));
        match (upload.reply.await.unwrap(), refusal) {
            (reply, Some(refusal)) => drop(assert_refused(reply, Code::DeadlineExceeded, refusal)),
            (reply, None) => assert_eq!(reply.unwrap().task_count, 20),
        }
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn silent_connections_give_way_and_are_closed() {
    let database = Database::sqlite();
    let server = Server::start_under("-n 256", &database, WITH_METRICS).await;
    let silent: Vec<_> = (0..300).map(|_| TcpStream::connect(&server.address).unwrap()).collect();
    assert_eq!(server.rpc().finished(spec(1), &five_tasks()).await.cost(), "153");
    assert_contains(&server.log(), "at the limit of 192 connections");
    assert!(!server.log().contains("cannot accept"));
    for mut socket in silent {
        socket.set_read_timeout(Some(Duration::from_secs(120))).unwrap();
        socket.read_to_end(&mut Vec::new()).unwrap();
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn calls_that_time_out_in_a_stall_spare_their_connection() {
    let database = Database::sqlite();
    let server = Server::start(&database, "--workers 0").await;
    let rpc = server.rpc();
    let id = rpc.submit(spec(1), &five_tasks()).await.unwrap().id;
    let watch = rpc.watch(&id).await.unwrap();
    server.signal(Signal::STOP);
    let impatient =
        (0..300).map(|_| tokio::time::timeout(Duration::from_millis(300), rpc.job(&id)));
    assert!(join_all(impatient).await.iter().filter(|call| call.is_err()).count() > 200);
    let (cancelled, ()) = tokio::join!(rpc.cancel(&id), async { server.signal(Signal::CONT) });
    assert_eq!(watch.try_collect::<Vec<_>>().await.unwrap().pop().unwrap().job, cancelled.ok());
}

#[tokio::test(flavor = "multi_thread")]
async fn gzip_is_accepted_within_the_same_limits() {
    let database = Database::sqlite();
    let server = Server::start(&database, "--memory 256MiB").await;
    let solve = async |tasks| {
        let request = SolveRequest { spec: Some(spec(1)), tasks: Some(tasks) };
        server
            .rpc()
            .raw()
            .send_compressed(Gzip)
            .solve(request)
            .await
            .map(|reply| reply.into_inner())
    };
    assert_eq!(solve(five_tasks()).await.unwrap().job.unwrap().cost(), "153");
    let tasks = random_tasks(100_000, 1);
    assert_eq!(solve(tasks.clone()).await.unwrap().job.unwrap().cost(), optimum(&spec(1), &tasks));
    let past_the_limit = TaskChunk { durations: vec![1; 5 << 20], ..TaskChunk::default() };
    assert_refused(solve(past_the_limit).await, Code::OutOfRange, "4 MiB");
    let vast_once_decoded =
        TaskChunk { names: vec![String::new(); 2_000_000], ..TaskChunk::default() };
    assert_refused(
        solve(vast_once_decoded).await,
        Code::ResourceExhausted,
        "(--memory); send smaller",
    );
}
