//! Moments, lengths of time, and where the time comes from.

use std::sync::Arc;
use std::time::{Duration, SystemTime};

use serde::{Deserialize, Serialize};

use crate::platform::{MaybeSend, MaybeSync, detect_edge_runtime};
use crate::unwind::catch;

const NANOS: u64 = 1_000_000_000;
const UNITS: [(char, u32); 4] = [('d', 86_400), ('h', 3600), ('m', 60), ('s', 1)];

/// Nanoseconds since 1970. It is stored as seconds and nanoseconds, which a float can hold.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(from = "Duration", into = "Duration")]
pub(crate) struct Time(pub(crate) u64);

impl Time {
    /// Stands for a time that is not known yet. It never leaves a window.
    pub(crate) const UNKNOWN: Self = Self(u64::MAX);

    #[inline]
    pub(crate) fn of(time: SystemTime) -> Option<Self> {
        let time = Self::from(time.duration_since(SystemTime::UNIX_EPOCH).ok()?);
        (time != Self::UNKNOWN).then_some(time)
    }

    #[inline]
    pub(crate) fn after(self, seconds: u32) -> Self {
        Self(self.0.saturating_add(u64::from(seconds) * NANOS))
    }

    /// Rounded up, so that waiting that long is enough.
    pub(crate) fn seconds_until(self, later: Self) -> u64 {
        later.0.saturating_sub(self.0).div_ceil(NANOS)
    }
}

impl From<Duration> for Time {
    #[inline]
    fn from(since_1970: Duration) -> Self {
        Self(since_1970.as_nanos().try_into().unwrap_or(u64::MAX))
    }
}

impl From<Time> for Duration {
    fn from(time: Time) -> Self {
        Self::from_nanos(time.0)
    }
}

/// `10m` as 600.
pub(crate) fn parse_seconds(text: &str) -> Option<u32> {
    let (number, unit) =
        UNITS.iter().find_map(|(mark, unit)| Some((text.strip_suffix(*mark)?, unit)))?;
    let number: u32 = number.parse().ok().filter(|_| !number.starts_with('+'))?;
    number.checked_mul(*unit).filter(|seconds| *seconds > 0)
}

/// 600 as `10m`, in the largest unit that divides it.
pub(crate) fn spell_seconds(seconds: u32) -> String {
    let (mark, unit) =
        UNITS.iter().find(|(_, unit)| seconds.is_multiple_of(*unit)).unwrap_or(&UNITS[3]);
    format!("{}{mark}", seconds / unit)
}

/// 3725 as `1h 2m 5s`.
pub(crate) fn spell_wait(mut seconds: u64) -> String {
    let parts = UNITS.iter().filter_map(|&(mark, unit)| {
        let count = seconds / u64::from(unit);
        seconds %= u64::from(unit);
        (count > 0).then(|| format!("{count}{mark}"))
    });
    parts.collect::<Vec<_>>().join(" ")
}

pub(crate) trait TellsTime: Fn() -> SystemTime + MaybeSend + MaybeSync {}
impl<F: Fn() -> SystemTime + MaybeSend + MaybeSync> TellsTime for F {}

#[derive(Clone)]
pub(crate) enum Clock {
    System,
    Given(Arc<dyn TellsTime>),
    /// An audit's, at one record.
    Stopped(Option<Time>),
}

impl Clock {
    #[inline]
    pub(crate) fn now(&self) -> Option<Time> {
        match self {
            // Asking for the time would panic there.
            Self::System if detect_edge_runtime() => None,
            Self::System => Time::of(SystemTime::now()),
            Self::Given(clock) => Time::of(catch(|| clock())?),
            Self::Stopped(time) => *time,
        }
    }
}
