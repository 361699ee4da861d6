//! The severe rows in blocks of neighbours. A row's deaths follow from a few sums over the hospitals, so a change at one
//! site costs one pass over the blocks near it, and each block is worked on in vectors.

use std::array::from_fn;

use itertools::Itertools;
use rayon::prelude::*;

use super::params::{FlightRule, LONGEST_DELAY, NEGLIGIBLE};
use super::reference::{Instance, Scenes};
use crate::area::{Kind, Seconds, curve_order};

pub const ROWS: usize = 32;
pub type Rows<T> = [T; ROWS];

/// What a site is: a hospital's kind, or 1 for a base with a helicopter. The hospitals come first, and then the bases.
pub type Level = u8;
pub const MAJOR: Level = Kind::Major as Level;

/// One site, as a block's rows see it.
#[derive(Clone)]
pub struct Legs {
    /// A hospital's draw, before the pull of its kind.
    pub draw: Rows<f64>,
    pub drive: Rows<u16>,
    /// By air: to a hospital, or from a base.
    pub flight: Rows<u16>,
}

/// All that a plan decides for a block's rows.
#[derive(Clone)]
pub struct Sums {
    /// The draws of each kind of hospital.
    pub draws: [Rows<f64>; 3],
    /// The major centres' draws, each times the chance of death there.
    risked: Rows<f64>,
    /// To the nearest major centre.
    pub drive: Rows<u16>,
    /// The flight to the nearest by air in the upper half, and its number in the lower.
    onward: Rows<u32>,
    /// From the nearest helicopter.
    pub approach: Rows<u16>,
}

impl Sums {
    #[inline(always)]
    pub fn flight(&self, row: usize) -> u16 {
        (self.onward[row] >> 16) as u16
    }

    #[inline(always)]
    pub fn total(&self, row: usize) -> f64 {
        self.draws[0][row] + self.draws[1][row] + self.draws[2][row]
    }
}

pub struct Block {
    pub patients: Rows<f64>,
    /// The sums over the sites that never change.
    fixed: Sums,
    /// The other sites within reach.
    pub sites: Vec<u32>,
    pub legs: Vec<Legs>,
}

/// The chances of death of a block's rows.
pub struct Risks {
    /// At a plain hospital, and at an intermediate centre.
    pub delayed: [Rows<f64>; 2],
    pub driven: Rows<f64>,
    /// The share who are flown, and the chance of death of one who is.
    pub flown: Rows<f64>,
    pub by_air: Rows<f64>,
}

impl Risks {
    #[inline(always)]
    pub fn overall(&self) -> Rows<f64> {
        each(
            #[inline(always)]
            |row| self.driven[row] + self.flown[row] * (self.by_air[row] - self.driven[row]),
        )
    }
}

/// A value for each row, in a loop that is compiled with its caller's vectors.
#[inline(always)]
pub fn each<T: Copy + Default>(value: impl Fn(usize) -> T) -> Rows<T> {
    let mut values = [T::default(); ROWS];
    for (row, own) in values.iter_mut().enumerate() {
        *own = value(row);
    }
    values
}

/// Its order of addition is the same with any vectors.
#[inline(always)]
pub fn dot(a: &Rows<f64>, b: &Rows<f64>) -> f64 {
    let mut sums = [0.0; 8];
    for part in 0..ROWS / 8 {
        for (at, sum) in sums.iter_mut().enumerate() {
            *sum += a[8 * part + at] * b[8 * part + at];
        }
    }
    ((sums[0] + sums[4]) + (sums[2] + sums[6])) + ((sums[1] + sums[5]) + (sums[3] + sums[7]))
}

pub struct Blocks {
    pub all: Vec<Block>,
    /// For each site, the blocks that it reaches, and its place in each.
    pub reached: Vec<Vec<(u32, u32)>>,
    pub hospitals: usize,
    /// What each kind multiplies a draw by.
    pub pulls: [f64; 3],
    pub air_use: f64,
    pub flights: FlightRule,
    /// By kind and by second.
    risks: Box<[[f64; LONGEST_DELAY + 1]; 3]>,
}

