//! The roads of some extracts, as one set. Elements may come in any order, and ids may be negative or shared between files.
//!
//! A first pass takes the ways and relations. Later ones open only the blocks that they need: for the ways of ferries that
//! are tagged only on their relations, and for the nodes that the ways use.

use std::collections::{BTreeMap, HashMap};
use std::io::{BufReader, Read};
use std::ops::Range;
use std::path::{Path, PathBuf};

use itertools::Itertools;
use osmpbf::{PrimitiveBlock, RelMemberType};
use rayon::prelude::*;

use super::elements::{Position, Roads, TurnRestriction, Way};
use super::ferries::{self, FerryRoute};
use super::pbf::each_block;
use super::profile::{ClassSpeeds, LandLine, Obstacle, Road, restriction};
use super::tags::Tags;
use crate::base::error::{Error, Result};

/// The first pass keeps this many nodes, so that a small map is decoded only once.
const KEPT_NODES: usize = 2_000_000;

/// A node, and what it does to traffic.
type Nodes = (Vec<(i64, Position)>, Vec<(i64, Obstacle)>);

#[derive(Default)]
struct Contents {
    ways: Vec<Way>,
    refs: Vec<i64>,
    lines: Vec<(LandLine, Range<usize>)>,
    restrictions: Vec<TurnRestriction<i64>>,
    routes: Vec<FerryRoute>,
    nodes: Nodes,
}

impl Contents {
    fn add_refs(&mut self, way: &osmpbf::Way<'_>) -> Range<usize> {
        let start = self.refs.len();
        self.refs.extend(way.refs());
        start..self.refs.len()
    }

    fn append(&mut self, more: Self) {
        let shift = |nodes: Range<usize>| nodes.start + self.refs.len()..nodes.end + self.refs.len();
        self.ways.extend(more.ways.into_iter().map(|way| Way { nodes: shift(way.nodes), ..way }));
        self.lines.extend(more.lines.into_iter().map(|(line, nodes)| (line, shift(nodes))));
        self.refs.extend(more.refs);
        self.restrictions.extend(more.restrictions);
        self.routes.extend(more.routes);
        self.nodes.0.extend(more.nodes.0);
        self.nodes.1.extend(more.nodes.1);
    }
}

fn nodes(block: &PrimitiveBlock) -> Nodes {
    let (mut nodes, mut obstacles, mut tags) = (Vec::new(), Vec::new(), Tags(Vec::new()));
    let mut add = |id: i64, [lat, lon]: [i64; 2], tags: &Tags<'_>| {
        if lat.unsigned_abs() <= 90_000_000_000 && lon.unsigned_abs() <= 180_000_000_000 {
            nodes.push((id, Position((lat / 100) as i32, (lon / 100) as i32)));
            obstacles.extend((!tags.0.is_empty()).then(|| Obstacle::of(tags)).flatten().map(|obstacle| (id, obstacle)));
        }
    };
    for group in block.groups() {
        for node in group.dense_nodes() {
            tags.0.clear();
            tags.0.extend(node.tags());
            add(node.id(), [node.nano_lat(), node.nano_lon()], &tags);
        }
        group.nodes().for_each(|node| add(node.id(), [node.nano_lat(), node.nano_lon()], &Tags(node.tags().collect())));
    }
    (nodes, obstacles)
}

fn contents(block: &PrimitiveBlock, speeds: &ClassSpeeds) -> Contents {
    let mut found = Contents { nodes: nodes(block), ..Contents::default() };
    let is_read = |key: u32| {
        let key = block.raw_stringtable().get(key as usize).map(Vec::as_slice);
        matches!(key, Some(b"highway" | b"route" | b"natural" | b"place"))
    };
    for group in block.groups() {
        for way in group.ways().filter(|way| way.raw_tags().any(|(key, _)| is_read(key))) {
            let tags = Tags(way.tags().collect());
            if let Some(road) = Road::of(&tags, speeds) {
                let nodes = found.add_refs(&way);
                found.ways.push(Way { id: way.id(), road, nodes });
            } else if let Some(line) = LandLine::of(&tags) {
                let nodes = found.add_refs(&way);
                found.lines.push((line, nodes));
            }
        }
        for relation in group.relations() {
            let tags = Tags(relation.tags().collect());
            let members = |role: &str, kind: RelMemberType| -> Vec<i64> {
                let members = relation
                    .members()
                    .filter(|member| member.member_type == kind && member.role().is_ok_and(|own| own == role));
                members.map(|member| member.member_id).collect()
            };
            if let Some(road) = Road::of(&tags, speeds).filter(Road::is_ferry) {
                let ways =
                    ["", "forward", "backward", "route"].into_iter().flat_map(|role| members(role, RelMemberType::Way));
                found.routes.push(FerryRoute { ways: ways.collect(), road });
            }
            let Some(is_only) = restriction(&tags) else { continue };
            let (via, along) =
                (members("via", RelMemberType::Node).first().copied(), members("via", RelMemberType::Way));
            // `no_entry` and `no_exit` have several ways at one end.
            for from in members("from", RelMemberType::Way).into_iter().take(8) {
                for to in
                    members("to", RelMemberType::Way).into_iter().take(8).filter(|_| via.is_some() == along.is_empty())
                {
                    found.restrictions.push(TurnRestriction {
                        ways: [&[from], &along[..], &[to]].concat(),
                        via,
                        is_only,
                    });
                }
            }
        }
    }
    found
}

/// The ways with some ids, each as a given road, unless its own tags say what it is.
fn members(block: &PrimitiveBlock, wanted: &BTreeMap<i64, Road>) -> Contents {
    let mut found = Contents::default();
    for way in block.groups().flat_map(|group| group.ways()) {
        if let Some(&road) =
            wanted.get(&way.id()).filter(|_| !way.tags().any(|(key, _)| ["route", "highway"].contains(&key)))
        {
            let nodes = found.add_refs(&way);
            found.ways.push(Way { id: way.id(), road: Road { seconds: 0.0, ..road }, nodes });
        }
    }
    found
}

