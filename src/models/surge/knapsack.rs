//! The multiple-choice knapsack: one item from each class, of enough weight in all, and of the greatest value.

/// Partial choices that are kept after each class. Past this the answer may fall short of its bound.
const MOST_STATES: usize = 4000;
const TIE: f64 = 1e-11;

#[derive(Clone, Copy, Debug)]
pub struct Item {
    pub weight: f64,
    pub value: f64,
}

pub struct Choice {
    /// An item of each class.
    pub picks: Vec<usize>,
    pub value: f64,
    /// No choice is worth more.
    pub most: f64,
    /// What a unit of weight costs at the margin.
    pub price: f64,
    /// For each class, the items that a choice about as good might use.
    pub contenders: Vec<Vec<usize>>,
}

#[derive(Clone, Copy)]
struct State {
    sum: Item,
    /// What its items give up, at the price, against the best of their classes.
    regret: f64,
    parent: usize,
    pick: usize,
}

fn best_at(classes: &[Vec<Item>], price: f64) -> Vec<usize> {
    let best = |items: &Vec<Item>| {
        let worth = |item: usize| items[item].value + price * items[item].weight;
        (0..items.len()).max_by(|&a, &b| worth(a).total_cmp(&worth(b))).unwrap_or(0)
    };
    classes.iter().map(best).collect()
}

fn sum(classes: &[Vec<Item>], picks: &[usize]) -> Item {
    let items = classes.iter().zip(picks).map(|(items, &pick)| items[pick]);
    items.fold(Item { weight: 0.0, value: 0.0 }, |sum, item| Item {
        weight: sum.weight + item.weight,
        value: sum.value + item.value,
    })
}

/// The least price of weight at which the best items weigh enough, and a choice that only just does.
fn relax(classes: &[Vec<Item>], need: f64) -> Option<(f64, Vec<usize>)> {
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
pub fn choose(classes: &[Vec<Item>], need: f64) -> Option<Choice> {
    let need = need - 1e-9 * need.abs();
    let (price, mut picks) = relax(classes, need)?;
    let worth = |item: Item| item.value + price * item.weight;
    let tops: Vec<f64> = classes.iter().zip(best_at(classes, price)).map(|(items, best)| worth(items[best])).collect();
    let bound = tops.iter().sum::<f64>() - price * need;
    let mut value = sum(classes, &picks).value;
    let contenders = |value: f64| -> Vec<Vec<usize>> {
        let is_near = |class: usize, item: usize| tops[class] - worth(classes[class][item]) <= bound - value + TIE;
        (0..classes.len())
            .map(|class| (0..classes[class].len()).filter(|&item| is_near(class, item)).collect())
            .collect()
    };

    let mut layers = vec![vec![State { sum: Item { weight: 0.0, value: 0.0 }, regret: 0.0, parent: 0, pick: 0 }]];
    let mut is_exact = true;
    for (class, items) in contenders(value).into_iter().enumerate() {
        let extend = |pick: usize| {
            let (item, top) = (classes[class][pick], tops[class]);
            layers[class].iter().enumerate().map(move |(parent, state)| State {
                sum: Item { weight: state.sum.weight + item.weight, value: state.sum.value + item.value },
                regret: state.regret + top - worth(item),
                parent,
                pick,
            })
        };
        let mut states: Vec<State> =
            items.into_iter().flat_map(extend).filter(|state| state.regret <= bound - value + TIE).collect();
        states.sort_by(|a, b| b.sum.weight.total_cmp(&a.sum.weight));
        let mut front: Vec<State> = Vec::new();
        for state in states {
            if front.last().is_none_or(|last| state.sum.value > last.sum.value) {
                front.pop_if(|last| last.sum.weight - state.sum.weight < TIE);
                front.push(state);
            }
        }
        if front.len() > MOST_STATES {
            let least_regret = |pair: &[State]| pair.iter().copied().min_by(|a, b| a.regret.total_cmp(&b.regret));
            (front, is_exact) =
                (front.chunks(front.len().div_ceil(MOST_STATES / 2)).filter_map(least_regret).collect(), false);
        }
        layers.push(front);
    }
    let last = &layers[classes.len()];
    if let Some(mut at) =
        last.iter().rposition(|state| state.sum.weight >= need).filter(|&at| last[at].sum.value > value)
    {
        value = last[at].sum.value;
        for class in (0..classes.len()).rev() {
            (picks[class], at) = (layers[class + 1][at].pick, layers[class + 1][at].parent);
        }
    }
    Some(Choice {
        picks,
        value,
        most: if is_exact { value } else { bound.max(value) },
        price,
        contenders: contenders(value),
    })
}

#[cfg(test)]
mod tests {
    use itertools::Itertools;
    use rand::RngExt;

    use super::*;

    #[test]
    fn the_choice_equals_enumeration() {
        for seed in 0..2000 {
            let random = &mut crate::numerics::random::stream(seed, &[]);
            let classes: Vec<Vec<Item>> = (0..random.random_range(1..6))
                .map(|_| {
                    let scale = if seed % 2 == 0 { 0.2 } else { random.random() };
                    let item = |count: u32| Item {
                        weight: scale * f64::from(count),
                        value: scale * f64::from(random.random_range(0..9_u8)),
                    };
                    (0..=seed as u32 % 4).map(item).collect()
                })
                .collect();
            let need = random.random_range(0.0..2.0);
            let sums =
                classes.iter().map(|items| 0..items.len()).multi_cartesian_product().map(|picks| sum(&classes, &picks));
            let best = sums.filter(|sum| sum.weight >= need).map(|sum| sum.value).reduce(f64::max);
            let choice = choose(&classes, need);
            assert_eq!(choice.is_some(), best.is_some(), "seed {seed}");
            if let Some((choice, best)) = choice.zip(best) {
                let picked = sum(&classes, &choice.picks);
                assert!(
                    picked.weight >= need
                        && [picked.value, choice.value, choice.most].iter().all(|value| (value - best).abs() < 1e-9)
                );
            }
        }
    }
}
