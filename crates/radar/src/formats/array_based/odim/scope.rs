//! Looking up ODIM's attributes, which a group inherits from those that it lies in.

use crate::formats::array_based::groups::{Attributes, Group};

/// A group and those that it lies in, innermost last.
#[derive(Clone)]
pub(super) struct Scope<'a>(Vec<&'a Group>);

impl<'a> Scope<'a> {
    pub(super) fn of(group: &'a Group) -> Self {
        Self(vec![group])
    }

    pub(super) fn within(&self, inner: &'a Group) -> Self {
        Self([&self.0[..], &[inner]].concat())
    }

    pub(super) fn outermost(&self) -> &'a Group {
        self.0[0]
    }

    pub(super) fn innermost(&self) -> &'a Group {
        self.0[self.0.len() - 1]
    }

    /// `topic` is `what`, `where` or `how`.
    fn holder(&self, topic: &str, name: &str) -> Option<&'a Attributes> {
        let topics = self.0.iter().filter_map(|group| group.groups.get(topic));
        let mut attributes = topics.map(|group| &group.attributes);
        attributes.rfind(|attributes| attributes.0.contains_key(name))
    }

    pub(super) fn text(&self, topic: &str, name: &str) -> Option<&'a str> {
        self.holder(topic, name)?.text(name)
    }

    /// Trimmed and in small letters. Empty if there is no such attribute.
    pub(super) fn keyword(&self, topic: &str, name: &str) -> String {
        let holder = self.holder(topic, name);
        holder.map(|it| it.keyword(name)).unwrap_or_default()
    }

    pub(super) fn number(&self, topic: &str, name: &str) -> Option<f64> {
        self.holder(topic, name)?.number(name)
    }

    /// `None` unless there are `count` numbers. Older versions list them in a text, as in
    /// `0.5,1.5` or `0:1,1:2`.
    pub(super) fn numbers(&self, topic: &str, name: &str, count: usize) -> Option<Vec<f64>> {
        let holder = self.holder(topic, name)?;
        let mut numbers = holder.numbers(name).to_vec();
        if let Some(text) = holder.text(name) {
            for part in text.trim().trim_end_matches(',').split([',', ':']) {
                numbers.push(part.trim().parse().ok()?);
            }
        }
        if numbers.len() == count {
            Some(numbers)
        } else {
            None
        }
    }
}
