//! The router invents no road: islands, ferries, tunnels, bridges and the edge of a map.

use crate::maps::Sketch;
use crate::support::{ALONE, Scratch, assert_mentions};

/// Roads that are driven at a kilometre a minute.
const ROAD: &str = "highway=primary,maxspeed=75";

/// A square of roads, 10 km a side, from the origin to the north-east.
fn mainland() -> Sketch {
    let mut map = Sketch::default();
    for at in [0.0, 5.0, 10.0] {
        map.way(ROAD, &[0.0, 5.0, 10.0].map(|along| [along, at]));
        map.way(ROAD, &[0.0, 5.0, 10.0].map(|along| [at, along]));
    }
    map
}

/// An area with one hospital at the origin, and any others, which are outside if they say so.
fn area(map: &Sketch, patients: &[[f64; 2]], others: &[([f64; 2], bool)]) -> Scratch {
    let scratch = Scratch::new();
    let hospitals = [([0.0, 0.0], false)].iter().chain(others).enumerate();
    let hospitals =
        hospitals.map(|(id, (at, is_outside))| format!("H{id},{},1,{}\n", Sketch::cells(*at), u8::from(*is_outside)));
    scratch.write("area/hospitals.csv", format!("id,lat,lon,level,outside\n{}", hospitals.collect::<String>()));
    let patients = patients.iter().enumerate().map(|(id, at)| format!("P{id},{}\n", Sketch::cells(*at)));
    scratch.write("area/demand.csv", format!("id,lat,lon\n{}", patients.collect::<String>()));
    scratch.write("area/map.osm.pbf", map.bytes());
    scratch.job("coverage", "[travel]\nosm = \"map.osm.pbf\"\n[[case]]\nmethod = \"evaluate\"");
    scratch
}

/// Each patient's drive to a hospital, in whole minutes.
fn minutes(scratch: &Scratch, hospital: &str) -> Vec<Option<u32>> {
    scratch.goldenhour(0).args("matrix area --osm area/map.osm.pbf --overwrite --out m.csv".split(' ')).exits(0);
    let table = scratch.read("m.csv");
    let mut rows: Vec<Vec<&str>> = table.lines().map(|row| row.split(',').collect()).collect();
    rows.sort();
    rows.iter().filter(|row| row[1] == hospital).map(|row| Some(row[2].parse::<f64>().ok()? as u32)).collect()
}

#[test]
fn an_island_has_no_drive_and_what_only_looks_like_one_does() {
    let mut map = mainland();
    map.way("highway=residential", &[[12.0, 0.0], [13.0, 0.0]]);
    // An island with no road at all, drawn clockwise.
    map.way("place=island", &[[11.0, 4.0], [11.0, 6.0], [12.0, 6.0], [12.0, 4.0], [11.0, 4.0]]);
    // A hamlet at the end of a track, and a car park.
    map.way("highway=track", &[[10.0, 10.0], [11.0, 10.0]]);
    map.way("highway=residential", &[[11.0, 10.0], [11.2, 10.0]]);
    map.way("highway=service", &[[1.0, 1.0], [1.1, 1.0]]);
    let scratch = area(&map, &[[12.1, 0.0], [11.2, 5.0], [11.05, 10.0], [1.05, 1.05]], &[([13.0, 0.0], false)]);
    let drives = minutes(&scratch, "H0");
    assert!(matches!(drives[..], [None, None, Some(24), Some(5)]), "{drives:?}");
    assert_eq!(minutes(&scratch, "H1"), [Some(2), None, None, None]);
    assert_mentions(&scratch.first_run(&[]).1, &["No drive reaches a hospital from 1 demand row", "island"]);
}

#[test]
fn a_point_goes_to_a_road_on_its_own_side_of_a_cove() {
    let mut map = mainland();
    map.way(
        "natural=coastline",
        &[[9.8, -1.0], [9.8, 3.0], [9.6, 3.0], [9.6, -1.0]].into_iter().rev().collect::<Vec<_>>(),
    );
    // The nearest road is 0.5 km east, over the water. That at 0 north is 1.55 km away: 6 minutes, and then 9.5.
    assert_eq!(minutes(&area(&map, &[[9.5, 1.55]], &[]), "H0"), [Some(15)]);
}

