//! A shore's store in memory, for the simulation and the fuzzer.

use std::collections::{BTreeMap, BTreeSet};

use super::message::{Abilities, Offer, Refusal};
use super::{ContentHash, FileId, FrameId, References, Store};

pub(super) const ABILITIES: Abilities = Abilities {
    frame_version: 1,
    methods: u64::MAX,
    max_file_size: 1 << 26,
};

#[derive(Default)]
pub(super) struct MemoryStore {
    ledger: BTreeSet<FileId>,
    pub references: References,
    pub partial: BTreeMap<FrameId, Vec<u8>>,
    /// Each publication, with the frame that it was made from.
    pub published: Vec<(Offer, Vec<u8>)>,
    pub is_full: bool,
}

impl Store for MemoryStore {
    fn is_delivered(&mut self, offer: &Offer) -> Result<bool, Refusal> {
        Ok(self.ledger.contains(&offer.file.id()))
    }

    fn has_reference(&mut self, content: ContentHash) -> bool {
        self.references.contains(content)
    }

    fn held(&mut self, offer: &Offer) -> Result<u64, Refusal> {
        Ok(self.partial.entry(offer.frame).or_default().len() as u64)
    }

    fn write(&mut self, offer: &Offer, offset: u64, chunk: &[u8]) -> Result<(), Refusal> {
        if self.is_full {
            return Err(Refusal::Storage("no space".to_owned()));
        }
        let frame = self.partial.entry(offer.frame).or_default();
        frame.resize(offset as usize, 0);
        frame.extend(chunk);
        Ok(())
    }

    fn publish(&mut self, offer: &Offer) -> Result<bool, Refusal> {
        let frame = self
            .partial
            .remove(&offer.frame)
            .filter(|frame| FrameId::of(frame) == offer.frame)
            .ok_or(Refusal::Garbled)?;
        if offer
            .reference
            .is_some_and(|reference| !self.has_reference(reference))
        {
            return Err(Refusal::NoReference);
        }
        self.ledger.insert(offer.file.id());
        self.references.add(&offer.file, References::SHORE_ROOM);
        self.published.push((offer.clone(), frame));
        Ok(offer.file.strategy.is_some())
    }

    fn publish_alerts(&mut self, _: FileId, _: &[String]) {}
}

/// Hands each length-prefixed message to a receiver and to a sender, which is offering whatever was last offered.
#[cfg(feature = "unstable")]
pub(crate) fn exercise(mut bytes: &[u8]) {
    use super::message::{self, ShipMessage};
    use super::{Event, Moment, Receiver, Schedule, Sender};

    let (mut receiver, mut store) = (Receiver::new(ABILITIES), MemoryStore::default());
    let (mut sender, mut schedule, mut now) = (
        Sender::new(Moment::from_secs(9), Moment::ZERO),
        Schedule::default(),
        Moment::ZERO,
    );
    while let Some((&length, rest)) = bytes.split_first_chunk() {
        let message;
        (message, bytes) = rest.split_at(usize::from(u16::from_be_bytes(length)).min(rest.len()));
        now += Moment::from_millis(message.len() as u64);
        if let Some(message) = message::decode::<ShipMessage>(message) {
            if let ShipMessage::Offer(_, offer) = &message {
                sender.offer(offer.clone(), vec![0; 20_000].into(), now);
            }
            let _ = receiver.handle(message, &mut store);
        }
        if let Some(Ok(Some(Event::Finished { offer, outcome, .. }))) =
            message::decode(message).map(|message| sender.handle(message, now))
        {
            schedule.record(&offer.file, &outcome, now);
        }
        while sender
            .poll_message(now)
            .or_else(|| sender.poll_chunk(message::CHUNK_BYTES, now))
            .is_some()
        {}
    }
}
