//! Upper bounds on what raising sites can avert. Each raise gets a share, such that any set of them, at different sites,
//! averts at most the sum of its shares. `docs/models/mortality.md` says why.

use itertools::Itertools;

use super::blocks::{Blocks, Legs, Level, MAJOR, ROWS, Risks, Rows, Sums, dot, each};
use super::fast::{Change, FastMortality, State};
use super::knapsack::Knapsack;
use super::params::LONGEST_DELAY;
use crate::area::Kind;
use crate::base::deadline::Deadline;

/// The subgradient steps on the rows' multipliers.
const STEPS: usize = 120;

/// What any set of the raises can do to a block's rows.
struct Extremes {
    /// The least and the most that the total draw can be, and the most that intermediate centres can add to it.
    least: Rows<f64>,
    most: Rows<f64>,
    added: Rows<f64>,
    /// The shortest flight to a major centre, and from a helicopter.
    flight: Rows<u16>,
    approach: Rows<u16>,
}

/// A block's rows before any raise.
struct Outlook<'a> {
    blocks: &'a Blocks,
    sums: &'a Sums,
    risks: Risks,
    extremes: Extremes,
    /// The share of a harm to driven patients that is sure to be felt, since the others may come to be flown.
    felt: Rows<f64>,
    may_fly: bool,
}

impl Outlook<'_> {
    /// A bound on the fall in a driven patient's chance of death. With all else fixed, it is exact.
    #[inline(always)]
    fn driven(&self, legs: &Legs, (from, to): (Level, Level)) -> Rows<f64> {
        let (Self { blocks, sums, risks, extremes, .. }, is_major) = (self, to == MAJOR);
        let (before, after) = (blocks.pulls[usize::from(from)], blocks.pulls[usize::from(to)]);
        let (was, growth) = (&risks.delayed[usize::from(from)], (after - before).max(0.0));
        let is = if is_major { blocks.risks_after(Kind::Major, &legs.drive) } else { risks.delayed[1] };
        let mut nearer = [0.0; ROWS];
        if is_major && legs.drive.iter().zip(&sums.drive).fold(false, |any, (own, nearest)| any | (own < nearest)) {
            let plain = blocks.risks_after(Kind::Plain, &legs.drive);
            let intermediate = blocks.risks_after(Kind::Intermediate, &legs.drive);
            nearer = each(
                #[inline(always)]
                |row| {
                    larger(larger(risks.delayed[0][row] - plain[row], risks.delayed[1][row] - intermediate[row]), 0.0)
                },
            );
        }
        each(
            #[inline(always)]
            |row| {
                let (draw, now) = (legs.draw[row], risks.driven[row]);
                let others = sums.draws[0][row] + sums.draws[1][row] - before * draw;
                let alone = draw * (after * (now - is[row]) - before * (now - was[row])) + others * nearer[row];
                // New intermediate centres add patients who gain from a nearer major one. The ratio is monotone in their draw.
                let (crowded, total) = (alone + extremes.added[row] * nearer[row], extremes.least[row] + growth * draw);
                let is_alone = alone * (total + extremes.added[row]) >= crowded * total;
                let (gain, total) = if is_alone { (alone, total) } else { (crowded, total + extremes.added[row]) };
                let (gain, total) = if crowded > 0.0 { (gain, total) } else { (crowded, extremes.most[row]) };
                gain / total
            },
        )
    }

    #[inline(always)]
    fn hospital(&self, legs: &Legs, levels: (Level, Level)) -> Rows<f64> {
        let (Self { blocks, sums, risks, .. }, driven) = (self, self.driven(legs, levels));
        if !self.may_fly {
            return driven;
        }
        let shares = each(
            #[inline(always)]
            |row| driven[row] * if driven[row] > 0.0 { 1.0 - risks.flown[row] } else { self.felt[row] },
        );
        if levels.1 != MAJOR {
            return shares;
        }
        let (rule, air_use) = (blocks.flights, blocks.air_use);
        let seconds = each(
            #[inline(always)]
            |row| rule.seconds(sums.approach[row], legs.flight[row]),
        );
        let soonest = each(
            #[inline(always)]
            |row| blocks.risk(Kind::Major, seconds[row].min(legs.drive[row].into())),
        );
        each(
            #[inline(always)]
            |row| {
                let flown_sooner = shares[row] + risks.flown[row] * larger(risks.by_air[row] - soonest[row], 0.0);
                let newly_flown = (1.0 - air_use) * driven[row] + air_use * (risks.driven[row] - soonest[row]);
                let is_new =
                    (risks.flown[row] == 0.0) & rule.is_flown(seconds[row], sums.drive[row].min(legs.drive[row]));
                if is_new { larger(newly_flown, shares[row]) } else { flown_sooner }
            },
        )
    }

    /// `slopes` has the most that a second adds to the chance of death, up to each second.
    #[inline(always)]
    fn base(&self, legs: &Legs, slopes: &[f64]) -> Rows<f64> {
        let Self { blocks, sums, risks, extremes, .. } = self;
        let today = blocks.flight_times(sums);
        each(
            #[inline(always)]
            |row| {
                let seconds = blocks.flights.seconds(legs.flight[row], extremes.flight[row]);
                let (sooner, risk) =
                    (sums.approach[row].saturating_sub(legs.flight[row]), blocks.risk(Kind::Major, seconds));
                let gain = match risks.flown[row] > 0.0 {
                    true => (risks.by_air[row] - risk)
                        .min(f64::from(sooner) * slopes[(today[row] as usize).min(LONGEST_DELAY)]),
                    false if sooner > 0 && blocks.flights.is_flown(seconds, sums.drive[row]) => {
                        risks.driven[row] - risk
                    }
                    false => 0.0,
                };
                blocks.air_use * larger(gain, 0.0)
            },
        )
    }
}

