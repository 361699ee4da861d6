//! How much of an output's variance each input explains.

use itertools::Itertools;
use rand::RngExt;

use super::random::stream;

const RESAMPLES: usize = 500;
/// Each side of a split holds at least this share of the runs.
const LEAST_SIDE: f64 = 0.02;

/// An index, and the ends of its 95% bootstrap interval.
pub type Index = [f64; 3];

fn ratio(part: f64, whole: f64) -> f64 {
    if whole > 0.0 { part / whole } else { 0.0 }
}

/// Each key's first-order index (Saltelli and others, 2010) and total index (Jansen, 1999). The outputs come a point at a
/// time: A, then A with each key from B, then B. An output that never varies has indices of 0.
pub fn sobol_indices(outputs: &[f64], keys: usize) -> Vec<[Index; 2]> {
    let mean = outputs.iter().sum::<f64>() / outputs.len() as f64;
    let (points, varies) =
        (outputs.chunks_exact(keys + 2).collect_vec(), outputs.iter().any(|&y| (y - mean).abs() > 1e-12 * mean.abs()));
    let estimate = |drawn: &mut dyn Iterator<Item = usize>| {
        let (mut sums, mut first, mut second) = (vec![[0.0; 2]; keys], 0.0, 0.0);
        for point in drawn.map(|at| points[at]) {
            let (a, b) = (point[0] - mean, point[keys + 1] - mean);
            (first, second) = (first + a + b, second + a * a + b * b);
            for (sums, mixed) in sums.iter_mut().zip(&point[1..]) {
                *sums = [sums[0] + b * (mixed - point[0]), sums[1] + 0.5 * (mixed - point[0]).powi(2)];
            }
        }
        let spread = if varies { 0.5 * (second - first * first / (2 * points.len()) as f64) } else { 0.0 };
        sums.into_iter().map(|sums| sums.map(|sum| ratio(sum, spread))).collect_vec()
    };
    let random = &mut stream(0, &[]);
    let resampled =
        (0..RESAMPLES).map(|_| estimate(&mut (0..points.len()).map(|_| random.random_range(0..points.len()))));
    let (resampled, own) = (resampled.collect_vec(), estimate(&mut (0..points.len())));
    let index = |key: usize, order: usize| {
        let sorted = resampled.iter().map(|all| all[key][order]).sorted_by(f64::total_cmp).collect_vec();
        [own[key][order], sorted[RESAMPLES / 40], sorted[RESAMPLES - 1 - RESAMPLES / 40]]
    };
    (0..keys).map(|key| [index(key, 0), index(key, 1)]).collect()
}

/// One input's runs, in the order of its values.
pub struct Along(Vec<(f64, usize)>);

/// The value of an input at which an output changes most, with the output's mean on each side.
#[derive(Clone, Copy, Debug, serde::Serialize)]
pub struct Split {
    pub at: f64,
    pub below: f64,
    pub above: f64,
    /// The share of the output's variance that it explains.
    pub explained: f64,
}

impl Along {
    pub fn new(values: impl Iterator<Item = f64>) -> Self {
        Self(values.zip(0..).sorted_by(|a, b| a.0.total_cmp(&b.0)).collect())
    }

    /// The sum of squares that the input explains alone, and all of it, from runs of any design. It compares the means of
    /// about √n bins, less what chance would give them.
    pub fn explained(&self, output: impl Fn(usize) -> f64) -> (f64, f64) {
        let (runs, size) = (self.0.len() as f64, self.0.len().isqrt().max(2));
        let mean = self.0.iter().map(|run| output(run.1)).sum::<f64>() / runs;
        let (mut between, mut all, mut bins, mut rest) = (0.0, 0.0, 0.0, &self.0[..]);
        while let Some(last) = rest.get(size - 1).or(rest.last()) {
            let bin;
            (bin, rest) = rest.split_at(rest.partition_point(|run| run.0 <= last.0).max(1));
            let deviations = || bin.iter().map(|run| output(run.1) - mean);
            between += deviations().sum::<f64>().powi(2) / bin.len() as f64;
            (all, bins) = (all + deviations().map(|it| it * it).sum::<f64>(), bins + 1.0);
        }
        let by_chance = if runs > bins { (bins - 1.0) * (all - between) / (runs - bins) } else { between };
        ((between - by_chance).max(0.0), all)
    }

    /// `None` if the input or the output never varies.
    pub fn split(&self, holds: impl Fn(usize) -> bool) -> Option<Split> {
        let (runs, all) = (self.0.len() as f64, self.0.iter().filter(|run| holds(run.1)).count() as f64);
        let (mut so_far, mut best) = (0.0, None::<Split>);
        for (pair, left) in self.0.windows(2).zip((1..).map(f64::from)) {
            so_far += f64::from(holds(pair[0].1));
            let (below, above) = (so_far / left, (all - so_far) / (runs - left));
            let explained = ratio(left * (runs - left) * (below - above).powi(2), all * (runs - all));
            let is_even = left.min(runs - left) >= LEAST_SIDE * runs;
            if pair[0].0 < pair[1].0 && is_even && explained > best.map_or(0.0, |best| best.explained) {
                best = Some(Split { at: f64::midpoint(pair[0].0, pair[1].0), below, above, explained });
            }
        }
        best
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_step_is_found_where_it_is_and_noise_explains_nothing() {
        let random = &mut stream(1, &[]);
        let [cause, noise] = [(); 2].map(|()| (0..2000).map(|_| random.random::<f64>()).collect_vec());
        let [along, other] = [&cause, &noise].map(|values| Along::new(values.iter().copied()));
        let split = along.split(|run| cause[run] > 0.3).unwrap();
        assert!((split.at - 0.3).abs() < 0.01 && (split.below, split.above) == (0.0, 1.0) && split.explained > 0.999);
        let [own, by_chance] = [along, other].map(|it| it.explained(|run| cause[run])).map(|(part, all)| part / all);
        assert!(own > 0.99 && by_chance < 0.02, "{own} and {by_chance}");
    }
}
