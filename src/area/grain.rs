//! Fractional weights as whole numbers, so that the triage models count exactly.

/// The most parts into which a patient is divided.
const FINEST: u32 = 1000;
/// A weight this near to a whole number of parts has that number, as 0.3333333 has one third.
const TOLERANCE: f64 = 1e-6;
/// The most parts in a table. Sums up to this are exact in floating point.
const MOST_PARTS: f64 = 1e15;

/// The parts into which a table's patients are divided: 1 if every weight is whole, and at most a thousand.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Grain {
    parts: f64,
    /// The patients in one part.
    size: f64,
}

impl Grain {
    /// The coarsest grain that fits every weight, or else the finest, to which weights are then rounded.
    pub fn of(weights: impl Iterator<Item = f64>) -> Self {
        let (mut parts, mut total) = (1, 0.0);
        for weight in weights {
            total += weight;
            let fits = |parts: &u32| {
                let count = weight * f64::from(*parts);
                (count - count.round()).abs() <= TOLERANCE * f64::from(*parts)
            };
            parts = (parts..=FINEST).step_by(parts as usize).find(fits).unwrap_or(FINEST);
        }
        let parts = f64::from(parts).min((MOST_PARTS / total).floor()).max(1.0);
        Self { parts, size: parts.recip() }
    }

    pub fn is_whole(self) -> bool {
        self.parts == 1.0
    }

    /// The parts in one patient.
    pub fn per_patient(self) -> f64 {
        self.parts
    }

    /// The patients in one part, for kernels that cannot afford a division.
    #[inline(always)]
    pub fn size(self) -> f64 {
        self.size
    }

    pub fn parts(self, patients: f64) -> i64 {
        (patients * self.parts).round() as i64
    }

    pub fn patients(self, parts: i64) -> f64 {
        parts as f64 / self.parts
    }

    /// The patients to a thousandth, for messages.
    pub fn shown(self, parts: i64) -> f64 {
        (self.patients(parts) * 1e3).round() / 1e3
    }
}

#[cfg(test)]
mod tests {
    use super::Grain;

    #[test]
    fn the_grain_is_the_coarsest_that_fits() {
        let parts = |weights: &[f64]| Grain::of(weights.iter().copied()).per_patient();
        let tables: [&[f64]; 6] = [&[], &[0.0, 7.0], &[1.333_333_333, 2.0], &[0.5, 2.0 / 3.0], &[2.67], &[0.5, 0.1234]];
        assert_eq!(tables.map(parts), [1.0, 1.0, 3.0, 6.0, 100.0, 1000.0]);
        assert_eq!(parts(&[0.001, 1e14]), 10.0);
    }
}
