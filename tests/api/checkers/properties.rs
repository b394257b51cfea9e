//! Properties that hold for random checkers and documents. A failure names its seed.

use fastrand::Rng;
use xcheck_stream::checker::{
    Builder, Checker, boolean, datetime, decimal, email, int, list, selection, text, url, xcheck,
};
use xcheck_stream::{Element, Node};

const SEEDS: u64 = 400;
/// Few enough to collide, in lookups and as keys of dictionaries.
const NAMES: [&str; 7] = ["a", "b", "c", "a.b", "é", "{urn:x}a", "{urn:y}d"];
const VALUES: [&str; 22] = [
    "",
    " ",
    "none",
    "7",
    " 07.0 ",
    "-1e2",
    "0.25",
    "1e30",
    "inf",
    "YES",
    "f",
    "Oak",
    "a,b",
    "b | A",
    "<&\"\t>",
    "AB-12",
    "k@example.org",
    "//example.org/a?b",
    "2024-03-05",
    "5/3/24 1:02 pm",
    "2030",
    "x\ny",
];

fn pick<T: Copy>(rng: &mut Rng, items: &[T]) -> T {
    items[rng.usize(..items.len())]
}

fn random_kind(rng: &mut Rng, name: &str) -> Builder {
    match rng.u8(..11) {
        0 => xcheck(name),
        1 => text(name).length(rng.u64(..3)..=rng.u64(5..9)).into(),
        2 => text(name)
            .length(rng.u64(..2)..)
            .pattern(pick(rng, &[r"^[A-Z]{2}-\d+$", "(?i)o|[<&]", r"\w\s\w"]))
            .into(),
        3 => email(name).allow_none(rng.bool()).allow_blank(rng.bool()).into(),
        4 => url(name).allow_none(rng.bool()).allow_blank(rng.bool()).into(),
        5 => int(name).range(rng.i64(-200..5)..).into(),
        6 => decimal(name).range(..=pick(rng, &[-0.1, 0.25, 1e300, f64::INFINITY])).into(),
        7 => boolean(name).none_is_false(rng.bool()).into(),
        8 => selection(name)
            .values(["oak", "a,b", "none"])
            .ignore_case(rng.bool())
            .allow_none(rng.bool())
            .into(),
        9 => list(name)
            .delimiter(pick(rng, &[",", "|", " ", "a"]))
            .items(rng.u64(..3)..)
            .ignore_case(rng.bool())
            .into(),
        _ => datetime(name, pick(rng, &["%Y-%m-%d", "%Y", "%c"]))
            .formats(["%d/%m/%y %I:%M %p", "%Y-%m-%d"])
            .earliest(&pick(rng, &["1850-06-01T10:00:00.5", "2024-03-05"]).parse().unwrap())
            .allow_none(rng.bool())
            .into(),
    }
}

fn random_builder(rng: &mut Rng, name: &str, depth: u32) -> Builder {
    let mut builder = random_kind(rng, name);
    let mut names = NAMES;
    rng.shuffle(&mut names);
    for name in &names[..rng.usize(..=2 * depth as usize)] {
        builder = match rng.u8(..7) {
            0 => builder.attribute(random_kind(rng, name).help("a \"b\"\n")),
            1 => builder.attribute(random_kind(rng, name).optional()),
            2 => builder.attribute(int(name).unique()),
            _ => {
                let (min, max) = pick(rng, &[(1, 1), (0, 1), (0, 1), (0, 3), (2, 3), (0, 0), (1, u64::MAX)]);
                builder.child(random_builder(rng, name, depth - 1).occurs(min..=max))
            }
        };
    }
    match rng.u8(..10) {
        0..3 => builder.unordered(),
        3 => builder.skip_children(),
        _ => builder,
    }
}

/// Runs `test` on one random checker for each seed.
fn for_checkers(mut test: impl FnMut(&mut Rng, &Checker, u64)) {
    for seed in 0..SEEDS {
        let mut rng = Rng::with_seed(seed);
        let checker = random_builder(&mut rng, "a", 3).build().unwrap();
        test(&mut rng, &checker, seed);
    }
}

