//! A conditional logit of patients' hospitals, fitted by Newton's method with conjugate gradients.
//!
//! Its coefficients are that of ten minutes' drive, the pulls of an intermediate and a major centre, and each hospital's
//! own. The data enter only as totals: each hospital's patients, and the time that all were driven.

use itertools::{Itertools, izip};

use crate::area::Kind;

/// The coefficients before the hospitals' own.
pub const SHARED: usize = 3;
const NEWTON_STEPS: usize = 60;
const GRADIENT_STEPS: usize = 300;
/// The most that one step changes a coefficient.
const LONGEST_STEP: f64 = 2.0;
/// The curvature takes a choice less likely than this only on its diagonal.
const UNLIKELY: f64 = 1e-4;

/// Some patients at one place.
pub struct Chooser {
    pub patients: f64,
    /// Each hospital, with its drive beyond the nearest one's in tens of minutes.
    pub choices: Vec<(u16, f32)>,
}

pub struct Logit<'a> {
    pub kinds: &'a [Kind],
    pub choosers: Vec<&'a Chooser>,
    pub volumes: Vec<f64>,
    pub time: f64,
    /// Each coefficient's normal prior: its mean, and 1 over its variance. A coefficient that is fixed has none.
    pub priors: &'a [Option<(f64, f64)>],
}

/// The log posterior at some coefficients, with its derivatives.
struct Local {
    value: f64,
    gradient: Vec<f64>,
    /// The likely choices and their chances, with each chooser's patients and the end of its list.
    likely: Vec<(u16, f32, f64)>,
    ends: Vec<(f64, usize)>,
    /// For each hospital, the variance of its volume, and the patients of its unlikely choices.
    variances: Vec<f64>,
    unlikely: Vec<f64>,
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// Each hospital's whole pull.
pub fn pulls(kinds: &[Kind], coefficients: &[f64]) -> Vec<f64> {
    let of_kind = [0.0, coefficients[1], coefficients[2]];
    kinds.iter().zip(&coefficients[SHARED..]).map(|(&kind, own)| of_kind[kind as usize] + own).collect()
}

impl Chooser {
    /// Leaves the chance of each choice in `chances`, and gives the logarithm of the total draw.
    pub fn chances(&self, pulls: &[f64], per_ten_minutes: f64, chances: &mut Vec<f64>) -> f64 {
        chances.clear();
        chances.extend(
            self.choices.iter().map(|&(at, time)| (pulls[usize::from(at)] - per_ten_minutes * f64::from(time)).exp()),
        );
        let total: f64 = chances.iter().sum();
        chances.iter_mut().for_each(|chance| *chance /= total);
        total.ln()
    }
}

impl Logit<'_> {
    /// What some volumes and a time come to, for each coefficient.
    fn totals(&self, volumes: &[f64], time: f64) -> Vec<f64> {
        let mut by_kind = [0.0; 3];
        self.kinds.iter().zip(volumes).for_each(|(&kind, volume)| by_kind[kind as usize] += volume);
        [&[-time, by_kind[1], by_kind[2]], volumes].concat()
    }

    fn local(&self, coefficients: &[f64]) -> Local {
        let (pulls, observed) = (pulls(self.kinds, coefficients), self.totals(&self.volumes, self.time));
        let [mut volumes, mut variances, mut unlikely] = [(); 3].map(|()| vec![0.0; pulls.len()]);
        let (mut value, mut time, mut chances) = (dot(coefficients, &observed), 0.0, Vec::new());
        let (mut likely, mut ends) = (Vec::new(), Vec::new());
        for chooser @ &Chooser { patients, .. } in self.choosers.iter().copied() {
            value -= patients * chooser.chances(&pulls, coefficients[0], &mut chances);
            for (&(hospital, drive), &chance) in chooser.choices.iter().zip(&chances) {
                let (at, taken) = (usize::from(hospital), patients * chance);
                (volumes[at], variances[at], time) =
                    (volumes[at] + taken, variances[at] + taken * (1.0 - chance), time + taken * f64::from(drive));
                if chance < UNLIKELY { unlikely[at] += taken } else { likely.push((hospital, drive, chance)) }
            }
            ends.push((patients, likely.len()));
        }
        let slope = |(prior, observed, expected, now): (&Option<(f64, f64)>, f64, f64, &f64)| {
            prior.map_or(0.0, |(mean, precision)| {
                value -= precision * (now - mean).powi(2) / 2.0;
                observed - expected - precision * (now - mean)
            })
        };
        let gradient = izip!(self.priors, observed, self.totals(&volumes, time), coefficients).map(slope).collect();
        Local { value, gradient, likely, ends, variances, unlikely }
    }

