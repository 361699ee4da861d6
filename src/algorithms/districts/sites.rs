//! A plan as a count for each site: 1 at a major centre, and the helicopters at a base.

use crate::algorithms::covering::{CENTRES, DEPOTS};
use crate::algorithms::local_search::Space;
use crate::area::{Area, Kind, Plan, Point};

/// A side, one of its sites, and the site's number of centres or helicopters.
pub type SiteChange = (usize, usize, u32);

/// What undoing a change needs: the old value, the sites that changed, and each row that did with its old state.
pub type Replaced<Site, Row> = (f64, Vec<Site>, Vec<(u32, Row)>);

/// A plan whose value, to be maximised, follows each change at the cost of the patients in reach.
pub trait SiteMoves {
    fn value(&self) -> f64;

    fn count(&self, side: usize, site: usize) -> u32;

    /// The work so far, in about nanoseconds.
    fn work(&self) -> u64;

    fn change(&mut self, changes: &[SiteChange]);

    /// Takes back the last change.
    fn undo(&mut self);

    /// What some changes would add to the value.
    fn gain(&mut self, changes: &[SiteChange]) -> f64 {
        let before = self.value();
        self.change(changes);
        let gain = self.value() - before;
        self.undo();
        gain
    }
}

pub struct Sites {
    /// For each side and site, its least and its greatest count.
    pub ranges: [Vec<(u32, u32)>; 2],
    pub(super) points: [Vec<Point>; 2],
    /// The free sites of each side, with their neighbours.
    spaces: [Space; 2],
    /// The bases that need each hospital to be major.
    pub(super) roofs: Vec<Vec<usize>>,
    /// What each hospital is when it is not major.
    lesser: Vec<Kind>,
    /// Whether any rule but their numbers ties the sites together, and whether one side can pay for the other.
    pub is_coupled: bool,
    pub has_budget: bool,
}

impl Sites {
    /// `layout` places the hospitals.
    pub fn new(area: &Area, layout: Vec<Point>, ranges: [Vec<(u32, u32)>; 2]) -> Self {
        let points = [layout, area.bases.values().map(|base| base.point).collect()];
        let spaces = [CENTRES, DEPOTS].map(|side| {
            let kinds = |&(least, most): &(u32, u32)| [Kind::Plain, Kind::Major][..=usize::from(least < most)].to_vec();
            Space::new(&points[side], ranges[side].iter().map(kinds).collect(), vec![Kind::Plain; ranges[side].len()])
        });
        let (roofs, lesser) = (vec![Vec::new(); area.hospitals.len()], area.today().with_majors(|_| false).kinds);
        Self { ranges, points, spaces, roofs, lesser, is_coupled: false, has_budget: false }
    }

    /// The same, where a base on a hospital's roof needs that hospital to be major.
    pub fn with_roofs(mut self, area: &Area) -> Self {
        for (at, base) in area.bases.values().enumerate() {
            base.roof.into_iter().for_each(|roof| self.roofs[roof].push(at));
        }
        self
    }

    pub fn free(&self) -> [&[u16]; 2] {
        self.spaces.each_ref().map(|space| &space.free[..])
    }

    /// A free site's nearest free sites of the same side.
    pub fn neighbours(&self, side: usize, site: usize) -> &[u16] {
        self.spaces[side].neighbours(site)
    }

    pub fn is_in_range(&self, (side, site, count): SiteChange) -> bool {
        (self.ranges[side][site].0..=self.ranges[side][site].1).contains(&count)
    }

    pub fn set(&self, plan: &mut Plan, (side, site, count): SiteChange) {
        match (side, count) {
            (DEPOTS, _) => plan.helicopters[site] = count,
            (_, 0) => plan.kinds[site] = self.lesser[site],
            _ => plan.kinds[site] = Kind::Major,
        }
    }

    /// Every site of a plan, with its count.
    pub fn counts(plan: &Plan) -> impl Iterator<Item = SiteChange> {
        let centres = plan.kinds.iter().enumerate().map(|(at, &kind)| (CENTRES, at, u32::from(kind == Kind::Major)));
        centres.chain(plan.helicopters.iter().enumerate().map(|(at, &count)| (DEPOTS, at, count)))
    }

    /// The changes that lead to a plan.
    pub fn changes(from: &impl SiteMoves, to: &Plan) -> Vec<SiteChange> {
        Self::counts(to).filter(|&(side, site, count)| from.count(side, site) != count).collect()
    }
}
