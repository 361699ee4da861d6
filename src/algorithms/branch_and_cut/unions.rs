//! A column u(A), "some member of A is chosen", for each distinct set A, shared by every constraint that needs it.
//!
//! Overlapping sets are tied together by flower inequalities (Del Pia and Khajavirad, 2018): u(A) is at most the sum of
//! u(B) over some sets B, the petals, plus the columns of the members of A that are in no petal.

use indexmap::IndexMap;
use itertools::Itertools;

use crate::algorithms::team::Team;
use crate::numerics::lp::{Column, Program, Row, each};
use crate::numerics::simd::ones;

/// A member with a smaller value is taken as not chosen, when looking for petals.
const SUPPORT: f64 = 1e-3;
/// Sets that differ only in members which are not chosen violate the same flower. This many of them get it.
const CUTS_PER_CLASS: usize = 2;
const MANY_SETS: usize = 700;
/// The tasks that the search for flowers is split into.
const PARTS: usize = 32;

pub struct Unions {
    /// Each member's column, and its value if that is fixed.
    members: Vec<(usize, Option<bool>)>,
    /// The column of each set of free members, in ascending order.
    sets: IndexMap<Box<[u16]>, usize>,
    /// A column fixed at 0, and one fixed at 1.
    constants: [usize; 2],
    links: indexmap::IndexSet<(usize, u16)>,
}

impl Unions {
    /// `members` are columns from 0 to 1.
    pub fn new(program: &mut Program, members: impl IntoIterator<Item = usize>) -> Self {
        let fixed = |column: &Column| (column.lower == column.upper).then_some(column.lower > 0.5);
        let members: Vec<_> = members.into_iter().map(|column| (column, fixed(&program.columns[column]))).collect();
        let free = members.iter().zip(0..).filter(|((_, fixed), _)| fixed.is_none());
        let sets = free.map(|(&(column, _), member)| ([member].into(), column)).collect();
        let constants = [0.0, 1.0].map(|value| program.column(Column { lower: value, ..Column::real(0.0, value) }));
        Self { members, sets, constants, links: Default::default() }
    }

    /// What one call of [`Self::separate`] costs, in about nanoseconds.
    pub fn separation_work(&self) -> u64 {
        2000 * self.sets.len() as u64
    }

    /// Whether a program with these unions is better bounded by the first-order method than by the simplex method.
    pub fn is_large(&self) -> bool {
        self.sets.len() > MANY_SETS
    }

    /// Lets the tree branch on whether a set has a chosen member, if the sets are many. A neighbour stands in for one
    /// closed site, but not for a closed set.
    pub fn make_integer(&self, program: &mut Program) {
        if self.is_large() {
            self.sets.values().for_each(|&column| program.columns[column].is_integer = true);
        }
    }

    pub fn fixed(&self, member: u16) -> Option<bool> {
        self.members[usize::from(member)].1
    }

    /// The free members of a set, or its column if that is a constant.
    fn free(&self, set: &[u16]) -> Result<Box<[u16]>, usize> {
        let is_sure = set.iter().any(|&member| self.fixed(member) == Some(true));
        let free = set.iter().copied().filter(|&member| self.fixed(member).is_none()).sorted_unstable().dedup();
        Some(free.collect::<Box<[u16]>>())
            .filter(|free| !is_sure && !free.is_empty())
            .ok_or(self.constants[usize::from(is_sure)])
    }

    /// Names a column that already says whether some member of a set is chosen.
    pub fn name(&mut self, set: &[u16], column: usize) {
        self.free(set).into_iter().for_each(|free| _ = self.sets.entry(free).or_insert(column));
    }

    /// The column of a set.
    pub fn of(&mut self, program: &mut Program, set: &[u16]) -> usize {
        let free = match self.free(set) {
            Ok(free) => free,
            Err(constant) => return constant,
        };
        *self.sets.entry(free).or_insert_with_key(|free| {
            let union = program.column(Column::real(0.0, 1.0));
            let members = free.iter().map(|&member| self.members[usize::from(member)].0);
            program.row(Row::at_least(0.0, each(members, 1.0).chain([(union, -1.0)])));
            union
        })
    }

