//! The fast evaluator: a plan that changes one site at a time, with its deaths averted and its limits.

use itertools::Itertools;

use super::blocks::{Blocks, Level, MAJOR, Sums, dot};
use super::params::is_short;
use super::reference::Instance;
use crate::area::{Kind, Plan};
use crate::base::deadline::Deadline;
use crate::base::error::Result;
use crate::numerics::lp::Row;
use crate::planning::idle::{AcceptanceTest, PlanComparer, TIE_TOLERANCE};
use crate::planning::impact::PlanScore;
use crate::planning::siting::{Feasibility, Tally};

/// `impact` lists no neighbour whose volume changes by less than this many patients.
const LEAST_SHIFT: f64 = 1e-3;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Change {
    pub site: usize,
    pub level: Level,
}

/// What the limits count in a plan.
#[derive(Clone, Copy)]
pub struct Usage {
    pub tally: Tally,
    pub new_helicopters: i64,
}

#[derive(Clone)]
pub struct State {
    pub levels: Vec<Level>,
    pub sums: Vec<Sums>,
    deaths: Vec<f64>,
    /// The sum of the changes in those, and the same with what rounding can explain taken as 0.
    saved: f64,
    pub averted: f64,
    pub usage: Usage,
}

pub struct FastMortality<'a> {
    pub instance: Instance<'a>,
    pub blocks: Blocks,
    pub today: State,
    /// The levels that each site may have, lowest first.
    pub domains: Vec<Vec<Level>>,
    /// The plan nearest to today's that each site's own rules allow, and every change from it.
    pub origin: Vec<Level>,
    pub changes: Vec<Change>,
    todays_volumes: Vec<f64>,
    /// The hospitals that need some patients if they are major, and how many.
    pub floors: Vec<(usize, f64)>,
    /// A difference in deaths that rounding can explain.
    pub tie: f64,
}

fn levels_of(plan: &Plan) -> Vec<Level> {
    plan.kinds
        .iter()
        .map(|&kind| kind as Level)
        .chain(plan.helicopters.iter().map(|&count| Level::from(count > 0)))
        .collect()
}

impl<'a> FastMortality<'a> {
    /// With `has_every_volume` it can say where every patient goes, which takes more memory.
    pub fn new(instance: Instance<'a>, todays_volumes: Vec<f64>, has_every_volume: bool) -> Self {
        let (area, params, rules) = (instance.study.area, instance.params, &instance.params.rules);
        let (today, hospitals) = (area.today(), area.hospitals.len());
        let levels = levels_of(&today);
        let allows = |site: usize, level: Level| match site.checked_sub(hospitals) {
            None => rules.permits(site, Kind::ALL[usize::from(level)]),
            Some(base) => {
                let is_offered = level == 1 && params.max_new_helicopters != Some(0);
                (level == levels[site] || is_offered) && rules.pinned.bases[base] != Some(level == 0)
            }
        };
        let domains =
            (0..levels.len()).map(|site| (0..=MAJOR).filter(|&it| allows(site, it)).collect_vec()).collect_vec();
        let nearest = |(domain, &now): (&Vec<Level>, &Level)| {
            domain.iter().copied().min_by_key(|it| it.abs_diff(now)).unwrap_or(now)
        };
        let origin = domains.iter().zip(&levels).map(nearest).collect_vec();
        let all = domains
            .iter()
            .enumerate()
            .flat_map(|(site, domain)| domain.iter().map(move |&level| Change { site, level }));
        let changes = all.filter(|change| change.level != origin[change.site]).collect();
        let floors = (0..hospitals).map(|at| (at, params.least_volume(today.kinds[at], todays_volumes[at])));
        let floors = floors.filter(|&(at, least)| least > 0.0 && allows(at, MAJOR)).collect_vec();
        let may_change = |site: usize| domains[site] != [levels[site]] || (has_every_volume && site < hospitals);
        let mut is_kept = (0..levels.len()).map(may_change).collect_vec();
        floors.iter().for_each(|&(at, _)| is_kept[at] = true);
        let blocks = Blocks::new(instance, &levels, &is_kept);
        let sums = blocks.all.iter().map(|block| blocks.sums(block, &levels)).collect_vec();
        let deaths = blocks.all.iter().zip(&sums).map(|(block, sums)| blocks.deaths(block, sums)).collect_vec();
        let (usage, tie) = (
            Usage { tally: rules.tally(&today.kinds), new_helicopters: 0 },
            TIE_TOLERANCE * deaths.iter().sum::<f64>(),
        );
        let today = State { levels, sums, deaths, saved: 0.0, averted: 0.0, usage };
        Self { instance, blocks, today, domains, origin, changes, todays_volumes, floors, tie }
    }

