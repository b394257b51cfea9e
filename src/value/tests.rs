//! Holds the quick tests and the piece-wise checks to the plain path.

use std::sync::{Arc, LazyLock};

use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::{Config, RngSeed};

use super::*;
use crate::error::Limits;

const VERSIONS: [XsdVersion; 2] = [XsdVersion::V1_0, XsdVersion::V1_1];

/// A built-in type's name, then facets written `name=value`.
const RESTRICTIONS: &[&str] = &[
    "string minLength=2 maxLength=5",
    "string length=3",
    "normalizedString pattern=a.*",
    "normalizedString pattern=\\S*\\t?\\S*",
    "token minLength=1 maxLength=4",
    "token length=3",
    "token pattern=.\\s+.",
    "token pattern=[a-z]+ pattern=\\d+",
    "token enumeration=a enumeration=true enumeration=2024-05-31T13:20:00Z enumeration=",
    "string pattern=[A-Z]{3}-\\d{5}",
    "string pattern=[A-Z]{2}",
    "string pattern=[A-Z]{2}[0-9]{2}[a-zA-Z0-9]{1,30}",
    "string pattern=[0-9]{4}-[0-1][0-9]-[0-3][0-9]T.*",
    "string pattern=\\d{3,12}",
    "string pattern=[^@\\s]+@[^@\\s]+",
    "string pattern=[a-z]*\\d+\\.?[a-z]",
    "string pattern=\\d+(-\\d+)*T.*",
    "string pattern=.{2,3}",
    "string pattern=.{1,45}",
    "string pattern=\\p{L}+",
    "NMTOKEN minLength=2 maxLength=3",
    "anyURI maxLength=4",
    "decimal minInclusive=0 totalDigits=5 fractionDigits=2",
    "decimal minInclusive=-90 maxInclusive=90",
    "decimal minExclusive=0 maxExclusive=1",
    "decimal minExclusive=-1.5 maxInclusive=12.5",
    "decimal totalDigits=3",
    "decimal enumeration=1.0 enumeration=12.50 pattern=.*0",
    "integer minExclusive=9 maxExclusive=1000",
    "integer minInclusive=99999999999999999999",
    "integer totalDigits=2",
    "float minExclusive=0 maxExclusive=16777218",
    "double minInclusive=-0.5 maxInclusive=INF",
    "double maxInclusive=NaN",
    "date minInclusive=2024-05-31",
    "date minExclusive=2024-05-29-14:00 maxExclusive=2024-12-21+14:00",
    "date minInclusive=-0001-01-01 maxInclusive=0001-10-31",
    "date minInclusive=10000-01-01",
    "date maxInclusive=-0001-01-01",
    "dateTime minExclusive=2024-05-30T23:20:00 maxExclusive=2024-12-01T15:00:00",
    "time minInclusive=19:00:01Z",
    "gYear minExclusive=2024 maxInclusive=2029Z",
    "gYear explicitTimezone=required",
    "gYearMonth minInclusive=2024-01Z maxExclusive=2024-05",
    "gDay maxInclusive=---20",
    "duration maxInclusive=P1Y",
    "date explicitTimezone=prohibited",
    "dateTime pattern=.*Z",
    "hexBinary maxLength=2",
    "base64Binary minLength=2 maxLength=100",
];

const SAMPLES: &[&str] = &[
    "",
    "a",
    "a b",
    "a  b",
    "é",
    "éü",
    "𝄞𝄞",
    "true",
    "false",
    "0",
    "1",
    "-1",
    "9",
    "10",
    "90",
    "-90.0",
    "0.5",
    "12.50",
    "-1.5",
    "255",
    "999.99",
    "32767",
    "16777217.5",
    "2147483647",
    "9223372036854775807",
    "123456789.123456789",
    "1.5e-3",
    "INF",
    "NaN",
    "1 2.5 -3",
    "1.25 -20.5 3.125 400 5.5 6.75 7.0 -8 9.5 10.25 11 12.5 13.5 14.5 15.5 16.5 17.5 18.25 19",
    "2024-05-31",
    "2023-02-28Z",
    "0001-10-30+13:59",
    "2024-12-19-14:00",
    "23:59:59",
    "19:00:00.5+01:00",
    "2024-05-31T13:20:00Z",
    "2024-11-30T20:20:00.125-05:00",
    "2024",
    "2024-05",
    "2025-05:00",
    "--02-28",
    "--11Z",
    "---31",
    "P1Y2M3DT4H5M6.5S",
    "-P1M",
    "PT1M",
    "P2DT3S",
    "ABC-12345",
    "DE",
    "DE89370400440532013000",
    "a@b",
    "en-GB",
    "p:name",
    "https://example.org/a%20b#c",
    "0FB7",
    "QUJD",
    "QUI=",
    "QQ==",
];

