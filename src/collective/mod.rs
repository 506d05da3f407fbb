//! Operations that all ranks make together, built from sends and receives alone.

pub(crate) mod directory;
pub(crate) mod exchange;
pub(crate) mod id_map;
pub(crate) mod reduce;
pub(crate) mod scan;
#[cfg(test)]
mod tests;

/// A plain `async fn` is compiled anew in each crate that awaits it, and in each copy of a generic
/// caller. One that returns this is compiled once.
pub(crate) type Compiled<'f, O> = std::pin::Pin<Box<dyn Future<Output = O> + 'f>>;
