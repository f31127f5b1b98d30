//! Listing, cancelling and deleting.

use futures_util::TryStreamExt;
use tonic::Code;

use crate::support::{v1::*, *};

on_both_databases!(
    lists_filter_and_page,
    cancel_and_delete_stop_a_solve,
    a_race_with_completion_has_one_winner,
    a_plan_deleted_in_mid_stream_ends_in_an_error,
);

async fn lists_filter_and_page(database: Database) {
    let server = Server::start(&database, "--workers 0").await;
    let (rpc, mut jobs) = (server.rpc(), Vec::new());
    for (index, name) in
        ["100% a_b", "100x axb", "Ünï\0'; --", "d", "e", "f"].into_iter().enumerate()
    {
        let labels = [("two", index % 2), ("three", index % 3)]
            .map(|(key, value)| (key.into(), value.to_string()))
            .into();
        jobs.push(
            rpc.submit(JobSpec { name: name.into(), labels, ..spec(1) }, &five_tasks())
                .await
                .unwrap(),
        );
    }
    jobs[4] = rpc.cancel(&jobs[4].id).await.unwrap();
    let (queued, cancelled) = (JobState::Queued as i32, JobState::Cancelled as i32);
    let all = || ListJobsRequest { page_size: 2, ..Default::default() };
    let labels = |keys: &[&str]| keys.iter().map(|key| (key.to_string(), "0".to_owned())).collect();
    for (request, expected) in [
        (all(), &[5, 4, 3, 2, 1, 0][..]),
        (ListJobsRequest { states: vec![cancelled], ..all() }, &[4]),
        (ListJobsRequest { states: vec![cancelled, queued], ..all() }, &[5, 4, 3, 2, 1, 0]),
        (ListJobsRequest { labels: labels(&["two"]), ..all() }, &[4, 2, 0]),
        (ListJobsRequest { labels: labels(&["two", "three"]), ..all() }, &[0]),
        (ListJobsRequest { labels: labels(&["two"]), states: vec![queued], ..all() }, &[2, 0]),
        (ListJobsRequest { name_contains: "% a_".into(), ..all() }, &[0]),
        (ListJobsRequest { name_contains: "ï\0'".into(), ..all() }, &[2]),
        (
            ListJobsRequest {
                created_from: jobs[1].create_time,
                created_before: jobs[4].create_time,
                ..all()
            },
            &[3, 2, 1],
        ),
    ] {
        let expected: Vec<_> = expected.iter().map(|index| jobs[*index].clone()).collect();
        assert_eq!(rpc.list(request.clone()).await.unwrap(), expected, "{request:?}");
    }
    let page_token = rpc.raw().list_jobs(all()).await.unwrap().into_inner().next_page_token;
    assert_refused(
        rpc.list(ListJobsRequest { page_token, states: vec![queued], ..all() }).await,
        Code::InvalidArgument,
        "page_token",
    );
    assert_refused(
        rpc.list(ListJobsRequest { states: vec![9], ..all() }).await,
        Code::InvalidArgument,
        "states",
    );
}

async fn cancel_and_delete_stop_a_solve(database: Database) {
    let server = Server::start(&database, "--workers 2").await;
    let rpc = server.rpc();
    let slow = rpc.running().await;
    assert_eq!(rpc.finished(spec(1), &five_tasks()).await.cost(), "153");
    // The small job did not wait, or this one would have ended.
    let cancelled = rpc.cancel(&slow.id).await.unwrap();
    assert_eq!(cancelled.state(), JobState::Cancelled);

    let doomed = rpc.rerun(&slow.id, slow_spec()).await.unwrap();
    rpc.until_running(&doomed.id).await;
    let watch = rpc.watch(&doomed.id).await.unwrap();
    rpc.delete(&doomed.id).await.unwrap();
    assert_refused(watch.try_collect::<Vec<_>>().await, Code::NotFound, &doomed.id);
    assert_refused(rpc.delete(&doomed.id).await, Code::NotFound, &doomed.id);
    until("both solves stop", async || server.log().matches("job interrupted").count() == 2).await;
    assert_eq!(rpc.cancel(&slow.id).await.unwrap(), cancelled);
    database.tidied().await;
}

async fn a_race_with_completion_has_one_winner(database: Database) {
    let server = Server::start(&database, "").await;
    let rpc = server.rpc();
    // The cancel's delay follows the moment at which the job ends, so that both sides win often.
    let (tasks, mut delay) = (random_tasks(20_000, 1), 0);
    let (mut cancels, mut completions) = (0, 0);
    until("each side has won ten times", async || {
        let id = rpc.submit(spec(1), &tasks).await.unwrap().id;
        for _ in 0..delay {
            rpc.job(&id).await.unwrap();
        }
        let verdict = rpc.cancel(&id).await.unwrap();
        assert_eq!(rpc.wait(&id).await, verdict);
        assert_eq!(rpc.plan(&id).await.is_ok(), verdict.state() == JobState::Succeeded);
        if verdict.state() == JobState::Cancelled {
            (cancels, delay) = (cancels + 1, delay + 1);
        } else {
            (completions, delay) = (completions + 1, delay / 2);
        }
        cancels >= 10 && completions >= 10
    })
    .await;
    database.tidied().await;
}

async fn a_plan_deleted_in_mid_stream_ends_in_an_error(database: Database) {
    let server = Server::start(&database, "").await;
    let rpc = server.rpc();
    let job = rpc.finished(spec(0), &random_tasks(600_000, 1)).await;
    let mut stream = server.rpc().plan_stream(&job.id, 0).await.unwrap();
    stream.message().await.unwrap();
    // A reader that has stopped holds up neither the delete nor the clean-up.
    rpc.delete(&job.id).await.unwrap();
    database.tidied().await;
    assert_refused(stream.try_collect::<Vec<_>>().await, Code::NotFound, &job.id);
}
