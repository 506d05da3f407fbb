//! `dlb_mpi._native`. The package in `bindings/python/` checks and converts the arguments, and
//! `_native.pyi` there lists what this offers it.

mod balancer;
mod calls;
mod error;
mod objects;
mod offload;
mod options;
mod plan;
mod tasks;

use pyo3::prelude::*;

#[pymodule]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("VERSION", env!("CARGO_PKG_VERSION"))?;
    module.add("BUILT_AGAINST", crate::transport::mpi::library::BUILT_AGAINST)?;
    module.add("Failure", module.py().get_type::<error::Failure>())?;
    module.add_class::<balancer::NativeBalancer>()?;
    module.add_class::<options::NativeOptions>()?;
    module.add_class::<plan::NativePlan>()?;
    module.add_class::<plan::NativeTimeLoop>()?;
    module.add_class::<tasks::NativeTasks>()?;
    module.add_function(wrap_pyfunction!(balancer::checkpoint_ranks, module)?)?;
    module.add_function(wrap_pyfunction!(balancer::running_mpi, module)?)?;
    module.add_function(wrap_pyfunction!(plan::simulate, module)?)
}
