//! Takes one document from its first byte to its verdict.

use std::sync::Arc;

use xcheck_stream::{Config, Error, ErrorKind, Feed, FeedCache, Hints, Mode, Severity};

use crate::console::Console;
use crate::files::Reader;
use crate::flags::{Flags, Role};
use crate::input::{self, Input, Label, Stored};
use crate::output::{Outputs, Publication, Writers};
use crate::progress::Metered;
use crate::report::{Finding, Reporter};
use crate::schemas::{Compiled, Schemas};
use crate::tally::Tally;
use crate::turns::Turn;
use crate::verdict::Verdict;

enum Bytes {
    Stream(Reader),
    Stored(Stored),
}

pub struct Job<'a> {
    pub flags: &'a Flags,
    pub schemas: &'a Schemas<'a>,
    pub console: &'static Console,
    pub outputs: &'static Outputs,
    pub config: &'a Config,
    pub threads: usize,
    pub label: &'a Label<'a>,
    pub turn: &'a Turn<'a>,
}

/// Whether a [`Job`] reads its document beforehand, if that can be read twice.
pub fn needs_a_preview(flags: &Flags, schemas: &Schemas) -> bool {
    flags.hints || (schemas.has_folders() && schemas.named().large_set().is_some())
}

impl Job<'_> {
    pub fn run(self, input: Input, reporter: Reporter, cache: &mut FeedCache) {
        let mut tally = Tally::new(self.flags, self.console, &self.label.name, reporter);
        let member = input.member_to_verify();
        if let Err(error) = self.validate(input, &mut tally, cache) {
            self.outputs.withhold_lines();
            // Damage shows as faulty XML long before its checksum is reached, and is not the document's.
            let damage =
                member.filter(|_| error.kind() == ErrorKind::NotWellFormed).and_then(input::find_damage);
            tally.error(&damage.unwrap_or(error));
        }
        if self.label.is_alone() {
            // What has not been put in place by now never is.
            let _ = self.outputs.close(Publication::Nothing);
        }
        let lacks_a_hinted_schema = tally.worst() == Verdict::UnusableSchema && self.flags.schemas.is_empty();
        if self.label.is_in_archive() && (lacks_a_hinted_schema || tally.worst() == Verdict::UnreadEntity) {
            let message = "a member's hints and DTDs are looked for beside its archive, never inside; \
                           unpack them there, or name them with --schema or --catalog";
            tally.finding(Finding::new(Severity::Warning, "archive-reference", message));
        }
        tally.close();
    }

    fn validate(&self, mut input: Input, tally: &mut Tally, cache: &mut FeedCache) -> Result<(), Error> {
        let (flags, path, stored) = (self.flags, self.label.path, input.stored());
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
        tally.begin_documents(schema);
        let has_rules = flags.hints || flags.root_type.is_some() || flags.names_rules() || !hints.is_empty();
        if !has_rules || flags.skips_validation() {
            config = config.with_mode(Mode::Skip);
        } else if flags.is_lax() {
            tally.expect_a_match();
        }
        if let Some(late) = hints.late_hint(schema.xsd_version()).filter(|_| !flags.skips_validation()) {
            tally.violation_outside_records(late);
            // The feed knows nothing of this violation, and would write the document out as valid.
            if !flags.destinations.is_empty() {
                self.outputs.withhold_lines();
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
                return Ok((hints, input.into_reader()));
            }
            let message = "the input cannot be read twice, so hints below the root element are not followed";
            tally.finding(Finding::new(Severity::Warning, "schema-hint", message));
        } else if self.flags.names_rules() || self.flags.skips_validation() {
            return Ok((Hints::default(), input.into_reader()));
        }
        let (hints, replay) = Hints::of_root(input.into_reader(), config)?;
        Ok((hints, Box::new(replay)))
    }

    fn feed(&self, feed: Feed, bytes: Bytes, tally: &mut Tally) -> Result<(), Error> {
        let flags = self.flags;
        let mut writers = Writers::open(self.outputs, self.label, self.turn)?;
        let mut feed = feed.records(&flags.record);
        feed = flags.max_bad_records.into_iter().fold(feed, Feed::max_bad_records);
        // Where not even one bad record is allowed, none is tolerated for the time being.
        if !self.label.is_alone() && flags.max_bad_records.is_none_or(|most| most.allows(1, u64::MAX)) {
            feed = feed.among_documents();
        }
        feed = writers.iter_mut().fold(feed, |feed, (role, writer)| match role {
            Role::Pass => feed.copy(writer),
            Role::Salvage => feed.salvage(writer),
            Role::Reject => feed.reject(writer),
            Role::Accept => feed.accept(writer),
            Role::Jsonl => feed.jsonl(writer),
        });
        let take = |report| tally.take(report);
        match bytes {
            Bytes::Stream(reader) => feed.run(Metered(reader, &self.console.progress.validated), take)?,
            Bytes::Stored(file) => feed.run_at(file, take)?,
        }
        writers.finish(flags.max_bad_records.is_none() || tally.all_have_passed())?;
        // An only document has no verdict unless its outputs are in place.
        if self.label.is_alone() {
            self.outputs.close(Publication::All)?;
        }
        Ok(())
    }
}
