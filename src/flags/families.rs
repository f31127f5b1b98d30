//! Warns of a family that a spec names and no task has, which is usually a typo.

use std::collections::BTreeMap;

use crate::problem::{
    Spec,
    limits::{letters, quoted},
};

const MOST_WARNINGS: usize = 8;
/// Bounds the search for near names, as a job can have millions of families.
const MOST_COMPARED: usize = 2000;

/// The families that a spec names and that have not been seen yet.
pub(crate) struct Unseen<'a> {
    /// With the flag that names each.
    named: BTreeMap<&'a str, &'static str>,
    /// The machine may well start as a family that has no task, if changeovers lead from it.
    start: Option<&'a str>,
    /// The tasks' families, by their letters and digits in lower case.
    known: BTreeMap<String, String>,
}

impl<'a> Unseen<'a> {
    pub fn of(spec: &'a Spec) -> Self {
        let initial = spec.initial_family.as_deref();
        let is_target = |family: &str| spec.each_changeover().any(|(_, to, _)| to == family);
        let start = initial.filter(|family| {
            spec.changeovers.contains_key(*family)
                && !is_target(family)
                && !spec.family_setup_times.contains_key(*family)
        });
        let sources = spec.changeovers.keys().map(String::as_str);
        let named = (sources.chain(spec.each_changeover().map(|(_, to, _)| to)))
            .map(|family| (family, "--changeovers"))
            .chain(initial.map(|family| (family, "--initial-family")))
            .chain(
                spec.family_setup_times.keys().map(|family| (family.as_str(), "--family-setup")),
            );
        Self { named: named.collect(), start, known: BTreeMap::new() }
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
            if self.known.len() < MOST_COMPARED {
                self.known.entry(letters(family)).or_insert_with(|| family.to_owned());
            }
        }
    }

    /// The likeliest typos come first: a full table of changeovers may name many families rightly.
    pub fn warnings(&self) -> Vec<String> {
        let nearest = |name: &str| {
            let name = letters(name);
            let distances =
                self.known.iter().map(|(key, family)| (strsim::osa_distance(&name, key), family));
            distances.min()
        };
        let compared = self.named.iter().take(MOST_COMPARED * 100 / self.known.len().max(1));
        let mut typos: Vec<_> =
            compared.filter_map(|(name, flag)| Some((nearest(name)?, *name, *flag))).collect();
        typos.retain(|((distance, _), name, _)| *distance == 0 || Some(*name) != self.start);
        typos.sort();
        let worded = typos.iter().take(MOST_WARNINGS).map(|((_, near), name, flag)| {
            let (name, near) = (quoted(name), quoted(near));
            format!("no task has the family {name} of {flag}; the nearest is {near}")
        });
        let more = (typos.len() > MOST_WARNINGS).then(|| {
            format!("nor has any task {} more such families", self.named.len() - MOST_WARNINGS)
        });
        worded.chain(more).collect()
    }
}
