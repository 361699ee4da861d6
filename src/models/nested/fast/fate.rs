//! Where each group of severe patients goes under a plan, and the totals over the groups.

use super::tables::Rule;
use crate::area::Kind;

/// The classes of flight: the kind of hospital that a patient reaches if flown, and the kind if not.
pub const CLASSES: [(Kind, Kind); 3] =
    [(Kind::Major, Kind::Plain), (Kind::Major, Kind::Intermediate), (Kind::Intermediate, Kind::Plain)];

pub fn class(fate: GroupFate) -> usize {
    usize::from(fate.grounded == Kind::Intermediate) + 2 * usize::from(fate.kind == Kind::Intermediate)
}

/// Where a group goes under a plan, if no flight or volume constraint binds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct GroupFate {
    pub kind: Kind,
    /// Its one hospital, or [`GroupFate::OPEN`] where the protocol leaves a choice.
    pub hospital: u16,
    /// Where it goes if it is not flown. This is `kind`, for a group that is driven.
    pub grounded: Kind,
}

impl GroupFate {
    const OPEN: u16 = u16::MAX;

    pub fn is_open(self) -> bool {
        self.hospital == Self::OPEN
    }

    pub fn is_flown(self) -> bool {
        self.kind != self.grounded
    }

    #[inline]
    pub fn of(rule: &Rule, kinds: &[Kind]) -> Self {
        let driven = |kind: Kind, hospital: u16| Self { kind, hospital, grounded: kind };
        match rule {
            Rule::Preference(list) => {
                let first = list.iter().find(|&&(hospital, kind)| kinds[usize::from(hospital)] == kind);
                first.map_or(driven(Kind::Plain, 0), |&(hospital, kind)| driven(kind, hospital))
            }
            Rule::Protocol([ground, air]) => {
                let best = |list: &[u16]| {
                    list.iter().map(|&hospital| kinds[usize::from(hospital)]).max().unwrap_or(Kind::Plain)
                };
                let grounded = best(ground);
                let kind = if grounded == Kind::Major { grounded } else { grounded.max(best(air)) };
                let mut centres = ground.iter().filter(|&&hospital| kinds[usize::from(hospital)] == kind);
                match (kind, centres.next(), centres.next()) {
                    (Kind::Plain, ..) => driven(kind, 0),
                    (_, Some(&only), None) => driven(kind, only),
                    _ => Self { kind, hospital: Self::OPEN, grounded },
                }
            }
        }
    }
}

/// The sums over all groups. A group with a choice adds to no volume but its nearest major centre's, if it must.
#[derive(Clone)]
pub struct FateTotals {
    /// For each region, its patients by their fate's kind.
    pub regions: Vec<[i64; 3]>,
    pub volumes: Vec<i64>,
    /// The patients who could fly: in all, and by region and [`class`].
    pub flights: i64,
    pub flown: Vec<[i64; 3]>,
    /// The patients who have a choice, as a number and as a bit for each group.
    pub undecided: i64,
    pub open: Vec<u64>,
}
