//! The constraints on content models: no ambiguity, consistent declarations, valid restriction.

use xcheck_stream::XsdVersion::{self, V1_0, V1_1};
use xcheck_stream::{Limit, Limits, Schema, SchemaFault, Severity};

use crate::particles::Particle;
use crate::support::{codes, xsd};

const GLOBALS: &str = "<xs:element name='head' type='xs:decimal'/>\
    <xs:element name='m' type='xs:int' substitutionGroup='head'/>\
    <xs:element name='n' type='xs:decimal' substitutionGroup='head'/>";

fn faults_in(version: XsdVersion, body: &str) -> Vec<SchemaFault> {
    let outcome =
        Schema::builder().text("s.xsd", xsd(&format!("{GLOBALS}{body}"))).xsd_version(version).build();
    outcome.map_or_else(|error| error.faults().to_vec(), |_| Vec::new())
}

/// A model in the notation, after any open content written as XSD and ended by `;`.
fn content(model: &str) -> String {
    let (open, model) = model.split_once(';').unwrap_or(("", model));
    format!("{open}{}", if model.is_empty() { String::new() } else { Particle::parse(model).to_xsd() })
}

fn complex(model: &str) -> String {
    format!("<xs:complexType name='Base'>{}</xs:complexType>", content(model))
}

fn restriction(derived: &str, base: &str) -> String {
    format!(
        "{}<xs:complexType name='Derived'><xs:complexContent><xs:restriction base='Base'>{}\
         </xs:restriction></xs:complexContent></xs:complexType>",
        complex(base),
        content(derived)
    )
}

fn codes_in(version: XsdVersion, body: &str) -> Vec<String> {
    faults_in(version, body).iter().map(|fault| fault.code().to_owned()).collect()
}

#[test]
fn ambiguity_is_exact_with_counters_and_substitution_groups() {
    for (model, is_ambiguous) in [
        ("(a?, a)", true),
        ("(a, a?)", false),
        ("(a{40000}, a)", false),
        ("(a{39999,40000}, a)", true),
        ("((a, b?){2}, a)", false),
        ("((a, b?){2}, b)", true),
        ("((a, a?){2})", true),
        ("((b?, a{2,3}){2}, b)", false),
        ("((b?, a{1,2}){2}, b)", true),
        ("((b?, a{39999,40000}){39999}, b)", false),
        ("((b?, a{39999,40000}){40000}, b)", true),
        ("(((a{3,4} | b){2}){2}, b)", true),
        ("(((a{4,5} | b){2}){2}, b)", false),
        ("(@head | @m)", true),
        ("(@n | @m)", false),
        ("(a & b & a)", true),
        ("(other* , local)", false),
        ("(other?, any)", true),
    ] {
        for version in [V1_0, V1_1] {
            let expected = if is_ambiguous { &["cos-nonambig"][..] } else { &[] };
            assert_eq!(codes_in(version, &complex(model)), expected, "{model} under {version}");
        }
    }
}

#[test]
fn elements_beat_wildcards_only_in_1_1() {
    assert_eq!(codes_in(V1_0, &complex("(a?, any)")), ["cos-nonambig"]);
    assert!(codes_in(V1_0, &complex("(a?, other)")).is_empty());
    assert!(codes_in(V1_1, &complex("(a?, any)")).is_empty());
}

#[test]
fn an_ambiguity_names_both_particles_and_can_be_forgiven() {
    let body = format!("<xs:element name='e' type='Base'/>{}", complex("(a?, b?, a)"));
    let [fault] = &faults_in(V1_1, &body)[..] else { panic!("one fault is expected") };
    assert!(fault.message().contains("element a at s.xsd:3 or element a at s.xsd:5"), "{fault}");
    assert!(fault.message().contains("SchemaBuilder::lenient"), "{fault}");
    let schema = Schema::builder().text("s.xsd", xsd(&body)).lenient(true).build().unwrap();
    assert_eq!(schema.warnings()[0].severity(), Severity::Warning);
    assert!(codes(&schema, "<e><a/></e>").is_empty() && codes(&schema, "<e><a/><a/></e>").is_empty());
    assert!(!codes(&schema, "<e><a/><b/></e>").is_empty());
}

