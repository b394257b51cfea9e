//! Simple types, with values that they accept and refuse.

use fastrand::Rng;

/// In a value, `#` stands for any digit and `~` for any small letter.
pub struct Datatype {
    /// A built-in type and any facets, or a whole `xs:list` or `xs:union`.
    pub base: &'static str,
    pub facets: &'static str,
    /// The first two are different values, and the first needs no escaping.
    pub valid: &'static [&'static str],
    /// None is empty, which a default would replace.
    pub invalid: &'static [&'static str],
}

impl Datatype {
    /// The content of its `xs:simpleType`, unless it is built in.
    pub fn definition(&self) -> Option<String> {
        match self.facets {
            _ if self.base.starts_with('<') => Some(self.base.to_owned()),
            "" => None,
            facets => Some(format!(r#"<xs:restriction base="xs:{}">{facets}</xs:restriction>"#, self.base)),
        }
    }
}

pub fn fill(value: &str, random: &mut Rng) -> String {
    let draw = |c| match c {
        '#' => random.digit(10),
        '~' => random.lowercase(),
        _ => c,
    };
    value.chars().map(draw).collect()
}

const fn row(
    base: &'static str,
    facets: &'static str,
    valid: &'static [&'static str],
    invalid: &'static [&'static str],
) -> Datatype {
    Datatype { base, facets, valid, invalid }
}

