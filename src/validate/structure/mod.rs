//! Checks elements, attributes and values against their declarations and types.

mod assessment;
mod attributes;
mod children;
mod frame;
mod handover;
mod path;
mod recovery;
mod replay;
mod siblings;
mod stage;
mod start;
mod tallies;
mod transitions;
mod values;
mod wording;

use std::borrow::Cow;

pub(crate) use assessment::Assessment;
pub(crate) use handover::{Passage, PathShift, Standing};
pub(crate) use replay::{Admission, Assignment, Content, Inside, Opening, ValueRule};

use crate::error::{Limit, Limits, Location, Violation, Wording};
use crate::pull::{AttributeList, Config, Count, Counter, NameId, OwnedAttribute};
use crate::schema::{ElementDecl, Model, Origin, Reading, TypeId, TypePlan, ValueConstraint};
use crate::value::{Datatype, PieceChecker, Scratch};
use frame::{Checker, Extra, Flags, Frame, TextRule};
use path::Run;
use replay::Admitted;
use transitions::Transitions;

/// What became of one attribute.
#[derive(Clone, Copy)]
enum Verdict<'s> {
    Valid(TypeId, &'s Datatype),
    Invalid,
    Unassessed,
}

/// The stack of checkers. Its accessors describe the element that starts or ends, or else the
/// innermost open one.
pub(crate) struct Structure<'s> {
    model: &'s Model,
    /// `frames[1..=open]` are open; one that has just ended still lies above them.
    frames: Vec<Frame<'s>>,
    open: usize,
    current: usize,
    /// The flags of the current frame.
    flags: Flags,
    /// The children of all open elements, by name.
    runs: Vec<Run>,
    /// For each depth, what few elements need.
    extras: Vec<Extra>,
    transitions: Transitions<'s>,
    admitted: Admitted,
    /// The text rule and flags that the last [request](Self::hold_value) for a value replaced.
    before_request: (TextRule, Flags),
    /// Absent on the plain path.
    quick_attributes: Option<Count>,
    verdicts: Vec<Verdict<'s>>,
    defaults: Vec<&'s OwnedAttribute>,
    /// A copy of the attributes, if a validator upstream has added defaults of its own.
    restated: AttributeList,
    inherited: Vec<OwnedAttribute>,
    text: String,
    pieces: Option<PieceChecker>,
    scratch: Scratch,
    spare_readings: Vec<Reading>,
    spare_marks: Vec<bool>,
    spare_key: Vec<u8>,
    /// The violations of the current event, on their way to the sink, and how many there have been.
    found: Vec<Violation>,
    reported: u64,
    limits: Limits,
    /// A longer value is checked piece by piece, or refused.
    longest_held: usize,
    is_at_default: bool,
    wording: Wording,
    /// Somebody downstream wants all text, and defaults.
    is_for_caller: bool,
    is_annotating: bool,
    has_alternatives: bool,
}

impl<'s> Structure<'s> {
    pub fn new(model: &'s Model, config: &Config, is_for_caller: bool) -> Self {
        Self {
            model,
            frames: vec![Frame::new(Checker::skipping(model)); 16],
            open: 0,
            current: 0,
            flags: Flags::NONE,
            runs: Vec::with_capacity(64),
            extras: Vec::new(),
            transitions: Transitions::new(Checker::skipping(model), config),
            admitted: Admitted::Otherwise,
            before_request: (TextRule::Ignore, Flags::NONE),
            quick_attributes: config.fast_lane.then(|| config.count(Counter::QuickAttributes)),
            verdicts: Vec::new(),
            defaults: Vec::new(),
            restated: AttributeList::default(),
            inherited: Vec::new(),
            text: String::new(),
            pieces: None,
            scratch: Scratch::new(config),
            spare_readings: Vec::new(),
            spare_marks: Vec::new(),
            spare_key: Vec::new(),
            found: Vec::new(),
            reported: 0,
            limits: config.limits.clone(),
            longest_held: values::LONG_VALUE.min(config.limits.size(Limit::ValueLength)),
            is_at_default: false,
            wording: config.wording,
            is_for_caller,
            is_annotating: is_for_caller && config.annotations,
            has_alternatives: model.has_alternatives(),
        }
    }

    /// A copy for another thread, taken at an end tag, without the last value and attributes.
    fn copy_open_elements(&self) -> Self {
        Self {
            frames: self.frames.clone(),
            current: self.open,
            runs: self.runs.clone(),
            extras: self.extras.clone(),
            transitions: self.transitions.clone(),
            quick_attributes: self.quick_attributes.clone(),
            verdicts: Vec::new(),
            defaults: Vec::new(),
            restated: AttributeList::default(),
            inherited: self.inherited.clone(),
            text: String::new(),
            pieces: None,
            scratch: self.scratch.fork(),
            spare_readings: Vec::new(),
            spare_marks: Vec::new(),
            spare_key: Vec::new(),
            found: Vec::new(),
            reported: 0,
            limits: self.limits.clone(),
            ..*self
        }
    }

    /// How many elements are open, without one that has just ended.
    #[inline(always)]
    pub fn open_depth(&self) -> usize {
        self.open
    }

    /// Whether white space inside the innermost open element means nothing to this stage or the caller.
    #[inline(always)]
    pub fn drops_blank(&self) -> bool {
        self.frames[self.open].checker.text == TextRule::DropBlank
    }

