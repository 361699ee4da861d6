use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashSet};

use rand::RngExt;

use super::elements::{Position, Roads, TurnRestriction, Way};
use super::profile::{Obstacle, Road, Stops, restriction};
use super::snap::{Snap, Snapper};
use super::tags::{Tags, duration_s, limit_kmh};
use super::turns::{Junctions, cost, seconds};
use super::*;
use crate::area::{Leg, Point};
use crate::base::property::{check, seeds};
use crate::numerics::random::stream;

fn tags(text: &str) -> Tags<'_> {
    Tags(text.split(',').filter_map(|tag| tag.split_once('=')).collect())
}

fn road(text: &str) -> Option<Road> {
    Road::of(&tags(text), &ClassSpeeds::default())
}

/// Ways on a lattice of hundredths of a degree at the equator, 1,112 m apart. Node 10y + x is at (x, y), and ids count from 0.
fn lattice(ways: &[(Vec<u32>, Road)]) -> Roads {
    let mut roads = Roads {
        nodes: (0..100).map(|at| Position(at / 10 * 100_000, at % 10 * 100_000)).collect(),
        ..Roads::default()
    };
    for ((nodes, road), id) in ways.iter().zip(0..) {
        roads.ways.push(Way { id, road: *road, nodes: roads.refs.len()..roads.refs.len() + nodes.len() });
        roads.refs.extend(nodes);
    }
    roads
}

fn at(x: f64, y: f64) -> Point {
    Point { lat: y / 100.0, lon: x / 100.0 }
}

fn snap_all(network: &RoadNetwork, points: &[Point]) -> Vec<Option<Snap>> {
    Snapper::new(network).place_all(points).into_iter().map(|standing| standing?.snap()).collect()
}

fn router<'a>(network: &'a RoadNetwork, origins: &[Option<Snap>], targets: &[Option<Snap>]) -> Router<&'a Turns> {
    Router::new(network, origins.into(), targets.iter().map(|&snap| Vec::from_iter(snap)).collect(), Leg::LONGEST)
}

fn drive(roads: Roads, from: Point, to: Point) -> u16 {
    let network = RoadNetwork::new(roads);
    router(&network, &snap_all(&network, &[from]), &snap_all(&network, &[to])).column(0)[0].0
}

/// A forward search by a binary heap, whose states are the last few arcs driven.
fn plain(network: &RoadNetwork, from: Snap, to: Snap) -> Leg {
    let junctions = Junctions::new(&network.roads, &network.edges);
    let forbidden = junctions.forbidden();
    let memory = forbidden.iter().map(Vec::len).max().unwrap_or(2) - 1;
    let sides = |snap: Snap| {
        let side =
            move |way: usize| (2 * snap.edge + way as u32, [snap.share, 1.0 - snap.share][way], snap.seconds[way]);
        (0..2).map(side).filter(|side| side.2.is_finite())
    };
    let (mut heap, mut seen, mut ends) = (BinaryHeap::new(), HashSet::new(), Vec::new());
    for (arc, share, time) in sides(from) {
        heap.push(Reverse((cost((1.0 - share) * time), vec![arc])));
        ends.extend(
            sides(to).filter(|end| end.0 == arc && end.1 >= share).map(|end| cost(end.1 * time - share * time)),
        );
    }
    while let Some(Reverse((so_far, path))) = heap.pop() {
        let last = path[path.len() - 1];
        for &(_, next) in if seen.insert(path.clone()) { junctions.after(last) } else { &[] } {
            let longer = [&path[..], &[next]].concat();
            let Some(step) =
                junctions.turn(last, next).filter(|_| !forbidden.iter().any(|path| longer.ends_with(path)))
            else {
                continue;
            };
            ends.extend(sides(to).filter(|end| end.0 == next).map(|end| so_far + step - cost((1.0 - end.1) * end.2)));
            heap.push(Reverse((so_far + step, longer[longer.len().saturating_sub(memory)..].to_vec())));
        }
    }
    let leg = |cost: u32| {
        Leg::from_seconds(seconds(cost) + f64::from(from.off_road_seconds) + f64::from(to.off_road_seconds))
    };
    ends.into_iter().min().map_or(Leg::UNREACHABLE, leg)
}