#[test]
fn an_ambiguity_is_not_forgiven_if_it_decides_how_a_child_is_checked() {
    let is_forgiven = |second: &str| {
        let body = format!(
            "<xs:complexType name='T'><xs:sequence><xs:element name='a' type='xs:int' minOccurs='0'/>\
             <xs:element name='a' {second}/></xs:sequence></xs:complexType>"
        );
        Schema::builder().text("s.xsd", xsd(&body)).lenient(true).build().is_ok()
    };
    assert!(is_forgiven("type='xs:int'"));
    for second in ["type='xs:date'", "type='xs:int' fixed='1'", "type='xs:int' nillable='true'"] {
        assert!(!is_forgiven(second), "{second}");
    }
    let wildcards = "<xs:complexType name='T'><xs:choice><xs:any processContents='skip'/><xs:any/></xs:choice></xs:complexType>";
    assert!(Schema::builder().text("s.xsd", xsd(wildcards)).lenient(true).build().is_err());
}

#[test]
fn a_forgiven_all_group_counts_its_children_in_every_way() {
    let body = format!("{GLOBALS}<xs:element name='e' type='Base'/>{}", complex("(@head & @m?)"));
    let schema = Schema::builder().text("s.xsd", xsd(&body)).lenient(true).build().unwrap();
    for (names, is_valid) in
        [("m", true), ("mn", true), ("nm", true), ("mm", true), ("nn", false), ("", false)]
    {
        let children: String = names.chars().map(|name| format!("<{name}>1</{name}>")).collect();
        assert_eq!(codes(&schema, &format!("<e>{children}</e>")).is_empty(), is_valid, "{names}");
    }
}

#[test]
fn two_references_to_one_group_are_distinct_particles() {
    let body = "<xs:group name='g'><xs:sequence><xs:element name='a'/></xs:sequence></xs:group>\
        <xs:complexType name='T'><xs:choice><xs:group ref='g'/><xs:group ref='g'/></xs:choice></xs:complexType>";
    assert!(faults_in(V1_1, body)[0].message().contains("two references"));
}

#[test]
fn wide_models_are_judged_without_reaching_a_limit() {
    let wide = |joint, suffix, last| {
        format!("({}{last})", (0..10_000).map(|n| format!("e{n}{suffix}{joint}")).collect::<String>())
    };
    for version in [V1_0, V1_1] {
        assert_eq!(codes_in(version, &complex(&wide("|", "", "e7"))), ["cos-nonambig"]);
        for (joint, suffix) in [("|", ""), (",", "?")] {
            let base = wide(joint, suffix, "z");
            assert_eq!(faults_in(version, &restriction(&base, &base)), []);
            let faults = faults_in(version, &restriction(&wide(joint, suffix, "y"), &base));
            assert!(faults.len() == 1 && faults[0].message().contains("element y"), "{faults:?}");
        }
    }
}

#[test]
fn wide_models_of_different_shapes_are_compared_without_reaching_a_limit() {
    let wide =
        |joint: &str, suffix| (0..5_000).map(|n| format!("e{n}{suffix}")).collect::<Vec<_>>().join(joint);
    let (choice, sequence, all) = (wide("|", ""), wide(",", "?"), wide("&", "?"));
    assert_eq!(faults_in(V1_1, &restriction(&format!("({choice})"), &format!("({sequence})"))), []);
    let faults = faults_in(V1_1, &restriction(&format!("({sequence}, y)"), &format!("({all})")));
    assert!(faults.len() == 1 && faults[0].message().contains("element y"), "{faults:?}");
}

#[test]
fn one_name_has_one_type() {
    for (model, is_consistent) in [
        ("(a[type='xs:int'], b, a[type='xs:int'])", true),
        ("(a[type='xs:int'], (b, a[type='xs:long'])?)", false),
        ("(@head, m[type='xs:int'])", true),
        ("(@head, m[type='xs:string'])", false),
    ] {
        let expected = if is_consistent { &[][..] } else { &["cos-element-consistent"] };
        assert_eq!(codes_in(V1_0, &complex(model)), expected, "{model}");
    }
}

