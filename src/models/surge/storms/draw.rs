//! Seeded draws of a tornado's track, and of its patients.

use rand::RngExt;
use rand::distr::weighted::WeightedIndex;
use rand::seq::IndexedRandom;
use rand_distr::{Binomial, Distribution};

use super::climate::Climate;
use super::exposure::Track;
use crate::area::{Area, Point, Scenario, Seconds};
use crate::numerics::random::{negative_binomial, poisson, stream};

/// A drawn track is kept if an F5 along it would injure this many on average.
const LEAST_INJURIES: f64 = 50.0;
const TRIES: usize = 3000;
const TRACK_STREAM: u64 = 0x7261_636b;

/// The parts of a track that a job gives. The rest are drawn.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct TrackParts {
    pub start: Option<Point>,
    pub bearing: Option<f64>,
    pub length_km: Option<f64>,
    pub width_km: Option<f64>,
}

impl TrackParts {
    pub fn complete(self) -> Option<Track> {
        Some(Track { start: self.start?, bearing: self.bearing?, length_km: self.length_km?, width_km: self.width_km? })
    }
}

impl Climate {
    /// Resampled tracks: each has the start and bearing of one record, and the length and width of another.
    fn tracks(&self, given: TrackParts, seed: u64, tornado: u64) -> impl Iterator<Item = Track> {
        let mut random = stream(seed, &[TRACK_STREAM, tornado]);
        let bearings: Vec<f64> =
            self.records.iter().filter_map(|record| Some(record.start.bearing_to(record.end?))).collect();
        let draw = move || {
            let [placed, sized] = [self.records.choose(&mut random)?, self.records.choose(&mut random)?];
            let borrowed = bearings.choose(&mut random).copied();
            Some(Track {
                start: given.start.unwrap_or(placed.start),
                bearing: given.bearing.or(placed.end.map(|end| placed.start.bearing_to(end))).or(borrowed)?,
                length_km: given.length_km.unwrap_or(sized.length_km),
                width_km: given.width_km.unwrap_or(sized.width_km),
            })
        };
        std::iter::from_fn(draw).take(TRIES)
    }

    /// The first drawn track whose fitted mean is at least `LEAST_INJURIES`.
    pub fn harmful_track(&self, given: TrackParts, seed: u64, tornado: u64, people_a_unit: f64) -> Option<Track> {
        self.fit.as_ref()?;
        self.tracks(given, seed, tornado).find(|track| self.mean_injuries(track, people_a_unit) >= Some(LEAST_INJURIES))
    }

    /// The first drawn track with anyone in its path.
    pub fn any_track(&self, given: TrackParts, seed: u64, tornado: u64) -> Option<Track> {
        self.tracks(given, seed, tornado).find(|track| self.census.people(track) > 0.0)
    }
}

/// How many a tornado injures, how many of those are severe, and when they call.
#[derive(Clone, Copy, Debug)]
pub struct Casualties {
    /// The mean injuries in a scenario, before the cap.
    pub mean: f64,
    /// Injuries are negative binomial, with variance mean + mean² / dispersion. Default 4.
    pub dispersion: f64,
    /// The most injuries in a scenario: the people in the path, unless the job gives the mean.
    pub most: u64,
    /// The chance that an injury makes a severe patient. Default 0.11.
    pub severe_share: f64,
    /// When the tornado's patients call: by default from 60 to 240 minutes after it. Everyday patients call from 0.
    pub calls: (Seconds, Seconds),
}

impl Casualties {
    /// The most patients to expect in a scenario.
    pub fn mean_patients(&self, area: &Area, days: f64) -> f64 {
        self.mean_everyday(area, days) + self.severe_share * self.mean
    }

    fn mean_everyday(&self, area: &Area, days: f64) -> f64 {
        area.severe_patients() / days * f64::from(self.calls.1.0) / 86_400.0
    }
}

/// The arrival process of one tornado's patients, and of the everyday patients of the same hours.
pub struct Arrivals {
    path: Vec<usize>,
    along_path: Option<WeightedIndex<f64>>,
    casualties: Casualties,
    everyday: Option<WeightedIndex<f64>>,
    mean_everyday: f64,
}

