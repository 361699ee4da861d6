//! Which ranks work on which run. This is bookkeeping only, so the scaling projection replays the very same rules.
//!
//! While runs are waiting, each free rank takes the next one alone, which wastes nothing on collectives. When none is,
//! free ranks join the runs that have the fewest. Each event costs a logarithm of the number of ranks.

use std::cmp::Reverse;
use std::collections::{BTreeSet, HashMap, VecDeque};

use indexmap::IndexMap;

/// From this many ranks on, rank 0 solves nothing. Handing out runs and joining their results then needs its whole core.
pub const MANY_RANKS: usize = 256;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct RunAssignment {
    pub run: usize,
    pub leader: usize,
    /// Whether the leader is to start the run, or has it under way.
    pub is_new: bool,
    /// Ranks that are to join it.
    pub helpers: Vec<usize>,
}

struct Crew {
    /// The leader first.
    ranks: Vec<usize>,
    room: usize,
    order: usize,
}

impl Crew {
    /// The smallest crew is helped first; of equals the latest, which has the most work left.
    fn priority(&self, run: usize) -> (usize, Reverse<usize>, usize) {
        (self.ranks.len(), Reverse(self.order), run)
    }
}

pub struct Schedule {
    /// Runs, each with the most ranks that it can use.
    waiting: VecDeque<(usize, usize)>,
    free: VecDeque<usize>,
    crews: HashMap<usize, Crew>,
    with_room: BTreeSet<(usize, Reverse<usize>, usize)>,
    started: usize,
}

impl Schedule {
    pub fn new(ranks: usize) -> Self {
        Self {
            waiting: VecDeque::new(),
            free: (usize::from(ranks >= MANY_RANKS)..ranks).collect(),
            crews: HashMap::new(),
            with_room: BTreeSet::new(),
            started: 0,
        }
    }

    pub fn add(&mut self, run: usize, most_ranks: usize) {
        self.waiting.push_back((run, most_ranks));
    }

    /// Frees a run's ranks, whether or not they had joined it yet.
    pub fn finish(&mut self, run: usize) {
        if let Some(crew) = self.crews.remove(&run) {
            self.with_room.remove(&crew.priority(run));
            self.free.extend(crew.ranks);
        }
    }

    pub fn is_done(&self) -> bool {
        self.waiting.is_empty() && self.crews.is_empty()
    }

    pub fn count_under_way(&self) -> usize {
        self.crews.len()
    }

    /// The runs under way and their ranks, in order.
    pub fn under_way(&self) -> Vec<(usize, &[usize])> {
        let mut runs: Vec<_> = self.crews.iter().map(|(&run, crew)| (run, &crew.ranks[..])).collect();
        runs.sort_unstable();
        runs
    }

    /// Gives work to the free ranks.
    pub fn assign(&mut self) -> Vec<RunAssignment> {
        let mut assignments: IndexMap<usize, RunAssignment> = IndexMap::new();
        while let Some(&rank) = self.free.front() {
            let run = if let Some((run, room)) = self.waiting.pop_front() {
                self.started += 1;
                self.crews.insert(run, Crew { ranks: Vec::new(), room, order: self.started });
                run
            } else if let Some((_, _, run)) = self.with_room.pop_first() {
                run
            } else {
                break;
            };
            self.free.pop_front();
            let Some(crew) = self.crews.get_mut(&run) else { continue };
            crew.ranks.push(rank);
            if crew.ranks.len() < crew.room {
                self.with_room.insert(crew.priority(run));
            }
            let (leader, is_new) = (crew.ranks[0], crew.ranks.len() == 1);
            let assignment =
                assignments.entry(run).or_insert(RunAssignment { run, leader, is_new, helpers: Vec::new() });
            assignment.helpers.extend((!is_new).then_some(rank));
        }
        assignments.into_values().collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn schedule(ranks: usize, rooms: &[usize]) -> Schedule {
        let mut schedule = Schedule::new(ranks);
        rooms.iter().enumerate().for_each(|(run, &room)| schedule.add(run, room));
        schedule
    }

    fn brief(assignments: Vec<RunAssignment>) -> Vec<(usize, usize, bool, Vec<usize>)> {
        assignments.into_iter().map(|a| (a.run, a.leader, a.is_new, a.helpers)).collect()
    }

    #[test]
    fn among_many_ranks_the_first_only_coordinates() {
        let leaders = schedule(MANY_RANKS, &[1; 300]).assign().into_iter().map(|assignment| assignment.leader);
        assert!(leaders.eq(1..MANY_RANKS));
    }

    #[test]
    fn both_of_two_ranks_work_and_the_last_run_is_shared() {
        let mut schedule = schedule(2, &[32; 3]);
        assert_eq!(brief(schedule.assign()), [(0, 0, true, vec![]), (1, 1, true, vec![])]);
        schedule.finish(0);
        assert_eq!(brief(schedule.assign()), [(2, 0, true, vec![])]);
        schedule.finish(1);
        assert_eq!(brief(schedule.assign()), [(2, 0, false, vec![1])]);
        schedule.finish(2);
        assert!(schedule.assign().is_empty() && schedule.is_done());
    }

    #[test]
    fn spare_ranks_spread_evenly_up_to_what_each_run_can_use() {
        let sizes =
            |ranks| schedule(ranks, &[1, 32, 4]).assign().iter().map(|a| a.helpers.len() + 1).collect::<Vec<_>>();
        assert_eq!([sizes(7), sizes(12), sizes(100)], [[1, 3, 3], [1, 7, 4], [1, 32, 4]]);
    }
}
