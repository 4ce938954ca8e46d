//! Decides which volume is a ship's newest. That goes by scan time, unless a clock is wrong.

use serde::{Deserialize, Serialize};
use uflink_protocol::Layer;
use uflink_protocol::messages::{Offer, Sequence};

use crate::service::status::ship_status::is_ahead;

#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Volume {
    sequence: Sequence,
    /// Its scan time, in seconds since 1970.
    pub time: i64,
    pub layer: Layer,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub has_source: bool,
    /// When it arrived. Releases up to 1.1.0 did not record this.
    #[serde(default)]
    arrived: Option<i64>,
    /// Whether the ship had sent no later file then.
    #[serde(skip)]
    was_last: bool,
}

impl Volume {
    pub(super) fn new(offer: &Offer, time: i64, now: i64) -> Self {
        Self {
            sequence: offer.file.sequence,
            has_source: offer.sourcing.has_source,
            arrived: Some(now),
            was_last: offer.is_newest,
            ..Self::known_by_time(time, offer.file.layer())
        }
    }

    pub(super) fn known_by_time(time: i64, layer: Layer) -> Self {
        Self {
            sequence: Sequence::default(),
            time,
            layer,
            has_source: false,
            arrived: None,
            was_last: false,
        }
    }

    pub(super) fn is_same_scan(self, other: Self) -> bool {
        self.sequence == other.sequence && self.time == other.time
    }

    /// A marker that is written after each volume keeps it from being the ship's last file.
    fn was_written_after(self, other: Self) -> bool {
        self.was_last || self.sequence > other.sequence
    }

    /// Whether it is newer than `known`, or the same volume at a layer that is no worse.
    pub(super) fn replaces(self, known: Self) -> bool {
        if self.is_same_scan(known) {
            return self.layer >= known.layer;
        }
        let was_ahead = |volume: Self| {
            let arrived = volume.arrived.or(self.arrived);
            arrived.is_some_and(|arrived| is_ahead(volume.time, arrived))
        };
        if was_ahead(known) || was_ahead(self) || self.time == known.time {
            return self.was_written_after(known);
        }
        self.time > known.time
    }

    /// Whether the two have come at the pace of their scans, as a working radar's do. Old volumes
    /// that someone copies in come faster.
    fn keeps_pace_with(self, earlier: Self) -> bool {
        let scanning = self.time.saturating_sub(earlier.time);
        let arrivals = self.arrived.zip(earlier.arrived);
        let waiting = arrivals.map_or(0, |(own, theirs)| own.saturating_sub(theirs));
        self.sequence > earlier.sequence && scanning > 0 && waiting >= (scanning / 2).max(1)
    }
}

#[derive(Default, Serialize, Deserialize)]
pub(super) struct NewestVolume {
    #[serde(rename = "newest_volume")]
    pub volume: Option<Volume>,
    /// The last one that was written after it, and is dated before it.
    #[serde(skip)]
    misdated: Option<Volume>,
}

impl NewestVolume {
    pub(super) fn consider(&mut self, volume: Volume) {
        let Some(known) = self.volume else {
            self.volume = Some(volume);
            return;
        };
        let is_misdated = volume.time < known.time && volume.was_written_after(known);
        let clock_was_set_back =
            is_misdated && self.misdated.is_some_and(|it| volume.keeps_pace_with(it));
        if volume.replaces(known) || clock_was_set_back {
            self.volume = Some(volume);
            self.misdated = None;
        } else if is_misdated && !self.misdated.is_some_and(|it| it.is_same_scan(volume)) {
            self.misdated = Some(volume);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each volume is its scan's minute and its arrival's, in the ship's order.
    fn newest_minute(volumes: &[(i64, i64)]) -> i64 {
        let mut newest = NewestVolume::default();
        for (sequence, &(scanned, arrived)) in (0..).zip(volumes) {
            newest.consider(Volume {
                sequence: Sequence(sequence),
                arrived: Some(60 * arrived),
                was_last: true,
                ..Volume::known_by_time(60 * scanned, Layer::Exact)
            });
        }
        newest.volume.unwrap().time / 60
    }

    #[test]
    fn old_volumes_that_are_copied_in_do_not_displace_a_new_one() {
        assert_eq!(
            newest_minute(&[(900, 905), (0, 906), (5, 906), (10, 907)]),
            900
        );
    }

    #[test]
    fn a_scan_that_was_dated_ahead_gives_way_to_the_next() {
        assert_eq!(newest_minute(&[(1440, 905), (905, 910)]), 905);
    }

    #[test]
    fn a_radar_whose_clock_was_set_back_is_followed_from_its_second_scan() {
        assert_eq!(newest_minute(&[(900, 905), (0, 910)]), 900);
        assert_eq!(newest_minute(&[(900, 905), (0, 910), (5, 915)]), 5);
    }
}