#[test]
fn on_random_networks_with_restrictions_the_backward_search_equals_a_plain_one() {
    let (mut routed, mut copies) = (0, 0);
    check(300, (3..22_usize, 0..14_usize, seeds()), |(ways, restrictions, seed)| {
        let random = &mut stream(seed, &[]);
        let kinds = [
            "highway=primary",
            "highway=residential",
            "highway=residential,oneway=yes",
            "highway=service,access=private",
            "highway=trunk,oneway=-1",
        ];
        let mut way = |_| {
            let nodes = (0..random.random_range(2..5))
                .map(|_| 10 * random.random_range(0..4) + random.random_range(0..4))
                .collect();
            (nodes, road(kinds[random.random_range(0..kinds.len())]).unwrap())
        };
        let ways: Vec<(Vec<u32>, Road)> = (0..ways).map(&mut way).collect();
        let mut roads = lattice(&ways);
        roads.obstacles.extend([(11, Obstacle::Barrier), (22, Obstacle::Delay([60.0, 2.0]))]);
        roads.nodes[33] = Position::MISSING;
        for _ in 0..restrictions {
            let (mut path, mut via) = (vec![random.random_range(0..ways.len())], 0);
            for _ in 0..random.random_range(1..3) {
                let nodes = &ways[path[path.len() - 1]].0;
                via = nodes[random.random_range(0..nodes.len())];
                let meeting: Vec<usize> = (0..ways.len()).filter(|&way| ways[way].0.contains(&via)).collect();
                path.push(meeting[random.random_range(0..meeting.len())]);
            }
            let (via, ways) = ((path.len() == 2).then_some(via), path.iter().map(|&way| way as i64).collect());
            roads.restrictions.push(TurnRestriction { ways, via, is_only: random.random_bool(0.3) });
        }
        let network = RoadNetwork::new(roads);
        let points: Vec<Point> =
            (0..5).map(|_| at(random.random_range(0.0..3.0), random.random_range(0.0..3.0))).collect();
        let snaps = snap_all(&network, &points);
        let router = router(&network, &snaps, &snaps);
        copies += network.turns.copies.len();
        for (target, to) in snaps.iter().enumerate().filter_map(|(target, snap)| Some((target, (*snap)?))) {
            for (from, found) in snaps.iter().flatten().zip(router.column(target)) {
                assert_eq!(found, plain(&network, *from, to));
                routed += usize::from(found != Leg::UNREACHABLE);
            }
        }
    });
    assert!(routed > 5000 && copies > 300, "{routed} and {copies}");
}

#[test]
fn restrictions_one_ways_barriers_and_private_roads_send_a_driver_the_long_way() {
    // A road east along y = 0 in three ways, and a loop over its middle, all at 100 s a step.
    let plain = road("highway=tertiary,maxspeed=50.04").unwrap();
    let map = |middle: Road| {
        lattice(&[(vec![0, 1], plain), (vec![1, 2], middle), (vec![2, 3], plain), (vec![1, 11, 12, 2], plain)])
    };
    let eastward = |roads: Roads| (f64::from(drive(roads, at(0.0, 0.0), at(3.0, 0.0))) / 100.0).floor();
    let restricted = |ways: &[i64], via: Option<u32>, is_only: bool| Roads {
        restrictions: vec![TurnRestriction { ways: ways.into(), via, is_only }],
        ..map(plain)
    };
    assert_eq!(drive(map(plain), at(0.0, 0.0), at(3.0, 0.0)), 300);
    assert_eq!(drive(map(plain), at(0.25, 0.0), at(0.75, 0.0)), 50);
    assert_eq!(eastward(restricted(&[0, 1], Some(1), false)), 5.0);
    assert_eq!(eastward(restricted(&[0, 3], Some(1), true)), 5.0);
    assert_eq!(eastward(restricted(&[0, 1, 2], None, false)), 5.0);
    assert_eq!(eastward(restricted(&[3, 1, 2], None, false)), 3.0);
    assert_eq!(eastward(restricted(&[2, 1], Some(2), false)), 3.0);
    assert_eq!(eastward(map(Road { kmh: [0.0, plain.kmh[1]], ..plain })), 5.0);
    let private = Road { is_private: true, ..plain };
    assert_eq!(eastward(map(private)), 5.0);
    assert_eq!(drive(map(private), at(0.0, 0.0), at(1.5, 0.0)), 150);
    assert_eq!(eastward(Roads { obstacles: [(2, Obstacle::Delay([120.0, 0.0]))].into(), ..map(plain) }), 4.0);
    let bollard = lattice(&[(vec![0, 1, 2, 3, 4], plain), (vec![1, 11, 13, 3], plain)]);
    assert_eq!(
        drive(Roads { obstacles: [(2, Obstacle::Barrier)].into(), ..bollard }, at(0.0, 0.0), at(4.0, 0.0)) / 100,
        6
    );
}

