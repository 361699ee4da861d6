//! A straight line that a few wild observations do not move.

const ITERATIONS: usize = 40;
const FOLDS: usize = 5;

/// The intercept and slope of least absolute deviations, by iteratively reweighted least squares. Residuals under
/// `tolerance` count as that.
pub fn robust_line(points: &[(f64, f64)], tolerance: f64) -> (f64, f64) {
    let mut line = (0.0, 1.0);
    for _ in 0..ITERATIONS {
        let weight = |(x, y): (f64, f64)| 1.0 / (y - line.0 - line.1 * x).abs().max(tolerance);
        let sum = |term: &dyn Fn(f64, f64) -> f64| {
            points.iter().map(|&point| weight(point) * term(point.0, point.1)).sum::<f64>()
        };
        let all = sum(&|_, _| 1.0);
        let (mean_x, mean_y) = (sum(&|x, _| x) / all, sum(&|_, y| y) / all);
        let slope = Some(sum(&|x, y| (x - mean_x) * (y - mean_y)) / sum(&|x, _| (x - mean_x).powi(2)))
            .filter(|slope| slope.is_finite());
        line = (mean_y - slope.unwrap_or(1.0) * mean_x, slope.unwrap_or(1.0));
    }
    line
}

/// The absolute error at each point of a line that was fitted without it, by five-fold cross-validation.
pub fn left_out_errors(points: &[(f64, f64)], tolerance: f64) -> Vec<f64> {
    let fold = |fold: usize| {
        let rest: Vec<_> =
            points.iter().enumerate().filter(|(at, _)| at % FOLDS != fold).map(|(_, &point)| point).collect();
        let (intercept, slope) = robust_line(&rest, tolerance);
        points.iter().skip(fold).step_by(FOLDS).map(move |(x, y)| (y - intercept - slope * x).abs())
    };
    (0..FOLDS).flat_map(fold).collect()
}
