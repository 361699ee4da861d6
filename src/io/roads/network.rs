//! The road network with its chains contracted: an edge runs from one junction to the next, and has an arc each way.

use itertools::Itertools;
use rayon::prelude::*;

use super::edge::Edge;
use super::elements::{Position, Roads, Way};
use super::profile::{Obstacle, Road};
use super::turns::Turns;
use crate::area::Point;

const METRES_A_UNIT: f64 = 0.011_119_508;
/// An arc leaves its junction in the direction of the first node that is this far away.
const BEARING_METRES: f64 = 10.0;

pub struct RoadNetwork {
    pub(super) roads: Roads,
    pub(super) edges: Vec<Edge>,
    pub(super) turns: Turns,
}

/// The metres east and north from one position to a near one.
pub fn offset(from: Position, to: Position) -> [f64; 2] {
    let east = (i64::from(to.1) - i64::from(from.1) + 1_800_000_000).rem_euclid(3_600_000_000) - 1_800_000_000;
    let stretch = (f64::midpoint(from.0.into(), to.0.into()) * 1e-7).to_radians().cos();
    [east as f64 * stretch * METRES_A_UNIT, (f64::from(to.0) - f64::from(from.0)) * METRES_A_UNIT]
}

pub fn metres(from: Position, to: Position) -> f64 {
    let [east, north] = offset(from, to);
    (east * east + north * north).sqrt()
}

/// A position's place along a Z-order curve, so that near junctions are near in memory.
fn curve_key(position: Position) -> u64 {
    let spread = |value: i32| {
        let steps = [
            (16, 0x0000_ffff_0000_ffff),
            (8, 0x00ff_00ff_00ff_00ff),
            (4, 0x0f0f_0f0f_0f0f_0f0f),
            (2, 0x3333_3333_3333_3333),
            (1, 0x5555_5555_5555_5555),
        ];
        steps
            .into_iter()
            .fold(u64::from(value as u32 ^ 1 << 31), |bits, (shift, mask): (u32, u64)| (bits | bits << shift) & mask)
    };
    spread(position.0) << 1 | spread(position.1)
}

impl Roads {
    pub(super) fn positions(&self, edge: &Edge) -> impl DoubleEndedIterator<Item = Position> + Clone {
        self.refs[edge.refs.start as usize..edge.refs.end as usize].iter().map(|&node| self.nodes[node as usize])
    }

    pub(super) fn road(&self, edge: &Edge) -> &Road {
        &self.ways[edge.way as usize].road
    }

    /// A way's length, if the extract has all its nodes.
    pub(super) fn metres_of(&self, way: &Way) -> Option<f32> {
        let positions = self.refs[way.nodes.clone()].iter().map(|&node| self.nodes[node as usize]);
        let length = || positions.clone().tuple_windows().map(|(from, to)| metres(from, to)).sum::<f64>() as f32;
        (!positions.clone().contains(&Position::MISSING)).then(length)
    }

    /// The node at which an arc starts.
    pub(super) fn tail(&self, edges: &[Edge], arc: u32) -> u32 {
        let refs = &edges[arc as usize / 2].refs;
        self.refs[if arc.is_multiple_of(2) { refs.start } else { refs.end - 1 } as usize]
    }

    /// For each node, whether a chain must end there.
    fn junctions(&self) -> Vec<bool> {
        let mut uses = vec![0_u8; self.nodes.len()];
        for way in &self.ways {
            let nodes = &self.refs[way.nodes.clone()];
            nodes
                .iter()
                .chain(nodes.first())
                .chain(nodes.last())
                .for_each(|&node| uses[node as usize] = uses[node as usize].saturating_add(1));
        }
        let stops =
            self.obstacles.keys().copied().chain(self.restrictions.iter().filter_map(|restriction| restriction.via));
        stops.for_each(|node| uses[node as usize] = 2);
        uses.into_iter().map(|uses| uses > 1).collect()
    }

