//! The status pages in headless Chromium. Skipped without `chromium` on the path, except in CI.

#[path = "../common/mod.rs"]
mod common;

mod chromium;
mod front_page;
mod picture_loop;
mod ship_page;

use chromium::Chromium;
use libtest_mimic::{Arguments, Trial};

/// Gives each function its own name.
macro_rules! named {
    ($($test:path),* $(,)?) => { [$((stringify!($test), $test as fn())),*] };
}

fn main() {
    let is_skipped = !Chromium::is_installed() && std::env::var_os("CI").is_none();
    let tests = named![
        front_page::a_lone_ship_is_drawn_and_names_stay_text,
        front_page::fifty_ships_fit_two_screens_with_the_worst_first,
        front_page::on_a_phone_no_cell_is_cut_and_links_can_be_tapped,
        front_page::a_page_that_has_lost_its_daemon_says_so_until_it_is_back,
        front_page::an_unknown_address_leads_back,
        front_page::the_page_aboard_names_its_ship_and_says_what_waits_and_why,
        picture_loop::on_a_slow_connection_it_plays_in_order_with_no_blank_frame,
        picture_loop::it_is_stepped_by_mouse_touch_and_keyboard,
        picture_loop::a_refresh_keeps_the_focus_and_the_chosen_picture,
        picture_loop::without_the_script_it_is_a_list_of_links,
        ship_page::what_is_missing_is_listed_with_a_command_that_gets_it,
        ship_page::the_timeline_and_the_track_show_an_hour_a_day_or_the_cruise,
        ship_page::an_unscanned_sector_and_an_empty_sky_are_named,
        ship_page::a_list_that_is_cut_short_says_so,
    ];
    let trials = tests.map(|(name, test)| {
        let run = move || {
            test();
            Ok(())
        };
        Trial::test(name, run).with_ignored_flag(is_skipped)
    });
    libtest_mimic::run(&Arguments::from_args(), trials.into()).exit();
}
