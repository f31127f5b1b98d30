//! A job's numbers, times and families as the report shows them.

use maud::{Markup, html};

use crate::{
    output::{
        text::{grouped, printable, shortened},
        wall_clock::WallClock,
    },
    problem::{Decimal, Edge, Spec},
};

/// As many as the style sheet has pairs of colour and pattern.
const STYLES: usize = 8;

pub(super) struct Words<'a> {
    pub spec: &'a Spec,
    pub clock: Option<WallClock>,
    /// In the order that they were first shown.
    pub families: Vec<String>,
    /// Rules that place marks, kept out of attributes so that a strict content policy allows them.
    pub style: String,
    placed: usize,
}

pub(crate) fn user_text(text: &str) -> String {
    printable(&shortened(text, 200)).into_owned()
}

impl<'a> Words<'a> {
    pub fn new(spec: &'a Spec) -> Self {
        Self {
            spec,
            clock: WallClock::of(spec),
            families: Vec::new(),
            style: String::new(),
            placed: 0,
        }
    }

    /// With its unit, if that is known.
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

    pub fn size(&self, size: i64) -> String {
        grouped(Decimal::new(size, self.spec.decimals.size))
    }

    pub fn moment(&self, time: i64, edge: Edge) -> String {
        let on_the_clock = self.clock.as_ref().and_then(|clock| {
            Some(format!(
                "{} {}",
                clock.moment(time, edge)?.strftime("%a"),
                clock.text(time, edge)?
            ))
        });
        on_the_clock.unwrap_or_else(|| self.length(time))
    }

    /// The class that gives a family its colour and pattern.
    pub fn style_of(&mut self, family: Option<&str>) -> String {
        let index = family.map_or(0, |family| {
            self.families.iter().position(|known| known == family).unwrap_or_else(|| {
                self.families.push(family.to_owned());
                self.families.len() - 1
            })
        });
        format!("work f{}", index % STYLES)
    }

    /// A new class that has `declarations`.
    pub fn class_with(&mut self, declarations: &str) -> String {
        self.placed += 1;
        self.style += &format!(".p{}{{{declarations}}}", self.placed);
        format!("p{}", self.placed)
    }

    pub fn family(&mut self, family: &str) -> Markup {
        html! { span.family { i class=(self.style_of(Some(family))) {} (user_text(family)) } }
    }
}