#[test]
fn one_name_has_one_type_table() {
    let element = |name, test| {
        format!("<xs:element name='{name}'><xs:alternative test='{test}' type='xs:int'/></xs:element>")
    };
    let sequence = |second: &str| {
        format!(
            "<xs:complexType name='T'><xs:sequence>{}{second}</xs:sequence></xs:complexType>",
            element("m", "@x")
        )
    };
    for (second, is_consistent) in [
        (&*element("m", "@x"), true),
        (&element("m", "@y"), false),
        ("<xs:element name='m'/>", false),
        ("<xs:any processContents='lax'/>", false),
        ("<xs:any processContents='skip'/>", true),
        ("<xs:any notQName='##definedSibling'/>", true),
    ] {
        let expected = if is_consistent { &[][..] } else { &["cos-element-consistent"] };
        assert_eq!(codes_in(V1_1, &sequence(second)), expected, "{second}");
    }
}

#[test]
fn restrictions_follow_the_rules_of_each_version() {
    // The derived model, the base, the clause broken in 1.0, and whether 1.1 allows it.
    for (derived, base, clause, is_subsumed) in [
        ("(a, c)", "(a, b?, c)", "", true),
        ("((a), ((c)), ())", "(a, (b?, c))", "", true),
        ("(a, c)", "(a, b, c)", "rcase-Recurse.2", false),
        ("(b, a)", "(a?, b?)", "rcase-Recurse.2", false),
        ("(a, b){1,3}", "(a, b){1,2}", "rcase-Recurse.1", false),
        ("(a{2,900000000})", "(a{1,900000000})", "", true),
        ("(a{1,900000001})", "(a{1,900000000})", "rcase-NameAndTypeOK.2", false),
        ("(a, a)", "(a{2})", "cos-particle-restrict.2", true),
        ("", "(a?)", "", true),
        ("", "(a)", "derivation-ok-restriction.5.3.2", false),
        ("(a | c)", "(a | b | c)", "", true),
        ("(c | a)", "(a | b | c)", "rcase-RecurseLax.2", true),
        ("(b)", "(a | b)+", "", true),
        ("(b{1,900000000})", "(a | b)+", "rcase-NameAndTypeOK.2", true),
        ("(b, a, b)", "(a | b){1,3}", "", true),
        ("(b, a, b)", "(a | b){1,2}", "rcase-MapAndSum.2", false),
        ("(c, a)", "(a & b? & c)", "", true),
        ("(c, b)", "(a & b? & c)", "rcase-RecurseUnordered.2", false),
        ("(b & a)", "(a & b)", "rcase-Recurse.2", true),
        ("(a | b)", "(a? & b?)", "cos-particle-restrict.2", true),
        ("(a & b)", "((a, b) | (b, a))", "cos-particle-restrict.2", true),
        ("((a, b) | (c, b))", "((a | c), b)", "cos-particle-restrict.2", true),
        ("(@m)", "(@head)", "", true),
        ("(@n | @m)", "(@head)", "", true),
        ("(@head)", "(@m)", "cos-particle-restrict.2", false),
        ("(a)", "(local)", "", true),
        ("(a)", "(other)", "rcase-NSCompat.1", false),
        ("(a, (b | other){2})", "(any{3})", "", true),
        ("(a, b?)", "(any{2})", "rcase-NSRecurseCheckCardinality.2", false),
        ("(any)", "(local)", "rcase-NSSubset.2", false),
        ("(any[processContents='skip'])", "(any)", "rcase-NSSubset.3", false),
        ("(any)", "(local | other)", "cos-particle-restrict.2", true),
        ("(a[type='xs:int'])", "(a[type='xs:long' nillable='true'])", "", true),
        ("(a[type='xs:long'])", "(a[type='xs:int'])", "rcase-NameAndTypeOK.3.2.5", false),
        ("(a[nillable='true'])", "(a)", "rcase-NameAndTypeOK.3.2.1", false),
        ("(a[type='xs:int' fixed='01'])", "(a[type='xs:decimal' fixed='1.0'])", "", true),
        (
            "(a[type='xs:int' default='1'])",
            "(a[type='xs:int' fixed='1'])",
            "rcase-NameAndTypeOK.3.2.2",
            false,
        ),
        ("(a)", "(a[block='extension'])", "rcase-NameAndTypeOK.3.2.4", false),
    ] {
        let body = restriction(derived, base);
        assert_eq!(codes_in(V1_0, &body).concat(), clause, "{derived} of {base} under 1.0");
        let expected = if is_subsumed { "" } else { "cos-content-act-restrict" };
        assert_eq!(codes_in(V1_1, &body).concat(), expected, "{derived} of {base} under 1.1");
    }
}