fn restricted(specification: &str, version: XsdVersion) -> Arc<Datatype> {
    let mut words = specification.split(' ');
    let base = Datatype::builtin(Builtin::from_name(words.next().unwrap()).unwrap(), version);
    restrict(&base, words, version)
}

fn restrict<'f>(
    base: &Arc<Datatype>,
    facets: impl IntoIterator<Item = &'f str>,
    version: XsdVersion,
) -> Arc<Datatype> {
    let limits = Limits::default();
    let mut restriction = Restriction::new(base, version, &limits);
    for (name, value) in facets.into_iter().map(|facet| facet.split_once('=').unwrap()) {
        restriction.facet(FacetKind::from_name(name).unwrap(), value, false, &[], 0);
    }
    let (datatype, defects) = restriction.finish();
    assert!(defects.is_empty(), "{defects:?}");
    datatype
}

static DATATYPES: LazyLock<Vec<Arc<Datatype>>> = LazyLock::new(|| {
    let version = XsdVersion::V1_1;
    let builtins = VERSIONS
        .iter()
        .flat_map(|&version| Builtin::ALL.iter().map(move |&name| Datatype::builtin(name, version)));
    let mut all: Vec<_> = builtins.chain(RESTRICTIONS.iter().map(|text| restricted(text, version))).collect();
    let union =
        Datatype::union(["int", "date", "string length=3"].map(|text| restricted(text, version)).into());
    let items = ["double", "decimal", "integer", "byte", "token"].map(|name| restricted(name, version));
    let lists = items.into_iter().chain([union.clone()]).map(Datatype::list);
    for composite in lists.chain([union.clone()]) {
        all.push(restrict(&composite, ["pattern=[^5]*"], version));
        all.push(restrict(&composite, ["enumeration=1"], version));
        all.extend(composite.item().map(|_| restrict(&composite, ["minLength=1", "maxLength=3"], version)));
        all.push(composite);
    }
    all
});

/// A sample, perhaps repeated, with up to three characters changed, added or dropped.
fn near_sample() -> impl Strategy<Value = String> {
    let characters: Vec<char> = "01234599/:.,-+ \t\n\u{1}eETZAaMDS=@[`%#é".chars().collect();
    let edits = prop::collection::vec(
        (any::<Index>(), 0..2_usize, prop::option::weighted(0.8, select(characters))),
        0..4,
    );
    (select(SAMPLES), select(&[1, 1, 1, 1, 1, 2, 70][..]), edits).prop_map(|(sample, copies, edits)| {
        let mut text: Vec<char> = sample.repeat(copies).chars().collect();
        for (place, dropped, added) in edits {
            let start = place.index(text.len() + 1);
            text.splice(start..text.len().min(start + dropped), added);
        }
        text.into_iter().collect()
    })
}

