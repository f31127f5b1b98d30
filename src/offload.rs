//! Keeps long computations off the async threads.

use std::panic::resume_unwind;
use std::sync::LazyLock;
use std::thread::available_parallelism;

use tokio::sync::Semaphore;

/// Work on fewer bytes than this takes less time than handing it to another thread.
const LARGE_BYTES: usize = 16 << 10;

pub(crate) fn cores() -> usize {
    available_parallelism().map_or(1, usize::from)
}

pub(crate) fn short_work_threads() -> usize {
    2 * cores()
}

/// Runs `work` on a blocking thread. A panic there resumes in the caller.
pub(crate) async fn offload<T: Send + 'static>(work: impl FnOnce() -> T + Send + 'static) -> T {
    let task = tokio::task::spawn_blocking(|| {
        yield_to_calls();
        work()
    });
    match task.await {
        Ok(value) => value,
        Err(error) => match error.try_into_panic() {
            Ok(panic) => resume_unwind(panic),
            // The runtime is shutting down, and will drop the caller too.
            Err(_) => std::future::pending().await,
        },
    }
}

/// Runs short work in place, or on a thread if it is large. Few run at once, to save memory.
pub(crate) async fn offload_if_large<T: Send + 'static>(
    bytes: usize,
    work: impl FnOnce() -> T + Send + 'static,
) -> T {
    static THREADS: LazyLock<Semaphore> = LazyLock::new(|| Semaphore::new(short_work_threads()));
    if bytes < LARGE_BYTES {
        return work();
    }
    let thread = THREADS.acquire().await;
    offload(move || {
        let _thread = thread;
        work()
    })
    .await
}

/// Lowers this thread's priority, so that calls are answered first. Only Linux can do that.
pub(crate) fn yield_to_calls() {
    #[cfg(target_os = "linux")]
    let _ = rustix::process::setpriority_process(None, 19);
}
