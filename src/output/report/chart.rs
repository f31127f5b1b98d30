//! What the charts share. Floating point here only places marks.

use maud::{Markup, html};

const WIDTH: f64 = 900.0;
pub(super) const LEFT: f64 = 80.0;
pub(super) const RIGHT: f64 = WIDTH - 30.0;

/// Maps values to pixels, in a straight line.
pub(super) struct Axis {
    values: (f64, f64),
    pixels: (f64, f64),
}

impl Axis {
    pub fn new(values: impl Iterator<Item = f64>, pixels: (f64, f64)) -> Self {
        let (low, high) = values
            .fold((f64::MAX, f64::MIN), |(low, high), value| (low.min(value), high.max(value)));
        let least_span = if high > low { 0.0 } else { low.abs().max(1.0) };
        Self { values: (low, high + least_span), pixels }
    }

    pub fn at(&self, value: f64) -> f64 {
        self.pixels.0
            + (value - self.values.0) / (self.values.1 - self.values.0)
                * (self.pixels.1 - self.pixels.0)
    }

    /// Round values, with their labels.
    pub fn ticks(&self) -> impl Iterator<Item = (f64, String)> + '_ {
        let (low, high) = self.values;
        let power = 10_f64.powf(((high - low) / 7.0).log10().floor());
        let step = [1.0, 2.0, 5.0, 10.0]
            .map(|factor| factor * power)
            .into_iter()
            .find(|step| (high - low) / step <= 7.0)
            .unwrap_or(high - low);
        let first = (low / step).ceil();
        let values = (0..9)
            .map(move |index| (first + f64::from(index)) * step)
            .filter(move |value| *value <= high);
        values.map(move |value| {
            let digits = |unit: f64| (unit / step).log10().ceil().clamp(0.0, 18.0) as usize;
            let label = match value.abs() {
                size if size >= 1e7 => {
                    format!("{value:.*e}", digits(10_f64.powf(size.log10().floor())).min(5))
                }
                _ => format!("{value:.*}", digits(1.0)),
            };
            (self.at(value), label)
        })
    }
}

/// A coordinate, to a tenth of a pixel.
pub(super) fn px(pixels: f64) -> String {
    format!("{pixels:.1}")
}

pub(super) fn svg(height: f64, description: &str, marks: Markup) -> Markup {
    html! {
        svg viewBox={ "0 0 " (WIDTH) " " (height) } role="img" aria-label=(description) { (marks) }
    }
}

pub(super) fn column_rule(x: f64, bottom: f64, label: &str) -> Markup {
    html! {
        path.grid d={ "M" (px(x)) " 4V" (bottom) } {}
        text x=(px(x)) y=(bottom + 16.0) text-anchor="middle" { (label) }
    }
}

pub(super) fn row_label(y: f64, label: &str) -> Markup {
    html! { text x=(LEFT - 8.0) y=(px(y + 4.0)) text-anchor="end" { (label) } }
}
