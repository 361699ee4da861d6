//! The multiple-choice knapsack in covering form: one item from each class, with enough total weight and the greatest
//! value. A Lagrangian bound prunes the items, and a dynamic program over undominated states chooses among the rest.

/// The most states kept after each class. Past this the answer may fall short of its bound.
const MAX_STATES: usize = 4000;
const TIE_TOLERANCE: f64 = 1e-11;

#[derive(Clone, Copy, Debug, Default)]
pub struct KnapsackItem {
    pub weight: f64,
    pub value: f64,
}

impl KnapsackItem {
    fn plus(self, other: Self) -> Self {
        Self { weight: self.weight + other.weight, value: self.value + other.value }
    }
}

pub struct Choice {
    /// An item of each class.
    pub picks: Vec<usize>,
    pub value: f64,
    /// An upper bound on the value of any choice.
    pub bound: f64,
    /// The Lagrange multiplier of the weight constraint.
    pub price: f64,
    /// For each class, the items whose reduced costs leave room for a choice as good as this one.
    pub contenders: Vec<Vec<usize>>,
}

#[derive(Clone, Copy)]
struct KnapsackLabel {
    sum: KnapsackItem,
    /// The sum of its items' reduced costs.
    regret: f64,
    parent: usize,
    pick: usize,
}

fn best_at(classes: &[Vec<KnapsackItem>], price: f64) -> Vec<usize> {
    let best = |items: &Vec<KnapsackItem>| {
        let priced = |item: usize| items[item].value + price * items[item].weight;
        (0..items.len()).max_by(|&a, &b| priced(a).total_cmp(&priced(b))).unwrap_or(0)
    };
    classes.iter().map(best).collect()
}

fn sum(classes: &[Vec<KnapsackItem>], picks: &[usize]) -> KnapsackItem {
    classes.iter().zip(picks).map(|(items, &pick)| items[pick]).fold(KnapsackItem::default(), KnapsackItem::plus)
}

/// The least multiplier at which the best items weigh enough, and a feasible choice that only just does.
fn relax(classes: &[Vec<KnapsackItem>], need: f64) -> Option<(f64, Vec<usize>)> {
    let suffices = |picks: &[usize]| sum(classes, picks).weight >= need;
    if suffices(&best_at(classes, 0.0)) {
        return Some((0.0, best_at(classes, 0.0)));
    }
    let (mut low, mut high) =
        (0.0, (0..30).map(|power| 2_f64.powi(power)).find(|&price| suffices(&best_at(classes, price)))?);
    for _ in 0..60 {
        let middle = f64::midpoint(low, high);
        if suffices(&best_at(classes, middle)) { high = middle } else { low = middle }
    }
    let mut picks = best_at(classes, low);
    let mut weight = sum(classes, &picks).weight;
    for (class, heavier) in best_at(classes, high).into_iter().enumerate() {
        if weight < need {
            weight += classes[class][heavier].weight - classes[class][picks[class]].weight;
            picks[class] = heavier;
        }
    }
    Some((high, picks))
}

/// `None` if no choice weighs enough. No class may be empty.
pub fn choose(classes: &[Vec<KnapsackItem>], need: f64) -> Option<Choice> {
    let need = need - 1e-9 * need.abs();
    let (price, mut picks) = relax(classes, need)?;
    let priced = |item: KnapsackItem| item.value + price * item.weight;
    let tops: Vec<f64> = classes.iter().zip(best_at(classes, price)).map(|(items, best)| priced(items[best])).collect();
    let bound = tops.iter().sum::<f64>() - price * need;
    let mut value = sum(classes, &picks).value;
    let contenders = |value: f64| -> Vec<Vec<usize>> {
        let is_near =
            |class: usize, item: usize| tops[class] - priced(classes[class][item]) <= bound - value + TIE_TOLERANCE;
        let near = |class: usize| (0..classes[class].len()).filter(|&item| is_near(class, item)).collect();
        (0..classes.len()).map(near).collect()
    };

    let mut layers = vec![vec![KnapsackLabel { sum: KnapsackItem::default(), regret: 0.0, parent: 0, pick: 0 }]];
    let mut is_exact = true;
    for (class, items) in contenders(value).into_iter().enumerate() {
        let extend = |pick: usize| {
            let (item, top) = (classes[class][pick], tops[class]);
            let regret = move |state: &KnapsackLabel| state.regret + top - priced(item);
            let states = layers[class].iter().enumerate();
            states.map(move |(parent, state)| KnapsackLabel {
                sum: state.sum.plus(item),
                regret: regret(state),
                parent,
                pick,
            })
        };
        let mut states: Vec<KnapsackLabel> =
            items.into_iter().flat_map(extend).filter(|state| state.regret <= bound - value + TIE_TOLERANCE).collect();
        states.sort_by(|a, b| b.sum.weight.total_cmp(&a.sum.weight));
        let mut front: Vec<KnapsackLabel> = Vec::new();
        for state in states {
            if front.last().is_none_or(|last| state.sum.value > last.sum.value) {
                front.pop_if(|last| last.sum.weight - state.sum.weight < TIE_TOLERANCE);
                front.push(state);
            }
        }
        if front.len() > MAX_STATES {
            let least_regret =
                |pair: &[KnapsackLabel]| pair.iter().copied().min_by(|a, b| a.regret.total_cmp(&b.regret));
            (front, is_exact) =
                (front.chunks(front.len().div_ceil(MAX_STATES / 2)).filter_map(least_regret).collect(), false);
        }
        layers.push(front);
    }
    let last = &layers[classes.len()];
    let feasible = last.iter().rposition(|state| state.sum.weight >= need);
    if let Some(mut at) = feasible.filter(|&at| last[at].sum.value > value) {
        value = last[at].sum.value;
        for class in (0..classes.len()).rev() {
            (picks[class], at) = (layers[class + 1][at].pick, layers[class + 1][at].parent);
        }
    }
    let proved = if is_exact { value } else { bound.max(value) };
    Some(Choice { picks, value, bound: proved, price, contenders: contenders(value) })
}

#[cfg(test)]
mod tests {
    use itertools::Itertools;
    use rand::RngExt;

    use super::*;
    use crate::base::property::{check, seeds};

    #[test]
    fn the_choice_equals_enumeration() {
        check(2000, (1..6_usize, 1..5_u32, 0.0..2.0_f64, seeds()), |(classes, items, need, seed)| {
            let random = &mut crate::numerics::random::stream(seed, &[]);
            let classes: Vec<Vec<KnapsackItem>> = (0..classes)
                .map(|_| {
                    let scale = if seed % 2 == 0 { 0.2 } else { random.random() };
                    let item = |count: u32| KnapsackItem {
                        weight: scale * f64::from(count),
                        value: scale * f64::from(random.random_range(0..9_u8)),
                    };
                    (0..items).map(item).collect()
                })
                .collect();
            let sums =
                classes.iter().map(|items| 0..items.len()).multi_cartesian_product().map(|picks| sum(&classes, &picks));
            let best = sums.filter(|sum| sum.weight >= need).map(|sum| sum.value).reduce(f64::max);
            let choice = choose(&classes, need);
            assert_eq!(choice.is_some(), best.is_some(), "seed {seed}");
            if let Some((choice, best)) = choice.zip(best) {
                let picked = sum(&classes, &choice.picks);
                assert!(
                    picked.weight >= need
                        && [picked.value, choice.value, choice.bound].iter().all(|value| (value - best).abs() < 1e-9)
                );
            }
        });
    }
}
