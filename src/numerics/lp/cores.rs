//! Before every solve, HiGHS counts the machine's cores by reading two files for each. That is costly beside a
//! small solve, grows with the cores, and is of no use to a session of one thread. So `build.rs` has the
//! linker send the question here. If HiGHS renames its function, it counts as before.

#[unsafe(export_name = "__wrap__ZN5highs8parallel20available_core_countEv")]
extern "C" fn available_core_count() -> std::ffi::c_uint {
    1
}
