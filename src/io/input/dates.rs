//! Dates and times as registries and spreadsheets write them. Whether 03/04 is March or April is settled for the whole
//! column, by any date in it that can be only one.

use jiff::civil::{Date, date};
use serde::{Deserialize, Serialize};

use super::numbers::{is_missing, runs};
use super::period;
use crate::area::CallTime;
use crate::base::error::Fault;

const MONTHS: &str = "january february march april may june july august september october november december";
/// Words that add nothing to a date. The start of one, such as `Mon`, is ignored too.
const FILLERS: &str = "monday tuesday wednesday thursday friday saturday sunday st nd rd t at of tues";
/// The zones of the contiguous states, and their hours behind UTC.
const ZONES: [(&str, i64); 8] =
    [("edt", 4), ("est", 5), ("cdt", 5), ("cst", 6), ("mdt", 6), ("mst", 7), ("pdt", 7), ("pst", 8)];
const DAY: i64 = 86_400;
/// A spreadsheet's day number for 1 January 1970.
const SPREADSHEET_EPOCH: f64 = 25_569.0;
const SPELLING: &str = "write it as 2025-03-04 13:45, or set `replay = false` to draw the calls";

/// Which of day and month comes first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum DateOrder {
    DayFirst,
    MonthFirst,
}

/// A cell's time if the day comes first, and if the month does. Both are the same where the order is unambiguous.
type Readings = [Option<CallTime>; 2];

fn days_since_1970(year: i64, month: i64, day: i64) -> Option<i64> {
    let year = year.try_into().ok().filter(|year| (1800..2200).contains(year))?;
    let day = Date::new(year, month.try_into().ok()?, day.try_into().ok()?).ok()?;
    Some(day.duration_since(date(1970, 1, 1)).as_secs() / DAY)
}

/// The runs of digits and of letters.
fn pieces(text: &str) -> impl Iterator<Item = &[u8]> {
    runs(text).filter(|piece| piece[0].is_ascii_alphanumeric())
}

fn number(digits: &[u8]) -> Option<i64> {
    let is_number = (1..=14).contains(&digits.len()) && digits.iter().all(u8::is_ascii_digit);
    is_number.then(|| digits.iter().fold(0, |sum, digit| 10 * sum + i64::from(digit - b'0')))
}

fn starts(word: &str, piece: &[u8]) -> bool {
    word.as_bytes().get(..piece.len()).is_some_and(|start| start.eq_ignore_ascii_case(piece))
}

/// A date's days since 1970, read with the day first and with the month first.
fn days(text: &str) -> Option<[Option<i64>; 2]> {
    let (mut numbers, mut count, mut month) = ([(0, 0); 3], 0, None);
    for piece in pieces(text) {
        if let Some(value) = number(piece) {
            (*numbers.get_mut(count)?, count) = ((value, piece.len()), count + 1);
        } else if let Some(named) = MONTHS.split(' ').position(|name| piece.len() >= 3 && starts(name, piece)) {
            month.replace(named as i64 + 1).map_or(Some(()), |_| None)?;
        } else {
            FILLERS.split(' ').find(|word| starts(word, piece))?;
        }
    }
    let year =
        |(year, digits): (i64, usize)| if digits > 2 { year } else { year + if year < 70 { 2000 } else { 1900 } };
    Some(match (&numbers[..count], month) {
        (&[(packed, 8)], None) => [days_since_1970(packed / 10_000, packed / 100 % 100, packed % 100); 2],
        (&[(year, 4), (month, _), (day, _)], None) | (&[(year, 4), (day, _)], Some(month)) => {
            [days_since_1970(year, month, day); 2]
        }
        (&[(day, _), last], Some(month)) => [days_since_1970(year(last), month, day); 2],
        (&[(a, _), (b, _), last], None) => [(a, b), (b, a)].map(|(day, month)| days_since_1970(year(last), month, day)),
        _ => return None,
    })
}

/// The hour, minute and second of a time such as `1:45` or `13:45:30.5`. A fraction is dropped.
fn clock_numbers(digits: &str) -> Option<[i64; 3]> {
    let whole = |part: &str| number(part.split(['.', ',']).next()?.as_bytes());
    let mut parts = digits.trim().split(':');
    let hour = whole(parts.next()?)?;
    let minute = whole(parts.next()?)?;
    let second = parts.next().map_or(Some(0), whole)?;
    parts.next().is_none().then_some([hour, minute, second])
}

