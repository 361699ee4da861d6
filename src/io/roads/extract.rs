//! The roads of some extracts, as one set. Elements may come in any order, and ids may be negative or shared between files.
//!
//! A first pass takes the ways and relations. A second takes the nodes that those ways use, from the blocks that have nodes.

use std::collections::HashMap;
use std::io::{BufReader, Read};
use std::path::{Path, PathBuf};

use osmpbf::{PrimitiveBlock, RelMemberType};
use rayon::prelude::*;

use super::pbf::{Blocks, decode};
use super::profile::{ClassSpeeds, Obstacle, Road, Tags, restriction};
use crate::area::Point;
use crate::base::error::{Error, Result};

/// Blocks that are decoded together.
const BATCH: usize = 32;
/// The first pass keeps this many nodes, so that a small map is decoded only once.
const KEPT_NODES: usize = 2_000_000;

/// Latitude and longitude, in ten-millionths of a degree.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Position(pub i32, pub i32);

impl Position {
    pub const MISSING: Self = Self(i32::MIN, 0);

    pub fn point(self) -> Point {
        Point { lat: f64::from(self.0) * 1e-7, lon: f64::from(self.1) * 1e-7 }
    }
}

#[derive(Clone, Debug)]
pub struct Way {
    pub id: i64,
    pub road: Road,
    /// Its part of [`Roads::refs`].
    pub nodes: std::ops::Range<usize>,
}

/// A turn that is forbidden, or is the only one allowed. It leads through one node, or along some ways.
#[derive(Clone, Debug, PartialEq)]
pub struct Restriction<Node = u32> {
    /// The ids of the way that it comes from, any that it goes along, and the one that it goes to.
    pub ways: Vec<i64>,
    pub via: Option<Node>,
    pub is_only: bool,
}

#[derive(Default)]
pub struct Roads {
    /// In order of id.
    pub ways: Vec<Way>,
    /// Indices into `nodes`.
    pub refs: Vec<u32>,
    pub nodes: Vec<Position>,
    pub obstacles: HashMap<u32, Obstacle>,
    pub restrictions: Vec<Restriction>,
}

/// A node, and what it does to traffic.
type Nodes = (Vec<(i64, Position)>, Vec<(i64, Obstacle)>);

#[derive(Default)]
struct Contents {
    ways: Vec<Way>,
    refs: Vec<i64>,
    restrictions: Vec<Restriction<i64>>,
    nodes: Nodes,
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
    let is_road_key =
        |key: u32| block.raw_stringtable().get(key as usize).is_some_and(|key| key == b"highway" || key == b"route");
    for group in block.groups() {
        for way in group.ways().filter(|way| way.raw_tags().any(|(key, _)| is_road_key(key))) {
            let (Some(road), start) = (Road::of(&Tags(way.tags().collect()), speeds), found.refs.len()) else {
                continue;
            };
            found.refs.extend(way.refs());
            found.ways.push(Way { id: way.id(), road, nodes: start..found.refs.len() });
        }
        for relation in group.relations() {
            let Some(is_only) = restriction(&Tags(relation.tags().collect())) else { continue };
            let members = |role: &str, kind: RelMemberType| -> Vec<i64> {
                let members = relation
                    .members()
                    .filter(|member| member.member_type == kind && member.role().is_ok_and(|own| own == role));
                members.map(|member| member.member_id).collect()
            };
            let (via, along) =
                (members("via", RelMemberType::Node).first().copied(), members("via", RelMemberType::Way));
            // `no_entry` and `no_exit` have several ways at one end.
            for from in members("from", RelMemberType::Way).into_iter().take(8) {
                for to in
                    members("to", RelMemberType::Way).into_iter().take(8).filter(|_| via.is_some() == along.is_empty())
                {
                    found.restrictions.push(Restriction { ways: [&[from], &along[..], &[to]].concat(), via, is_only });
                }
            }
        }
    }
    found
}

/// Decodes a file's wanted blocks in parallel, and hands `take` each one's number and result, in order.
fn each_block<T: Default + Send>(
    (path, source): (&Path, impl Read),
    is_wanted: impl Fn(usize) -> bool,
    read: impl Fn(&PrimitiveBlock) -> T + Sync,
    mut take: impl FnMut(usize, T),
) -> Result<()> {
    let (mut blocks, mut batch) = (Blocks::open(path, source)?.0, Vec::new());
    for number in 0.. {
        let frame = blocks.next()?;
        let is_last = frame.is_none();
        batch.extend(frame.filter(|_| is_wanted(number)).map(|frame| (number, frame)));
        if is_last || batch.len() == BATCH {
            let decoded: Vec<_> =
                batch.par_drain(..).map(|(number, frame)| (number, decode(path, &frame, &read))).collect();
            decoded.into_iter().try_for_each(|(number, found)| found.map(|found| take(number, found)))?;
        }
        if is_last {
            break;
        }
    }
    Ok(())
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
        let before = all.ways.len();
        each_block(
            (path, open(path)?),
            |_| true,
            |block| contents(block, speeds),
            |number, found| {
                let shift =
                    |way: Way| Way { nodes: way.nodes.start + all.refs.len()..way.nodes.end + all.refs.len(), ..way };
                all.ways.extend(found.ways.into_iter().map(shift));
                all.refs.extend(found.refs);
                all.restrictions.extend(found.restrictions);
                if all.nodes.0.len() < KEPT_NODES {
                    all.nodes.0.extend(found.nodes.0);
                    all.nodes.1.extend(found.nodes.1);
                } else if !found.nodes.0.is_empty() {
                    unread.push(number);
                }
            },
        )?;
        if all.ways.len() == before {
            return Err(Error::input(
                path.display(),
                "the map has no road that a car may use",
                "use a full extract, such as a state's",
            ));
        }
    }
    let Contents { mut ways, refs, restrictions, nodes: kept } = all;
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
    let known = |found: Restriction<i64>| {
        let via = found.via.map_or(Some(None), |id| finder().find(id).map(Some))?;
        Some(Restriction { ways: found.ways, via, is_only: found.is_only })
    };
    let restrictions = restrictions.into_iter().filter_map(known).collect();
    let mut roads = Roads {
        ways,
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
    Ok(roads)
}
