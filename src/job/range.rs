//! A sweep's values as a range: `{ from = 10, to = 25, step = 5 }`.

use toml::{Table, Value};

use crate::base::settings::as_number;

/// The values, with both ends included, or what is wrong with the range.
pub fn values(range: &Table, most: usize) -> Result<Vec<Value>, String> {
    let number = |name: &str| range.get(name).and_then(as_number).filter(|number| number.is_finite());
    let (Some(from), Some(to)) = (number("from"), number("to")) else {
        return Err("no numbers `from` and `to`".into());
    };
    let step = if range.contains_key("step") { number("step").unwrap_or(0.0) } else { 1.0 };
    if let Some(other) = range.keys().find(|key| !["from", "to", "step"].contains(&key.as_str())) {
        return Err(format!("a range with the key {}", crate::base::text::quoted(other)));
    }
    let steps = (to - from) / step;
    if !(0.0..=most as f64).contains(&steps) {
        return Err(format!("a `step` that does not lead from {from} to {to} within {most} values"));
    }
    if (steps - steps.round()).abs() > 1e-6 {
        return Err(format!("a `step` of {step}, which does not land on {to}"));
    }
    let is_whole = [from, step].iter().all(|number| number.fract() == 0.0 && number.abs() < 1e15);
    // Rounding to the digits that people type makes 0.1 + 2 × 0.1 name the same run as 0.3.
    let decimals = (9.0 - step.abs().log10().floor()).max(0.0) as usize;
    let value = |at: usize| match from + at as f64 * step {
        exact if is_whole => Value::Integer(exact as i64),
        exact => Value::Float(format!("{exact:.decimals$}").parse::<f64>().unwrap_or(exact) + 0.0),
    };
    Ok((0..=steps.round() as usize).map(value).collect())
}
