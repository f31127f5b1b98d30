//! What one row looks like, taken by itself.

use super::{
    depth::{Depth, Depths},
    figures::{Figure, Figures, Run},
    label::{self, Label},
    verdict::Verdict,
};
use crate::{
    input::{
        InputOptions, TimeUnit,
        cell::Cell,
        layout::{Layout, duration_header},
        number,
        options::Mark,
        quantity::{self, Written},
        row::Row,
        row_choice::RowKind,
    },
    problem::{Column, NumberColumn, TextColumn},
};

/// A row below the header, or a run of plain ones in a long table.
pub(super) struct Entry {
    pub number: usize,
    pub verdict: Verdict,
    pub figures: Figures,
    pub run: Run,
    /// The flag has made it a task.
    pub is_kept: bool,
    pub follows_a_gap: bool,
    pub adds_by_formula: bool,
    /// Whether it leaves a cell empty that tasks fill: any, and one that is read.
    pub has_a_gap: bool,
    pub lacks_a_role: bool,
    pub label: Option<Box<Labelled>>,
    pub wording: Wording,
    pub is_all_words: bool,
    pub depth: Depth,
}

pub(super) struct Labelled {
    pub label: Label,
    pub column: usize,
    pub text: String,
    /// Whether it is in the row's first cell or is its name, and whether the row has other words.
    pub leads: bool,
    pub has_other_words: bool,
}

/// How a row reads if it is not a task.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Wording {
    /// It has numbers, or else all that a task has.
    Task,
    /// It has numbers, and starts as a footer does.
    FooterWithNumber,
    /// Nothing but zeros and what was filled down.
    Spare {
        is_certain: bool,
    },
    Header,
    Heading,
    Footer,
    Words,
}

/// Judges rows against the table's header and its first rows.
pub(super) struct Reader<'a> {
    layout: &'a Layout,
    options: &'a InputOptions,
    mark: Mark,
    /// The columns that most of the first tasks fill, and of those the ones with words.
    filled: Vec<usize>,
    worded: Vec<usize>,
    /// One that may give each duration's unit.
    unit_column: Option<usize>,
    pub depths: Depths<'a>,
}

