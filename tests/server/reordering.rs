//! A plan with its own order: how it is stored, served and printed.

use tonic::Code;

use crate::support::{v1::*, *};

on_both_databases!(
    the_order_is_stored_streamed_priced_rerun_and_copied,
    long_names_follow_their_tasks
);

async fn the_order_is_stored_streamed_priced_rerun_and_copied(database: Database) {
    let source = Database::sqlite();
    let server = Server::start(&source, "").await;
    let mut tasks = five_tasks();
    tasks.names = ["a", "b", "c", "d", "e"].map(String::from).into();
    let solved =
        server.rpc().solve(JobSpec { reorder: true, ..spec(1) }, tasks.clone()).await.unwrap();
    drop(server);
    for _ in 0..2 {
        run(&format!("copy --from {} --to {}", source.url, database.url), "").ok();
    }
    let server = Server::start(&database, "").await;
    let (rpc, job) = (server.rpc(), solved.job.unwrap());
    assert_eq!(rpc.job(&job.id).await.unwrap(), job);
    let result = job.result();
    assert_eq!(
        (job.cost(), &*result.lower_bound, &*result.submitted_order_cost),
        ("102", "102", "153")
    );
    assert_eq!(assert_plan_is_whole(&rpc, &job, &tasks).await.positions, solved.order);
    assert_eq!(rpc.tasks(&job.id, 3).await.unwrap().positions, solved.order[3..]);
    let as_submitted =
        StreamTasksRequest { job_id: job.id.clone(), first_task: 0, as_submitted: true };
    assert_eq!(rpc.tasks_for(as_submitted).await.unwrap(), tasks);

    let price = async |order: Vec<i64>| {
        let batch_task_counts = solved.batches.iter().map(|batch| batch.task_count).collect();
        let request = PricePlanRequest {
            batch_machines: vec![],
            job_id: job.id.clone(),
            batch_task_counts,
            order,
            tasks_per_batch: 0,
        };
        rpc.raw().price_plan(request).await.map(|reply| reply.into_inner().total_cost)
    };
    assert_eq!(price(solved.order.clone()).await.unwrap(), "102");
    assert_eq!(price(Vec::new()).await.unwrap(), price(vec![0, 1, 2, 3, 4]).await.unwrap());
    for (order, cause) in [
        (vec![0, 1], "has 2 positions"),
        (vec![0, 1, 2, 3, 5], "task 5 at place 4"),
        (vec![0, 1, 1, 3, -4], "task 1 twice"),
    ] {
        assert_refused(price(order).await, Code::InvalidArgument, cause);
    }

    let rerun = rpc.wait(&rpc.rerun(&job.id, spec(1)).await.unwrap().id).await;
    assert_eq!((rerun.cost(), rpc.tasks(&rerun.id, 0).await.unwrap()), ("153", tasks));
    for id in [&job.id, &rerun.id] {
        rpc.delete(id).await.unwrap();
    }
    until("no chunk is left", async || database.count("chunks").await == 0).await;
}

async fn long_names_follow_their_tasks(database: Database) {
    let server = Server::start(&database, "").await;
    let (rpc, mut tasks) = (server.rpc(), random_tasks(40_000, 1));
    // More than the job's memory holds at once.
    tasks.names = (0..40_000).map(|task| format!("{task:>900}")).collect();
    let job = rpc.upload(parts(searching_for(1), &tasks, 2_000)).await.unwrap();
    assert_plan_is_whole(&rpc, &rpc.wait(&job.id).await, &tasks).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn the_command_line_offers_to_reorder_and_says_what_it_saved() {
    const TASKS: &str = "task,duration,weight\nslow,9,1\nquick,1,5\nsoon,2,4\n";
    let database = Database::sqlite();
    let server = Server::start(&database, "").await;
    let kept = run("solve - --setup 4", TASKS).ok();
    assert_contains(&kept, "would save at least 48%; if the order may change, give --reorder");
    assert!(!run("solve - --setup 1", "duration\n1\n2\n9\n").ok().contains("--reorder"));

    let mixed = "duration,family\n1,a\n1,b\n1,a\n1,b\n";
    run("solve - --setup 1 --min-batch-tasks 2", mixed).fails(3, "--reorder tries other orders");
    run("solve - --setup 1 --max-batch-size 1", "p,size\n1,2\n")
        .fails(3, "--max-batch-size is 1\n");
    run("solve - --setup 1 --min-batch-tasks 2 --reorder", mixed).ok();

    let chosen = run("solve - --setup 4 --reorder", TASKS).ok();
    for part in ["optimal", "77 (48.1%) over the submitted order", "quick, soon"] {
        assert_contains(&chosen, part);
    }
    let id =
        run(&format!("submit - --setup 4 --reorder --detach --server {}", server.url()), TASKS)
            .ok();
    let id = id.trim();
    server.cli(&format!("watch {id}")).ok();
    assert_eq!(server.cli(&format!("plan {id}")).ok(), chosen);
    assert_eq!(server.cli(&format!("rerun {id} --keep-order")).ok(), kept);
    let by_task = server.cli(&format!("plan {id} --by-task --format csv")).ok();
    assert_eq!(
        by_task.lines().skip(1).collect::<Vec<_>>(),
        ["1,0,1,5,7,quick", "2,0,2,4,7,soon", "0,1,9,1,20,slow"]
    );
    assert_eq!(
        server.cli(&format!("price {id} --batches 2,1 --order 1,2,0 --format cost")).ok(),
        "83"
    );
    assert_contains(&server.cli(&format!("report {id}")).ok(), "The cheapest order and split");
}
