//! Finds good plans quickly, by simulated annealing on [greedy flows](super::greedy). The early rounds work on grid cells
//! and from random plans. The later ones refine the best of those plans on every row.

use std::sync::OnceLock;

use itertools::Itertools;
use rand::RngExt;
use rand::seq::IndexedRandom;
use serde::{Deserialize, Serialize};

use super::greedy::{Catchment, GreedyFlows, SiteChange};
use super::network::all_rows;
use super::params::CongestionParams;
use super::reduction::cells;
use super::search::ValuedPlan;
use super::sites::{Domain, allowed};
use crate::algorithms::covering::{CENTRES, DEPOTS};
use crate::algorithms::local_search::{Convergence, EXPONENTIAL, Space, log_uniform};
use crate::algorithms::solver::{Algorithm, SolveResult, SolverProgress};
use crate::algorithms::team::Team;
use crate::area::{Kind, Plan};
use crate::base::deadline::Deadline;
use crate::base::error::Result;
use crate::numerics::random::{Generator, stream};
use crate::planning::StudyData;

/// The annealings in a round.
pub const CHAINS: usize = 8;
const CELLS: usize = 700;
/// The rounds on cells, the most rounds in all, and those that the search waits for a gain.
const COARSE_ROUNDS: u64 = 3;
const ROUNDS: u64 = 12;
const PATIENCE: u64 = 2;
/// An annealing makes this many moves for each centre and helicopter, or as many as about this many nanoseconds allow.
const MOVES_A_SITE: f64 = 300.0;
const MOST_WORK: f64 = 3e8;
/// The first temperature is drawn between these multiples of a typical move's loss, on cells and on rows.
const TEMPERATURES: [(f64, f64); 2] = [(0.08, 0.4), (0.012, 0.12)];
const COOLING: f64 = 20.0;
/// The moves from which a typical loss is taken.
const SAMPLES: usize = 24;
/// Most moves are to one of this many nearest sites.
const NEIGHBOURS: usize = 24;

pub struct SiteAnnealing<'a> {
    pub params: &'a CongestionParams,
    pub study: StudyData<'a>,
    pub domain: Domain,
    pub rows: Vec<(usize, f64)>,
    rounds: Option<u64>,
    /// The share of the usual moves that an annealing makes.
    share: f64,
    /// Of the cells, and of the rows.
    catchments: [OnceLock<Catchment>; 2],
    /// The free sites of each side, with their neighbours.
    spaces: [Space; 2],
    /// The bases on each hospital's roof.
    roofs: Vec<Vec<usize>>,
}

#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct AnnealingState {
    /// The incumbent of a search by integer masters, if one stored this state. The annealing goes on from it.
    #[serde(rename = "best", skip_serializing_if = "Option::is_none")]
    inherited: Option<ValuedPlan>,
    annealed: u64,
    /// The best distinct plans, best first, with the values of their greedy flows on every row.
    elite: Vec<(f64, Plan)>,
    convergence: Convergence,
}

fn set(plan: &mut Plan, today: &Plan, (side, site, count): SiteChange) {
    match (side, count) {
        (DEPOTS, _) => plan.helicopters[site] = count,
        (_, 0) => plan.kinds[site] = Some(today.kinds[site]).filter(|&kind| kind != Kind::Major).unwrap_or(Kind::Plain),
        _ => plan.kinds[site] = Kind::Major,
    }
}

impl<'a> SiteAnnealing<'a> {
    pub fn new(params: &'a CongestionParams, study: StudyData<'a>, rounds: Option<u64>) -> Self {
        let (area, domain) = (study.area, params.constraints.domain(study.area));
        let points = [study.hospital_layout(), area.bases.values().map(|base| base.point).collect()];
        let space = |side: usize, ranges: &[(u32, u32)]| {
            let kinds = |&(least, most): &(u32, u32)| [Kind::Plain, Kind::Major][..=usize::from(least < most)].to_vec();
            Space::new(&points[side], ranges.iter().map(kinds).collect(), vec![Kind::Plain; ranges.len()])
        };
        let spaces = [space(CENTRES, &domain.centres), space(DEPOTS, &domain.fleet)];
        let (rows, mut roofs) = (all_rows(params, study), vec![Vec::new(); area.hospitals.len()]);
        area.bases
            .values()
            .enumerate()
            .for_each(|(at, base)| base.roof.into_iter().for_each(|roof| roofs[roof].push(at)));
        Self { params, study, domain, rows, rounds, share: 1.0, catchments: Default::default(), spaces, roofs }
    }

    /// About a tenth of the work, for a plan that a proof will go on to improve.
    pub fn brief(self) -> Self {
        Self {
            rounds: Some(self.rounds.map_or(COARSE_ROUNDS, |rounds| rounds.min(COARSE_ROUNDS))),
            share: 0.33,
            ..self
        }
    }

