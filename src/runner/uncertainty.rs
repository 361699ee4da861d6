//! The keys that ask for smoothing, validation, or one plan for many assumptions.

use crate::area::Area;
use crate::base::settings::{Keys, Range};
use crate::base::text::counted;
use crate::models::uncertainty::Criterion;
use crate::models::{EVALUATE, Model, designs};

/// A row that two tables share has moved if its places are further apart than this.
const MOVED_KM: f64 = 1.0;

#[derive(Clone, Copy, Debug)]
pub struct Uncertainty {
    pub is_smoothed: bool,
    pub resamples: usize,
    /// The days that `validation.demand` covers.
    pub held_out_days: Option<f64>,
    /// Only for the run that seeks one plan over a sweep.
    pub criterion: Option<Criterion>,
    /// Whether the job asks for what this run's model does not do.
    pub is_declined: bool,
}

impl Uncertainty {
    /// `days` is the job's period. A key that does not apply to the run is checked, and has no effect.
    pub fn read(keys: &mut Keys<'_>, model: &Model, method: &str, days: f64, is_robust: bool) -> Self {
        let is_smoothed = keys.flag("solve.smoothing", false);
        let resamples = keys.whole("validation.resamples", 0, Range::new(0.0, 10_000.0)) as usize;
        let (has_file, own_days) =
            (keys.given("validation.demand").is_some(), keys.limit("validation.days", Range::new(1e-6, 1e6)));
        if resamples == 1 {
            keys.refuse(
                "validation.resamples",
                "one resample says nothing",
                "give at least 2; 50 is usual, and 0 is none",
            );
        }
        if has_file && resamples > 0 {
            let remedy = "keep one; `validation.resamples = 0` turns resampling off";
            keys.refuse("validation.demand", "[validation] has both `demand` and `resamples`", remedy);
        }
        if !has_file && own_days.is_some() {
            keys.refuse(
                "validation.days",
                "`validation.days` has no `validation.demand`",
                "name the table that covers those days",
            );
        }
        let is_mean =
            keys.given("robust.criterion").is_some() && keys.choice("robust.criterion", &["regret", "mean"]) == "mean";
        let applies = model.plans_on_rows && (designs(method) || method == EVALUATE);
        Self {
            is_smoothed: is_smoothed && applies && !is_robust,
            resamples: if applies && !is_robust { resamples } else { 0 },
            held_out_days: (has_file && applies).then(|| own_days.unwrap_or(days)),
            criterion: is_robust.then_some(if is_mean { Criterion::Mean } else { Criterion::Regret }),
            is_declined: !model.plans_on_rows && (is_smoothed || has_file || resamples > 0),
        }
    }

    pub fn is_validated(self) -> bool {
        self.resamples > 0 || self.held_out_days.is_some()
    }

    pub fn notes(self, model: &Model) -> impl Iterator<Item = String> {
        let declined =
            format!("`{}` draws patients of its own, so [validation] and smoothing do not apply to it.", model.name);
        let smoothed = "A smoothed plan is chosen on an estimate of where patients come from, so it is not proved the best. Its score is still on the table's own patients.";
        self.is_declined.then_some(declined).into_iter().chain(self.is_smoothed.then(|| smoothed.into()))
    }
}

/// A ground matrix knows a row by its id, so notes a fault if the two periods give one id to different places.
pub fn check_shared_ids(keys: &mut Keys<'_>, area: &Area, held_out: &Area) {
    let has_moved = |(id, row): (&String, &crate::area::Demand)| {
        area.demand_ids.get_index_of(id).is_some_and(|own| area.demand[own].point.km_to(row.point) > MOVED_KM)
    };
    let moved = held_out.demand_ids.iter().zip(&held_out.demand).filter(|&pair| has_moved(pair)).count();
    if moved > 0 {
        let (file, rows) = (&held_out.demand_file, counted(moved, "row"));
        let cause = format!(
            "the ground matrix does not cover {file}: {rows} there reuse ids of the job's demand for other places"
        );
        keys.refuse(
            "validation.demand",
            cause,
            "give the two periods different ids, and add the new ones to the matrix",
        );
    }
}