    /// Whether the caller is given types and typed values.
    pub fn is_annotating(&self) -> bool {
        self.is_annotating
    }

    #[inline]
    pub fn model(&self) -> &'s Model {
        self.model
    }

    /// 1 at the root's start and end.
    #[inline]
    pub fn depth(&self) -> usize {
        self.current
    }

    #[inline]
    fn checker(&self) -> &Checker<'s> {
        &self.frames[self.current].checker
    }

    #[inline]
    pub fn name_id(&self) -> NameId {
        self.frames[self.current].name.known()
    }

    #[inline]
    pub fn declaration(&self) -> Option<&'s ElementDecl> {
        self.checker().declaration
    }

    /// The governing type: `anyType` under lax assessment, and none when skipped.
    #[inline]
    pub fn type_id(&self) -> Option<TypeId> {
        self.checker().plan.type_id
    }

    #[inline]
    pub fn is_nil(&self) -> bool {
        self.flags.has(Flags::NIL)
    }

    /// Whether the declaration has identity constraints or the type has assertions.
    #[inline]
    pub fn has_rules(&self) -> bool {
        self.flags.has(Flags::HAS_RULES)
    }

    /// At a start, whether an attribute may hold an ID or a reference; at an end, whether the value may.
    #[inline]
    pub fn has_references(&self) -> bool {
        self.flags.has(Flags::REFERENCES)
    }

    /// At a start, asks for the element's value to be held whole until its end.
    #[inline]
    pub fn hold_value(&mut self) {
        let checker = &mut self.frames[self.current].checker;
        if checker.plan.datatype.is_some() && checker.text != TextRule::Forbid {
            self.before_request = (checker.text, checker.flags);
            checker.text = TextRule::Hold;
            checker.flags.set(Flags::UNCHECKED | Flags::HOLDS_WHOLE | Flags::REQUESTED);
        }
    }

    /// At an end, the valid simple content if it was held, with the default applied.
    #[inline]
    pub fn value(&self) -> Option<(&'s Datatype, &str)> {
        let datatype =
            self.checker().plan.datatype.as_deref().filter(|_| self.flags.has(Flags::HAS_VALUE))?;
        Some((datatype, &self.text))
    }

    /// At an end after [`hold_value`](Self::hold_value), the text, be it valid or not.
    pub fn held_text(&self) -> &str {
        if self.flags.has(Flags::HAS_TEXT) { &self.text } else { "" }
    }

    /// At an end, whether the value is the declaration's default.
    #[inline]
    pub fn is_defaulted(&self) -> bool {
        self.flags.has(Flags::DEFAULTED)
    }

    /// At an end, whether the value has been reported as invalid.
    #[inline]
    pub fn value_is_invalid(&self) -> bool {
        self.flags.has(Flags::BAD_VALUE)
    }

    /// At an end, the default that was supplied as the value, if one was.
    #[inline]
    pub fn supplied_default(&self) -> Option<&'s ValueConstraint> {
        if self.flags.has(Flags::DEFAULTED) { self.declaration()?.value.as_deref() } else { None }
    }

    /// The compiled form of the governing type.
    #[inline]
    pub fn type_plan(&self) -> &'s TypePlan {
        self.checker().plan
    }

    /// At a start, the type of a valid attribute.
    #[inline]
    pub fn attribute(&self, index: usize) -> Option<(TypeId, &'s Datatype)> {
        match self.verdicts.get(index)? {
            Verdict::Valid(id, datatype) => Some((*id, datatype)),
            _ => None,
        }
    }

    #[inline]
    pub fn attribute_is_invalid(&self, index: usize) -> bool {
        matches!(self.verdicts.get(index), Some(Verdict::Invalid))
    }

    /// How many violations this stage has found.
    #[inline]
    pub fn reported(&self) -> u64 {
        self.reported
    }

    /// A violation by the current element of the rule at `origin`.
    #[cold]
    pub fn violation(
        &self,
        code: impl Into<Cow<'static, str>>,
        message: String,
        location: Location,
        origin: Origin,
    ) -> Violation {
        let mut violation = Violation::new(code, message, location, self.path());
        violation.rule = self.model.rule(origin).or_else(|| self.model.rule(self.origin()));
        violation.help = self.declaration().and_then(|declaration| declaration.help.clone());
        violation
    }

    #[cold]
    fn report(
        &mut self,
        code: impl Into<Cow<'static, str>>,
        message: String,
        location: Location,
        origin: Origin,
    ) {
        self.reported += 1;
        self.found.push(self.violation(code, message, location, origin));
    }

    /// Where the schema declares the current element, or else its type.
    fn origin(&self) -> Origin {
        self.declaration().map_or_else(|| self.type_origin(self.current), |declaration| declaration.origin)
    }

    fn type_origin(&self, depth: usize) -> Origin {
        let checker = &self.frames[depth].checker;
        let origin =
            checker.plan.type_id.map(|id| self.model[id].origin).filter(|&origin| origin != Origin::NONE);
        origin.or(checker.declaration.map(|declaration| declaration.origin)).unwrap_or(Origin::NONE)
    }

    fn extra(&mut self, depth: usize) -> &mut Extra {
        if self.extras.len() <= depth {
            self.extras.resize_with(depth + 1, Extra::default);
        }
        &mut self.extras[depth]
    }
}
