//! Exact batch planning for one machine or several.
//!
//! Tasks wait in order and run in consecutive batches. Each batch pays a setup time, and its tasks
//! all finish together. [`solve`] finds the split with the least sum of weight x finish time, and
//! with [`Spec::reorder`] it chooses the order too. [`Client`] has a `batchplan serve` server do it
//! and keep the result.
//!
//! ```
//! use batchplan::{Control, Problem, Spec, Tasks, solve};
//!
//! let mut spec = Spec::default();
//! spec.setup_time = 1;
//! let tasks = Tasks::new(vec![1, 3, 4, 2, 1], vec![3, 2, 3, 3, 4]);
//! let problem = Problem::new(spec.clone(), &tasks)?;
//! let plan = solve(&problem, &Control::default())?;
//! assert_eq!(plan.total_cost().to_string(), "153");
//! assert_eq!(plan.batches(&problem).last().map(|batch| batch.finish_time), Some(14));
//!
//! spec.reorder = true;
//! let reordered = solve(&Problem::new(spec, &tasks)?, &Control::default())?;
//! assert_eq!(reordered.submitted_order_cost(), Some(plan.total_cost()));
//! assert_eq!(reordered.lower_bound(), reordered.total_cost());
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! The modules are private, and `docs/architecture.md` maps them.

mod byte_count;
mod cli;
mod client;
mod explain;
mod flags;
mod input;
mod job;
mod message;
mod metrics;
mod offload;
mod output;
mod problem;
mod proto;
mod replan;
mod server;
mod solver;
mod store;
mod sync;
mod worker;

pub use cli::run_command_line;
pub use client::{Client, ClientError, ClientOptions};
pub use job::{Job, JobFailure, JobResult, JobState};
pub use problem::{
    Batch, BatchTime, Calendar, Decimal, Decimals, DetailColumn, Downtime, Ending, Invalid,
    MachineResult, MachineSpec, ParseDecimalError, Plan, PlannedBatch, Problem, Provenance, Rules,
    Search, ShiftEnd, Shifts, Spec, Started, Tasks,
};
pub use replan::News;
pub use solver::{BestSoFar, Control, Infeasible, SolveError, solve};
