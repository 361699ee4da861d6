//! Puts points on the roads that can be reached from them by land.
//!
//! The *mainland* is the roads among which a car can circulate widely. Any other road is in a *fragment*, such as a closed
//! car park, or the streets of an island.

use std::collections::HashSet;
use std::sync::OnceLock;

use itertools::Itertools;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::elements::Position;
use super::land::{Shores, components};
use super::nearest::{EdgeIndex, Foot};
use super::network::{RoadNetwork, metres, offset};
use super::profile::Stops;
use crate::area::Point;

/// Roads among which a car can circulate are a fragment if they have fewer arcs than this.
const LEAST_ARCS: u32 = 1000;
/// A gap of this many metres, between two roads or between a point and a road, is taken to be land.
const GAP_METRES: f64 = 100.0;
/// A point on a bridge starts there if no other road is this near.
const BRIDGE_METRES: f64 = 1000.0;
/// Beyond this distance, the way between a point and its road is driven at this speed. Nearer, the point is at the kerb.
const KERB_METRES: f32 = 50.0;
const OFF_ROAD_KMH: f32 = 15.0;
/// Roads surround a point if those near it leave no wider angle empty.
const WIDEST_DEGREES: f64 = 120.0;
/// A hospital beyond the map may be reached by a road that ends this much further from it than the nearest.
const EXIT_METRES: f64 = 10_000.0;

/// A point's place on the network.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Snap {
    pub(super) edge: u32,
    /// The share of the edge that lies before it.
    pub(super) share: f32,
    /// The time of each of the edge's arcs.
    pub(super) seconds: [f32; 2],
    /// How far the point is from the road, and how long that takes.
    pub metres: f32,
    pub(super) off_road_seconds: f32,
}

/// Where a point stands.
#[derive(Clone, Copy, Debug)]
pub enum Standing {
    Mainland(Snap),
    /// On a road of an island that has no car ferry.
    Island(Snap),
    /// Across water from every road, the nearest of which is so many metres away.
    Stranded(f32),
}

impl Standing {
    pub fn snap(self) -> Option<Snap> {
        match self {
            Self::Mainland(snap) | Self::Island(snap) => Some(snap),
            Self::Stranded(_) => None,
        }
    }

    pub fn metres(self) -> f32 {
        match self {
            Self::Mainland(Snap { metres, .. }) | Self::Island(Snap { metres, .. }) | Self::Stranded(metres) => metres,
        }
    }
}

pub struct Snapper<'a> {
    network: &'a RoadNetwork,
    /// For each edge.
    is_mainland: Vec<bool>,
    mainland: EdgeIndex<'a>,
    fragments: EdgeIndex<'a>,
    bridges: EdgeIndex<'a>,
    shores: Shores,
    /// The edges of islands, and the through roads' dead ends. Few areas need either.
    islands: OnceLock<HashSet<u32>>,
    dead_ends: OnceLock<Vec<Foot>>,
}

impl<'a> Snapper<'a> {
    pub fn new(network: &'a RoadNetwork) -> Self {
        let (RoadNetwork { roads, edges, .. }, sizes) = (network, network.turns.component_sizes());
        let least = LEAST_ARCS.min(sizes.iter().copied().max().unwrap_or(0));
        let circulates =
            |edge: usize, way: usize| edges[edge].seconds[way].is_finite() && sizes[2 * edge + way] >= least;
        let is_mainland = (0..edges.len()).map(|edge| circulates(edge, 0) || circulates(edge, 1)).collect_vec();
        let index = |on_mainland: bool, stops: Stops| {
            EdgeIndex::new(network, |edge| is_mainland[edge] == on_mainland && roads.road(&edges[edge]).stops == stops)
        };
        Self {
            network,
            mainland: index(true, Stops::Anywhere),
            fragments: index(false, Stops::Anywhere),
            bridges: index(true, Stops::OnBridge),
            shores: Shores::of(roads),
            is_mainland,
            islands: OnceLock::new(),
            dead_ends: OnceLock::new(),
        }
    }

    /// The edges of the fragments that have a street, and that no road, track or small gap joins to the mainland.
    fn find_islands(&self) -> HashSet<u32> {
        let (RoadNetwork { roads, edges, .. }, components) = (self.network, components(&self.network.roads));
        let component = |edge: usize| components[roads.tail(edges, 2 * edge as u32) as usize];
        let joined: HashSet<u32> =
            (0..edges.len()).filter(|&edge| self.is_mainland[edge]).map(component).dedup().collect();
        let apart = (0..edges.len()).filter(|&edge| !self.is_mainland[edge] && !joined.contains(&component(edge)));
        let is_near = |place: Position| self.mainland.nearest(place, GAP_METRES, |_| true).is_some();
        let is_island = |fragment: &Vec<usize>| {
            fragment.iter().any(|&edge| roads.road(&edges[edge]).is_street())
                && !fragment.iter().any(|&edge| roads.positions(&edges[edge]).any(is_near))
        };
        let fragments = apart.into_group_map_by(|&edge| component(edge)).into_values();
        fragments.filter(is_island).flatten().map(|edge| edge as u32).collect()
    }

