//! Collects goldenhour's warnings, each for the call that caused it.

use std::cell::RefCell;
use std::sync::{Mutex, Once, PoisonError};

use tracing::field::Field;
use tracing::level_filters::LevelFilter;
use tracing::{Event, Subscriber};
use tracing_subscriber::Layer;
use tracing_subscriber::layer::Context;
use tracing_subscriber::prelude::*;

thread_local!(static OWN: RefCell<Option<Vec<String>>> = const { RefCell::new(None) });
/// Those from threads that calls share. The next call to end takes them.
static SHARED: Mutex<Vec<String>> = Mutex::new(Vec::new());

struct Collector;

impl<S: Subscriber> Layer<S> for Collector {
    fn on_event(&self, event: &Event<'_>, _: Context<'_, S>) {
        let mut text = String::new();
        event.record(&mut |_: &Field, value: &dyn std::fmt::Debug| text += &format!("{value:?}"));
        OWN.with_borrow_mut(|own| match own {
            Some(own) => own.push(text),
            None => SHARED.lock().unwrap_or_else(PoisonError::into_inner).push(text),
        });
    }
}

pub fn collecting<T>(work: impl FnOnce() -> T) -> (T, Vec<String>) {
    static START: Once = Once::new();
    START.call_once(|| _ = tracing_subscriber::registry().with(Collector.with_filter(LevelFilter::WARN)).try_init());
    OWN.set(Some(Vec::new()));
    let (done, mut warnings) = (work(), OWN.take().unwrap_or_default());
    warnings.append(&mut SHARED.lock().unwrap_or_else(PoisonError::into_inner));
    (done, warnings)
}