#[test]
fn subsumption_covers_what_only_1_1_can_say() {
    let open = |mode, namespace, model: &str| {
        format!(
            "<xs:openContent mode='{mode}'><xs:any namespace='##{namespace}' processContents='lax'/></xs:openContent>;{model}"
        )
    };
    let large_all = |first| format!("({first}{})", (0..40).map(|n| format!(" & e{n}?")).collect::<String>());
    for (derived, base, is_subsumed) in [
        ("(a{2}, b, a)", "(a{2,3} & b?)", true),
        ("(a{2}, b, a{2})", "(a{2,3} & b?)", false),
        ("(@m{1,2} & @n{1,2})", "(@head{2,4} & b?)", true),
        ("(any[notQName='a b'])", "(any[notQName='a'])", true),
        ("(any[notQName='b'])", "(any[notQName='a'])", false),
        ("(a)", "(any[notQName='a'])", false),
        ("(@m)", "(any[notQName='##defined'])", false),
        ("(any[notQName='m'])", "(any[notQName='##defined'])", false),
        ("(any[notQName='##definedSibling'])", "(a{0,1}, any[notQName='##definedSibling'])", false),
        ("(any*)", "(a[type='xs:int']?, any*)", false),
        ("(a, other)", &open("suffix", "other", "(a)"), true),
        ("(other, a)", &open("suffix", "other", "(a)"), false),
        (&open("suffix", "other", "(a)"), "(a, other*)", true),
        (&open("suffix", "other", "(a)"), &open("interleave", "any", "(a, b?)"), true),
        (&open("interleave", "other", "(a)"), &open("suffix", "other", "(a)"), false),
        (&open("interleave", "any", "(a)"), &open("interleave", "other", "(a)"), false),
        (&open("interleave", "any", &large_all("a")), &open("interleave", "any", &large_all("a?")), true),
        (&open("interleave", "any", &large_all("b?")), &open("interleave", "any", &large_all("b")), false),
    ] {
        let expected = if is_subsumed { "" } else { "cos-content-act-restrict" };
        assert_eq!(codes_in(V1_1, &restriction(derived, base)).concat(), expected, "{derived} of {base}");
    }
}

#[test]
fn a_bad_restriction_is_placed_at_the_particle_at_fault() {
    for (version, derived, line, words) in [
        (
            V1_0,
            "(a, b{1,3}, c)",
            8,
            "element b occurs 1 to 3 times, but in the base element b at s.xsd:4 occurs 0 to 2 times",
        ),
        (V1_0, "(a, x, c)", 8, "element x matches nothing that the base allows"),
        (V1_0, "(b, c)", 7, "it leaves out element a at s.xsd:3"),
        (V1_1, "(a, b{1,3}, c)", 8, "it allows element b after (a, b, b), and the base does not"),
        (V1_1, "(a, b)", 8, "may end after (a, b), where the base requires element c at s.xsd:5"),
    ] {
        let [fault] = &faults_in(version, &restriction(derived, "(a, b{0,2}, c)"))[..] else {
            panic!("{derived}")
        };
        assert!(
            fault.message().contains("no restriction of Base") && fault.message().contains(words),
            "{fault}"
        );
        assert_eq!(fault.location().unwrap().line, line, "{fault}");
    }
}