impl<'a> Reader<'a> {
    pub fn new(layout: &'a Layout, head: &[Row<'_>], options: &'a InputOptions) -> Self {
        let duration = layout.duration_column();
        let is_task = |row: &&Row<'_>| {
            let figure = Figure::of(row.cell(duration), Mark::Point, TimeUnit::Seconds);
            row.number > layout.last_header_row && figure.is_some_and(|it| it.value != 0.0)
        };
        let tasks: Vec<_> = head.iter().filter(is_task).collect();
        let mostly = |holds: fn(&Cell<'_>) -> bool| {
            let is_mostly = |column: &usize| {
                2 * tasks.iter().filter(|row| holds(row.cell(*column))).count() > tasks.len()
            };
            (0..layout.headers.len()).filter(is_mostly).collect()
        };
        let needs_comma = |text: &str| {
            number::parse(text, Mark::Point).is_none() && number::parse(text, Mark::Comma).is_some()
        };
        let uses_comma =
            tasks.iter().flat_map(|row| &row.cells).any(|cell| needs_comma(&cell.text()));
        Self {
            layout,
            options,
            mark: options.notation.decimal_mark.unwrap_or(if uses_comma {
                Mark::Comma
            } else {
                Mark::Point
            }),
            filled: mostly(|cell| !cell.is_empty()),
            worded: mostly(|cell| !cell.is_empty() && !cell.looks_numeric()),
            unit_column: layout.headed("unit units uom timeunit durationunit einheit unité unidad"),
            depths: Depths::new(layout),
        }
    }

    pub fn entry(&mut self, row: &Row<'_>, follows_a_gap: bool) -> Entry {
        let layout = self.layout;
        let unit = layout.time_unit(NumberColumn::Duration).unwrap_or(TimeUnit::Seconds);
        let figures =
            [NumberColumn::Duration, NumberColumn::Weight, NumberColumn::Size].map(|role| {
                Figure::of(row.cell(layout.column(Column::Number(role))?), self.mark, unit)
            });
        let gaps = || self.filled.iter().filter(|column| row.cell(**column).is_empty());
        let is_needed = |role: Column| !matches!(role, Column::Number(column) if column.facts().is_date || column == NumberColumn::LateWeight);
        let is_kept = self.options.keep_rows.has_row(row.number);
        let has_a_gap = gaps().next().is_some();
        Entry {
            number: row.number,
            verdict: if is_kept { Verdict::Task } else { self.plain_verdict(row, &figures) },
            run: Run::of(&figures),
            is_kept,
            follows_a_gap,
            adds_by_formula: row.marks.sums.contains(&layout.duration_column()),
            has_a_gap,
            lacks_a_role: gaps().any(|column| layout.role_of(*column).is_some_and(is_needed)),
            label: self.label(row).filter(|_| !is_kept),
            wording: if is_kept { Wording::Task } else { self.wording(row, &figures, has_a_gap) },
            is_all_words: !is_kept
                && row.cells.iter().all(|cell| matches!(cell, Cell::Text(_)))
                && !row.has_a_number(),
            depth: self.depths.of(row),
            figures,
        }
    }

    /// The unit of time that the row gives in a column of its own, beside a bare duration.
    pub fn separate_unit(&self, row: &Row<'_>) -> Option<(usize, TimeUnit)> {
        let column = self.unit_column?;
        let (duration, unit) = (row.cell(self.layout.duration_column()), row.cell(column));
        match quantity::split(&format!("{} {}", duration.text(), unit.text()))? {
            Written::Times(parts) if parts.len() == 1 && !unit.is_empty() => {
                Some((column, parts[0].1))
            }
            _ => None,
        }
    }

    /// The kinds that the row is of, which a flag may leave out.
    pub fn kinds(row: &Row<'_>, figures: &Figures) -> impl Iterator<Item = RowKind> + use<> {
        let duration = figures[0].map(|figure| figure.value);
        let kinds = [
            (row.marks.style.is_hidden, RowKind::Hidden),
            (row.marks.style.is_struck_out, RowKind::Struck),
            (row.is_commented_out(), RowKind::Comments),
            (duration == Some(0.0), RowKind::Zeros),
            (duration.is_some_and(|duration| duration < 0.0), RowKind::Negative),
        ];
        kinds.into_iter().filter_map(|(is_of, kind)| is_of.then_some(kind))
    }

    /// What needs no look at other rows.
    fn plain_verdict(&self, row: &Row<'_>, figures: &Figures) -> Verdict {
        let (layout, skip) = (self.layout, &self.options.skip_rows);
        let first_headed = layout.headers.iter().position(|header| !header.is_empty()).unwrap_or(0);
        let is_outside = |column: usize| {
            column >= layout.headers.len()
                || (column < first_headed && layout.role_of(column).is_none())
        };
        let is_own = |column: usize| {
            layout.role_of(column).is_some() && !row.marks.inherited.contains(&column)
        };
        if skip.has_row(row.number) || Self::kinds(row, figures).any(|kind| skip.has_kind(kind)) {
            Verdict::Asked
        } else if row.is_rule() {
            Verdict::Rule
        } else if !row.marks.can_shift && row.filled().all(is_outside) {
            Verdict::Outside
        } else if row.marks.inherited.contains(&layout.duration_column())
            && !row.filled().any(is_own)
        {
            Verdict::Continuation
        } else {
            Verdict::Task
        }
    }

    fn label(&self, row: &Row<'_>) -> Option<Box<Labelled>> {
        let mut words = row.filled().filter(|column| matches!(row.cell(*column), Cell::Text(text) if !text.chars().all(|c| c.is_ascii_digit() || c.is_ascii_punctuation())));
        // Elsewhere than in a name, min is a unit and Average a grade.
        let name = self.layout.column(Column::Text(TextColumn::Name));
        let names_the_row = |column| {
            name == Some(column)
                || (column == 0
                    && self.layout.role_of(0).is_none()
                    && name.is_none_or(|name| row.cell(name).is_empty()))
        };
        let (column, label) = words.find_map(|column| {
            let label = label::label(&row.cell(column).text())?;
            (label != Label::Statistic || names_the_row(column)).then_some((column, label))
        })?;
        let is_word = |other: &usize| *other != column && !row.cell(*other).looks_numeric();
        Some(Box::new(Labelled {
            label,
            column,
            text: row.cell(column).text().into_owned(),
            leads: !row.filled().filter(is_word).any(|other| other < column)
                || name == Some(column),
            has_other_words: row.filled().any(|other| is_word(&other)),
        }))
    }

    fn wording(&self, row: &Row<'_>, figures: &Figures, has_a_gap: bool) -> Wording {
        let duration = row.cell(self.layout.duration_column());
        let (first, count) = (row.first_text(), row.filled().count());
        if let Some(spare) = self.spare(row, figures, has_a_gap) {
            return spare;
        }
        if figures.iter().any(Option::is_some) || matches!(duration, Cell::Uncalculated) {
            let is_footer = first.ends_with(':') || (has_a_gap && label::starts_a_footer(&first));
            return if is_footer { Wording::FooterWithNumber } else { Wording::Task };
        }
        let is_alone =
            count == 1 && (!row.marks.can_shift || row.cells.len() < self.layout.headers.len());
        if count > 1
            && !row.has_a_number()
            && (duration_header(row, self.options).is_some() || self.repeats_the_header(row))
        {
            Wording::Header
        } else if row.is_commented_out()
            || (count == 1 && (row.marks.spans_columns || first.ends_with(':')))
        {
            Wording::Heading
        } else if label::starts_a_footer(&first)
            || (is_alone
                && row.marks.can_shift
                && first.contains(' ')
                && self.layout.headers.len() > 2)
        {
            Wording::Footer
        } else if !has_a_gap && count > 2 {
            Wording::Task
        } else {
            Wording::Words
        }
    }

    pub fn repeats_the_header(&self, row: &Row<'_>) -> bool {
        let same = |column: usize| {
            self.layout.headers.get(column).is_some_and(|it| *it == row.cell(column).text())
        };
        !row.cell(self.layout.duration_column()).is_empty() && row.filled().all(same)
    }

    fn spare(&self, row: &Row<'_>, figures: &Figures, has_a_gap: bool) -> Option<Wording> {
        let duration = row.cell(self.layout.duration_column());
        let is_nothing = |cell: &Cell<'_>| {
            cell.is_error()
                || matches!(&*cell.text(), "" | "-")
                || Figure::of(cell, self.mark, TimeUnit::Seconds).is_some_and(|it| it.value == 0.0)
        };
        let is_formula = |column: &usize| row.marks.formulas.contains(column);
        let typed =
            || row.filled().filter(|column| !is_formula(column) && !is_nothing(row.cell(*column)));
        if !is_nothing(duration) || typed().any(|column| !row.cell(column).looks_numeric()) {
            return None;
        }
        let lacks_words = !self.worded.is_empty()
            && self.worded.iter().all(|column| is_nothing(row.cell(*column)));
        let is_filled_down = row.filled().all(|column| is_formula(&column))
            && !matches!(duration, Cell::Uncalculated);
        let is_spare = match duration {
            Cell::Uncalculated => has_a_gap,
            _ if figures[0].is_none() && figures.iter().flatten().any(|it| it.value != 0.0) => {
                false
            }
            _ => lacks_words || is_filled_down || (has_a_gap && typed().next().is_none()),
        };
        is_spare.then(|| Wording::Spare { is_certain: typed().next().is_none() })
    }
}
