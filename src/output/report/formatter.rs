//! A job's numbers, times and families as the report shows them.

use maud::{Markup, html};

use crate::output::lengths::Lengths;
use crate::output::text::{grouped, printable, shortened};
use crate::output::wall_clock::WallClock;
use crate::problem::{Decimal, Edge, Spec};

/// As many as the style sheet has pairs of colour and pattern.
const FAMILY_STYLES: usize = 8;

pub(super) struct ReportFormatter<'a> {
    pub spec: &'a Spec,
    pub clock: Option<WallClock>,
    lengths: Option<Lengths>,
    /// In the order that they were first shown.
    families: Vec<String>,
    /// CSS rules that position the bars. A strict Content-Security-Policy forbids `style` attributes.
    pub style: String,
    class_count: usize,
}

pub(crate) fn user_text(text: &str) -> String {
    printable(&shortened(text, 200)).into_owned()
}

impl<'a> ReportFormatter<'a> {
    pub fn new(spec: &'a Spec) -> Self {
        let clock = WallClock::of(spec);
        Self {
            spec,
            clock,
            lengths: Lengths::of(spec),
            families: Vec::new(),
            style: String::new(),
            class_count: 0,
        }
    }

    /// A length of time, with its unit if that is known.
    pub fn length(&self, time: i64) -> String {
        let unit = match &*self.spec.provenance.time_unit {
            "seconds" => " s",
            "minutes" => " min",
            "hours" => " h",
            "days" => " d",
            _ => "",
        };
        grouped(self.spec.time(time)) + unit
    }

    /// As people say it, such as `2 d 16 h`, if the unit is known.
    pub fn spoken_length(&self, time: i64) -> String {
        self.lengths.map_or_else(|| self.length(time), |lengths| lengths.say(self.spec.time(time)))
    }

    pub fn size(&self, size: i64) -> String {
        grouped(Decimal::new(size, self.spec.decimals.size))
    }

    pub fn moment(&self, time: i64, edge: Edge) -> String {
        let on_the_clock = self.clock.as_ref().and_then(|it| it.text_with_weekday(time, edge));
        on_the_clock.unwrap_or_else(|| self.length(time))
    }

    /// The class that gives a family its colour and pattern.
    pub fn style_of(&mut self, family: Option<&str>) -> String {
        let Some(family) = family else { return "work f0".to_owned() };
        let index = self.families.iter().position(|known| known == family).unwrap_or_else(|| {
            self.families.push(family.to_owned());
            self.families.len() - 1
        });
        format!("work f{}", index % FAMILY_STYLES)
    }

    /// Adds a CSS rule with these declarations, and returns the name of its class.
    pub fn class_with(&mut self, declarations: &str) -> String {
        self.class_count += 1;
        self.style += &format!(".p{}{{{declarations}}}", self.class_count);
        format!("p{}", self.class_count)
    }

    pub fn family(&mut self, family: &str) -> Markup {
        html! { span.family { i class=(self.style_of(Some(family))) {} (user_text(family)) } }
    }
}