    fn catchment(&self, is_fine: bool) -> &Catchment {
        let is_fine = is_fine || self.rows.len() <= 2 * CELLS;
        self.catchments[usize::from(is_fine)].get_or_init(|| {
            let cells = (!is_fine).then(|| cells(self.study, &self.rows, CELLS));
            Catchment::new(self.params, self.study, cells.as_ref().unwrap_or(&self.rows), &self.domain)
        })
    }

    /// What a plan's greedy flows serve with no delay, on every row.
    pub fn value(&self, plan: &Plan) -> f64 {
        GreedyFlows::new(self.catchment(true), plan).value * (1.0 - 1e-9)
    }

    /// A random plan with as many sites as it may have, and with today's centres first if `prefers_today`.
    fn random_plan(&self, prefers_today: bool, random: &mut Generator) -> Option<Plan> {
        let (area, constraints, domain) = (self.study.area, &self.params.constraints, &self.domain);
        let is_todays = |column: usize| area.hospitals.get_index(column).is_some_and(|it| it.1.kind == Kind::Major);
        let mut merit = |column: usize| random.random_range(1.0..2.0) + f64::from(prefers_today && is_todays(column));
        let most = constraints.most_sites(area, domain);
        // The sites that must open, and then those of most merit.
        let mut best = |ranges: &[(u32, u32)], is_usable: &dyn Fn(usize) -> bool, side: usize| {
            let usable = allowed(ranges).into_iter().filter(|&site| is_usable(site));
            let ranked = usable.map(|site| (ranges[site].0, merit(side * domain.centres.len() + site).to_bits(), site));
            let mut is_open = vec![false; ranges.len()];
            ranked.k_largest(most[side]).for_each(|(.., site)| is_open[site] = true);
            is_open
        };
        let centres = best(&domain.centres, &|_| true, CENTRES);
        let bases = best(&domain.fleet, &|base| area.bases[base].roof.is_none_or(|roof| centres[roof]), DEPOTS);
        let helicopters = bases.into_iter().map(u32::from).collect();
        let plan = Plan { helicopters, ..area.today().with_majors(|hospital| centres[hospital]) };
        // Rules that tie the sites together take an integer program.
        Some(plan)
            .filter(|plan| constraints.allows(area, plan))
            .or_else(|| constraints.most_meritorious(area, domain, merit))
    }

    /// Moves a centre or a helicopter, mostly to a site nearby, or else adds or takes away one. `placed` lists those that
    /// may go.
    fn propose(&self, flows: &GreedyFlows<'_>, placed: &[(usize, usize)], random: &mut Generator) -> Vec<SiteChange> {
        let (choice, rules) = (random.random_range(0..20), &self.params.constraints.rules);
        let from = placed.choose(random).copied().filter(|_| choice > 1);
        // Under a budget, a site that closes may pay for one on the other side.
        let is_either = from.is_none() || (choice == 2 && rules.budget.is_some());
        let side = from.filter(|_| !is_either).map_or_else(|| random.random_range(0..2), |(side, _)| side);
        let near = from.filter(|_| choice > 6).map(|(_, site)| self.spaces[side].neighbours(site));
        let to = match near.map(|near| &near[..near.len().min(NEIGHBOURS)]) {
            Some(near) => near.get((random.random::<f64>() * random.random::<f64>() * near.len() as f64) as usize),
            None if choice == 3 && rules.is_coupled() => None,
            None => self.spaces[side].free.choose(random),
        };
        let to = to.map(|&site| (side, usize::from(site))).filter(|&to| Some(to) != from);
        let lowered = from.map(|(side, site)| (side, site, flows.count(side, site) - 1));
        let raised = to.map(|(side, site)| (side, site, flows.count(side, site) + 1));
        let mut changes = lowered.into_iter().chain(raised).collect_vec();
        // The helicopters on the roof of a centre that closes go to that of the one that opens, if it has one.
        let roofs =
            |site: Option<(usize, usize)>| site.filter(|it| it.0 == CENTRES).map_or(&[][..], |it| &self.roofs[it.1]);
        let mut vacant = roofs(to).iter().filter(|&&base| self.domain.fleet[base].1 > 0);
        for &base in roofs(from).iter().filter(|&&base| flows.count(DEPOTS, base) > 0) {
            changes.push((DEPOTS, base, 0));
            changes.extend(vacant.next().map(|&other| (DEPOTS, other, flows.count(DEPOTS, base))));
        }
        changes
    }

