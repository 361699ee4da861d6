//! One scene's moves as columns, and its rules as rows.

use super::network::{Move, Network};
use super::scenario_model::ScenarioModel;
use crate::numerics::lp::Row;

/// A kind of row.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rule {
    /// Counts the patients who go straight to a major centre.
    Direct,
    /// Every patient of a party is carried.
    Carried(usize),
    Beds(usize),
    /// All who come to a centre that is not major go on.
    Onward(usize),
    Flights(usize),
    /// A base's pick-ups in a window.
    Window(usize, usize),
}

/// A scene's rules, numbered alike whichever moves are in play.
#[derive(Clone, Copy)]
pub struct Rules<'a> {
    pub network: &'a Network<'a>,
    pub scene: &'a ScenarioModel,
}

impl Rules<'_> {
    pub fn number(&self, rule: Rule) -> usize {
        let (parties, hospitals) = (self.scene.parties.len(), self.network.beds.len());
        let of_base = |base: usize| 1 + parties + 2 * hospitals + base * (1 + self.scene.windows);
        match rule {
            Rule::Direct => 0,
            Rule::Carried(party) => 1 + party,
            Rule::Beds(centre) => 1 + parties + centre,
            Rule::Onward(centre) => 1 + parties + hospitals + centre,
            Rule::Flights(base) => of_base(base),
            Rule::Window(base, window) => of_base(base) + 1 + window,
        }
    }

    pub fn count(&self) -> usize {
        self.number(Rule::Flights(self.network.bases))
    }

    /// Visits a move's entry in each rule.
    pub fn entries(&self, step: Move, full: &[usize], mut visit: impl FnMut(Rule, f64)) {
        match step {
            Move::Carry { party, base, centre } => {
                let is_major = self.network.is_major[centre];
                visit(Rule::Carried(party), 1.0);
                visit(if is_major { Rule::Direct } else { Rule::Onward(centre) }, 1.0);
                if if is_major {
                    full.contains(&centre)
                } else {
                    self.network.beds[centre] < self.scene.patients.into()
                } {
                    visit(Rule::Beds(centre), 1.0);
                }
                if let (Some(base), Some(windows)) = (base, self.scene.parties[party].windows.clone()) {
                    windows.for_each(|window| visit(Rule::Window(base, window), 1.0));
                }
            }
            Move::Transfer { from, to, .. } => {
                visit(Rule::Onward(from), -1.0);
                to.into_iter().for_each(|to| visit(Rule::Beds(to), 1.0));
            }
            Move::Strand { party } => visit(Rule::Carried(party), 1.0),
        }
        step.base().into_iter().for_each(|base| visit(Rule::Flights(base), 1.0));
    }

    /// The terms of each rule in play, with columns counted from `first`. `Direct` and every party's rule come first.
    pub fn terms(&self, moves: &[(Move, f64)], full: &[usize], first: usize) -> Vec<(Rule, Vec<(usize, f64)>)> {
        let always = [Rule::Direct].into_iter().chain((0..self.scene.parties.len()).map(Rule::Carried));
        let mut rules: Vec<(Rule, Vec<(usize, f64)>)> = always.map(|rule| (rule, Vec::new())).collect();
        let mut places: Vec<Option<usize>> =
            (0..self.count()).map(|number| (number < rules.len()).then_some(number)).collect();
        for (column, &(step, _)) in moves.iter().enumerate() {
            self.entries(step, full, |rule, entry| {
                let place = *places[self.number(rule)].get_or_insert(rules.len());
                rules.resize_with(rules.len().max(place + 1), || (rule, Vec::new()));
                rules[place].1.push((first + column, entry));
            });
        }
        rules
    }

    /// The base that a rule limits, and what each helicopter there allows.
    pub fn allowance(&self, rule: Rule) -> Option<(usize, f64)> {
        match rule {
            Rule::Flights(base) => Some((base, self.network.flights)),
            Rule::Window(base, _) => Some((base, 1.0)),
            _ => None,
        }
    }

    /// A rule's row. `helicopters` gives the number at a base.
    pub fn row(&self, rule: Rule, terms: Vec<(usize, f64)>, helicopters: impl Fn(usize) -> f64) -> Row {
        let (lower, upper) = match rule {
            Rule::Direct => (0.0, f64::INFINITY),
            Rule::Carried(party) => {
                (self.scene.parties[party].patients.into(), self.scene.parties[party].patients.into())
            }
            Rule::Onward(_) => (0.0, 0.0),
            Rule::Beds(centre) => (f64::NEG_INFINITY, self.network.beds[centre]),
            Rule::Flights(base) => (f64::NEG_INFINITY, self.network.flights * helicopters(base)),
            Rule::Window(base, _) => (f64::NEG_INFINITY, helicopters(base)),
        };
        Row::between(lower, upper, terms)
    }
}
