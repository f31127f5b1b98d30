//! Draws the form. The script takes each `data-part` from a check's answer, and leaves the rest.

use bytesize::ByteSize;
use maud::{Markup, html};

use super::{
    EXAMPLE, Findings, Values,
    fields::{
        CHANGEOVERS, Control, FIELDS, Field, SHEET, Section, TASKS, field, of_column, pieces,
    },
    interpret::Table,
    submission::too_large,
};
use crate::{
    job::Job,
    output::{report::user_text, text::grouped},
    problem::Column,
    server::web::page::sentence,
};

#[derive(Clone, Copy)]
pub(in crate::server::web) enum Purpose<'a> {
    NewJob,
    Rerun(&'a Job),
}

struct Form<'a> {
    purpose: Purpose<'a>,
    values: &'a Values,
    findings: &'a Findings,
}

pub(in crate::server::web) fn form(
    purpose: Purpose<'_>,
    values: &Values,
    findings: &Findings,
    max_upload_bytes: u64,
) -> Markup {
    let form = Form { purpose, values, findings };
    let (action, check) = match purpose {
        Purpose::NewJob => ("/jobs".to_owned(), "/check".to_owned()),
        Purpose::Rerun(job) => {
            (format!("/jobs/{}/rerun", job.id), format!("/jobs/{}/check", job.id))
        }
    };
    html! {
        noscript { p.fault { "This form needs JavaScript." } }
        form #job method="post" action=(action) enctype="multipart/form-data" data-check=(check)
            data-limit=(max_upload_bytes) data-too-large=(sentence(&too_large(max_upload_bytes))) {
            @if matches!(purpose, Purpose::NewJob) { (form.file(max_upload_bytes)) }
            div #notes data-part aria-live="polite" { (form.notes()) }
            (form.group(Section::Machine, "Setup and costs"))
            (form.group(Section::Rules, "Limits, if there are any"))
            (form.folded(Section::Families, "Families and changeovers"))
            @if form.fields(Section::Calendar).next().is_some() {
                (form.group(Section::Calendar, "Calendar, for dates and clock times"))
            } @else {
                p.notice {
                    "The calendar stays as it is, since this job's dates would move with it. For another, "
                    a href="/" { "plan the file again" } "."
                }
            }
            (form.group(Section::Order, "Order"))
            (form.group(Section::Name, "In the history"))
            div.actions.foot {
                button.main { @if matches!(purpose, Purpose::NewJob) { "Plan" } @else { "Plan again" } }
                span #busy role="status" {}
                (form.fault(""))
            }
        }
    }
}

/// Each flag that it names links to its field.
fn message(message: &str) -> Markup {
    html! {
        @for (text, field) in pieces(&sentence(message)) {
            (text)
            @if let Some(field) = field { a href={ "#field-" (field.flag) } { (field.label) } }
        }
    }
}

