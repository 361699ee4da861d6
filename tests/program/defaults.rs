//! With no setting changed, a job gives the right answer or is refused, and the refusal's advice works.

use crate::support::{ALONE, Scratch, advice, assert_mentions, number};

const HOSPITALS: [(&str, f64, f64, u8); 5] =
    [("A", 40.0, -83.0, 1), ("B", 40.9, -83.1, 2), ("C", 40.1, -84.2, 3), ("D", 41.0, -84.3, 0), ("E", 40.5, -82.2, 0)];
const ROWS: usize = 300;

/// A synthetic patient's position. Consecutive rows lie far apart.
pub fn position(row: usize) -> [f64; 2] {
    [39.8 + 1.4 * (row as f64 * 0.618_034).fract(), -84.5 + 2.5 * (row as f64 * 0.414_214).fract()]
}

fn km([lat, lon]: [f64; 2], hospital: usize) -> f64 {
    111.2 * (lat - HOSPITALS[hospital].1).hypot(0.76 * (lon - HOSPITALS[hospital].2))
}

/// The demand table, with more columns. One patient in three is severe.
fn demand(header: &str, more: impl Fn(usize) -> String) -> String {
    let row = |at: usize| {
        let [lat, lon] = position(at);
        format!("MRN{at:04}X,{lat:.5},{lon:.5},{}{}\n", [25, 9, 4][at % 3], more(at))
    };
    format!("id,lat,lon,iss{header}\n{}", (0..ROWS).map(row).collect::<String>())
}

/// Five hospitals and 300 patients with record ids, and a job that scores today's centres.
pub fn registry() -> Scratch {
    let scratch = Scratch::new();
    let hospitals = HOSPITALS.map(|(id, lat, lon, level)| format!("{id},{lat},{lon},{level}\n")).concat();
    scratch.write("area/hospitals.csv", format!("id,lat,lon,level\n{hospitals}"));
    scratch.write("area/bases.csv", "id,lat,lon,helicopters\nX,40.5,-83.5,1\nY,40.2,-82.6,0\n");
    scratch.write("area/demand.csv", demand("", |_| String::new()));
    scratch.write("job.toml", "model = \"mistriage\"\nmethod = \"evaluate\"\narea.dir = \"area\"\n");
    scratch
}

fn metric(scratch: &Scratch, settings: &[&str], name: &str) -> f64 {
    number(&scratch.first_run(settings).0["metrics"][name])
}

fn edit(scratch: &Scratch, file: &str, change: impl Fn(usize, Vec<&str>) -> String) {
    let text = scratch.read(file);
    let rows = text.lines().skip(1).enumerate().map(|(row, line)| change(row, line.split(',').collect()) + "\n");
    scratch.write(file, format!("{}\n{}", text.lines().next().unwrap(), rows.collect::<String>()));
}

/// Writes a long matrix. `cell` takes a row, a hospital and the true minutes.
pub fn write_matrix(scratch: &Scratch, cell: impl Fn(usize, usize, f64) -> Option<f64>) {
    let pairs = (0..ROWS).flat_map(|row| (0..HOSPITALS.len()).map(move |hospital| (row, hospital)));
    let lines = pairs.filter_map(|(row, at)| {
        Some(format!(
            "MRN{row:04}X,{},{}\n",
            HOSPITALS[at].0,
            cell(row, at, (2.0 + 1.1 * km(position(row), at)).round())?
        ))
    });
    scratch.write("area/drive.csv", format!("demand,hospital,minutes\n{}", lines.collect::<String>()));
}

const MATRIX: &str = "travel.ground_minutes=drive.csv";

#[test]
fn flights_are_limited_to_each_papers_share_unless_the_job_lifts_that() {
    let scratch = registry();
    let strict = "access_min=30";
    assert_eq!(metric(&scratch, &[strict], "flights"), 6.0);
    let lifted = metric(&scratch, &[strict, "max_flights=inf"], "flights");
    assert!(lifted > 15.0 && metric(&scratch, &[strict, "max_flight_share=inf"], "flights") == lifted);
    let nested = ["model=nested", "criterion_mix=[1,0,0]", "access_min=35"];
    assert_eq!(metric(&scratch, &nested, "flights"), 15.0);
}

