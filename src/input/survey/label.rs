//! What a row's words say of it.

use std::{collections::HashSet, sync::LazyLock};

/// Each is a totals row's whole label, in lower case.
const TOTALS: &str = "total totals subtotal subtotals sum summe summa gesamt gesamtergebnis gesamtsumme \
    zwischensumme übertrag teilergebnis ergebnis insgesamt totaal subtotaal eindtotaal totale subtotale totaux \
    totales totalt somme suma soma razem ogółem celkem součet spolu ukupno skupaj összesen toplam \
    yhteensä jumlah σ ∑ σύνολο итого всего разом 合計 合计 小計 小计 总计 總計 総計 합계 소계 총계";
/// Each is the whole label of a row of figures about the tasks, or may be a task's name.
const STATISTICS: &str = "average avg mean median count min max minimum maximum mittelwert \
    durchschnitt anzahl moyenne promedio media gemiddelde";
/// A footer may start with one.
const FOOTERS: &str = "printed page generated exported created prepared source note notes end \
    report rows records gedruckt seite stand quelle imprimé";

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Label {
    /// `Total`, or `Black total`.
    Total,
    /// `Total black`, which may as well be `Total rebuild`.
    Hint,
    Statistic,
}

fn is_total(word: &str) -> bool {
    static WORDS: LazyLock<HashSet<&str>> = LazyLock::new(|| TOTALS.split(' ').collect());
    WORDS.contains(word)
}

fn is_in(list: &str, word: &str) -> bool {
    list.split(' ').any(|known| known == word)
}

pub(super) fn label(text: &str) -> Option<Label> {
    if text.len() > 100 {
        return None;
    }
    let lower = text.to_lowercase();
    let is_gap = |c: char| !c.is_alphanumeric() && c != '∑';
    let words: Vec<_> = lower.split(is_gap).filter(|word| !word.is_empty()).collect();
    match *words {
        [word] | ["sub" | "sous" | "grand", word] if is_total(word) => Some(Label::Total),
        [_, .., "total"] | ["carried" | "brought", "forward"] => Some(Label::Total),
        [word] if word.chars().all(char::is_alphabetic) && is_in(STATISTICS, word) => {
            Some(Label::Statistic)
        }
        _ => {
            // Chinese and Japanese have no spaces.
            let is_joined = |word: &&str| {
                word.ends_with(['計', '计']) && TOTALS.split(' ').any(|known| word.ends_with(known))
            };
            words.iter().any(|word| is_total(word) || is_joined(word)).then_some(Label::Hint)
        }
    }
}

/// Never false for a total's label in the commonest languages, and quick for other text.
#[inline]
pub(in crate::input) fn may_be_label(text: &str) -> bool {
    let is_telling = |letters: &[u8]| {
        let lower = [letters[0] | 0x20, letters[1] | 0x20, letters[2] | 0x20];
        matches!(&lower, b"tot" | b"sum" | b"som" | b"ges" | b"erg")
    };
    (!text.is_ascii() || text.as_bytes().windows(3).any(is_telling))
        && label(text).is_some_and(|label| label != Label::Statistic)
}

pub(in crate::input) fn is_total_label(text: &str) -> bool {
    label(text) == Some(Label::Total)
}

pub(in crate::input) fn starts_a_footer(text: &str) -> bool {
    let first = text.split(|c: char| !c.is_alphabetic()).next().unwrap_or_default();
    text.starts_with(['*', '(', '©'])
        || text.ends_with(':')
        || is_in(FOOTERS, &first.to_lowercase())
}
