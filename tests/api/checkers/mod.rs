//! Checkers built in Rust: the builder, bare values, and the helpers for trees.

mod feeds;
mod helpers;
mod properties;
mod values;

use xcheck_stream::Limit;
use xcheck_stream::checker::{
    Builder, Checker, boolean, custom, datetime, decimal, email, int, list, selection, text, xcheck,
};

use crate::support::codes;

#[test]
fn the_builder_and_a_definition_make_equal_checkers() {
    let built = xcheck("r")
        .unordered()
        .help("All")
        .attribute(int("id").range(1..10).unique().optional())
        .child(text("t").length(..=3).pattern("^a").occurs(2..))
        .child(decimal("x").range(-0.5..).optional().skip_children())
        .child(email("m").allow_none(false).allow_blank(true).error("ValueError"))
        .child(boolean("b").none_is_false(false))
        .child(selection("s").values(["1,5", "2"]).ignore_case(false).optional())
        .child(
            list("l").values(["a", "b"]).delimiter("/").items(1..=2).allow_duplicates(true).ignore_case(true),
        )
        .child(datetime("d", "%Y").formats(["%y"]).allow_none(true).earliest(&"1800-02-03".parse().unwrap()));
    let loaded = "<xcheck name='r' ordered='no' help='All'>
        <int name='id' min='1' max='9' unique='1' required='0' is_attribute='1'/>
        <text name='t' max_length='3' pattern='^a' min_occurs='2' max_occurs='INF'/>
        <decimal name='x' min='-.5' min_occurs='0' check_children='0'/>
        <email name='m' allow_none='0' allow_blank='1' error='ValueError'/>
        <bool name='b' none_is_false='0'/>
        <selection name='s' values='1,5|2' delimiter='|' ignore_case='0' min_occurs='0'/>
        <list name='l' values='a/b' delimiter='/' min_items='1' max_items='2' allow_duplicates='1' ignore_case='1'/>
        <datetime name='d' format='%Y' formats='%y' allow_none='1' min_datetime='1800-02-03 00:00:00'/>
      </xcheck>";
    assert_eq!(built.build().unwrap(), loaded.parse().unwrap());
}

#[test]
fn an_impossible_checker_does_not_build() {
    let (low, high) = (1, 2);
    let cases: [(Builder, &str); 15] = [
        (int("n").range(high..low).into(), "no value can pass"),
        (decimal("n").range(f64::NAN..).into(), "it must be a number"),
        (text("t").length(..0).into(), "nothing can pass"),
        (list("l").items(..0).into(), "nothing can pass"),
        (list("l").values(["a"]).items(2..).into(), "values has only 1"),
        (list("l").values(["a,b"]).into(), "holds the delimiter"),
        (selection("s").into(), "needs values"),
        (text("t").pattern("(").into(), "\")\" is missing"),
        (text("t").help("\0").into(), "a character that XML cannot"),
        (datetime("d", "%Y").latest(&"2000-01-01Z".parse().unwrap()).into(), "no time zone"),
        (xcheck("two words"), "can have this name"),
        (xcheck("r").child(text("a")).unique(), "has no value"),
        (xcheck("r").attribute(text("a").child(text("b"))), "cannot have attributes or children"),
        (xcheck("r").attribute(text("a")).child(int("a")), "an attribute and a child"),
        (custom("children", "c", |_: &str| Ok(())), "cannot be the tag"),
    ];
    for (builder, cause) in cases {
        let error = xcheck("top").child(builder).build().unwrap_err();
        assert!(
            error.faults().len() == 1 && error.to_string().contains(cause),
            "{cause} is not all of {error}"
        );
    }
}

#[test]
fn towers_of_checkers_meet_a_limit() {
    let deep = (0..20_000).fold(xcheck("a"), |inner, _| xcheck("a").child(inner));
    assert_eq!(deep.build().unwrap_err().faults()[0].limit(), Some(Limit::TreeDepth));
    let wide = (0..40)
        .fold(xcheck("a"), |inner, _| xcheck("a").child(inner.clone()).child(xcheck("b").child(inner)));
    assert_eq!(wide.build().unwrap_err().faults()[0].limit(), Some(Limit::AutomatonSize));
}

#[test]
fn a_finished_checker_can_be_extended_and_reused() {
    let item: Checker =
        "<xcheck name='item'><int name='id' is_attribute='1' unique='1'/></xcheck>".parse().unwrap();
    let even =
        custom("even", "n", |value: &str| value.ends_with(['0', '2']).then_some(()).ok_or("odd".to_owned()));
    let item = Builder::from(item).occurs(1..).child(even.error("Odd").optional());
    let root =
        xcheck("r").child(xcheck("a").child(item.clone())).child(xcheck("b").child(item)).build().unwrap();
    let document = "<r><a><item id='1'><n>3</n></item></a><b><item id='1'/><item id='1'/></b></r>";
    assert_eq!(codes(root.schema(), document), ["Odd", "XMLAttributeError"]);
}
