//! Warns of a family that a spec names and no task has, which is usually a typo.

use std::collections::{BTreeMap, BTreeSet};
use std::pin::pin;

use futures_util::{Stream, TryStreamExt};

use super::machines::UnknownMachines;
use crate::message::{Message, Phrase, Setting};
use crate::problem::text::{letters, quoted};
use crate::problem::{MachineSpec, Spec, Tasks};

const MOST_WARNINGS: usize = 8;
/// Bounds the search for similar names, since a job can have millions of families.
const MOST_COMPARED: usize = 2000;

/// Bounds the wait for a warning of unknown machines, which only the last task could rule out.
pub(crate) const MOST_TASKS_FOR_MACHINES: usize = 1 << 20;

/// The warnings for a stored job, with that of machines which its tasks name and `spec` lacks. It
/// reads the tasks only while more of them could change the warnings.
pub(crate) async fn unseen_families<E>(
    spec: &Spec,
    tasks: impl Stream<Item = Result<Tasks, E>>,
) -> Result<Vec<Message>, E> {
    let mut tasks = pin!(tasks);
    let mut unseen = UnseenFamilies::of(spec);
    let mut unknown = UnknownMachines::of(spec);
    let mut wants_more = !unseen.is_empty() || unknown.is_looking();
    let mut count = 0;
    while wants_more && let Some(piece) = tasks.try_next().await? {
        unseen.see(piece.families.iter().map(String::as_str));
        unknown.see(piece.machines.iter().flat_map(|list| list.split(',')));
        count += piece.len();
        let wants_families = !unseen.is_empty() && !piece.families.is_empty();
        let wants_machines = unknown.is_looking() && !piece.machines.is_empty();
        wants_more = wants_families || (wants_machines && count < MOST_TASKS_FOR_MACHINES);
    }
    Ok(unseen.warnings().into_iter().chain(unknown.warning_for_job()).collect())
}

/// The families that a spec names and that no task has had so far.
pub(crate) struct UnseenFamilies<'a> {
    /// Each family, with a setting that names it.
    named: BTreeMap<&'a str, Setting>,
    /// The initial families that changeovers only lead from, such as `clean`. They need no task.
    start_only: BTreeSet<&'a str>,
    /// The tasks' families, keyed by their [`letters`].
    seen: BTreeMap<String, String>,
}

impl<'a> UnseenFamilies<'a> {
    pub fn of(spec: &'a Spec) -> Self {
        let initial = spec.initial_family.as_deref();
        let targets = || spec.each_changeover().map(|(_, to, _)| to);
        let of_machines = spec.machines.iter().filter_map(|it| it.initial_family.as_deref());
        let start_only = initial.into_iter().chain(of_machines).filter(|family| {
            spec.changeovers.contains_key(*family)
                && !targets().any(|target| target == *family)
                && !spec.family_setup_times.contains_key(*family)
        });
        let start_only = start_only.collect();
        let on_machines = spec.machines.iter().flat_map(MachineSpec::named_families);
        let sources = spec.changeovers.keys().map(String::as_str);
        let named = (sources.chain(targets()).map(|family| (family, Setting::Changeovers)))
            .chain(on_machines.map(|family| (family, Setting::Machines)))
            .chain(initial.map(|family| (family, Setting::InitialFamily)))
            .chain(spec.family_setup_times.keys().map(|family| (&**family, Setting::FamilySetups)));
        Self { named: named.collect(), start_only, seen: BTreeMap::new() }
    }

    pub fn is_empty(&self) -> bool {
        self.named.is_empty()
    }

    pub fn see<'f>(&mut self, families: impl Iterator<Item = &'f str>) {
        let mut last = None;
        for family in families.filter(|family| last.replace(*family) != Some(family)) {
            if self.is_empty() {
                return;
            }
            self.named.remove(family);
            if self.seen.len() < MOST_COMPARED {
                self.seen.entry(letters(family)).or_insert_with(|| family.to_owned());
            }
        }
    }

    /// The likeliest typos come first, since a shop's whole table of changeovers may rightly name
    /// many families that this job lacks.
    pub fn warnings(&self) -> Vec<Message> {
        let nearest = |name: &str| {
            let name = letters(name);
            self.seen.iter().map(|(key, family)| (strsim::osa_distance(&name, key), family)).min()
        };
        let compared = self.named.keys().take(MOST_COMPARED * 100 / self.seen.len().max(1));
        let mut typos: Vec<_> = compared.filter_map(|name| Some((nearest(name)?, *name))).collect();
        typos.retain(|((distance, _), name)| *distance == 0 || !self.start_only.contains(name));
        typos.sort();
        let mut warnings = Vec::new();
        for ((_, nearest), name) in typos.iter().take(MOST_WARNINGS) {
            let lack = Phrase::from(format!("no task has the family {} of ", quoted(name)));
            let nearest = format!("; the nearest is {}", quoted(nearest));
            warnings.push(Message::new(lack + self.named[name] + nearest));
        }
        if typos.len() > MOST_WARNINGS {
            let more = self.named.len() - MOST_WARNINGS;
            warnings.push(Message::new(format!("nor has any task {more} more such families")));
        }
        warnings
    }
}