#[test]
fn a_point_goes_to_the_connected_network_and_the_way_there_takes_time() {
    let plain = road("highway=tertiary,maxspeed=50.04").unwrap();
    let roads = lattice(&[
        (vec![0, 1], plain),
        (vec![1, 2], plain),
        (vec![2, 3], plain),
        (vec![1, 91], plain),
        (vec![12, 13], road("highway=service").unwrap()),
    ]);
    // The last way is a closed car park under the point, which is 1,112 m from the network: 255 s beyond the kerb, at 15 km/h.
    assert_eq!(drive(roads, at(2.5, 1.0), at(3.0, 0.0)), 50 + 255);
}

#[test]
fn tags_are_read_as_their_pages_define_them() {
    for (text, kmh) in [
        ("50", 50.0),
        ("55 mph", 88.51),
        ("30mph", 48.28),
        ("80 km/h", 80.0),
        ("10 knots", 18.52),
        ("DE:urban", 50.0),
        ("GB:nsl_single", 96.56),
        ("DE:zone30", 30.0),
        ("DE:zone:20", 20.0),
        ("60;80", 60.0),
        ("none", 140.0),
        ("walk", 7.0),
    ] {
        assert!((limit_kmh(text).unwrap() - kmh).abs() < 0.01, "{text}");
    }
    assert!(["signals", "", "0", "9999", "fixme"].iter().all(|text| limit_kmh(text).is_none()));
    assert_eq!(
        ["25", "00:25", "0:25:00", "PT25M", "soon"].map(duration_s),
        [Some(1500.0), Some(1500.0), Some(1500.0), Some(1500.0), None]
    );
    for (text, kmh) in [
        ("highway=motorway", [90.0, 0.0]),
        ("highway=motorway,oneway=no", [90.0, 90.0]),
        ("highway=primary,junction=roundabout", [65.0, 0.0]),
        ("highway=primary,oneway=-1,maxspeed=100", [0.0, 80.0]),
        ("highway=primary,maxspeed:forward=50,maxspeed=100", [40.0, 80.0]),
        ("highway=primary,surface=gravel", [40.0, 40.0]),
        ("highway=residential,access=no,motorcar=yes", [25.0, 25.0]),
        ("highway=residential,oneway=yes,oneway:bicycle=no", [25.0, 0.0]),
        ("highway=track,motor_vehicle=yes", [10.0, 10.0]),
        ("highway=service,service=emergency_access,access=no", [15.0, 15.0]),
        ("highway=residential,access=no,emergency=yes", [25.0, 25.0]),
        ("highway=residential,oneway=yes,oneway:emergency=no", [25.0, 25.0]),
        ("highway=busway,emergency=designated", [10.0, 10.0]),
        ("highway=track,access=permissive", [10.0, 10.0]),
        ("highway=road", [10.0, 10.0]),
        ("highway=primary,maxspeed=signals,maxspeed:type=DE:urban,maxheight=12'6\"", [40.0, 40.0]),
    ] {
        assert_eq!(road(text).map(|road| road.kmh), Some(kmh), "{text}");
    }
    let closed = [
        "highway=footway",
        "highway=footway,access=permissive",
        "highway=cycleway,access=yes",
        "highway=service,maxheight=6'8\"",
        "route=ferry,foot=yes",
        "highway=track",
        "highway=primary,motor_vehicle=no",
        "highway=service,area=yes",
        "highway=construction",
        "route=bus",
        "route=ferry,motor_vehicle=no",
        "highway=trunk,oneway=reversible",
    ];
    assert!(closed.into_iter().all(|text| road(text).is_none()));
    assert!(
        road("route=ferry,duration=00:25")
            .is_some_and(|ferry| ferry.seconds == 1500.0 && ferry.stops == Stops::Nowhere)
    );
    assert!(!road("highway=service,access=private,emergency=yes").unwrap().is_private);
    assert!(road("highway=service,access=customers").unwrap().is_private);
    let mut speeds = ClassSpeeds::default();
    speeds[2] = Some(100.0);
    assert_eq!(Road::of(&tags("highway=primary,maxspeed=30"), &speeds).unwrap().kmh, [100.0; 2]);

    let obstacles = [
        "barrier=bollard",
        "barrier=bollard,motorcar=yes",
        "barrier=gate",
        "barrier=toll_booth",
        "highway=traffic_signals,traffic_signals:direction=forward",
    ];
    let expected =
        [Some(Obstacle::Barrier), None, Some(Obstacle::Delay([60.0; 2])), None, Some(Obstacle::Delay([2.0, 0.0]))];
    assert_eq!(obstacles.map(|text| Obstacle::of(&tags(text))), expected);
    let slow =
        ["gate,access=private", "gate,access=no,emergency=yes", "bollard,emergency=yes", "bollard,bollard=rising"];
    let shut = ["bollard,access=yes", "gate,access=no", "gate,locked=yes", "kissing_gate", "block,access=private"];
    let barrier = |text: &str| Obstacle::of(&tags(&format!("barrier={text}")));
    assert_eq!(
        (slow.map(barrier), shut.map(barrier)),
        ([Some(Obstacle::Delay([60.0; 2])); 4], [Some(Obstacle::Barrier); 5])
    );
    for more in [":hgv", ",hour_on=07:00,hour_off=09:00", ",restriction:conditional=none @ Su", ",except=emergency"] {
        assert_eq!(restriction(&tags(&format!("restriction=no_left_turn,type=restriction{more}"))), None, "{more}");
    }
    let relations = [
        "restriction=no_left_turn",
        "restriction:motorcar=only_straight_on",
        "restriction=no_u_turn,except=bicycle;motorcar",
        "restriction:hgv=no_left_turn",
        "restriction=no_right_turn_on_red",
    ];
    assert_eq!(
        relations.map(|text| restriction(&tags(&format!("type=restriction,{text}")))),
        [Some(false), Some(true), None, None, None]
    );
}

#[test]
fn stored_columns_resume_up_to_any_damage() {
    let folder = tempfile::tempdir().unwrap();
    let (path, legs) = (folder.path().join("columns"), [Leg(5), Leg::UNREACHABLE, Leg(700)]);
    let target = crate::io::store::Target::new(&path, Default::default());
    let mut columns = SearchedColumns::open(Some(&target)).unwrap();
    (0..3).for_each(|_| columns.push(&legs).unwrap());
    let whole = std::fs::read(&path).unwrap();
    std::fs::write(&path, &whole[..whole.len() - 1]).unwrap();
    let mut resumed = SearchedColumns::open(Some(&target)).unwrap();
    assert_eq!(resumed.len(), 2);
    resumed.push(&legs).unwrap();
    assert_eq!(std::fs::read(&path).unwrap(), whole);
    [true, false]
        .into_iter()
        .for_each(|is_dense| assert_eq!([0, 1, 2].map(|row| resumed.matrix(3, is_dense).leg(row, 2)), legs));
}
