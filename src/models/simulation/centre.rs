//! One trauma centre's beds. Centres do not interact, so each has its own event lists and is advanced lazily.
//!
//! The end of a patient's last stay matters only to someone who waits for the bed. While a department has room, such
//! ends are kept unsorted, and are swept up together when its beds seem to have run out.

use std::cmp::Ordering;
use std::collections::{BinaryHeap, VecDeque};

use super::calls::{Call, Need};
use crate::planning::circuit::DAY;

const EMERGENCY: usize = 0;
const INTENSIVE: usize = 1;
const WARD: usize = 2;
/// The longest queue at the door. Later patients are never admitted.
const MAX_QUEUE: usize = 5000;
/// The most patients on their way who will arrive within a day of their calls.
const MAX_INBOUND: usize = 200_000;

/// If a sweep leaves no more free beds than this, the department's unsorted ends become events.
const NEARLY_FULL: u32 = 2;

/// An event and its time. The earliest is the greatest, so a heap gives it first.
struct BedEvent<T>(f64, T);

impl<T> Ord for BedEvent<T> {
    fn cmp(&self, other: &Self) -> Ordering {
        // Times are not negative, and so are ordered as their bits are.
        other.0.to_bits().cmp(&self.0.to_bits())
    }
}

impl<T> PartialOrd for BedEvent<T> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<T> PartialEq for BedEvent<T> {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl<T> Eq for BedEvent<T> {}

fn soonest<T>(heap: &BinaryHeap<BedEvent<T>>) -> f64 {
    heap.peek().map_or(f64::INFINITY, |next| next.0)
}

#[derive(Default)]
pub struct Centre {
    beds: [u32; 3],
    /// Beds in use, by those who wait for the next department too, and by stays that are yet to be swept up.
    used: [u32; 3],
    inbound: BinaryHeap<BedEvent<Call>>,
    /// When each stay ends, with the ward stay that follows it, if one does.
    stays: [BinaryHeap<BedEvent<Option<f32>>>; 3],
    /// The ends of last stays that are not events. A department for which anyone waits has none.
    unsorted: [Vec<f64>; 3],
    /// Patients with no bed, and when each came. The second queue is for intensive care.
    door: [VecDeque<(f64, Call)>; 2],
    /// The stays of those in emergency who wait for intensive care.
    for_intensive: VecDeque<[f32; 2]>,
    /// The department and ward stay of those who wait for the ward.
    for_ward: VecDeque<(usize, f32)>,
    now: f64,
    /// Bed seconds used.
    occupied: [f64; 3],
    /// The last time at which no one was waiting at the door.
    last_clear: f64,
}

impl Centre {
    pub fn new(beds: [u32; 3]) -> Self {
        Self { beds, ..Self::default() }
    }

    fn waiting(&self) -> usize {
        self.door[0].len() + self.door[1].len()
    }

    /// Whether a bed is free for a patient now. None is held for those on their way.
    #[inline]
    pub fn has_room(&mut self, need: Need) -> bool {
        self.is_free(EMERGENCY) || (need == Need::Intensive && self.is_free(INTENSIVE))
    }

    #[inline]
    fn is_free(&mut self, department: usize) -> bool {
        if self.used[department] >= self.beds[department] {
            self.sweep(department);
            if self.used[department] + NEARLY_FULL >= self.beds[department] {
                self.stays[department].extend(self.unsorted[department].drain(..).map(|end| BedEvent(end, None)));
            }
        }
        self.used[department] < self.beds[department]
    }

    /// Frees the beds of the unsorted stays that have ended, and subtracts the bed seconds counted since their ends.
    fn sweep(&mut self, department: usize) {
        let (ends, mut kept) = (&mut self.unsorted[department], 0);
        for at in 0..ends.len() {
            let end = ends[at];
            ends[kept] = end;
            kept += usize::from(end > self.now);
            self.occupied[department] -= (self.now - end).max(0.0);
        }
        self.used[department] -= (ends.len() - kept) as u32;
        ends.truncate(kept);
    }

    /// The bed seconds used since this was last asked.
    pub fn take_occupied(&mut self) -> [f64; 3] {
        (0..3).for_each(|department| self.sweep(department));
        std::mem::take(&mut self.occupied).map(|seconds| seconds.max(0.0))
    }

    /// Whether the queue at the door is longer than the emergency room, and has not cleared since some time.
    pub fn is_swamped_since(&self, time: f64) -> bool {
        self.waiting() >= MAX_QUEUE - 1 || (self.last_clear < time && self.waiting() > self.beds[EMERGENCY] as usize)
    }

