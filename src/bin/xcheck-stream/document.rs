//! Takes one input from its name to its verdict.

use std::path::Path;
use std::sync::Arc;

use xcheck_stream::{Config, Error, Feed, FeedCache, Hints, Mode, Severity};

use crate::console::Console;
use crate::files::Reader;
use crate::flags::{Destinations, Flags};
use crate::input::{self, Input, Stored};
use crate::output::Output;
use crate::progress::Metered;
use crate::report::{Finding, Reporter};
use crate::schemas::{Compiled, Schemas};
use crate::tally::Tally;

enum Bytes {
    Stream(Reader),
    Stored(Stored),
}

pub struct Job<'a> {
    pub flags: &'a Flags,
    pub schemas: &'a Schemas<'a>,
    pub console: &'static Console,
    pub config: &'a Config,
    pub threads: usize,
}

impl Job<'_> {
    pub fn run(self, path: &Path, reporter: Reporter, cache: &mut FeedCache) {
        let name = path.to_string_lossy();
        let mut tally = Tally::new(self.flags, self.console, &name, reporter);
        if let Err(error) = self.validate(path, &mut tally, cache) {
            tally.error(&input::as_limit(error));
        }
        tally.close();
    }

    fn validate(&self, path: &Path, tally: &mut Tally, cache: &mut FeedCache) -> Result<(), Error> {
        let flags = self.flags;
        let mut input = Input::open(path, flags.limits(), &self.console.progress.read)?;
        let stored = (self.threads > 1).then(|| input.stored(&self.console.progress)).flatten();
        let mut config = self.config.clone().with_base_uri(path.to_string_lossy());
        let previewed = self.preview_schema(&mut input)?;
        let (hints, reader) = self.find_hints(input, &config, tally)?;
        let (compiled, reader) = match previewed {
            Some(compiled) => (Arc::new(compiled), reader),
            None => self.schemas.hinted(&hints, path).for_document(reader, &config),
        };
        // Otherwise the schema's faults were reported before the first document.
        if flags.hints || flags.schemas.is_empty() || self.schemas.has_folders() {
            tally.faults(&compiled);
        }
        let Ok(schema) = &compiled.schema else { return Ok(()) };
        let has_rules = flags.hints || flags.root_type.is_some() || flags.names_rules() || !hints.is_empty();
        if !has_rules || flags.skips_validation() {
            config = config.with_mode(Mode::Skip);
        } else if flags.is_lax() {
            tally.expect_a_match();
        }
        if let Some(late) = hints.late_hint(schema.xsd_version()).filter(|_| !flags.skips_validation()) {
            tally.violation_outside_records(late);
            // The feed knows nothing of this violation, and would write the document out as valid.
            if flags.outputs().next().is_some() {
                return Ok(());
            }
        }
        let mut feed = Feed::new(schema).config(config).threads(self.threads).cache(cache);
        if flags.sequence && !flags.names_rules() && !flags.skips_validation() {
            feed = feed.hinted(hints);
        }
        self.feed(feed, stored.map_or(Bytes::Stream(reader), Bytes::Stored), tally)
    }

    /// The schema from large folders, if the document can be read beforehand for its namespaces.
    fn preview_schema(&self, input: &mut Input) -> Result<Option<Compiled>, Error> {
        let named = (self.schemas.has_folders() && !self.flags.hints).then(|| self.schemas.named());
        let Some(set) = named.as_ref().and_then(|named| named.large_set()) else { return Ok(None) };
        input.preview(|reader| Ok(Compiled::new(set.schema_for_whole(reader, self.config))))
    }

    /// The hints that are to be followed, and the input from its start.
    fn find_hints(
        &self,
        mut input: Input,
        config: &Config,
        tally: &mut Tally,
    ) -> Result<(Hints, Reader), Error> {
        if self.flags.hints {
            if let Some(hints) = input.preview(|reader| Hints::of_document(reader, config))? {
                return Ok((hints, input.into_reader(self.threads)?));
            }
            let message = "the input cannot be read twice, so hints below the root element are not followed";
            tally.finding(Finding::new(Severity::Warning, "schema-hint", message));
        } else if self.flags.names_rules() || self.flags.skips_validation() {
            return Ok((Hints::default(), input.into_reader(self.threads)?));
        }
        let (hints, replay) = Hints::of_root(input.into_reader(self.threads)?, config)?;
        Ok((hints, Box::new(replay)))
    }

    fn feed(&self, feed: Feed, bytes: Bytes, tally: &mut Tally) -> Result<(), Error> {
        let flags = self.flags;
        let Destinations { accept, reject, pass, jsonl } = &flags.destinations;
        let create = |destination| Output::create(destination, self.console);
        let mut accept = accept.as_ref().map(create).transpose()?;
        let mut reject = reject.as_ref().map(create).transpose()?;
        let mut copy = pass.as_ref().map(create).transpose()?;
        let mut jsonl = jsonl.as_ref().map(create).transpose()?;

        let mut feed = feed.records(&flags.record);
        feed = jsonl.iter_mut().fold(feed, Feed::jsonl);
        feed = flags.max_bad_records.into_iter().fold(feed, Feed::max_bad_records);
        feed = accept.iter_mut().fold(feed, Feed::accept);
        feed = reject.iter_mut().fold(feed, Feed::reject);
        feed = copy.iter_mut().fold(feed, Feed::copy);
        let take = |report| tally.take(report);
        match bytes {
            Bytes::Stream(reader) => feed.run(Metered(reader, &self.console.progress.validated), take)?,
            Bytes::Stored(file) => feed.run_at(file, take)?,
        }
        let are_good_wanted = flags.max_bad_records.is_none() || tally.all_have_passed();
        // The files of good records come last, since their appearance is what loaders wait for.
        let good = [jsonl, accept].into_iter().filter(|_| are_good_wanted);
        Ok(Output::finish_all([copy, reject].into_iter().chain(good).flatten())?)
    }
}
