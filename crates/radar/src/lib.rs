//! Everything that knows about weather radar.
//!
//! `formats` reads a file into a `Scan`, and `products` makes layers, alerts and pictures from
//! that. `codec` chooses how a file is encoded, and has `uflink_frame` do it. Nothing here touches
//! a disk, a socket or a clock.

// Without the feature, the few items that only it exports would be reported.
#![cfg_attr(feature = "unstable", warn(unreachable_pub))]

pub mod codec;
pub mod formats;
pub mod inspect;
pub mod products;
pub mod scan;
