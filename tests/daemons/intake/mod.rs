//! How files get from the watched folder into the spool.

mod folders;
mod formats;
mod losses;
mod spool_space;
mod writers;
