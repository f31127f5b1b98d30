//! Makes a new job from an earlier one and what has happened since. Nothing here does any I/O.
//!
//! A front end fetches the [`Earlier`] job, fills in the [`News`], calls [`replan`] and submits the
//! result. To change settings it applies a rerun's flags to [`Earlier::settings`]. It reads any files
//! with [`reading_options`], and hands them to [`News::set_files`].
//!
//! | file | step |
//! | --- | --- |
//! | `times.rs` | reads the times that the planner gives |
//! | `progress.rs` | settles which batches have started, and when they finish |
//! | `task_list.rs` | matches an export and the other changes to the earlier tasks |
//! | `families.rs` | compares how the files and the job spell their families |
//! | `pinning.rs` | has `frozen.rs` pin the staged batches, and then `rush.rs` the rush orders |
//! | `new_job.rs` | runs those steps, and starts the search from what is left of the plan |

mod earlier;
mod families;
mod files;
mod frozen;
mod names;
mod new_job;
mod news;
mod pinning;
mod progress;
mod rush;
mod task_list;
#[cfg(test)]
mod tests;
mod times;
mod trial;

pub(crate) use earlier::Earlier;
pub(crate) use files::reading_options;
pub(crate) use new_job::replan;
pub use news::News;
