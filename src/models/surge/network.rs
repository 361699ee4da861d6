//! The centres of a plan, and the moves worth considering in a scene.
//!
//! This is the paper's pruning. A major centre is taken to have room until a solve overfills it; then it is listed as
//! full, its beds become a limit, and the moves that it had made pointless come back.

use super::Params;
use super::scenario_model::{PatientGroup, ScenarioModel};
use crate::area::{Kind, Leg, Travel};
use crate::models::Study;
use crate::models::transport::{Chances, Onward};

#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub enum Move {
    /// From the scene, flown from a base or driven.
    Carry { party: usize, base: Option<usize>, centre: usize },
    /// Onward. With no `to`, it is to any major centre in range that is not full.
    Transfer { from: usize, base: Option<usize>, to: Option<usize> },
    /// A patient is left behind, which only a relaxation allows.
    Strand { party: usize },
}

impl Move {
    pub fn base(self) -> Option<usize> {
        match self {
            Self::Carry { base, .. } | Self::Transfer { base, .. } => base,
            Self::Strand { .. } => None,
        }
    }

    /// A number that names it from one solve to the next.
    pub fn key(self) -> u64 {
        let site = |site: Option<usize>| site.map_or(0, |site| site as u64 + 1);
        let (kind, first, base, last) = match self {
            Self::Carry { party, base, centre } => (0, party, base, Some(centre)),
            Self::Transfer { from, base, to } => (1, from, base, to),
            Self::Strand { party } => (2, party, None, None),
        };
        (first as u64) << 34 | site(base) << 18 | site(last) << 2 | kind
    }
}

pub struct Network<'a> {
    travel: &'a Travel,
    pub is_major: Vec<bool>,
    centres: Vec<usize>,
    /// e.
    pub beds: Vec<f64>,
    pub bases: usize,
    /// c, for one helicopter.
    pub flights: f64,
    chances: Chances,
    onward: Onward,
}

impl<'a> Network<'a> {
    pub fn new(params: &Params, study: Study<'a>, kinds: &[Kind]) -> Self {
        let (area, is_major) = (study.area, kinds.iter().map(|&kind| kind == Kind::Major).collect::<Vec<_>>());
        Self {
            travel: study.travel,
            centres: (0..kinds.len()).filter(|&hospital| kinds[hospital] != Kind::Plain).collect(),
            beds: area.hospitals.values().map(|hospital| hospital.capacity.beds.unwrap_or(params.beds)).collect(),
            bases: area.bases.len(),
            flights: params.flights,
            chances: Chances::new(&params.transport.timing),
            onward: Onward::new(
                area,
                kinds,
                |hospital| is_major[hospital],
                params.transport.ranges,
                study.speeds.detour,
            ),
            is_major,
        }
    }

    pub fn major_beds(&self) -> f64 {
        self.centres.iter().filter(|&&centre| self.is_major[centre]).map(|&centre| self.beds[centre]).sum()
    }

    /// Each move with its chance of being on time. `bases` are those to consider, in table order.
    pub fn moves(
        &self,
        scene: &ScenarioModel,
        full: &[usize],
        bases: &[usize],
        allows_transfers: bool,
    ) -> Vec<(Move, f64)> {
        let mut has_room = self.is_major.clone();
        full.iter().for_each(|&centre| has_room[centre] = false);
        let takes = |centre: &usize| self.beds[*centre] > 0.0 && (allows_transfers || self.is_major[*centre]);
        let centres: Vec<usize> = self.centres.iter().copied().filter(takes).collect();
        let mut moves = Vec::new();
        for (index, party) in scene.parties.iter().enumerate() {
            self.carry(index, party, &centres, &has_room, bases, &mut moves);
        }
        let mut is_reached = vec![false; has_room.len()];
        for (step, _) in &moves {
            if let Move::Carry { centre, .. } = *step {
                is_reached[centre] = true;
            }
        }
        for from in centres.into_iter().filter(|&centre| is_reached[centre] && !self.is_major[centre]) {
            moves.extend(self.transfers(from, &has_room, bases).into_iter().map(|step| (step, 0.0)));
        }
        moves
    }

