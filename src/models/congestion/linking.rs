//! Linking rows: a site that is partly open takes only that part of a zone's patients. Integer plans meet them anyway, but
//! they make the LP relaxation far tighter. They are most of a master's rows and few ever bind, so the root adds them
//! lazily, and later masters have only those that the root needed.

use std::collections::{HashMap, HashSet};

use super::master::{CongestionMaster, LinkingRow};
use super::network::Network;
use crate::numerics::lp::{Row, Session, SolveStatus};

/// A row is added when it is violated by more than this many patients a day.
const MIN_VIOLATION: f64 = 1e-6;

/// The linking rows that were taken out of a master.
pub struct LazyLinks {
    waiting: Vec<(LinkingRow, Row)>,
    /// Those that were added back, by demand row.
    pub added: Vec<LinkingRow>,
}

impl LazyLinks {
    /// Takes out of a master every linking row but those `kept`, which are given by demand row.
    pub fn take(master: &mut CongestionMaster, network: &Network, kept: &[LinkingRow]) -> Self {
        let kept: HashSet<LinkingRow> = kept.iter().map(|&(row, site)| (network.zones[row], site)).collect();
        let first_rows: HashMap<usize, usize> =
            network.zones.iter().copied().zip(0..network.zones.len()).rev().collect();
        let taken: Vec<(usize, LinkingRow)> = master.links.drain(..).filter(|(_, link)| !kept.contains(link)).collect();
        let (mut next, mut numbers) = (taken.iter().peekable(), 0..);
        let rows = master.program.rows.extract_if(.., |_| {
            let number = numbers.next();
            next.next_if(|(row, _)| Some(*row) == number).is_some()
        });
        let waiting = rows.zip(&taken).map(|(row, &(_, (zone, site)))| ((first_rows[&zone], site), row)).collect();
        Self { waiting, added: Vec::new() }
    }

    /// The optimum of a linear program, to which the rows are added until it meets them all.
    pub fn solve(&mut self, session: &mut Session) -> Option<Vec<f64>> {
        loop {
            let point = (session.solve() == SolveStatus::Optimal).then(|| session.solution())??.values;
            let violated = self.waiting.extract_if(.., |(_, row)| row.violation(&point) > MIN_VIOLATION);
            let (links, rows): (Vec<LinkingRow>, Vec<Row>) = violated.unzip();
            if rows.is_empty() {
                return Some(point);
            }
            session.add_rows(&rows);
            self.added.extend(links);
        }
    }
}
