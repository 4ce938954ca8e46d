//! Reviewing a ship's settings.

use std::net::UdpSocket;
use std::ops::RangeInclusive;
use std::path::Path;

use uflink_protocol::{Layer, PeerName};
use uflink_radar::products::alert::DEFAULT_DBZ;

use super::review::{Review, is_public};
use crate::service::settings::file::SettingsError;
use crate::service::settings::units::{Size, Span};
use crate::service::status::daemon_status::Role;
use crate::ship::{
    Bind, Changes, LimitSettings, MethodChoice, Mode, Order, Priority, Route, ShipSettings, Source,
};

/// Below this, every shower and all sea clutter is a storm. Above it, even hail is none.
const SENSIBLE_DBZ: RangeInclusive<f32> = 10.0..=70.0;
const LEAST_SENSIBLE_MONTH: Size = Size(300_000);

pub(super) fn review(settings: &ShipSettings) -> Result<Review, SettingsError> {
    let mut review = Review::new(&settings.key)?;
    review_folder(settings.top_level(), &mut review);
    review.say("max-file-size", settings.max_file_size);
    review.say("max-memory", settings.max_memory);
    review.say("spool-limit", settings.spool_limit);
    review_coding(settings, &mut review);
    review_link(settings, &mut review);
    review_silence(settings.top_level(), &mut review);
    review_sources(settings, &mut review);
    Ok(review.finish(&settings.http, Role::Ship, &settings.state, &settings.key))
}

/// Each source's lines are those of the top level, after its name.
fn review_sources(settings: &ShipSettings, review: &mut Review) {
    if settings.sources().all(|source| source.name.is_none()) {
        review.say("sources", "none");
    }
    for source in settings.sources() {
        let Some(name) = source.name else {
            continue;
        };
        let first = review.facts.len();
        review_folder(source, review);
        review_mode(source, review);
        review.say("priority", source.priority);
        let paths = match (source.paths, source.priority) {
            (Some(paths), _) => Vec::from_iter(paths.iter().map(PeerName::as_str)).join(", "),
            (None, Priority::Urgent) => "all, whatever their up-to".to_owned(),
            (None, _) => "all, within their up-to".to_owned(),
        };
        review.say("paths", paths);
        review_silence(source, review);
        for (setting, fact) in &mut review.facts[first..] {
            *fact = format!("{name}: {setting}: {fact}");
            *setting = "sources";
        }
    }
}

fn review_silence(source: Source, review: &mut Review) {
    let after = source.silence_alarm.map(|span| format!("after {span}"));
    review.say_either("silence-alarm", after, "never");
}

fn review_folder(source: Source, review: &mut Review) {
    let watch = source.watch.display();
    review.say("watch", &watch);
    if let Err(error) = std::fs::read_dir(source.watch) {
        review.warn(format!(
            "cannot read the watched folder {watch}: {error}; the sender will wait for it"
        ));
    }
    review.say(
        "subfolders",
        if source.subfolders {
            "sent too"
        } else {
            "not sent"
        },
    );
    let catch_up = source
        .catch_up
        .map(|age| format!("files over {age} old at the first start are left alone"));
    review.say_either(
        "catch-up",
        catch_up,
        "no limit: every file in the folder is sent",
    );

    let filter = source.filter;
    review.say("include", filter.describe_include());
    review.say("exclude", filter.describe_exclude());
    if filter.include.is_some_and(<[_]>::is_empty) {
        review.warn(
            "`include` is empty, so no file is sent; remove it to send every file".to_owned(),
        );
    }
    review.say("settle", source.settle);
    let changes = match source.changes {
        Changes::Keep => "keep: every version of a file arrives",
        Changes::Replace => "replace: the newest version takes the place of the shore's copy",
        Changes::Append => "append: a file's new bytes are added to the shore's copy",
    };
    review.say("changes", changes);
    let every = Some(Span(source.time_between_changes())).filter(|every| !every.0.is_zero());
    let every = every.map(|every| format!("a file goes at most once in {every}"));
    review.say_either("every", every, "no limit");
}

fn review_coding(settings: &ShipSettings, review: &mut Review) {
    let wrapped = if settings.keep_wrapper {
        "yes: gzip and bzip2 files go as they are"
    } else {
        "no: volumes in gzip or bzip2 arrive plain"
    };
    review.say("keep-wrapper", wrapped);
    match settings.method {
        MethodChoice::Auto => review.say(
            "method",
            "auto: best, unless a quicker one would be ashore sooner",
        ),
        MethodChoice::Fixed(method) => review.say("method", method),
    }
    let grids: Vec<_> = settings
        .grids
        .iter()
        .map(|grid| format!("{} as {}", grid.files, grid.size))
        .collect();
    review.say(
        "grids",
        if grids.is_empty() {
            "none".to_owned()
        } else {
            grids.join(", ")
        },
    );

    review_mode(settings.top_level(), review);
    let reduced = if settings.always_sends_reduced() {
        "on: every volume gets its reduced layer"
    } else {
        "off: a fast link skips the reduced layer"
    };
    review.say("always-send-reduced", reduced);

    let dbz = settings.alert_dbz.unwrap_or(DEFAULT_DBZ);
    review.say("alerts", if settings.alerts { "on" } else { "off" });
    review.say("alert-dbz", format!("a storm begins at {dbz} dBZ"));
    if !SENSIBLE_DBZ.contains(&dbz) {
        review.warn(format!(
            "`alert-dbz` is {dbz}, so everything or nothing is a storm; 35 to 55 is usual"
        ));
    }
}

