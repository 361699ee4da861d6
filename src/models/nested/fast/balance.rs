//! The least total violation of the volume bounds, where some patients may go to any of several centres.
//!
//! Patients who have the same centres form a pool. This is a flow problem with convex costs: an assignment is optimal when
//! no chain of moves takes a patient from a centre above its maximum to one with room, or to a centre below its minimum
//! from one with patients to spare. The assignment is kept from one plan to the next, and only repaired.

use std::ops::Range;

use rustc_hash::FxHashMap;

use crate::area::Kind;
use crate::planning::siting::VolumeBounds;

/// A pool's number. That of the patients who can go to one hospital alone is the hospital's.
pub type PoolId = u32;

#[derive(Clone)]
struct Pool {
    shares: Range<usize>,
    patients: i64,
    /// The patients who have joined it, less those who have left, since the last repair.
    change: i64,
}

/// A pool's patients at one of its centres.
#[derive(Clone, Copy)]
struct Placed {
    centre: u16,
    pool: PoolId,
    patients: i64,
}

/// The violations that remain, in parts of patients.
#[derive(Clone, Copy, Default)]
pub struct Excess {
    pub of_majors: i64,
    /// By how much the intermediate centres are under their minima, and over their maxima.
    pub short: i64,
    pub over: i64,
}

impl Excess {
    pub fn total(self) -> i64 {
        self.of_majors + self.short + self.over
    }
}

#[derive(Clone)]
struct Centre {
    volume: i64,
    bounds: VolumeBounds,
    /// Its shares of the pools that have patients and a choice.
    shares: Vec<usize>,
    /// The search that last reached it, and the two shares of one pool by which it did.
    search: u64,
    via: Option<[usize; 2]>,
    is_suspect: bool,
}

#[derive(Clone)]
pub struct Balance {
    centres: Vec<Centre>,
    pools: Vec<Pool>,
    shares: Vec<Placed>,
    /// The pools by the Zobrist hash of their centres.
    numbers: FxHashMap<u64, PoolId>,
    changed: Vec<PoolId>,
    /// Every centre that may be outside its bounds.
    suspects: Vec<u16>,
    /// The patients who have joined and left each pool since the last commit.
    log: Vec<(PoolId, i64)>,
    search: u64,
    queue: Vec<u16>,
}

impl Balance {
    pub fn new(hospitals: usize) -> Self {
        let (bounds, shares) = (VolumeBounds::NONE, Vec::new());
        Self {
            centres: vec![Centre { volume: 0, bounds, shares, search: 0, via: None, is_suspect: false }; hospitals],
            pools: (0..hospitals).map(|at| Pool { shares: at..at + 1, patients: 0, change: 0 }).collect(),
            shares: (0..hospitals).map(|at| Placed { centre: at as u16, pool: at as PoolId, patients: 0 }).collect(),
            numbers: FxHashMap::default(),
            changed: Vec::new(),
            suspects: Vec::new(),
            log: Vec::new(),
            search: 0,
            queue: Vec::new(),
        }
    }

    /// The shares of every pool that there has been, which grow with the plans tried.
    pub fn size(&self) -> usize {
        self.shares.len()
    }

    /// The pool of some centres, of which there is at least one, whose hash is `key`.
    #[inline]
    pub fn pool(&mut self, key: u64, centres: impl Iterator<Item = u16>) -> PoolId {
        *self.numbers.entry(key).or_insert_with(|| {
            let (first, pool) = (self.shares.len(), self.pools.len() as PoolId);
            self.shares.extend(centres.map(|centre| Placed { centre, pool, patients: 0 }));
            if let Some(only) = self.shares.len().eq(&(first + 1)).then(|| self.shares.remove(first)) {
                return only.centre.into();
            }
            self.pools.push(Pool { shares: first..self.shares.len(), patients: 0, change: 0 });
            pool
        })
    }

    pub fn has_choice(&self, pool: PoolId) -> bool {
        pool as usize >= self.centres.len()
    }

    pub fn set_bounds(&mut self, hospital: usize, bounds: VolumeBounds) {
        self.centres[hospital].bounds = bounds;
        self.add_volume(hospital as u16, 0);
    }

