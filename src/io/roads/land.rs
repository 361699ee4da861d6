//! What a map shows of the land between its roads: the shores that part it, and the tracks that join it.

use itertools::Itertools;
use rstar::primitives::Line as Segment;
use rstar::{AABB, RTree};

use super::elements::{Position, Roads};
use super::profile::LandLine;

/// Pieces of shore, each with the land on its left.
pub struct Shores(RTree<Segment<[f64; 2]>>);

/// Twice the area of a triangle, which is positive if the last corner is to the left of the first side.
fn side([a, b, c]: [[f64; 2]; 3]) -> f64 {
    (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0])
}

impl Shores {
    pub fn of(roads: &Roads) -> Self {
        let mut pieces = Vec::new();
        for (line, nodes) in roads.lines.iter().filter(|(line, _)| *line != LandLine::Track) {
            let corners = roads.refs[nodes.clone()].iter().map(|&node| roads.nodes[node as usize]);
            let mut corners = corners.map(|at| (at != Position::MISSING).then(|| at.projected())).collect_vec();
            if *line == LandLine::Island {
                let ring = corners.iter().copied().collect::<Option<Vec<_>>>();
                let Some(ring) = ring.filter(|ring| ring.first() == ring.last()) else { continue };
                if ring.windows(2).map(|two| side([ring[0], two[0], two[1]])).sum::<f64>() < 0.0 {
                    corners.reverse();
                }
            }
            pieces.extend(corners.windows(2).filter_map(|two| Some(Segment::new(two[0]?, two[1]?))));
        }
        Self(RTree::bulk_load(pieces))
    }

    /// Whether the straight way between two positions goes from land onto water. One that only comes ashore does not,
    /// since a position just off a beach is a slip.
    pub fn part(&self, from: Position, to: Position) -> bool {
        let (start, end) = (from.projected(), to.projected());
        self.0.locate_in_envelope_intersecting(AABB::from_corners(start, end)).any(|&Segment { from, to }| {
            side([from, to, start]) > 0.0
                && side([from, to, end]) < 0.0
                && side([start, end, from]) * side([start, end, to]) <= 0.0
        })
    }
}

/// For each node, one that stands for all that roads and tracks join to it, whatever their directions and barriers.
pub fn components(roads: &Roads) -> Vec<u32> {
    fn root(parents: &mut [u32], mut node: u32) -> u32 {
        while parents[node as usize] != node {
            parents[node as usize] = parents[parents[node as usize] as usize];
            node = parents[node as usize];
        }
        node
    }
    let mut parents = (0..roads.nodes.len() as u32).collect_vec();
    let tracks = roads.lines.iter().filter(|(line, _)| *line == LandLine::Track).map(|(_, nodes)| nodes);
    for nodes in roads.ways.iter().map(|way| &way.nodes).chain(tracks) {
        for two in roads.refs[nodes.clone()].windows(2) {
            let [first, second] = [two[0], two[1]].map(|node| root(&mut parents, node));
            parents[first.max(second) as usize] = first.min(second);
        }
    }
    // A parent comes before its children.
    (0..parents.len()).for_each(|node| parents[node] = parents[parents[node] as usize]);
    parents
}