#[test]
fn a_ferry_takes_its_routes_time_or_that_of_its_peers() {
    let island = |map: &mut Sketch, y: f64| map.way(ROAD, &[[20.0, y], [21.0, y]]);
    let drives = |map: &Sketch| minutes(&area(map, &[[20.0, 0.0], [20.0, 5.0], [20.0, 10.0]], &[]), "H0");
    let mut map = mainland();
    [0.0, 5.0, 10.0].into_iter().for_each(|y| _ = island(&mut map, y));
    map.way("route=ferry", &[[10.0, 5.0], [20.0, 5.0]]);
    map.way("route=ferry,foot=yes", &[[10.0, 10.0], [20.0, 10.0]]);
    // With no timed ferry, 10 km take 20 minutes.
    assert_eq!(drives(&map), [None, Some(35), None]);
    let parts = [map.way("route=ferry", &[[10.0, 0.0], [12.0, 0.0]]), map.way("", &[[12.0, 0.0], [20.0, 0.0]])];
    map.relation("type=route,route=ferry,duration=00:40", &parts);
    assert_eq!(drives(&map), [Some(50), Some(55), None]);
}

#[test]
fn a_point_above_a_tunnel_or_under_a_bridge_starts_on_the_surface() {
    for (tag, far_from_all) in [("tunnel=yes", 13), ("bridge=viaduct", 3)] {
        let mut map = mainland();
        map.way(&format!("{ROAD},{tag}"), &[[0.0, 0.0], [5.0, 5.0]]);
        // The first is 550 m from the surface, or 2 minutes. The second is 2.55 km from it, or 10.
        let drives = minutes(&area(&map, &[[0.55, 0.55], [2.45, 2.45]], &[]), "H0");
        assert_eq!(drives, [Some(2), Some(far_from_all - u32::from(tag.starts_with('t')))], "{tag}");
    }
}

#[test]
fn beyond_the_maps_edge_an_outside_hospital_is_estimated_and_ones_own_is_refused() {
    // The map is an L, and a cut road leaves it eastward. The hospital is in its box, 3 km north of the lower arm.
    let mut map = mainland();
    map.way(ROAD, &[[10.0, 0.0], [30.0, 0.0], [30.0, -1.0], [10.0, 0.0]]);
    map.way(ROAD, &[[10.0, 5.0], [11.0, 5.0]]);
    let scratch = area(&map, &[[5.0, 5.0]], &[([20.0, 3.0], true)]);
    // 6 km to the cut, and then 9.2 km at 70 km/h over 1.3.
    assert_eq!(minutes(&scratch, "H1"), [Some(16)]);
    assert_mentions(&scratch.first_run(&[]).1, &["1 outside hospital beyond the map", "estimated from there: H1"]);
    let own = area(&map, &[[5.0, 5.0]], &[([20.0, 3.0], false)]);
    assert_mentions(&own.run(ALONE, "out").exits(2).err, &["map.osm.pbf", "no road to 1 hospital", "H1", "`outside`"]);
    // Amid the roads, a rough position is no fault.
    let mut town = mainland();
    [[2.0, 1.0], [1.0, 3.0], [4.0, 3.0]].into_iter().for_each(|at| _ = town.way(ROAD, &[[0.0, 0.0], at]));
    assert!(minutes(&area(&town, &[[5.0, 5.0]], &[([2.5, 2.7], false)]), "H1")[0].is_some());
}

#[test]
fn a_map_in_another_compression_says_so() {
    let (mut bytes, scratch) = (mainland().bytes(), area(&mainland(), &[[1.0, 0.0]], &[]));
    // After its header and its raw size, the first block's data becomes field 6.
    let data = 4 + usize::from(bytes[3]) + 2;
    assert_eq!(std::mem::replace(&mut bytes[data], 6 << 3 | 2), 3 << 3 | 2);
    scratch.write("area/map.osm.pbf", bytes);
    assert_mentions(&scratch.refusal(&[]), &["compressed with LZ4", "osmium cat"]);
}