    pub fn plan(&self, levels: &[Level]) -> Plan {
        let (kinds, bases) = levels.split_at(self.blocks.hospitals);
        let fleet =
            self.instance.study.area.bases.values().zip(bases).map(|(base, &level)| base.helicopters.max(level.into()));
        Plan { kinds: kinds.iter().map(|&level| Kind::ALL[usize::from(level)]).collect(), helicopters: fleet.collect() }
    }

    /// A plan's levels, if each site's own rules allow it.
    pub fn levels(&self, plan: &Plan) -> Option<Vec<Level>> {
        let levels = levels_of(plan);
        (self.domains.iter().zip(&levels).all(|(domain, level)| domain.contains(level)) && self.plan(&levels) == *plan)
            .then_some(levels)
    }

    /// The deaths that a change would avert.
    pub fn gain(&self, state: &State, Change { site, level }: Change) -> f64 {
        self.instance.study.isa.compiled(
            #[inline(always)]
            || {
                let mut gain = 0.0;
                for &(at, place) in &self.blocks.reached[site] {
                    let (block, mut sums) = (&self.blocks.all[at as usize], state.sums[at as usize].clone());
                    self.blocks.change(block, &mut sums, place as usize, &state.levels, level);
                    gain += state.deaths[at as usize] - self.blocks.deaths(block, &sums);
                }
                gain
            },
        )
    }

    pub fn apply(&self, state: &mut State, change @ Change { site, level }: Change) {
        self.instance.study.isa.compiled(
            #[inline(always)]
            || {
                for &(at, place) in &self.blocks.reached[site] {
                    let (block, sums) = (&self.blocks.all[at as usize], &mut state.sums[at as usize]);
                    self.blocks.change(block, sums, place as usize, &state.levels, level);
                    let deaths = self.blocks.deaths(block, sums);
                    state.saved += std::mem::replace(&mut state.deaths[at as usize], deaths) - deaths;
                }
            },
        );
        state.usage = self.usage_after(state, change);
        state.levels[site] = level;
        state.averted = self.beyond_rounding(state.saved);
    }

    fn beyond_rounding(&self, deaths: f64) -> f64 {
        if deaths.abs() <= self.tie { 0.0 } else { deaths }
    }

    pub fn go_to(&self, state: &mut State, levels: &[Level]) {
        for (site, &level) in levels.iter().enumerate() {
            if state.levels[site] != level {
                self.apply(state, Change { site, level });
            }
        }
    }

    pub fn state(&self, levels: &[Level]) -> State {
        let mut state = self.today.clone();
        self.go_to(&mut state, levels);
        state
    }

    pub fn usage_after(&self, state: &State, Change { site, level }: Change) -> Usage {
        let (rules, mut usage, from) = (&self.instance.params.rules, state.usage, state.levels[site]);
        if let Some(base) = site.checked_sub(self.blocks.hospitals) {
            let more = i64::from(level) - i64::from(from);
            usage.new_helicopters += more;
            rules.retally_fleet(&mut usage.tally, base, more);
        } else {
            let [from, to] = [from, level].map(|level| Kind::ALL[usize::from(level)]);
            rules.retally(&mut usage.tally, site, (from, to), |other| state.levels[other] == MAJOR);
        }
        usage
    }

    pub fn helicopters_left(&self, usage: &Usage) -> i64 {
        self.instance.params.max_new_helicopters.map_or(i64::MAX, |most| most as i64 - usage.new_helicopters)
    }

    /// About the sites that must change for the limits on change to be met.
    pub fn excess(&self, usage: &Usage) -> f64 {
        let too_many = (-self.helicopters_left(usage)).max(0) as f64;
        self.instance.params.rules.excess(&usage.tally) + too_many + f64::from(usage.tally.majors == 0)
    }

    fn volume(&self, state: &State, hospital: usize) -> f64 {
        let pull = self.blocks.pulls[usize::from(state.levels[hospital])];
        let of_block = |&(at, place): &(u32, u32)| {
            let block = &self.blocks.all[at as usize];
            let (driven, flown) = self.blocks.takings(block, &state.sums[at as usize]);
            let flown: f64 = flown.iter().filter(|it| it.1 == hospital).map(|it| it.0).sum();
            pull * dot(&driven, &block.legs[place as usize].draw) + flown
        };
        self.blocks.reached[hospital].iter().map(of_block).sum()
    }

