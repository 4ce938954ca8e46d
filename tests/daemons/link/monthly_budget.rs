//! Monthly budgets, and rates by the time of day.

use jiff::Timestamp;
use jiff::tz::TimeZone;

use crate::common::noise;
use crate::common::rig::{Rig, http_get};

/// The month begins today, so today's share is about 100 kB.
fn monthly_plan(separator: &str) -> String {
    let today = TimeZone::UTC.to_datetime(Timestamp::now()).day();
    format!("monthly-budget = '3 MB'{separator} billing-day = {today}")
}

#[test]
fn a_day_spends_only_its_share_of_the_month_even_across_a_crash() {
    let settings = format!(
        "http = '127.0.0.1:0'\ndaily-budget = '1 MB'\n{}",
        monthly_plan("\n")
    );
    let (rig, mut ship, shore) = Rig::running(&settings);
    rig.put("large", &noise(1, 300_000));
    rig.await_status("shore", "/peers/0/link", "budget-spent");

    rig.kill_and_restart_ship(&mut ship);

    let message = rig.await_alarm("ship", "budget-spent");
    assert!(message.starts_with("today's share of the monthly budget is spent"));
    let carried = rig.proxy.bytes();
    assert!((80_000..=3_000_000 / 28).contains(&carried), "{carried}");
    let month = &rig.status("ship").unwrap()["month"];
    assert!(month["spent_bytes"].as_u64() > Some(carried));
    assert_eq!(month["forecast_bytes"], 3_000_000);
    for (daemon, metric) in [(&ship, "uflink_"), (&shore, "uflink_ship_")] {
        let address = daemon.address("status page");
        assert!(http_get(address, "/").contains("of 3.0 MB, forecast"));
        assert!(http_get(address, "/metrics").contains(&format!("\n{metric}month_forecast_bytes")));
    }
}

#[test]
fn a_path_has_a_month_of_its_own() {
    let rig = Rig::new();
    let shore = rig.shore();
    let iridium = rig.two_paths(&shore, &monthly_plan(","));
    rig.proxy.lead_to(crate::common::unused_address());
    let _ship = rig.ship();
    let file = noise(1, 300_000);
    rig.put("large", &file);

    let status = rig.await_status("ship", "/peers/0/paths/1/state", "budget-spent");

    assert!(iridium.bytes() <= 3_000_000 / 28);
    assert_eq!(
        status["peers"][0]["paths"][1]["month"]["budget_bytes"],
        3_000_000
    );
    assert!(status["month"].is_null());
    rig.proxy.lead_to(shore.address("listening"));
    rig.expect("ship/large", &file);
}

#[test]
fn the_rate_is_the_one_for_this_time_of_day() {
    let hour = TimeZone::UTC.to_datetime(Timestamp::now()).hour();
    let rate = |now, later| {
        format!(
            "rate = {{ '{hour}:00' = '{now}', '{}:00' = '{later}' }}",
            (hour + 12) % 24
        )
    };
    let (by_day, by_night) = (rate("8 kbit/s", "unlimited"), rate("unlimited", "8 kbit/s"));
    let (rig, ship, _shore) = Rig::running(&by_day);
    let file = noise(1, 3_000_000);
    rig.put("large", &file);
    rig.await_partial(1);
    rig.await_status("ship", "/rate_bits_per_second", 8000);
    assert!(rig.proxy.bytes() < 300_000);

    rig.edit("ship.toml", &by_day, &by_night);
    ship.reload();

    rig.expect("ship/large", &file);
}