    /// The best plan that one annealing meets. `share` is that of the usual number of moves.
    fn anneal(&self, mut plan: Plan, is_fine: bool, share: f64, random: &mut Generator, deadline: &Deadline) -> Plan {
        let (area, ranges) = (self.study.area, [&self.domain.centres, &self.domain.fleet]);
        let (mut flows, today) = (GreedyFlows::new(self.catchment(is_fine), &plan), area.today());
        let movable = |flows: &GreedyFlows<'_>| {
            let free =
                (0..2).flat_map(|side| self.spaces[side].free.iter().map(move |&site| (side, usize::from(site))));
            free.filter(|&(side, site)| flows.count(side, site) > ranges[side][site].0).collect_vec()
        };
        let (mut placed, mut best, first_work) = (movable(&flows), (flows.value, plan.clone()), flows.work);
        let (heat, mut losses) = (log_uniform(TEMPERATURES[usize::from(is_fine)], random), Vec::new());
        for attempt in 0.. {
            let by_moves = f64::from(attempt) / (MOVES_A_SITE * (placed.len() + 1) as f64);
            let progress = by_moves.max((flows.work - first_work) as f64 / MOST_WORK) / share;
            if progress >= 1.0 || deadline.has_passed() {
                break;
            }
            let (changes, before) = (self.propose(&flows, &placed, random), flows.value);
            if changes
                .iter()
                .any(|&(side, site, count)| !(ranges[side][site].0..=ranges[side][site].1).contains(&count))
            {
                continue;
            }
            changes.iter().for_each(|&change| set(&mut plan, &today, change));
            if self.params.constraints.allows(area, &plan) {
                flows.change(&changes);
                let (loss, typical) =
                    (before - flows.value, losses.get(SAMPLES / 2).filter(|_| losses.len() == SAMPLES));
                let temperature = typical.map_or(0.0, |typical| heat * typical * COOLING.powf(-progress));
                if losses.len() < SAMPLES && loss > 1e-9 * before {
                    losses.insert(losses.partition_point(|&other| other < loss), loss);
                }
                if loss <= temperature * f64::from(EXPONENTIAL[random.random_range(0..256)]) + 1e-12 * before {
                    placed = movable(&flows);
                    if flows.value > best.0 * (1.0 + 1e-10) {
                        best = (flows.value, plan.clone());
                    }
                    continue;
                }
                flows.undo();
            }
            changes.iter().for_each(|&(side, site, _)| set(&mut plan, &today, (side, site, flows.count(side, site))));
        }
        best.1
    }
}

impl Algorithm for SiteAnnealing<'_> {
    type State = AnnealingState;

    fn start(&self) -> AnnealingState {
        AnnealingState::default()
    }

    /// The first round is brief, so that there is soon a plan. Its first annealing starts as near to today as it can.
    fn step(&self, state: &mut AnnealingState, team: &Team) -> Result<()> {
        state.elite.extend(state.inherited.take().map(|found| (self.value(&found.plan), found.plan)));
        let (round, elite, deadline) = (state.annealed, &state.elite, &team.deadline);
        let is_fine = round >= COARSE_ROUNDS.min(self.rounds.unwrap_or(ROUNDS).div_ceil(2));
        let (area, constraints) = (self.study.area, &self.params.constraints);
        // Tasks may run on one another's threads, so none must wait for another to make these.
        [true, is_fine].into_iter().for_each(|is_fine| _ = self.catchment(is_fine));
        let found = team.map(CHAINS, |chain| {
            let random = &mut stream(self.study.seed, &[round, chain as u64]);
            let known = elite.get(chain / 2).or(elite.first()).filter(|_| is_fine || chain % 2 == 0);
            let start = match known {
                _ if chain > 0 && deadline.has_passed() => return None,
                Some((_, plan)) => plan.clone(),
                None => self.random_plan(chain == 0, random)?,
            };
            let plan =
                self.anneal(start, is_fine, if round == 0 { 0.3 * self.share } else { self.share }, random, deadline);
            // HiGHS may overspend a budget within its tolerance.
            constraints.allows(area, &plan).then(|| (self.value(&plan), plan))
        });
        state.elite.extend(found.into_iter().flatten());
        state.elite.sort_by(|a, b| b.0.total_cmp(&a.0));
        state.elite.dedup_by_key(|(value, _)| *value);
        state.elite.truncate(CHAINS / 2);
        state.annealed += 1;
        if let Some((value, _)) = state.elite.first().filter(|_| is_fine) {
            state.convergence.note(state.annealed.saturating_sub(COARSE_ROUNDS), -value, 1e-4);
        }
        Ok(())
    }

    fn progress(&self, state: &AnnealingState) -> SolverProgress {
        let (objective, patients) =
            (state.elite.first().map(|best| best.0), self.rows.iter().map(|row| row.1).sum::<f64>());
        let has_converged = state.convergence.is_reached(state.annealed.saturating_sub(COARSE_ROUNDS), PATIENCE);
        let serves_all = objective.is_some_and(|value| value >= patients * (1.0 - 0.4 * self.params.gap - 1e-8));
        let progress = match self.rounds {
            None if has_converged || serves_all => 1.0,
            rounds => state.annealed as f64 / rounds.unwrap_or(ROUNDS) as f64,
        };
        SolverProgress { objective, bound: Some(patients + 0.0), progress, is_finished: progress >= 1.0 }
    }

    fn result(&self, state: &AnnealingState) -> SolveResult {
        let missing = || SolveResult::Missing("HiGHS found no plan within the limits".into());
        state.elite.first().map_or_else(missing, |(_, plan)| SolveResult::Plan(plan.clone()))
    }
}
