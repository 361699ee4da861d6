//! Repair and local search: a short annealing of one patch of the map, by adds, drops and swaps.

use std::sync::LazyLock;

use rand::Rng;

use super::{AcceptanceThreshold, DeltaEvaluator, Move, Position, Score, Space, spread};
use crate::area::Kind;
use crate::numerics::random::Generator;

/// Attempts between changes of temperature and penalty.
const STAGE: usize = 32;
const ATTEMPTS_A_CENTRE: usize = 128;
/// The first temperature is drawn between these multiples of a typical move's effect, and falls by `COOLING`.
const HEAT: (f64, f64) = (0.1, 1.0);
const COOLING: f64 = 10.0;
/// The penalty changes by this factor in a stage, and stays within these multiples of its usual level.
const PENALTY_STEP: f64 = 1.05;
const PENALTY_RANGE: (f64, f64) = (1e-2, 1e3);
/// Most swaps are with one of this many nearest neighbours.
const SWAP_REACH: usize = 24;
const SCALE_SAMPLES: usize = 64;

/// Quantiles of the exponential distribution. Raising the bar by a random one is the Metropolis rule.
static EXPONENTIAL: LazyLock<[f32; 256]> =
    LazyLock::new(|| std::array::from_fn(|at| -((at as f64 + 0.5) / 256.0).ln() as f32));

/// The sites that an annealing works on. It follows a centre that a swap takes outside them.
pub struct Patch<'a> {
    space: &'a Space,
    sites: &'a [u16],
    centres: Vec<u16>,
    /// Sites that may not rise for now.
    is_barred: Vec<bool>,
}

impl<'a> Patch<'a> {
    pub fn new(space: &'a Space, sites: &'a [u16], barred: &[u16], kinds: &[Kind]) -> Self {
        let centres = sites.iter().copied().filter(|&site| kinds[usize::from(site)] != Kind::Plain).collect();
        let mut is_barred = vec![false; kinds.len()];
        barred.iter().for_each(|&site| is_barred[usize::from(site)] = true);
        Self { space, sites, centres, is_barred }
    }

    /// Makes a move from the low 52 of some random bits, or nothing if they make no sense here.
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
                swap(centre, pick(&neighbours[..neighbours.len().min(SWAP_REACH)], (second * third) >> 16)?)?
            }
        };
        step.raises.is_none_or(|change| !self.is_barred[change.site()]).then_some(step)
    }

    fn follow(&mut self, step: Move) {
        for change in step.changes() {
            let site = change.site() as u16;
            self.centres.retain(|&centre| centre != site);
            if change.kind != Kind::Plain {
                self.centres.push(site);
            }
        }
    }

    /// Anneals the patch, and replaces `best` with any plan on the way that is as good.
    ///
    /// Broken limits are allowed at a penalty. It rises while the plan breaks any and falls otherwise, which repairs a
    /// plan and keeps the search near the edge of the limits, where the good plans are.
    pub fn anneal(
        mut self,
        delta: &mut impl DeltaEvaluator,
        scale: Scale,
        best: &mut Position,
        random: &mut Generator,
    ) {
        let stages = ATTEMPTS_A_CENTRE * (self.centres.len() + 2) / STAGE;
        let mut temperature = scale.objective * spread(HEAT, random);
        let cooling = COOLING.powf(-1.0 / stages as f64);
        let usual = scale.objective / scale.violation;
        let mut penalty = usual;
        let exponential = &*EXPONENTIAL;
        for stage in 0..stages {
            if stage == stages * 3 / 4 {
                self.is_barred.fill(false);
            }
            for _ in 0..STAGE {
                let bits = random.next_u64();
                let Some(step) = self.propose(delta.kinds(), bits) else { continue };
                let Score { objective, violation } = delta.score();
                let ceiling =
                    objective + penalty * violation + temperature * f64::from(exponential[(bits >> 56) as usize]);
                if delta.attempt(step, &AcceptanceThreshold::new(penalty, ceiling)) {
                    self.follow(step);
                    if delta.score() <= best.score {
                        best.score = delta.score();
                        best.kinds.copy_from_slice(delta.kinds());
                    }
                }
            }
            temperature *= cooling;
            penalty = if delta.score().is_feasible() { penalty / PENALTY_STEP } else { penalty * PENALTY_STEP };
            penalty = penalty.clamp(usual * PENALTY_RANGE.0, usual * PENALTY_RANGE.1);
        }
    }
}

/// What a typical move does to a plan. Temperatures and penalties are multiples of these, so that no setting depends
/// on the area or on the model's units.
#[derive(Clone, Copy, Debug)]
pub struct Scale {
    objective: f64,
    violation: f64,
}

impl Scale {
    pub fn measure(space: &Space, delta: &mut impl DeltaEvaluator, random: &mut Generator) -> Self {
        let home = Position::of(delta);
        let patch = Patch::new(space, &space.free, &[], &home.kinds);
        let (mut objectives, mut violations) = (Vec::new(), Vec::new());
        for _ in 0..SCALE_SAMPLES {
            if let Some(step) = patch.propose(&home.kinds, random.next_u64())
                && delta.attempt(step, &AcceptanceThreshold::ANY)
            {
                objectives.push((delta.score().objective - home.score.objective).abs());
                violations.push((delta.score().violation - home.score.violation).abs());
                delta.jump(&home.kinds);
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
