//! Sparse travel matrices, for areas too large for dense ones. Both kinds give exactly the legs that a dense one would.

use rayon::prelude::*;

use super::geography::{Direction, EARTH_RADIUS_KM};
use super::{Leg, Point, squares};

/// Rows share the near sites of their cell. These limit the number of cells, and the sites listed for each.
const CELLS: usize = 16_384;
const NEAR: usize = 384;

/// Turns distances into legs.
#[derive(Clone, Copy)]
pub(super) struct Pace {
    pub detour: f64,
    pub kmh: f64,
}

impl Pace {
    #[inline]
    pub fn leg(self, origin: Direction, site: Direction) -> Leg {
        Leg::from_seconds(origin.km_to(site) * self.detour / self.kmh * 3600.0)
    }

    /// A chord that no leg up to `limit` exceeds.
    fn chord(self, limit: Leg) -> f64 {
        let km = (f64::from(limit.0) + 1.0) / 3600.0 * self.kmh / self.detour;
        if limit >= Leg::LONGEST { f64::INFINITY } else { km / EARTH_RADIUS_KM + 1e-12 }
    }
}

/// Estimated legs, worked out when they are asked for.
pub(super) struct Near {
    pace: Pace,
    sites: Vec<Direction>,
    /// Each row's place and cell.
    origins: Vec<(Direction, u32)>,
    /// A place in each cell, and the sites nearest to it, in order.
    cells: Vec<(Direction, Vec<u16>)>,
}

impl Near {
    pub fn bytes(rows: usize, sites: usize) -> usize {
        rows * size_of::<(Direction, u32)>() + rows.min(CELLS) * 2 * sites.min(NEAR)
    }

    pub fn new(rows: &[Point], sites: Vec<Direction>, pace: Pace) -> Self {
        let mut origins: Vec<(Direction, u32)> = rows.par_iter().map(|row| (row.direction(), 0)).collect();
        let groups = squares(rows, CELLS);
        groups.iter().zip(0..).for_each(|(group, cell)| group.iter().for_each(|&row| origins[row].1 = cell));
        let cell = |group: Vec<usize>| {
            let middle = origins[group[0]].0;
            let mut order: Vec<(u64, u16)> =
                sites.iter().zip(0..).map(|(&site, at)| (middle.chord(site).to_bits(), at)).collect();
            if order.len() > NEAR {
                order.select_nth_unstable(NEAR);
                order.truncate(NEAR);
            }
            order.sort_unstable();
            (middle, order.iter().map(|&(_, site)| site).collect())
        };
        let cells = groups.into_par_iter().map(cell).collect();
        Self { pace, sites, origins, cells }
    }

    #[inline]
    pub fn leg(&self, row: usize, site: usize) -> Leg {
        self.pace.leg(self.origins[row].0, self.sites[site])
    }

    /// Visits each wanted site within `limit` once, and perhaps others. `visit` returns the limit from then on.
    pub fn search(
        &self,
        row: usize,
        limit: Leg,
        is_wanted: impl Fn(usize) -> bool,
        mut visit: impl FnMut(usize, Leg) -> Leg,
    ) {
        let (origin, cell) = self.origins[row];
        let (middle, near) = &self.cells[cell as usize];
        let (offset, mut reach) = (origin.chord(*middle), self.pace.chord(limit));
        let mut consider = |site: usize, reach: &mut f64| {
            if origin.chord(self.sites[site]) <= *reach && is_wanted(site) {
                *reach = self.pace.chord(visit(site, self.leg(row, site)));
            }
        };
        let mut last = (0.0, 0);
        for site in near.iter().map(|&site| usize::from(site)) {
            last = (middle.chord(self.sites[site]), site);
            // By the triangle inequality, this site and all after it are too far.
            if last.0 - offset > reach {
                return;
            }
            consider(site, &mut reach);
        }
        let rest = (0..self.sites.len()).filter(|&site| (middle.chord(self.sites[site]), site) > last);
        rest.for_each(|site| consider(site, &mut reach));
    }
}

/// The pairs that a user's matrix gives. The rest are unreachable.
pub struct Listed {
    /// Where each row's pairs start, and where the last row's end.
    starts: Vec<usize>,
    pairs: Vec<(u16, Leg)>,
}

impl Listed {
    /// `pairs` are in order of row and then of site.
    pub fn new(rows: usize, pairs: impl Iterator<Item = (usize, u16, Leg)>) -> Self {
        let mut listed = Self { starts: Vec::new(), pairs: Vec::new() };
        for (row, site, leg) in pairs {
            listed.starts.resize(row + 1, listed.pairs.len());
            listed.pairs.push((site, leg));
        }
        listed.starts.resize(rows + 1, listed.pairs.len());
        listed
    }

    pub(super) fn of(&self, row: usize) -> &[(u16, Leg)] {
        &self.pairs[self.starts[row]..self.starts[row + 1]]
    }

    pub(super) fn leg(&self, row: usize, site: usize) -> Leg {
        let pairs = self.of(row);
        pairs.binary_search_by_key(&site, |pair| pair.0.into()).map_or(Leg::UNREACHABLE, |at| pairs[at].1)
    }

    /// The rows, and the pairs given.
    pub(super) fn size(&self) -> (usize, usize) {
        (self.starts.len() - 1, self.pairs.len())
    }
}
