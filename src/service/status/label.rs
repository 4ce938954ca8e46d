//! One spelling of each choice, for JSON, logs, pages and metrics alike.

use serde::Serialize;

/// An enum's name as JSON spells it.
pub(crate) fn label(value: &impl Serialize) -> String {
    match serde_json::to_value(value) {
        Ok(serde_json::Value::String(name)) => name,
        _ => String::new(),
    }
}
