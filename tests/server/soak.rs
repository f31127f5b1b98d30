//! Long runs of faults under load. The faults come at random moments, hence the sleeps.

use std::{
    collections::BTreeMap,
    sync::{
        Arc, Mutex,
        atomic::{AtomicUsize, Ordering::SeqCst},
    },
    time::Duration,
};

use rustix::process::Signal;
use tokio::{task::JoinSet, time::sleep};

use crate::support::{v1::*, *};

const FLAGS: &str = "--lease 1s --max-attempts 1000";

fn faults(usual: usize) -> usize {
    std::env::var("SOAK_FAULTS").map_or(usual, |count| count.parse().unwrap())
}

fn job(number: usize) -> (JobSpec, TaskChunk) {
    let count = if number.is_multiple_of(20) { 150_000 } else { 1 + number * 37 % 600 };
    let spec = match number % 100 {
        7 => searching_for(150),
        27 | 47 | 67 | 87 => searching_for(15),
        _ => spec(number as i64 % 3 * 100),
    };
    (JobSpec { request_id: number.to_string(), ..spec }, random_tasks(count, number as u64))
}

/// Clients that submit numbered jobs to any server, retrying until each is acknowledged.
#[derive(Default)]
struct Load {
    servers: Mutex<Vec<Rpc>>,
    next: AtomicUsize,
    allowed: AtomicUsize,
    /// The id of each job that should be there.
    kept: Mutex<BTreeMap<usize, String>>,
    /// The same for those that were deleted after a try that got no answer. Deleting a job frees
    /// its request id, so that try may yet make a new one.
    may_return: Mutex<BTreeMap<usize, String>>,
}

impl Load {
    fn any_server(&self) -> Rpc {
        fastrand::choice(self.servers.lock().unwrap().clone()).unwrap()
    }

    fn start(self: &Arc<Self>, total: usize) -> JoinSet<()> {
        (0..6).map(|_| self.clone().client(total)).collect()
    }

    async fn client(self: Arc<Self>, total: usize) {
        while let number = self.next.fetch_add(1, SeqCst)
            && number < total
        {
            while number >= self.allowed.load(SeqCst) {
                sleep(Duration::from_millis(3)).await;
            }
            let ((spec, tasks), patience) = (job(number), Duration::from_secs(5));
            let mut tries = 0;
            let id = loop {
                tries += 1;
                match tokio::time::timeout(patience, self.any_server().submit(spec.clone(), &tasks))
                    .await
                {
                    Ok(Ok(job)) => break job.id,
                    _ => sleep(Duration::from_millis(10)).await,
                }
            };
            // A plan that is served at all is whole.
            if let Ok(Ok(plan)) = tokio::time::timeout(patience, self.any_server().plan(&id)).await
                && !spec.reorder
            {
                assert_eq!(run_on_a_clock(&plan, &tasks), optimum(&spec, &tasks));
            }
            if number % 200 == 7 {
                let _ = tokio::time::timeout(patience, self.any_server().stop(&id)).await;
            }
            if number % 40 != 20 {
                self.kept.lock().unwrap().insert(number, id);
                continue;
            }
            self.may_return.lock().unwrap().extend((tries > 1).then(|| (number, id.clone())));
            while self
                .any_server()
                .delete(&id)
                .await
                .is_err_and(|status| status.code() != tonic::Code::NotFound)
            {
                sleep(Duration::from_millis(10)).await;
            }
        }
    }

    async fn check(&self, database: &Database) {
        let (rpc, kept) = (self.any_server(), self.kept.lock().unwrap().clone());
        for (number, id) in &kept {
            let (spec, tasks) = job(*number);
            let ended = rpc.wait(id).await;
            if spec.reorder {
                assert_plan_is_whole(&rpc, &ended, &tasks).await;
                let costs = [&ended.result().lower_bound, ended.cost(), &optimum(&spec, &tasks)];
                assert!(costs.map(|cost| cost.parse::<i128>().unwrap()).is_sorted());
                continue;
            }
            assert_eq!(ended.cost(), optimum(&spec, &tasks));
            assert_eq!(
                run_on_a_clock(&rpc.plan(id).await.unwrap(), &tasks),
                optimum(&spec, &tasks)
            );
        }
        let mut listed = rpc.all_jobs().await;
        let number_of = |job: &Job| job.spec.as_ref().unwrap().request_id.parse::<usize>().unwrap();
        let may_return = self.may_return.lock().unwrap().clone();
        let is_late = |job: &mut Job| {
            may_return.get(&number_of(job)).is_some_and(|deleted| *deleted != job.id)
        };
        let late = listed.extract_if(.., is_late).count();
        listed.sort_by_key(number_of);
        assert!(listed.iter().map(|job| &job.id).eq(kept.values()));
        database.tidied().await;
        println!(
            "{} jobs checked; {} needed more than one attempt; {late} came from a late try",
            kept.len(),
            database.count("jobs WHERE attempts > 1").await
        );
    }
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "a soak"]
async fn one_server_through_kills() {
    let (database, load, mut rng) =
        (Database::sqlite(), Arc::new(Load::default()), fastrand::Rng::with_seed(1));
    let mut server = Server::start(&database, FLAGS).await;
    *load.servers.lock().unwrap() = vec![server.rpc()];
    let clients = load.start(20 * faults(200));
    for _ in 0..faults(200) {
        load.allowed.fetch_add(20, SeqCst);
        sleep(Duration::from_millis(rng.u64(0..90))).await;
        drop(server);
        server = Server::start(&database, FLAGS).await;
        *load.servers.lock().unwrap() = vec![server.rpc()];
    }
    clients.join_all().await;
    load.check(&database).await;
    assert_eq!(database.count("pragma_integrity_check WHERE integrity_check <> 'ok'").await, 0);
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "a soak that restarts PostgreSQL, so it runs alone"]
async fn three_servers_through_kills_pauses_and_restarts() {
    let control = |action: &str| {
        let program = std::env::var("BATCHPLAN_TEST_POSTGRES_CONTROL").unwrap();
        assert!(std::process::Command::new(program).arg(action).status().unwrap().success());
    };
    let (database, load, mut rng) =
        (Database::postgres().await, Arc::new(Load::default()), fastrand::Rng::with_seed(2));
    let mut servers =
        futures_util::future::join_all([FLAGS; 3].map(|flags| Server::start(&database, flags)))
            .await;
    *load.servers.lock().unwrap() = servers.iter().map(Server::rpc).collect();
    let clients = load.start(80 * faults(13));
    for round in 0..faults(13) {
        load.allowed.fetch_add(80, SeqCst);
        sleep(Duration::from_millis(rng.u64(50..300))).await;
        let victim = rng.usize(..3);
        if round % 13 == 6 {
            control("stop");
            servers[victim].until_health(false).await;
            control("start");
        } else if round % 3 == 1 {
            servers[victim].signal(Signal::STOP);
            sleep(Duration::from_millis(1800)).await;
            servers[victim].signal(Signal::CONT);
        } else {
            servers[victim].signal(Signal::KILL);
            servers[victim] = Server::start(&database, FLAGS).await;
            *load.servers.lock().unwrap() = servers.iter().map(Server::rpc).collect();
        }
    }
    clients.join_all().await;
    for server in &servers {
        server.until_health(true).await;
    }
    load.check(&database).await;
}