#[test]
fn the_period_is_that_of_the_dates_and_a_doubtful_one_is_asked_for() {
    let scratch = registry();
    let dated = |date: &dyn Fn(usize) -> String| {
        scratch.write("area/demand.csv", demand(",date", |row| format!(",{}", date(row))))
    };
    let from_2021 = |days: usize| (jiff::civil::date(2021, 1, 1) + jiff::Span::new().days(days as i64)).to_string();
    let daily =
        |settings: &[&str]| number(&scratch.first_run(&[&["model=congestion"], settings].concat()).0["objective"]);
    dated(&|row| from_2021(row * 1094 / (ROWS - 1)));
    assert_eq!(daily(&[]), daily(&["area.days=1095"]));
    assert!(daily(&["area.days=365"]) > 2.9 * daily(&[]));
    dated(&|row| from_2021(row * 340 / ROWS));
    assert_eq!(daily(&[]), daily(&["area.days=365"]));

    let doubts: [&dyn Fn(usize) -> String; 3] =
        [&|row| format!("{}", 2021 + row % 3), &|row| format!("2021-{:02}-01", 1 + row % 12), &|row| {
            from_2021(row + 3000 * (row / 298))
        }];
    for doubtful in doubts {
        dated(doubtful);
        assert_mentions(&scratch.refusal(&["model=transfer"]), &["demand.csv", "period", "`area.days`"]);
        assert!(daily(&["area.days=365"]) > 0.0 && metric(&scratch, &[], "severe") == 100.0);
    }
}

#[test]
fn a_matrix_in_another_unit_is_refused_with_the_unit_that_fits() {
    let scratch = registry();
    write_matrix(&scratch, |_, _, minutes| Some(minutes));
    let right = scratch.first_run(&[MATRIX]).0["objective"].clone();
    for (unit, factor) in [("seconds", 60.0), ("hours", 1.0 / 60.0)] {
        write_matrix(&scratch, |_, _, minutes| Some(factor * minutes));
        let refusal = scratch.refusal(&[MATRIX]);
        assert_mentions(&refusal, &["drive.csv", unit]);
        assert_eq!(scratch.first_run(&[MATRIX, &advice(&refusal)]).0["objective"], right);
    }
}

