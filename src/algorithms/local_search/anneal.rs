//! The recreate step: a short simulated annealing of one region of the map, by adds, drops and swaps.

use std::sync::LazyLock;

use rand::seq::SliceRandom;
use rand::{Rng, RngExt};

use super::SearchProblem;
use super::problem::ScoredPlan;
use super::{AcceptanceThreshold, DeltaEvaluator, Move, Score, Space};
use crate::area::Kind;
use crate::base::deadline::Deadline;
use crate::numerics::random::Generator;

/// Attempts between changes of temperature and penalty.
const EPOCH: usize = 32;
const ATTEMPTS_PER_CENTRE: usize = 128;
/// The first temperature is drawn between these multiples of a typical move's effect, and falls by `COOLING`.
const INITIAL_TEMPERATURE: (f64, f64) = (0.1, 1.0);
const COOLING: f64 = 10.0;
/// The penalty changes by this factor in an epoch, and stays within these multiples of its initial level.
const PENALTY_STEP: f64 = 1.05;
const PENALTY_RANGE: (f64, f64) = (1e-2, 1e3);
/// It rises by this factor from each sweep of a repair to the next.
const SWEEP_STEP: f64 = 2.0;
/// A penalty under which no move breaks a limit.
const UNBREAKABLE: f64 = 1e30;
/// Most swaps are with one of this many nearest neighbours.
const SWAP_NEIGHBOURS: usize = 24;
const SCALE_SAMPLES: usize = 64;

/// Quantiles of the exponential distribution. A slack of a random one times the temperature is the Metropolis rule.
pub static EXPONENTIAL: LazyLock<[f32; 256]> =
    LazyLock::new(|| std::array::from_fn(|at| -((at as f64 + 0.5) / 256.0).ln() as f32));

/// A draw from the log-uniform distribution on a range.
pub fn log_uniform((low, high): (f64, f64), rng: &mut Generator) -> f64 {
    low * (high / low).powf(rng.random())
}

/// The sites that an annealing works on. It follows a centre that a swap takes outside them.
pub struct Region<'a> {
    space: &'a Space,
    sites: &'a [u16],
    centres: Vec<u16>,
    /// Sites that may not be upgraded until the last quarter of the annealing.
    is_tabu: Vec<bool>,
}

impl<'a> Region<'a> {
    pub fn new(space: &'a Space, sites: &'a [u16], tabu: &[u16], kinds: &[Kind]) -> Self {
        let centres = sites.iter().copied().filter(|&site| kinds[usize::from(site)] != Kind::Plain).collect();
        let mut is_tabu = vec![false; kinds.len()];
        tabu.iter().for_each(|&site| is_tabu[usize::from(site)] = true);
        Self { space, sites, centres, is_tabu }
    }

    /// Decodes a move from the low 52 of 64 random bits; `None` if that move is not allowed.
    #[inline]
    fn propose(&self, kinds: &[Kind], bits: u64) -> Option<Move> {
        let space = self.space;
        let (choice, [first, second, third]) = (bits & 15, [4, 20, 36].map(|shift| (bits >> shift & 0xffff) as usize));
        let pick = |sites: &[u16], draw: usize| sites.get((draw * sites.len()) >> 16).map(|&site| usize::from(site));
        let swap = |a: usize, b: usize| {
            let fits = |site: usize, kind: Kind| space.allowed(site).contains(&kind);
            (kinds[a] != kinds[b] && fits(a, kinds[b]) && fits(b, kinds[a])).then(|| Move::exchange(kinds, a, b))
        };
        let step = match choice {
            0..=2 => {
                let site = pick(if choice == 0 { &self.centres } else { self.sites }, first)?;
                let (highest, others) = space.allowed(site).split_last()?;
                let kind = others[(second * others.len()) >> 16];
                Move::set(kinds, site, if kind == kinds[site] { *highest } else { kind })
            }
            // A far swap, for when the number of centres is what binds.
            3 => swap(pick(&self.centres, first)?, pick(&space.free, second)?)?,
            _ => {
                let centre = pick(&self.centres, first)?;
                let neighbours = space.neighbours(centre);
                // The product of two uniform draws favours the nearest.
                swap(centre, pick(&neighbours[..neighbours.len().min(SWAP_NEIGHBOURS)], (second * third) >> 16)?)?
            }
        };
        step.raises.is_none_or(|change| !self.is_tabu[change.site()]).then_some(step)
    }

    fn update_centres(&mut self, step: Move) {
        for change in step.changes() {
            let site = change.site() as u16;
            self.centres.retain(|&centre| centre != site);
            if change.kind != Kind::Plain {
                self.centres.push(site);
            }
        }
    }

