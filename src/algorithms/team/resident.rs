//! Work on items that stay on their ranks from round to round, such as particles or scenarios. A rank's copy of another's
//! item is out of date, until [`Team::gather`] brings the leader's up to date for a checkpoint.

use std::time::Instant;

use rayon::prelude::*;
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::deal::{Deal, Seating};
use super::group::Group;
use super::tasks::{Batch, Team, timed};
use super::traffic::Traffic;

impl Team {
    /// Runs a task on each of this rank's items. Gives each one's place, result and seconds.
    fn at_home<I: Send, T: Send>(
        &self,
        (items, deal): (&mut [I], &Deal),
        task: impl Fn(usize, &mut I) -> T + Sync,
    ) -> Vec<(usize, T, f32)> {
        self.is_scattered.set(true);
        let mut items: Vec<Option<&mut I>> = items.iter_mut().map(Some).collect();
        let hand = deal.hand(self.group.as_ref()).filter_map(|(place, at)| Some((place, at, items[at].take()?)));
        let hand: Vec<_> = hand.collect();
        let run = |(place, at, item): (usize, usize, &mut I)| {
            let (result, seconds) = timed(|| task(at, item));
            (place, result, seconds)
        };
        if self.is_serial {
            return hand.into_iter().map(run).collect();
        }
        Traffic::note(|traffic| traffic.tasks += hand.len());
        hand.into_par_iter().with_max_len(1).map(run).collect()
    }

    /// Like [`Team::map`], with a task for each item, which it may change.
    pub fn update<I: Send, T: Serialize + DeserializeOwned + Send>(
        &self,
        (items, deal): (&mut [I], &Deal),
        task: impl Fn(usize, &mut I) -> T + Sync,
    ) -> Vec<T> {
        let start = Instant::now();
        let by_place = self.pooled(self.at_home((items, deal), task), Some(deal.seating), start);
        let mut results: Vec<(&usize, T)> = deal.order.iter().zip(by_place).collect();
        results.sort_unstable_by_key(|&(item, _)| item);
        results.into_iter().map(|(_, result)| result).collect()
    }

    /// The same, but the results are combined on their way to the leader, which broadcasts what it concludes from them.
    /// `combine` must give the same in any order and grouping, and there must be an item.
    pub fn reduce<I: Send, T: Serialize + DeserializeOwned + Send, U: Serialize + DeserializeOwned>(
        &self,
        (items, deal): (&mut [I], &Deal),
        task: impl Fn(usize, &mut I) -> T + Sync,
        combine: impl Fn(T, T) -> T,
        conclude: impl FnOnce(T) -> U,
    ) -> U {
        let start = Instant::now();
        let done = self.at_home((items, deal), |at, item| task(at, item)).into_iter();
        let (results, seconds): (Vec<T>, Vec<(usize, f32)>) =
            done.map(|(place, result, seconds)| (result, (place, seconds))).unzip();
        let (own, combining) = timed(|| results.into_iter().reduce(&combine));
        let each = combining / seconds.len().max(1) as f32;
        let own = (own, seconds.into_iter().map(|(place, seconds)| (place, seconds + each)).collect::<Vec<_>>());
        let (all, bytes, decoding_seconds) = match &self.group {
            Some(group) => group
                .reduce(own, |(a, of_a), (b, of_b)| (a.into_iter().chain(b).reduce(&combine), [of_a, of_b].concat())),
            None => (Some(own), 0, 0.0),
        };
        let mut batch = Batch { bytes, decoding_seconds, seating: Some(deal.seating), ..Batch::default() };
        let concluded = self.broadcast(|| {
            let (result, mut seconds) = all.expect("the leader has the reduction");
            seconds.sort_unstable_by_key(|&(place, _)| place);
            batch.task_seconds = seconds.into_iter().map(|(_, seconds)| seconds).collect();
            let (concluded, seconds) = timed(|| conclude(result.expect("there is an item")));
            batch.leader_seconds = Some(seconds);
            concluded
        });
        self.done.borrow_mut().batches.push(Batch { wall_seconds: start.elapsed().as_secs_f32(), ..batch });
        concluded
    }

    /// Whether items may have changed since the last [`Team::note_gathered`], so that the leader's state is not whole.
    pub fn is_scattered(&self) -> bool {
        self.is_scattered.get()
    }

    pub fn note_gathered(&self) {
        self.is_scattered.set(false);
    }

    /// Brings the leader's copy of every item up to date. How often that is done depends on the clock, so it is not
    /// counted as traffic.
    pub fn gather<I: Clone + Serialize + DeserializeOwned>(&self, (items, deal): (&mut [I], &Deal)) {
        let Some(group) = &self.group else { return };
        let before = Traffic::so_far();
        let own = deal.hand(Some(group)).filter(|_| group.rank() > 0).map(|(_, at)| (at, items[at].clone()));
        let (all, ..) = group.reduce(own.collect::<Vec<_>>(), |a, b| a.into_iter().chain(b).collect());
        all.into_iter().flatten().for_each(|(at, item)| items[at] = item);
        self.broadcast(|| ());
        Traffic::note(|traffic| *traffic = before);
    }

    /// Has the leader do `aside` while the team does `main`, and gives both results to every member.
    pub fn beside<A: Serialize + DeserializeOwned + Send, B>(
        &self,
        aside: impl FnOnce() -> A + Send,
        main: impl FnOnce() -> B,
    ) -> (A, B) {
        let ranks = self.group.as_ref().map_or(1, Group::size);
        let has_room =
            !self.is_serial && (rayon::current_num_threads() > 1 || Seating::SparingLeader.spares_leader(ranks));
        std::thread::scope(|scope| {
            let mut aside = Some(move || timed(aside));
            let running = aside.take_if(|_| self.is_leader() && has_room).map(|aside| scope.spawn(aside));
            let (of_main, ended) = (main(), Instant::now());
            let (of_aside, seconds) = self.agree(|| match running {
                Some(running) => running.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)),
                None => aside.expect("no thread has taken it")(),
            });
            let mut done = self.done.borrow_mut();
            (done.aside, done.awaited) =
                (done.aside + f64::from(seconds), done.awaited + ended.elapsed().as_secs_f64());
            (of_aside, of_main)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn results_come_in_the_order_of_the_items_whatever_their_work() {
        let (team, deal, mut items) = (Team::default(), Deal::new([1, 9, 4], Seating::All), [10, 20, 30]);
        assert_eq!(team.update((&mut items, &deal), |at, item| std::mem::replace(item, at)), [10, 20, 30]);
        assert_eq!(team.reduce((&mut items, &deal), |_, item| *item, |a, b| a + b, |sum| 2 * sum), 6);
    }
}