fn random_value(rng: &mut Rng, checker: &Checker) -> String {
    if checker.parameter("unique") == Some("True") {
        return rng.u64(..).to_string();
    }
    let valid: Vec<_> = VALUES.into_iter().filter(|value| checker.check(value).is_ok()).collect();
    rng.choice(valid).map_or_else(|| checker.dummy_value().unwrap(), str::to_owned)
}

/// A valid element, in the order of its declarations.
fn random_element(rng: &mut Rng, checker: &Checker) -> Element {
    let mut element = Element::new(checker.name()).with_text(&random_value(rng, checker));
    for attribute in checker.attributes() {
        if attribute.parameter("required") == Some("True") || rng.bool() {
            element.set_attribute(attribute.name(), &random_value(rng, attribute));
        }
    }
    for child in checker.children() {
        let count = |name| child.parameter(name).unwrap().parse().unwrap_or(2);
        for _ in 0..rng.u32(count("min_occurs")..=count("max_occurs")) {
            element = element.with_child(random_element(rng, child));
        }
    }
    element
}

fn is_valid(checker: &Checker, element: &Element) -> bool {
    checker.schema().validate(element.to_xml().unwrap().as_bytes()).next().is_none()
}

/// The names and normalised values in a tree, found without the help of dictionaries.
fn contents(checker: &Checker, element: &Element) -> String {
    let text = if let Some(Node::Text(text)) = element.children().first() { text } else { "" };
    let is_indentation =
        !checker.children().is_empty() && checker.kind() == "xcheck" && text.trim().is_empty();
    let mut all =
        format!("<{} {:?}", checker.name(), checker.normalize(if is_indentation { "" } else { text }));
    for attribute in checker.attributes() {
        let found = element.attributes().iter().find(|found| *found.name == attribute.name().into());
        all += &format!(" {:?}", found.map(|found| attribute.normalize(found.value)));
    }
    for child in element.elements() {
        all += &contents(
            checker.children().iter().find(|part| *child.name() == part.name().into()).unwrap(),
            child,
        );
    }
    all + ">"
}

#[test]
fn a_definition_survives_writing_and_reloading() {
    for_checkers(|rng, checker, seed| {
        let reloaded: Checker = checker.to_definition().to_xml().unwrap().parse().unwrap();
        assert_eq!(&reloaded, checker, "seed {seed}");
        assert!(is_valid(&reloaded, &random_element(rng, checker)), "seed {seed}");
        for value in VALUES {
            assert_eq!(reloaded.normalize(value), checker.normalize(value), "seed {seed}");
        }
    });
}

#[test]
fn from_dict_undoes_to_dict() {
    for_checkers(|rng, checker, seed| {
        let element = random_element(rng, checker);
        let dict = checker.element_to_dict(&element).unwrap();
        let restored = checker.element_from_dict(&dict).unwrap();
        assert_eq!(checker.element_to_dict(&restored), Ok(dict), "seed {seed}");
        assert_eq!(contents(checker, &restored), contents(checker, &element), "seed {seed}");
    });
}

#[test]
fn a_dummy_element_is_valid() {
    for_checkers(|_, checker, seed| {
        let dummy = checker.dummy_element().unwrap_or_else(|error| panic!("seed {seed}: {error}"));
        assert!(is_valid(checker, &dummy), "seed {seed}");
    });
}

#[test]
fn insert_keeps_a_valid_document_valid_or_refuses() {
    let (mut inserted, mut refused) = (0, 0);
    let size = |element: &Element| element.to_xml().unwrap().len();
    for_checkers(|rng, checker, seed| {
        let mut root = random_element(rng, checker);
        for _ in 0..4 {
            let mut target = checker;
            while let Some(child) =
                rng.choice(target.children()).filter(|_| std::ptr::eq(target, checker) || rng.bool())
            {
                target = child;
            }
            let element =
                if rng.u8(..5) == 0 { Element::new(target.name()) } else { random_element(rng, target) };
            let before = root.clone();
            if checker.insert(&mut root, element).is_ok() {
                assert!(is_valid(checker, &root) && size(&root) > size(&before), "seed {seed}");
                inserted += 1;
            } else {
                assert_eq!(root, before, "seed {seed}");
                refused += 1;
            }
        }
    });
    assert!(inserted > 100 && refused > 100, "{inserted} inserted and {refused} refused");
}
