//! The keys of one run, each with the place that set it, and a reader that checks them.

mod keys;
mod setting;

pub use keys::{Keys, Range, Resolved, as_number, as_whole, is_word, json_number};
pub use setting::{Setting, Settings, to_json};
