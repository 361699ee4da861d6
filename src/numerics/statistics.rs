//! Confidence intervals.

use statrs::distribution::{ContinuousCDF, StudentsT};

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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_margin_of_a_mean_is_students() {
        // The mean of 1 to 5 is 3, its standard error is √0.5, and t with four degrees of freedom is 2.776445.
        let found = margin([1.0, 2.0, 3.0, 4.0, 5.0].map(|x| (x - 3.0) / 5.0)).unwrap();
        assert!((found - 2.776_445 * 0.5_f64.sqrt()).abs() < 1e-5);
        assert_eq!(margin([1.0]), None);
    }
}
