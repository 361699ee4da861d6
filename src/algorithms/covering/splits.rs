//! The splits' constraints at one node of the tree, with only the sites that are still free.

use std::ops::Range;

use super::group::{CENTRES, DEPOTS, RowGroup};

/// For each side, the sites that a node fixes open (`true`) or closed.
pub type SiteStates = [Vec<Option<bool>>; 2];

/// From each split of a group to the next, some centres join and some depots leave. So a split lists only the centres that
/// are first in it, and the depots that are last in it.
#[derive(Clone, Default)]
pub struct SplitCover {
    /// The weight that the open sites cover.
    pub(super) certain: f64,
    /// The weight of each other group that can still be covered, and where its splits end.
    pub(super) groups: Vec<(f64, usize)>,
    /// Where each split's sites start, and where the last one's end.
    pub(super) starts: Vec<[u32; 2]>,
    pub(super) sites: [Vec<u16>; 2],
    pub(super) multipliers: Vec<f64>,
    /// The share of Polyak's step that last lowered the bound.
    pub(super) step_length: f64,
    pub(super) states: SiteStates,
    /// How many more sites of each side may open.
    pub(super) room: [usize; 2],
    /// Each free depot that can open only with a free centre, and that centre.
    pub(super) roofs: Vec<(usize, usize)>,
}

impl SplitCover {
    /// `most` counts the sites that `states` fixes open too.
    pub fn new<'g>(
        groups: impl Iterator<Item = (&'g RowGroup, f64)>,
        standard: i32,
        states: SiteStates,
        most: [usize; 2],
    ) -> Self {
        let free = states.each_ref().map(|states| vec![None; states.len()]);
        let mut all = Self { starts: vec![[0; 2]], states: free, room: most, step_length: 1.0, ..Self::default() };
        for (RowGroup { drivable, flyable: [centres, depots] }, weight) in groups {
            let partners = |taken: usize| {
                let flight = centres.get(taken).map(|&(_, seconds)| seconds);
                flight.map_or(0, |flight| depots.partition_point(|&(_, other)| flight + other <= standard))
            };
            all.sites[CENTRES].extend(drivable.iter().map(|&site| site as u16));
            for taken in 0..=centres.len() {
                all.sites[CENTRES].extend(taken.checked_sub(1).map(|last| centres[last].0 as u16));
                all.sites[DEPOTS].extend(depots[partners(taken + 1)..partners(taken)].iter().map(|link| link.0 as u16));
                all.end_split(0.5 * weight / (centres.len() + 1) as f64);
            }
            all.groups.push((weight, all.multipliers.len()));
        }
        all.narrowed(states).with_scaled_multipliers()
    }

    /// The same, where some depots can open only with some centres.
    pub fn with_roofs(self, roofs: Vec<(usize, usize)>) -> Self {
        let states = self.states.clone();
        Self { roofs, ..self }.narrowed(states)
    }

    /// The same with a constant added to every plan's cover.
    pub fn with_constant(self, constant: f64) -> Self {
        Self { certain: self.certain + constant, ..self }
    }

    fn end_split(&mut self, multiplier: f64) {
        self.multipliers.push(multiplier);
        self.starts.push(self.sites.each_ref().map(|sites| sites.len() as u32));
    }

    /// About the nanoseconds of one subgradient step.
    pub fn work(&self) -> u64 {
        let entries = 3 * self.sites[CENTRES].len() + 3 * self.sites[DEPOTS].len() / 2;
        (entries + 18 * self.multipliers.len() + 15 * self.groups.len() + 4 * self.states[DEPOTS].len() + 200) as u64
    }

    /// The weight that all the free sites would cover.
    pub fn most(&self) -> f64 {
        self.certain + self.groups.iter().map(|&(weight, _)| weight).sum::<f64>()
    }

    /// Each group's weight and splits.
    #[inline(always)]
    pub(super) fn groups(&self) -> impl Iterator<Item = (f64, Range<usize>)> {
        self.groups.iter().scan(0, |start, &(weight, end)| Some((weight, std::mem::replace(start, end)..end)))
    }

    /// The sites of one side that some splits list.
    #[inline(always)]
    pub(super) fn listed(&self, side: usize, splits: Range<usize>) -> &[u16] {
        &self.sites[side][self.starts[splits.start][side] as usize..self.starts[splits.end][side] as usize]
    }

