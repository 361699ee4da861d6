//! One scene's problem under one fleet, kept alive while prices and limits change.

use serde::{Deserialize, Serialize};

use super::block::{Rule, Rules};
use super::network::Move;
use crate::base::deadline::Deadline;
use crate::numerics::lp::{Basis, Column, Program, Session, Solved};

/// What a scene keeps from round to round, so that each solve starts where the last ended.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Warm {
    /// The major centres that some solve has filled.
    pub full: Vec<usize>,
    /// The keys of the moves in the basis, and the numbers of the rules that are not, in order.
    basic: Vec<u64>,
    tight: Vec<usize>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Terms {
    pub allows_transfers: bool,
    /// Whether a patient may be left behind, at a penalty, so that every fleet has a value.
    pub allows_stranding: bool,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Question {
    /// The reward for a direct patient.
    pub price: f64,
    pub least_direct: u32,
    pub is_whole: bool,
}

pub struct Response {
    /// Less any penalties, and without the reward.
    pub on_time: f64,
    pub direct: f64,
    /// Each move in use, with its chance and its patients.
    pub used: Vec<(Move, f64, f64)>,
    /// By the rule's number.
    prices: Vec<f64>,
}

impl Response {
    pub fn is_whole(&self) -> bool {
        self.used.iter().all(|(.., patients)| (patients - patients.round()).abs() < 1e-7)
    }
}

struct Loaded {
    moves: Vec<(Move, f64)>,
    rules: Vec<Rule>,
    program: Program,
    session: Session,
    price: f64,
}

pub struct Recourse<'a> {
    rules: Rules<'a>,
    fleet: &'a [f64],
    terms: Terms,
    warm: Warm,
    loaded: Option<Loaded>,
}

/// HiGHS gave up.
pub struct Unsolved;

impl<'a> Recourse<'a> {
    pub fn new(rules: Rules<'a>, fleet: &'a [f64], terms: Terms, mut warm: Warm) -> Self {
        if warm.full.is_empty() {
            warm.full = rules.network.bedless();
        }
        Self { rules, fleet, terms, warm, loaded: None }
    }

    fn moves(&self, is_wanted: impl Fn(usize) -> bool) -> Vec<(Move, f64)> {
        let bases: Vec<usize> = (0..self.rules.network.bases).filter(|&base| is_wanted(base)).collect();
        let mut moves =
            self.rules.network.moves(self.rules.scene, &self.warm.full, &bases, self.terms.allows_transfers);
        moves.retain_mut(|(step, worth)| {
            let strands = matches!(step, Move::Strand { .. });
            *worth = if strands { -100.0 - f64::from(self.rules.scene.patients) } else { *worth };
            !strands || self.terms.allows_stranding
        });
        moves
    }

    fn load(&self) -> Loaded {
        let moves = self.moves(|base| self.fleet[base] > 0.0);
        let (rules, rows): (Vec<Rule>, _) = (self.rules.terms(&moves, &self.warm.full, 0).into_iter())
            .map(|(rule, terms)| (rule, self.rules.row(rule, terms, |base| self.fleet[base])))
            .unzip();
        let program =
            Program { columns: moves.iter().map(|&(_, chance)| Column::real(-chance, f64::INFINITY)).collect(), rows };
        let mut session = Session::of(&program, Deadline::default()).for_resolving(1.0).precise();
        if !self.warm.basic.is_empty() {
            session.set_basis(&Basis {
                columns: moves.iter().map(|(step, _)| self.warm.basic.binary_search(&step.key()).is_ok()).collect(),
                rows: rules
                    .iter()
                    .map(|&rule| self.warm.tight.binary_search(&self.rules.number(rule)).is_err())
                    .collect(),
            });
        }
        Loaded { moves, rules, program, session, price: 0.0 }
    }

    fn keep_basis(&mut self) {
        let Some((basis, loaded)) = self.loaded.take().and_then(|loaded| Some((loaded.session.basis()?, loaded)))
        else {
            return;
        };
        self.warm.basic = loaded
            .moves
            .iter()
            .zip(basis.columns)
            .filter(|(_, is_basic)| *is_basic)
            .map(|((step, _), _)| step.key())
            .collect();
        self.warm.tight = loaded
            .rules
            .iter()
            .zip(basis.rows)
            .filter(|(_, is_basic)| !is_basic)
            .map(|(&rule, _)| self.rules.number(rule))
            .collect();
        self.warm.basic.sort_unstable();
        self.warm.tight.sort_unstable();
    }

    pub fn into_warm(mut self) -> Warm {
        self.keep_basis();
        self.warm
    }

    /// The best response, or `None` if there is none.
    pub fn solve(&mut self, question: Question) -> Result<Option<Response>, Unsolved> {
        loop {
            let mut loaded = self.loaded.take().unwrap_or_else(|| self.load());
            let solved = self.solve_loaded(&mut loaded, question);
            self.loaded = Some(loaded);
            let Some(mut response) = solved? else { return Ok(None) };
            match self.rules.network.settle(response.used.drain(..), &mut self.warm.full) {
                Some(used) => return Ok(Some(Response { used, ..response })),
                None => self.keep_basis(),
            }
        }
    }

