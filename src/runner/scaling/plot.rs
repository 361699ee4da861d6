//! The scaling plot: for each series, a bar for each number of ranks, split into compute, waiting and I/O.

use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::ScalingRow;
use crate::base::error::{Error, Result};

/// From the Okabe-Ito palette, which is safe for colour blindness.
const PARTS: [(&str, RGBColor); 3] =
    [("compute", RGBColor(0, 114, 178)), ("waiting", RGBColor(230, 159, 0)), ("I/O", RGBColor(0, 158, 115))];
const PANEL: (u32, u32) = (520, 320);
const KEY_HEIGHT: u32 = 56;
const FONT: &str = "sans-serif";

type Canvas<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Drawn = std::result::Result<(), DrawingAreaErrorKind<std::io::Error>>;

pub fn draw(series: &[(String, Vec<ScalingRow>)]) -> Result<String> {
    let mut svg = String::new();
    let lines = series.len().div_ceil(2);
    let page =
        SVGBackend::with_string(&mut svg, (2 * PANEL.0, KEY_HEIGHT + lines as u32 * PANEL.1)).into_drawing_area();
    let (top, rest) = page.split_vertically(KEY_HEIGHT);
    let drawn = page.fill(&WHITE).and_then(|()| key(&top)).and_then(|()| {
        rest.split_evenly((lines, 2))
            .iter()
            .zip(series)
            .try_for_each(|(canvas, (name, rows))| panel(canvas, name, rows))
    });
    drawn.and_then(|()| page.present()).map_err(|cause| Error::Failed(format!("the plot cannot be drawn: {cause}")))?;
    drop((page, top, rest));
    Ok(svg)
}

fn key(canvas: &Canvas<'_>) -> Drawn {
    for ((name, colour), x) in PARTS.into_iter().zip((20..).step_by(110)) {
        canvas.draw(&Rectangle::new([(x, 10), (x + 14, 24)], colour.filled()))?;
        canvas.draw(&Text::new(name, (x + 20, 11), (FONT, 17)))?;
    }
    canvas.draw(&Text::new(
        "Pale bars are projections, not measurements. Above each bar is its efficiency.",
        (20, 34),
        (FONT, 17),
    ))
}

fn panel(canvas: &Canvas<'_>, name: &str, rows: &[ScalingRow]) -> Drawn {
    let mut builder = ChartBuilder::on(canvas);
    builder.caption(name, (FONT, 20)).margin(12).x_label_area_size(44).y_label_area_size(52);
    let mut chart = builder.build_cartesian_2d(-0.6..rows.len() as f64 - 0.4, 0.0..112.0)?;
    let ranks = |x: &f64| {
        rows.get(x.round() as usize)
            .filter(|_| (x - x.round()).abs() < 0.01)
            .map_or_else(String::new, |row| row.ranks.to_string())
    };
    let mut mesh = chart.configure_mesh();
    mesh.disable_mesh().label_style((FONT, 15)).x_desc("ranks").y_desc("% of all ranks' time");
    mesh.x_labels(rows.len()).x_label_formatter(&ranks).y_labels(6).y_label_formatter(&|y| format!("{y:.0}")).draw()?;
    for (row, x) in rows.iter().zip((0..).map(f64::from)) {
        let mut bottom = 0.0;
        for (share, (_, colour)) in row.shares.iter().zip(PARTS) {
            let style = colour.mix(if row.is_projected { 0.45 } else { 1.0 }).filled();
            chart.draw_series([Rectangle::new([(x - 0.35, bottom), (x + 0.35, bottom + 100.0 * share)], style)])?;
            bottom += 100.0 * share;
        }
        let style = TextStyle::from((FONT, 15)).pos(Pos::new(HPos::Center, VPos::Bottom));
        chart.draw_series([Text::new(format!("{:.0}%", 100.0 * row.efficiency), (x, 102.0), style)])?;
    }
    Ok(())
}