/// The seconds by which an offset such as `-05`, `+0530` or `+05:30` is behind UTC.
fn seconds_behind(offset: &str) -> Option<i64> {
    let (sign, digits) = offset.split_at(1);
    let digits = digits.trim().replace(':', "");
    let packed = number(digits.as_bytes())?;
    let size = if digits.len() <= 2 { 3600 * packed } else { 3600 * (packed / 100) + 60 * (packed % 100) };
    (size <= 14 * 3600).then_some(if sign == "+" { -size } else { size })
}

/// Seconds after midnight, less any offset from UTC.
fn clock(text: &str) -> Option<i64> {
    let (time, offset) = text.split_at(text.find(['+', '-']).unwrap_or(text.len()));
    let (digits, words) = time.split_at(time.find(|c: char| c.is_ascii_alphabetic()).unwrap_or(time.len()));
    let [mut hour, minute, second] = clock_numbers(digits)?;
    let mut behind = 0;
    for word in pieces(words) {
        let is = |name: &str| name.as_bytes().eq_ignore_ascii_case(word);
        let is_afternoon = is("pm") || is("p");
        if (is_afternoon || is("am") || is("a")) && (1..=12).contains(&hour) {
            hour = hour % 12 + if is_afternoon { 12 } else { 0 };
        } else if let Some((_, hours)) = ZONES.iter().find(|(name, _)| is(name)) {
            behind = 3600 * hours;
        } else if !["z", "utc", "gmt", "m"].into_iter().any(is) {
            return None;
        }
    }
    if !offset.is_empty() {
        behind = seconds_behind(offset)?;
    }
    let is_end_of_day = (hour, minute, second) == (24, 0, 0);
    let is_sound = (hour < 24 || is_end_of_day) && minute < 60 && second <= 60;
    is_sound.then_some(3600 * hour + 60 * minute + second + behind)
}

/// A spreadsheet's day number, seconds since 1970, or digits from the year down to the minute or second.
fn from_number(text: &str) -> Option<CallTime> {
    let at = |seconds: i64| CallTime { seconds, has_clock: true };
    if let (Some(packed), 12 | 14) = (number(text.as_bytes()), text.len()) {
        let packed = if text.len() == 12 { 100 * packed } else { packed };
        let time = clock(&format!("{}:{}:{}", packed / 10_000 % 100, packed / 100 % 100, packed % 100))?;
        return Some(at(DAY * days(&text[..8])?[0]? + time));
    }
    match text.replace(',', ".").parse::<f64>().ok()? {
        day @ 20_000.0..80_000.0 => Some(CallTime {
            has_clock: day.fract() != 0.0,
            ..at(((day - SPREADSHEET_EPOCH) * DAY as f64).round() as i64)
        }),
        seconds @ 1e8..5e9 => Some(at(seconds as i64)),
        _ => None,
    }
}

/// A date and a time of day from two columns. Registries write 13:45 as 1345, and spreadsheets 00:05 as 5.
/// The date may have a clock of its own, and the time a day of its own, which are dropped.
pub fn joined(date: &str, time: &str) -> String {
    let day = match from_number(date).filter(|_| days(date).is_none()) {
        Some(call) => {
            jiff::civil::date(1970, 1, 1).saturating_add(jiff::SignedDuration::from_secs(call.seconds)).to_string()
        }
        None => day_and_clock(date).0.to_owned(),
    };
    let of_day = time.replace(',', ".").parse::<f64>().ok().filter(|share| (0.0..1.0).contains(share));
    match (number(time.as_bytes()).filter(|_| time.len() <= 4), of_day, day_and_clock(time).1) {
        (Some(packed), ..) => format!("{day} {}:{:02}", packed / 100, packed % 100),
        (_, Some(share), _) => {
            let seconds = (share * DAY as f64).round() as i64;
            format!("{day} {}:{:02}:{:02}", seconds / 3600, seconds / 60 % 60, seconds % 60)
        }
        (.., "") => format!("{} {time}", if time.is_empty() && !is_midnight(date) { date } else { &day }),
        (.., clock) => format!("{day} {clock}"),
    }
}

