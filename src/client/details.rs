//! Submits a job without its details where they alone would make the command fail.
//!
//! The command line keeps a file's other columns without being asked, and a command that worked
//! before it did so must still work.

use std::sync::Arc;

use tonic::Code;

use super::error::ClientError;
use super::retry::{Client, Result};
use crate::job::Job;
use crate::problem::text::quoted;
use crate::problem::{Problem, Release};

impl Client {
    /// Like [`Self::submit_with_progress`]. If it leaves out the details, it tells `note` why.
    pub(crate) async fn submit_with_optional_details(
        &self,
        mut problem: Problem,
        sent: Arc<dyn Fn(u64) + Send + Sync>,
        note: impl FnOnce(String),
    ) -> Result<Job> {
        if problem.tasks.totals.detail_columns == 0 {
            return self.submit_with_progress(problem, sent).await;
        }
        let headers = Vec::from_iter(problem.tasks.detail_headers().map(quoted)).join(", ");
        let why = match self.check_server_supports(vec![("details", Release::V0_3)]).await {
            Err(ClientError::ServerTooOld { version, needed, .. }) => {
                format!("the server is version {version}, and that needs {needed} or later")
            }
            Err(error) => return Err(error),
            Ok(()) if problem.spec.request_id.is_empty() => {
                return self.submit_with_progress(problem, sent).await;
            }
            // An earlier release may have sent this very request, and so without the details.
            Ok(()) => match self.submit_with_progress(problem.clone(), sent.clone()).await {
                Err(ClientError::Refused { code, .. })
                    if Code::from(code) == Code::AlreadyExists =>
                {
                    "the job with this request id was first sent without them".to_owned()
                }
                outcome => return outcome,
            },
        };
        problem.tasks.drop_details();
        let job = self.submit_with_progress(problem, sent).await?;
        note(format!("the job does not keep the file's other columns ({headers}): {why}"));
        Ok(job)
    }
}
