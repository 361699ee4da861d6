//! The multiple-choice knapsack in covering form: one item from each class, with enough total weight and the greatest
//! value. A Lagrangian bound prunes the items, and a dynamic program over undominated states chooses among the rest.
//! It first takes a core of the classes that are nearest to a tie, whose best choice prunes far more (Pisinger, 1995).

use itertools::Itertools;

/// The most states kept after each class. Past this the answer may fall short of its bound.
const MAX_STATES: usize = 4000;
/// The classes of the first core, and the most of the second. Past that too the answer may fall short of its bound.
const CORES: [usize; 2] = [24, 200];
const TIE_TOLERANCE: f64 = 1e-11;
/// The share by which a choice may fall short of the weight needed.
const WEIGHT_TOLERANCE: f64 = 1e-9;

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

fn best_at(items: &[KnapsackItem], price: f64) -> usize {
    let priced = |item: usize| items[item].value + price * items[item].weight;
    (0..items.len()).max_by(|&a, &b| priced(a).total_cmp(&priced(b))).unwrap_or(0)
}

fn sum(classes: &[Vec<KnapsackItem>], picks: &[usize]) -> KnapsackItem {
    classes.iter().zip(picks).map(|(items, &pick)| items[pick]).fold(KnapsackItem::default(), KnapsackItem::plus)
}

/// The least multiplier at which the best items weigh enough, and a feasible choice that only just does.
fn relax(classes: &[Vec<KnapsackItem>], need: f64) -> Option<(f64, Vec<usize>)> {
    let suffices = |picks: &[usize]| sum(classes, picks).weight >= need;
    let at = |price: f64| (price, classes.iter().map(|items| best_at(items, price)).collect_vec());
    let (mut low, mut light) = at(0.0);
    if suffices(&light) {
        return Some((low, light));
    }
    let (mut high, mut heavy) = (0..30).map(|power| at(2_f64.powi(power))).find(|(_, picks)| suffices(picks))?;
    for _ in 0..60 {
        // An item that is best at two prices is best between them.
        let middle = f64::midpoint(low, high);
        let pick =
            |class: usize| if light[class] == heavy[class] { light[class] } else { best_at(&classes[class], middle) };
        let picks = (0..classes.len()).map(pick).collect_vec();
        if suffices(&picks) { (high, heavy) = (middle, picks) } else { (low, light) = (middle, picks) }
    }
    let mut weight = sum(classes, &light).weight;
    for (class, heavier) in heavy.into_iter().enumerate() {
        if weight < need {
            weight += classes[class][heavier].weight - classes[class][light[class]].weight;
            light[class] = heavier;
        }
    }
    Some((high, light))
}

/// A knapsack with its Lagrangian relaxation.
struct Relaxed<'a> {
    classes: &'a [Vec<KnapsackItem>],
    need: f64,
    /// Each item's reduced cost: how far it falls short of its class's best, at the multiplier.
    regrets: Vec<Vec<f64>>,
    bound: f64,
}

