//! Volumes as linear terms. A patient's nearest centre is its k-th nearest hospital exactly when the nearest k hold a
//! centre and the nearest k − 1 do not, which is a difference of two columns of [`Unions`].
//!
//! Each patient's list of hospitals is cut short. If none in it is a centre, the patient may count at any centre.

use std::collections::HashSet;

use itertools::Itertools;
use rand::RngExt;
use rayon::prelude::*;

use super::VolumeBounds;
use crate::algorithms::branch_and_cut::Unions;
use crate::area::{Grain, Seconds};
use crate::numerics::lp::{Column, Program, Row, each};
use crate::numerics::random::stream;
use crate::planning::StudyData;

pub type Terms = Vec<(usize, f64)>;

/// A list goes this far past the access standard, so that in a city it outlasts the city's own hospitals.
const MARGIN: Seconds = Seconds(1200);
const LIST_LENGTH: (usize, usize) = (20, 48);
/// A list need hold only about this many of a typical plan's centres. A longer one slows every node, and hardly tightens it.
const CENTRES_LISTED: f64 = 3.8;
const SHORTEST_LIST: usize = 11;
/// All lists are shortened until they have at most this many distinct prefixes.
const MOST_PREFIXES: usize = 25_000;

pub struct Catchments {
    /// For each patient, the nearest hospitals that may be major centres, up to the first that must be.
    pub lists: Vec<Vec<u16>>,
    /// The member of the unions that says whether a hospital is a major centre.
    member: fn(u16) -> u16,
    /// For each hospital, the terms of its volume.
    pub intakes: Vec<Terms>,
}

impl Catchments {
    /// `bounds` are a major centre's. They say about how many centres a plan has, and so how long a list must be.
    pub fn new(
        study: StudyData<'_>,
        rows: &[usize],
        (access, bounds): (Seconds, VolumeBounds),
        unions: &Unions,
        member: fn(u16) -> u16,
    ) -> Self {
        let (hospitals, severe) = (study.area.hospitals.len(), study.area.severe_parts().max(1) as f64);
        let volume = (bounds.least as f64 * (bounds.most as f64).min(severe)).sqrt();
        let enough = (CENTRES_LISTED * hospitals as f64 * volume / severe).ceil() as usize;
        let longest = if bounds.least > 0 { enough.clamp(SHORTEST_LIST, LIST_LENGTH.1) } else { LIST_LENGTH.1 };
        let list = |&row: &usize| {
            let nearest = study.nearest_few(row, LIST_LENGTH.1, |at| unions.fixed(member(at)) != Some(false));
            let is_near = |&(place, at): &(usize, u16)| {
                place < LIST_LENGTH.0 || study.travel.drive.leg(row, at.into()).within(access + MARGIN)
            };
            let near = nearest.into_iter().enumerate().take_while(is_near).map(|(_, at)| at);
            near.take_while_inclusive(|&at| unions.fixed(member(at)).is_none()).collect_vec()
        };
        let mut lists: Vec<Vec<u16>> = rows.par_iter().map(list).collect();
        let keys: Vec<u64> = stream(0, &[]).random_iter().take(hospitals).collect();
        let (mut hashes, mut prefixes) = (vec![0; lists.len()], HashSet::new());
        let is_too_long = |&place: &usize| {
            for (hash, list) in hashes.iter_mut().zip(&lists).filter(|(_, list)| place < list.len()) {
                *hash ^= keys[usize::from(list[place])];
                prefixes.insert(*hash);
            }
            prefixes.len() > MOST_PREFIXES
        };
        let length = (0..longest).find(is_too_long).unwrap_or(longest);
        lists.iter_mut().for_each(|list| list.truncate(length));
        Self { lists, member, intakes: vec![Vec::new(); hospitals] }
    }

    /// For each hospital of a patient's list, terms that are `patients` if it is the nearest major centre, and else 0.
    pub fn shares(
        &self,
        program: &mut Program,
        unions: &mut Unions,
        at: usize,
        patients: f64,
    ) -> Vec<(usize, [(usize, f64); 2])> {
        let chain = unions.chain(program, &self.lists[at].iter().copied().map(self.member).collect_vec());
        let share =
            |(&hospital, pair): (&u16, &[usize])| (hospital.into(), [(pair[1], patients), (pair[0], -patients)]);
        self.lists[at].iter().zip(chain.windows(2)).map(share).collect()
    }

    /// Lets flights add patients to some centres, or with `sign` −1 take them away: up to `limits` at each, and `most` in
    /// all. Gives the columns of the patients moved.
    pub fn add_flights(&mut self, program: &mut Program, limits: Vec<Terms>, most: f64, sign: f64) -> Vec<usize> {
        let moved = |(intake, limit): (&mut Terms, Terms)| {
            let moved = program.column(Column::real(0.0, most));
            program.row(Row::at_least(0.0, limit.into_iter().chain([(moved, -1.0)])));
            intake.push((moved, sign));
            moved
        };
        let columns =
            self.intakes.iter_mut().zip(limits).filter(|(_, limit)| !limit.is_empty()).map(moved).collect_vec();
        program.row(Row::at_most(most, each(columns.iter().copied(), 1.0)));
        columns
    }

    /// Adds the constraints on volumes. `major` gives a hospital's column and its bounds as a major centre.
    pub fn constrain(
        self,
        program: &mut Program,
        severe: f64,
        grain: Grain,
        major: impl Fn(usize) -> (usize, VolumeBounds),
    ) {
        let mut volumes = Vec::new();
        for (hospital, intake) in self.intakes.into_iter().enumerate() {
            let (is_major, bounds) = major(hospital);
            let (least, most) = (grain.patients(bounds.least), grain.patients(bounds.most).min(severe));
            let volume = program.column(Column::real(0.0, most));
            // The slack in this row is the patients who are past the ends of their lists.
            program.row(Row::at_most(0.0, intake.into_iter().chain([(volume, -1.0)])));
            program.row(Row::at_least(0.0, [(volume, 1.0), (is_major, -least)]));
            program.row(Row::at_most(0.0, [(volume, 1.0), (is_major, -most)]));
            volumes.push(volume);
        }
        program.row(Row::between(severe, severe, each(volumes, 1.0)));
    }
}
