//! No XMLCheck definition makes the loader or the validator panic or hang. One that loads survives
//! being written and loaded again, and a document that it accepts survives becoming a dictionary.
//! The input is a definition, then `%%%`, then a document.
#![no_main]

use libfuzzer_sys::fuzz_target;
use xcheck_stream::checker::Registry;
use xcheck_stream::{Element, Limit, Limits};

fuzz_target!(|input: &str| {
    let (definition, document) = input.split_once("%%%").unwrap_or((input, "<a/>"));
    let limits = Limits::default().with(Limit::PatternSize, 1 << 18).with(Limit::ValueLength, 1 << 18);
    let registry = Registry::new().with_limits(limits);
    let Ok(checker) = registry.load("fuzz", definition.as_bytes()) else { return };
    assert_eq!(registry.load_element("written", &checker.to_definition()).as_ref(), Ok(&checker));

    checker.schema().validate(document.as_bytes()).for_each(drop);
    for element in [document.parse::<Element>().ok(), checker.dummy_element().ok()].into_iter().flatten() {
        if let Ok(dict) = checker.element_to_dict(&element) {
            let again =
                checker.element_from_dict(&dict).and_then(|element| checker.element_to_dict(&element));
            assert!(
                again.as_ref().map_or_else(|error| error.limit().is_some(), |again| *again == dict),
                "{again:?}"
            );
        }
    }
});