fn with_context<T>(action: impl FnOnce(&mut Context<'_>) -> T) -> T {
    action(&mut Context::new(&mut Scratch::default(), &[], &Limits::default()))
}

fn key(datatype: &Datatype, text: &str) -> Option<Vec<u8>> {
    let mut key = Vec::new();
    with_context(|context| datatype.write_key(text, context, &mut key)).ok().map(|()| key)
}

fn seeded(cases: u32) -> Config {
    Config { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::with_cases(cases) }
}

proptest! {
    #![proptest_config(seeded(20_000))]

    #[test]
    fn the_quick_path_accepts_only_valid_text(text in near_sample()) {
        let window = format!("{text}{}", "</a>1234".repeat(4));
        let is_short = |datatype: &Datatype| {
            let chunk = window.as_bytes().first_chunk().unwrap();
            datatype.quick_test().accepts(crate::xml::Baseline, chunk, &window, 0..text.len())
        };
        for datatype in DATATYPES.iter().filter(|datatype| datatype.surely_valid(&text) || is_short(datatype)) {
            prop_assert!(with_context(|context| datatype.check(&text, context)).is_ok(), "{:?}", datatype);
        }
    }
}

proptest! {
    #![proptest_config(seeded(1_000))]

    #[test]
    fn pieces_get_the_verdict_of_the_whole(text in near_sample(), size in select(&[1, 2, 7, 200][..])) {
        let characters: Vec<char> = text.chars().collect();
        for (datatype, mut checker) in DATATYPES.iter().filter_map(|datatype| Some((datatype, datatype.pieces()?))) {
            let [pieces, whole] = with_context(|context| {
                characters.chunks(size).for_each(|piece| checker.push(&String::from_iter(piece), context));
                [checker.finish(context), datatype.check(&text, context)]
            });
            prop_assert_eq!(pieces.err().map(|fault| fault.code()), whole.err().map(|fault| fault.code()), "{:?}", datatype);
        }
    }

    #[test]
    fn a_key_reads_back_as_an_equal_value(text in near_sample()) {
        for datatype in DATATYPES.iter().filter(|datatype| datatype.facets().is_empty()) {
            let Some(written) = key(datatype, &text) else { continue };
            let mut general = Vec::new();
            with_context(|context| datatype.read_key(&text, context, &mut general)).unwrap();
            prop_assert_eq!(&general, &written);
            general.push(7);
            let (shown, rest) = show_key(&general);
            prop_assert_eq!(rest, [7]);
            // A time that UTC puts on another day may have no spelling in the zones tried.
            if datatype.nearest_builtin() != Builtin::Time {
                prop_assert_eq!(key(datatype, &shown), Some(written), "{} as {:?}", shown, datatype);
            }
        }
    }
}

#[test]
fn the_quick_path_takes_the_plain_spellings() {
    for (specification, text) in [
        ("string minLength=1 maxLength=140", "Zoë"),
        ("token enumeration=EUR enumeration=USD", "USD"),
        ("string pattern=ORD-[0-9]{12}", "ORD-000000001873"),
        ("string pattern=\\p{L}{1,4000}", "letters"),
        ("string pattern=[^@\\s]+@[^@\\s]+", "zoë@example.org"),
        ("decimal minInclusive=0 totalDigits=14 fractionDigits=2", "0.50"),
        ("decimal minInclusive=-90 maxInclusive=90", "-89.9999999"),
        ("positiveInteger", "7"),
        ("long", "-123456789012"),
        ("double", "-1.25E-3"),
        ("boolean", "false"),
        ("date", "2024-05-31+02:00"),
        ("dateTime", "2024-05-31T13:20:00.125Z"),
        ("date minInclusive=1900-01-01 maxInclusive=9999-12-31", "2024-05-31"),
        ("dateTime maxExclusive=2030-01-01T00:00:00Z", "2024-05-31T13:20:00"),
        ("gYear minInclusive=1900", "2024"),
        ("gYearMonth", "2024-05"),
        ("gMonthDay", "--05-31Z"),
        ("gMonth", "--05"),
        ("gDay", "---31"),
        ("duration", "-P1Y2M3DT4H5M6.5S"),
        ("IDREFS", "a b-2"),
        ("language", "en-GB"),
        ("anyURI", "https://example.org/a?b#c"),
        ("base64Binary", "QUJD\nQQ=="),
    ] {
        for version in VERSIONS {
            assert!(restricted(specification, version).surely_valid(text), "{specification}: {text}");
        }
    }
}

#[test]
fn builtins_follow_their_bases_and_agree_with_them() {
    for &builtin in Builtin::ALL {
        assert!(builtin.base() < Some(builtin) && builtin.item() < Some(builtin));
        let mut ancestors = std::iter::successors(Some(builtin), |builtin| builtin.base());
        assert_eq!(
            builtin.primitive(),
            ancestors.find(|ancestor| ancestor.base() == Some(Builtin::AnyAtomicType))
        );
        assert_eq!(builtin.is_integer(), builtin.derives_from(Builtin::Integer));
    }
}
