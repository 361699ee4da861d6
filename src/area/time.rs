//! Times in whole seconds, so that every comparison is exact.

use std::ops::{Add, Sub};

use bytemuck::{Pod, Zeroable};

/// A threshold, or a sum or difference of legs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, serde::Serialize, serde::Deserialize)]
pub struct Seconds(pub i32);

impl Seconds {
    /// Rounds half up.
    pub fn from_minutes(minutes: f64) -> Self {
        Self((minutes * 60.0 + 0.5).floor() as i32)
    }
}

impl Add for Seconds {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self(self.0.saturating_add(other.0))
    }
}

impl Sub for Seconds {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        Self(self.0.saturating_sub(other.0))
    }
}

/// When a call came.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub struct CallTime {
    /// Seconds since the start of 1970.
    pub seconds: i64,
    /// Whether the time of day is known.
    pub has_clock: bool,
}

/// The time of one drive or flight.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable, serde::Serialize, serde::Deserialize)]
#[repr(transparent)]
pub struct Leg(pub u16);

impl Leg {
    /// Longer legs saturate to this, a little over 18 hours.
    pub const LONGEST: Self = Self(u16::MAX - 1);
    /// Longer than any other leg, and within no limit.
    pub const UNREACHABLE: Self = Self(u16::MAX);

    /// Rounds half up, and saturates.
    pub fn from_seconds(seconds: f64) -> Self {
        Self((seconds + 0.5) as u16).min(Self::LONGEST)
    }

    pub fn seconds(self) -> Seconds {
        Seconds(i32::from(self.0))
    }

    pub fn within(self, limit: Seconds) -> bool {
        self != Self::UNREACHABLE && self.seconds() <= limit
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn legs_round_half_up_and_saturate_below_unreachable() {
        assert_eq!([0.49, 0.5, 2.5, 1e9].map(Leg::from_seconds), [Leg(0), Leg(1), Leg(3), Leg::LONGEST]);
        assert!(Leg::LONGEST.within(Seconds(i32::MAX)) && !Leg::UNREACHABLE.within(Seconds(i32::MAX)));
    }

    #[test]
    fn thresholds_round_half_up() {
        assert_eq!([0.1, -9.0, -0.125].map(Seconds::from_minutes), [Seconds(6), Seconds(-540), Seconds(-7)]);
    }
}