/// It has no case for NaN, and so is one instruction.
#[inline(always)]
fn larger(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

pub struct Bounds<'a> {
    pub fast: &'a FastMortality<'a>,
    pub slopes: &'a [f64],
}

/// For [`Bounds`].
pub fn slopes(blocks: &Blocks) -> Vec<f64> {
    let step = |seconds: i32| blocks.risk(Kind::Major, seconds + 1) - blocks.risk(Kind::Major, seconds);
    (0..=LONGEST_DELAY as i32)
        .scan(0.0, |most, seconds| Some(step(seconds).max(*most)).inspect(|&it| *most = it))
        .collect()
}

impl Bounds<'_> {
    /// Shows each raise's share for a patient of each row, with the numbers of the block and the raise. Gives the work done.
    #[inline(always)]
    fn each_share(&self, state: &State, raises: &[Change], mut show: impl FnMut(usize, usize, &Rows<f64>)) -> u64 {
        let (blocks, mut offers) = (&self.fast.blocks, vec![[None; 2]; state.levels.len()]);
        raises.iter().enumerate().for_each(|(at, raise)| offers[raise.site][usize::from(raise.level) - 1] = Some(at));
        let (mut near, mut work) = (Vec::new(), 0);
        for (at, (block, sums)) in blocks.all.iter().zip(&state.sums).enumerate() {
            near.clear();
            near.extend(
                block.sites.iter().map(|&site| site as usize).zip(&block.legs).filter(|it| offers[it.0] != [None; 2]),
            );
            work += block.sites.len() as u64 + 120 * near.len() as u64;
            if near.is_empty() {
                continue;
            }
            let (total, flight) = (
                each(
                    #[inline(always)]
                    |row| sums.total(row),
                ),
                each(
                    #[inline(always)]
                    |row| sums.flight(row),
                ),
            );
            let mut extremes =
                Extremes { least: total, most: total, added: [0.0; ROWS], flight, approach: sums.approach };
            for &(site, legs) in &near {
                if site >= blocks.hospitals {
                    extremes.approach = each(
                        #[inline(always)]
                        |row| extremes.approach[row].min(legs.flight[row]),
                    );
                    continue;
                }
                let before = blocks.pulls[usize::from(state.levels[site])];
                let [lower, upper] = [0, 1].map(|to| offers[site][to].map_or(0.0, |_| blocks.pulls[to + 1] - before));
                for (sum, by) in [
                    (&mut extremes.least, lower.min(upper).min(0.0)),
                    (&mut extremes.most, lower.max(upper).max(0.0)),
                    (&mut extremes.added, lower.max(0.0)),
                ] {
                    if by != 0.0 {
                        *sum = each(
                            #[inline(always)]
                            |row| sum[row] + by * legs.draw[row],
                        );
                    }
                }
                if offers[site][1].is_some() {
                    extremes.flight = each(
                        #[inline(always)]
                        |row| extremes.flight[row].min(legs.flight[row]),
                    );
                }
            }
            let felt = each(
                #[inline(always)]
                |row| {
                    let soonest = blocks.flights.seconds(extremes.approach[row], extremes.flight[row]);
                    if blocks.flights.is_flown(soonest, sums.drive[row]) { 1.0 - blocks.air_use } else { 1.0 }
                },
            );
            let outlook =
                Outlook { blocks, sums, risks: blocks.risks(sums), extremes, felt, may_fly: felt != [1.0; ROWS] };
            for &(site, legs) in &near {
                for raise in offers[site].into_iter().flatten() {
                    let shares = match site < blocks.hospitals {
                        true => outlook.hospital(legs, (state.levels[site], raises[raise].level)),
                        false if outlook.may_fly => outlook.base(legs, self.slopes),
                        false => continue,
                    };
                    show(at, raise, &shares);
                }
            }
        }
        work
    }

    /// Each raise's share, with the rows weighed by `weights` or else by their patients; and the work done.
    pub fn shares(&self, state: &State, raises: &[Change], weights: Option<&[Rows<f64>]>) -> (Vec<f64>, u64) {
        let (all, mut sums) = (&self.fast.blocks.all, vec![0.0; raises.len()]);
        let work = self.fast.instance.study.isa.compiled(
            #[inline(always)]
            || {
                self.each_share(
                    state,
                    raises,
                    #[inline(always)]
                    |block, raise, shares| {
                        sums[raise] += dot(weights.map_or(&all[block].patients, |weights| &weights[block]), shares);
                    },
                )
            },
        );
        (sums, work)
    }

    /// The most that each row's chance of death can fall: to that of the quickest way to any hospital that may be major.
    pub fn ceilings(&self, state: &State) -> Vec<Rows<f64>> {
        let blocks = &self.fast.blocks;
        let highest = self.fast.domains.iter().map(|domain| domain.last().copied().unwrap_or(0)).collect_vec();
        let of_block = |(block, sums): (_, &Sums)| {
            let (best, now) = (blocks.sums(block, &highest), blocks.risks(sums).overall());
            let (driven, flights) = (blocks.risks_after(Kind::Major, &best.drive), blocks.flight_times(&best));
            each(|row| {
                now[row] - driven[row]
                    + blocks.air_use * (driven[row] - blocks.risk(Kind::Major, flights[row])).max(0.0)
            })
        };
        blocks.all.iter().zip(&state.sums).map(of_block).collect()
    }

    /// A bound on what some raises avert that knows neighbours share their gain. A row gains at most its ceiling, and at most
    /// the sum of its shares, so also at most any mixture of the two. Subgradient steps choose each row's mixture. They stop
    /// at `enough`.
    pub fn priced(
        &self,
        state: &State,
        raises: &[Change],
        knapsack: &Knapsack,
        enough: f64,
        deadline: &Deadline,
    ) -> (f64, u64) {
        let (all, ceilings) = (&self.fast.blocks.all, self.ceilings(state));
        let (mut mixtures, mut best, mut work) = (vec![[0.0; ROWS]; all.len()], f64::INFINITY, 0);
        for step in 0..STEPS {
            let weights =
                all.iter().zip(&mixtures).map(|(block, own)| each(|row| block.patients[row] * (1.0 - own[row])));
            let (shares, done) = self.shares(state, raises, Some(&weights.collect_vec()));
            let capped = itertools::izip!(all, &mixtures, &ceilings)
                .map(|(block, own, most)| dot(&block.patients, &each(|row| own[row] * most[row])));
            let order = (0..raises.len()).sorted_by(|&a, &b| shares[b].total_cmp(&shares[a])).collect_vec();
            best = best.min(capped.sum::<f64>() + knapsack.table(&order, &shares).best());
            work += done;
            if best <= enough || deadline.has_passed() {
                break;
            }
            let (chosen, mut taken) =
                (knapsack.greedy(&shares).into_iter().map(|at| raises[at]).collect_vec(), vec![[0.0; ROWS]; all.len()]);
            self.each_share(state, &chosen, |block, _, shares| {
                taken[block] = each(|row| taken[block][row] + shares[row])
            });
            let stride = 1.0 / (3.0 + step as f64 / 2.0);
            for (own, taken, most) in itertools::izip!(&mut mixtures, &taken, &ceilings) {
                let slope = |row: usize| if most[row] > 0.0 { (taken[row] / most[row] - 1.0).min(3.0) } else { 0.0 };
                *own = each(|row| (own[row] + stride * slope(row)).clamp(0.0, 1.0));
            }
        }
        (best, work)
    }

    /// The most patients that a hospital can have as a major centre, after any raises, if no raise lowers a draw.
    pub fn most_volume(&self, state: &State, hospital: usize, may_add_helicopters: bool) -> f64 {
        let blocks = &self.fast.blocks;
        let (before, after) = (blocks.pulls[usize::from(state.levels[hospital])], blocks.pulls[usize::from(MAJOR)]);
        let of_block = |&(at, place): &(u32, u32)| {
            let (block, sums) = (&blocks.all[at as usize], &state.sums[at as usize]);
            let legs = &block.legs[place as usize];
            let share = |row: usize| {
                let driven = after * legs.draw[row] / (sums.total(row) + (after - before) * legs.draw[row]);
                let seconds =
                    blocks.flights.seconds(if may_add_helicopters { 0 } else { sums.approach[row] }, legs.flight[row]);
                let may_fly = legs.flight[row] <= sums.flight(row)
                    && blocks.flights.is_flown(seconds, sums.drive[row].min(legs.drive[row]));
                driven + if may_fly { blocks.air_use * (1.0 - driven) } else { 0.0 }
            };
            dot(&block.patients, &each(share))
        };
        blocks.reached[hospital].iter().map(of_block).sum()
    }
}
