//! Why gates cannot be put in their place or time.

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, thiserror::Error)]
pub enum Defect {
    #[error("no ray has a valid time; check the radar's clock")]
    NoTime,
    #[error(
        "its times are given as {0:?}, which cannot be read; \
         have the radar write them like \"seconds since 2024-06-15T12:00:00Z\""
    )]
    TimeUnits(String),
    #[error("its times are in the zone {0:?}, whose offset is not known; have the radar write UT")]
    TimeZone(String),
    #[error("the headers hold no valid position; check the radar's navigation feed")]
    NoPosition,
    #[error("the azimuth or the elevation is not recorded; check the antenna's encoders")]
    NoAngles,
    #[error(
        "the angles are relative to the platform (georefs_applied is 0), and its heading, roll \
         or pitch is not recorded; check the radar's navigation feed"
    )]
    NoAttitude,
    #[error(
        "the angles are relative to the platform, about the unknown primary_axis {0:?}; \
         have the radar apply its georeferences"
    )]
    UnknownAxis(String),
    #[error(
        "the gates' ranges are not recorded or not evenly spaced; \
         have the radar write evenly spaced gates"
    )]
    NoRanges,
    /// Such rays are usual, so this is reported only if a file has no others.
    #[error("every ray is marked as lying between sweeps; check the radar's scan strategy")]
    BetweenSweeps,
}
