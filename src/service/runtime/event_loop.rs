//! Running a core: one task owns it, and one thread carries out its actions in order.

use std::future::pending;

use tokio::sync::{mpsc, oneshot};
use uflink_protocol::time::{Moment, Time};

use super::core::Core;
use super::monitor::{Monitor, StatusRequests};
use super::tasks::{Tasks, Worker};

/// Tasks wait when this many events are unread, so no peer can fill the memory with them.
const MOST_UNREAD: usize = 256;

/// What passes through the core and then through the thread that acts for it.
enum Item<T> {
    Work(T),
    /// Answered when everything before it has been dealt with.
    Marker(oneshot::Sender<()>),
}

/// How tasks report to a core. Once the daemon is ending, reports go nowhere.
pub(crate) struct Mailbox<E>(mpsc::Sender<Item<E>>);

impl<E> Clone for Mailbox<E> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<E> Mailbox<E> {
    pub(crate) async fn send(&self, event: E) {
        let _ = self.0.send(Item::Work(event)).await;
    }

    pub(crate) fn send_from_thread(&self, event: E) {
        let _ = self.0.blocking_send(Item::Work(event));
    }

    /// Returns when every event sent so far has been handled, and its actions carried out.
    pub(crate) async fn wait_for_actions(&self) {
        let (marker, passed) = oneshot::channel();
        let _ = self.0.send(Item::Marker(marker)).await;
        let _ = passed.await;
    }
}

/// A core's channels, which exist before it runs so that its helpers can be given them.
pub(crate) struct EventLoop<E> {
    pub mailbox: Mailbox<E>,
    events: mpsc::Receiver<Item<E>>,
}

impl<E: Send + 'static> EventLoop<E> {
    pub(crate) fn new() -> Self {
        let (sender, events) = mpsc::channel(MOST_UNREAD);
        Self {
            mailbox: Mailbox(sender),
            events,
        }
    }

    pub(crate) fn start<C>(
        self,
        core: C,
        tasks: &Tasks,
        mut perform: impl FnMut(C::Action) + Send + 'static,
    ) -> Monitor
    where
        C: Core<Event = E> + Send + 'static,
        C::Action: Send,
    {
        // A worker never makes its sender wait, so the core can always read its next event.
        let actions = tasks.worker("carrying out actions", move |item| match item {
            Item::Work(action) => perform(action),
            Item::Marker(marker) => drop(marker),
        });
        let (monitor, requests) = Monitor::new(tasks.watchdog.clone());
        tasks.spawn("deciding", run(core, self.events, requests, actions));
        monitor
    }
}

async fn run<C: Core>(
    mut core: C,
    mut events: mpsc::Receiver<Item<C::Event>>,
    mut requests: StatusRequests,
    worker: Worker<Item<C::Action>>,
) {
    let mut actions = core.wake(Time::now());
    loop {
        for action in actions.drain(..) {
            worker.push(Item::Work(action));
        }
        tokio::select! {
            Some(item) = events.recv() => match item {
                Item::Work(event) => actions = core.handle(event, Time::now()),
                Item::Marker(marker) => worker.push(Item::Marker(marker)),
            },
            Some(reply) = requests.recv() => {
                // Whoever asked may have given up.
                let _ = reply.send(core.status(Time::now()));
            }
            () = sleep_until(core.next_deadline()) => actions = core.wake(Time::now()),
        }
    }
}

async fn sleep_until(deadline: Option<Moment>) {
    match deadline {
        Some(deadline) => tokio::time::sleep(deadline.since(Time::now().moment)).await,
        None => pending().await,
    }
}