fn review_mode(source: Source, review: &mut Review) {
    let mode = match source.mode {
        Mode::Lossless => "lossless: exact files, and no use of the profile",
        Mode::Reduced => "reduced: volumes arrive reduced, and never exact",
        Mode::PreviewThenLossless => "preview-then-lossless: reduced first, and exact later",
        Mode::Progressive => "progressive: a glance first, then finer layers as the link allows",
    };
    review.say("mode", mode);
    review.say_either(
        "profile",
        source.profile_name.map(Path::display),
        "assimilation",
    );
}

fn review_link(settings: &ShipSettings, review: &mut Review) {
    let order = match settings.order {
        Order::NewestFirst => "newest first",
        Order::OldestFirst => "oldest first",
    };
    review.say("order", order);
    let limits = settings.limits();
    review.say("rate", &limits.rate);
    review.say_either("daily-budget", limits.daily_budget, "no limit");
    review.say_either("monthly-budget", limits.monthly_budget, "no limit");
    review.say("billing-day", limits.billing_day);
    check_monthly_budget(&limits, review);
    review.say("link-timeout", Span(settings.link_timeout()));
    for shore in settings.shores() {
        let name = shore.name.get_ref();
        review.check_key_of(name, shore.fingerprint);
        for route in shore.routes() {
            review_route(name, &route, review);
        }
        review_layers(name, &shore.routes(), settings, review);
    }
    review.warnings.extend(settings.shore_listed_twice());
    for file in settings.login_files.iter().filter(|file| is_public(file)) {
        review.warn(format!(
            "every user can read the proxy's login; run `chmod o= {}`",
            file.display()
        ));
    }
}

fn check_monthly_budget(limits: &LimitSettings, review: &mut Review) {
    if let Some(budget) = limits.monthly_budget
        && budget < LEAST_SENSIBLE_MONTH
    {
        review.warn(format!(
            "`monthly-budget` is {budget}, so a day's share hardly pays for connecting; \
             check its unit"
        ));
    }
}

fn review_layers(shore: &PeerName, routes: &[Route], settings: &ShipSettings, review: &mut Review) {
    let may_carry = |route: &Route, source: Source| {
        let coarsest = match source.mode {
            Mode::Lossless => Layer::Exact,
            Mode::Reduced | Mode::PreviewThenLossless => Layer::Reduced,
            Mode::Progressive => Layer::Glance,
        };
        match source.paths {
            Some(paths) => paths.contains(route.name()),
            None => source.priority == Priority::Urgent || coarsest <= route.up_to,
        }
    };
    let is_useless = |route: &&Route| !settings.sources().any(|source| may_carry(route, source));
    for route in routes.iter().filter(is_useless) {
        review.warn(format!(
            "this mode makes nothing that the path {} may carry; \
             set `mode = \"progressive\"`, or raise its `up-to`",
            route.name()
        ));
    }
    if routes.iter().all(|route| route.up_to < Layer::Exact) {
        review.warn(format!(
            "no path to {shore} carries exact files, so they will fill the spool; \
             remove `up-to` from one"
        ));
    }
}

fn review_route(shore: &PeerName, route: &Route, review: &mut Review) {
    let address = &route.address;
    let mut fact = format!("{shore} at {address}, by the path {}", route.name());
    if let Some(bind) = &route.bind {
        fact += &format!(", from {bind}");
    }
    if let Some(proxy) = route.proxy() {
        fact += &format!(", through the proxy {proxy}");
        if proxy.login.is_some() {
            fact += " with a login";
        }
    }
    if let Some(name) = &route.server_name {
        fact += &format!(", with the server name {name}");
    }
    let limits = route.limits();
    if limits.rate.is_limited() {
        fact += &format!(", at {} at most", limits.rate);
    }
    if let Some(budget) = limits.daily_budget {
        fact += &format!(", for {budget} a day");
    }
    if let Some(budget) = limits.monthly_budget {
        fact += &format!(", for {budget} from {}", limits.billing_day);
    }
    check_monthly_budget(&limits, review);
    if route.up_to < Layer::Exact {
        fact += &format!(", up to the {} layer", route.up_to);
    }
    if route.on_demand {
        fact += ", on demand";
    }
    review.say("shores", fact);

    if let Some(error) = address.error_for_connecting() {
        review.warn(format!(
            "the address of {shore} cannot be {address}: {error}; write the shore's own"
        ));
    }
    if let Some(bind) = &route.bind
        && !is_on_this_host(bind)
    {
        review.warn(format!(
            "this host has no {bind} now; the path {} is down until it has",
            route.name()
        ));
    }
}

fn is_on_this_host(bind: &Bind) -> bool {
    match bind {
        Bind::Interface(name) => matches!(
            Path::new("/sys/class/net").join(name).try_exists(),
            Ok(true)
        ),
        // Binding sends nothing.
        Bind::Source(address) => UdpSocket::bind((*address, 0)).is_ok(),
    }
}
