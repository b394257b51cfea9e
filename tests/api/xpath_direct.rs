//! The direct evaluation of common XPath expressions on small trees agrees with the plain path.

use fastrand::Rng;
use xcheck_stream::{Config, Limit, Schema};

use crate::support::schema;
use crate::xpath_growth::outcome;

/// The simple children of a group `g`: name, type and values, with `|` between those.
const FIELDS: [(&str, &str, &str); 7] = [
    ("i", "long", "0|1|2|-3|+2| 1 |007|9223372036854775807|999999999999999999|x"),
    ("n", "decimal", "0|1|2.0|1.50|-0.5|.25|3.|-0|0.000000000000001|123456789.12345678"),
    ("f", "double", "0|-0|1|1.5|0.1|2e0|NaN|-INF"),
    ("s", "token", "a|b|| a |a  b|1"),
    ("b", "boolean", "true|false|1|0| true"),
    (
        "d",
        "date",
        "2024-02-29|2024-03-01|2024-03-01Z|2024-03-01+14:00|2024-02-29-10:00|1999-12-31 |12024-01-01|-0001-01-01",
    ),
    (
        "t",
        "dateTime",
        "2024-03-01T00:00:00|2024-02-29T24:00:00|2024-02-29T23:59:59Z|2024-03-01T01:30:00+01:30|\
         2024-02-29T23:30:00-00:30|2024-03-01T00:00:00.5|2024-03-01T00:00:01 ",
    ),
];

