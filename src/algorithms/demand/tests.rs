use rand::RngExt;

use super::*;
use crate::area::{Area, Demand, Hospital, Journey, Matrix, Point, Speeds, Travel};
use crate::base::property::{check, seeds};
use crate::numerics::random::stream;
use crate::numerics::statistics::mean_and_variance;

/// Patients on a square degree, of whom half are severe in the west and a twentieth in the east.
fn area(rows: usize, weight: impl Fn(usize) -> f64, seed: u64) -> (Area, Travel) {
    let random = &mut stream(seed, &[]);
    let mut row = |at: usize| {
        let point = Point { lat: random.random_range(40.0..41.0), lon: random.random_range(-84.0..-83.0) };
        Demand {
            point,
            weight: weight(at),
            severe: random.random_bool(if point.lon < -83.5 { 0.5 } else { 0.05 }),
            ..Demand::default()
        }
    };
    let mut area = Area { demand: (0..rows).map(&mut row).collect(), ..Area::default() };
    let site = |lon: f64| Hospital {
        point: Point { lat: 40.5, lon },
        name: String::new(),
        kind: crate::area::Kind::Plain,
        capacity: Default::default(),
        profile: Default::default(),
    };
    area.hospitals.extend([("W".into(), site(-83.8)), ("E".into(), site(-83.2))]);
    let drive = Matrix::estimate(&area, Journey::Drive, Speeds::DEFAULT);
    (area, Travel { drive, ..Travel::default() })
}

fn total(area: &Area, counts: impl Fn(&Demand) -> bool) -> f64 {
    area.demand.iter().filter(|row| counts(row)).map(|row| row.weight).sum()
}

fn assert_times_fit_places(drawn: &DrawnTable) {
    let expected = Matrix::estimate(&drawn.area, Journey::Drive, Speeds::DEFAULT);
    (0..drawn.area.demand.len()).for_each(|row| assert_eq!(drawn.travel.drive.row(row), expected.row(row)));
}

#[test]
fn two_halves_hold_each_patient_twice_and_keep_their_rows_times() {
    check(40, (1..200_usize, seeds()), |(rows, seed)| {
        let (area, travel) = area(rows, |at| [1.0, 0.0, 7.0, 0.25, 2.5][at % 5], seed);
        let split = halves(&area, &travel, &mut stream(seed, &[1]));
        for row in &area.demand {
            let copies = split.iter().map(|half| total(&half.area, |other| other.point == row.point));
            assert_eq!(copies.sum::<f64>(), 2.0 * row.weight);
        }
        split.iter().for_each(assert_times_fit_places);
    });
}

#[test]
fn a_half_and_a_redraw_vary_as_a_poisson_count_does_whatever_the_rows_weigh() {
    for (rows, weight) in [(400, 1.0), (4, 100.0)] {
        let ((area, travel), random) = (area(rows, |_| weight, 1), &mut stream(2, &[]));
        let halved: Vec<f64> = (0..2000).map(|_| total(&halves(&area, &travel, random)[0].area, |_| true)).collect();
        let redrawn: Vec<f64> = (0..2000).map(|_| total(&redraw(&area, &travel, random).area, |_| true)).collect();
        for (mean, variance) in [halved, redrawn].map(|totals| mean_and_variance(&totals).unwrap()) {
            assert!((mean - 400.0).abs() < 2.0 && (variance - 400.0).abs() < 45.0, "{mean} and {variance}");
        }
    }
}

#[test]
fn an_estimate_keeps_the_total_and_the_local_severe_share_and_has_times_for_its_rows() {
    let (area, travel) = area(3000, |_| 1.0, 3);
    for placement in [Placement::Free(&[Journey::Drive], Speeds::DEFAULT), Placement::AtRows] {
        let Smoothed { drawn, copies, bandwidth_km, .. } = smooth(&area, &travel, placement, 1.0, &mut stream(4, &[]));
        assert!(
            total(&drawn.area, |_| true) == 3000.0 * copies && (0.3..5.0).contains(&bandwidth_km),
            "{bandwidth_km}"
        );
        for (lon, expected) in [(-83.85, 0.5), (-83.15, 0.05)] {
            let is_here = |row: &Demand| (row.point.lon - lon).abs() < 0.15;
            let share = total(&drawn.area, |row| is_here(row) && row.severe) / total(&drawn.area, is_here);
            assert!((share / expected - 1.0).abs() < 0.25, "{share} at {lon}");
        }
        assert_times_fit_places(&drawn);
    }
}

#[test]
fn a_place_with_several_patients_is_not_moved_and_any_small_table_is_smoothed() {
    check(60, (1..12_usize, 0..4_usize, seeds()), |(rows, weight, seed)| {
        let weight = [0.0, 0.3, 1.0, 5.0][weight];
        let (area, travel) = area(rows, |_| weight, seed);
        let found =
            smooth(&area, &travel, Placement::Free(&[Journey::Drive], Speeds::DEFAULT), 1.0, &mut stream(seed, &[]));
        assert!((total(&found.drawn.area, |_| true) - found.copies * weight * rows as f64).abs() < 1e-9);
        let is_in_place = |row: &Demand| area.demand.iter().any(|own| own.point == row.point);
        assert!(weight == 1.0 || found.drawn.area.demand.iter().all(is_in_place));
    });
}
