//! What the encoder decides about a field before it codes the gates. The decoder reads these
//! choices from the frame.

mod choose_context_fields;
pub(crate) mod choose_plan;
mod choose_value_tables;
pub(crate) mod field_plan;
pub(crate) mod value_table;