    /// The splits of a group that no open site is in. There are none if the sites cover the group.
    #[inline(always)]
    pub(super) fn unmet(&self, splits: Range<usize>, is_open: impl Fn(usize, usize) -> bool) -> Range<usize> {
        let has_open = |side, at: usize| self.listed(side, at..at + 1).iter().any(|&site| is_open(side, site.into()));
        let end = splits.clone().find(|&at| has_open(CENTRES, at)).unwrap_or(splits.end);
        splits.clone().rfind(|&at| has_open(DEPOTS, at)).map_or(splits.start, |last| last + 1)..end
    }

    /// The weight that the open sites cover, with some more.
    pub fn covered(&self, is_open: impl Fn(usize, usize) -> bool) -> f64 {
        let covered = self.groups().filter(|(_, splits)| self.unmet(splits.clone(), &is_open).is_empty());
        self.certain + covered.map(|(weight, _)| weight).sum::<f64>()
    }

    /// The same with more sites fixed. It keeps the multipliers, and leaves out each split that has all of another's sites.
    pub(super) fn narrowed(&self, mut states: SiteStates) -> Self {
        let room = [CENTRES, DEPOTS].map(|side| {
            for &(depot, centre) in self.roofs.iter().filter(|_| side == DEPOTS) {
                states[DEPOTS][depot] = states[DEPOTS][depot].or(states[CENTRES][centre].filter(|is_open| !is_open));
            }
            let opened = states[side].iter().zip(&self.states[side]).filter(|it| it == &(&Some(true), &None)).count();
            let room = self.room[side].saturating_sub(opened);
            states[side].iter_mut().filter(|_| room == 0).for_each(|state| *state = state.or(Some(false)));
            room
        });
        let sites = self.sites.each_ref().map(|sites| Vec::with_capacity(sites.len()));
        let mut new = Self {
            certain: self.certain,
            starts: vec![[0; 2]],
            sites,
            room,
            step_length: self.step_length,
            ..Self::default()
        };
        let take = |new: &mut Self, side: usize, splits: Range<usize>| {
            let listed = self.listed(side, splits).iter();
            new.sites[side].extend(listed.filter(|&&site| states[side][usize::from(site)].is_none()));
        };
        for (weight, all) in self.groups() {
            let unmet = self.unmet(all.clone(), |side, site| states[side][site] == Some(true));
            if unmet.is_empty() {
                new.certain += weight;
                continue;
            }
            let first = new.multipliers.len();
            for at in unmet.clone() {
                take(&mut new, CENTRES, if at == unmet.start { all.start } else { at }..at + 1);
                let (kept, mut multiplier) = (new.multipliers.len(), self.multipliers[at]);
                let mut is_dominated = false;
                if kept > first && new.sites[CENTRES].len() == new.starts[kept][CENTRES] as usize {
                    // With no new centre it replaces the last split, whose own depots then leave one split sooner.
                    multiplier += new.multipliers.pop().unwrap_or(0.0);
                    let ends = new.starts.pop().unwrap_or_default();
                    match kept - 1 == first {
                        true => new.sites[DEPOTS].truncate(new.starts[first][DEPOTS] as usize),
                        false => new.starts[kept - 1][DEPOTS] = ends[DEPOTS],
                    }
                } else {
                    is_dominated = kept > first && new.listed(DEPOTS, kept - 1..kept).is_empty();
                }
                take(&mut new, DEPOTS, at..if at + 1 == unmet.end { all.end } else { at + 1 });
                if is_dominated {
                    new.multipliers[kept - 1] += multiplier;
                    new.starts[kept][DEPOTS] = new.sites[DEPOTS].len() as u32;
                } else {
                    new.end_split(multiplier);
                }
            }
            let end = new.multipliers.len();
            new.sites[CENTRES].truncate(new.starts[end][CENTRES] as usize);
            if new.starts[end] == new.starts[first] {
                new.multipliers.truncate(first);
                new.starts.truncate(first + 1);
            } else {
                new.groups.push((weight, end));
            }
        }
        new.sites.iter_mut().for_each(Vec::shrink_to_fit);
        let is_free = |&(depot, centre): &(usize, usize)| states[DEPOTS][depot].or(states[CENTRES][centre]).is_none();
        Self { roofs: self.roofs.iter().copied().filter(is_free).collect(), states, ..new }
    }
}