#[rustfmt::skip]
pub const DATATYPES: &[Datatype] = &[
    row("string", "", &["~~~~", "~~ ~~~~~ ~~~~~~~ ~~~ ~~~~~~~~~~~~ ~~~~ ~~~~~~", "", "R&D <~> \"~\" '~' ]]>", "é~ 日本 😀", "~\n~\t~", " "], &[]),
    row("string", "<xs:maxLength value='6'/>", &["~~~", "~~~~~~", "", "éééééé", "&&&&&&", "~~\n~~\n"], &["~~~~~~~", "ééééééé", "~~~~~~ ", "<<<<<<<"]),
    row("string", "<xs:minLength value='3'/>", &["~~~", "~~~~~~~~", "   ", "日本語"], &["~~", "日本", "&", "~\n"]),
    row("token", "<xs:length value='3'/>", &["~~~", "###", " ~ ~ ", "~   ~"], &["~~~~", " ~~", "~~  ~"]),
    row("normalizedString", "<xs:pattern value='[a-z]+ [a-z]+'/>", &["a~ ~", "b~~~ ~~", "~\t~", "~\n~"], &["~  ~", "~~", "~ #"]),
    row("string", "<xs:pattern value='[A-Z]{3}-\\d{5}'/>", &["ABC-#####", "XYZ-#####", "QRS-####٣"], &["ABC-####", "ABC-######", "AbC-#####", " ABC-#####"]),
    row("string", "<xs:pattern value='[^@\\s]+@[a-z]+\\.(com|org)'/>", &["~~@~~~.com", "~~~~~~@~.org", "é&~@~.org"], &["~~@~~.net", "~ ~@~.com", "@~.com"]),
    row("string", "<xs:enumeration value='new'/><xs:enumeration value='newer'/><xs:enumeration value='a&amp;b'/>", &["new", "newer", "a&b"], &["ne", "newe", "newest", " new", "New"]),
    row("token", "<xs:enumeration value='in stock'/><xs:enumeration value='sold'/>", &["sold", "in stock", " in  stock\n"], &["instock", "sold out"]),
    row("boolean", "", &["true", "false", "1", "0", " true "], &["True", "2", "truee", "fals"]),
    row("int", "", &["1###", "-5#", "0", "+00#", "2147483647", "-2147483648", " ##\n"], &["2147483648", "-2147483649", "#.0", "#~", "-", "# #"]),
    row("long", "", &["1#################", "#", "9223372036854775807"], &["9223372036854775808", "1e3"]),
    row("unsignedByte", "", &["1##", "##", "255", "+#", "000255"], &["256", "-1", "3##"]),
    row("positiveInteger", "", &["1#", "7##", "9########################################"], &["0", "-1#", "00"]),
    row("integer", "<xs:minInclusive value='-5'/><xs:maxExclusive value='500'/>", &["4##", "-5", "#", "499"], &["500", "-6", "1###"]),
    row("int", "<xs:enumeration value='1'/><xs:enumeration value='20'/>", &["1", "20", "+01"], &["2", "200"]),
    row("decimal", "", &["1#.##", "-3.#", ".#", "#.", "#", "##################.####################"], &[".", "#,#", "#.#.#", "1e#"]),
    row("decimal", "<xs:totalDigits value='5'/><xs:fractionDigits value='2'/>", &["1##.##", "#.#", "#####", "00#.#000"], &["#.##1", "1###.#1", "1#####"]),
    row("decimal", "<xs:minExclusive value='0'/><xs:maxInclusive value='99.5'/>", &["1#.##", "99.50", "0.0#1"], &["0", "0.00", "99.51", "-1.#"]),
    row("double", "", &["1.#", "-2.#e1#", "INF", "NaN", "#E-#", ".#"], &["inf", "#e", "#.#f", "--#"]),
    row("float", "<xs:minInclusive value='-90'/><xs:maxInclusive value='90'/>", &["1#.####", "-8#.#", "9e1"], &["90.1", "-1##", "NaN", "1e2"]),
    row("date", "", &["20##-01-1#", "19##-12-31", "2024-02-29", "20##-06-30Z", "20##-06-01+14:00"], &["2023-02-29", "20##-13-01", "20##-04-31", "20##-1-1", "20##-06-01+14:01"]),
    row("date", "<xs:minInclusive value='2000-01-01'/>", &["20##-03-01", "21##-11-2#"], &["19##-12-31"]),
    row("dateTime", "", &["20##-05-1#T1#:3#:0#Z", "19##-10-2#T0#:00:5#.###-05:00", "20##-01-01T24:00:00"], &["20##-05-10T25:00:00", "20##-05-10 10:00:00", "20##-05-10T10:60:00Z", "20##-05-10T24:00:01"]),
    row("dateTimeStamp", "", &["20##-07-1#T1#:00:00Z", "19##-07-01T00:00:00+01:30"], &["20##-07-10T10:00:00"]),
    row("time", "", &["1#:2#:3#", "0#:00:00.#Z"], &["1#:2#", "1#:00:60"]),
    row("gYearMonth", "", &["20##-11", "19##-02Z"], &["20##-00", "20##"]),
    row("gYear", "", &["20##", "19##", "-1###"], &["##", "20##-01"]),
    row("duration", "", &["P1#D", "-P1#Y#M", "PT#H#.#S"], &["P", "P#H", "P#DT", "#D"]),
    row("hexBinary", "", &["##aF", "########Ff", ""], &["###", "##g#"]),
    row("base64Binary", "<xs:maxLength value='9'/>", &["~~~~", "~~~~ ~~~~\n~A==", "#~+/"], &["~~~", "~~~~~~~~~~~~~~~~", "~B=="]),
    row("anyURI", "<xs:maxLength value='40'/>", &["urn:~~", "https://example.org/~~~?a=#&b=~"], &["https://example.org/~~~~~~~~~~~~~~~~~~~~~"]),
    row("language", "", &["~~", "~~-GB"], &["~~_GB", "~~~~~~~~~"]),
    row("NCName", "", &["~~#", "_~.~-é"], &["#~", "~:~", "~ ~"]),
    row("NMTOKENS", "", &["~~", "#~ ~:~  ~"], &["~,~", " "]),
    row("QName", "", &["xs:~~", "xs:~~~", "xsi:~"], &["unbound:~", "xs:", "#~"]),
    row("int", "<xs:assertion test='$value mod 2 eq 0'/>", &["1#2", "#4", "0"], &["#1", "~"]),
    row("<xs:list itemType='xs:short'/>", "", &["1 ##", "# # #\n####", ""], &["# ~", "# 32768"]),
    row("<xs:union memberTypes='xs:date xs:boolean xs:byte'/>", "", &["20##-08-1#", "true", "-##"], &["2##", "20##-08", "~"]),
];
