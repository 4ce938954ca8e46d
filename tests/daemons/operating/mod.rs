//! What an operator sees and does.

mod alarms;
mod checking_paths;
mod commands;
mod cruise;
mod enrolling;
mod estimate;
mod figures;
mod fleet;
mod metrics;
mod operation;
mod queue;
mod reports;
mod requests;
