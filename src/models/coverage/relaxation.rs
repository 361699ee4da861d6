//! The relaxation, with no variables for pairs of a centre and a depot. Its constraints are the
//! [splits](crate::algorithms::covering) of the standard.
//!
//! Where it can, a Lagrangian bounds each node. The linear program takes the other studies, and the nodes that need a
//! finer bound. Its constraints are dense, so only each group's most violated one is added at a time.

use std::sync::{Arc, OnceLock};

use super::fast::FastCoverage;
use super::params::{CENTRES, DEPOTS, OpenSites, Side, change_limit, solution_of};
use crate::algorithms::branch_and_cut::{LpExplorer, Relaxation, Subtree, SubtreeResult, add_cluster_counts};
use crate::algorithms::covering::{CoverTree, RowGroup, is_settled};
use crate::algorithms::team::Team;
use crate::area::Plan;
use crate::base::error::Result;
use crate::numerics::lp::{Column, Program, Row, each};
use crate::planning::siting::PlanColumns;

pub struct CoverageRelaxation<'a> {
    fast: Arc<FastCoverage<'a>>,
    /// The only sites that may open, beside those that must. `None` allows all.
    candidates: Option<OpenSites>,
    /// The first column of each side, and the end of the decisions.
    starts: [usize; 3],
    /// The program, and each group that can be flown, with its column and only the sites that may open.
    linear: OnceLock<(Program, Vec<(usize, RowGroup)>)>,
    has_whole_weights: bool,
    /// Whether a site may open though another is as good for every group.
    has_dominated: bool,
}

impl<'a> CoverageRelaxation<'a> {
    pub fn new(fast: Arc<FastCoverage<'a>>, candidates: Option<OpenSites>) -> Self {
        let area = fast.study.area;
        let starts = [0, area.hospitals.len(), area.hospitals.len() + area.bases.len()];
        Self {
            has_whole_weights: fast.has_whole_weights(),
            fast,
            candidates,
            starts,
            linear: OnceLock::new(),
            has_dominated: false,
        }
    }

    pub fn with_dominated(self) -> Self {
        Self { has_dominated: true, ..self }
    }

    fn linear(&self) -> &(Program, Vec<(usize, RowGroup)>) {
        self.linear.get_or_init(|| self.build())
    }

    fn build(&self) -> (Program, Vec<(usize, RowGroup)>) {
        let (fast, starts) = (&*self.fast, self.starts);
        let sides = &fast.params.sides;
        let states = sides.each_ref().map(Side::states);
        let fixed = |side: usize, site: usize| states[side][site];
        let is_candidate = |side: usize, site: usize| self.candidates.as_ref().is_none_or(|all| all[side][site]);
        let is_usable = |side: usize, site: usize| fixed(side, site).unwrap_or_else(|| is_candidate(side, site));
        let mut may_open: OpenSites =
            [CENTRES, DEPOTS].map(|side| (0..sides[side].today.len()).map(|site| is_usable(side, site)).collect());
        [CENTRES, DEPOTS]
            .into_iter()
            .filter(|_| !self.has_dominated)
            .for_each(|side| drop_dominated(fast, side, &mut may_open));
        let mut program = site_program(fast, &may_open, true);

        let mut merged: indexmap::IndexMap<RowGroup, f64> = indexmap::IndexMap::new();
        for (group, weight) in fast.groups.iter().zip(&fast.weights) {
            *merged.entry(narrowed(group, &may_open, fast.params.standard.0)).or_default() += weight;
        }
        let mut flown = Vec::new();
        for (group, weight) in merged {
            let is_covered = program.column(Column::real(-weight, 1.0));
            // The last split has no depot.
            program.row(split_row(is_covered, &group, starts[DEPOTS], (group.flyable[CENTRES].len(), 0)));
            if !group.flyable[CENTRES].is_empty() {
                flown.push((is_covered, group));
            }
        }
        (program, flown)
    }

    pub fn solution(&self, decisions: &[bool]) -> OpenSites {
        [CENTRES, DEPOTS].map(|side| decisions[self.starts[side]..self.starts[side + 1]].to_vec())
    }
}