/// Finds ids in a sorted list. Neighbouring queries are usually near each other, so each search starts at the last.
struct Finder<'a> {
    ids: &'a [i64],
    last: usize,
}

impl Finder<'_> {
    fn find(&mut self, id: i64) -> Option<u32> {
        let (low, high) = (self.last.saturating_sub(8), self.ids.len().min(self.last + 8));
        let is_near = low < high && (self.ids[low]..=self.ids[high - 1]).contains(&id);
        let (start, part) = if is_near { (low, &self.ids[low..high]) } else { (0, self.ids) };
        self.last = start + part.partition_point(|&other| other < id);
        (self.ids.get(self.last) == Some(&id)).then_some(self.last as u32)
    }
}

pub fn read(paths: &[PathBuf], speeds: &ClassSpeeds) -> Result<Roads> {
    let open =
        |path: &Path| std::fs::File::open(path).map(BufReader::new).map_err(|cause| Error::unreadable(path, cause));
    read_from(paths, open, speeds)
}

#[cfg(any(test, feature = "fuzzing"))]
pub fn read_bytes(bytes: &[u8]) -> Result<Roads> {
    read_from(&["map.osm.pbf".into()], |_| Ok(bytes), &ClassSpeeds::default())
}

fn read_from<R: Read>(paths: &[PathBuf], open: impl Fn(&Path) -> Result<R>, speeds: &ClassSpeeds) -> Result<Roads> {
    let (mut all, mut unread) = (Contents::default(), vec![Vec::new(); paths.len()]);
    for (path, unread) in paths.iter().zip(&mut unread) {
        let (before, mut spans) = (all.ways.len(), HashMap::new());
        let span = |block: &PrimitiveBlock| {
            block.groups().flat_map(|group| group.ways()).map(|way| way.id()).minmax().into_option()
        };
        each_block(
            (path, open(path)?),
            |_| true,
            |block| (contents(block, speeds), span(block)),
            |number, (mut found, span)| {
                if all.nodes.0.len() >= KEPT_NODES && !std::mem::take(&mut found.nodes).0.is_empty() {
                    unread.push(number);
                }
                spans.extend(span.map(|(least, most)| (number, least..=most)));
                all.append(found);
            },
        )?;
        let mut wanted: BTreeMap<i64, Road> =
            all.routes.iter().flat_map(|route| route.ways.iter().map(|&id| (id, route.road))).collect();
        all.ways.iter().filter(|way| way.road.is_ferry()).for_each(|way| _ = wanted.remove(&way.id));
        if !wanted.is_empty() {
            let has_some =
                |number: usize| spans.get(&number).is_some_and(|ids| wanted.range(ids.clone()).next().is_some());
            each_block((path, open(path)?), has_some, |block| members(block, &wanted), |_, found| all.append(found))?;
        }
        if all.ways.len() == before {
            return Err(Error::input(
                path.display(),
                "the map has no road that a car may use",
                "use a full extract, such as a state's",
            ));
        }
    }
    let Contents { mut ways, refs, lines, restrictions, routes, nodes: kept } = all;
    // Two extracts may each have a way that crosses their border, cut at different nodes. Only exact copies are dropped.
    ways.par_sort_by_key(|way| way.id);
    ways.dedup_by(|next, way| next.id == way.id && refs[next.nodes.clone()] == refs[way.nodes.clone()]);
    let mut ids = refs.clone();
    ids.par_sort_unstable();
    ids.dedup();
    ids.shrink_to_fit();
    if ids.len().max(refs.len()) >= u32::MAX as usize / 2 {
        return Err(Error::input(
            paths[0].display(),
            "the map has too many roads",
            "use an extract of one country or less",
        ));
    }
    let finder = || Finder { ids: &ids, last: 0 };
    let mut indices = vec![0; refs.len()];
    indices.par_iter_mut().zip(refs).for_each_init(finder, |finder, (index, id)| *index = finder.find(id).unwrap_or(0));
    let known = |found: TurnRestriction<i64>| {
        let via = found.via.map_or(Some(None), |id| finder().find(id).map(Some))?;
        Some(TurnRestriction { ways: found.ways, via, is_only: found.is_only })
    };
    let restrictions = restrictions.into_iter().filter_map(known).collect();
    let mut roads = Roads {
        ways,
        lines,
        refs: indices,
        nodes: vec![Position::MISSING; ids.len()],
        obstacles: HashMap::new(),
        restrictions,
    };
    let used = |(nodes, obstacles): Nodes| {
        let mut finder = finder();
        let nodes: Vec<_> = nodes.into_iter().filter_map(|(id, position)| Some((finder.find(id)?, position))).collect();
        (
            nodes,
            obstacles.into_iter().filter_map(|(id, obstacle)| Some((finder.find(id)?, obstacle))).collect::<Vec<_>>(),
        )
    };
    let mut place = |(nodes, obstacles): (Vec<(u32, Position)>, Vec<_>)| {
        nodes.into_iter().for_each(|(node, position)| roads.nodes[node as usize] = position);
        roads.obstacles.extend(obstacles);
    };
    place(used(kept));
    for (path, unread) in paths.iter().zip(&unread).filter(|(_, unread)| !unread.is_empty()) {
        let is_wanted = |number: usize| unread.binary_search(&number).is_ok();
        each_block((path, open(path)?), is_wanted, |block| used(nodes(block)), |_, found| place(found))?;
    }
    ferries::time(&mut roads, &routes);
    Ok(roads)
}