    /// A way's edges. It is broken where the extract lacks a node.
    fn edges_of(&self, index: usize, is_junction: &[bool]) -> Vec<Edge> {
        let (way, mut edges) = (&self.ways[index], Vec::new());
        let is_missing =
            |at: usize| !way.nodes.contains(&at) || self.nodes[self.refs[at] as usize] == Position::MISSING;
        let mut start = None;
        for at in way.nodes.clone().filter(|&at| !is_missing(at)) {
            let is_last = is_missing(at + 1);
            if let Some(start) = start.filter(|_| is_last || is_junction[self.refs[at] as usize]) {
                edges.push(Edge {
                    way: index as u32,
                    refs: start..at as u32 + 1,
                    metres: 0.0,
                    seconds: [0.0; 2],
                    bearings: [0.0; 2],
                });
            }
            start =
                if is_last { None } else { start.filter(|_| !is_junction[self.refs[at] as usize]).or(Some(at as u32)) };
        }
        // A node that is listed twice in a row makes no edge.
        edges.retain(|edge| {
            edge.refs.len() > 2 || self.refs[edge.refs.start as usize] != self.refs[edge.refs.start as usize + 1]
        });
        for edge in &mut edges {
            let positions = self.positions(edge);
            let length = positions.clone().tuple_windows().map(|(from, to)| metres(from, to)).sum::<f64>();
            (edge.metres, edge.bearings) = (length as f32, [bearing(positions.clone()), bearing(positions.rev())]);
        }
        let whole: f32 = edges.iter().map(|edge| edge.metres).sum();
        for edge in &mut edges {
            let Road { kmh, seconds, .. } = way.road;
            let tagged = (seconds > 0.0 && whole > 0.0).then(|| seconds * edge.metres / whole);
            edge.seconds =
                kmh.map(|kmh| if kmh > 0.0 { tagged.unwrap_or(3.6 * edge.metres / kmh) } else { f32::INFINITY });
        }
        edges
    }

    /// The seconds lost in passing a node along an arc, or `None` at a barrier.
    pub(super) fn delay(&self, node: u32, arc: u32) -> Option<f32> {
        match self.obstacles.get(&node) {
            None => Some(0.0),
            Some(Obstacle::Barrier) => None,
            Some(Obstacle::Delay(seconds)) => Some(seconds[arc as usize % 2]),
        }
    }
}

fn bearing(mut positions: impl Iterator<Item = Position>) -> f32 {
    let start = positions.next().unwrap_or(Position::MISSING);
    let ahead = positions.find_or_last(|&position| metres(start, position) >= BEARING_METRES).unwrap_or(start);
    let [east, north] = offset(start, ahead);
    east.atan2(north).to_degrees() as f32
}

impl RoadNetwork {
    pub fn new(roads: Roads) -> Self {
        let is_junction = roads.junctions();
        let mut edges: Vec<Edge> =
            (0..roads.ways.len()).into_par_iter().flat_map_iter(|way| roads.edges_of(way, &is_junction)).collect();
        edges.par_sort_by_cached_key(|edge| curve_key(roads.nodes[roads.refs[edge.refs.start as usize] as usize]));
        Self { turns: Turns::new(&roads, &edges), roads, edges }
    }

    /// The main roads within a box, for a map: each a line of longitudes and latitudes, with about `most` points in all.
    pub fn main_roads(&self, [low, high]: [Point; 2], most: usize) -> Vec<Vec<[f64; 2]>> {
        let is_inside =
            |point: &Point| (low.lat..=high.lat).contains(&point.lat) && (low.lon..=high.lon).contains(&point.lon);
        let mut step = ((high.lat - low.lat).max(high.lon - low.lon) / 1500.0).max(1e-4);
        loop {
            // On a lattice, the two carriageways of a road, and its many short ways, share their pieces.
            let cell = |point: Point| [point.lon, point.lat].map(|degrees| (degrees / step).round() as i32);
            let lines = self.roads.ways.iter().filter(|way| way.road.is_main()).flat_map(|way| {
                let points =
                    self.roads.refs[way.nodes.clone()].iter().map(|&node| self.roads.nodes[node as usize].point());
                points
                    .filter(is_inside)
                    .map(cell)
                    .dedup()
                    .tuple_windows()
                    .map(|(a, b)| if a < b { (a, b) } else { (b, a) })
            });
            let pieces = lines.sorted_unstable().dedup().collect_vec();
            if pieces.len() <= most {
                let (mut lines, mut ends) = (Vec::<Vec<[i32; 2]>>::new(), std::collections::HashMap::new());
                for (from, to) in pieces {
                    let line = ends.remove(&from).unwrap_or_else(|| (lines.push(vec![from]), lines.len() - 1).1);
                    lines[line].push(to);
                    ends.insert(to, line);
                }
                let degrees = |cell: [i32; 2]| cell.map(|at| (f64::from(at) * step * 1e4).round() / 1e4);
                return lines.into_iter().map(|line| line.into_iter().map(degrees).collect()).collect();
            }
            step *= 1.5;
        }
    }
}