/// A column for each hospital and then each base, and the limits on them. A tree can branch on the counts of clusters.
pub fn site_program(fast: &FastCoverage<'_>, may_open: &OpenSites, has_clusters: bool) -> Program {
    let (sides, area, mut program) = (&fast.params.sides, fast.study.area, Program::default());
    for (state, &may_open) in sides.iter().flat_map(Side::states).zip(may_open.iter().flatten()) {
        program.column(Column { lower: f64::from(state == Some(true)), ..Column::integer(0.0, f64::from(may_open)) });
    }
    let columns = [0..area.hospitals.len(), area.hospitals.len()..program.columns.len()];
    let points = [area.hospital_points(), area.bases.values().map(|base| base.point).collect()];
    for ((side, points), columns) in sides.iter().zip(points).zip(columns.clone()) {
        program.row(Row::between(side.least as f64, side.most() as f64, each(columns.clone(), 1.0)));
        if has_clusters {
            add_cluster_counts(&mut program, &columns.zip(points).collect::<Vec<_>>());
        }
    }
    let ([centres, depots], moves) = (columns, &sides[DEPOTS]);
    let today = depots.clone().zip(moves.today.iter().copied());
    program.rows.extend(moves.max_changes.map(|most| change_limit(most, today)));
    let fleet = depots.map(|column| vec![(column, 1.0)]).collect();
    fast.params.rules.add_rows(&PlanColumns { major: centres.collect(), centre: Vec::new(), fleet }, &mut program);
    program
}

/// The row for the split that leaves the nearest `centres` and `depots` of a group's lists.
fn split_row(is_covered: usize, group: &RowGroup, first_depot: usize, (centres, depots): (usize, usize)) -> Row {
    let hospitals = group.drivable.iter().chain(group.flyable[CENTRES][..centres].iter().map(|(site, _)| site));
    let bases = group.flyable[DEPOTS][..depots].iter().map(|&(site, _)| first_depot + site as usize);
    Row::at_least(0.0, each(hospitals.map(|&site| site as usize).chain(bases), 1.0).chain([(is_covered, -1.0)]))
}

/// A group with only the sites that may open. Its times become ranks that add up as the times did, so that more groups
/// are equal: a centre and a depot serve the group when their ranks sum to at most 0.
fn narrowed(group: &RowGroup, may_open: &OpenSites, standard: i32) -> RowGroup {
    let [centres, depots] = [CENTRES, DEPOTS].map(|side| {
        group.flyable[side].iter().copied().filter(|&(site, _)| may_open[side][site as usize]).collect::<Vec<_>>()
    });
    let partners =
        |seconds: i32, others: &[(u32, i32)]| others.partition_point(|&(_, other)| seconds + other <= standard) as i32;
    let ranked = centres.iter().map(|&(site, seconds)| (site, -partners(seconds, &depots)));
    let mut centres: Vec<(u32, i32)> = ranked.filter(|&(_, rank)| rank < 0).collect();
    // A depot's rank is the fewest depots that any centre which it serves can use.
    let fewest = |place: i32| centres.iter().map(|&(_, rank)| -rank).filter(|&usable| usable > place).min();
    let mut depots: Vec<(u32, i32)> =
        depots.iter().zip(0..).filter_map(|(&(site, _), place)| Some((site, fewest(place)?))).collect();
    for links in [&mut centres, &mut depots] {
        links.sort_by_key(|&(site, rank)| (rank, site));
    }
    let drivable = group.drivable.iter().copied().filter(|&site| may_open[CENTRES][site as usize]).collect();
    RowGroup { drivable, flyable: [centres, depots] }
}

