//! Sparse travel matrices, for areas too large for dense ones. Both kinds give exactly the legs that a dense one would.

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::array::{Array, ArraySource, NamedArray, Numbers};
use super::geography::{Direction, EARTH_RADIUS_KM};
use super::{Leg, Point, squares};

/// Rows share the near sites of their cell. These limit the number of cells, and the sites listed for each.
const CELLS: usize = 16_384;
const NEAR: usize = 384;
/// The cells whose lists are one task.
const CELLS_A_TASK: usize = 64;

/// Turns distances into legs.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(super) struct Pace {
    pub detour: f64,
    pub kmh: f64,
}

impl Pace {
    #[inline]
    pub fn leg(self, origin: Direction, site: Direction) -> Leg {
        self.over(origin.km_to(site))
    }

    #[inline]
    pub fn over(self, km: f64) -> Leg {
        Leg::from_seconds(km * self.detour / self.kmh * 3600.0)
    }

    /// A chord that no leg up to `limit` exceeds.
    fn chord(self, limit: Leg) -> f64 {
        let km = (f64::from(limit.0) + 1.0) / 3600.0 * self.kmh / self.detour;
        if limit >= Leg::LONGEST { f64::INFINITY } else { km / EARTH_RADIUS_KM + 1e-12 }
    }
}

/// The work of listing the sites nearest to each cell, as tasks that ranks can share.
#[derive(Serialize, Deserialize)]
pub struct NearLists {
    /// A place in each cell.
    middles: Vec<Direction>,
    sites: Vec<Direction>,
}

impl NearLists {
    pub fn tasks(&self) -> usize {
        self.middles.len().div_ceil(CELLS_A_TASK)
    }

    /// The lists of some cells, one after another, each with its nearest site first.
    pub fn task(&self, task: usize) -> Vec<u16> {
        let list = |middle: &Direction| {
            let mut order: Vec<(u64, u16)> =
                self.sites.iter().zip(0..).map(|(&site, at)| (middle.chord(site).to_bits(), at)).collect();
            if order.len() > NEAR {
                order.select_nth_unstable(NEAR);
                order.truncate(NEAR);
            }
            order.sort_unstable();
            order.into_iter().map(|(_, site)| site)
        };
        self.middles.iter().skip(task * CELLS_A_TASK).take(CELLS_A_TASK).flat_map(list).collect()
    }

    /// Does every task on this process's threads.
    pub fn alone(&self) -> Vec<Vec<u16>> {
        (0..self.tasks()).into_par_iter().map(|task| self.task(task)).collect()
    }
}

/// Estimated legs, worked out when they are asked for.
#[derive(Clone)]
pub(super) struct Near {
    pace: Array<Pace>,
    sites: Array<Direction>,
    /// Each row's place and cell.
    origins: Array<Direction>,
    cells: Array<u32>,
    middles: Array<Direction>,
    /// For each cell, the sites nearest to its middle, in order.
    lists: Array<u16>,
}

impl Near {
    pub fn bytes(rows: usize, sites: usize) -> usize {
        rows * (size_of::<Direction>() + size_of::<u32>()) + rows.min(CELLS) * 2 * sites.min(NEAR)
    }

    /// `share` does the tasks of making the lists.
    pub fn new(
        rows: &[Point],
        sites: Vec<Direction>,
        pace: Pace,
        share: impl FnOnce(&NearLists) -> Vec<Vec<u16>>,
    ) -> Self {
        let origins: Vec<Direction> = rows.par_iter().map(|row| row.direction()).collect();
        let (groups, mut cells) = (squares(rows, CELLS), vec![0; rows.len()]);
        groups.iter().zip(0..).for_each(|(group, cell)| group.iter().for_each(|&row| cells[row] = cell));
        let work = NearLists { middles: groups.iter().map(|group| origins[group[0]]).collect(), sites };
        Self {
            lists: share(&work).concat().into(),
            pace: vec![pace].into(),
            sites: work.sites.into(),
            origins: origins.into(),
            cells: cells.into(),
            middles: work.middles.into(),
        }
    }

    pub fn at(&self, pace: Pace) -> Self {
        Self { pace: vec![pace].into(), ..self.clone() }
    }