    /// 0 for a feasible plan. A centre with none of the patients that it needs counts as one site too many.
    pub fn violation(&self, state: &State) -> f64 {
        let majors = self.floors.iter().filter(|&&(at, _)| state.levels[at] == MAJOR);
        let short = majors
            .map(|&(at, least)| (self.volume(state, at), least))
            .filter(|&(volume, least)| is_short(volume, least));
        short.fold(self.excess(&state.usage), |sum, (volume, least)| sum + 1.0 - volume / least)
    }

    /// Scores a plan that differs from today's at one hospital, or at none. It needs every volume.
    pub fn single_change(&self, plan: &Plan) -> PlanScore {
        let (today, levels, mut shifts) = (&self.today, levels_of(plan), vec![0.0; self.blocks.hospitals]);
        let change = levels.iter().zip(&today.levels).position(|(now, before)| now != before);
        let change = change.map(|site| Change { site, level: levels[site] });
        self.instance.study.isa.compiled(
            #[inline(always)]
            || {
                let Some(Change { site, level }) = change else { return };
                for &(at, place) in &self.blocks.reached[site] {
                    let (block, before) = (&self.blocks.all[at as usize], &today.sums[at as usize]);
                    let mut after = before.clone();
                    self.blocks.change(block, &mut after, place as usize, &today.levels, level);
                    for (sums, levels, sign) in [(before, &today.levels, -1.0), (&after, &levels, 1.0)] {
                        let (driven, flown) = self.blocks.takings(block, sums);
                        flown
                            .iter()
                            .filter(|it| it.0 > 0.0)
                            .for_each(|&(patients, centre)| shifts[centre] += sign * patients);
                        for (&other, legs) in block.sites.iter().zip(&block.legs) {
                            if let Some(shift) = shifts.get_mut(other as usize) {
                                *shift += sign
                                    * self.blocks.pulls[usize::from(levels[other as usize])]
                                    * dot(&driven, &legs.draw);
                            }
                        }
                    }
                }
            },
        );
        let after = |least: f64| {
            self.todays_volumes
                .iter()
                .zip(&shifts)
                .map(|(today, by)| today + if by.abs() < least { 0.0 } else { *by })
                .collect_vec()
        };
        PlanScore {
            objective: Some(change.map_or(0.0, |change| self.beyond_rounding(self.gain(today, change)))),
            breaks: self.instance.violations(plan, [&after(0.0), &self.todays_volumes]).len(),
            volumes: after(LEAST_SHIFT),
        }
    }
}

impl Instance<'_> {
    /// Whether the limits on change leave any plan.
    pub fn feasibility(&self) -> Feasibility {
        let (area, rules, today) = (self.study.area, &self.params.rules, self.study.area.today());
        if today.kinds.contains(&Kind::Major) && rules.is_met(area, &today) {
            return Feasibility::Plan(today);
        }
        let most = today.helicopters.iter().map(|&count| count.max(1)).collect_vec();
        rules.feasibility(area, &most, |columns| {
            let (staffed, empty): (Vec<_>, Vec<_>) =
                columns.fleet.iter().zip(&today.helicopters).partition(|it| *it.1 > 0);
            let stay = |(terms, &count): (&Vec<_>, &u32)| {
                ("today's helicopters stay".to_owned(), Row::at_least(count.into(), terms.clone()))
            };
            let added = self.params.max_new_helicopters.map(|most| {
                (format!("max_new_helicopters is {most}"), Row::at_most(most as f64, empty.iter().map(|it| it.0[0])))
            });
            staffed.into_iter().map(stay).chain(added).collect()
        })
    }
}

impl PlanComparer for FastMortality<'_> {
    fn acceptance_test(&self, incumbent: Option<&Plan>, _: &Deadline) -> Result<AcceptanceTest<'_>> {
        let levels = incumbent.and_then(|plan| self.levels(plan));
        let mut state = self.state(levels.as_ref().unwrap_or(&self.origin));
        let mut least = levels.map_or(f64::NEG_INFINITY, |_| state.averted - self.tie / 2.0);
        Ok(Box::new(move |plan: &Plan| {
            let Some(levels) = self.levels(plan) else { return Ok(false) };
            self.go_to(&mut state, &levels);
            let is_taken = state.averted >= least && self.violation(&state) == 0.0;
            least = if is_taken { least.max(state.averted - self.tie / 2.0) } else { least };
            Ok(is_taken)
        }))
    }
}