#[test]
fn a_matrix_that_the_positions_contradict_is_refused_and_a_thinned_one_is_not() {
    type Cell<'a> = &'a dyn Fn(usize, usize, f64) -> Option<f64>;
    let scratch = registry();
    let wrong: [(Cell<'_>, &str); 7] = [
        (&|_, _, minutes| Some(if minutes > 60.0 { 0.0 } else { minutes }), "gives 0 for"),
        (&|row, at, _| Some(2.0 + 1.1 * km(position(row + 1), at)), "row numbers"),
        (&|row, at, _| Some(2.0 + 1.1 * km(position(row), [3, 1, 2, 0, 4][at])), "row numbers"),
        (&|_, at, minutes| (at != 1).then_some(minutes), "`B`"),
        (&|_, at, minutes| (at != 1 && minutes < 45.0).then_some(minutes), "`B`"),
        (&|row, _, minutes| (row < 200).then_some(minutes), "from row 202"),
        (&|row, _, minutes| (row < 295).then_some(minutes), "from row 297"),
    ];
    for (cell, cause) in wrong {
        write_matrix(&scratch, cell);
        let refusal = scratch.refusal(&[MATRIX]);
        assert_mentions(&refusal, &["drive.csv", cause, "`travel.trust_matrix = true`"]);
        assert!(!refusal.contains("MRN"));
        scratch.first_run(&[MATRIX, "travel.trust_matrix=true"]);
    }
    let is_nearest = |row: usize, at: usize| (0..5).all(|other| km(position(row), at) <= km(position(row), other));
    let sound: [Cell<'_>; 4] = [
        &|_, _, minutes| (minutes < 25.0).then_some(minutes),
        &|row, at, minutes| is_nearest(row, at).then_some(minutes),
        &|row, at, minutes| (row % 70 != 3 && (row + at) % 41 != 0).then_some(minutes),
        &|_, _, minutes| Some(if minutes > 45.0 { 9999.0 } else { minutes }),
    ];
    for cell in sound {
        write_matrix(&scratch, cell);
        scratch.first_run(&[MATRIX]);
    }
}

#[test]
fn drives_between_hospitals_are_checked_too() {
    let scratch = registry();
    let write = |factor: f64, left_out: &str| {
        let pairs = HOSPITALS
            .iter()
            .flat_map(|from| (0..5).map(move |to| (from, to)))
            .filter(|(_, to)| HOSPITALS[*to].0 != left_out);
        let lines = pairs
            .map(|(from, to)| format!("{},{},{:.1}\n", from.0, HOSPITALS[to].0, factor * km([from.1, from.2], to)));
        scratch.write("area/between.csv", format!("demand,hospital,minutes\n{}", lines.collect::<String>()));
    };
    let job = ["model=transfer", "travel.hospital_minutes=between.csv"];
    write(1.1, "");
    scratch.first_run(&job);
    write(66.0, "");
    assert_mentions(&scratch.refusal(&job), &["between.csv", "fit seconds"]);
    write(1.1, "A");
    assert_mentions(&scratch.refusal(&job), &["between.csv", "`A`"]);
}

#[test]
fn weights_that_cannot_be_counts_of_patients_are_refused() {
    let scratch = registry();
    scratch.write(
        "area/demand.csv",
        demand(",Weight", |row| format!(",{}", if row % 9 == 1 { 14 } else { 60 + row % 40 })),
    );
    let refusal = scratch.refusal(&[]);
    assert_mentions(&refusal, &["demand.csv, column `Weight`", "body weights"]);
    assert_eq!(metric(&scratch, &[&advice(&refusal)], "severe"), 100.0);
    assert!(metric(&scratch, &["area.columns.demand.weight=Weight"], "severe") > 6000.0);

    scratch.write("area/demand.csv", demand(",weight", |row| if row % 30 == 3 { "," } else { ",0.02" }.into()));
    let refusal = scratch.refusal(&[]);
    assert_mentions(&refusal, &["demand.csv, row 5, column `weight`", "10 demand rows"]);
    assert_eq!(metric(&scratch, &[&advice(&refusal)], "severe"), 2.0);

    scratch.write("area/demand.csv", demand(",weight", |_| ",0.00041".into()));
    assert!((metric(&scratch, &[&advice(&scratch.refusal(&[]))], "severe") - 41.0).abs() < 1e-9);
}

#[test]
fn a_hospital_that_a_slip_has_put_far_off_is_refused_and_a_remote_one_is_not() {
    let scratch = registry();
    let hospitals = scratch.read("area/hospitals.csv");
    for (slip, cause) in [
        ("40.9,83.1", "lost its sign"),
        ("-83.1,40.9", "swapped"),
        ("40.9,-8.31", "decimal point"),
        ("4.09,-83.1", "decimal point"),
    ] {
        scratch.write("area/hospitals.csv", hospitals.replace("40.9,-83.1", slip));
        let refusal = scratch.refusal(&[]);
        assert_mentions(&refusal, &["hospitals.csv, row 3", cause]);
        scratch.first_run(&[&advice(&refusal)]);
    }
    scratch.write("area/hospitals.csv", format!("{hospitals}Adak,51.88,-176.65,0\n"));
    scratch.first_run(&[]);
}

#[test]
fn two_files_or_sheets_that_could_each_be_the_table_are_refused_if_they_differ() {
    let scratch = registry();
    let whole = scratch.read("area/demand.csv");
    scratch.write("area/demand.tsv", whole.replace(',', "\t"));
    scratch.write("area/demand.txt", "A note on where these came from.\n");
    assert_eq!(metric(&scratch, &[], "severe"), 100.0);
    let lines: Vec<&str> = whole.lines().collect();
    scratch.write("area/demand.tsv", lines[..151].join("\n").replace(',', "\t"));
    let refusal = scratch.refusal(&[]);
    assert_mentions(&refusal, &["`demand.csv` and `demand.tsv`"]);
    assert_eq!(metric(&scratch, &[&advice(&refusal)], "severe"), 100.0);

    let with_region = demand(",region", |_| ",north".into());
    let mut book = rust_xlsxwriter::Workbook::new();
    for (name, rows) in
        [("January", with_region.lines().take(151).collect()), ("July", [&lines[..1], &lines[151..]].concat())]
    {
        let cells = rows.iter().map(|line: &&str| line.split(','));
        book.add_worksheet().set_name(name).unwrap().write_row_matrix(0, 0, cells).unwrap();
    }
    scratch.write("area/year.xlsx", book.save_to_buffer().unwrap());
    assert_mentions(&scratch.refusal(&["area.demand=year.xlsx"]), &["`January`, `July`", "area.sheets.demand"]);
}

#[test]
fn the_rows_that_stay_stand_for_those_left_out() {
    // Every tenth row is spoilt: 10 severe patients and 20 others.
    type Spoil = fn(&[&str]) -> String;
    let spoils: [Spoil; 4] = [
        |cells| format!("{},,,{}", cells[0], cells[3]),
        |cells| format!("{},{},{},{}", cells[0], cells[2], cells[1], cells[3]),
        |cells| format!("{},{},{},{}", cells[0], cells[1], &cells[2][1..], cells[3]),
        |cells| format!("{},{},{},99", cells[0], cells[1], cells[2]),
    ];
    let kept = registry();
    edit(&kept, "area/demand.csv", |row, cells| if row % 10 == 0 { String::new() } else { cells.join(",") });
    let expected = kept.first_run(&["max_flights=0"]).0;
    for spoil in spoils {
        let scratch = registry();
        edit(&scratch, "area/demand.csv", |row, cells| if row % 10 == 0 { spoil(&cells) } else { cells.join(",") });
        let (run, notes) = scratch.first_run(&["max_flights=0"]);
        assert_mentions(&notes, &["Left out", "30", "scaled up"]);
        let volume = |run: &serde_json::Value| number(&run["metrics"]["by_center"]["A"]["volume"]);
        assert!((number(&run["objective"]) - number(&expected["objective"])).abs() < 1e-12);
        assert!((volume(&run) - volume(&expected) / 0.9).abs() < 1e-9 && run["metrics"]["severe"] == 100);
    }
}

#[test]
fn a_table_of_places_counts_its_people_and_a_job_that_needs_patients_asks_for_their_rate() {
    let scratch = registry();
    let places = demand(",population", |row| format!(",{}", 100 + 10 * row)).replacen("iss", "zone", 1);
    scratch.write("area/demand.csv", places.replacen("population", "weight", 1));
    let expected = scratch.first_run(&[]).0["objective"].clone();
    scratch.write("area/demand.csv", places);
    assert_eq!(scratch.first_run(&[]).0["objective"], expected);
    assert_eq!(metric(&scratch, &["area.columns.demand.weight=\"\""], "severe"), 300.0);
    for need in ["min_volume=20", "model=transfer"] {
        let refusal = scratch.refusal(&[need]);
        assert_mentions(&refusal, &["demand.csv", "`population`"]);
        assert!((metric(&scratch, &[need, &advice(&refusal)], "severe") - 382.8).abs() < 1e-6);
    }
}

#[test]
fn an_impact_that_the_clock_cuts_off_ranks_nothing() {
    let scratch = Scratch::new();
    scratch.generate("area", 200, 500, &[]);
    scratch.job("mistriage", "[[case]]\nmethod = \"impact\"");
    let summary = scratch.run(ALONE, "out").set(&["solve.time_limit_s=0"]).exits(0).out;
    let metrics = &scratch.runs("out")[0]["metrics"];
    assert!(metrics["changes_allowed"] == 200 && number(&metrics["changes_scored"]) < 200.0);
    let sentence = format!("after {} of 200 single changes, so none is ranked", metrics["changes_scored"]);
    assert!(summary.contains(&sentence) && !summary.contains("best openings"), "{summary}");
    assert_mentions(&scratch.read("out/report.html"), &[&sentence]);
}

#[test]
fn a_column_that_changes_the_answer_is_read_under_another_header() {
    let scratch = registry();
    let (plain, score) = (demand("", |_| String::new()), metric(&scratch, &[], "under_rate"));
    scratch.write("area/demand.csv", demand(",n_patients", |_| ",3".into()).replace(",iss", ",ISSAIS"));
    assert_eq!(metric(&scratch, &[], "severe"), 300.0);
    scratch.write("area/demand.csv", demand(",cases,demand", |_| ",3,2".into()));
    let message = scratch.refusal(&[]);
    assert_mentions(&message, &["`cases`", "`demand`", "could each be"]);
    assert_eq!(metric(&scratch, &[&advice(&message)], "severe"), 300.0);
    scratch.write("area/demand.csv", demand(",age", |_| ",30".into()));
    assert_mentions(&scratch.first_run(&[]).1, &["numbers in `age` are ignored"]);

    scratch.write("area/demand.csv", plain);
    let hospitals =
        scratch.read("area/hospitals.csv").replace('\n', ",Adult\n").replacen("Adult", "Adult/Pediatric", 1);
    scratch.write("area/hospitals.csv", hospitals + "K,40.5,-84,1,Pediatric\n");
    assert_eq!(metric(&scratch, &[], "under_rate"), score);
}

#[test]
fn records_lines_and_a_named_separator_give_the_plain_tables_score() {
    let scratch = registry();
    let (plain, score) = (scratch.read("area/hospitals.csv"), metric(&scratch, &[], "under_rate"));
    let records = HOSPITALS.map(|(id, lat, lon, level)| {
        format!(r#"{{"id": "{id}", "level": "{level}", "location": {{"latitude": {lat}, "longitude": {lon}}}}}"#)
    });
    for text in [format!("[{}]", records.join(",")), records.join("\n"), plain.replace(',', "¬")] {
        scratch.write("area/list", text);
        assert_eq!(metric(&scratch, &["area.hospitals=list", "area.separator=¬"], "under_rate"), score);
    }
}

#[test]
fn each_populated_cell_of_a_raster_is_a_row_at_its_centre() {
    use tiff::encoder::{TiffEncoder, colortype::Gray32Float};
    use tiff::tags::Tag;
    let scratch = registry();
    let mut encoder = TiffEncoder::new(std::fs::File::create(scratch.path("area/people.tif")).unwrap()).unwrap();
    let mut image = encoder.new_image::<Gray32Float>(3, 2).unwrap();
    image.rows_per_strip(1).unwrap();
    image.encoder().write_tag(Tag::ModelPixelScaleTag, &[0.5, 1.0, 0.0][..]).unwrap();
    image.encoder().write_tag(Tag::ModelTiepointTag, &[0.0, 0.0, 0.0, -84.25, 41.5, 0.0][..]).unwrap();
    image.encoder().write_tag(Tag::GdalNodata, "9999").unwrap();
    image.write_data(&[10.0, 0.0, 9999.0, f32::NAN, -1.0, 30.0]).unwrap();
    // The last cell's centre is at hospital A.
    let settings = ["area.demand=people.tif", "access_min=5", "max_flights=0"];
    assert_eq!([metric(&scratch, &settings, "severe"), metric(&scratch, &settings, "under_rate")], [40.0, 0.25]);
}
