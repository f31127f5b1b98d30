//! A table as rows of cells, before anything is known of what they mean.

mod cell;
mod delimited;
mod grid;
mod label;
mod row;
mod row_list;
mod sheet;

pub(super) use cell::{Cell, trimmed};
pub(super) use delimited::{Delimited, RowParser};
pub(super) use grid::Grid;
pub(super) use label::{
    LabelKind, is_in, is_total_label, label_kind, may_be_label, starts_a_footer,
};
pub(super) use row::{HEAD_ROWS, MAX_COLUMNS, Row, RowStyle, at_row, check_width};
pub(super) use row_list::RowList;
pub(super) use sheet::{CellValue, Formula, Position, Sheet};
