//! Each fast path of the server and the command line must give what the plain way gives.

use std::{io::Read, process::Stdio};

use futures_util::{future::join_all, stream};
use prost::Message;

use crate::support::{v1::*, *};

on_both_databases!(a_job_that_is_solved_at_once_is_stored_like_a_queued_one);

async fn a_job_that_is_solved_at_once_is_stored_like_a_queued_one(database: Database) {
    let server = Server::start(&database, "").await;
    let rpc = server.rpc();
    let case = |index: usize| {
        let mut spec = spec(index as i64);
        spec.request_id =
            if index.is_multiple_of(3) { format!("request {index}") } else { String::new() };
        spec.labels
            .extend(index.is_multiple_of(2).then(|| ("index".to_owned(), index.to_string())));
        (spec, random_tasks(1 + 6 * index, index as u64))
    };
    // The calls are sent together, so that they share commits.
    let replies = join_all((0..50).map(case).map(|(spec, tasks)| rpc.solve(spec, tasks))).await;
    drop(server);

    let server = Server::start(&database, "").await;
    let rpc = server.rpc();
    for (index, reply) in replies.into_iter().enumerate() {
        let ((spec, tasks), reply) = (case(index), reply.unwrap());
        let job = reply.job.unwrap();
        assert_eq!((&rpc.job(&job.id).await.unwrap(), job.attempts), (&job, 1));
        assert_eq!(rpc.tasks(&job.id, 0).await.unwrap(), tasks);
        let queued =
            rpc.finished(JobSpec { request_id: String::new(), ..spec.clone() }, &tasks).await;
        assert_eq!(job.cost(), queued.cost());
        for id in [&job.id, &queued.id] {
            assert_eq!(rpc.plan(id).await.unwrap(), reply.batches);
        }
        if !spec.request_id.is_empty() {
            let again = rpc.solve(spec, tasks).await.unwrap();
            assert_eq!((again.job, again.batches), (Some(job), reply.batches));
        }
    }
    assert_eq!((database.count("jobs").await, database.count("job_labels").await), (100, 50));
    database.tidied().await;
}

#[tokio::test(flavor = "multi_thread")]
async fn a_job_that_is_read_in_parts_is_whole() {
    let database = Database::sqlite();
    let server = Server::start(&database, "").await;
    // With the second count, each part starts just where a chunk does.
    for count in [3_300_001, 3 << 20] {
        let tasks = random_tasks(count, 1);
        assert_eq!(server.rpc().finished(spec(9), &tasks).await.cost(), optimum(&spec(9), &tasks));
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_chunk_may_come_in_pieces_and_unpacked() {
    #[derive(Message)]
    struct Request {
        #[prost(bytes, repeated, tag = 2)]
        chunk: Vec<Vec<u8>>,
        #[prost(message, tag = 1)]
        spec: Option<JobSpec>,
        #[prost(message, tag = 3)]
        commit: Option<Commit>,
    }
    #[derive(Message)]
    struct Weights {
        #[prost(int64, repeated, packed = false, tag = 2)]
        weights: Vec<i64>,
    }
    let database = Database::sqlite();
    let server = Server::start(&database, "").await;
    let submit = async |chunk| {
        let messages = [
            Request { spec: Some(spec(1)), ..Request::default() },
            Request { chunk, ..Request::default() },
            Request { commit: Some(Commit { task_count: 5 }), ..Request::default() },
        ];
        let mut client = tonic::client::Grpc::new(server.channel());
        client.ready().await.unwrap();
        let path = "/batchplan.v1.BatchPlanService/SubmitJob".parse().unwrap();
        let codec = tonic_prost::ProstCodec::<Request, SubmitJobResponse>::default();
        client.client_streaming(tonic::Request::new(stream::iter(messages)), path, codec).await
    };
    let TaskChunk { durations, weights, .. } = five_tasks();
    let pieces = vec![
        TaskChunk { durations, ..TaskChunk::default() }.encode_to_vec(),
        Weights { weights }.encode_to_vec(),
    ];
    let job = submit(pieces).await.unwrap().into_inner().job.unwrap();
    assert_eq!(server.rpc().wait(&job.id).await.cost(), "153");
    let whole = five_tasks().encode_to_vec();
    for pieces in [vec![vec![10, 1, 0x80]], vec![whole[..1].to_vec(), whole[1..].to_vec()]] {
        assert_refused(submit(pieces).await, tonic::Code::InvalidArgument, "chunk.bytes");
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_long_sweep_fits_a_short_queue_and_one_watcher() {
    let database = Database::sqlite();
    let server = Server::start(&database, "--max-watchers 1 --max-queued 4").await;
    let id = server.rpc().finished(spec(1), &five_tasks()).await.id;
    let values = (0..300).map(|setup| setup.to_string()).collect::<Vec<_>>().join(",");
    let costs = |table: String| {
        Vec::from_iter(
            table.lines().map(|row| Vec::from_iter(row.split(',').take(2).map(str::to_owned))),
        )
    };
    assert_eq!(
        costs(server.cli(&format!("sweep {id} --setup {values} --format csv")).ok()),
        costs(
            run(&format!("sweep examples/five-tasks.txt --setup {values} --format csv"), "").ok()
        )
    );
    server
        .cli(&format!("sweep {id} --max-batch-size none,5"))
        .fails(2, "the other values' jobs go on");
    run("sweep - --setup 1 --max-batch-size none,5", "duration,size\n1,2\n3,big\n").fails(2, "big");
}

#[test]
fn a_long_output_is_whole_or_ends_in_its_cause() {
    let folder = tempfile::tempdir().unwrap();
    let (input, copy) = (folder.path().join("tasks.txt"), folder.path().join("plan.csv"));
    std::fs::write(&input, "400000 0\n".to_owned() + &"3 1\n".repeat(400_000)).unwrap();
    let solve = || {
        let mut command = command(OURS);
        command.args(["solve", "--format", "csv"]).arg(&input).stderr(Stdio::piped());
        command
    };
    let printed = solve().arg("-o").arg(&copy).output().unwrap().stdout;
    assert!(
        printed == std::fs::read(copy).unwrap()
            && printed.ends_with(b"\n399999,399999,1,1199997,0,1200000,1\n")
    );

    let mut child = solve().stdout(Stdio::piped()).spawn().unwrap();
    child.stdout.take().unwrap().read_exact(&mut [0; 5]).unwrap();
    let output = child.wait_with_output().unwrap();
    assert_eq!((output.status.code(), output.stderr), (Some(0), Vec::new()));

    if let Ok(full) = std::fs::File::options().write(true).open("/dev/full") {
        let output = solve().stdout(full).output().unwrap();
        assert_eq!(output.status.code(), Some(1));
        assert_contains(&String::from_utf8_lossy(&output.stderr), "No space left");
    }
}
