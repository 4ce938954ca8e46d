//! Which of a profile's rules each of a scan's fields follows.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

use super::profile::{MaxError, OtherFields, Profile, Rule, Selector};
use crate::scan::{FieldInfo, FieldKind, FieldName, Scan};

pub(super) struct Rules {
    by_field: BTreeMap<FieldName, Rule>,
    /// The fields that measure how strong an echo is.
    of_strength: BTreeSet<FieldName>,
}

impl Rules {
    pub(super) fn new(profile: &Profile, scan: &Scan) -> Self {
        let mut rules = Self {
            by_field: BTreeMap::new(),
            of_strength: BTreeSet::new(),
        };
        for field in &scan.fields {
            rules.by_field.insert(field.name, rule_for(field, profile));
            if field.measures_echo() {
                rules.of_strength.insert(field.name);
            }
        }
        rules
    }

    pub(super) fn of(&self, name: FieldName) -> Rule {
        self.by_field.get(&name).copied().unwrap_or_default()
    }

    pub(super) fn measures_echo(&self, name: FieldName) -> bool {
        self.of_strength.contains(&name)
    }
}

/// The selectors that can match a field. The first that a profile has wins.
fn selectors(field: &FieldInfo) -> Vec<Selector> {
    let mut selectors = vec![
        Selector::named(&field.own_name),
        Selector::named(&field.name.to_string()),
    ];
    selectors.extend(match field.name.in_capitals().kind() {
        FieldKind::Reflectivity => Some(Selector::Reflectivity),
        FieldKind::Velocity => Some(Selector::Velocity),
        FieldKind::Width => Some(Selector::Width),
        FieldKind::Category | FieldKind::Other => None,
    });
    selectors
}

fn rule_for(field: &FieldInfo, profile: &Profile) -> Rule {
    let Some(&(mut rule)) = selectors(field)
        .iter()
        .find_map(|it| profile.fields.get(it))
    else {
        return Rule {
            drop: profile.other_fields == OtherFields::Drop,
            ..Rule::default()
        };
    };
    if field.name.in_capitals().kind() == FieldKind::Category {
        rule.max_error = MaxError::default();
    }
    rule
}

/// Says where a profile may not do what its author meant with this scan.
pub fn misfits(profile: &Profile, scan: &Scan) -> Vec<String> {
    let mut misfits = Vec::from_iter(unmatched_rules(profile, scan));
    for field in &scan.fields {
        let code = Selector::named(&field.name.to_string());
        if code == Selector::named(&field.own_name) || !profile.fields.contains_key(&code) {
            continue;
        }
        let own_name = &field.own_name;
        let mut others = scan.fields.iter();
        if others.any(|other| Selector::named(&other.own_name) == code) {
            misfits.push(format!(
                "the profile's rule for {code} applies to the field that the radar calls so, \
                 and also to {own_name}, whose two-letter name it is; give {own_name} a rule of its own"
            ));
        } else if field.is_name_invented {
            misfits.push(format!(
                "the profile names {code}, which uflink invented for {own_name} and may give to \
                 another field if the radar's fields change; write [fields.{own_name:?}] instead"
            ));
        }
    }
    misfits
}

/// Few radars have every kind of field, so a kind counts only if no rule matches at all.
fn unmatched_rules(profile: &Profile, scan: &Scan) -> Option<String> {
    let matched = BTreeSet::from_iter(scan.fields.iter().flat_map(selectors));
    let mut unmatched = Vec::from_iter(profile.fields.keys());
    unmatched.retain(|selector| !matched.contains(selector));
    if unmatched.len() < profile.fields.len() {
        unmatched.retain(|selector| matches!(selector, Selector::Named(_)));
    }
    if unmatched.is_empty() {
        return None;
    }
    let own_names = BTreeSet::from_iter(scan.fields.iter().map(|field| &field.own_name));
    Some(format!(
        "the profile's rule for {} matches no field; this volume has {}",
        listed(unmatched),
        listed(own_names)
    ))
}

fn listed(items: impl IntoIterator<Item = impl fmt::Display>) -> String {
    let words: Vec<String> = items.into_iter().map(|item| item.to_string()).collect();
    words.join(", ")
}