#[test]
fn a_comparison_that_outgrows_the_limit_gives_no_verdict() {
    let text = xsd(&restriction("(a, (b, a){5000}, b)", "(a, b){1,5001}"));
    let builder = |size| {
        Schema::builder().text("s.xsd", &*text).limits(Limits::default().with(Limit::AutomatonSize, size))
    };
    assert!(builder(1_000_000).build().is_ok());
    assert_eq!(builder(1_000).build().unwrap_err().faults()[0].limit(), Some(Limit::AutomatonSize));
    assert_eq!(builder(1_000).lenient(true).build().unwrap().warnings().len(), 1);
}

#[test]
fn a_redefined_group_must_restrict_the_original() {
    let group =
        |members| format!("<xs:group name='g'><xs:sequence>{}</xs:sequence></xs:group>", content(members));
    for version in [V1_0, V1_1] {
        let redefine = |members| {
            let main =
                xsd(&format!("<xs:redefine schemaLocation='old.xsd'>{}</xs:redefine>", group(members)));
            let old = std::collections::HashMap::from([("old.xsd", xsd(&group("(a, b?)")))]);
            Schema::builder().text("new.xsd", main).resolver(old).xsd_version(version).build()
        };
        assert!(redefine("(a, b)").is_ok());
        assert_eq!(redefine("(a?, b)").unwrap_err().faults()[0].code(), "src-redefine.6.2.2");
    }
}

#[test]
fn under_1_0_a_restriction_may_name_an_abstract_member() {
    let members = "<xs:element name='kind' type='xs:int' abstract='true' substitutionGroup='head'/>\
        <xs:element name='k' type='xs:int' substitutionGroup='kind'/>\
        <xs:element name='barren' type='xs:int' abstract='true' substitutionGroup='kind'/>\
        <xs:element name='outsider' abstract='true'/>";
    for (derived, base, is_valid) in [
        ("(@kind)", "(@head)", true),
        ("(@kind*, a)", "(@head*, a)", true),
        ("(@kind | a)", "(@head | a)", true),
        ("(@kind | @n)", "(@head)", true),
        ("(@kind, a)", "(a | @head)*", true),
        ("(@barren+, a)", "(@head*, a)", true),
        ("(@barren | a)", "(@head | a)", true),
        ("(@barren, a)", "(a & @kind)", true),
        ("(@kind+)", "(@head)", false),
        ("(@barren+)", "(@head)", false),
        ("(@kind)", "(@m)", false),
        ("(@head)", "(@kind)", false),
        ("(@outsider)", "(@head)", false),
    ] {
        let codes = codes_in(V1_0, &(restriction(derived, base) + members));
        assert_eq!(codes.is_empty(), is_valid, "{derived} of {base}: {codes:?}");
    }
}

#[test]
fn a_particle_that_cannot_occur_counts_as_absent() {
    let group =
        |members| format!("<xs:group name='g'><xs:choice>{}</xs:choice></xs:group>", content(members));
    for (derived, base, is_valid) in [
        ("(a, x{0})", "(a)", true),
        ("(a)", "(a, x{0})", true),
        ("(x{0} |)", "(a | (x{0} |))", true),
        ("(x{0} |)", "(a?)", true),
        ("(x{0} |)", "(a | b)", true),
        ("(a, (x{0} | y{0}))", "(a, x?)", true),
        ("(a, (x{0} | y{0}))", "(a)", true),
        ("(a, (x{0} | y{0}), b)", "(a, (x | y), b)", true),
        ("(a, x{0})", "(a, x)", false),
        ("(a, x)", "(a, x{0})", false),
    ] {
        for version in [V1_0, V1_1] {
            let case = format!("{derived} of {base} under {version}");
            assert_eq!(codes_in(version, &restriction(derived, base)).is_empty(), is_valid, "{case}");
            let main =
                xsd(&format!("<xs:redefine schemaLocation='old.xsd'>{}</xs:redefine>", group(derived)));
            let old = std::collections::HashMap::from([("old.xsd", xsd(&group(base)))]);
            let redefined =
                Schema::builder().text("new.xsd", main).resolver(old).xsd_version(version).build();
            assert_eq!(redefined.is_ok(), is_valid, "{case}: {redefined:?}");
        }
    }
}
