//! The demand rows that no plan can tell apart.
//!
//! Without volume constraints, a row's part in the objective depends only on which hospitals of its sets are centres. Most
//! hospitals are fixed by the rules, so most sets are either decided already or come down to a few candidates.

use itertools::Itertools;
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::fast::{RowSets, sets_of_row};
use super::params::MistriageParams;
use crate::area::{Kind, Plan, Seconds};
use crate::planning::{ROWS_A_TASK, StudyData};

/// The hospitals of a set that decide whether it is hit. `None` if it always is.
type Undecided = Option<Vec<u16>>;

#[derive(PartialEq, Eq, Hash)]
enum Class {
    Severe { driven: Undecided, reached: Undecided },
    Other { bypassed: Undecided },
    Unrouted,
}

pub fn row_classes(params: &MistriageParams, study: StudyData<'_>, plans: &[&Plan]) -> Vec<usize> {
    let hospitals = (0..study.area.hospitals.len()).collect_vec();
    let is_fixed = |at: usize, is_major: bool| plans.iter().all(|plan| (plan.kinds[at] == Kind::Major) == is_major);
    let fixed = |&at: &usize| params.rules.fixed_major(at).filter(|&is_major| is_fixed(at, is_major));
    let fixed = hospitals.iter().map(fixed).collect_vec();
    // `hit_by` is whether a centre hits the set, or a hospital that is not one.
    let undecided = |mut set: Vec<u16>, hit_by: bool| {
        let is_hit = set.iter().any(|&at| fixed[usize::from(at)] == Some(hit_by));
        set.retain(|&at| fixed[usize::from(at)].is_none());
        (!is_hit).then_some(set)
    };
    let class = |row: usize| match sets_of_row(params, study, row, &hospitals) {
        RowSets::Severe { driven, reached } => match undecided(driven, true) {
            None => Class::Severe { driven: None, reached: None },
            driven => Class::Severe { driven, reached: undecided(reached, true) },
        },
        RowSets::Other { bypassed } => Class::Other { bypassed: undecided(bypassed, params.bypass < Seconds(0)) },
        RowSets::Unrouted => Class::Unrouted,
    };
    let classes: Vec<Class> =
        (0..study.area.demand.len()).into_par_iter().with_min_len(ROWS_A_TASK).map(class).collect();
    let mut first_rows = FxHashMap::default();
    classes.iter().enumerate().map(|(row, class)| *first_rows.entry(class).or_insert(row)).collect()
}
