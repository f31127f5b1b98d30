//! Compares how new files spell their families with how the job does.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use crate::input::{on_merges, on_two_spellings};
use crate::message::Message;
use crate::problem::Tasks;
use crate::problem::text::letters;

/// Notes a family in `lists` that looks like one of the job's, or of an earlier list. If `merges`,
/// it takes that spelling instead.
pub(super) fn match_spellings<'a>(
    earlier: &Tasks,
    lists: impl Iterator<Item = &'a mut Tasks>,
    merges: bool,
    notes: &mut Vec<Message>,
) {
    let mut lists = lists.peekable();
    if lists.peek().is_none() {
        return;
    }
    let mut known = distinct(earlier);
    for list in lists {
        let spellings = HashMap::<_, _>::from_iter(known.iter().map(|it| (letters(it), it)));
        let own = distinct(list);
        let alike =
            |new: &String| Some((new.clone(), String::clone(spellings.get(&letters(new))?)));
        let respelled = BTreeMap::from_iter(own.difference(&known).filter_map(alike));
        if merges {
            for family in &mut list.families {
                if let Some(first) = respelled.get(family) {
                    family.clone_from(first);
                }
            }
            notes.extend(on_merges(&respelled));
        } else {
            // A file that has both spellings got its note when it was read.
            let unnoted = respelled.iter().find(|(_, first)| !own.contains(*first));
            notes.extend(unnoted.map(|(other, first)| on_two_spellings(first, other)));
        }
        known.extend(distinct(list));
    }
}

fn distinct(tasks: &Tasks) -> BTreeSet<String> {
    let mut families = BTreeSet::new();
    families.extend(&tasks.families);
    families.into_iter().cloned().collect()
}
