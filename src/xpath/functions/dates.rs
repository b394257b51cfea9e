//! Functions on durations, dates and times (§5.2, §10.5, §10.7, §16.3 to §16.6).

use std::time::{SystemTime, UNIX_EPOCH};

use rust_decimal::Decimal;

use crate::pull::{Duration, Moment, MomentKind, Seconds};
use crate::value::{Builtin, Number};
use crate::xpath::evaluate::{Evaluator, Focus};
use crate::xpath::failure::{Failure, Outcome};
use crate::xpath::library::{OnDateTimes, OnDates, OnDurations, OnTimes};
use crate::xpath::syntax::Expr;
use crate::xpath::values::{Atomic, Data, IMPLICIT_TIMEZONE, past_time_limit};

type Answer<'a> = Outcome<Option<Atomic<'a>>>;

impl<'a> Evaluator<'a, '_> {
    #[inline(never)]
    pub(super) fn on_durations(
        &mut self,
        function: OnDurations,
        argument: &'a Expr,
        focus: &Focus,
    ) -> Answer<'a> {
        let Some(Data::Duration(duration)) = self.instance(argument, Builtin::Duration, focus)? else {
            return Ok(None);
        };
        let length = if duration.is_negative() { duration.negated() } else { (*duration).clone() };
        let (months, Seconds { whole, fraction }) = (length.months, length.seconds);
        let (kind, part) = match function {
            OnDurations::Years => (Builtin::Integer, (months / 12).into()),
            OnDurations::Months => (Builtin::Integer, (months % 12).into()),
            OnDurations::Days => (Builtin::Integer, (whole / 86_400).into()),
            OnDurations::Hours => (Builtin::Integer, (whole / 3_600 % 24).into()),
            OnDurations::Minutes => (Builtin::Integer, (whole / 60 % 60).into()),
            OnDurations::Seconds => (Builtin::Decimal, Seconds { whole: whole % 60, fraction }),
        };
        let part = if duration.is_negative() { part.negated() } else { part };
        Ok(Some(Atomic::from_number(kind, &Number::from_seconds(&part))))
    }

    pub(super) fn on_date_times(
        &mut self,
        function: OnDateTimes,
        arguments: &'a [Expr],
        focus: &Focus,
    ) -> Answer<'a> {
        self.on_moments(function, (Builtin::DateTime, MomentKind::DateTime), arguments, focus)
    }

    pub(super) fn on_dates(&mut self, function: OnDates, arguments: &'a [Expr], focus: &Focus) -> Answer<'a> {
        let function = match function {
            OnDates::Year => OnDateTimes::Year,
            OnDates::Month => OnDateTimes::Month,
            OnDates::Day => OnDateTimes::Day,
            OnDates::Timezone => OnDateTimes::Timezone,
            OnDates::Adjust => OnDateTimes::Adjust,
            OnDates::Current => OnDateTimes::Current,
        };
        self.on_moments(function, (Builtin::Date, MomentKind::Date), arguments, focus)
    }

    pub(super) fn on_times(&mut self, function: OnTimes, arguments: &'a [Expr], focus: &Focus) -> Answer<'a> {
        let function = match function {
            OnTimes::Hours => OnDateTimes::Hours,
            OnTimes::Minutes => OnDateTimes::Minutes,
            OnTimes::Seconds => OnDateTimes::Seconds,
            OnTimes::Timezone => OnDateTimes::Timezone,
            OnTimes::Adjust => OnDateTimes::Adjust,
            OnTimes::Current => OnDateTimes::Current,
        };
        self.on_moments(function, (Builtin::Time, MomentKind::Time), arguments, focus)
    }

    #[inline(never)]
    fn on_moments(
        &mut self,
        function: OnDateTimes,
        (builtin, kind): (Builtin, MomentKind),
        arguments: &'a [Expr],
        focus: &Focus,
    ) -> Answer<'a> {
        match function {
            OnDateTimes::Current => {
                return Ok(Some(Atomic::moment(
                    builtin,
                    self.workspace.now.get_or_insert_with(now).converted(kind),
                )));
            }
            OnDateTimes::ImplicitTimezone => return Ok(Some(offset(IMPLICIT_TIMEZONE))),
            OnDateTimes::Join => return self.join_date_and_time(arguments, focus),
            _ => {}
        }
        let Some(moment) = self.moment(&arguments[0], builtin, focus)? else { return Ok(None) };
        Ok(match function {
            OnDateTimes::Year => moment.year().map(Atomic::integer),
            OnDateTimes::Month => moment.month().map(Atomic::integer),
            OnDateTimes::Day => moment.day().map(Atomic::integer),
            OnDateTimes::Hours => moment.hour().map(Atomic::integer),
            OnDateTimes::Minutes => moment.minute().map(Atomic::integer),
            OnDateTimes::Seconds => {
                let seconds = Seconds { whole: moment.second.into(), fraction: moment.fraction };
                Some(Atomic::from_number(Builtin::Decimal, &Number::from_seconds(&seconds)))
            }
            OnDateTimes::Timezone => moment.timezone().map(offset),
            _ => {
                let timezone = match arguments.get(1) {
                    Some(timezone) => self.timezone(timezone, focus)?,
                    None => Some(IMPLICIT_TIMEZONE),
                };
                Some(Atomic::moment(builtin, moment.adjusted(timezone).ok_or_else(past_time_limit)?))
            }
        })
    }

    pub(super) fn moment(
        &mut self,
        argument: &'a Expr,
        kind: Builtin,
        focus: &Focus,
    ) -> Outcome<Option<Moment>> {
        Ok(match self.instance(argument, kind, focus)? {
            Some(Data::Moment(moment)) => Some(moment),
            _ => None,
        })
    }

    fn join_date_and_time(&mut self, arguments: &'a [Expr], focus: &Focus) -> Answer<'a> {
        let date = self.moment(&arguments[0], Builtin::Date, focus)?;
        let Some((date, time)) = date.zip(self.moment(&arguments[1], Builtin::Time, focus)?) else {
            return Ok(None);
        };
        let joined = Moment::joined(&date, &time);
        let joined =
            joined.ok_or_else(|| Failure::new("FORG0008", "a date and a time have different timezones"))?;
        Ok(Some(Atomic::moment(Builtin::DateTime, joined)))
    }

    /// A timezone in minutes.
    fn timezone(&mut self, argument: &'a Expr, focus: &Focus) -> Outcome<Option<i16>> {
        let Some(Data::Duration(duration)) = self.instance(argument, Builtin::DayTimeDuration, focus)? else {
            return Ok(None);
        };
        match duration.seconds().filter(Decimal::is_integer).map(|seconds| seconds.as_i128()) {
            Some(seconds) if seconds % 60 == 0 && seconds.abs() <= 14 * 3_600 => {
                Ok(Some((seconds / 60) as i16))
            }
            _ => Err(Failure::new("FODT0003", "a timezone must be whole minutes, at most 14 hours from UTC")),
        }
    }
}

fn offset(minutes: i16) -> Atomic<'static> {
    let seconds = (i128::from(minutes) * 60).into();
    Atomic::duration(Builtin::DayTimeDuration, Duration { months: 0, seconds })
}

fn now() -> Moment {
    let seconds = SystemTime::now().duration_since(UNIX_EPOCH).map_or(0, |elapsed| elapsed.as_secs());
    Moment::from_unix(seconds as i64)
}
