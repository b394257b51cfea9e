//! What one source can hand on to the next: its names, its guesses, its buffers and its last DTD.

use super::XmlSource;
use super::doctype::DtdCache;
use super::elements::ElementStack;
use super::input::InputBuffers;
use super::lane::Lane;
use super::names::Names;
use super::scanner::Scanner;
use crate::pull::Config;

/// It has no open element and no binding.
pub(crate) struct LearntSource {
    names: Names,
    lane: Lane,
    elements: ElementStack,
    buffers: Option<InputBuffers>,
    dtds: DtdCache,
    /// Whether XML 1.1 may have allowed a declaration that the names remember as checked.
    is_xml11: bool,
    /// It holds only under these limits and settings.
    pub config: Config,
}

impl LearntSource {
    /// One that has learnt nothing, with the pool of `names`.
    pub(super) fn empty(names: &Names, config: &Config) -> Self {
        let (lane, elements) = (Lane::new(config), ElementStack::new());
        Self {
            names: names.emptied(),
            lane,
            elements,
            buffers: None,
            dtds: DtdCache::default(),
            is_xml11: false,
            config: config.clone(),
        }
    }

    fn forget_names(&mut self) {
        self.names = self.names.emptied();
        self.lane.forget_guesses();
    }

    /// A scanner at the start of its input, which is known to be XML 1.1 or not known to be.
    pub(super) fn into_scanner(mut self, config: Config, is_xml11: bool) -> Scanner {
        if self.is_xml11 && !is_xml11 {
            self.forget_names();
        }
        let mut scanner = Scanner::with_parts(self.names, self.lane, self.elements, config);
        scanner.doctype.cache = self.dtds;
        if let Some(buffers) = self.buffers {
            scanner.input.reuse(buffers);
        }
        scanner
    }
}

impl<R> XmlSource<R> {
    pub(crate) fn with_learnt(reader: R, config: Config, learnt: LearntSource) -> Self {
        Self { scanner: learnt.into_scanner(config, false), reader }
    }

    pub(crate) fn into_learnt(self) -> LearntSource {
        let scanner = self.scanner;
        // A failure between two documents may have come before the names were suited to the second.
        let is_doubtful = scanner.failure().is_some() && scanner.elements.depth() == 0;
        let Scanner { names, lane, elements, input, doctype, config, .. } = scanner;
        let (is_xml11, buffers) = (input.is_xml11(), input.into_buffers());
        let mut learnt =
            LearntSource { names, lane, elements, buffers, dtds: doctype.cache, is_xml11, config };
        learnt.names.unbind(usize::MAX);
        learnt.elements.clear();
        if is_doubtful {
            learnt.forget_names();
        }
        learnt
    }
}
