//! What an operator sees and does.

mod alarms;
mod checking_paths;
mod commands;
mod enrolling;
mod estimate;
mod fleet;
mod metrics;
mod operation;
mod queue;
mod reports;
mod requests;
