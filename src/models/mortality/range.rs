//! The range of a plan's deaths averted, over draws of the assumptions that the job leaves open.
//!
//! Each draw's difference from the plan's own figure is summed over a systematic sample of the rows, in which a row's
//! chance grows with its gain or loss. A table with no more rows than the sample is taken whole.

use itertools::Itertools;
use rand::RngExt;
use rand_distr::StandardNormal;
use rayon::prelude::*;

use super::fit::Fitted;
use super::params::{Behaviour, DECAY, ODDS_PER_10_MIN, ODDS_UNDERTRIAGE, Odds, PULL_INTERMEDIATE, PULL_MAJOR};
use super::reference::{Followed, Instance, Network, Scenes};
use crate::area::Plan;
use crate::base::settings::Key;
use crate::numerics::random::stream;

const DRAWS: usize = 200;
const SAMPLED_ROWS: usize = 600;
/// The 95% interval of the odds ratio after under-triage (Haas and others, 2010).
const UNDERTRIAGE: (f64, f64) = (1.10, 1.40);
/// From no effect (Newgard and others, 2010) to that of Gauss and others (2019).
const PER_10_MIN: (f64, f64) = (1.0, 1.08);
/// A value that is neither set nor fitted is within this share of its default.
const LATITUDE: f64 = 0.25;
/// The label of the random streams.
const RANGE: u64 = u64::MAX - 9;

fn draw(instance: Instance<'_>, fitted: &Fitted, index: usize) -> (Behaviour, Odds) {
    let (Instance { params, behaviour, study }, mut odds) = (instance, instance.params.odds);
    let random = &mut stream(study.seed, &[RANGE, index as u64]);
    // Every number is drawn whether it is used or not, so that setting one key leaves the others' draws alone.
    let mut vary = |key: &Key, value: f64, drawn: &dyn Fn(f64, f64) -> f64| {
        let drawn = drawn(random.random(), random.sample(StandardNormal));
        if params.is_set(key) { value } else { drawn }
    };
    let (low, high) = (UNDERTRIAGE.0.ln(), UNDERTRIAGE.1.ln());
    odds.undertriage = vary(ODDS_UNDERTRIAGE, odds.undertriage, &|_, normal| {
        (f64::midpoint(low, high) + normal * (high - low) / 3.92).exp()
    });
    odds.per_10_min =
        vary(ODDS_PER_10_MIN, odds.per_10_min, &|uniform, _| PER_10_MIN.0 + uniform * (PER_10_MIN.1 - PER_10_MIN.0));
    let [decay_min, intermediate, major] = [
        (DECAY, behaviour.decay_min, fitted.decay_min_se),
        (PULL_INTERMEDIATE, behaviour.pulls[1], fitted.pull_intermediate_se),
        (PULL_MAJOR, behaviour.pulls[2], fitted.pull_major_se),
    ]
    .map(|(key, value, error)| {
        vary(key, value, &|uniform, normal| {
            value + error.map_or(value * LATITUDE * (2.0 * uniform - 1.0), |error| error * normal)
        })
    });
    (Behaviour { decay_min: decay_min.max(0.1), pulls: [0.0, intermediate, major], ..behaviour.clone() }, odds)
}

/// Some rows, each with the patients that it stands for.
fn sample(now: &Followed, today: &Followed) -> Vec<(usize, f64)> {
    let gains = now
        .fates
        .iter()
        .zip(&today.fates)
        .map(|(now, today)| now.patients * (today.risk - now.risk).abs())
        .collect_vec();
    let (all, patients): (f64, f64) = (gains.iter().sum(), now.fates.iter().map(|fate| fate.patients).sum());
    let mut reached = 0.5_f64;
    let taken = now.fates.iter().zip(&gains).filter_map(|(fate, gain)| {
        // A row that gains nothing may gain under other assumptions, so each has some chance.
        let share =
            if all > 0.0 { 0.9 * gain / all + 0.1 * fate.patients / patients } else { fate.patients / patients };
        let chance = if gains.len() <= SAMPLED_ROWS { 1.0 } else { (SAMPLED_ROWS as f64 * share).min(1.0) };
        let before = reached;
        reached = (before + chance).fract();
        (before + chance >= 1.0).then(|| (fate.row, fate.patients / chance))
    });
    taken.collect()
}

/// The 5th and the 95th percentile.
pub fn range(instance: Instance<'_>, fitted: &Fitted, plan: &Plan, today: &Followed, averted: f64) -> [f64; 2] {
    let (Instance { params, behaviour, study }, plans) = (instance, [&instance.study.area.today(), plan]);
    if plans[0] == plan {
        return [0.0; 2];
    }
    let (scenes, networks) = (Scenes::new(study, behaviour.reach(10.0)), plans.map(Network::new));
    let described = |(row, patients)| {
        Some((scenes.of(row)?, patients, networks.each_ref().map(|it| it.ways(study, params.flights, row))))
    };
    let rows = sample(&instance.follow(plan), today).into_iter().filter_map(described).collect_vec();
    let sum = |behaviour: &Behaviour, odds: Odds| {
        let (risk, mut shares) = (odds.risk(), Vec::new());
        rows.iter().fold(0.0, |sum, (scene, patients, ways)| {
            let [before, after] =
                [0, 1].map(|at| scene.risk((&plans[at].kinds, ways[at]), behaviour, risk, &mut shares));
            sum + patients * (before - after)
        })
    };
    let (offset, draws) =
        (averted - sum(behaviour, params.odds), (0..DRAWS).into_par_iter().map(|at| draw(instance, fitted, at)));
    let mut drawn: Vec<f64> = draws.map(|(behaviour, odds)| offset + sum(&behaviour, odds)).collect();
    drawn.sort_by(f64::total_cmp);
    [0.05, 0.95].map(|share| {
        let place = share * (DRAWS - 1) as f64;
        drawn[place as usize] + place.fract() * (drawn[place as usize + 1] - drawn[place as usize])
    })
}