impl Arrivals {
    pub fn new(area: &Area, days: f64, climate: &Climate, track: &Track, casualties: Casualties) -> Self {
        let people = climate.census.along(track);
        let severe = area.demand.iter().map(|row| if row.severe { row.weight } else { 0.0 });
        Self {
            path: people.keys().copied().collect(),
            along_path: WeightedIndex::new(people.values()).ok(),
            casualties,
            everyday: WeightedIndex::new(severe).ok(),
            mean_everyday: casualties.mean_everyday(area, days),
        }
    }

    /// Equally likely scenarios. Each has a generator of its own, so a longer list starts with a shorter one.
    pub fn draw(&self, seed: u64, labels: [u64; 2], count: usize) -> Vec<Scenario> {
        let Casualties { mean, dispersion, most, severe_share, calls: (Seconds(first), Seconds(last)) } =
            self.casualties;
        let scenario = |index: usize| {
            let random = &mut stream(seed, &[labels[0], labels[1], index as u64]);
            let injuries = negative_binomial(mean, dispersion, random).min(most);
            let struck = Binomial::new(injuries, severe_share).map_or(0, |patients| patients.sample(random));
            let mut calls = Vec::new();
            for rows in self.along_path.iter().flat_map(|rows| std::iter::repeat_n(rows, struck as usize)) {
                calls.push((self.path[rows.sample(random)], Seconds(random.random_range(first..=last))));
            }
            let everyday = poisson(self.mean_everyday, random) as usize;
            for rows in self.everyday.iter().flat_map(|rows| std::iter::repeat_n(rows, everyday)) {
                calls.push((rows.sample(random), Seconds(random.random_range(0..=last))));
            }
            calls.sort_by_key(|&(_, time)| time);
            Scenario { name: (index + 1).to_string(), probability: 1.0 / count as f64, calls }
        };
        (0..count).map(scenario).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const USUAL: Casualties = Casualties {
        mean: 200.0,
        dispersion: 4.0,
        most: u64::MAX,
        severe_share: 0.11,
        calls: (Seconds(3600), Seconds(14_400)),
    };

    fn arrivals(casualties: Casualties) -> Arrivals {
        let [along_path, everyday] = [&[1.0, 3.0][..], &[1.0]].map(|weights| WeightedIndex::new(weights).ok());
        Arrivals { path: vec![7, 9], along_path, casualties, everyday, mean_everyday: 5.0 }
    }

    #[test]
    fn no_draw_injures_more_than_are_in_the_path_and_calls_keep_to_their_window() {
        let casualties = Casualties { most: 150, severe_share: 1.0, calls: (Seconds(600), Seconds(900)), ..USUAL };
        let scenarios = arrivals(casualties).draw(1, [1, 0], 200);
        let struck = scenarios.iter().map(|scenario| scenario.calls.iter().filter(|call| call.0 > 0));
        assert_eq!(struck.clone().map(Iterator::count).max(), Some(150));
        assert!(struck.flatten().all(|(_, time)| (600..=900).contains(&time.0)));
    }

    #[test]
    fn patients_have_the_mean_variance_and_times_of_the_model() {
        let arrivals = arrivals(USUAL);
        let scenarios = arrivals.draw(1, [1, 0], 20_000);
        assert_eq!(scenarios[3].calls, arrivals.draw(1, [1, 0], 5)[3].calls);
        let count = |scenario: &Scenario, rows: &[usize]| {
            scenario.calls.iter().filter(|call| rows.contains(&call.0)).count() as f64
        };
        let average = |of: &dyn Fn(&Scenario) -> f64| scenarios.iter().map(of).sum::<f64>() / 20_000.0;
        // Thinning keeps the dispersion: the variance is 22 + 22² / 4.
        for (found, truth) in [
            (average(&|scenario| count(scenario, &[0])), 5.0),
            (average(&|scenario| count(scenario, &[9])), 16.5),
            (average(&|scenario| (count(scenario, &[7, 9]) - 22.0).powi(2)), 143.0),
        ] {
            assert!((found / truth - 1.0_f64).abs() < 0.03, "{found} against {truth}");
        }
        let calls = || scenarios.iter().flat_map(|scenario| &scenario.calls);
        assert!(calls().all(|&(row, time)| time.0 <= 14_400 && (row == 0 || time.0 >= 3600)));
        assert!(calls().any(|&(_, time)| time.0 < 60));
    }
}
