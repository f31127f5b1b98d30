//! Warns of a family that a spec names and no task has, which is usually a typo.

use std::collections::BTreeMap;
use std::pin::pin;

use futures_util::{Stream, TryStreamExt};

use crate::message::{Message, Phrase, Setting};
use crate::problem::text::{letters, quoted};
use crate::problem::{Spec, Tasks};

const MOST_WARNINGS: usize = 8;
/// Bounds the search for similar names, since a job can have millions of families.
const MOST_COMPARED: usize = 2000;

/// The warnings for a stored job. It reads the tasks only until it has seen every named family.
pub(crate) async fn unseen_families<E>(
    spec: &Spec,
    tasks: impl Stream<Item = Result<Tasks, E>>,
) -> Result<Vec<Message>, E> {
    let mut tasks = pin!(tasks);
    let mut unseen = UnseenFamilies::of(spec);
    while !unseen.is_empty()
        && let Some(piece) = tasks.try_next().await?
        && !piece.families.is_empty()
    {
        unseen.see(piece.families.iter().map(String::as_str));
    }
    Ok(unseen.warnings())
}

/// The families that a spec names and that no task has had so far.
pub(crate) struct UnseenFamilies<'a> {
    /// Each family, with a setting that names it.
    named: BTreeMap<&'a str, Setting>,
    /// An initial family that changeovers only lead from, such as `clean`. It needs no task.
    start_only: Option<&'a str>,
    /// The tasks' families, keyed by their [`letters`].
    seen: BTreeMap<String, String>,
}

impl<'a> UnseenFamilies<'a> {
    pub fn of(spec: &'a Spec) -> Self {
        let initial = spec.initial_family.as_deref();
        let targets = || spec.each_changeover().map(|(_, to, _)| to);
        let start_only = initial.filter(|family| {
            spec.changeovers.contains_key(*family)
                && !targets().any(|target| target == *family)
                && !spec.family_setup_times.contains_key(*family)
        });
        let sources = spec.changeovers.keys().map(String::as_str);
        let named = (sources.chain(targets()).map(|family| (family, Setting::Changeovers)))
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
        typos.retain(|((distance, _), name)| *distance == 0 || Some(*name) != self.start_only);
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