/// Rules out each free site that is dominated: another is as good for every group. Dominance does not hold under a
/// constraint on changes, or any rule that ties sites together.
fn drop_dominated(fast: &FastCoverage<'_>, side: usize, may_open: &mut OpenSites) {
    let constraints = &fast.params.sides[side];
    if constraints.max_changes.is_some() || fast.params.rules.is_coupled() {
        return;
    }
    // For each site, the groups that it helps, each with a rank: the lower the better, and by ground best.
    let mut helps: Vec<Vec<(usize, i32)>> = vec![Vec::new(); constraints.today.len()];
    for (index, group) in fast.groups.iter().enumerate() {
        let group = narrowed(group, may_open, fast.params.standard.0);
        let driven = group.drivable.iter().filter(|_| side == CENTRES).map(|&site| (site, i32::MIN));
        let helped = driven.chain(group.flyable[side].iter().copied());
        helped.for_each(|(site, rank)| helps[site as usize].push((index, rank)));
    }
    let mut ranks = vec![i32::MAX; fast.groups.len()];
    for better in 0..helps.len() {
        if may_open[side][better] {
            helps[better].iter().for_each(|&(group, rank)| ranks[group] = rank);
            for site in (0..helps.len()).filter(|&site| site != better && constraints.fixed[site].is_none()) {
                may_open[side][site] &= !helps[site].iter().all(|&(group, rank)| ranks[group] <= rank);
            }
            helps[better].iter().for_each(|&(group, _)| ranks[group] = i32::MAX);
        }
    }
}

impl Relaxation for CoverageRelaxation<'_> {
    fn program(&self) -> &Program {
        &self.linear().0
    }

    fn decisions(&self) -> usize {
        self.starts[2]
    }

    fn separate(&self, point: &[f64], _: f64, _: &Team) -> Vec<Row> {
        let violated = |(is_covered, group): &(usize, RowGroup)| {
            let [centres, depots] = &group.flyable;
            let depot = |at: usize| point[self.starts[DEPOTS] + depots[at].0 as usize];
            let driven: f64 = group.drivable.iter().map(|&site| point[site as usize]).sum();
            let mut best = (point[*is_covered] - 1e-6, None);
            if driven >= best.0 {
                return None;
            }
            // Sweeps from the split with every centre and no depot to the split with no centre.
            let (mut open, mut taken) =
                (driven + centres.iter().map(|&(site, _)| point[site as usize]).sum::<f64>(), 0);
            for (at, &(site, rank)) in centres.iter().enumerate().rev() {
                open -= point[site as usize];
                while taken < depots.len() && depots[taken].1 + rank <= 0 {
                    open += depot(taken);
                    taken += 1;
                }
                // Of equally violated rows the first is sparser, unless a later one has the same depots.
                let is_tighter = best.1.is_some_and(|(_, depots)| depots == taken) && open <= best.0;
                best = if open < best.0 - 1e-9 || is_tighter { (open, Some((at, taken))) } else { best };
            }
            Some(split_row(*is_covered, group, self.starts[DEPOTS], best.1?))
        };
        self.linear().1.iter().filter_map(violated).collect()
    }

    fn least(&self) -> f64 {
        -self.fast.weights.iter().sum::<f64>()
    }

    fn explore(&self, mut task: Subtree<'_>, by_lp: LpExplorer<'_>) -> Result<SubtreeResult> {
        let incumbent = task.shared.incumbent.as_ref().map(|(value, _)| *value);
        let rough = task.nodes.partition_point(|node| !is_settled(node, incumbent));
        if rough == 0 || self.candidates.is_some() || !self.fast.params.suits_lagrangian() {
            return by_lp(task);
        }
        let settled = task.nodes.split_off(rough);
        let mut done =
            CoverTree { root: self.fast.splits(), is_whole: self.has_whole_weights, floor: None }.explore(task);
        done.open.extend(settled);
        Ok(done)
    }

    fn value(&self, decisions: &[bool]) -> Result<Option<f64>> {
        let solution = self.solution(decisions);
        let is_allowed = self.fast.params.allows(self.fast.study.area, &solution);
        Ok(is_allowed.then(|| -self.fast.covered(&solution)))
    }

    fn objective(&self, value: f64) -> f64 {
        self.fast.share(0.0 - value).min(1.0)
    }

    fn has_integer_objective(&self) -> bool {
        self.has_whole_weights
    }

    fn decisions_of(&self, plan: &Plan) -> Vec<bool> {
        solution_of(plan).concat()
    }

    fn plan(&self, decisions: &[bool]) -> Plan {
        self.fast.plan(&self.solution(decisions))
    }
}
