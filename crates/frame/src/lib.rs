//! Turns a file into a frame and back, for every method that has been released.
//!
//! This crate is frozen: a frame that any release has written must decode to the same file for
//! ever. It depends on no other part of uflink, so that no change elsewhere can alter a frame.
//! `docs/development/frame-format.md` specifies the bytes.

// Without the feature, the few items that only it exports would be reported.
#![cfg_attr(feature = "unstable", warn(unreachable_pub))]

pub mod arrays;
pub mod parallel;
pub mod recipe;
pub mod v1;
