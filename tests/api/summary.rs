use xcheck_stream::Summary;

use crate::support::{schema, violations};

#[test]
fn violations_are_grouped_by_rule_with_the_largest_group_first() {
    let schema = schema(
        r#"<xs:element name="r"><xs:complexType><xs:choice maxOccurs="unbounded">
             <xs:element name="a" type="Small"/>
             <xs:element name="b" type="Small"/>
             <xs:element name="c" type="xs:date"/>
           </xs:choice></xs:complexType></xs:element>
           <xs:simpleType name="Small">
             <xs:restriction base="xs:int"><xs:maxInclusive value="5"/></xs:restriction>
           </xs:simpleType>"#,
    );
    let document = "<r><c>soon</c><a>6</a><b>7</b><a>8</a><a>9</a><b>10</b></r>";
    let all = violations(&schema, document);
    let summary: Summary = all.iter().cloned().collect();
    let [small, dates] = summary.groups()[..] else { panic!("{summary:?}") };
    assert_eq!((small.count(), small.examples()), (5, &all[1..4]));
    assert!(small.paths().eq([("/r/a", 3), ("/r/b", 2)]));
    assert_eq!((dates.count(), dates.first()), (1, &all[0]));
}

#[test]
fn a_document_cannot_make_a_summary_grow() {
    let schema = schema(
        r#"<xs:element name="r"><xs:complexType><xs:sequence>
             <xs:any processContents="lax" maxOccurs="unbounded"/>
           </xs:sequence></xs:complexType></xs:element>"#,
    );
    let children: String =
        (0..5000).map(|number| format!("<n{number} xsi:type='xs:int'>x</n{number}>")).collect();
    let namespaces =
        "xmlns:xs='http://www.w3.org/2001/XMLSchema' xmlns:xsi='http://www.w3.org/2001/XMLSchema-instance'";
    let summary: Summary =
        violations(&schema, &format!("<r {namespaces}>{children}</r>")).into_iter().collect();
    let groups = summary.groups();
    assert_eq!(groups.iter().map(|group| group.count()).sum::<u64>(), 5000);
    assert!(groups.len() <= 1001 && groups.iter().all(|group| group.paths().count() <= 8));
}
