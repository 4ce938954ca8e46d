//! The manual: its links lead somewhere, its reference is whole, and its guides work.

#[path = "../common/mod.rs"]
mod common;

mod guides;
mod links;
mod page;
mod reference;
