//! The report's two charts, as SVG. Floating point here only places marks.

use std::fmt::Write;

use crate::{cli::source::Solved, problem::Price};

const WIDTH: f64 = 900.0;
const LEFT: f64 = 80.0;
const RIGHT: f64 = WIDTH - 30.0;
/// With more batches than this, each lane of the timeline stands for several.
const LANES: u64 = 40;
const FIXED_SIZES: u64 = 24;

/// Maps values to pixels, in a straight line.
struct Axis {
    values: (f64, f64),
    pixels: (f64, f64),
}

impl Axis {
    fn new(values: impl Iterator<Item = f64>, pixels: (f64, f64)) -> Self {
        let (low, high) = values
            .fold((f64::MAX, f64::MIN), |(low, high), value| (low.min(value), high.max(value)));
        let least_span = if high > low { 0.0 } else { low.abs().max(1.0) };
        Self { values: (low, high + least_span), pixels }
    }

    fn at(&self, value: f64) -> f64 {
        self.pixels.0
            + (value - self.values.0) / (self.values.1 - self.values.0)
                * (self.pixels.1 - self.pixels.0)
    }

    /// Round values, with their labels.
    fn ticks(&self) -> impl Iterator<Item = (f64, String)> + '_ {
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

fn svg(height: f64, description: &str, marks: &str) -> String {
    format!(
        "<svg viewBox=\"0 0 {WIDTH} {height}\" role=\"img\" aria-label=\"{description}\">{marks}</svg>"
    )
}

fn column_rule(marks: &mut String, x: f64, bottom: f64, label: &str) -> std::fmt::Result {
    write!(
        marks,
        "<path class=\"grid\" d=\"M{x:.1} 4V{bottom}\"/><text x=\"{x:.1}\" y=\"{}\" text-anchor=\"middle\">{label}</text>",
        bottom + 16.0
    )
}

fn row_label(marks: &mut String, y: f64, label: &str) -> std::fmt::Result {
    write!(
        marks,
        "<text x=\"{}\" y=\"{:.1}\" text-anchor=\"end\">{label}</text>",
        LEFT - 8.0,
        y + 4.0
    )
}

/// The chart, and how many batches each of its lanes stands for.
pub(super) fn timeline(solved: &Solved<'_>) -> anyhow::Result<(String, u64)> {
    let per_lane = solved.result.batch_count.div_ceil(LANES);
    // Each lane's start, total setup time and finish.
    let mut lanes: Vec<[i64; 3]> = Vec::new();
    for (number, batch) in (0..).zip(solved.batches(0)) {
        let batch = batch?;
        match lanes.last_mut().filter(|_| number % per_lane > 0) {
            Some(lane) => (lane[1], lane[2]) = (lane[1] + batch.setup_time, batch.finish_time),
            None => lanes.push([batch.start_time, batch.setup_time, batch.finish_time]),
        }
    }
    let edges = |[start, setup, finish]: [i64; 3]| {
        [start, start + setup, finish].map(|time| solved.spec.time(time))
    };
    let axis = Axis::new(
        lanes.iter().flat_map(|lane| edges(*lane)).map(|time| time.approximate()),
        (LEFT, RIGHT),
    );
    let pitch = (280.0 / lanes.len() as f64).clamp(7.0, 20.0).floor();
    let (mut marks, bottom) = (String::new(), 10.0 + pitch * lanes.len() as f64);
    for (x, label) in axis.ticks() {
        column_rule(&mut marks, x, bottom, &label)?;
    }
    for (index, lane) in lanes.iter().enumerate() {
        let (top, [start, ready, finish]) = (8.0 + pitch * index as f64, edges(*lane));
        if index % (14.0 / pitch).ceil() as usize == 0 {
            row_label(&mut marks, top + pitch / 2.0 - 1.0, &(index as u64 * per_lane).to_string())?;
        }
        for (class, from, to) in [("setup", start, ready), ("work", ready, finish)]
            .into_iter()
            .filter(|(_, from, to)| from != to)
        {
            let (a, b) = (axis.at(from.approximate()), axis.at(to.approximate()));
            let (x, width, height) = (a.min(b), (a - b).abs().max(0.3), pitch - 2.0);
            write!(
                marks,
                "<rect class=\"{class}\" x=\"{x:.1}\" y=\"{top}\" width=\"{width:.1}\" height=\"{height}\"><title>{from} to {to}</title></rect>"
            )?;
        }
    }
    Ok((svg(bottom + 24.0, "Setups and batches over time", &marks), per_lane))
}

/// Prices fixed batch sizes around the optimal plan's average, where the curve is worth seeing.
pub(super) fn fixed_sizes(solved: &Solved<'_>) -> anyhow::Result<Vec<(u64, Price)>> {
    let average = solved.task_count.div_ceil(solved.result.batch_count);
    let (low, high) = ((average / 6).max(1), (average * 6).max(FIXED_SIZES).min(solved.task_count));
    let spread = |step: u64| {
        (low as f64 * (high as f64 / low as f64).powf(step as f64 / (FIXED_SIZES - 1) as f64))
            .round() as u64
    };
    let mut sizes: Vec<_> = if high - low < FIXED_SIZES {
        (low..=high).collect()
    } else {
        (0..FIXED_SIZES).map(spread).collect()
    };
    sizes.dedup();
    sizes.into_iter().map(|size| Ok((size, solved.price_every(size)?))).collect()
}

/// Plots each size's cost above the optimum, since a large job's costs share their leading digits.
pub(super) fn cost_by_size(solved: &Solved<'_>, prices: &[(u64, Price)]) -> anyhow::Result<String> {
    let (optimum, bottom) = (solved.result.total_cost, 210.0);
    let extra =
        |price: &Price| price.total_cost.checked_sub(optimum).unwrap_or_default().approximate();
    let x_axis =
        Axis::new(prices.iter().map(|(size, _)| (*size as f64).ln()), (LEFT + 10.0, RIGHT));
    let y_axis =
        Axis::new(prices.iter().map(|(_, price)| extra(price)).chain([0.0]), (bottom - 18.0, 12.0));
    let (mut marks, mut dots, mut curve, mut labelled) =
        (String::new(), String::new(), String::new(), f64::MIN);
    for (y, label) in y_axis.ticks() {
        write!(marks, "<path class=\"grid\" d=\"M{LEFT} {y:.1}H{RIGHT}\"/>")?;
        row_label(&mut marks, y, &label)?;
    }
    for (size, price) in prices {
        let (x, y) = (x_axis.at((*size as f64).ln()), y_axis.at(extra(price)));
        if x - labelled > 18.0 + 8.0 * f64::from(size.ilog10()) {
            column_rule(&mut marks, x, bottom, &size.to_string())?;
            labelled = x;
        }
        let class = if price.violations.is_empty() { "work" } else { "broken" };
        write!(curve, "{x:.1},{y:.1} ")?;
        write!(
            dots,
            "<circle class=\"{class}\" cx=\"{x:.1}\" cy=\"{y:.1}\" r=\"4\"><title>{size} per batch: {}</title></circle>",
            price.total_cost
        )?;
    }
    let (y, middle) = (y_axis.at(0.0), LEFT.midpoint(RIGHT));
    write!(
        marks,
        "<path class=\"best\" d=\"M{LEFT} {y:.1}H{RIGHT}\"/><polyline class=\"curve\" points=\"{curve}\"/>{dots}\
         <text class=\"best\" x=\"{RIGHT}\" y=\"{:.1}\" text-anchor=\"end\">optimum: {optimum}</text>\
         <text x=\"{middle}\" y=\"{}\" text-anchor=\"middle\">tasks per batch</text>",
        y + 15.0,
        bottom + 34.0
    )?;
    Ok(svg(bottom + 40.0, "Cost above the optimum for each fixed batch size", &marks))
}
