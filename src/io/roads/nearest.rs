//! An index of some edges, which gives their points in order of distance from a place.

use rayon::prelude::*;
use rstar::RTree;
use rstar::primitives::{GeomWithData, Rectangle};

use super::elements::Position;
use super::network::{RoadNetwork, offset};

/// The segments of an edge that share a box in the index.
const SEGMENTS_A_BOX: usize = 24;

/// The box of some segments, with their edge and the first of them.
type Segments = GeomWithData<Rectangle<[f32; 2]>, (u32, u32)>;

pub struct EdgeIndex<'a> {
    network: &'a RoadNetwork,
    tree: RTree<Segments>,
}

/// The point of a segment that is nearest to a place.
#[derive(Clone, Copy, Debug)]
pub struct Foot {
    pub metres: f64,
    pub edge: u32,
    pub segment: usize,
    /// The share of the segment that lies before it.
    pub share: f64,
    pub position: Position,
}

impl Foot {
    fn is_before(&self, other: &Self) -> bool {
        (self.metres, self.edge, self.segment) < (other.metres, other.edge, other.segment)
    }
}

impl<'a> EdgeIndex<'a> {
    pub fn new(network: &'a RoadNetwork, is_wanted: impl Fn(usize) -> bool + Sync) -> Self {
        let RoadNetwork { roads, edges, .. } = network;
        let boxes = (0..edges.len()).into_par_iter().filter(|&edge| is_wanted(edge)).flat_map_iter(|edge| {
            (0..edges[edge].refs.len() - 1).step_by(SEGMENTS_A_BOX).map(move |first| {
                let positions = roads.positions(&edges[edge]).skip(first).take(SEGMENTS_A_BOX + 1);
                let corners = [i32::min, i32::max]
                    .map(|pick| positions.clone().reduce(|a, b| Position(pick(a.0, b.0), pick(a.1, b.1))));
                let [low, high] =
                    corners.map(|corner| corner.unwrap_or(Position(0, 0)).projected().map(|at| at as f32));
                GeomWithData::new(Rectangle::from_corners(low, high), (edge as u32, first as u32))
            })
        });
        Self { network, tree: RTree::bulk_load(boxes.collect()) }
    }

    /// The nearest point of each box, with a distance that no later one is within.
    pub fn around(&self, place: Position) -> impl Iterator<Item = (f64, Foot)> {
        let metres_a_radian = 6_371_009.0 * place.point().lat.to_radians().cos();
        let boxes = self.tree.nearest_neighbor_iter_with_distance_2(place.projected().map(|at| at as f32));
        boxes.filter_map(move |(found, squared)| {
            let (edge, first) = (found.data.0, found.data.1 as usize);
            let ends = self.network.roads.positions(&self.network.edges[edge as usize]);
            let mut ends = ends.skip(first).take(SEGMENTS_A_BOX + 1).map(|end| (end, offset(place, end)));
            let (mut last, mut best) = (ends.next()?, None::<Foot>);
            for (segment, next) in (first..).zip(ends) {
                let (from, along) = (last.1, [next.1[0] - last.1[0], next.1[1] - last.1[1]]);
                let share = (-(from[0] * along[0] + from[1] * along[1])
                    / (along[0] * along[0] + along[1] * along[1]).max(1e-12))
                .clamp(0.0, 1.0);
                let metres = ((from[0] + share * along[0]).powi(2) + (from[1] + share * along[1]).powi(2)).sqrt();
                if best.is_none_or(|best| metres < best.metres) {
                    let between = |a: i32, b: i32| (f64::from(a) + share * (f64::from(b) - f64::from(a))) as i32;
                    let position = Position(between(last.0.0, next.0.0), between(last.0.1, next.0.1));
                    best = Some(Foot { metres, edge, segment, share, position });
                }
                last = next;
            }
            // The margin is for the boxes' single precision, and for the projection's changing scale.
            Some(((f64::from(squared).sqrt() * metres_a_radian - 3.0) / 1.02, best?))
        })
    }

    /// The nearest point within some metres that passes a test.
    pub fn nearest(&self, place: Position, within: f64, passes: impl Fn(&Foot) -> bool) -> Option<Foot> {
        let mut best = None::<Foot>;
        for (least, foot) in self.around(place) {
            if least > best.map_or(within, |best| best.metres) {
                break;
            }
            if foot.metres <= within && best.is_none_or(|best| foot.is_before(&best)) && passes(&foot) {
                best = Some(foot);
            }
        }
        best
    }
}
