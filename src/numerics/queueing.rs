//! Queues with Poisson arrivals: Erlang's delay formula, and the capacity of a trauma centre that follows from it (Cho
//! and others, 2014, Appendices A and C).

/// The probability that an arrival finds every server busy, at an offered load in erlangs. It is convex and rises to 1.
pub fn erlang_c(servers: u32, workload: f64) -> f64 {
    let count = f64::from(servers);
    if workload >= count {
        return 1.0;
    }
    let lost = (1..=servers).fold(1.0, |lost, server| workload * lost / (f64::from(server) + workload * lost));
    count * lost / (count - workload * (1.0 - lost))
}

/// The derivative of [`erlang_c`] in the workload, below saturation.
pub fn erlang_c_slope(servers: u32, workload: f64) -> f64 {
    let (count, delay) = (f64::from(servers), erlang_c(servers, workload));
    match servers {
        1 => 1.0,
        _ if workload <= 0.0 || workload >= count => 0.0,
        _ => delay * ((count - workload) / workload + (1.0 - delay) / (count - workload)),
    }
}

/// Bisects for the largest value from 0 to `most` at which `holds` is true. It must be true below that value too.
pub fn last_where(most: f64, holds: impl Fn(f64) -> bool) -> f64 {
    let halve = |(low, high): (f64, f64), _| {
        let middle = f64::midpoint(low, high);
        if holds(middle) { (middle, high) } else { (low, middle) }
    };
    (0..50).fold((0.0, most), halve).0
}

/// The offered load that maximises the load served without delay.
pub fn best_workload(servers: u32) -> f64 {
    let gains = |load: f64| erlang_c(servers, load) + load * erlang_c_slope(servers, load) <= 1.0;
    last_where(f64::from(servers), gains)
}

pub const DEPARTMENTS: [&str; 3] = ["emergency", "intensive", "ward"];

/// How a centre's patients use its beds. Each list is in the order of [`DEPARTMENTS`].
#[derive(Clone, Copy, Debug)]
pub struct Care {
    /// Beds in each department. Default 30, 50 and 220.
    pub beds: [u32; 3],
    /// The shares of patients who need emergency care only, intensive care, and the ward. Default 0.635, 0.079, 0.286.
    pub shares: [f64; 3],
    /// Mean stay in emergency, in hours. Default 9.24.
    pub emergency_hours: f64,
    /// Mean stay in intensive care, in days. Default 10.
    pub intensive_days: f64,
    /// Mean stay on the ward after intensive care, in days. Default 10.
    pub recovery_days: f64,
    /// Mean stay on the ward of the other patients, in days. Default 10.6.
    pub ward_days: f64,
}

impl Care {
    /// The Korean hospitals of Cho and others.
    pub const DEFAULT: Self = Self {
        beds: [30, 50, 220],
        shares: [0.635, 0.079, 0.286],
        emergency_hours: 9.24,
        intensive_days: 10.0,
        recovery_days: 10.0,
        ward_days: 10.6,
    };

    /// The shares' sum, if it is not 1.
    pub fn wrong_sum(&self) -> Option<f64> {
        Some(self.shares.iter().sum::<f64>()).filter(|sum| (sum - 1.0).abs() > 1e-6)
    }

    /// The patients a day at which each department, were it the bottleneck, would admit the share `no_wait` at once.
    pub fn capacities(&self, no_wait: f64) -> [f64; 3] {
        let [_, intensive, ward] = self.shares;
        let ward_days = intensive * self.recovery_days + ward * self.ward_days;
        let bed_days = [self.emergency_hours / 24.0, intensive * self.intensive_days, ward_days];
        std::array::from_fn(|at| {
            let workload = last_where(self.beds[at].into(), |load| 1.0 - erlang_c(self.beds[at], load) >= no_wait);
            if bed_days[at] > 0.0 { workload / bed_days[at] } else { f64::INFINITY }
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_six_figures_of_appendix_c_reproduce() {
        for (no_wait, expected) in [(0.9, [58.92, 51.16, 52.17]), (0.95, [55.18, 48.69, 51.01])] {
            let found = Care::DEFAULT.capacities(no_wait);
            assert!(found.iter().zip(expected).all(|(found, expected)| (found - expected).abs() < 0.01), "{found:?}");
        }
    }

    #[test]
    fn delay_matches_its_closed_forms_and_its_slope() {
        for load in [0.0, 0.1, 0.5, 0.99] {
            assert!((erlang_c(1, load) - load).abs() < 1e-15);
            assert!((erlang_c(2, 2.0 * load) - 2.0 * load * load / (1.0 + load)).abs() < 1e-15);
        }
        for (servers, load) in [(2, 0.7), (3, 2.5), (12, 8.0)] {
            let rise = (erlang_c(servers, load + 1e-6) - erlang_c(servers, load - 1e-6)) / 2e-6;
            assert!((erlang_c_slope(servers, load) - rise).abs() < 1e-7);
        }
        assert!((best_workload(1) - 0.5).abs() < 1e-12);
    }
}