/// A root `g` with `tests`. Groups nest, and have the attributes `i`, `s` and the untyped `u`.
fn asserting(tests: &[String]) -> Schema {
    let fields = FIELDS
        .map(|(name, kind, _)| format!(r#"<xs:element name="{name}" type="xs:{kind}" nillable="true"/>"#));
    let asserts: String =
        tests.iter().map(|test| format!(r#"<xs:assert test="{}"/>"#, test.replace('<', "&lt;"))).collect();
    schema(&format!(
        r#"<xs:element name="g"><xs:complexType><xs:complexContent>
          <xs:extension base="Group">{asserts}</xs:extension>
        </xs:complexContent></xs:complexType></xs:element>
        <xs:complexType name="Group">
          <xs:choice minOccurs="0" maxOccurs="unbounded">{}<xs:element name="g" type="Group"/></xs:choice>
          <xs:attribute name="i" type="xs:int"/><xs:attribute name="s" type="xs:token"/>
          <xs:anyAttribute processContents="skip"/>
        </xs:complexType>"#,
        fields.concat()
    ))
}

fn pick<'t>(rng: &mut Rng, choices: &'t str) -> &'t str {
    choices.split('|').nth(rng.usize(..choices.split('|').count())).unwrap()
}

fn group(rng: &mut Rng, depth: usize) -> String {
    let attributes =
        ["| i='1'| i='2'", "| s='a'| s=' b'", "| u='a'| u='1'"].map(|choices| pick(rng, choices));
    let mut content = String::new();
    for (name, _, values) in FIELDS {
        for _ in 0..[0, 1, 1, 1, 1, 2][rng.usize(..6)] {
            content += &match rng.u8(..30) {
                0 => format!("<{name} xmlns:xsi='http://www.w3.org/2001/XMLSchema-instance' xsi:nil='1'/>"),
                _ => format!("<{name}>{}</{name}>", pick(rng, values)),
            };
        }
    }
    content.extend((0..rng.usize(..=depth)).map(|_| group(rng, depth - 1)));
    format!("<g{}>{content}</g>", attributes.concat())
}

/// The forms of each sort of expression. A capital letter stands for an expression of that sort.
/// The forms after `||` nest.
fn forms(sort: char) -> Option<&'static str> {
    Some(match sort {
        'A' => "N|N|S|D|T|Pb|P*|P@*|()||B|(N, S)|G",
        'B' => {
            "Pb|P@u|G|Pb R (1 = 1)||N R N|N R N|N R N|S R S|D R D|T R T|A R A|not(B)|(B and B)|(B or B)|exists(A)|\
             empty(A)|boolean(A)|(some $v in G satisfies B)|(every $v in G satisfies B)|\
             (some $x in N satisfies $x R N)|(if (B) then B else B)"
        }
        'N' => {
            "Pi|Pi|Pn|Pn|Pf|P@i|0|1|2|1.5|1e0||(N + N)|(N - N)|(N * N)|(N div N)|(N mod N)|(N idiv N)|(-N)|(N, N)|\
             count(A)|sum(N)|sum(N, 1.5)|avg(N)|min(N)|max(N)|sum(A)|xs:decimal(N)|data(N)|G/(N * N)|\
             (for $v in G return N)|sum(for $v in G return N * N)|(if (B) then N else N)|abs(N)"
        }
        'S' => "Ps|P@s|P@u|'a'|'1'|xs:anyURI('a')|xs:untypedAtomic('1')||xs:string(S)|(S, S)|max(S)",
        'D' => {
            "Pd|Pd|xs:date('2024-03-01')|xs:date('2024-03-01+14:00')||xs:date(T)|xs:date(D)|min(D)|max((D, T))"
        }
        'T' => "Pt|Pt|xs:dateTime('2024-03-01T00:00:00Z')||max(T)|(T, T)",
        'G' => "g|g|g/g|.//g|$v/g|.|..||g[B]|g[B][B]|.//g[B]|g[B]/g|g[N]",
        'P' => "./|./|./|$v/|$v/|g/|../|.//||G/",
        'R' => "=|=|!=|<|<=|>|>=|eq|ne|lt|le|gt|ge||=",
        _ => return None,
    })
}

/// A random expression. Outside the loop that binds `$v`, the context item stands for it.
fn expression(rng: &mut Rng, sort: char, depth: usize, mut is_bound: bool) -> String {
    let (flat, nesting) = forms(sort).unwrap().split_once("||").unwrap();
    let nests = depth > 0 && rng.u8(..4) < if matches!(sort, 'P' | 'R') { 1 } else { 3 };
    let form = pick(rng, if nests { nesting } else { flat });
    let form = if is_bound { form.to_owned() } else { form.replace("$v/", "./") };
    let (mut text, mut is_quoted, mut previous) = (String::new(), false, ' ');
    for c in form.chars() {
        is_quoted ^= c == '\'';
        if forms(c).is_some() && !is_quoted && !previous.is_ascii_alphabetic() {
            text += &expression(rng, c, depth.saturating_sub(1), is_bound);
            is_bound |= form.contains("$v in");
        } else {
            text.push(c);
        }
        previous = c;
    }
    if form.contains(" R ") { format!("({text})") } else { text }
}

#[test]
fn direct_evaluation_agrees_with_the_plain_path() {
    let (mut rng, mut falsehoods, mut errors) = (Rng::with_seed(13), 0, 0);
    for round in 0..500 {
        let mut tests: Vec<_> = (0..6).map(|index| expression(&mut rng, 'B', 1 + index / 2, false)).collect();
        // The error shows the values and something of their types.
        tests.extend(['N', 'N', 'D', 'A'].map(|sort| {
            let items = expression(&mut rng, sort, 2, false);
            let shown = "concat($r, if ($r instance of xs:long) then 'l' else $r instance of xs:integer)";
            format!("xs:date(concat('=', string-join(for $r in data({items}) return {shown}, ' ')))")
        }));
        let schema = asserting(&tests);
        for _ in 0..6 {
            let document = group(&mut rng, 2);
            let config = Config::default().with_streamed_assertions(round % 2 == 0);
            let [(quick, taken), (plain, untaken)] =
                [true, false].map(|is_on| outcome(&schema, &document, &config.clone().with_fast_lane(is_on)));
            assert!(taken > 0 && untaken == 0, "{tests:#?}");
            assert_eq!(quick, plain, "{document}");
            for message in plain.unwrap().iter().filter(|message| !message.contains("string-join")) {
                *if message.contains("because") { &mut errors } else { &mut falsehoods } += 1;
            }
        }
    }
    assert!(falsehoods > 3_000 && errors > 1_000, "{falsehoods} falsehoods, {errors} errors");
}

#[test]
fn direct_evaluation_needs_next_to_no_steps_on_either_path() {
    let test =
        "n = sum(for $v in g return $v/i * $v/n) and d ge xs:date(t) and count(g[@s = 'a' and not(b)]) = 1";
    let schema = asserting(&[test.to_owned()]);
    for (total, violations) in [("4.5", 0), ("4.6", 1)] {
        let document = format!(
            "<g><n>{total}</n><d>2024-03-01</d><t>2024-03-01T10:00:00</t><g s='a'><i>3</i><n>1.50</n></g></g>"
        );
        for is_on in [true, false] {
            let config = Config::default().with_fast_lane(is_on).with_limit(Limit::XPathSteps, 1);
            assert_eq!(outcome(&schema, &document, &config).0.map(|messages| messages.len()), Ok(violations));
        }
    }
}
