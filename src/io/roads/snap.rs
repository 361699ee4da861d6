//! Puts points on the nearest road of the connected network.

use rayon::prelude::*;
use rstar::RTree;
use rstar::primitives::{GeomWithData, Rectangle};
use serde::{Deserialize, Serialize};

use super::extract::Position;
use super::network::{Network, metres, offset};
use crate::area::Point;

/// Roads among which a car can circulate are an island, such as a car park, if they have fewer arcs than this.
const LEAST_ARCS: u32 = 1000;
/// The segments of an edge that share a box in the index.
const SEGMENTS_A_BOX: usize = 24;

/// A point's place on the network.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Snap {
    pub(super) edge: u32,
    /// The share of the edge that lies before it.
    pub(super) share: f32,
    /// The time of each of the edge's arcs.
    pub(super) seconds: [f32; 2],
    /// How far the point is from the road.
    pub metres: f32,
}

/// Mercator's projection, in radians. It keeps angles, so the nearest road on it is the nearest on the ground.
fn projected(position: Position) -> [f64; 2] {
    let Point { lat, lon } = position.point();
    [lon.to_radians(), lat.clamp(-89.9, 89.9).to_radians().tan().asinh()]
}

/// Each point's snap, or `None` if the network has no road to stop on.
pub fn snap_all(network: &Network, points: &[Point]) -> Vec<Option<Snap>> {
    let (Network { roads, edges, .. }, sizes) = (network, network.turns.component_sizes());
    let least = LEAST_ARCS.min(sizes.iter().copied().max().unwrap_or(0));
    let is_connected =
        |edge: usize| (0..2).any(|way| edges[edge].seconds[way].is_finite() && sizes[2 * edge + way] >= least);
    let usable =
        (0..edges.len()).into_par_iter().filter(|&edge| is_connected(edge) && roads.road(&edges[edge]).takes_stops);
    let boxes = usable.flat_map_iter(|edge| {
        (0..edges[edge].refs.len() - 1).step_by(SEGMENTS_A_BOX).map(move |first| {
            let positions = roads.positions(&edges[edge]).skip(first).take(SEGMENTS_A_BOX + 1);
            let corners = [i32::min, i32::max]
                .map(|pick| positions.clone().reduce(|a, b| Position(pick(a.0, b.0), pick(a.1, b.1))));
            let [low, high] = corners.map(|corner| projected(corner.unwrap_or(Position(0, 0))).map(|at| at as f32));
            GeomWithData::new(Rectangle::from_corners(low, high), (edge as u32, first as u32))
        })
    });
    let tree = RTree::bulk_load(boxes.collect());
    let snap = |point: &Point| {
        let place = Position((point.lat * 1e7).round() as i32, (point.lon * 1e7).round() as i32);
        let metres_a_radian = 6_371_009.0 * point.lat.to_radians().cos();
        // The distance, the edge, the segment, and the share of that segment.
        let mut best: Option<(f64, u32, usize, f64)> = None;
        for (found, squared) in tree.nearest_neighbor_iter_with_distance_2(projected(place).map(|at| at as f32)) {
            // The margin is for the boxes' single precision, and for the projection's changing scale.
            if best.is_some_and(|(least, ..)| f64::from(squared).sqrt() * metres_a_radian > 1.02 * least + 3.0) {
                break;
            }
            let (edge, first) = (found.data.0, found.data.1 as usize);
            let mut ends = roads
                .positions(&edges[edge as usize])
                .skip(first)
                .take(SEGMENTS_A_BOX + 1)
                .map(|end| offset(place, end));
            let mut from = ends.next()?;
            for (segment, to) in (first..).zip(ends) {
                let along = [to[0] - from[0], to[1] - from[1]];
                let share = (-(from[0] * along[0] + from[1] * along[1])
                    / (along[0] * along[0] + along[1] * along[1]).max(1e-12))
                .clamp(0.0, 1.0);
                let candidate = (
                    ((from[0] + share * along[0]).powi(2) + (from[1] + share * along[1]).powi(2)).sqrt(),
                    edge,
                    segment,
                    share,
                );
                (best, from) = (best.filter(|best| *best <= candidate).or(Some(candidate)), to);
            }
        }
        let (away, index, segment, share) = best?;
        let edge = &edges[index as usize];
        let lengths = roads.positions(edge).zip(roads.positions(edge).skip(1)).map(|(from, to)| metres(from, to));
        let before: f64 = lengths
            .take(segment + 1)
            .enumerate()
            .map(|(at, length)| if at == segment { share * length } else { length })
            .sum();
        Some(Snap {
            edge: index,
            share: (before as f32 / edge.metres.max(1e-6)).min(1.0),
            seconds: edge.seconds,
            metres: away as f32,
        })
    };
    points.par_iter().with_min_len(64).map(snap).collect()
}