    fn carry(
        &self,
        index: usize,
        party: &PatientGroup,
        centres: &[usize],
        has_room: &[bool],
        bases: &[usize],
        moves: &mut Vec<(Move, f64)>,
    ) {
        let (drives, flights) = (&*self.travel.drive.row(party.row), &*self.travel.flight.row(party.row));
        let roomy = || centres.iter().copied().filter(|&centre| has_room[centre]);
        let fallback =
            roomy().min_by_key(|&centre| drives[centre]).filter(|&centre| drives[centre] != Leg::UNREACHABLE);
        let by_ground = |centre: usize| self.chances.by_ground(drives[centre]);
        let floor = fallback.map_or(Chances::NO_WAY, by_ground);
        let driven = centres.iter().copied().filter(|&centre| Some(centre) == fallback || by_ground(centre) > floor);
        moves.extend(driven.map(|centre| (Move::Carry { party: index, base: None, centre }, by_ground(centre))));
        if fallback.is_none() {
            moves.push((Move::Strand { party: index }, 0.0));
        }
        if party.windows.is_none() {
            return;
        }
        let furthest = roomy().min_by_key(|&centre| flights[centre]);
        let is_near = |centre: &usize| furthest.is_none_or(|last| *centre == last || flights[*centre] < flights[last]);
        let approaches = &*self.travel.approach.row(party.row);
        for centre in centres.iter().copied().filter(is_near) {
            let floor = floor.max(by_ground(centre));
            let chances = bases.iter().map(|&base| (base, self.chances.by_air(approaches[base], flights[centre])));
            let paying = chances.filter(|&(_, chance)| chance > floor);
            moves.extend(paying.map(|(base, chance)| (Move::Carry { party: index, base: Some(base), centre }, chance)));
        }
    }

    fn transfers(&self, from: usize, has_room: &[bool], bases: &[usize]) -> Vec<Move> {
        let by_ground = &self.onward.by_ground[from];
        if by_ground.iter().any(|&to| has_room[to]) {
            return vec![Move::Transfer { from, base: None, to: None }];
        }
        let mut moves: Vec<Move> =
            by_ground.iter().map(|&to| Move::Transfer { from, base: None, to: Some(to) }).collect();
        let mut is_wanted = vec![false; self.bases];
        bases.iter().for_each(|&base| is_wanted[base] = true);
        let (roomy, full): (Vec<usize>, Vec<usize>) = self.onward.by_air[from].iter().partition(|&&to| has_room[to]);
        for base in roomy.into_iter().flat_map(|to| self.onward.bases(from, to)) {
            if std::mem::take(&mut is_wanted[base]) {
                moves.push(Move::Transfer { from, base: Some(base), to: None });
            }
        }
        for to in full.into_iter().filter(|to| !by_ground.contains(to)) {
            let bases = self.onward.bases(from, to).filter(|&base| is_wanted[base]);
            moves.extend(bases.map(|base| Move::Transfer { from, base: Some(base), to: Some(to) }));
        }
        moves
    }

    /// Sends each open-ended transfer to the nearest centre with room. If that overfills any centre, adds all that are
    /// full to `full`, and gives nothing.
    pub fn settle(
        &self,
        used: impl Iterator<Item = (Move, f64, f64)>,
        full: &mut Vec<usize>,
    ) -> Option<Vec<(Move, f64, f64)>> {
        let (open_ended, mut settled): (Vec<_>, Vec<_>) =
            used.partition(|(step, ..)| matches!(step, Move::Transfer { to: None, .. }));
        let mut room = self.beds.clone();
        for &(step, _, patients) in &settled {
            if let Move::Carry { centre, .. } | Move::Transfer { to: Some(centre), .. } = step {
                room[centre] -= patients;
            }
        }
        for (step, _, mut patients) in open_ended {
            let Move::Transfer { from, base, .. } = step else { continue };
            let in_range = if base.is_some() { &self.onward.by_air[from] } else { &self.onward.by_ground[from] };
            let is_served = |to: usize| base.is_none_or(|base| self.onward.bases(from, to).any(|other| other == base));
            let mut ends = in_range.iter().copied().filter(|&to| !full.contains(&to) && is_served(to)).peekable();
            while let Some(to) = ends.next().filter(|_| patients > 0.0) {
                let sent = if ends.peek().is_some() { patients.min(room[to].max(0.0)) } else { patients };
                (room[to], patients) = (room[to] - sent, patients - sent);
                settled.extend((sent > 0.0).then_some((Move::Transfer { from, base, to: Some(to) }, 0.0, sent)));
            }
        }
        let unlisted = |centre: &usize| self.is_major[*centre] && !full.contains(centre);
        if !self.centres.iter().copied().filter(unlisted).any(|centre| room[centre] < -1e-6) {
            return Some(settled);
        }
        let filled: Vec<usize> =
            self.centres.iter().copied().filter(unlisted).filter(|&centre| room[centre] < 1e-6).collect();
        full.extend(filled);
        None
    }

    /// The major centres with no bed, which are full from the start.
    pub fn bedless(&self) -> Vec<usize> {
        self.centres.iter().copied().filter(|&centre| self.is_major[centre] && self.beds[centre] == 0.0).collect()
    }
}
