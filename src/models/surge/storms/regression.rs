//! Injuries against the people in the path and the storm's strength, by negative binomial regression, after Elsner and
//! others (2018): ln mean = intercept + exposure × ln people + strength × rating.

use serde::{Deserialize, Serialize};
use statrs::function::gamma::ln_gamma;

/// The fewest tracks with an injury that a fit needs.
const LEAST_INJURIOUS: usize = 5;
/// A ridge penalty, which keeps the slopes finite where the records do not identify them, as when all have one rating.
const RIDGE: f64 = 1e-3;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct InjuryFit {
    pub intercept: f64,
    pub exposure: f64,
    pub strength: f64,
    /// The dispersion of the records around the fitted means: variance = mean + mean² / dispersion.
    pub dispersion: f64,
    pub tracks: usize,
    /// The share of the deviance of a constant mean that the fit explains.
    pub explained: f64,
}

/// The predictors of a track, and its injuries.
type Observed = ([f64; 3], f64);

fn mean_of(coefficients: [f64; 3], predictors: [f64; 3]) -> f64 {
    (0..3).map(|term| coefficients[term] * predictors[term]).sum::<f64>().clamp(-30.0, 30.0).exp()
}

fn log_likelihood(count: f64, mean: f64, dispersion: f64) -> f64 {
    let of_count = if count > 0.0 { count * (mean / (mean + dispersion)).ln() } else { 0.0 };
    ln_gamma(count + dispersion) - ln_gamma(dispersion)
        + dispersion * (dispersion / (mean + dispersion)).ln()
        + of_count
}

/// Solves three linear equations by Cramer's rule.
fn solve(matrix: [[f64; 3]; 3], right: [f64; 3]) -> [f64; 3] {
    let determinant = |m: [[f64; 3]; 3]| -> f64 {
        (0..3).map(|i| m[0][i] * (m[1][(i + 1) % 3] * m[2][(i + 2) % 3] - m[1][(i + 2) % 3] * m[2][(i + 1) % 3])).sum()
    };
    [0, 1, 2].map(|term| {
        let mut replaced = matrix;
        replaced[term] = right;
        determinant(replaced) / determinant(matrix)
    })
}

/// One damped step of Newton's method on the log-likelihood.
fn newton_step(coefficients: [f64; 3], dispersion: f64, observed: &[Observed]) -> [f64; 3] {
    let (mut hessian, mut gradient) = ([[0.0; 3]; 3], [0.0; 3]);
    for term in 1..3 {
        (hessian[term][term], gradient[term]) = (RIDGE, -RIDGE * coefficients[term]);
    }
    for &(x, count) in observed {
        let mean = mean_of(coefficients, x);
        let weight = dispersion * mean * (count + dispersion) / (mean + dispersion).powi(2);
        for (a, row) in hessian.iter_mut().enumerate() {
            gradient[a] += x[a] * (count - mean) * dispersion / (mean + dispersion);
            (0..3).for_each(|b| row[b] += weight * x[a] * x[b]);
        }
    }
    let step = solve(hessian, gradient);
    let length = step.iter().fold(1.0_f64, |most, part| most.max(part.abs()));
    [0, 1, 2].map(|term| coefficients[term] + step[term] / length)
}

impl InjuryFit {
    /// Fits each track's people, rating and injuries by maximum likelihood.
    pub fn new(tracks: &[(f64, u8, f64)]) -> Option<Self> {
        if tracks.iter().filter(|track| track.2 > 0.0).count() < LEAST_INJURIOUS {
            return None;
        }
        let observed: Vec<Observed> =
            tracks.iter().map(|&(people, rating, count)| ([1.0, people.ln(), rating.into()], count)).collect();
        let average = tracks.iter().map(|track| track.2).sum::<f64>() / tracks.len() as f64;
        let total = |mean: &dyn Fn(&Observed) -> f64, dispersion: f64| {
            observed.iter().map(|track| log_likelihood(track.1, mean(track), dispersion)).sum::<f64>()
        };
        let (mut coefficients, mut dispersion) = ([average.ln(), 0.0, 0.0], 1.0_f64);
        for round in 0..60 {
            coefficients = newton_step(coefficients, dispersion, &observed);
            let factor = (0.85_f64).powi(round).exp();
            let candidates = [dispersion / factor, dispersion, dispersion * factor]
                .map(|dispersion| (total(&|track| mean_of(coefficients, track.0), dispersion), dispersion));
            dispersion = candidates.into_iter().max_by(|a, b| a.0.total_cmp(&b.0))?.1;
        }
        let means: [&dyn Fn(&Observed) -> f64; 3] =
            [&|track| track.1, &|track| mean_of(coefficients, track.0), &|_| average];
        let [perfect, fitted, constant] = means.map(|mean| total(mean, dispersion));
        let [intercept, exposure, strength] = coefficients;
        let explained = (fitted - constant) / (perfect - constant).max(f64::MIN_POSITIVE);
        let fit = Self { intercept, exposure, strength, dispersion, tracks: tracks.len(), explained };
        // A fit in which injuries fall with people or strength says nothing of an F5.
        (exposure > 0.0 && strength >= 0.0 && intercept.is_finite()).then_some(fit)
    }

    pub fn mean(&self, people: f64, rating: u8) -> f64 {
        let coefficients = [self.intercept, self.exposure, self.strength];
        if people > 0.0 { mean_of(coefficients, [1.0, people.ln(), rating.into()]) } else { 0.0 }
    }
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::*;
    use crate::numerics::random::negative_binomial;

    #[test]
    fn the_fit_recovers_the_model_that_made_the_records() {
        let random = &mut crate::numerics::random::stream(1, &[]);
        let mut track = |_| {
            let (people, rating) = (random.random_range(0.0..8.0_f64).exp(), random.random_range(0..5_u8));
            let mean = (-4.0 + 0.5 * people.ln() + 1.1 * f64::from(rating)).exp();
            (people, rating, negative_binomial(mean, 0.7, random) as f64)
        };
        let tracks: Vec<_> = (0..20_000).map(&mut track).collect();
        let fit = InjuryFit::new(&tracks).unwrap();
        for (found, truth) in [(fit.intercept, -4.0), (fit.exposure, 0.5), (fit.strength, 1.1), (fit.dispersion, 0.7)] {
            assert!((found / truth - 1.0_f64).abs() < 0.05, "{fit:?}");
        }
        assert!(fit.explained > 0.5 && fit.explained < 1.0);
        assert!(InjuryFit::new(&[(10.0, 1, 0.0); 50]).is_none());
    }
}