    fn solve_loaded(&self, loaded: &mut Loaded, question: Question) -> Result<Option<Response>, Unsolved> {
        let is_direct = |step: Move| matches!(step, Move::Carry { centre, .. } if self.rules.network.is_major[centre]);
        if loaded.moves.is_empty() {
            let nothing =
                Response { on_time: 0.0, direct: 0.0, used: Vec::new(), prices: vec![0.0; self.rules.count()] };
            return Ok((self.rules.scene.patients == 0).then_some(nothing));
        }
        if std::mem::replace(&mut loaded.price, question.price) != question.price {
            for (column, &(_, chance)) in loaded.moves.iter().enumerate().filter(|(_, (step, _))| is_direct(*step)) {
                loaded.program.columns[column].cost = -chance - question.price;
                loaded.session.set_cost(column, -chance - question.price);
            }
        }
        loaded.program.rows[0].lower = question.least_direct.into();
        loaded.session.set_row_bounds(0, question.least_direct.into(), f64::INFINITY);
        let mut solution = match loaded.session.solve() {
            Solved::Optimal => loaded.session.solution().ok_or(Unsolved)?,
            Solved::Infeasible => return Ok(None),
            _ => return Err(Unsolved),
        };
        if question.is_whole && solution.values.iter().any(|value| (value - value.round()).abs() > 1e-7) {
            let mut program = loaded.program.clone();
            program.columns.iter_mut().for_each(|column| column.is_integer = true);
            let mut session = Session::of(&program, Deadline::default()).without_heuristics().precise();
            solution = match session.solve() {
                Solved::Optimal => session.solution().ok_or(Unsolved)?,
                Solved::Infeasible => return Ok(None),
                _ => return Err(Unsolved),
            };
        }
        let mut response =
            Response { on_time: 0.0, direct: 0.0, used: Vec::new(), prices: vec![0.0; self.rules.count()] };
        for (&(step, chance), &patients) in loaded.moves.iter().zip(&solution.values) {
            let patients = if question.is_whole { patients.round() } else { patients };
            response.on_time += chance * patients;
            response.direct += if is_direct(step) { patients } else { 0.0 };
            response.used.extend((patients > 1e-9).then_some((step, chance, patients)));
        }
        for (&rule, dual) in loaded.rules.iter().zip(solution.row_duals) {
            response.prices[self.rules.number(rule)] = -dual;
        }
        Ok(Some(response))
    }

    /// The most that one more helicopter at each base could add, from the duals of a linear response to `price`.
    ///
    /// A base with none has no rows, so its duals are made up to cover its moves: a flight costs what its best transfer
    /// gains, and the windows cost what its best pick-ups, one at a time, gain beyond that.
    pub fn gains(&self, response: &Response, price: f64, is_candidate: &[bool]) -> Vec<f64> {
        let (rules, scene) = (self.rules, self.rules.scene);
        let price_of = |rule: Rule| response.prices[rules.number(rule)];
        let mut of_flight = vec![0.0_f64; self.fleet.len()];
        let mut pickups: Vec<(usize, usize, usize, f64)> = Vec::new();
        for (step, chance) in self.moves(|base| is_candidate[base] && self.fleet[base] == 0.0) {
            let (Some(base), mut gain) = (step.base(), chance) else { continue };
            rules.entries(step, &self.warm.full, |rule, entry| {
                gain += entry * (f64::from(rule == Rule::Direct) * price - price_of(rule))
            });
            match step {
                Move::Carry { party, .. } if scene.windows > 0 => {
                    let windows = scene.parties[party].windows.clone().filter(|_| gain > 0.0);
                    pickups.extend(windows.map(|windows| (base, windows.end, windows.start, gain)));
                }
                _ => of_flight[base] = of_flight[base].max(gain),
            }
        }
        let of_open = |base: usize| {
            let windows = (0..scene.windows).map(|window| price_of(Rule::Window(base, window)));
            rules.network.flights * price_of(Rule::Flights(base)) + windows.sum::<f64>()
        };
        let mut gains: Vec<f64> =
            (0..self.fleet.len()).map(|base| of_open(base) + rules.network.flights * of_flight[base]).collect();
        pickups.sort_unstable_by_key(|&(base, end, ..)| (base, end));
        for pickups in pickups.chunk_by(|a, b| a.0 == b.0) {
            // The best of the pick-ups that lie before each window.
            let mut best = vec![0.0_f64; scene.windows + 1];
            for &(base, end, start, gain) in pickups {
                let with = best[start] + gain - of_flight[base];
                best[end..].iter_mut().for_each(|best| *best = best.max(with));
            }
            gains[pickups[0].0] += best[scene.windows];
        }
        gains
    }
}