impl Blocks {
    /// `today` has each site's level, at which one stays unless it `is_kept` apart.
    pub fn new(instance: Instance<'_>, today: &[Level], is_kept: &[bool]) -> Self {
        let (Instance { params, behaviour, study }, hospitals) = (instance, instance.study.area.hospitals.len());
        let (risk, reach, flights) = (params.odds.risk(), behaviour.reach(NEGLIGIBLE), params.flights);
        let mut blocks = Self {
            all: Vec::new(),
            reached: vec![Vec::new(); today.len()],
            hospitals,
            pulls: behaviour.pulls.map(f64::exp),
            air_use: behaviour.air_use,
            flights,
            risks: Box::new(Kind::ALL.map(|kind| from_fn(|seconds| risk(kind, seconds as i32)))),
        };
        let fading =
            (0..=reach.0).map(|seconds| (-f64::from(seconds) / 60.0 / behaviour.decay_min).exp()).collect_vec();
        let own = behaviour.own.iter().map(|pull| pull.exp()).collect_vec();
        // A major centre that draws nobody may still be the nearest.
        let scenes = Scenes::new(study, reach.max(Seconds(flights.limit.max(LONGEST_DELAY as i32))));
        let may_fly = (hospitals..today.len()).any(|base| today[base] > 0 || is_kept[base]);
        let (rows, airborne) =
            (instance.severe_rows(), Seconds(if may_fly { flights.limit - flights.overhead } else { -1 }));
        let order = curve_order(&rows.iter().map(|&row| study.area.demand[row].point).collect_vec(), ROWS);
        let block = |members: &[usize]| {
            let (mut patients, mut places, mut near) = ([0.0; ROWS], vec![usize::MAX; today.len()], Vec::new());
            for (at, row) in members.iter().map(|&member| rows[member]).enumerate() {
                let Some(scene) = scenes.of(row) else { continue };
                patients[at] = study.area.demand[row].weight;
                let mut enter = |site: usize, set: &dyn Fn(&mut Legs)| {
                    if places[site] == usize::MAX {
                        places[site] = near.len();
                        near.push((
                            site,
                            Legs { draw: [0.0; ROWS], drive: [u16::MAX; ROWS], flight: [u16::MAX; ROWS] },
                        ));
                    }
                    set(&mut near[places[site]].1);
                };
                for (site, leg) in scene.drives.iter().map(|&(site, leg)| (usize::from(site), leg.0)) {
                    let draw = own[site] * fading.get(usize::from(leg - scene.nearest.0)).unwrap_or(&0.0);
                    enter(site, &|legs| (legs.draw[at], legs.drive[at]) = (draw, leg));
                }
                for (first, matrix) in [(0, &study.travel.flight), (hospitals, &study.travel.approach)] {
                    for (site, leg) in matrix.within(row, airborne) {
                        enter(first + usize::from(site), &|legs| legs.flight[at] = leg.0);
                    }
                }
            }
            // A place with no patient has a draw, so that nothing is divided by 0.
            let (draws, far) =
                ([patients.map(|count| f64::from(count == 0.0)), [0.0; ROWS], [0.0; ROWS]], [u16::MAX; ROWS]);
            let mut fixed = Sums { draws, risked: [0.0; ROWS], drive: far, onward: [u32::MAX; ROWS], approach: far };
            near.iter()
                .filter(|it| !is_kept[it.0])
                .for_each(|(site, legs)| blocks.add(&mut fixed, *site, legs, today[*site]));
            near.retain(|it| is_kept[it.0]);
            let (sites, legs) = near.into_iter().map(|(site, legs)| (site as u32, legs)).unzip();
            Block { patients, fixed, sites, legs }
        };
        blocks.all = order.par_chunks(ROWS).map(block).collect();
        for (block, at) in blocks.all.iter().zip(0..) {
            block.sites.iter().zip(0..).for_each(|(&site, place)| blocks.reached[site as usize].push((at, place)));
        }
        blocks
    }

    #[inline(always)]
    pub fn risk(&self, kind: Kind, seconds: i32) -> f64 {
        self.risks[kind as usize][(seconds as usize).min(LONGEST_DELAY)]
    }

    #[inline(always)]
    pub fn risks_after(&self, kind: Kind, drives: &Rows<u16>) -> Rows<f64> {
        each(
            #[inline(always)]
            |row| self.risk(kind, drives[row].into()),
        )
    }

    #[inline(always)]
    fn draw(&self, sums: &mut Sums, legs: &Legs, level: Level, sign: f64) {
        let (pull, draws) = (sign * self.pulls[usize::from(level)], &mut sums.draws[usize::from(level)]);
        *draws = each(
            #[inline(always)]
            |row| draws[row] + pull * legs.draw[row],
        );
        if level == MAJOR {
            let risks = self.risks_after(Kind::Major, &legs.drive);
            sums.risked = each(
                #[inline(always)]
                |row| sums.risked[row] + pull * legs.draw[row] * risks[row],
            );
        }
    }