    /// The columns of the prefixes of a list, from the empty one. The difference of two in a row says whether a member is
    /// the first that is chosen.
    pub fn chain(&mut self, program: &mut Program, list: &[u16]) -> Vec<usize> {
        let (mut columns, mut prefix) = (vec![self.constants[0]], Vec::new());
        for &member in list {
            let (before, (own, fixed)) = (columns[columns.len() - 1], self.members[usize::from(member)]);
            columns.push(match fixed {
                Some(true) => self.constants[1],
                _ if fixed.is_some() || before == self.constants[1] => before,
                _ => {
                    prefix.insert(prefix.partition_point(|&other| other < member), member);
                    let known = self.sets.get(&*prefix).copied();
                    let union = known.unwrap_or_else(|| program.column(Column::real(0.0, 1.0)));
                    self.sets.extend(known.is_none().then(|| ((&*prefix).into(), union)));
                    if prefix.len() > 1 && self.links.insert((before, member)) {
                        program.row(Row::at_least(0.0, [(union, 1.0), (before, -1.0)]));
                        program.row(Row::at_least(0.0, [(before, 1.0), (own, 1.0), (union, -1.0)]));
                    }
                    union
                }
            });
        }
        columns
    }

    /// The inequalities that a point violates by more than `tolerance`.
    pub fn separate(&self, point: &[f64], tolerance: f64, team: &Team) -> Vec<Row> {
        let column = |member: u16| self.members[usize::from(member)].0;
        let (value, union) = (|member: u16| point[column(member)], |set: usize| point[self.sets[set]]);
        let members = |set: usize| self.sets.get_index(set).map_or(&[][..], |(members, _)| members);
        let (mut cuts, mut classes) = (Vec::new(), IndexMap::<Vec<u16>, Vec<usize>>::new());
        for set in 0..self.sets.len() {
            let support = members(set).iter().copied().filter(|&member| value(member) > SUPPORT).collect_vec();
            let largest = support.iter().copied().max_by(|&a, &b| value(a).total_cmp(&value(b)));
            let above = largest.filter(|&member| value(member) > union(set) + 0.1 * tolerance);
            cuts.extend(above.map(|member| Row::at_least(0.0, [(self.sets[set], 1.0), (column(member), -1.0)])));
            classes.entry(support).or_default().push(set);
        }

        // A class's best petal is its set of least value, and of equals the largest. It must be cheaper than its members.
        let rank = |set: usize| ((union(set) / tolerance.min(1e-4)) as i64, std::cmp::Reverse(members(set).len()));
        classes.values_mut().for_each(|sets| sets.sort_by_cached_key(|&set| rank(set)));
        let petals = classes.iter().map(|(support, sets)| (union(sets[0]), sets[0], support));
        let mut petals = petals
            .filter(|(cost, _, support)| cost + tolerance < support.iter().map(|&it| value(it)).sum::<f64>().min(1.0))
            .collect_vec();
        petals.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mut holders = vec![Vec::new(); self.members.len()];
        for (petal, (.., support)) in petals.iter().enumerate() {
            support.iter().for_each(|&member| holders[usize::from(member)].push(petal as u32));
        }

        // Adds the flowers of a class. `overlaps` has each petal's members in the class, and is left empty again.
        let add_flowers = |(support, sets): (&Vec<u16>, &Vec<usize>),
                           overlaps: &mut [(u64, f64)],
                           cuts: &mut Vec<Row>| {
            let most = union(sets[sets.len() - 1]) - tolerance;
            let values = support.iter().map(|&member| value(member)).sorted_by(|a, b| b.total_cmp(a)).collect_vec();
            if most <= values.first().copied().unwrap_or(0.0) {
                return;
            }
            let mut touched = Vec::new();
            let cheap = petals.partition_point(|petal| petal.0 < most);
            let largest = support.iter().sorted_by(|&&a, &&b| value(b).total_cmp(&value(a))).take(64);
            for (bit, &member) in largest.enumerate() {
                for &petal in holders[usize::from(member)].iter().take_while(|&&petal| (petal as usize) < cheap) {
                    let (bits, sum) = &mut overlaps[petal as usize];
                    touched.extend((*bits == 0).then_some(petal as usize));
                    (*bits, *sum) = (*bits | 1 << bit, *sum + values[bit]);
                }
            }
            let offers = touched.into_iter().map(|petal| (std::mem::take(&mut overlaps[petal]), &petals[petal]));
            let offers = offers.filter(|((_, sum), petal)| *sum > petal.0 + 1e-6);
            let offers = offers.map(|((bits, sum), &(cost, set, _))| PetalOffer { set, cost, bits, sum }).collect_vec();
            let by_ratio = cheapest_cover(offers.clone(), &values, |offer| offer.sum / (offer.cost + 1e-9));
            let by_saving = cheapest_cover(offers, &values, |offer| offer.sum - offer.cost);
            let (cost, chosen) = if by_ratio.0 < by_saving.0 { by_ratio } else { by_saving };
            for &set in sets.iter().rev().take(CUTS_PER_CLASS).filter(|&&set| union(set) > cost + tolerance) {
                let is_left = |member: &&u16| chosen.iter().all(|&petal| members(petal).binary_search(member).is_err());
                let rest = members(set).iter().filter(is_left).map(|&member| column(member));
                let cover = rest.chain(chosen.iter().map(|&petal| self.sets[petal]));
                let cut = Row::at_least(0.0, each(cover, 1.0).chain([(self.sets[set], -1.0)]));
                cuts.extend((cut.violation(point) > 0.5 * tolerance).then_some(cut));
            }
        };
        let parts = team.map(PARTS, |part| {
            let (mut overlaps, mut flowers) = (vec![(0, 0.0); petals.len()], Vec::new());
            classes.iter().skip(part).step_by(PARTS).for_each(|class| add_flowers(class, &mut overlaps, &mut flowers));
            flowers
        });
        cuts.extend(parts.into_iter().flatten());
        cuts
    }
}