    pub fn expect(&mut self, call: Call, arrival: f64) {
        if self.inbound.len() < if arrival <= call.time + DAY { MAX_INBOUND } else { MAX_QUEUE } {
            self.inbound.push(BedEvent(arrival, call));
        }
    }

    fn pass_time(&mut self, now: f64) {
        (0..3).for_each(|at| self.occupied[at] += f64::from(self.used[at]) * (now - self.now));
        self.now = now;
        if self.waiting() == 0 {
            self.last_clear = now;
        }
    }

    /// Runs events up to `until`. `admitted` gets each patient with the time of admission, or `None` on joining the
    /// queue.
    #[inline]
    pub fn advance(&mut self, until: f64, admitted: &mut impl FnMut(&Call, Option<f64>)) {
        loop {
            let times =
                [soonest(&self.stays[0]), soonest(&self.stays[1]), soonest(&self.stays[2]), soonest(&self.inbound)];
            let earlier = |a: usize, b: usize| std::hint::select_unpredictable(times[b] < times[a], b, a);
            let next = earlier(earlier(0, 1), earlier(2, 3));
            if times[next] > until {
                return self.pass_time(until);
            }
            self.pass_time(times[next]);
            if let Some(stays) = self.stays.get_mut(next) {
                let onward = stays.pop().and_then(|ended| ended.1);
                self.end_stay(next, onward, admitted);
            } else if let Some(BedEvent(_, call)) = self.inbound.pop() {
                self.arrive(call, admitted);
            }
        }
    }

    fn start_stay(&mut self, department: usize, stay: f32, onward: Option<f32>) {
        let end = self.now + f64::from(stay);
        self.used[department] += 1;
        if onward.is_some() || self.waiting() > 0 || !self.for_ward.is_empty() {
            return self.stays[department].push(BedEvent(end, onward));
        }
        if self.unsorted[department].len() == self.unsorted[department].capacity() {
            self.sweep(department);
            let ends = &mut self.unsorted[department];
            ends.reserve(ends.len() + 32);
        }
        self.unsorted[department].push(end);
    }

    fn arrive(&mut self, call: Call, admitted: &mut impl FnMut(&Call, Option<f64>)) {
        if self.has_room(call.need) {
            admitted(&call, Some(self.now));
            return self.admit(&call);
        }
        admitted(&call, None);
        if self.waiting() < MAX_QUEUE {
            self.door[usize::from(call.need == Need::Intensive)].push_back((self.now, call));
        }
    }

    fn admit(&mut self, &Call { need, stays, .. }: &Call) {
        match need {
            Need::Intensive if self.is_free(INTENSIVE) => self.start_stay(INTENSIVE, stays[0], Some(stays[1])),
            Need::Intensive => {
                self.used[EMERGENCY] += 1;
                self.for_intensive.push_back(stays);
            }
            Need::Emergency => self.start_stay(EMERGENCY, stays[0], None),
            Need::Ward => self.start_stay(EMERGENCY, stays[0], Some(stays[1])),
        }
    }

    fn end_stay(&mut self, department: usize, onward: Option<f32>, admitted: &mut impl FnMut(&Call, Option<f64>)) {
        match onward {
            Some(stay) if self.is_free(WARD) => self.start_stay(WARD, stay, None),
            Some(stay) => return self.for_ward.push_back((department, stay)),
            None => {}
        }
        // A freed bed goes to a patient in an earlier department, whose own bed is then freed in turn.
        let mut freed = department;
        loop {
            self.used[freed] -= 1;
            if freed == WARD
                && let Some((from, stay)) = self.for_ward.pop_front()
            {
                self.start_stay(WARD, stay, None);
                freed = from;
            } else if freed == INTENSIVE
                && let Some(stays) = self.for_intensive.pop_front()
            {
                self.start_stay(INTENSIVE, stays[0], Some(stays[1]));
                freed = EMERGENCY;
            } else {
                break;
            }
        }
        if freed != WARD && self.waiting() > 0 {
            let came = |queue: usize| self.door[queue].front().map_or(f64::INFINITY, |first| first.0);
            if let Some((_, call)) = self.door[usize::from(freed == INTENSIVE || came(1) < came(0))].pop_front() {
                admitted(&call, Some(self.now));
                self.admit(&call);
            }
        }
    }
}
