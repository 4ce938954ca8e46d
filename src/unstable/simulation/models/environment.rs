//! What the simulated machines share.

use std::fmt::Debug;
use std::ops::Range;
use std::time::Duration;

use fastrand::Rng;
use uflink_protocol::messages::Modified;
use uflink_protocol::time::{Moment, Time};

use super::network::Network;
use crate::service::runtime::core::Core;
use crate::unstable::simulation::invariants::Invariants;
use crate::unstable::simulation::scenario::Scenario;

/// Ten minutes before a midnight.
const WALL_AT_START: i64 = 20_000 * 86_400 - 600;
const ONE_WAY_MILLISECONDS: Range<u64> = 350..900;

/// A core, and what it last gave as its deadline. Working that out takes long.
pub(crate) struct DrivenCore<C> {
    pub core: C,
    pub deadline: Option<Moment>,
}

impl<C> DrivenCore<C> {
    pub(crate) fn new(core: C) -> Self {
        Self {
            core,
            deadline: None,
        }
    }
}

pub(crate) struct Environment {
    pub now: Moment,
    pub random: Rng,
    pub network: Network,
    pub invariants: Invariants,
    pub slow_intake_until: Moment,
    pub is_narrated: bool,
}

impl Environment {
    pub(crate) fn new(scenario: Scenario) -> Self {
        // Apart from the generator that drew the scenario.
        let mut random = Rng::with_seed(!scenario.seed);
        let delay = Duration::from_millis(random.u64(ONE_WAY_MILLISECONDS));
        Self {
            now: Moment::BOOT,
            random,
            network: Network::new(scenario.bytes_a_second, delay),
            invariants: Invariants::new(scenario),
            slow_intake_until: Moment::BOOT,
            is_narrated: false,
        }
    }

    pub(crate) fn time(&self) -> Time {
        let elapsed = self.now.since(Moment::BOOT).as_secs();
        Time {
            moment: self.now,
            wall: WALL_AT_START.saturating_add_unsigned(elapsed),
        }
    }

    /// The time that a file gets when it is written now.
    pub(crate) fn file_time(&self) -> Modified {
        Modified {
            seconds: self.time().wall,
            nanoseconds: self.now.since(Moment::BOOT).subsec_nanos(),
        }
    }

    pub(crate) fn lasting(&mut self, milliseconds: Range<u64>) -> Duration {
        Duration::from_millis(self.random.u64(milliseconds))
    }

    pub(crate) fn trace(&self, who: &str, what: &impl Debug) {
        if self.is_narrated {
            println!(
                "{:10.3} {who}: {what:?}",
                self.now.since(Moment::BOOT).as_secs_f64()
            );
        }
    }

    /// Hands a core an event, or wakes it if there is none.
    pub(super) fn drive<C: Core>(
        &self,
        driven: &mut DrivenCore<C>,
        event: Option<C::Event>,
    ) -> Vec<C::Action> {
        let core = &mut driven.core;
        let actions = match event {
            Some(event) => core.handle(event, self.time()),
            None => core.wake(self.time()),
        };
        driven.deadline = core.next_deadline();
        let is_later = driven.deadline.is_none_or(|deadline| deadline > self.now);
        assert!(is_later, "a core would wake again and again");
        actions
    }
}