    /// Takes a site into the nearest of its sort.
    #[inline(always)]
    fn approach(&self, sums: &mut Sums, site: usize, legs: &Legs, level: Level) {
        if site >= self.hospitals && level > 0 {
            sums.approach = each(
                #[inline(always)]
                |row| sums.approach[row].min(legs.flight[row]),
            );
        } else if level == MAJOR {
            sums.drive = each(
                #[inline(always)]
                |row| sums.drive[row].min(legs.drive[row]),
            );
            sums.onward = each(
                #[inline(always)]
                |row| sums.onward[row].min(u32::from(legs.flight[row]) << 16 | site as u32),
            );
        }
    }

    #[inline(always)]
    fn add(&self, sums: &mut Sums, site: usize, legs: &Legs, level: Level) {
        if site < self.hospitals {
            self.draw(sums, legs, level, 1.0);
        }
        self.approach(sums, site, legs, level);
    }

    pub fn sums(&self, block: &Block, levels: &[Level]) -> Sums {
        let mut sums = block.fixed.clone();
        for (&site, legs) in block.sites.iter().zip(&block.legs) {
            self.add(&mut sums, site as usize, legs, levels[site as usize]);
        }
        sums
    }

    /// Updates a block's sums for a change of the site at one of its places, from its level in `levels`.
    #[inline(always)]
    pub fn change(&self, block: &Block, sums: &mut Sums, place: usize, levels: &[Level], to: Level) {
        let (site, legs) = (block.sites[place] as usize, &block.legs[place]);
        let (from, is_base) = (levels[site], site >= self.hospitals);
        if !is_base {
            self.draw(sums, legs, from, -1.0);
        }
        let is_nearest = |row: usize| match is_base {
            true => sums.approach[row] == legs.flight[row] && legs.flight[row] < u16::MAX,
            false => {
                (sums.drive[row] == legs.drive[row] && legs.drive[row] < u16::MAX)
                    || (sums.flight(row) == legs.flight[row] && legs.flight[row] < u16::MAX)
            }
        };
        if from == (if is_base { 1 } else { MAJOR }) && (0..ROWS).any(is_nearest) {
            (sums.drive, sums.onward, sums.approach) = (block.fixed.drive, block.fixed.onward, block.fixed.approach);
            for (&other, legs) in block.sites.iter().zip(&block.legs) {
                let other = other as usize;
                self.approach(sums, other, legs, if other == site { 0 } else { levels[other] });
            }
        }
        self.add(sums, site, legs, to);
    }

    #[inline(always)]
    pub fn flight_times(&self, sums: &Sums) -> Rows<i32> {
        each(
            #[inline(always)]
            |row| self.flights.seconds(sums.approach[row], sums.flight(row)),
        )
    }

    #[inline(always)]
    fn flown(&self, sums: &Sums, seconds: &Rows<i32>) -> Rows<f64> {
        each(
            #[inline(always)]
            |row| if self.flights.is_flown(seconds[row], sums.drive[row]) { self.air_use } else { 0.0 },
        )
    }

    #[inline(always)]
    pub fn risks(&self, sums: &Sums) -> Risks {
        let delayed = [self.risks_after(Kind::Plain, &sums.drive), self.risks_after(Kind::Intermediate, &sums.drive)];
        let driven = each(
            #[inline(always)]
            |row| {
                (sums.risked[row] + sums.draws[0][row] * delayed[0][row] + sums.draws[1][row] * delayed[1][row])
                    / sums.total(row)
            },
        );
        let seconds = self.flight_times(sums);
        let by_air = each(
            #[inline(always)]
            |row| self.risk(Kind::Major, seconds[row]),
        );
        Risks { delayed, driven, flown: self.flown(sums, &seconds), by_air }
    }

    #[inline(always)]
    pub fn deaths(&self, block: &Block, sums: &Sums) -> f64 {
        dot(&block.patients, &self.risks(sums).overall())
    }

    /// Each row's patients who are driven, for each unit of draw; and those who are flown, with their centre.
    #[inline(always)]
    pub fn takings(&self, block: &Block, sums: &Sums) -> (Rows<f64>, Rows<(f64, usize)>) {
        let flown = self.flown(sums, &self.flight_times(sums));
        (
            each(
                #[inline(always)]
                |row| block.patients[row] * (1.0 - flown[row]) / sums.total(row),
            ),
            each(
                #[inline(always)]
                |row| (block.patients[row] * flown[row], (sums.onward[row] & 0xffff) as usize),
            ),
        )
    }
}
