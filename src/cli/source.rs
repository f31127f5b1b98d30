//! A solved job to print, whether it was solved here or on a server.

use std::iter;

use futures_util::{Stream, StreamExt};

use super::remote::Remote;
use crate::{
    client::ClientError,
    job::JobResult,
    problem::{Batch, Plan, Price, Problem, Spec, Split},
};

pub(super) type Items<'a, T> = Box<dyn Iterator<Item = anyhow::Result<T>> + 'a>;

pub(super) struct Solved<'a> {
    pub spec: &'a Spec,
    pub task_count: u64,
    pub result: JobResult,
    pub place: Place<'a>,
}

pub(super) enum Place<'a> {
    Local { problem: &'a Problem, plan: &'a Plan },
    Server { remote: &'a Remote, id: &'a str },
}

pub(super) struct Task {
    pub duration: i64,
    pub weight: i64,
    pub name: Option<String>,
    pub family: Option<String>,
}

impl Solved<'_> {
    pub fn job_id(&self) -> Option<&str> {
        match self.place {
            Place::Local { .. } => None,
            Place::Server { id, .. } => Some(id),
        }
    }

    pub fn batches(&self, first: u64) -> Items<'_, Batch> {
        match self.place {
            Place::Local { problem, plan } => {
                Box::new(plan.batches(problem).skip(first as usize).map(Ok))
            }
            Place::Server { remote, id } => {
                flatten(pull(remote, remote.client.plan(id, first)), Vec::into_iter)
            }
        }
    }

    pub fn tasks(&self, first: u64) -> Items<'_, Task> {
        let pieces = match self.place {
            Place::Server { remote, id } => pull(remote, remote.client.tasks(id, first)),
            Place::Local { problem, .. } => {
                let mut next = first as usize;
                Box::new(iter::from_fn(move || {
                    let (chunk, row) = problem.tasks.locate(next)?;
                    next += chunk.len() - row;
                    Some(Ok(chunk.unpack(row)))
                }))
            }
        };
        flatten(pieces, |tasks| {
            let (mut names, mut families) = (tasks.names.into_iter(), tasks.families.into_iter());
            iter::zip(tasks.durations, tasks.weights).map(move |(duration, weight)| Task {
                duration,
                weight,
                name: names.next(),
                family: families.next(),
            })
        })
    }

    /// What the plan with `length` tasks in every batch comes to.
    pub fn price_every(&self, length: u64) -> anyhow::Result<Price> {
        let split = Split::Every(length);
        Ok(match self.place {
            Place::Local { problem, .. } => problem.price(split.into_lengths(self.task_count)),
            Place::Server { remote, id } => remote.run(remote.client.price(id, split))?,
        })
    }
}

fn pull<'a, T>(
    remote: &'a Remote,
    stream: impl Stream<Item = Result<T, ClientError>> + 'a,
) -> Items<'a, T> {
    let mut stream = Box::pin(stream);
    Box::new(iter::from_fn(move || Some(remote.run(stream.next())?.map_err(Into::into))))
}

fn flatten<'a, Piece: 'a, Inner: Iterator + 'a>(
    pieces: Items<'a, Piece>,
    items: fn(Piece) -> Inner,
) -> Items<'a, Inner::Item> {
    Box::new(pieces.flat_map(move |piece| {
        let (inner, error) = match piece {
            Ok(piece) => (Some(items(piece)), None),
            Err(error) => (None, Some(Err(error))),
        };
        inner.into_iter().flatten().map(Ok).chain(error)
    }))
}
