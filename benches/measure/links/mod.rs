//! Planning with links, beside Scotch, METIS and Zoltan's PHG.

pub mod case;
mod mesh;
mod metis;
pub mod quality;
pub mod scaling;
mod scenario;
mod score;
mod scotch;
mod serial;
pub mod timing;
