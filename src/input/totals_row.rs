//! Tells a totals row by its label.

const TOTAL_LABELS: [&str; 12] = [
    "total",
    "totals",
    "subtotal",
    "sum",
    "summe",
    "gesamt",
    "gesamtergebnis",
    "totaal",
    "totale",
    "somme",
    "suma",
    "Σ",
];
pub(super) const TOTALS_FLAG: &str =
    "give --totals-row skip to leave it out, or --totals-row keep if it is a task";

/// Whether a cell's text is the label of a totals row.
#[inline]
pub(super) fn is_total_label(text: &str) -> bool {
    let text = text.trim_end_matches([':', ' ']);
    let ends = text.len().checked_sub(6).and_then(|start| text.get(start..));
    ends.is_some_and(|end| end.eq_ignore_ascii_case(" total"))
        || TOTAL_LABELS.iter().any(|label| text.eq_ignore_ascii_case(label))
}
