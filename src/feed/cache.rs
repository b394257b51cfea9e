//! [`FeedCache`]: what one feed has learnt, kept for the next.

use std::fmt;
use std::sync::Arc;

use self_cell::self_cell;

use crate::schema::Schema;
use crate::validate::Learnt;

/// It starts afresh once its schema holds more compiled DTDs than this.
const MOST_DTDS: usize = 8;

type Slot<'s> = Option<Learnt<'s>>;

self_cell!(
    struct Kept {
        owner: Schema,
        #[not_covariant]
        dependent: Slot,
    }
);

/// Keeps the names and markup of one [`Feed`](crate::Feed) for the next, which makes many
/// small documents several times faster. Results are the same with it and without.
///
/// It serves one schema and one [`Config`](crate::Config) at a time, the base URI apart, and starts afresh
/// when given others. It holds a few megabytes at most. Use one for each thread.
///
/// ```
/// use std::ops::ControlFlow;
/// use xcheck_stream::{Feed, FeedCache, Schema};
///
/// let schema: Schema = r#"<xcheck name="r"><int name="n"/></xcheck>"#.parse()?;
/// let mut cache = FeedCache::default();
/// for (document, is_valid) in [("<r><n>1</n></r>", true), ("<r><n>two</n></r>", false)] {
///     let feed = Feed::new(&schema).cache(&mut cache);
///     let verdict = feed.check(document.as_bytes(), |_| ControlFlow::Continue(()))?;
///     assert_eq!(verdict.passes(), is_valid);
/// }
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Default)]
pub struct FeedCache(Option<Kept>);

impl FeedCache {
    /// Gives `job` the schema, and the place for what is learnt of it.
    pub(super) fn lend<T>(
        &mut self,
        schema: &Schema,
        job: impl for<'s> FnOnce(&'s Schema, &mut Slot<'s>) -> T,
    ) -> T {
        self.0.take_if(|kept| {
            let Schema(model, dtds) = kept.borrow_owner();
            !Arc::ptr_eq(model, &schema.0) || dtds.count() > MOST_DTDS
        });
        self.0.get_or_insert_with(|| Kept::new(schema.clone(), |_| None)).with_dependent_mut(job)
    }
}

impl fmt::Debug for FeedCache {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("FeedCache").finish_non_exhaustive()
    }
}
