//! Confidence intervals, and the chances of Poisson counts.

use statrs::distribution::{ContinuousCDF, Gamma, Normal, StudentsT};
use statrs::function::gamma::gamma_ur;
use statrs::statistics::Statistics;

/// From this count on, the incomplete gamma function is slow, and the normal approximation is as good.
const MANY: i64 = 10_000_000;

/// The chance that a Poisson count with some mean is at most `count`.
pub fn poisson_at_most(count: i64, mean: f64) -> f64 {
    match count {
        ..0 => 0.0,
        _ if mean <= 0.0 => 1.0,
        MANY.. => Normal::standard().cdf((count as f64 + 0.5 - mean) / mean.sqrt()),
        _ => gamma_ur(count as f64 + 1.0, mean),
    }
}

/// The mean at which a Poisson count is at most `count` with some chance. The chance falls as the mean rises.
pub fn poisson_mean(count: i64, chance: f64) -> f64 {
    match count {
        ..0 => 0.0,
        MANY.. => {
            let deviate = Normal::standard().inverse_cdf(chance);
            ((count as f64 + 0.5 + deviate * deviate / 4.0).sqrt() - deviate / 2.0).powi(2)
        }
        _ => Gamma::new(count as f64 + 1.0, 1.0).map_or(0.0, |wait| wait.inverse_cdf(1.0 - chance)),
    }
}

/// The mean of some values, and their sample variance. `None` if there are fewer than two.
pub fn mean_and_variance(values: &[f64]) -> Option<(f64, f64)> {
    (values.len() > 1).then(|| (values.mean(), values.variance()))
}

/// The half width of a 95% interval on Σ weight × observation, given each observation's weighted distance from the
/// estimate. Fewer than two observations give none.
pub fn margin(residuals: impl IntoIterator<Item = f64>) -> Option<f64> {
    let (count, squares) = residuals.into_iter().fold((0.0, 0.0), |(count, sum), x| (count + 1.0, sum + x * x));
    let t = StudentsT::new(0.0, 1.0, count - 1.0).ok()?.inverse_cdf(0.975);
    Some(t * (squares * count / (count - 1.0)).sqrt())
}

/// A point estimate, with the half width of its 95% interval.
#[derive(Clone, Copy, Debug)]
pub struct Estimate {
    pub value: f64,
    pub margin: Option<f64>,
}

impl Estimate {
    /// The ratio estimator: the sum of the numerators over the sum of the denominators, or 0 if that is 0.
    pub fn of_ratio(samples: &[(f64, f64)]) -> Self {
        let (count, total) = samples.iter().fold((0.0, 0.0), |sum, sample| (sum.0 + sample.0, sum.1 + sample.1));
        let share = |part: f64| if total > 0.0 { part / total } else { 0.0 };
        let value = share(count);
        Self { value, margin: margin(samples.iter().map(|(count, total)| share(count - value * total))) }
    }

    pub fn low(self) -> Option<f64> {
        self.margin.map(|margin| self.value - margin)
    }

    pub fn high(self) -> Option<f64> {
        self.margin.map(|margin| self.value + margin)
    }

    /// As metrics: the value under a name, and its interval under that name with `_low` and `_high`.
    pub fn named(self, name: &str) -> [(String, serde_json::Value); 3] {
        [("", Some(self.value)), ("_low", self.low()), ("_high", self.high())]
            .map(|(end, x)| (format!("{name}{end}"), x.into()))
    }
}

/// Spearman's correlation of some pairs, in which equal values share their mean rank. It is NaN if either side is constant.
pub fn rank_correlation(pairs: &[[f64; 2]]) -> f64 {
    let [a, b] = [0, 1].map(|side| {
        let mut sorted: Vec<f64> = pairs.iter().map(|pair| pair[side]).collect();
        sorted.sort_by(f64::total_cmp);
        let twice_rank =
            |x: f64| sorted.partition_point(|&other| other < x) + sorted.partition_point(|&other| other <= x);
        pairs.iter().map(|pair| twice_rank(pair[side]) as f64 - pairs.len() as f64).collect::<Vec<f64>>()
    });
    let product = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
    product(&a, &b) / (product(&a, &a) * product(&b, &b)).sqrt()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn poisson_chances_are_the_sums_of_their_terms() {
        for (count, mean) in [(0, 0.3), (21, 30.2), (91, 76.8), (91, 200.0), (400, 380.5)] {
            let terms = (0..count)
                .scan(f64::exp(-mean), |term, k| Some(*term * mean / f64::from(k + 1)).inspect(|next| *term = *next));
            let sum = f64::exp(-mean) + terms.sum::<f64>();
            assert!((poisson_at_most(count.into(), mean) - sum).abs() < 1e-10, "{count} at {mean}");
        }
        assert!((poisson_mean(21, 0.05) - 30.24).abs() < 0.01 && (poisson_mean(91, 0.95) - 76.81).abs() < 0.01);
        for (count, chance) in [0, 5, 91, 2000, 300_000, 9_000_000].into_iter().flat_map(|n| [(n, 0.001), (n, 0.95)]) {
            assert!((poisson_at_most(count, poisson_mean(count, chance)) - chance).abs() < 1e-6, "{count}, {chance}");
        }
        assert!((poisson_mean(100_000_000, 0.95) - (1e8 - 16_447.0)).abs() < 5.0);
    }

    #[test]
    fn the_margin_of_a_mean_is_students() {
        // The mean of 1 to 5 is 3, its standard error is √0.5, and t with four degrees of freedom is 2.776445.
        let found = margin([1.0, 2.0, 3.0, 4.0, 5.0].map(|x| (x - 3.0) / 5.0)).unwrap();
        assert!((found - 2.776_445 * 0.5_f64.sqrt()).abs() < 1e-5);
        assert_eq!(margin([1.0]), None);
    }
}
