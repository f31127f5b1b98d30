//! Submits five tasks to a running server and prints their plan: `cargo run --example client`.

use batchplan::{Client, ClientOptions, Problem, Spec, Tasks};
use futures_util::TryStreamExt;

#[tokio::main]
async fn main() -> anyhow::Result<()> {
    let url = std::env::args().nth(1).unwrap_or("http://127.0.0.1:50051".to_owned());
    let client = Client::connect(&url, ClientOptions::default()).await?;

    let mut spec = Spec::default();
    spec.setup_time = 1;
    let tasks = Tasks::new(vec![1, 3, 4, 2, 1], vec![3, 2, 3, 3, 4]);
    let job = client.submit(Problem::new(spec, &tasks)?).await?;

    let job = client.wait(&job.id).await?;
    let Some(result) = job.result else { anyhow::bail!("no plan: {:?}", job.failure) };
    println!("cost {}", result.total_cost);
    for batch in client.plan(&job.id, 0).try_concat().await? {
        println!(
            "{} from task {} finish at {}",
            batch.task_count, batch.first_task, batch.finish_time
        );
    }
    Ok(())
}