/// A petal, with a bit for each member that it would cover, and the sum of their values.
#[derive(Clone)]
struct PetalOffer {
    set: usize,
    cost: f64,
    bits: u64,
    sum: f64,
}

/// Greedy weighted set cover, in which a member that is left uncovered costs its value. Gives the cost and the petals.
fn cheapest_cover(
    mut offers: Vec<PetalOffer>,
    values: &[f64],
    merit: impl Fn(&PetalOffer) -> f64,
) -> (f64, Vec<usize>) {
    let (mut cost, mut chosen) = (values.iter().sum::<f64>(), Vec::new());
    while let Some(best) = offers.iter().max_by(|a, b| merit(a).total_cmp(&merit(b))).cloned() {
        cost += best.cost - best.sum;
        chosen.push(best.set);
        offers.retain_mut(|offer| {
            offer.bits &= !best.bits;
            offer.sum = ones(offer.bits).map(|bit| values[bit]).sum();
            offer.sum > offer.cost + 1e-6
        });
    }
    (cost, chosen)
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::*;
    use crate::base::property::{check, seeds};
    use crate::numerics::random::stream;

    #[test]
    fn every_choice_of_members_meets_every_row_and_every_flower() {
        let mut flowers = 0;
        check(200, (2..9_u16, seeds()), |(members, seed)| {
            let (random, mut program) = (&mut stream(seed, &[]), Program::default());
            (0..members).for_each(|_| _ = program.column(Column::integer(0.0, 1.0)));
            let mut unions = Unions::new(&mut program, 0..members.into());
            for _ in 0..6 {
                let list = (0..4).map(|_| random.random_range(0..members)).unique().collect_vec();
                unions.chain(&mut program, &list[1..]);
                unions.of(&mut program, &list);
            }
            let point = program.columns.iter().map(|it| random.random_range(it.lower..=it.upper)).collect_vec();
            let cuts = unions.separate(&point, 1e-6, &Team::default());
            for chosen in 0..1_u32 << members {
                let mut point = program.columns.iter().map(|column| column.lower).collect_vec();
                for (set, &column) in &unions.sets {
                    point[column] = set.iter().any(|member| chosen >> member & 1 == 1).into();
                }
                assert!(program.rows.iter().chain(&cuts).all(|row| row.violation(&point) < 1e-9));
            }
            flowers += cuts.len();
        });
        assert!(flowers > 1000, "{flowers}");
    }
}
