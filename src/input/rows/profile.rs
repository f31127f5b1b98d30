//! Sums up what each row looks like by itself, before it is compared with the others.

use super::depth::{Depth, DepthReader};
use super::figures::{Figure, Figures, TaskSums};
use super::verdict::Verdict;
use crate::input::columns::{Layout, duration_header};
use crate::input::options::{InputOptions, RowKind};
use crate::input::syntax::{Mark, Quantity, TimeUnit, number, split_quantity};
use crate::input::table::{Cell, LabelKind, Row, label_kind, starts_a_footer};
use crate::problem::{Column, NumberColumn, TextColumn};

/// One row below the header or, in a long table, several plain rows in succession.
pub(super) struct RowProfile {
    pub number: usize,
    pub verdict: Verdict,
    pub figures: Figures,
    pub sums: TaskSums,
    /// Whether the user has named it as a task, whatever it looks like.
    pub is_kept: bool,
    pub follows_a_gap: bool,
    pub adds_by_formula: bool,
    /// Whether it leaves a cell empty that most tasks fill.
    pub has_a_gap: bool,
    /// Whether such an empty cell is in a column that is read and that every task needs.
    pub lacks_a_role: bool,
    pub label: Option<Box<RowLabel>>,
    pub appearance: Appearance,
    pub is_all_words: bool,
    pub depth: Depth,
}

impl RowProfile {
    /// Whether it still counts as a task. Later steps of the survey may decide otherwise.
    pub fn is_task(&self) -> bool {
        self.verdict == Verdict::Task
    }

    pub fn is_plain_task(&self) -> bool {
        self.is_task() && self.appearance == Appearance::Task && self.label.is_none()
    }

    pub fn is_total(&self) -> bool {
        matches!(self.verdict, Verdict::Total | Verdict::Summary)
    }
}

/// A cell with a word such as `Total` or `Average`.
pub(super) struct RowLabel {
    pub label: LabelKind,
    pub column: usize,
    pub text: String,
    /// Whether it is the row's name, or has no other words before it.
    pub leads: bool,
    pub has_other_words: bool,
}

/// What a row resembles, judged by its own cells.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Appearance {
    /// It has numbers, or else fills every cell that tasks fill.
    Task,
    /// It has numbers but starts like a footer, as `Setup time:,5` does.
    FooterWithNumber,
    /// It has no duration and no words. That is certain if it has only zeros and formulas.
    Spare {
        is_certain: bool,
    },
    Header,
    Heading,
    Footer,
    /// Words that fit none of the above.
    Words,
}

/// Judges rows against the table's header and its first rows.
pub(super) struct RowProfiler<'a> {
    layout: &'a Layout,
    options: &'a InputOptions,
    mark: Mark,
    /// The columns that most of the first tasks fill, and those that they fill with words.
    filled: Vec<usize>,
    worded: Vec<usize>,
    /// A column that may give each duration's unit.
    unit_column: Option<usize>,
    pub depths: DepthReader<'a>,
}

