//! The unit of sizes or capacities, which is compared and never converted.

use super::header::key_and_unit;
use crate::input::columns::header_words;
use crate::input::table::is_in;
use crate::problem::text::letters;

/// Each unit's spellings, in the singular.
const SPELLINGS: [&str; 10] = [
    "kg kilo kilogram kilogramm kilogramme",
    "g gram gramm gramme",
    "t ton tonne tonnen",
    "lb pound",
    "l ltr litre liter",
    "m metre meter",
    "m2 sqm",
    "m3 cbm",
    "pc piece stk stück",
    "box boxe",
];
/// Words that a header may have in brackets, and that name no unit.
const REMARKS: &str = "max maximum total each net gross approx optional";

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct SizeUnit {
    pub written: String,
    key: String,
}

impl SizeUnit {
    /// The unit that a column's cells name, or else its header.
    pub(in crate::input) fn of(header: &str, in_cells: Option<&String>) -> Option<Self> {
        let text = in_cells.cloned().unwrap_or_else(|| key_and_unit(header).1);
        // `kg per batch` is in kg, and `per batch` names no unit.
        let words = header_words(&text).into_iter().take_while(|word| word != "per");
        let words: Vec<_> = words.filter(|word| !is_in(REMARKS, word)).collect();
        let singular = |word: &String| letters(word.strip_suffix('s').unwrap_or(word));
        let keys: Vec<_> = words.iter().map(singular).collect();
        let known = |key: &String| SPELLINGS.into_iter().find(|list| is_in(list, key));
        let key = keys.iter().find_map(known).map_or_else(|| keys.concat(), str::to_owned);
        (!words.is_empty()).then(|| Self { written: words.join(" "), key })
    }

    pub fn is_same_as(&self, other: &Self) -> bool {
        self.key == other.key
    }
}