    #[inline(always)]
    fn add_volume(&mut self, hospital: u16, patients: i64) {
        let centre = &mut self.centres[usize::from(hospital)];
        centre.volume += patients;
        if !std::mem::replace(&mut centre.is_suspect, true) {
            self.suspects.push(hospital);
        }
    }

    #[inline(always)]
    fn change(&mut self, pool: PoolId, patients: i64) {
        if !self.has_choice(pool) {
            self.shares[pool as usize].patients += patients;
            return self.add_volume(pool as u16, patients);
        }
        let change = &mut self.pools[pool as usize].change;
        if *change == 0 {
            self.changed.push(pool);
        }
        *change += patients;
    }

    /// Adds patients to a pool, or takes some away.
    #[inline(always)]
    pub fn add(&mut self, pool: PoolId, patients: i64) {
        self.change(pool, patients);
        self.log.push((pool, patients));
    }

    /// A moment to revert to.
    pub fn mark(&self) -> usize {
        self.log.len()
    }

    /// Takes back what has been added since a mark.
    pub fn revert(&mut self, mark: usize) {
        for at in mark..self.log.len() {
            self.change(self.log[at].0, -self.log[at].1);
        }
        self.log.truncate(mark);
    }

    pub fn commit(&mut self) {
        self.log.clear();
    }

    /// Adds to one share. A pool is listed at its centres only while it has patients.
    fn place(&mut self, share: usize, patients: i64) {
        let Placed { centre, pool, .. } = self.shares[share];
        self.shares[share].patients += patients;
        self.add_volume(centre, patients);
        let (has_choice, pool) = (self.has_choice(pool), &mut self.pools[pool as usize]);
        pool.patients += patients;
        for own in pool.shares.clone().filter(|_| has_choice && (pool.patients == patients || pool.patients == 0)) {
            let listed = &mut self.centres[usize::from(self.shares[own].centre)].shares;
            if pool.patients > 0 {
                listed.push(own);
            } else if let Some(at) = listed.iter().position(|&other| other == own) {
                listed.swap_remove(at);
            }
        }
    }

    /// Repairs the assignment, and gives the least violation.
    pub fn settle(&mut self, kinds: &[Kind]) -> Excess {
        for is_joining in [false, true] {
            for at in 0..self.changed.len() {
                let pool = &mut self.pools[self.changed[at] as usize];
                let mut left = if (pool.change > 0) == is_joining { std::mem::take(&mut pool.change) } else { 0 };
                let shares = pool.shares.clone();
                while left != 0 {
                    // Patients join the centre that needs them most, and leave that which needs them least.
                    let need = |&share: &usize| {
                        let centre = &self.centres[usize::from(self.shares[share].centre)];
                        left.signum() * (centre.bounds.least - centre.volume)
                    };
                    let usable = shares.clone().filter(|&share| is_joining || self.shares[share].patients > 0);
                    let Some(share) = usable.max_by_key(need) else { break };
                    let patients = left.max(-self.shares[share].patients);
                    self.place(share, patients);
                    left -= patients;
                }
            }
        }
        self.changed.clear();
        self.repair::<true>(|it| it.volume - it.bounds.most, |it| it.bounds.most - it.volume);
        self.repair::<false>(|it| it.bounds.least - it.volume, |it| it.volume - it.bounds.least);
        let mut excess = Excess::default();
        self.suspects.retain(|&hospital| {
            let centre = &mut self.centres[usize::from(hospital)];
            let own = centre.bounds.excess(centre.volume);
            *match kinds[usize::from(hospital)] {
                Kind::Major => &mut excess.of_majors,
                _ if centre.volume < centre.bounds.least => &mut excess.short,
                _ => &mut excess.over,
            } += own;
            centre.is_suspect = own > 0;
            own > 0
        });
        excess
    }

    /// Moves patients out of each centre, or into it, as far as it has `need` and others have `room`.
    fn repair<const OUT: bool>(&mut self, need: impl Fn(&Centre) -> i64, room: impl Fn(&Centre) -> i64) {
        self.start_searches();
        for at in 0..self.suspects.len() {
            let hospital = usize::from(self.suspects[at]);
            while need(&self.centres[hospital]) > 0 {
                let Some(end) = self.find::<OUT>(hospital..hospital + 1, |_| true, &room) else { break };
                let most = need(&self.centres[hospital]).min(room(&self.centres[end]));
                self.pass_on::<OUT>(end, |_, _| most);
            }
        }
    }

