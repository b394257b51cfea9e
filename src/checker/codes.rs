//! XMLCheck's error classes, which serve as the codes of violations and faults.

pub(super) const XCHECK_ERROR: &str = "XCheckError";
pub(super) const MISMATCHED_TAG: &str = "MismatchedTagError";
pub(super) const ATTRIBUTE_ERROR: &str = "XMLAttributeError";
pub(super) const MISSING_ATTRIBUTE: &str = "MissingAttributeError";
pub(super) const UNKNOWN_ATTRIBUTE: &str = "UnknownXMLAttributeError";
pub(super) const MISSING_CHILD: &str = "MissingChildError";
pub(super) const UNEXPECTED_CHILD: &str = "UnexpectedChildError";
pub(super) const VALUE_ERROR: &str = "ValueError";
pub(super) const TYPE_ERROR: &str = "TypeError";
pub(super) const OVERFLOW_ERROR: &str = "OverflowError";
pub(super) const LOAD_ERROR: &str = "XCheckLoadError";
pub(super) const NO_SELECTION: &str = "NoSelectionError";
pub(super) const DUPLICATE_TAG: &str = "DuplicateTagError";
pub(super) const BAD_CALLBACK: &str = "BadCallbackError";
pub(super) const UNMATCHED_ERROR: &str = "UnmatchedError";

/// The names that any checker's `error` may give.
pub(super) const ALL: [&str; 18] = [
    XCHECK_ERROR,
    MISMATCHED_TAG,
    ATTRIBUTE_ERROR,
    MISSING_ATTRIBUTE,
    UNKNOWN_ATTRIBUTE,
    MISSING_CHILD,
    UNEXPECTED_CHILD,
    VALUE_ERROR,
    TYPE_ERROR,
    OVERFLOW_ERROR,
    LOAD_ERROR,
    NO_SELECTION,
    DUPLICATE_TAG,
    BAD_CALLBACK,
    "UncheckedXMLAttributeError",
    "BadSelectionsError",
    "NotACheckerError",
    "NotAnElementError",
];
