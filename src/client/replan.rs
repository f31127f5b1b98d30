//! Carries a job's plan forward.

use futures_util::TryStreamExt;

use super::retry::{Client, Result};
use crate::job::Job;
use crate::message::Fields;
use crate::problem::Invalid;
use crate::replan::{Earlier, News, replan};

impl Client {
    /// Makes a new job from one that has a plan. Batches that began before `news.now` stay as they
    /// are, and the rest is planned again, starting from that plan.
    ///
    /// It returns once the new job is stored, with notes for the planner on what was assumed, such
    /// as a frozen batch that no longer keeps the rules and so is planned again.
    ///
    /// ```no_run
    /// # async fn example(client: batchplan::Client) -> Result<(), batchplan::ClientError> {
    /// let mut news = batchplan::News::at("2027-01-11 10:30");
    /// news.next.push("5231".to_owned());
    /// let (job, _notes) = client.replan("jtkc434q2mbd", &news).await?;
    /// let job = client.wait(&job.id).await?;
    /// # Ok(()) }
    /// ```
    pub async fn replan(&self, id: &str, news: &News) -> Result<(Job, Vec<String>)> {
        let job = self.job(id).await?;
        // The server refuses this for a job with no plan, so the tasks then come in the plan's order.
        let batches = self.plan(id, 0).try_concat().await?;
        let pieces = self.tasks(id, 0).try_collect().await?;
        let earlier = Earlier::new(&job.id, &job.spec, pieces, &batches)?;
        let mut notes = Vec::new();
        let (problem, _) = replan(&earlier, news, &mut notes)
            .map_err(|refusal| Invalid::new("news", refusal.phrase()))?;
        let notes = notes.iter().map(|note| note.phrase().in_words(&Fields));
        Ok((self.submit(problem).await?, notes.collect()))
    }
}