fn is_midnight(date: &str) -> bool {
    clock(day_and_clock(date).1) == Some(0)
}

/// Whether a cell has no date. Programs that need one with a time write the first day of their calendars.
pub fn is_time_of_day(text: &str) -> bool {
    let is_first_day = |call: CallTime| {
        let firsts = [(1899, 12, 30), (1899, 12, 31), (1900, 1, 1), (1904, 1, 1), (1960, 1, 1), (1970, 1, 1)];
        firsts
            .into_iter()
            .any(|(year, month, day)| days_since_1970(year, month, day) == Some(call.seconds.div_euclid(DAY)))
    };
    read(text).into_iter().flatten().all(is_first_day)
}

/// The text before a clock, and the clock.
fn day_and_clock(text: &str) -> (&str, &str) {
    let hour_before = |colon: usize| {
        let digits = text.as_bytes()[..colon].iter().rev().take_while(|byte| byte.is_ascii_digit()).count();
        (1..=2).contains(&digits).then_some(colon - digits)
    };
    text.split_at(text.match_indices(':').find_map(|(colon, _)| hour_before(colon)).unwrap_or(text.len()))
}

pub fn read(text: &str) -> Readings {
    let (day, time) = day_and_clock(text);
    let seconds = if time.is_empty() { Some(0) } else { clock(time) };
    match days(day) {
        Some(days) => days.map(|day| Some(CallTime { seconds: DAY * day? + seconds?, has_clock: !time.is_empty() })),
        None => [from_number(text); 2],
    }
}

/// A column of times, held in both date orders until its cells or the job settle which is meant.
#[derive(Default)]
pub struct TimeColumn {
    times: [Vec<CallTime>; 2],
    /// For each order, the first cell that rules it out.
    misfits: [Option<Fault>; 2],
    ambiguous: Option<Fault>,
    unreadable: Option<Fault>,
    /// Whether some cell that is no date has a year in it, and whether some such cell has none.
    undated: [bool; 2],
}

impl TimeColumn {
    /// Adds a cell. `fault` makes the cell's fault from a problem and a remedy.
    pub fn add(&mut self, text: &str, fault: impl Fn(&str, &str) -> Fault) {
        let readings = read(text);
        let settle = "set `area.date_order` to \"day-first\" or \"month-first\"";
        match readings {
            [None, None] => {
                self.unreadable.get_or_insert_with(|| fault("is not a date", SPELLING));
                let is_year =
                    |piece: &[u8]| matches!(piece.len(), 4 | 6) && matches!(number(&piece[..4]), Some(1970..2100));
                self.undated[usize::from(!pieces(text).any(is_year))] |= !is_missing(text);
            }
            // Those who write dots put the day first, unless the job or another date says otherwise.
            [Some(a), Some(b)] if a != b && !text.trim_start_matches(|c: char| c.is_ascii_digit()).starts_with('.') => {
                _ = self.ambiguous.get_or_insert_with(|| fault("could be day first or month first", settle))
            }
            [Some(_), Some(_)] => {}
            [day_first, _] => {
                let order = if day_first.is_some() { "month" } else { "day" };
                let remedy = "write every date in one order, and check `area.date_order` if it is set";
                self.misfits[usize::from(day_first.is_some())]
                    .get_or_insert_with(|| fault(&format!("is no date with the {order} first"), remedy));
            }
        }
        self.times.iter_mut().zip(readings).for_each(|(times, time)| times.push(time.unwrap_or_default()));
    }

    /// The job's order, or else the one that no cell rules out.
    fn order(&self, given: Option<DateOrder>) -> Option<usize> {
        let ruled_out = self.misfits.iter().position(Option::is_some);
        given.map(|order| order as usize).or(ruled_out.map(|misfit| 1 - misfit))
    }

    /// The period of the dates that can be read, or why it is in doubt.
    pub fn period(&self, order: Option<DateOrder>) -> Result<Option<f64>, String> {
        let order = self.order(order);
        if order.map_or(self.ambiguous.is_some(), |order| self.misfits[order].is_some()) {
            return Err("its dates are not plainly day first or month first".into());
        }
        match period::of_dates(&self.times[order.unwrap_or(0)])? {
            None if self.undated == [true, false] => Err("its dates give only the month or the year".into()),
            days => Ok(days),
        }
    }

