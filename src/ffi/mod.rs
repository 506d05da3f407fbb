//! The C interface. `bindings/include/dlb_mpi.h` is generated from it, comments and all.
//!
//! Each function trusts that a pointer which is not null is valid for the length given with it.
#![allow(
    unsafe_code,
    non_camel_case_types,
    clippy::missing_safety_doc,
    reason = "the boundary to C"
)]

mod balancer;
mod blocks;
mod checkpoint;
mod columns;
mod cost;
mod details;
mod exchange;
mod links;
mod migrate;
mod offload;
mod options;
mod plan;
mod planning;
mod positions;
/// cbindgen:ignore
#[cfg(feature = "python")]
mod python;
mod report;
mod status;
mod tasks;
mod version;
