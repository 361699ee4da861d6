//! One backward search from a hospital gives the drive to it from every point.

use serde::{Deserialize, Serialize};

use super::network::RoadNetwork;
use super::snap::Snap;
use super::turns::{TENTH, Turns, cost, seconds};
use crate::area::Leg;

/// The costs that share a bucket of the queue: 3.2 seconds. Within a bucket a vertex may be corrected and scanned again.
const BUCKET: u32 = 32 * TENTH;
const UNREACHED: u32 = u32::MAX;

/// A queue of vertices with their costs, which are never below the least that has been taken.
#[derive(Default)]
struct Buckets {
    all: Vec<Vec<(u32, u32)>>,
    current: usize,
    /// Emptied buckets, whose memory is used again.
    spare: Vec<Vec<(u32, u32)>>,
}

impl Buckets {
    #[inline]
    fn push(&mut self, vertex: u32, cost: u32) {
        let at = (cost / BUCKET) as usize;
        if at >= self.all.len() {
            self.all.resize_with(at + 1, Vec::new);
        }
        if self.all[at].capacity() == 0 {
            self.all[at] = self.spare.pop().unwrap_or_else(|| Vec::with_capacity(32));
        }
        self.all[at].push((vertex, cost));
    }

    /// Replaces `batch` by the lowest bucket, unless all are empty.
    fn take_least(&mut self, batch: &mut Vec<(u32, u32)>) -> bool {
        batch.clear();
        let Some(ahead) = self.all[self.current..].iter().position(|bucket| !bucket.is_empty()) else { return false };
        self.current += ahead;
        self.spare.push(std::mem::replace(batch, std::mem::take(&mut self.all[self.current])));
        true
    }
}

/// What a search needs of a network. It is all that other ranks are sent.
#[derive(Serialize, Deserialize)]
pub struct Router<T = Turns> {
    turns: T,
    /// The places that drives start from; `None` for one that has no road.
    origins: Vec<Option<Snap>>,
    /// The places at which drives to each hospital may leave the roads. One beyond the map has several.
    pub(super) targets: Vec<Vec<Snap>>,
    /// The longest drive that is sought.
    limit: Leg,
}

impl Snap {
    /// Each arc that may be driven, with its seconds before this place and after it.
    fn arcs(self) -> impl Iterator<Item = (u32, f32, f32)> {
        let arc = move |way: usize| {
            let (share, seconds) = ([self.share, 1.0 - self.share][way], self.seconds[way]);
            seconds.is_finite().then_some((2 * self.edge + way as u32, share * seconds, (1.0 - share) * seconds))
        };
        (0..2).filter_map(arc)
    }
}

impl<'a> Router<&'a Turns> {
    pub fn new(network: &'a RoadNetwork, origins: Vec<Option<Snap>>, targets: Vec<Vec<Snap>>, limit: Leg) -> Self {
        Self { turns: &network.turns, origins, targets, limit }
    }
}

impl<T: std::borrow::Borrow<Turns>> Router<T> {
    /// The least cost from the end of each vertex to any of some places, each of which has a cost of its own.
    fn costs(&self, ends: &[(Snap, u32)]) -> Vec<u32> {
        let turns = self.turns.borrow();
        let (mut costs, mut queue) = (vec![UNREACHED; turns.vertices()], Buckets::default());
        let most = if self.limit == Leg::LONGEST { UNREACHED / 2 } else { cost(f32::from(self.limit.0) + 1800.0) };
        let reach = |costs: &mut [u32], queue: &mut Buckets, vertex: u32, cost: u32| {
            if cost < costs[vertex as usize] && cost <= most {
                costs[vertex as usize] = cost;
                queue.push(vertex, cost);
            }
        };
        let arcs = (turns.vertices() - turns.copies.len()) as u32;
        for ((arc, _, after), extra) in ends.iter().flat_map(|&(end, extra)| end.arcs().map(move |arc| (arc, extra))) {
            let copies = (arcs..).zip(&turns.copies).filter(|&(_, &own)| own == arc).map(|(copy, _)| copy);
            for &(vertex, whole) in [arc].into_iter().chain(copies).flat_map(|vertex| turns.before(vertex)) {
                reach(&mut costs, &mut queue, vertex, whole.saturating_sub(cost(after)) + extra);
            }
        }
        let mut batch = Vec::new();
        while queue.take_least(&mut batch) {
            for &(vertex, own) in &batch {
                if costs[vertex as usize] == own {
                    turns
                        .before(vertex)
                        .iter()
                        .for_each(|&(earlier, step)| reach(&mut costs, &mut queue, earlier, own + step));
                }
            }
        }
        costs
    }

    /// The drive from each origin to a target.
    pub fn column(&self, target: usize) -> Vec<Leg> {
        let ends = &self.targets[target];
        let least = ends.iter().map(|end| end.off_road_seconds).fold(f32::INFINITY, f32::min);
        let ends: Vec<(Snap, u32)> = ends.iter().map(|&end| (end, cost(end.off_road_seconds - least))).collect();
        let costs = self.costs(&ends);
        let leg = |origin: &Option<Snap>| {
            let origin = (*origin)?;
            let by = |(arc, before, after): (u32, f32, f32)| {
                let on_arc = |&(end, extra): &(Snap, u32)| {
                    let (_, until, _) = end.arcs().find(|&(own, until, _)| own == arc && until >= before)?;
                    Some(cost(until - before) + extra)
                };
                let onward = costs[arc as usize].checked_add(cost(after)).filter(|&cost| cost < UNREACHED);
                ends.iter().filter(|(end, _)| end.edge == origin.edge).filter_map(on_arc).chain(onward).min()
            };
            let drive =
                seconds(origin.arcs().filter_map(by).min()?) + f64::from(origin.off_road_seconds) + f64::from(least);
            Some(Leg::from_seconds(drive)).filter(|&leg| leg <= self.limit)
        };
        self.origins.iter().map(|origin| leg(origin).unwrap_or(Leg::UNREACHABLE)).collect()
    }
}