    pub fn settle(mut self, order: Option<DateOrder>) -> Result<Vec<CallTime>, Fault> {
        let order = self.order(order);
        let doubt = order.map_or(self.ambiguous, |order| self.misfits[order].take());
        self.unreadable.or(doubt).map_or_else(|| Ok(std::mem::take(&mut self.times[order.unwrap_or(0)])), Err)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_date_and_a_time_join_though_each_has_a_part_of_the_other() {
        for day in
            ["2025-03-24 00:00:00", "2025-03-24T00:00:00Z", "3/24/2025 12:00:00 AM", "45740", "24MAR2025:00:00:00"]
        {
            for time in ["13:45", "1345", "1899-12-30 13:45:00", "1970-01-01T13:45:00", "0.572916667"] {
                assert!(is_time_of_day(time), "{time}");
                assert_eq!(read(&joined(day, time))[1], read("2025-03-24 13:45")[1], "{day} and {time}");
            }
        }
    }

    fn column(cells: &[&str], order: Option<DateOrder>) -> Result<Vec<i64>, String> {
        let mut times_read = TimeColumn::default();
        cells.iter().for_each(|cell| times_read.add(cell, |problem, remedy| Fault::new(cell, problem, remedy)));
        times_read
            .settle(order)
            .map(|times| times.iter().map(|time| time.seconds).collect())
            .map_err(|fault| fault.to_string())
    }

    /// 13:45 on 24 March 2025.
    const MOMENT: i64 = 1_742_823_900;

    #[test]
    fn the_usual_spellings_give_one_time() {
        for cell in [
            "2025-03-24 13:45",
            "2025-03-24T13:45:00Z",
            "2025-03-24T08:45:00.000-05:00",
            "2025-03-24 22:45:00 +0900",
            "2025/3/24 1:45 PM",
            "3/24/2025 1:45:00 p.m.",
            "24/03/2025 13:45",
            "3/24/25 13:45",
            "24.03.2025 13:45",
            "24-Mar-25 13:45",
            "24MAR2025:13:45:00",
            "Monday, March 24th, 2025 at 1:45pm",
            "Mon, 24 Mar 2025 13:45:00 GMT",
            "2025년 3월 24일 13:45",
            "3/24/2025 9:45 AM EDT",
            &joined("2025-03-24", "1345"),
            "202503241345",
            "20250324 13:45",
            "45740.5729166667",
            "45740,5729166667",
            "1742823900",
        ] {
            assert_eq!(column(&[cell], None), Ok(vec![MOMENT]), "{cell}");
        }
        assert_eq!(read("2025-03-24")[0], Some(CallTime { seconds: MOMENT - 49_500, has_clock: false }));
    }

    #[test]
    fn what_is_no_date_is_refused() {
        for cell in [
            "",
            "soon",
            "2025-02-30",
            "2025-03-24 25:00",
            "2025-03-24 13:45 PM",
            "13:45",
            "2025",
            "3/24",
            "1/2/3/4",
            "31/31/2025",
        ] {
            assert!(column(&[cell], None).unwrap_err().contains("is not a date"), "{cell}");
        }
    }

    #[test]
    fn the_column_or_the_job_settles_the_order() {
        let (march, april) = (MOMENT - 20 * DAY, MOMENT + 10 * DAY);
        assert!(column(&["03/04/2025 13:45"], None).unwrap_err().contains("`area.date_order`"));
        assert_eq!(column(&["03/04/2025 13:45"], Some(DateOrder::DayFirst)), Ok(vec![april]));
        assert_eq!(column(&["03/04/2025 13:45", "03/24/2025 13:45"], None), Ok(vec![march, MOMENT]));
        assert_eq!(column(&["03/04/2025 13:45", "24/03/2025 13:45"], None), Ok(vec![april, MOMENT]));
        assert_eq!(column(&["03.04.2025 13:45"], None), Ok(vec![april]));
        assert_eq!(column(&["03.04.2025 13:45", "03.24.2025 13:45"], None), Ok(vec![march, MOMENT]));
        assert!(column(&["24/03/2025", "03/24/2025"], None).unwrap_err().contains("one order"));
        assert!(column(&["24/03/2025"], Some(DateOrder::MonthFirst)).unwrap_err().contains("month first"));
    }
}