    /// Anneals the region, and replaces `best` with any plan on the way that is as good.
    ///
    /// Violations are allowed at an adaptive penalty, which rises while the plan is infeasible and falls otherwise.
    /// That repairs a plan, and keeps the search near the boundary of the feasible set, where the good plans are.
    pub fn anneal(
        mut self,
        delta: &mut impl DeltaEvaluator,
        scale: Scale,
        best: &mut ScoredPlan,
        rng: &mut Generator,
        deadline: &Deadline,
    ) {
        let epochs = ATTEMPTS_PER_CENTRE * (self.centres.len() + 2) / EPOCH;
        let mut temperature = scale.objective * log_uniform(INITIAL_TEMPERATURE, rng);
        let cooling = COOLING.powf(-1.0 / epochs as f64);
        let base_penalty = scale.objective / scale.violation;
        let mut penalty = base_penalty;
        let exponential = &*EXPONENTIAL;
        for epoch in (0..epochs).take_while(|_| !deadline.has_passed()) {
            if epoch == epochs * 3 / 4 {
                self.is_tabu.fill(false);
            }
            for _ in 0..EPOCH {
                let bits = rng.next_u64();
                let Some(step) = self.propose(delta.kinds(), bits) else { continue };
                let Score { objective, violation } = delta.score();
                let slack = temperature * f64::from(exponential[(bits >> 56) as usize]);
                let ceiling = objective + penalty * violation + slack;
                if delta.attempt(step, &AcceptanceThreshold::new(penalty, ceiling)) {
                    self.update_centres(step);
                    if delta.score() <= best.score {
                        best.score = delta.score();
                        best.kinds.copy_from_slice(delta.kinds());
                    }
                }
            }
            temperature *= cooling;
            penalty = if delta.score().is_feasible() { penalty / PENALTY_STEP } else { penalty * PENALTY_STEP };
            penalty = penalty.clamp(base_penalty * PENALTY_RANGE.0, base_penalty * PENALTY_RANGE.1);
        }
    }
}

/// Sweeps the whole map with adds and drops, at a penalty that rises until the plan is feasible. Mending a large map's
/// violations one region at a time would take most of a search.
pub fn repair(problem: &impl SearchProblem, rng: &mut Generator, deadline: &Deadline) -> ScoredPlan {
    let space = problem.space();
    // Moves are slow while many centres break their limits, so it starts from the major ones if they alone break fewer.
    let (before, kinds) = (problem.score(&space.start), &space.start);
    let lowest = |(site, &kind): (usize, &Kind)| if kind == Kind::Major { kind } else { space.allowed(site)[0] };
    let majors: Vec<Kind> = kinds.iter().enumerate().map(lowest).collect();
    let mut delta =
        problem.delta_evaluator(if problem.score(&majors).violation < before.violation { &majors } else { kinds });
    let scale = Scale::measure(space, &mut delta, rng);
    let (mut sites, base_penalty) = (space.free.clone(), scale.objective / scale.violation);
    let penalties = std::iter::successors(Some(PENALTY_RANGE.0), |times| Some(SWEEP_STEP * times));
    for penalty in penalties.take_while(|&times| times <= PENALTY_RANGE.1).map(|times| times * base_penalty) {
        // A plan that is feasible stays so, and takes any single change that gains.
        let penalty = if delta.score().is_feasible() { UNBREAKABLE } else { penalty };
        sites.shuffle(rng);
        for site in sites.iter().map(|&site| usize::from(site)).take_while(|_| !deadline.has_passed()) {
            for &kind in space.allowed(site) {
                let Score { objective, violation } = delta.score();
                if (violation > 0.0 || penalty == UNBREAKABLE) && kind != delta.kinds()[site] {
                    let ceiling = (objective + penalty * violation) * (1.0 - 1e-12);
                    delta.attempt(Move::set(delta.kinds(), site, kind), &AcceptanceThreshold::new(penalty, ceiling));
                }
            }
        }
        if penalty == UNBREAKABLE {
            break;
        }
    }
    ScoredPlan::of(&delta)
}

/// The median effect of a move on a score. Temperatures and penalties are multiples of these, so that no setting
/// depends on the area or on the model's units.
#[derive(Clone, Copy, Debug)]
pub struct Scale {
    objective: f64,
    violation: f64,
}

impl Scale {
    pub fn measure(space: &Space, delta: &mut impl DeltaEvaluator, rng: &mut Generator) -> Self {
        let start = ScoredPlan::of(delta);
        let region = Region::new(space, &space.free, &[], &start.kinds);
        let (mut objectives, mut violations) = (Vec::new(), Vec::new());
        for _ in 0..SCALE_SAMPLES {
            if let Some(step) = region.propose(&start.kinds, rng.next_u64())
                && delta.attempt(step, &AcceptanceThreshold::ANY)
            {
                objectives.push((delta.score().objective - start.score.objective).abs());
                violations.push((delta.score().violation - start.score.violation).abs());
                delta.move_to(&start.kinds);
            }
        }
        let median = |mut changes: Vec<f64>, otherwise: f64| {
            changes.retain(|&change| change > 0.0);
            changes.sort_by(f64::total_cmp);
            changes.get(changes.len() / 2).copied().unwrap_or(otherwise)
        };
        Self { objective: median(objectives, 1e-6), violation: median(violations, 1.0) }
    }
}
