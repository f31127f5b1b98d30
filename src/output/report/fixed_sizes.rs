//! The chart of what each fixed batch size costs beyond the plan.

use maud::{Markup, html};

use super::chart::{Axis, LEFT, RIGHT, column_rule, px, row_label, svg};
use crate::{
    output::{solved::Solved, text::saving},
    problem::{Decimal, Ending, Split},
};

const FIXED_SIZES: u64 = 24;
const BOTTOM: f64 = 210.0;

pub(super) struct FixedSizes {
    /// What to call the plan.
    plan: &'static str,
    plan_cost: Decimal,
    sizes: Vec<FixedSize>,
}

struct FixedSize {
    tasks: u64,
    cost: Decimal,
    /// Over the plan's cost. A large job's costs share their leading digits, so this is plotted.
    extra: f64,
    keeps_the_rules: bool,
}

impl FixedSizes {
    /// Prices sizes around the plan's average, where the curve is worth seeing.
    pub fn of(solved: &Solved<'_>) -> anyhow::Result<Self> {
        let average = solved.task_count.div_ceil(solved.result.batch_count);
        let (low, high) =
            ((average / 6).max(1), (average * 6).max(FIXED_SIZES).min(solved.task_count));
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
        let plan_cost = solved.result.total_cost;
        let sizes = sizes.into_iter().map(|tasks| {
            let price = solved.source.price(Split::Every(tasks))?;
            let extra = price.total_cost.checked_sub(plan_cost).unwrap_or_default().approximate();
            Ok(FixedSize {
                tasks,
                cost: price.total_cost,
                extra,
                keeps_the_rules: price.violations.is_empty(),
            })
        });
        let plan = if solved.result.ending == Ending::Optimal { "optimum" } else { "plan" };
        Ok(Self { plan, plan_cost, sizes: sizes.collect::<anyhow::Result<_>>()? })
    }

    pub fn section(&self) -> Markup {
        let allowed = self.sizes.iter().filter(|size| size.keeps_the_rules);
        let best =
            allowed.reduce(|best, next| if next.cost.is_below(best.cost) { next } else { best });
        html! {
            section #sizes {
                h2 { "Extra cost of a fixed batch size" }
                p {
                    @if let Some(best) = best {
                        "The best size shown is " (best.tasks) " per batch. The " (self.plan) " saves "
                        (saving(best.cost, self.plan_cost).unwrap_or_default()) " over it."
                        @if self.sizes.iter().any(|size| !size.keeps_the_rules) {
                            " Hollow points break a rule."
                        }
                    } @else {
                        "Every size shown breaks a rule."
                    }
                }
                (self.chart())
            }
        }
    }

    fn chart(&self) -> Markup {
        let log = |size: &FixedSize| (size.tasks as f64).ln();
        let x_axis = Axis::new(self.sizes.iter().map(log), (LEFT + 10.0, RIGHT));
        let extras = self.sizes.iter().map(|size| size.extra);
        let y_axis = Axis::new(extras.chain([0.0]), (BOTTOM - 18.0, 12.0));
        let (x, y) = (|size| x_axis.at(log(size)), |size: &FixedSize| y_axis.at(size.extra));
        let mut last_label = f64::MIN;
        let labelled = self.sizes.iter().filter(|size| {
            let has_room = x(size) - last_label > 18.0 + 8.0 * f64::from(size.tasks.ilog10());
            if has_room {
                last_label = x(size);
            }
            has_room
        });
        let across = |y: f64| format!("M{LEFT} {y:.1}H{RIGHT}");
        let marks = html! {
            @for (y, label) in y_axis.ticks() { path.grid d=(across(y)) {} (row_label(y, &label)) }
            @for size in labelled { (column_rule(x(size), BOTTOM, &size.tasks.to_string())) }
            path.best d=(across(y_axis.at(0.0))) {}
            polyline.curve points={ @for size in &self.sizes { (px(x(size))) "," (px(y(size))) " " } } {}
            @for size in &self.sizes {
                @let class = if size.keeps_the_rules { "work" } else { "broken" };
                circle class=(class) cx=(px(x(size))) cy=(px(y(size))) r="4" {
                    title { (size.tasks) " per batch: " (size.cost) }
                }
            }
            text.best x=(RIGHT) y=(px(y_axis.at(0.0) + 15.0)) text-anchor="end" {
                (self.plan) ": " (self.plan_cost)
            }
            text x=(LEFT.midpoint(RIGHT)) y=(BOTTOM + 34.0) text-anchor="middle" { "tasks per batch" }
        };
        svg(BOTTOM + 40.0, "Cost above the plan's for each fixed batch size", marks)
    }
}
