//! Recognises the words that mark a row as a total or a footer, in many languages.

use std::collections::HashSet;
use std::sync::LazyLock;

/// Words for "total", in lower case.
const TOTALS: &str = "total totals subtotal subtotals sum summe summa gesamt gesamtergebnis gesamtsumme \
    zwischensumme übertrag teilergebnis ergebnis insgesamt totaal subtotaal eindtotaal totale subtotale totaux \
    totales totalt somme suma soma razem ogółem celkem součet spolu ukupno skupaj összesen toplam \
    yhteensä jumlah σ ∑ σύνολο итого всего разом 合計 合计 小計 小计 总计 總計 総計 합계 소계 총계";
/// Words that label a statistic of the tasks, although each could also be a task's name.
const STATISTICS: &str = "average avg mean median count min max minimum maximum mittelwert \
    durchschnitt anzahl moyenne promedio media gemiddelde";
/// Words that a footer may start with.
const FOOTERS: &str = "printed page generated exported created prepared source note notes end \
    report rows records gedruckt seite stand quelle imprimé";

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum LabelKind {
    /// `Total`, or `Black total`.
    Total,
    /// `Total black`. This is only a hint, since `Total rebuild` could be a task.
    Hint,
    Statistic,
}

fn is_total(word: &str) -> bool {
    static WORDS: LazyLock<HashSet<&str>> = LazyLock::new(|| TOTALS.split(' ').collect());
    WORDS.contains(word)
}

/// Whether `word` is in a list that spaces separate.
pub(crate) fn is_in(list: &str, word: &str) -> bool {
    list.split(' ').any(|known| known == word)
}

pub(crate) fn label_kind(text: &str) -> Option<LabelKind> {
    if text.len() > 100 {
        return None;
    }
    let lower = text.to_lowercase();
    let is_gap = |c: char| !c.is_alphanumeric() && c != '∑';
    let words: Vec<_> = lower.split(is_gap).filter(|word| !word.is_empty()).collect();
    match *words {
        [word] | ["sub" | "sous" | "grand", word] if is_total(word) => Some(LabelKind::Total),
        [_, .., "total"] | ["carried" | "brought", "forward"] => Some(LabelKind::Total),
        [word] if word.chars().all(char::is_alphabetic) && is_in(STATISTICS, word) => {
            Some(LabelKind::Statistic)
        }
        _ => {
            // Chinese and Japanese have no spaces.
            let is_joined = |word: &&str| {
                word.ends_with(['計', '计']) && TOTALS.split(' ').any(|known| word.ends_with(known))
            };
            words.iter().any(|word| is_total(word) || is_joined(word)).then_some(LabelKind::Hint)
        }
    }
}

/// A quick test for a total's label. It looks closely only at text that is not ASCII or has three
/// letters of the commonest words for a total, so it misses some rarer languages.
#[inline]
pub(crate) fn may_be_label(text: &str) -> bool {
    let is_telling = |letters: &[u8]| {
        let lower = [letters[0] | 0x20, letters[1] | 0x20, letters[2] | 0x20];
        matches!(&lower, b"tot" | b"sum" | b"som" | b"ges" | b"erg")
    };
    (!text.is_ascii() || text.as_bytes().windows(3).any(is_telling))
        && label_kind(text).is_some_and(|label| label != LabelKind::Statistic)
}

pub(crate) fn is_total_label(text: &str) -> bool {
    label_kind(text) == Some(LabelKind::Total)
}

pub(crate) fn starts_a_footer(text: &str) -> bool {
    let first = text.split(|c: char| !c.is_alphabetic()).next().unwrap_or_default();
    text.starts_with(['*', '(', '©'])
        || text.ends_with(':')
        || is_in(FOOTERS, &first.to_lowercase())
}
