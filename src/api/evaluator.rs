//! Scoring plans by the thousand, for an algorithm of the caller's own.

use rayon::prelude::*;

use crate::area::{Journey, Kind, Leg, Plan};
use crate::base::error::{Error, Result};
use crate::planning::PlanScorer;
use crate::runner::SingleRun;

/// A thread takes at most this many plans at a time.
const PLANS_A_TASK: usize = 256;

self_cell::self_cell!(
    struct Prepared {
        owner: SingleRun,
        #[not_covariant]
        dependent: PlanScorer,
    }
);

/// A model on an area, ready to score plans as `evaluate` does, on all cores.
///
/// A plan is a kind for each of [`Self::hospitals`]: 0 for no centre, 1 for an intermediate one, and 2 for a major one.
///
/// ```no_run
/// use goldenhour::{Area, Study, params::Mistriage};
///
/// let evaluator = Study::new(&Area::read("ohio")?, Mistriage::default().access_min(30.0)).evaluator()?;
/// let mut kinds = evaluator.today();
/// kinds[0] = 2;
/// println!("{}", evaluator.score(&kinds, None)?.objective[0]);
/// # Ok::<(), goldenhour::Error>(())
/// ```
pub struct Evaluator(Prepared);

/// An entry for each plan.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Scores {
    /// NaN for a plan that has none, such as one with no major centre.
    pub objective: Vec<f64>,
    /// Whether it meets every limit.
    pub feasible: Vec<bool>,
}

impl std::fmt::Debug for Evaluator {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Evaluator").field("model", &self.run().model.name).finish_non_exhaustive()
    }
}

impl Evaluator {
    pub(crate) fn new(run: SingleRun) -> Self {
        Self(Prepared::new(run, |run| run.problem.plan_scorer(run.study())))
    }

    pub(crate) fn run(&self) -> &SingleRun {
        self.0.borrow_owner()
    }

    /// Whether a lower objective is better.
    pub fn minimises(&self) -> bool {
        self.run().model.sense.sign() > 0.0
    }

    /// The hospitals' ids, in the order of a plan.
    pub fn hospitals(&self) -> Vec<&str> {
        self.run().area().hospitals.keys().map(String::as_str).collect()
    }

    /// The bases' ids, in the order of a fleet.
    pub fn bases(&self) -> Vec<&str> {
        self.run().area().bases.keys().map(String::as_str).collect()
    }

    /// The ids of the demand rows that count, in the order of the matrices' rows.
    pub fn demand(&self) -> Vec<&str> {
        self.run().area().demand_ids.iter().map(String::as_str).collect()
    }

    /// Each demand row's patients, and whether they are severe.
    pub fn patients(&self) -> (Vec<f64>, Vec<bool>) {
        self.run().area().demand.iter().map(|row| (row.weight, row.severe)).unzip()
    }

    /// Today's network, as a plan.
    pub fn today(&self) -> Vec<u8> {
        self.run().area().hospitals.values().map(|site| site.kind as u8).collect()
    }

    /// Today's helicopters at each base.
    pub fn fleet(&self) -> Vec<u32> {
        self.run().area().today().helicopters
    }

    /// The drives, with a row for each demand row and a column for each hospital, one row after another. A pair with no
    /// road is infinite.
    pub fn ground_minutes(&self) -> Vec<f64> {
        self.minutes(Journey::Drive)
    }

    /// The same for the flights to each hospital.
    pub fn air_minutes(&self) -> Vec<f64> {
        self.minutes(Journey::Flight)
    }

    /// The same for the flights from each base.
    pub fn base_minutes(&self) -> Vec<f64> {
        self.minutes(Journey::Approach)
    }

    fn minutes(&self, journey: Journey) -> Vec<f64> {
        let minutes = |leg: &Leg| if *leg == Leg::UNREACHABLE { f64::INFINITY } else { f64::from(leg.0) / 60.0 };
        let (matrix, rows) = (self.run().matrix(journey), 0..self.run().area().demand.len());
        rows.into_par_iter().flat_map_iter(|row| matrix.row(row).iter().map(minutes).collect::<Vec<_>>()).collect()
    }

    /// Scores plans that stand one after another. `helicopters` has each plan's count at each base, or else all have
    /// today's. A hospital beyond the border that a plan gives as 0 stays as it is.
    pub fn score(&self, kinds: &[u8], helicopters: Option<&[u32]>) -> Result<Scores> {
        let (area, today) = (self.run().area(), self.run().area().today());
        let (hospitals, bases) = (today.kinds.len(), today.helicopters.len());
        let plans = kinds.len() / hospitals;
        if !kinds.len().is_multiple_of(hospitals) || kinds.iter().copied().max() > Some(2) {
            let remedy =
                format!("give {hospitals} for each plan, one for each hospital: 0 neither, 1 intermediate, 2 major");
            return Err(Error::input(
                "the plans",
                format!("these {} values are not whole plans of kinds", kinds.len()),
                remedy,
            ));
        }
        if helicopters.is_some_and(|counts| counts.len() != plans * bases || counts.iter().any(|&count| count > 1000)) {
            let remedy = format!("give {bases} for each of the {plans} plans, one for each base, from 0 to 1000");
            return Err(Error::input("the helicopters", "these are not the plans' fleets", remedy));
        }
        let outside: Vec<usize> = (0..hospitals).filter(|&at| area.hospitals[at].profile.is_outside).collect();
        let score = |plan: &mut Plan, at: usize| {
            let own = &kinds[at * hospitals..][..hospitals];
            plan.kinds.iter_mut().zip(own).for_each(|(kind, &number)| *kind = Kind::ALL[usize::from(number.min(2))]);
            outside.iter().filter(|&&site| own[site] == 0).for_each(|&site| plan.kinds[site] = today.kinds[site]);
            helicopters.inspect(|counts| plan.helicopters.copy_from_slice(&counts[at * bases..][..bases]));
            let scored = plan
                .kinds
                .contains(&Kind::Major)
                .then(|| self.0.with_dependent(|_, scorer| scorer(plan)))
                .transpose()?;
            Ok(scored.map_or((f64::NAN, false), |it| (it.objective.unwrap_or(f64::NAN), it.is_feasible)))
        };
        let scores = (0..plans).into_par_iter().with_max_len(PLANS_A_TASK).map_init(|| today.clone(), score);
        let (objective, feasible) = scores.collect::<Result<Vec<(f64, bool)>>>()?.into_iter().unzip();
        Ok(Scores { objective, feasible })
    }
}