impl<'a> RowProfiler<'a> {
    pub fn new(layout: &'a Layout, head: &[Row<'_>], options: &'a InputOptions) -> Self {
        let duration = layout.duration_column();
        let is_task = |row: &&Row<'_>| {
            let figure = Figure::of(row.cell(duration), Mark::Point, TimeUnit::Seconds);
            row.number > layout.last_header_row && figure.is_some_and(|it| it.value != 0.0)
        };
        let tasks: Vec<_> = head.iter().filter(is_task).collect();
        let mostly = |holds: fn(&Cell<'_>) -> bool| {
            let count = |column| tasks.iter().filter(|row| holds(row.cell(column))).count();
            (0..layout.headers.len()).filter(|column| 2 * count(*column) > tasks.len()).collect()
        };
        let needs_comma = |text: &str| {
            number::parse(text, Mark::Point).is_none() && number::parse(text, Mark::Comma).is_some()
        };
        let uses_comma =
            tasks.iter().flat_map(|row| &row.cells).any(|cell| needs_comma(&cell.text()));
        let likely_mark = if uses_comma { Mark::Comma } else { Mark::Point };
        Self {
            layout,
            options,
            mark: options.notation.decimal_mark.unwrap_or(likely_mark),
            filled: mostly(|cell| !cell.is_empty()),
            worded: mostly(|cell| !cell.is_empty() && !cell.looks_numeric()),
            unit_column: layout.headed("unit units uom timeunit durationunit einheit unité unidad"),
            depths: DepthReader::new(layout),
        }
    }

    pub fn profile(&mut self, row: &Row<'_>, follows_a_gap: bool) -> RowProfile {
        let layout = self.layout;
        let unit = layout.time_unit(NumberColumn::Duration).unwrap_or(TimeUnit::Seconds);
        let figure =
            |role| Figure::of(row.cell(layout.column(Column::Number(role))?), self.mark, unit);
        let figures =
            [NumberColumn::Duration, NumberColumn::Weight, NumberColumn::Size].map(figure);
        let gaps = || self.filled.iter().filter(|column| row.cell(**column).is_empty());
        let is_needed = |role| match role {
            Column::Number(role) => !may_be_empty(role),
            Column::Text(role) => role != TextColumn::Machine,
        };
        let is_kept = self.options.keep_rows.has_row(row.number);
        let has_a_gap = gaps().next().is_some();
        let appearance =
            if is_kept { Appearance::Task } else { self.appearance(row, &figures, has_a_gap) };
        RowProfile {
            number: row.number,
            verdict: if is_kept { Verdict::Task } else { self.plain_verdict(row, &figures) },
            sums: TaskSums::of(&figures),
            is_kept,
            follows_a_gap,
            adds_by_formula: row.marks.sums.contains(&layout.duration_column()),
            has_a_gap,
            lacks_a_role: gaps().any(|column| layout.role_of(*column).is_some_and(is_needed)),
            label: self.label(row).filter(|_| !is_kept),
            appearance,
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
        match split_quantity(&format!("{} {}", duration.text(), unit.text()))? {
            Quantity::Times(parts) if parts.len() == 1 && !unit.is_empty() => {
                Some((column, parts[0].1))
            }
            _ => None,
        }
    }

    /// The kinds, such as hidden, by which the user could ask to leave this row out.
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

    /// The verdict as far as it can be reached without looking at other rows.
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
            Verdict::Skipped
        } else if row.is_drawn_line() {
            Verdict::DrawnLine
        } else if !row.marks.is_delimited && row.filled().all(is_outside) {
            Verdict::Outside
        } else if row.marks.inherited.contains(&layout.duration_column())
            && !row.filled().any(is_own)
        {
            Verdict::Continuation
        } else {
            Verdict::Task
        }
    }

    fn label(&self, row: &Row<'_>) -> Option<Box<RowLabel>> {
        let is_wordlike = |c: char| !c.is_ascii_digit() && !c.is_ascii_punctuation();
        let mut words = row.filled().filter(
            |column| matches!(row.cell(*column), Cell::Text(text) if text.contains(is_wordlike)),
        );
        // A statistic counts only as the row's name. Elsewhere `min` is a unit, `Average` a grade.
        let name = self.layout.column(Column::Text(TextColumn::Name));
        let is_unnamed = name.is_none_or(|name| row.cell(name).is_empty());
        let first_is_the_name = is_unnamed && self.layout.role_of(0).is_none();
        let names_the_row = |column| name == Some(column) || (column == 0 && first_is_the_name);
        let (column, label) = words.find_map(|column| {
            let label = label_kind(&row.cell(column).text())?;
            (label != LabelKind::Statistic || names_the_row(column)).then_some((column, label))
        })?;
        let is_word = |other: &usize| *other != column && !row.cell(*other).looks_numeric();
        Some(Box::new(RowLabel {
            label,
            column,
            text: row.cell(column).text().into_owned(),
            leads: !row.filled().filter(is_word).any(|other| other < column)
                || name == Some(column),
            has_other_words: row.filled().any(|other| is_word(&other)),
        }))
    }

    fn appearance(&self, row: &Row<'_>, figures: &Figures, has_a_gap: bool) -> Appearance {
        let duration = row.cell(self.layout.duration_column());
        let first = row.first_text();
        let count = row.filled().count();
        if let Some(spare) = self.spare(row, figures, has_a_gap) {
            return spare;
        }
        if figures.iter().any(Option::is_some) || matches!(duration, Cell::Uncalculated) {
            let is_footer = first.ends_with(':') || (has_a_gap && starts_a_footer(&first));
            return if is_footer { Appearance::FooterWithNumber } else { Appearance::Task };
        }
        let width = self.layout.headers.len();
        let is_a_sentence = count == 1 && row.marks.is_delimited && first.contains(' ');
        if count > 1
            && !row.has_a_number()
            && (duration_header(row, self.options).is_some() || self.repeats_the_header(row))
        {
            Appearance::Header
        } else if row.is_commented_out()
            || (count == 1 && (row.marks.spans_columns || first.ends_with(':')))
        {
            Appearance::Heading
        } else if starts_a_footer(&first) || (is_a_sentence && row.cells.len() < width && width > 2)
        {
            Appearance::Footer
        } else if !has_a_gap && count > 2 {
            Appearance::Task
        } else {
            Appearance::Words
        }
    }

    pub fn repeats_the_header(&self, row: &Row<'_>) -> bool {
        let same = |column: usize| {
            self.layout.headers.get(column).is_some_and(|it| *it == row.cell(column).text())
        };
        !row.cell(self.layout.duration_column()).is_empty() && row.filled().all(same)
    }

    /// Recognises a template's unused row, which shows only zeros, dashes, errors or a row number.
    fn spare(&self, row: &Row<'_>, figures: &Figures, has_a_gap: bool) -> Option<Appearance> {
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
        let is_filled_down = row.filled().all(|column| is_formula(&column));
        let is_certain = typed().next().is_none();
        let has_an_amount = figures.iter().flatten().any(|it| it.value != 0.0);
        let is_spare = match duration {
            Cell::Uncalculated => has_a_gap,
            _ if figures[0].is_none() && has_an_amount => false,
            _ => lacks_words || is_filled_down || (has_a_gap && is_certain),
        };
        is_spare.then_some(Appearance::Spare { is_certain })
    }
}

/// Whether a task may leave this column's cell empty.
pub(super) fn may_be_empty(role: NumberColumn) -> bool {
    role.facts().is_date || role == NumberColumn::LateWeight
}