    fn snap(&self, foot: Foot) -> Snap {
        let (roads, edge) = (&self.network.roads, &self.network.edges[foot.edge as usize]);
        let lengths = roads.positions(edge).tuple_windows().map(|(from, to)| metres(from, to));
        let lengths = lengths.take(foot.segment + 1).enumerate();
        let before: f64 =
            lengths.map(|(at, length)| if at == foot.segment { foot.share * length } else { length }).sum();
        Snap {
            edge: foot.edge,
            share: (before as f32 / edge.metres.max(1e-6)).min(1.0),
            seconds: edge.seconds,
            metres: foot.metres as f32,
            off_road_seconds: (foot.metres as f32 - KERB_METRES).max(0.0) * 3.6 / OFF_ROAD_KMH,
        }
    }

    /// `None` if the network has no road to stop on.
    fn place(&self, place: Position) -> Option<Standing> {
        let nearest = self.mainland.nearest(place, f64::INFINITY, |_| true);
        if let Some(foot) = nearest.filter(|foot| foot.metres <= GAP_METRES) {
            return Some(Standing::Mainland(self.snap(foot)));
        }
        let on_bridge = || self.bridges.nearest(place, KERB_METRES.into(), |_| true);
        if let Some(foot) = nearest.is_none_or(|foot| foot.metres > BRIDGE_METRES).then(on_bridge).flatten() {
            return Some(Standing::Mainland(self.snap(foot)));
        }
        let (nearest, is_by_land) = (nearest?, |foot: &Foot| !self.shores.part(place, foot.position));
        // The nearest road may lie across a cove, and another on the same shore.
        let reach = 2.0 * nearest.metres + BRIDGE_METRES;
        let by_land = Some(nearest).filter(is_by_land).or_else(|| self.mainland.nearest(place, reach, is_by_land));
        let is_island = |foot: &Foot| self.islands.get_or_init(|| self.find_islands()).contains(&foot.edge);
        let island = match by_land {
            Some(foot) => self.fragments.nearest(place, foot.metres / 2.0, |foot| is_island(foot) && is_by_land(foot)),
            None => self.fragments.nearest(place, reach, is_by_land),
        };
        Some(match (island, by_land) {
            (Some(foot), _) => Standing::Island(self.snap(foot)),
            (_, Some(foot)) => Standing::Mainland(self.snap(foot)),
            _ => Standing::Stranded(nearest.metres as f32),
        })
    }

    pub fn place_all(&self, points: &[Point]) -> Vec<Option<Standing>> {
        points.par_iter().with_min_len(64).map(|&point| self.place(point.into())).collect()
    }

    /// Whether a point is among the map's roads, and not beyond their edge, by those that are `within` some metres.
    pub fn surrounds(&self, point: Point, within: f64) -> bool {
        let near = self.mainland.around(point.into()).take_while(|(least, _)| *least <= within);
        let bearing = |(_, foot): (f64, Foot)| {
            let [east, north] = offset(point.into(), foot.position);
            east.atan2(north).to_degrees()
        };
        let bearings = near.map(bearing).sorted_by(f64::total_cmp).collect_vec();
        let round = bearings.iter().copied().chain(bearings.first().map(|first| first + 360.0));
        !bearings.is_empty() && round.tuple_windows().all(|(a, b)| b - a <= WIDEST_DEGREES)
    }

    /// Where a through road of the mainland, or one that leads off it, just ends. An extract's border cuts them so.
    fn find_dead_ends(&self) -> Vec<Foot> {
        let RoadNetwork { roads, edges, .. } = self.network;
        let mut uses = vec![0_u8; roads.nodes.len()];
        let tail = |arc: u32| roads.tail(edges, arc) as usize;
        (0..2 * edges.len() as u32).for_each(|arc| uses[tail(arc)] = uses[tail(arc)].saturating_add(1));
        let is_end = |&arc: &u32| uses[tail(arc)] == 1 && roads.road(&edges[arc as usize / 2]).is_through_road();
        let foot = |arc: u32| {
            let (segment, share) =
                if arc.is_multiple_of(2) { (0, 0.0) } else { (edges[arc as usize / 2].refs.len() - 2, 1.0) };
            Foot { metres: 0.0, edge: arc / 2, segment, share, position: roads.nodes[tail(arc)] }
        };
        let islands = self.islands.get_or_init(|| self.find_islands());
        let is_way_out = |foot: &Foot| {
            !islands.contains(&foot.edge)
                && edges[foot.edge as usize].seconds[usize::from(foot.share == 0.0)].is_finite()
        };
        (0..2 * edges.len() as u32).filter(is_end).map(foot).filter(is_way_out).collect()
    }

    /// The map's nearest point to one beyond it, and the ends of the roads that lead that way. From each, the rest is
    /// covered in a straight line at `kmh`.
    pub fn exits(&self, point: Point, kmh: f64) -> Option<(Snap, Vec<Snap>)> {
        let onward = |foot: Foot| {
            let metres = 1000.0 * point.km_to(foot.position.point());
            Snap { off_road_seconds: (3.6 * metres / kmh) as f32, ..self.snap(Foot { metres, ..foot }) }
        };
        let nearest = onward(self.mainland.nearest(point.into(), f64::INFINITY, |_| true)?);
        let reach = 2.0 * f64::from(nearest.metres) + EXIT_METRES;
        let ends = self.dead_ends.get_or_init(|| self.find_dead_ends()).iter();
        let ends = ends.filter(|end| 1000.0 * point.km_to(end.position.point()) <= reach);
        let ends = ends.map(|&end| onward(end)).collect_vec();
        Some((nearest, if ends.is_empty() { vec![nearest] } else { ends }))
    }
}
