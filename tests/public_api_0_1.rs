//! FROZEN: a program written against release 0.1 (commit 4dc5955). If it stops compiling, a promise
//! is broken: mend the library, never this file. `.ci/released` compiles it against that commit too.
//!
//! It only has to compile. `public_api_0_2.rs` names every item, including those of this release.

#![allow(dead_code, deprecated)]

use batchplan::*;
use futures_util::TryStreamExt;

const _: () = {
    const fn value<T: Copy + Eq + std::fmt::Debug + Send + Sync>() {}
    const fn data<T: Clone + Eq + std::fmt::Debug + Send + Sync>() {}
    const fn stored<T: Default + serde::Serialize + serde::de::DeserializeOwned>() {}
    const fn error<T: std::error::Error + Send + Sync>() {}
    const fn shared<T: Send + Sync + std::panic::RefUnwindSafe + std::panic::UnwindSafe>() {}
    let _ = [value::<Rules>, value::<Batch>, value::<JobResult>, value::<Decimals>];
    let _ = [value::<Decimal>, value::<JobState>];
    let _ = [data::<Spec>, data::<Tasks>, data::<Plan>, data::<JobFailure>, data::<SolveError>];
    let _ = [stored::<Spec>, stored::<Rules>, stored::<Decimals>];
    let _ = [error::<ClientError>, error::<Invalid>, error::<SolveError>, error::<Infeasible>];
    let _ = [shared::<Control>, shared::<Problem>, shared::<Plan>, shared::<Job>];
};

/// The example client that releases 0.1 and 0.2 came with.
async fn example_client() -> anyhow::Result<()> {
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
