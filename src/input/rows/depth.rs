//! The ways in which a table can show that one row belongs under another.

use std::collections::HashMap;

use crate::input::columns::{Layout, header_key};
use crate::input::table::Row;
use crate::problem::{Column, TextColumn};

/// Past this many rows, no outline is looked for, and the survey merges plain rows to save memory.
pub(super) const MOST_SINGLE_ROWS: usize = 100_000;

pub(super) struct Depth {
    pub outline: u8,
    pub indent: u8,
    /// From a column of levels or of parents, or from the column that the row's name is in.
    pub level: Option<u8>,
    /// A code such as `1.2`, which puts the row under the one with the code `1`.
    pub code: Option<Box<str>>,
    pub is_called_summary: bool,
}

/// Reads the rows' depths, from the top down.
pub(super) struct DepthReader<'a> {
    layout: &'a Layout,
    level_column: Option<usize>,
    parent_column: Option<usize>,
    summary_column: Option<usize>,
    code_column: Option<usize>,
    /// The level of each row so far, by the name and the code that a later row may cite as parent.
    levels: HashMap<String, u8>,
    /// Whether the codes' header, such as `WBS`, says that they form an outline.
    pub codes_are_an_outline: bool,
}

impl<'a> DepthReader<'a> {
    pub fn new(layout: &'a Layout) -> Self {
        let levels = "outlinelevel level gliederungsebene ebene niveau niveauhiérarchique nivel \
                      niveldeesquema livello livellostruttura";
        let outline_column = layout.headed("wbs wbscode outlinenumber psp pspcode edt");
        Self {
            layout,
            level_column: layout.headed(levels),
            parent_column: layout.headed("parent parenttask parentid parentname"),
            summary_column: layout.headed("summary issummary sammelvorgang type tasktype"),
            // The trailing space is deliberate: it matches a header with no letters, such as `#`.
            code_column: outline_column
                .or(layout.headed("id taskid no nr number pos item code "))
                .or(layout.column(Column::Text(TextColumn::Name))),
            levels: HashMap::new(),
            codes_are_an_outline: outline_column.is_some(),
        }
    }

    pub fn of(&mut self, row: &Row<'_>) -> Depth {
        let text = |column: Option<usize>| column.map_or("".into(), |it| row.cell(it).text());
        let code = text(self.code_column);
        let code = code.split(' ').next().unwrap_or_default().trim_end_matches('.');
        let is_code = code.starts_with(|c: char| c.is_ascii_digit()) || self.codes_are_an_outline;
        let summary_key = self.summary_column.map(|it| header_key(&self.layout.headers[it]));
        let is_yes_column = summary_key.is_some_and(|key| !key.ends_with("type"));
        let summary = text(self.summary_column).to_lowercase();
        Depth {
            outline: row.marks.style.outline,
            indent: row.marks.style.indent,
            level: self.level(row),
            code: (is_code && !code.is_empty()).then(|| code.trim_end_matches(".0").into()),
            is_called_summary: summary == "summary"
                || (is_yes_column && matches!(&*summary, "yes" | "true" | "ja" | "1")),
        }
    }

    fn level(&mut self, row: &Row<'_>) -> Option<u8> {
        if let Some(column) = self.level_column {
            return row.cell(column).text().parse().ok();
        }
        if let Some(column) = self.parent_column.filter(|_| row.number <= MOST_SINGLE_ROWS) {
            let parent = self.levels.get(&*row.cell(column).text());
            let level = parent.map_or(0, |level| level.saturating_add(1));
            let names = [self.code_column, self.layout.column(Column::Text(TextColumn::Name))];
            let names = names.into_iter().flatten().filter(|column| !row.cell(*column).is_empty());
            self.levels.extend(names.map(|column| (row.cell(column).text().into_owned(), level)));
            return Some(level);
        }
        // Some outlines give each level its own column of names, and fill just one in each row.
        let before_the_duration = |column: &usize| *column < self.layout.duration_column();
        let mut names = row.filled().take_while(before_the_duration);
        names.next().filter(|_| names.next().is_none())?.try_into().ok()
    }
}
