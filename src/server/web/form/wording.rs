//! Puts messages into the page's words, in which a setting is the label of its field.

use maud::{Markup, Render, html};
use serde::{Deserialize, Serialize};

use super::fields::{Widget, field};
use crate::message::{Flags, Message, Setting, Vocabulary};
use crate::output::text::{printable, shortened};
use crate::server::web::page::{capitalized, full_stop};

const MOST_CHARS: usize = 2000;

/// The page's vocabulary, as in `set “Rows of totals” to “skip”`.
pub(in crate::server::web) struct Labels;

impl Vocabulary for Labels {
    fn name(&self, setting: Setting) -> String {
        match field(setting) {
            Some(field) => format!("“{}”", field.label),
            None if setting == Setting::MaxTasks => format!("the server's {}", Flags.name(setting)),
            None => format!("the command line's {}", Flags.name(setting)),
        }
    }

    fn change(&self, setting: Setting, value: Option<&str>) -> String {
        let name = self.name(setting);
        match (field(setting).map(|field| field.widget), value) {
            (None, _) => format!("use the command line, and {}", Flags.change(setting, value)),
            (Some(Widget::Checkbox), _) => format!("tick {name}"),
            (Some(Widget::Column), None) => format!("choose a column for {name}"),
            (Some(Widget::Text | Widget::DateAndTime), None) => format!("fill in {name}"),
            (Some(_), None) => format!("make a choice for {name}"),
            (Some(Widget::Column), Some(position)) if position.parse::<usize>().is_ok() => {
                format!("set {name} to column {position}")
            }
            (Some(Widget::Choice(choices)), Some(value)) => {
                // A flag may shorten the words of a choice, as `min` does `minutes`.
                let choice = choices.iter().find(|it| it.0 == value || it.1.starts_with(value));
                format!("set {name} to “{}”", choice.map_or(value, |(_, words)| words))
            }
            (Some(_), Some(value)) => format!("set {name} to “{value}”"),
        }
    }
}

/// A message in the page's words, in pieces. A piece that is about a setting links to its field.
#[derive(Serialize, Deserialize)]
pub(super) struct LinkedSentence(Vec<(String, Option<Setting>)>);

impl From<&Message> for LinkedSentence {
    fn from(message: &Message) -> Self {
        let mut pieces = Vec::new();
        let mut room = MOST_CHARS;
        for part in message.phrase().0 {
            let words = part.in_words(&Labels);
            if room > 0 && !words.is_empty() {
                let words = if pieces.is_empty() { capitalized(&words) } else { words };
                pieces.push((printable(&shortened(&words, room)).into_owned(), part.setting()));
                room = room.saturating_sub(words.chars().count());
            }
        }
        Self(pieces)
    }
}

impl Render for LinkedSentence {
    fn render(&self) -> Markup {
        html! {
            @for (words, setting) in &self.0 {
                @match setting.and_then(field) {
                    Some(field) => a href={ "#field-" (field.name) } { (words) },
                    None => (words),
                }
            }
            @if let Some((last, _)) = self.0.last() { (full_stop(last)) }
        }
    }
}

#[test]
fn remedies_name_the_fields_and_their_choices() {
    for (remedy, words) in [
        (Setting::DateOrder.to("dmy"), "set “Date order” to “day first”"),
        (Setting::Unit.to("min"), "set “Unit of the durations” to “minutes”"),
        (Setting::NameColumn.to(3), "set “Task name” to column 3"),
        (Setting::Reorder.choose(), "tick “Choose the order”"),
        (Setting::MaxUnpacked.to("1GiB"), "use the command line, and give --max-unpacked 1GiB"),
    ] {
        assert_eq!(remedy.in_words(&Labels), words);
    }
    let message = Message::new("row 2 has <--setup>").remedy(Setting::Start.choose());
    assert_eq!(
        LinkedSentence::from(&message).render().0,
        r##"Row 2 has &lt;--setup&gt;; <a href="#field-start">fill in “Start”</a>."##
    );
}
