//! The days that a table of patients covers.

use itertools::Itertools;
use jiff::Timestamp;
use jiff::tz::TimeZone;

use crate::area::{Area, CallTime};
use crate::base::error::Fault;

const DAY: i64 = 86_400;
/// Dates that span 90% of a year, and no more than a leap year, are a year's.
const A_YEAR: std::ops::RangeInclusive<i64> = 329..=366;
/// A gap between dates is not by chance if it is over this many days, and many times the mean gap.
const LONG_GAP: (i64, f64) = (60, 20.0);
/// Among this many dates, neither is a gap of half their span.
const MANY: usize = 10;

/// The period of some dates, `None` if there are none, or why they leave it in doubt.
pub fn of_dates(calls: &[CallTime]) -> Result<Option<f64>, String> {
    // A time of day alone is stored on the first day of a calendar, and a cell that cannot be read as 0.
    let dated = || calls.iter().filter(|call| call.seconds >= DAY);
    let days = dated().map(|call| call.seconds / DAY).sorted_unstable().collect_vec();
    let Some(span) = days.first().zip(days.last()).map(|(first, last)| last - first + 1) else { return Ok(None) };
    let day_of_month =
        |day: i64| Timestamp::from_second(day * DAY).map(|time| TimeZone::UTC.to_datetime(time).day()).ok();
    let distinct = || days.iter().copied().dedup();
    let is_monthly = distinct().map(day_of_month).all_equal() || distinct().all(|day| day_of_month(day + 1) == Some(1));
    if is_monthly && days.len() >= 2 * distinct().count() && dated().all(|call| call.seconds % DAY == 0) {
        return Err("its dates give only the month or the year".into());
    }
    let gap = days.windows(2).map(|pair| pair[1] - pair[0]).max().unwrap_or(0);
    let is_unlikely =
        gap as f64 > LONG_GAP.1 * span as f64 / days.len() as f64 || (days.len() >= MANY && 2 * gap > span);
    if gap > LONG_GAP.0 && is_unlikely {
        return Err(format!("its dates span {span} days, of which {gap} in a row have no patient"));
    }
    Ok(Some(if A_YEAR.contains(&span) { 365.0 } else { span as f64 }))
}

/// Gives an area the period that `import` found, if its demand `is_imported`, or else that of its dates.
pub fn settle(area: &mut Area, file: &str, is_imported: bool, of_dates: Result<Option<f64>, String>) {
    let found = match (area.about.days, of_dates) {
        (Some(days), _) if is_imported => Ok(Some(days)),
        (Some(days), Ok(None)) if days != 365.0 => {
            Err(format!("it has no dates, and is not the table of {days} days that was imported"))
        }
        (_, of_dates) => of_dates,
    };
    match found {
        Ok(days) => area.days = days,
        Err(doubt) => {
            let fault = Fault::new(file, format!("the period that it covers is in doubt: {doubt}"), "");
            area.column_faults.insert("period".into(), fault);
        }
    }
}
