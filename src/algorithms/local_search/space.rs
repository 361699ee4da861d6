//! The sites that a search may change, their neighbours, and moves among them.

use std::sync::OnceLock;

use crate::area::{Kind, Plan, Point, nearest_among};

/// Neighbours listed for each site.
const NEIGHBOURS: usize = 255;

pub struct Space {
    /// The kinds that each site may take, lowest first.
    allowed: Vec<Vec<Kind>>,
    /// The sites that may take more than one kind.
    pub free: Vec<u16>,
    positions: Vec<[f64; 3]>,
    /// For each free site, the other free sites, nearest first. A list is made when it is first needed.
    neighbours: Vec<OnceLock<Vec<u16>>>,
    /// Today's network, changed as little as needed to be allowed and to have a major centre.
    pub start: Vec<Kind>,
}

impl Space {
    /// Some site must be allowed to be major.
    pub fn new(points: &[Point], allowed: Vec<Vec<Kind>>, today: Vec<Kind>) -> Self {
        let free: Vec<u16> = (0..points.len() as u16).filter(|&site| allowed[usize::from(site)].len() > 1).collect();
        let positions = points.iter().map(|point| point.position_km()).collect();
        let permitted =
            |(kind, allowed): (&Kind, &Vec<Kind>)| *allowed.first().filter(|_| !allowed.contains(kind)).unwrap_or(kind);
        let mut start: Vec<Kind> = today.iter().zip(&allowed).map(permitted).collect();
        if !start.contains(&Kind::Major)
            && let Some(site) = allowed.iter().position(|kinds| kinds.contains(&Kind::Major))
        {
            start[site] = Kind::Major;
        }
        Self { allowed, free, positions, neighbours: vec![OnceLock::new(); points.len()], start }
    }

    /// Some plans as starts. A kind that is not allowed gives way to the next lower, or else to the usual start's.
    pub fn starts<'p>(&self, plans: impl IntoIterator<Item = &'p Plan>) -> Vec<Vec<Kind>> {
        let kind = |(site, kind): (usize, &Kind)| {
            *self.allowed(site).iter().rfind(|&own| own <= kind).unwrap_or(&self.start[site])
        };
        let starts = plans.into_iter().map(|plan| plan.kinds.iter().enumerate().map(kind).collect::<Vec<_>>());
        starts.filter(|kinds| kinds.contains(&Kind::Major)).collect()
    }

    #[inline]
    pub fn allowed(&self, site: usize) -> &[Kind] {
        &self.allowed[site]
    }

    #[inline]
    pub fn neighbours(&self, site: usize) -> &[u16] {
        self.neighbours[site].get_or_init(|| {
            let free = self.free.iter().map(|&other| other.into()).filter(|_| self.allowed[site].len() > 1);
            nearest_among(&self.positions, site, free, NEIGHBOURS).into_iter().map(|other| other as u16).collect()
        })
    }
}

/// The changes that turn one plan into another.
pub fn differences(from: &[Kind], to: &[Kind]) -> Vec<(usize, Kind)> {
    let mut changes = Vec::new();
    // Plans mostly agree, and chunks compare quickly.
    for (chunk, (from, to)) in from.chunks(32).zip(to.chunks(32)).enumerate().filter(|(_, (from, to))| from != to) {
        changes.extend((0..to.len()).filter(|&at| from[at] != to[at]).map(|at| (chunk * 32 + at, to[at])));
    }
    changes
}

/// A site and its new kind.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Change {
    site: u16,
    pub kind: Kind,
}

impl Change {
    #[inline(always)]
    pub fn site(self) -> usize {
        usize::from(self.site)
    }
}

/// One site goes down in kind, or one goes up, or both: a drop, an add or a swap.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Move {
    pub lowers: Option<Change>,
    pub raises: Option<Change>,
}

impl Move {
    /// Gives a site another kind.
    #[inline]
    pub fn set(kinds: &[Kind], site: usize, kind: Kind) -> Self {
        let change = Some(Change { site: site as u16, kind });
        if kind > kinds[site] { Self { lowers: None, raises: change } } else { Self { lowers: change, raises: None } }
    }

    /// Two sites of different kinds trade them.
    #[inline]
    pub fn exchange(kinds: &[Kind], a: usize, b: usize) -> Self {
        let (high, low) = if kinds[a] > kinds[b] { (a, b) } else { (b, a) };
        let takes = |site: usize, from: usize| Some(Change { site: site as u16, kind: kinds[from] });
        Self { lowers: takes(high, low), raises: takes(low, high) }
    }

    /// The one move that leads from a plan to another, if there is one.
    pub fn between(from: &[Kind], to: &[Kind]) -> Option<Self> {
        let mut step = Self { lowers: None, raises: None };
        for (site, kind) in differences(from, to) {
            let slot = if kind > from[site] { &mut step.raises } else { &mut step.lowers };
            if slot.replace(Change { site: site as u16, kind }).is_some() {
                return None;
            }
        }
        step.changes().next().map(|_| step)
    }

    /// The move that undoes this one, from the kinds that it started from.
    #[inline]
    pub fn inverse(self, kinds: &[Kind]) -> Self {
        let back = |change: Change| Change { kind: kinds[change.site()], ..change };
        Self { lowers: self.raises.map(back), raises: self.lowers.map(back) }
    }

    #[inline]
    pub fn changes(self) -> impl Iterator<Item = Change> {
        self.raises.into_iter().chain(self.lowers)
    }

    #[inline]
    pub fn apply(self, kinds: &mut [Kind]) {
        self.changes().for_each(|change| kinds[change.site()] = change.kind);
    }
}

/// Stores kinds as a letter each: `M`ajor, `I`ntermediate or `.`.
pub mod as_text {
    use serde::de::Error;
    use serde::{Deserialize, Deserializer, Serializer};

    use crate::area::Kind;

    const LETTERS: [u8; 3] = *b".IM";

    pub fn serialize<S: Serializer>(kinds: &[Kind], serializer: S) -> Result<S::Ok, S::Error> {
        let letters: Vec<u8> = kinds.iter().map(|&kind| LETTERS[kind as usize]).collect();
        serializer.serialize_str(str::from_utf8(&letters).unwrap_or_default())
    }

    /// A wide search's state has thousands of plans, so this has no branch for each letter.
    pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<Kind>, D::Error> {
        let text = String::deserialize(deserializer)?;
        let is_sound = text.bytes().fold(true, |is_sound, letter| is_sound & LETTERS.contains(&letter));
        let kind = |letter: u8| Kind::ALL[usize::from(letter >= LETTERS[1]) + usize::from(letter >= LETTERS[2])];
        if is_sound { Ok(text.bytes().map(kind).collect()) } else { Err(D::Error::custom("unknown kind of site")) }
    }
}
