//! What an operator sees and does.

mod alarms;
mod commands;
mod enrolling;
mod fleet;
mod metrics;
mod operation;
mod queue;
mod reports;
mod requests;