    /// The information matrix times a direction.
    fn curve(&self, local: &Local, direction: &[f64]) -> Vec<f64> {
        let (pulls, mut time, mut start) = (pulls(self.kinds, direction), 0.0, 0);
        let mut volumes = local.unlikely.iter().zip(&pulls).map(|(patients, pull)| patients * pull).collect_vec();
        let shift = |&(at, drive, _): &(u16, f32, f64)| pulls[usize::from(at)] - direction[0] * f64::from(drive);
        for &(patients, end) in &local.ends {
            let choices = &local.likely[std::mem::replace(&mut start, end)..end];
            let (sum, all) =
                choices.iter().fold((0.0, 0.0), |(sum, all), choice| (sum + choice.2 * shift(choice), all + choice.2));
            for choice in choices {
                let moved = patients * choice.2 * (shift(choice) - sum / all);
                volumes[usize::from(choice.0)] += moved;
                time += moved * f64::from(choice.1);
            }
        }
        izip!(self.priors, self.totals(&volumes, time), direction)
            .map(|(prior, own, by)| prior.map_or(0.0, |prior| own + prior.1 * by))
            .collect()
    }

    fn unit(&self, at: usize) -> Vec<f64> {
        (0..self.priors.len()).map(|other| f64::from(other == at && self.priors[at].is_some())).collect()
    }

    /// The information matrix's inverse times a vector, until its residual has shrunk to some share.
    fn solve(&self, local: &Local, mut residual: Vec<f64>, share: f64) -> Vec<f64> {
        let shared = (0..SHARED).map(|at| self.curve(local, &self.unit(at))[at]);
        let own = self.priors[SHARED..]
            .iter()
            .zip(&local.variances)
            .map(|(prior, own)| own + prior.map_or(0.0, |prior| prior.1));
        let diagonal = shared.chain(own).map(|entry| entry.max(1e-9)).collect_vec();
        let scaled = |residual: &[f64]| residual.iter().zip(&diagonal).map(|(own, by)| own / by).collect_vec();
        let (mut solution, mut direction) = (vec![0.0; residual.len()], scaled(&residual));
        let mut size = dot(&residual, &direction);
        let enough = share * share * size;
        for _ in 0..GRADIENT_STEPS {
            let curved = self.curve(local, &direction);
            let length = size / dot(&direction, &curved);
            if size <= enough || !length.is_finite() {
                break;
            }
            izip!(&mut solution, &mut residual, &direction, curved).for_each(|(solution, residual, along, curved)| {
                (*solution, *residual) = (*solution + length * along, *residual - length * curved);
            });
            let next = scaled(&residual);
            let before = std::mem::replace(&mut size, dot(&residual, &next));
            direction.iter_mut().zip(next).for_each(|(along, next)| *along = next + size / before * *along);
        }
        solution
    }

    /// Moves the coefficients to the posterior's mode, within their ranges. Gives the standard errors of the shared ones.
    pub fn fit(&self, coefficients: &mut Vec<f64>, range: impl Fn(usize) -> (f64, f64)) -> [f64; SHARED] {
        let mut local = self.local(coefficients);
        for _ in 0..NEWTON_STEPS {
            let step = self.solve(&local, local.gradient.clone(), 1e-3);
            let first = (LONGEST_STEP / step.iter().fold(0.0, |most, by| by.abs().max(most))).min(1.0);
            let tried = |halvings: i32| {
                let moved = coefficients.iter().zip(&step).map(|(now, by)| now + first * 0.5_f64.powi(halvings) * by);
                let moved = moved.enumerate().map(|(at, value)| value.clamp(range(at).0, range(at).1)).collect_vec();
                Some((self.local(&moved), moved)).filter(|(next, _)| next.value > local.value)
            };
            let is_worthwhile = dot(&step, &local.gradient) > 1e-9;
            let Some(next) = (0..8).take_while(|_| is_worthwhile).find_map(tried) else { break };
            (local, *coefficients) = next;
        }
        std::array::from_fn(|at| self.solve(&local, self.unit(at), 1e-5)[at].max(0.0).sqrt())
    }
}