impl Form<'_> {
    fn value(&self, flag: &str) -> &str {
        self.values.get(flag).or(self.findings.guesses.get(flag)).map_or("", String::as_str)
    }

    fn fault(&self, flag: &str) -> Markup {
        let fault = self.findings.faults.get(flag);
        html! { p.fault id={ "fault-" (flag) } data-part role="alert" { @if let Some(fault) = fault { (message(fault)) } } }
    }

    fn fields(&self, section: Section) -> impl Iterator<Item = &'static Field> {
        let is_shown = move |field: &&Field| match self.purpose {
            _ if field.section != section || field.control == Control::FromTheFile => false,
            Purpose::NewJob => field.flag != "no-changeovers",
            Purpose::Rerun(job) if field.flag == "no-changeovers" => {
                !job.spec.changeovers.is_empty()
            }
            Purpose::Rerun(_) => self.values.contains_key(&field.flag),
        };
        FIELDS.iter().filter(is_shown)
    }

    fn group(&self, section: Section, legend: &str) -> Markup {
        html! { fieldset { legend { (legend) } div.fields { @for field in self.fields(section) { (self.field(field)) } } } }
    }

    fn folded(&self, section: Section, summary: &str) -> Markup {
        let has_changeovers = match self.purpose {
            Purpose::NewJob => !self.value(EXAMPLE).is_empty(),
            Purpose::Rerun(job) => !job.spec.changeovers.is_empty(),
        };
        let is_used = |field: &Field| {
            !self.value(&field.flag).is_empty() || (field.flag == CHANGEOVERS && has_changeovers)
        };
        html! {
            details open[self.fields(section).any(is_used)] {
                summary { (summary) }
                div.fields { @for field in self.fields(section) { (self.field(field)) } }
            }
        }
    }

    fn field(&self, field: &Field) -> Markup {
        let (flag, value) = (&field.flag, self.value(&field.flag));
        let (id, described) = (format!("field-{flag}"), format!("hint-{flag} fault-{flag}"));
        let kind = match field.control {
            Control::Choice(choices) => {
                return self.choice(
                    field,
                    choices.iter().map(|(value, words)| (*value, (*words).to_owned())).collect(),
                );
            }
            Control::Tick => "checkbox",
            Control::File => "file",
            Control::DateAndTime => "datetime-local",
            Control::Text | Control::FromTheFile => "text",
        };
        let typed =
            Some(value).filter(|_| matches!(field.control, Control::Text | Control::DateAndTime));
        let has_seconds = field.control == Control::DateAndTime && value.matches(':').count() > 1;
        let control = html! {
            input id=(id) name=(flag) type=(kind) value=[typed] step=[has_seconds.then_some(1)]
                checked[field.control == Control::Tick && !value.is_empty()] aria-describedby=(described);
        };
        self.labelled(field, control)
    }

    /// A value that is none of the choices is offered too, so that it stays as it was.
    fn choice<'v>(&'v self, field: &Field, mut choices: Vec<(&'v str, String)>) -> Markup {
        let (flag, value) = (&field.flag, self.value(&field.flag));
        if !choices.iter().any(|(choice, _)| *choice == value) {
            choices.push((value, user_text(value)));
        }
        let control = html! {
            select id={ "field-" (flag) } name=(flag) aria-describedby={ "hint-" (flag) " fault-" (flag) } {
                @for (choice, words) in choices { option value=(choice) selected[choice == value] { (words) } }
            }
        };
        self.labelled(field, control)
    }

    fn labelled(
        &self,
        Field { flag, label, hint, control: kind, .. }: &Field,
        control: Markup,
    ) -> Markup {
        let is_example = flag == CHANGEOVERS && !self.value(EXAMPLE).is_empty();
        html! {
            div.field.tick[*kind == Control::Tick] {
                label for={ "field-" (flag) } { (label) }
                (control)
                small id={ "hint-" (flag) } { (hint) @if is_example { " The example's tasks bring their own." } }
                (self.fault(flag))
            }
        }
    }

    fn file(&self, max_upload_bytes: u64) -> Markup {
        let is_example = !self.value(EXAMPLE).is_empty();
        html! {
            div.drop.field {
                label for="field-tasks" { "Drop a spreadsheet of tasks here, or choose one" }
                input #field-tasks type="file" name=(TASKS) aria-describedby="hint-tasks fault-tasks";
                small #hint-tasks {
                    "A row for each task, in Excel, OpenDocument or CSV, of up to " (ByteSize(max_upload_bytes)) ". "
                    @if is_example {
                        input type="hidden" name=(EXAMPLE) value="1";
                        "Until you choose one, this is the example: a powder coater's morning."
                    } @else {
                        a href="/example" { "Try an example" } " instead."
                    }
                }
                (self.fault(TASKS))
            }
            div #columns data-part {
                (self.sheets())
                @if let Some(table) = &self.findings.table { (self.columns(table)) }
            }
            (self.folded(Section::Reading, "More on reading the file"))
        }
    }

    fn sheets(&self) -> Markup {
        let sheets = self.findings.sheets.iter().map(|name| (name.as_str(), user_text(name)));
        let choices = [("", "the one with the tasks".to_owned())].into_iter().chain(sheets);
        html! {
            @if let Some(field) = field(SHEET).filter(|_| self.findings.sheets.len() > 1) {
                div.fields { (self.choice(field, choices.collect())) }
            }
        }
    }

    fn columns(&self, table: &Table) -> Markup {
        let name = |column: usize| match &*table.headers[column].0 {
            "" => format!("Column {}", column + 1),
            header => user_text(header),
        };
        let choices = |role: Column| {
            let none = if role == Column::DURATION { ("", "choose one") } else { ("none", "none") };
            let columns = table
                .headers
                .iter()
                .enumerate()
                .map(|(column, (_, value))| (value.as_str(), name(column)));
            [(none.0, none.1.to_owned())].into_iter().chain(columns).collect()
        };
        let roles = |value: &str| {
            Vec::from_iter(Column::all().filter(|role| self.value(&role.flag()) == value))
        };
        html! {
            h2 { @if let Some(count) = self.findings.task_count { (grouped(count)) " tasks, starting with these" } @else { "Its first rows" } }
            div.scrolls tabindex="0" role="region" aria-label="The file's first rows" {
                table.list {
                    thead { tr {
                        th { "Row" }
                        @for (column, (_, value)) in table.headers.iter().enumerate() {
                            th { @for role in roles(value) { span.role { (of_column(role).0) } } small { (name(column)) } }
                        }
                    } }
                    @for (number, cells) in &table.rows {
                        tr {
                            th scope="row" { (number) }
                            @for (cell, (_, value)) in cells.iter().zip(&table.headers) { td.unused[roles(value).is_empty()] { (user_text(cell)) } }
                        }
                    }
                }
            }
            fieldset {
                legend { "Which column means what" }
                div.fields {
                    @for role in Column::all() { @if let Some(field) = field(&role.flag()) { (self.choice(field, choices(role))) } }
                }
            }
        }
    }

    fn notes(&self) -> Markup {
        let Findings { notes, table, task_count, .. } = self.findings;
        html! {
            @if let (None, Some(count)) = (table, task_count) { h2 { (grouped(count)) " tasks" } }
            @if !notes.is_empty() { ul.notice { @for note in notes { li { (message(note)) } } } }
        }
    }
}
