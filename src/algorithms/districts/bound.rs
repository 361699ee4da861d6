//! A Lagrangian bound, with the demand rows spread over districts.
//!
//! A row may count only at sites that are open, and each such constraint gets a multiplier. A district keeps its rows'
//! multipliers on its own rank, and reports what they offer each site, whichever district the site is in. A small linear
//! program then chooses the sites under the limits on the whole plan. That is a bound at any multipliers, and deflected
//! subgradient steps lower it.

use itertools::Itertools;

use crate::algorithms::team::{Deal, Seating, Team};
use crate::area::{Point, curve_order};
use crate::base::deadline::Deadline;
use crate::numerics::lp::{Program, Session};

/// The most steps. It stops sooner once this many close less than this share of what is left above the target.
const STEPS: usize = 1000;
const STALL: (usize, f64) = (100, 0.03);
/// What a step's length is multiplied by when it lowers the bound, and when it does not.
const GROWTH: (f64, f64) = (1.1, 0.96);
/// The newest subgradient's share in the direction.
const DEFLECTION: f64 = 0.1;
/// A step aims this share below the target, and the bound stops once it is this near.
const UNDERSHOOT: f64 = 0.002;
const PRECISION: f64 = 1e-5;

/// One district's rows, with their multipliers.
pub trait PricedRows: Send {
    /// Moves the multipliers down their direction by a stride. Adds what they offer each site to `offers`, and gives what
    /// the rows are worth besides.
    fn price(&mut self, stride: f64, offers: &mut [f64]) -> f64;

    /// Mixes a share of the subgradient at some values of the sites into the direction, and gives the slope along it.
    fn deflect(&mut self, sites: &[f64], share: f64) -> f64;
}

/// Splits some places into districts of about equal size.
pub fn row_districts(points: &[Point], districts: usize) -> Vec<Vec<usize>> {
    let size = points.len().div_ceil(districts).max(1);
    curve_order(points, size).chunks(size).map(<[usize]>::to_vec).collect()
}

/// An upper bound on the value of every plan. `sites` has a column for each site, and the rows that tie them; its cost is
/// taken from the value. `target` is a value that some plan reaches.
pub fn lagrangian_bound<R: PricedRows>(
    (districts, build): (usize, impl Fn(usize) -> R + Sync),
    sites: Program,
    target: f64,
    team: &Team,
) -> Option<f64> {
    let (mut sites, deal) = (sites.relaxed(), Deal::new(vec![1; districts], Seating::All));
    let (costs, mut rows) = (sites.columns.iter().map(|column| column.cost).collect_vec(), Vec::new());
    rows.resize_with(districts, || None);
    let mut session = Session::of(&sites, &Deadline::default()).for_resolving(f64::INFINITY);
    let (mut bounds, mut stride, mut length) = (Vec::<f64>::new(), 0.0, 1.0);
    while bounds.len() < STEPS {
        let priced = team.update((&mut rows, &deal), |at, rows| {
            let mut offers = vec![0.0; costs.len()];
            let worth = rows.get_or_insert_with(|| build(at)).price(stride, &mut offers);
            (worth, (0_u32..).zip(offers).filter(|(_, offer)| *offer > 0.0).collect_vec())
        });
        let mut net = costs.clone();
        priced.iter().flat_map(|(_, offers)| offers).for_each(|&(site, offer)| net[site as usize] -= offer);
        for (at, (column, cost)) in sites.columns.iter_mut().zip(net).enumerate() {
            if std::mem::replace(&mut column.cost, cost) != cost {
                session.set_cost(at, cost);
            }
        }
        session.solve();
        let Some(chosen) = session.solution() else { break };
        let (worth, cost) = (priced.iter().map(|(worth, _)| worth).sum::<f64>(), sites.dual_bound(&chosen.row_duals));
        let bound = worth - cost + 1e-11 * (worth.abs() + cost.abs());
        let before = bounds.last().copied().unwrap_or(f64::INFINITY);
        length = if bound < before { (GROWTH.0 * length).min(2.0) } else { GROWTH.1 * length };
        bounds.push(bound.min(before));
        let (best, left) = (bound.min(before), bound.min(before) - target);
        let has_stalled = bounds.iter().rev().nth(STALL.0).is_some_and(|earlier| earlier - best < STALL.1 * left);
        if has_stalled || left <= PRECISION * target.abs() || team.any(team.deadline.has_passed()) {
            break;
        }
        let share = DEFLECTION.max(1.0 / bounds.len() as f64);
        let deflect = |_, rows: &mut Option<R>| rows.as_mut().map_or(0.0, |rows| rows.deflect(&chosen.values, share));
        let slope: f64 = team.update((&mut rows, &deal), deflect).iter().sum();
        if slope <= 0.0 || !bound.is_finite() {
            break;
        }
        stride = length * (bound - target + UNDERSHOOT * target.abs()) / slope;
    }
    bounds.last().copied().filter(|bound| bound.is_finite())
}
