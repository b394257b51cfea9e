//! Functions on durations, dates and times (§5.2, §10.5, §10.7, §16.3 to §16.6).

use std::time::{SystemTime, UNIX_EPOCH};

use rust_decimal::Decimal;

use crate::pull::{Moment, MomentKind};
use crate::value::Builtin;
use crate::xpath::evaluate::{Evaluator, Focus};
use crate::xpath::failure::{Failure, Outcome};
use crate::xpath::library::{OnDateTimes, OnDates, OnDurations, OnTimes};
use crate::xpath::syntax::Expr;
use crate::xpath::values::{Atomic, Data, IMPLICIT_TIMEZONE, overflow};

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
        let seconds = || duration.seconds().ok_or_else(overflow);
        let whole = match function {
            OnDurations::Years => duration.months() / 12,
            OnDurations::Months => duration.months() % 12,
            OnDurations::Days => seconds()?.as_i128() / 86_400,
            OnDurations::Hours => seconds()?.as_i128() / 3_600 % 24,
            OnDurations::Minutes => seconds()?.as_i128() / 60 % 60,
            OnDurations::Seconds => {
                return Ok(Some(Atomic::exact(Builtin::Decimal, seconds()? % Decimal::from(60))));
            }
        };
        Ok(Some(Atomic::integer(Decimal::try_from_i128_with_scale(whole, 0).map_err(|_| overflow())?)))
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
            OnDateTimes::ImplicitTimezone => return offset(IMPLICIT_TIMEZONE).map(Some),
            OnDateTimes::Join => return self.join_date_and_time(arguments, focus),
            _ => {}
        }
        let Some(moment) = self.moment(&arguments[0], builtin, focus)? else { return Ok(None) };
        Ok(match function {
            OnDateTimes::Year => Some(Atomic::integer(moment.year().ok_or_else(too_distant)?)),
            OnDateTimes::Month => moment.month().map(Atomic::integer),
            OnDateTimes::Day => moment.day().map(Atomic::integer),
            OnDateTimes::Hours => moment.hour().map(Atomic::integer),
            OnDateTimes::Minutes => moment.minute().map(Atomic::integer),
            OnDateTimes::Seconds => {
                Some(Atomic::exact(Builtin::Decimal, moment.exact_seconds().ok_or_else(overflow)?))
            }
            OnDateTimes::Timezone => moment.timezone().map(offset).transpose()?,
            _ => {
                let timezone = match arguments.get(1) {
                    Some(timezone) => self.timezone(timezone, focus)?,
                    None => Some(IMPLICIT_TIMEZONE),
                };
                Some(Atomic::moment(builtin, moment.adjusted(timezone).ok_or_else(too_distant)?))
            }
        })
    }

    fn moment(&mut self, argument: &'a Expr, kind: Builtin, focus: &Focus) -> Outcome<Option<Moment>> {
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

fn offset(minutes: i16) -> Outcome<Atomic<'static>> {
    Atomic::day_time((i32::from(minutes) * 60).into())
}

fn now() -> Moment {
    let seconds = SystemTime::now().duration_since(UNIX_EPOCH).map_or(0, |elapsed| elapsed.as_secs());
    Moment::from_unix(seconds as i64)
}

fn too_distant() -> Failure {
    Failure::new("FODT0001", "a date is too distant to calculate with")
}
