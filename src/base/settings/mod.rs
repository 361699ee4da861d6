//! The keys of one run, each with the place that set it, and a reader that checks them.

mod declaration;
mod keys;
mod setting;

pub(crate) use declaration::declare;
pub use declaration::{Key, Range, Shape, Topic};
pub use keys::{Keys, Read, Resolved, as_number, as_whole, is_word, json_number};
pub use setting::{Draw, Setting, Settings, to_json};
