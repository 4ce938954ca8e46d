//! Reviewing a shore's settings.

use std::os::unix::fs::PermissionsExt;
use std::path::Path;
use std::time::Duration;

use super::review::Review;
use crate::service::settings::file::SettingsError;
use crate::service::settings::layer_format::LayerFormat;
use crate::service::status::daemon_status::Role;
use crate::shore::ShoreSettings;

/// A consumer that is down for a while would lose files to anything shorter.
const SHORTEST_SENSIBLE_AGE: Duration = Duration::from_secs(3600);
const ANYONE_EXECUTES: u32 = 0o111;

pub(super) fn review(settings: &ShoreSettings) -> Result<Review, SettingsError> {
    let mut review = Review::new(&settings.key)?;
    review.say("listen", &settings.listen);
    review.check_listening("listen", &settings.listen);
    for (key, name) in settings.keys() {
        let away = if settings.is_away(name) {
            ", away: it raises no alarm"
        } else {
            ""
        };
        review.say("ships", format!("{name} with {key}{away}"));
        review.check_key_of(name, key);
    }
    if settings.ships.is_empty() {
        review.say("ships", "none yet; `uflink enrol` adds one");
    }
    review_inbox(settings, &mut review);
    review_command(settings, &mut review);
    review.say("silence-alarm", format!("after {}", settings.silence_alarm));
    Ok(review.finish(&settings.http, Role::Shore, &settings.state, &settings.key))
}

fn review_inbox(settings: &ShoreSettings, review: &mut Review) {
    review.say("inbox", settings.inbox.display());
    review.say("max-file-size", settings.max_file_size);
    review.say("max-memory", settings.max_memory);
    review.say(
        "layer-format",
        match settings.layer_format {
            LayerFormat::Uf => "uf",
            LayerFormat::Cfradial => "cfradial: layers are published as NAME.nc",
        },
    );
    let Some(age) = settings.inbox_max_age else {
        return review.say("inbox-max-age", "none: files are kept for ever");
    };
    review.say(
        "inbox-max-age",
        format!("files are deleted {age} after they arrive"),
    );
    if age.0 < SHORTEST_SENSIBLE_AGE {
        review.warn(format!(
            "`inbox-max-age` deletes files after only {age}; \
             \"m\" is minutes, and a month is \"30 days\""
        ));
    }
}

fn review_command(settings: &ShoreSettings, review: &mut Review) {
    let command = settings.post_delivery();
    review.say_either(
        "post-delivery",
        command.map(|words| format!("{words:?}")),
        "no command",
    );
    review.say("post-delivery-timeout", settings.post_delivery_timeout);
    let mut codes = vec!["0".to_owned()];
    let others = settings
        .post_delivery_done_codes
        .iter()
        .filter(|&&code| code != 0);
    codes.extend(others.map(u8::to_string));
    review.say("post-delivery-done-codes", codes.join(", "));

    if let Some([program, ..]) = command
        && !can_run(program, settings)
    {
        review.warn(format!(
            "the post-delivery program {program:?} is missing or not executable; \
             write its whole path, and each argument as a separate item"
        ));
    }
}

fn can_run(program: &str, settings: &ShoreSettings) -> bool {
    let is_executable = |path: &Path| {
        path.metadata()
            .is_ok_and(|file| file.is_file() && file.permissions().mode() & ANYONE_EXECUTES != 0)
    };
    if program.contains('/') {
        return is_executable(&settings.locate(program));
    }
    let path = std::env::var_os("PATH").unwrap_or_default();
    std::env::split_paths(&path).any(|folder| is_executable(&folder.join(program)))
}
