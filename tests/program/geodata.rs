//! One area in every format and coordinate system.

use std::io::Write;

use parquet::basic::Compression;
use serde_json::{Value, json};

use crate::layer_files::Layer;
use crate::support::{ALONE, NEEDS_DATA, Scratch, assert_mentions, data, number};

const MERCATOR: &str = r#"PROJCS["WGS_1984_Web_Mercator_Auxiliary_Sphere",GEOGCS["GCS_WGS_1984",DATUM["D_WGS_1984",SPHEROID["WGS_1984",6378137.0,298.257223563]],PRIMEM["Greenwich",0.0],UNIT["Degree",0.0174532925199433]],PROJECTION["Mercator_Auxiliary_Sphere"],PARAMETER["False_Easting",0.0],PARAMETER["False_Northing",0.0],PARAMETER["Central_Meridian",0.0],PARAMETER["Standard_Parallel_1",0.0],PARAMETER["Auxiliary_Sphere_Type",0.0],UNIT["Meter",1.0]]"#;

/// A small area's hospitals and patients, with a job that scores today's centres on the folder `area`, which is empty.
fn layers() -> (Scratch, [(&'static str, Layer); 2], Value) {
    let scratch = Scratch::with_area();
    scratch.job("mistriage", "[params]\naccess_min = 30\n[[case]]\nmethod = \"evaluate\"");
    let layers = [("hospitals", "level"), ("demand", "iss")]
        .map(|(table, column)| (table, Layer::of_csv(&scratch.read(&format!("area/{table}.csv")), column)));
    let score = scratch.first_run(&[]).0["objective"].clone();
    empty(&scratch);
    (scratch, layers, score)
}

fn empty(scratch: &Scratch) {
    std::fs::remove_dir_all(scratch.path("area")).unwrap();
    std::fs::create_dir(scratch.path("area")).unwrap();
}

fn zip(scratch: &Scratch, stem: &str) {
    let mut archive = zip::ZipWriter::new(std::fs::File::create(scratch.path(&format!("{stem}.zip"))).unwrap());
    for part in ["shp", "shx", "dbf", "prj"] {
        let path = scratch.path(&format!("{stem}.{part}"));
        archive
            .start_file(format!("export/Layer.{}", part.to_uppercase()), zip::write::SimpleFileOptions::default())
            .unwrap();
        archive.write_all(&std::fs::read(&path).unwrap()).unwrap();
        std::fs::remove_file(path).unwrap();
    }
    archive.finish().unwrap();
}

/// The east and north of the first centre of the last run's plan.
fn first_centre(scratch: &Scratch) -> [f64; 2] {
    [0, 1].map(|axis| number(&scratch.json("out/plans.geojson")["features"][0]["geometry"]["coordinates"][axis]))
}

#[test]
fn every_format_and_way_of_writing_a_position_gives_the_same_score() {
    let (scratch, layers, score) = layers();
    let sexagesimal = |angle: f64, letters: [char; 2]| {
        let size = angle.abs();
        format!(
            "{}°{}'{:.5}{}",
            size.floor(),
            (size * 60.0 % 60.0).floor(),
            size * 3600.0 % 60.0,
            letters[usize::from(angle < 0.0)]
        )
    };
    let shapefile = |stem: &str, layer: &Layer| {
        layer.shapefile(&scratch.path(&format!("{stem}.shp")));
        scratch.write(&format!("{stem}.prj"), MERCATOR);
    };
    let square = |[x, y]: [f64; 2]| {
        let ring = [[-1.0, -1.0], [1.0, -1.0], [1.0, 1.0], [-1.0, 1.0], [-1.0, -1.0]]
            .map(|[a, b]| [x + 900.0 * a, y + 900.0 * b]);
        json!({"type": "Polygon", "coordinates": [ring]})
    };
    let save = |stem: &str, ending: &str, bytes: &[u8]| scratch.write(&format!("{stem}.{ending}"), bytes);
    let text = |stem: &str, text: String| save(stem, "csv", text.as_bytes());
    type Way<'a> = (bool, &'a [&'a str], &'a dyn Fn(&str, &Layer));
    let ways: [Way<'_>; 14] = [
        (false, &[], &|stem, layer| text(stem, layer.csv("eScene.11", |[x, y]| format!("\"{y},{x}\"")))),
        (false, &[], &|stem, layer| text(stem, layer.csv("Coordinates", |[x, y]| format!("\"[{x}, {y}]\"")))),
        (false, &[], &|stem, layer| text(stem, layer.csv("Location", |[x, y]| format!("\"({y}, {x})\"")))),
        (false, &[], &|stem, layer| {
            text(
                stem,
                layer.csv("lat,lon", |[x, y]| format!("{},{}", sexagesimal(y, ['N', 'S']), sexagesimal(x, ['E', 'W']))),
            )
        }),
        (true, &["area.crs=3857"], &|stem, layer| text(stem, layer.csv("WKT", |[x, y]| format!("POINT ({x} {y})")))),
        (true, &["area.crs=epsg:3857"], &|stem, layer| {
            text(stem, layer.csv("Easting,Northing", |[x, y]| format!("{x},{y}")))
        }),
        (false, &[], &|stem, layer| {
            save(stem, "geojson", layer.geojson(|at| json!({"type": "Point", "coordinates": at})).as_bytes())
        }),
        (true, &[], &|stem, layer| save(stem, "geojson", layer.geojson(square).as_bytes())),
        (true, &[], &|stem, layer| layer.geopackage(&scratch.path(&format!("{stem}.gpkg")), "sites")),
        (false, &[], &|stem, layer| save(stem, "parquet", &layer.parquet(Compression::SNAPPY))),
        (true, &[], &|stem, layer| save(stem, "parquet", &layer.parquet(Compression::ZSTD(Default::default())))),
        (true, &[], &shapefile),
        (true, &[], &|stem, layer| (shapefile(stem, layer), zip(&scratch, stem)).1),
        (false, &[], &|stem, layer| layer.stata(&scratch.path(&format!("{stem}.dta")))),
    ];
    let centre = first_centre(&scratch);
    for (way, (is_projected, settings, write)) in ways.into_iter().enumerate() {
        empty(&scratch);
        for (table, layer) in layers.clone() {
            write(&format!("area/{table}"), &if is_projected { layer.in_mercator() } else { layer });
        }
        assert_eq!(scratch.first_run(settings).0["objective"], score, "way {way}");
        assert!((0..2).all(|axis| (first_centre(&scratch)[axis] - centre[axis]).abs() < 1e-7), "way {way}");
    }
}

#[test]
fn projections_agree_with_proj_and_an_old_datum_is_noted() {
    let scratch = Scratch::new();
    scratch.job("coverage", "[[case]]\nmethod = \"evaluate\"");
    // PROJ's coordinates of 40 N 83 W: UTM, a state plane in feet by two codes, Lambert with one parallel, Albers, and UTM on NAD 27.
    for (crs, [x, y], degrees) in [
        ("EPSG:26917", [329274.51, 4429672.97], 1e-6),
        ("EPSG:3735", [1828420.11, 728840.81], 1e-6),
        ("ESRI:102723", [1828420.11, 728840.81], 1e-6),
        (
            "+proj=lcc +lat_1=39 +lat_0=39 +lon_0=-82 +k_0=0.9999 +x_0=600000 +datum=WGS84 +units=m",
            [514603.38, 111488.57],
            1e-6,
        ),
        ("EPSG:5070", [1096666.46, 1962103.61], 1e-6),
        ("EPSG:26717", [329258.39, 4429459.88], 2e-4),
    ] {
        scratch.write("area/hospitals.csv", format!("id,x,y,level\nH,{x},{y},1\n"));
        scratch.write("area/demand.csv", "id,lat,lon\nP,40,-83\n");
        let notes = scratch.first_run(&[&format!("area.crs={crs}")]).1;
        let [lon, lat] = first_centre(&scratch);
        assert!((lon + 83.0).hypot(lat - 40.0) < degrees, "{crs}: {lon}, {lat}");
        assert_eq!(notes.contains("older datum"), degrees > 1e-5);
    }
}

#[test]
fn a_file_that_leaves_a_choice_open_is_refused_with_the_choices_and_each_remedy_works() {
    let (scratch, layers, score) = layers();
    let [hospitals, demand] = layers.map(|(_, layer)| layer.in_mercator());
    hospitals.geopackage(&scratch.path("area/hospitals.gpkg"), "before");
    hospitals.geopackage(&scratch.path("area/hospitals.gpkg"), "after");
    demand.shapefile(&scratch.path("area/demand.shp"));
    let message = scratch.refusal(&[]);
    assert_mentions(&message, &["`before`, `after`", "`area.sheets.hospitals`", "looks projected", "`area.crs`"]);
    assert!(!message.contains(&format!("{}", demand.rows[0].2[1] as i64)) && !message.contains("/./"), "{message}");
    let layer = "area.sheets.hospitals=After";
    assert_mentions(
        &scratch.refusal(&[layer, "area.crs=EPSG:123456"]),
        &["not a known coordinate system", "EPSG:3857"],
    );
    assert_eq!(scratch.first_run(&[layer, "area.crs=EPSG:3857"]).0["objective"], score);

    // A run's identity covers every part of a shapefile.
    scratch.write("area/demand.prj", MERCATOR);
    scratch.run(ALONE, "out").set(&[layer, "area.crs=EPSG:3857"]).exits(2);
    std::fs::remove_file(scratch.path("area/demand.dbf")).unwrap();
    assert_mentions(&scratch.refusal(&[layer]), &["has no .dbf"]);
}

#[test]
fn a_damaged_or_swollen_file_is_refused_under_a_cap_on_memory() {
    let (scratch, [(_, hospitals), (_, demand)], _) = layers();
    scratch.write("area/hospitals.csv", hospitals.csv("lon,lat", |[x, y]| format!("{x},{y}")));
    demand.geopackage(&scratch.path("a.gpkg"), "a");
    demand.stata(&scratch.path("a.dta"));
    let mut files = ["a.gpkg", "a.dta"].map(|name| std::fs::read(scratch.path(name)).unwrap()).to_vec();
    files.extend([demand.parquet(Compression::SNAPPY), demand.geojson(|_| Value::Null).into_bytes()]);
    let mut files: Vec<_> =
        files.into_iter().map(|bytes| (bytes[..bytes.len() * 2 / 3].to_vec(), "cannot be read")).collect();
    let stata = std::fs::read(scratch.path("a.dta")).unwrap();
    let long_text = [&b"GSO"[..], &[1; 13]].concat();
    for (section, entry) in [("<characteristics>", &b"<ch>"[..]), ("<strls>", &long_text), ("<value_labels>", b"<lbl>")]
    {
        let at = stata.windows(section.len()).position(|tag| tag == section.as_bytes()).unwrap() + section.len();
        files.push(([&stata[..at], entry, &[0xf0; 4], &[0; 200], &stata[at..]].concat(), "cut short"));
    }
    let swollen = Layer { rows: vec![("x".repeat(60_000), 1.0, demand.rows[0].2); 5000], ..demand };
    files.push((swollen.parquet(Compression::SNAPPY), "unpacks past the limit"));
    for (bytes, words) in files {
        scratch.write("area/demand.csv", bytes);
        let command = format!("ulimit -v 2000000; exec {} check job.toml", env!("CARGO_BIN_EXE_goldenhour"));
        assert_mentions(&scratch.command("sh").args(["-c", &command]).exits(2).err, &["demand.csv", words, "To fix"]);
    }
}

#[test]
fn outlines_are_read_from_a_projected_layer() {
    let (scratch, [(_, hospitals), (_, demand)], _) = layers();
    for (table, layer) in [("hospitals", &hospitals), ("demand", &demand)] {
        scratch.write(&format!("area/{table}.csv"), layer.csv("lon,lat", |[x, y]| format!("{x},{y}")));
    }
    let corners =
        hospitals.clone().in_mercator().rows[..3].iter().map(|row| shapefile::Point::new(row.2[0], row.2[1])).collect();
    let table = shapefile::dbase::TableWriterBuilder::new();
    let mut file = shapefile::Writer::from_path(scratch.path("area/boundaries.shp"), table).unwrap();
    let triangle = shapefile::Polygon::new(shapefile::PolygonRing::Outer(corners));
    file.write_shape_and_record(&triangle, &shapefile::dbase::Record::default()).unwrap();
    drop(file);
    scratch.write("area/boundaries.prj", MERCATOR);
    scratch.first_run(&[]);
    let corner = &scratch.json("out/atlas.json")["areas"][0]["outlines"][0][0];
    assert!((0..2).all(|axis| (number(&corner[axis]) - hospitals.rows[0].2[axis]).abs() < 1e-4), "{corner}");
}

#[test]
#[ignore = "needs GOLDENHOUR_DATA"]
fn real_files_of_each_format_are_read() {
    let (formats, scratch) = (data().expect(NEEDS_DATA).join("public/formats"), Scratch::new());
    scratch.write("area/notes.txt", "");
    for (file, id, first, [lon, lat], degrees) in [
        ("geodanet-schools/schools.shp", "POLYID", "1", [-111.827_903, 33.418_657], 2e-6),
        ("b_pump.gpkg", "cat", "1", [-0.1367, 51.5133], 1e-4),
        ("natural-earth_cities_geo.parquet", "name", "Vatican City", [12.4534, 41.9033], 1e-3),
    ] {
        let path = formats.join(file);
        scratch.job(
            "coverage",
            &format!("hospitals = {path:?}\ndemand = {path:?}\ncolumns.id = {id:?}\n[plan]\nmajor = [{first:?}]"),
        );
        scratch.first_run(&["method=evaluate"]);
        let found = first_centre(&scratch);
        assert!((found[0] - lon).hypot(found[1] - lat) < degrees, "{file}: {found:?}");
    }
    // These have no ids, so a column's repeats show what was read.
    scratch.write("area/demand.csv", "id,lat,lon\nP,5,3\n");
    for (file, columns, words) in [
        ("iris.sas7bdat", ["Species", "Sepal_Length", "Sepal_Width"], "`setosa` repeats"),
        ("iris.dta", ["species", "sepallength", "sepalwidth"], "`setosa` repeats"),
        ("datetime.sas7bdat", ["VAR1", "VAR2", "VAR5"], "`2015-02-02`"),
    ] {
        let (path, [id, lat, lon]) = (formats.join(file), columns);
        scratch.job(
            "coverage",
            &format!("hospitals = {path:?}\ncolumns.hospitals = {{ id = {id:?}, lat = {lat:?}, lon = {lon:?} }}"),
        );
        assert_mentions(&scratch.refusal(&["method=evaluate"]), &[words]);
    }
}
