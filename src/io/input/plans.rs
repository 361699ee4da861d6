//! A table of plans to score, a row for each. Its columns are sites' ids, or else the lists that `results.csv` has.

use std::path::Path;

use itertools::Itertools;

use super::{Reading, Table, TableColumn, TableRow};
use crate::area::{Area, Kind};
use crate::base::error::{Error, Result};
use crate::base::text::{nearest, quoted};

const MOST_PLANS: usize = 10_000_000;
/// The headers of a column that names the plans.
const LABELS: [&str; 4] = ["plan", "name", "id", "run"];
/// In the order that they apply.
const LISTS: [&str; 3] = ["intermediate", "major", "helicopters"];

/// Each plan's name, its kinds and its fleet, one plan after another.
#[derive(Default)]
pub struct PlanTable {
    pub names: Vec<String>,
    pub kinds: Vec<u8>,
    pub helicopters: Vec<u32>,
}

/// Replaces today's sites of one list with a cell's.
fn read_list(
    row: &mut TableRow<'_>,
    (list, column): (usize, TableColumn),
    area: &Area,
    kinds: &mut [u8],
    fleet: &mut [u32],
) {
    let Ok(items) = shell_words::split(row.text(column).trim_start_matches('\'')) else {
        return row.refuse(column, "has a quote that is not closed", "put an id that has a space in double quotes");
    };
    match list {
        2 => fleet.fill(0),
        _ => kinds.iter_mut().filter(|kind| usize::from(**kind) == list + 1).for_each(|kind| *kind = 0),
    }
    for item in &items {
        let (id, count) = item
            .rsplit_once(':')
            .filter(|_| list == 2)
            .map_or((&**item, Some(1)), |(id, count)| (id, count.parse().ok()));
        match (list, if list == 2 { area.bases.get_index_of(id) } else { area.hospitals.get_index_of(id) }, count) {
            (2, Some(base), Some(count @ ..=1000)) => fleet[base] = count,
            (0 | 1, Some(hospital), _) => kinds[hospital] = list as u8 + 1,
            _ => row.refuse(
                column,
                &format!("has {}, which is no site of the area", quoted(item)),
                "list ids with spaces between, and a base as ID:COUNT",
            ),
        }
    }
}

/// A site that the table leaves out is as today.
pub fn read_plan_table(path: &Path, bytes: &[u8], area: &Area) -> Result<PlanTable> {
    let list_of =
        |header: &str| LISTS.iter().position(|list| header.trim_start_matches("plan.").eq_ignore_ascii_case(list));
    let site_of = |id: &str| {
        area.hospitals.get_index_of(id).or_else(|| Some(area.hospitals.len() + area.bases.get_index_of(id)?))
    };
    let (reading, is_name) = (Reading::default(), |header: &str| site_of(header).or(list_of(header)).is_some());
    let mut table = Table::open_knowing(path, bytes, "plans", &reading, &is_name)?;
    let (headers, place) = (table.header().to_vec(), table.header_place());
    let mut columns = |find: &dyn Fn(&str) -> Option<usize>| {
        let found =
            headers.iter().enumerate().filter_map(|(at, header)| Some((find(header)?, table.column_at(at, "plan"))));
        found.sorted_by_key(|it| it.0).collect_vec()
    };
    let is_label = |header: &str| LABELS.iter().position(|label| header.eq_ignore_ascii_case(label));
    let (sites, lists, labels) = (columns(&site_of), columns(&list_of), columns(&is_label));
    let unknown = headers.iter().find(|header| !header.is_empty() && !is_name(header) && is_label(header).is_none());
    if let Some(header) =
        unknown.filter(|_| lists.is_empty()).or(headers.iter().filter(|it| is_name(it)).duplicates().next())
    {
        let near =
            nearest(header, area.hospitals.keys().chain(area.bases.keys()).map(String::as_str)).unwrap_or_default();
        let remedy = format!(
            "head each column with the id of a hospital or a base, such as {}, or list ids under `major`",
            quoted(near)
        );
        return Err(Error::input(
            place,
            format!("the column {} is no site of the area, or is there twice", quoted(header)),
            remedy,
        ));
    }
    let (today, mut plans) = (area.today(), PlanTable::default());
    table.limit_rows(MOST_PLANS);
    table.each_row(|row| {
        let (mut kinds, mut fleet) =
            (today.kinds.iter().map(|&kind| kind as u8).collect_vec(), today.helicopters.clone());
        lists.iter().for_each(|&list| read_list(row, list, area, &mut kinds, &mut fleet));
        for &(site, column) in &sites {
            match (site.checked_sub(kinds.len()), row.text(column).to_lowercase().as_str()) {
                (Some(base), _) => {
                    fleet[base] = row.optional_integer(Some(column), 1000, "give its helicopters").unwrap_or(0)
                }
                (None, "true") => kinds[site] = Kind::Major as u8,
                (None, "false") => kinds[site] = u8::from(today.kinds[site] == Kind::Intermediate),
                (None, _) => {
                    let remedy = "give 0 for no centre, 1 for intermediate, or 2 for major";
                    kinds[site] = row.optional_integer(Some(column), 2, remedy).unwrap_or(0) as u8;
                }
            }
        }
        plans.names.push(labels.first().map_or_else(|| plans.names.len().to_string(), |it| row.text(it.1).to_owned()));
        plans.kinds.extend(kinds);
        plans.helicopters.extend(fleet);
    })?;
    Ok(plans)
}
