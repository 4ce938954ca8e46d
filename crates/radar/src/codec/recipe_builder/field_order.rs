//! The order in which fields are coded.

use super::context_fields::{Member, Relations, Role};

/// The members' own order, but with each field after those that explain most of it.
/// A copy follows its original at once, so that neither is held in memory for long.
pub(super) fn choose(relations: &Relations) -> Vec<usize> {
    let members = relations.members;
    let mut needs = vec![Vec::new(); members.len()];
    let mut wishes = Vec::new();
    for (field, member) in members.iter().enumerate() {
        if let Role::CopyOf(original) = member.role {
            needs[field].push(original);
            continue;
        }
        if let Some((guide, saved_bits)) = relations.best_guide(field)
            && (member.role == Role::Predicted
                || is_fuller(&members[guide], member) && !relations.has_earlier_guide(field))
        {
            wishes.push((saved_bits, field, guide));
        }
    }
    wishes.sort_by(|a, b| b.0.total_cmp(&a.0));
    for (_, field, guide) in wishes {
        let mut before = Vec::new();
        place(guide, &needs, &mut before);
        if !before.contains(&field) {
            needs[field].push(guide);
        }
    }

    let mut order = Vec::new();
    for (field, member) in members.iter().enumerate() {
        if !matches!(member.role, Role::CopyOf(_)) {
            place(field, &needs, &mut order);
        }
    }
    let mut with_copies = Vec::new();
    for field in order {
        with_copies.push(field);
        with_copies
            .extend((0..members.len()).filter(|&it| members[it].role == Role::CopyOf(field)));
    }
    with_copies
}

/// A cleaned field is cheap to code after the raw one, and the raw one is not cheap after it.
fn is_fuller(member: &Member, other: &Member) -> bool {
    4 * member.sample.valid_gates > 5 * other.sample.valid_gates
}

/// Appends a field, after all that it needs.
fn place(field: usize, needs: &[Vec<usize>], order: &mut Vec<usize>) {
    if order.contains(&field) {
        return;
    }
    for &needed in &needs[field] {
        place(needed, needs, order);
    }
    order.push(field);
}