impl Relaxed<'_> {
    /// The most regret that a choice as good as another can have.
    fn room(&self, picks: &[usize]) -> f64 {
        self.bound - sum(self.classes, picks).value + TIE_TOLERANCE
    }

    fn contenders(&self, class: usize, room: f64) -> impl Iterator<Item = usize> {
        self.regrets[class].iter().positions(move |&regret| regret <= room)
    }

    /// The classes that have a contender beside their pick, the nearest to a tie first.
    fn in_doubt(&self, picks: &[usize]) -> Vec<usize> {
        let room = self.room(picks);
        let least = |class: usize| {
            let others = self.contenders(class, room).filter(|&item| item != picks[class]);
            others.map(|item| (self.regrets[class][item], class)).min_by(|a, b| a.0.total_cmp(&b.0))
        };
        (0..picks.len()).filter_map(least).sorted_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, class)| class).collect()
    }

    /// Makes the best picks in some classes, given those of the others. Says whether it kept every state that it needed.
    fn optimise(&self, core: &[usize], picks: &mut [usize]) -> bool {
        let (classes, room, value) = (self.classes, self.room(picks), sum(self.classes, picks).value);
        let mut start = KnapsackLabel { sum: KnapsackItem::default(), regret: 0.0, parent: 0, pick: 0 };
        for (class, &pick) in picks.iter().enumerate().filter(|(class, _)| !core.contains(class)) {
            (start.sum, start.regret) =
                (start.sum.plus(classes[class][pick]), start.regret + self.regrets[class][pick]);
        }
        let (mut layers, mut is_exact) = (vec![vec![start]], true);
        for (depth, &class) in core.iter().enumerate() {
            let extend = |pick: usize| {
                layers[depth].iter().enumerate().map(move |(parent, state)| KnapsackLabel {
                    sum: state.sum.plus(classes[class][pick]),
                    regret: state.regret + self.regrets[class][pick],
                    parent,
                    pick,
                })
            };
            let states = self.contenders(class, room).flat_map(extend).filter(|state| state.regret <= room);
            let mut front: Vec<KnapsackLabel> = Vec::new();
            for state in states.sorted_by(|a, b| b.sum.weight.total_cmp(&a.sum.weight)) {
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
        let last = &layers[core.len()];
        let feasible = last.iter().rposition(|state| state.sum.weight >= self.need);
        if let Some(mut at) = feasible.filter(|&at| last[at].sum.value > value + TIE_TOLERANCE) {
            for (depth, &class) in core.iter().enumerate().rev() {
                (picks[class], at) = (layers[depth + 1][at].pick, layers[depth + 1][at].parent);
            }
        }
        is_exact
    }
}

/// `None` if no choice weighs enough. No class may be empty.
pub fn choose(classes: &[Vec<KnapsackItem>], need: f64) -> Option<Choice> {
    let need = need - WEIGHT_TOLERANCE * need.abs();
    let (price, mut picks) = relax(classes, need)?;
    let priced = |item: KnapsackItem| item.value + price * item.weight;
    let tops = classes.iter().map(|items| priced(items[best_at(items, price)])).collect_vec();
    let regrets = classes.iter().zip(&tops).map(|(items, top)| items.iter().map(|&item| top - priced(item)).collect());
    let relaxed = Relaxed { classes, need, regrets: regrets.collect(), bound: tops.iter().sum::<f64>() - price * need };
    let is_exact = CORES.into_iter().any(|size| {
        // Only the tolerance on the weight keeps such a choice from its bound.
        if relaxed.room(&picks) <= 2.0 * (TIE_TOLERANCE + WEIGHT_TOLERANCE * price * need) {
            return true;
        }
        let in_doubt = relaxed.in_doubt(&picks);
        let is_whole = in_doubt.len() <= size;
        let is_worthwhile = is_whole || size == CORES[0];
        is_worthwhile && relaxed.optimise(&in_doubt[..size.min(in_doubt.len())], &mut picks) && is_whole
    });
    let (value, room) = (sum(classes, &picks).value, relaxed.room(&picks));
    let contenders = (0..classes.len()).map(|class| relaxed.contenders(class, room).collect()).collect();
    Some(Choice { picks, value, bound: if is_exact { value } else { relaxed.bound.max(value) }, price, contenders })
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::*;
    use crate::base::property::{check, seeds};

    #[test]
    fn past_its_cores_a_choice_is_within_its_bound_of_a_plain_dynamic_program() {
        check(30, (30..400_usize, seeds()), |(count, seed)| {
            let random = &mut crate::numerics::random::stream(seed, &[]);
            let mut item = |weight: u32| KnapsackItem {
                weight: weight.into(),
                value: random.random_range(0.0..1.0) - f64::from(weight),
            };
            let classes: Vec<Vec<KnapsackItem>> = (0..count).map(|_| [0, 2, 5].map(&mut item).into()).collect();
            // The greatest value for each weight.
            let best = classes.iter().fold(vec![0.0], |best: Vec<f64>, items| {
                let with = |weight: usize, item: &KnapsackItem| {
                    Some(best.get(weight.checked_sub(item.weight as usize)?)? + item.value)
                };
                let of = |weight| items.iter().filter_map(|item| with(weight, item)).fold(f64::NEG_INFINITY, f64::max);
                (0..best.len() + 5).map(of).collect()
            });
            let (optimum, choice) = (
                best[2 * count..].iter().copied().fold(f64::MIN, f64::max),
                choose(&classes, 2.0 * count as f64).unwrap(),
            );
            assert!(sum(&classes, &choice.picks).weight >= 2.0 * count as f64);
            assert!(choice.value <= optimum + 1e-9 && optimum <= choice.bound + 1e-9);
            assert!(count > CORES[1] || choice.bound - choice.value < 1e-9);
        });
    }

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