    pub fn arrays(&self) -> Vec<NamedArray<'_>> {
        vec![
            self.lists.named("near_sites", Numbers::U16, self.sites.len().min(NEAR)),
            self.pace.named("detour_and_kmh", Numbers::F64, 2),
            self.sites.named("site_directions", Numbers::F64, 3),
            self.origins.named("row_directions", Numbers::F64, 3),
            self.cells.named("row_cells", Numbers::U32, 1),
            self.middles.named("cell_directions", Numbers::F64, 3),
        ]
    }

    pub fn stored(source: ArraySource<'_>) -> Option<Self> {
        Some(Self {
            lists: Array::stored(source, "near_sites")?,
            pace: Array::stored(source, "detour_and_kmh")?,
            sites: Array::stored(source, "site_directions")?,
            origins: Array::stored(source, "row_directions")?,
            cells: Array::stored(source, "row_cells")?,
            middles: Array::stored(source, "cell_directions")?,
        })
    }

    #[inline]
    pub fn leg(&self, row: usize, site: usize) -> Leg {
        self.pace[0].leg(self.origins[row], self.sites[site])
    }

    /// A leg within which a row has at least some number of sites, if its cell lists as many.
    pub fn radius(&self, row: usize, count: usize) -> Option<Leg> {
        let (origin, length) = (self.origins[row], self.sites.len().min(NEAR));
        let listed = self.lists[self.cells[row] as usize * length..][..length].get(..count)?;
        let furthest =
            listed.iter().map(|&site| (origin.chord(self.sites[usize::from(site)]).to_bits(), site)).max()?;
        Some(self.leg(row, furthest.1.into()))
    }

    /// Visits each wanted site within `limit` once, and perhaps others. `visit` returns the limit from then on.
    pub fn search(
        &self,
        row: usize,
        limit: Leg,
        is_wanted: impl Fn(usize) -> bool,
        mut visit: impl FnMut(usize, Leg) -> Leg,
    ) {
        let (origin, cell, pace, sites) = (self.origins[row], self.cells[row] as usize, self.pace[0], &*self.sites);
        let (middle, length) = (self.middles[cell], sites.len().min(NEAR));
        let (offset, mut reach) = (origin.chord(middle), pace.chord(limit));
        let mut consider = |site: usize, reach: &mut f64| {
            if origin.chord(sites[site]) <= *reach && is_wanted(site) {
                *reach = pace.chord(visit(site, pace.leg(origin, sites[site])));
            }
        };
        let mut last = (0.0, 0);
        for site in self.lists[cell * length..][..length].iter().map(|&site| usize::from(site)) {
            last = (middle.chord(sites[site]), site);
            // By the triangle inequality, this site and all after it are too far.
            if last.0 - offset > reach {
                return;
            }
            consider(site, &mut reach);
        }
        let rest = (0..sites.len()).filter(|&site| (middle.chord(sites[site]), site) > last);
        rest.for_each(|site| consider(site, &mut reach));
    }
}

/// The pairs that a user's matrix gives. The rest are unreachable.
pub struct Listed {
    /// Where each row's pairs start, and where the last row's end.
    starts: Array<u64>,
    /// A site, and the seconds of its leg.
    pairs: Array<[u16; 2]>,
}

impl Listed {
    /// `given` are in order of row and then of site.
    pub fn new(rows: usize, given: impl Iterator<Item = (usize, u16, Leg)>) -> Self {
        let (mut starts, mut pairs) = (Vec::new(), Vec::new());
        for (row, site, leg) in given {
            starts.resize(row + 1, pairs.len() as u64);
            pairs.push([site, leg.0]);
        }
        starts.resize(rows + 1, pairs.len() as u64);
        Self { starts: starts.into(), pairs: pairs.into() }
    }

    pub(super) fn arrays(&self) -> Vec<NamedArray<'_>> {
        vec![self.pairs.named("sites_and_seconds", Numbers::U16, 2), self.starts.named("row_starts", Numbers::U64, 1)]
    }

    pub(super) fn stored(source: ArraySource<'_>) -> Option<Self> {
        Some(Self { pairs: Array::stored(source, "sites_and_seconds")?, starts: Array::stored(source, "row_starts")? })
    }

    fn pairs_of(&self, row: usize) -> &[[u16; 2]] {
        &self.pairs[self.starts[row] as usize..self.starts[row + 1] as usize]
    }

    pub(super) fn of(&self, row: usize) -> impl Iterator<Item = (u16, Leg)> {
        self.pairs_of(row).iter().map(|&[site, seconds]| (site, Leg(seconds)))
    }

    pub(super) fn leg(&self, row: usize, site: usize) -> Leg {
        let pairs = self.pairs_of(row);
        pairs.binary_search_by_key(&site, |pair| pair[0].into()).map_or(Leg::UNREACHABLE, |at| Leg(pairs[at][1]))
    }

    /// The rows, and the pairs given.
    pub(super) fn size(&self) -> (usize, usize) {
        (self.starts.len() - 1, self.pairs.len())
    }
}