    /// A search that fails leaves its centres marked, since they stay of no use to later ones of its sort.
    pub fn start_searches(&mut self) {
        self.search += 1;
    }

    /// Searches breadth first, from the centres of some shares, for one with room to which a chain of moves leads out, or
    /// from which one leads in.
    #[inline(always)]
    fn find<const OUT: bool>(
        &mut self,
        starts: Range<usize>,
        is_start: impl Fn(&Placed) -> bool,
        room: impl Fn(&Centre) -> i64,
    ) -> Option<usize> {
        let Self { centres, pools, shares, queue, search, .. } = self;
        queue.clear();
        // Marks a centre, and says whether it is a new one with room.
        let reach = |centres: &mut [Centre], queue: &mut Vec<u16>, hospital: u16, via| {
            let centre = &mut centres[usize::from(hospital)];
            std::mem::replace(&mut centre.search, *search) != *search && {
                centre.via = via;
                queue.push(hospital);
                room(centre) > 0
            }
        };
        'search: {
            if shares[starts].iter().any(|share| is_start(share) && reach(centres, queue, share.centre, None)) {
                break 'search;
            }
            for next in 0.. {
                let from = usize::from(*queue.get(next)?);
                for at in 0..centres[from].shares.len() {
                    let own = centres[from].shares[at];
                    for other in pools[shares[own].pool as usize].shares.clone() {
                        let can_give = shares[if OUT { own } else { other }].patients > 0;
                        if can_give && reach(centres, queue, shares[other].centre, Some([own, other])) {
                            break 'search;
                        }
                    }
                }
            }
        }
        queue.iter().for_each(|&hospital| centres[usize::from(hospital)].search = 0);
        queue.last().map(|&hospital| hospital.into())
    }

    /// Moves patients along the chain that a search found to `end`: as many as it carries, up to what `most` gives for its
    /// first centre. Returns that centre, and the patients.
    fn pass_on<const OUT: bool>(&mut self, end: usize, most: impl Fn(&Self, usize) -> i64) -> (usize, i64) {
        let (mut start, mut patients) = (end, i64::MAX);
        while let Some([own, other]) = self.centres[start].via {
            patients = patients.min(self.shares[if OUT { own } else { other }].patients);
            start = self.shares[own].centre.into();
        }
        let (patients, mut at) = (patients.min(most(self, start)), end);
        let moved = if OUT { patients } else { -patients };
        while let Some([own, other]) = self.centres[at].via {
            self.shares[own].patients -= moved;
            self.shares[other].patients += moved;
            at = self.shares[own].centre.into();
        }
        self.centres[start].volume -= moved;
        self.centres[end].volume += moved;
        (start, patients)
    }

    /// With `JOINS`, adds up to `most` patients to a settled pool, as far as each fills a centre that is under its minimum.
    /// Without, takes them away as far as each relieves one that is over its maximum. Returns their number.
    pub fn offer<const JOINS: bool>(&mut self, pool: PoolId, most: i64) -> i64 {
        let (shares, mut left) = (self.pools[pool as usize].shares.clone(), most);
        let need = |it: &Centre| if JOINS { it.bounds.least - it.volume } else { it.volume - it.bounds.most };
        while left > 0 {
            let Some(end) = self.find::<JOINS>(shares.clone(), |it| JOINS || it.patients > 0, need) else { break };
            let share_at = |all: &Self, centre: usize| {
                shares.clone().find(|&share| usize::from(all.shares[share].centre) == centre).unwrap_or(shares.start)
            };
            let wanted = left.min(need(&self.centres[end]));
            let (start, patients) = self.pass_on::<JOINS>(end, |all, start| {
                if JOINS { wanted } else { wanted.min(all.shares[share_at(all, start)].patients) }
            });
            let change = if JOINS { patients } else { -patients };
            self.place(share_at(self, start), change);
            self.log.push((pool, change));
            left -= patients;
        }
        most - left
    }
}
