//! Every encoding that is read, with the names that IANA, browsers, Java and Python give it.

use encoding_rs as web;
use oem_cp::code_table as dos;

use super::encoding::UpperHalf::{self, Dos, DosWithHoles, IsoWithin, Table, Unassigned, Windows};
use super::encoding::{CodeUnit, Encoding, Scheme};
use super::multi_byte::{self, MultiByte};

/// An encoding and its other names, each as [`key`] gives it.
struct Row(Encoding, &'static str);

const fn wide(name: &'static str, size: usize, is_big_endian: bool, aliases: &'static str) -> Row {
    Row(Encoding { name, scheme: Scheme::Wide(CodeUnit { size, is_big_endian }) }, aliases)
}

const fn single(name: &'static str, upper_half: UpperHalf, aliases: &'static str) -> Row {
    Row(Encoding { name, scheme: Scheme::SingleByte(upper_half) }, aliases)
}

const fn multi(name: &'static str, multi_byte: MultiByte, aliases: &'static str) -> Row {
    Row(Encoding { name, scheme: Scheme::MultiByte(multi_byte) }, aliases)
}

pub static UTF_8: &Encoding = &ROWS[0].0;
pub static UTF_16LE: &Encoding = &ROWS[1].0;
pub static UTF_16BE: &Encoding = &ROWS[2].0;
pub static UTF_32LE: &Encoding = &ROWS[3].0;
pub static UTF_32BE: &Encoding = &ROWS[4].0;

/// Names that leave the byte order to the input, each with the encoding to use if that shows none.
static ANY_ORDER: [(&Encoding, &str); 3] = [
    (UTF_16LE, "utf16 u16 csutf16 unicode csunicode unicodefeff ucs2 iso10646ucs2"),
    (UTF_16BE, "unicodebig unicodefffe"),
    (UTF_32LE, "utf32 u32 csutf32 ucs4 csucs4 iso10646ucs4"),
];

#[rustfmt::skip]
static ROWS: &[Row] = &[
    Row(Encoding { name: "UTF-8", scheme: Scheme::Utf8 }, "utf8sig utf u8 csutf8 65001 unicode11utf8 unicode20utf8 utf8ucs2 utf8ucs4"),
    wide("UTF-16LE", 2, false, "csutf16le utf16lebom unicodelittle unicodelittleunmarked ucs2le"),
    wide("UTF-16BE", 2, true, "csutf16be unicodebigunmarked ucs2be"),
    wide("UTF-32LE", 4, false, "csutf32le utf32lebom ucs4le"),
    wide("UTF-32BE", 4, true, "csutf32be utf32bebom ucs4be"),

    single("US-ASCII", Unassigned, "ascii ascii7 csascii us 367 646 iso646us iso646irv1983 iso646irv1991 isoir6 ansix341968 ansix341986"),
    single("ISO-8859-1", IsoWithin(&web::WINDOWS_1252_INIT), "88591 iso885911987 iso8859 8859 latin latin1 l1 csisolatin1 isoir100 819"),
    single("ISO-8859-2", Table(&web::ISO_8859_2_INIT), "88592 iso885921987 latin2 l2 csisolatin2 isoir101 912"),
    single("ISO-8859-3", Table(&web::ISO_8859_3_INIT), "88593 iso885931988 latin3 l3 csisolatin3 isoir109 913"),
    single("ISO-8859-4", Table(&web::ISO_8859_4_INIT), "88594 iso885941988 latin4 l4 csisolatin4 isoir110 914"),
    single("ISO-8859-5", Table(&web::ISO_8859_5_INIT), "88595 iso885951988 cyrillic csisolatincyrillic isoir144 915"),
    single("ISO-8859-6", Table(&web::ISO_8859_6_INIT), "88596 iso885961987 iso88596e iso88596i csiso88596e csiso88596i arabic csisolatinarabic isoir127 asmo708 ecma114 1089"),
    single("ISO-8859-7", Table(&web::ISO_8859_7_INIT), "88597 iso885971987 greek greek8 csisolatingreek isoir126 ecma118 elot928 suneugreek 813"),
    single("ISO-8859-8", Table(&web::ISO_8859_8_INIT), "88598 iso885981988 iso88598e iso88598i csiso88598e csiso88598i hebrew csisolatinhebrew isoir138 visual logical 916"),
    single("ISO-8859-9", IsoWithin(&web::WINDOWS_1254_INIT), "88599 iso885991989 latin5 l5 csisolatin5 isoir148 920"),
    single("ISO-8859-10", Table(&web::ISO_8859_10_INIT), "iso8859101992 latin6 l6 csisolatin6 isoir157"),
    single("ISO-8859-11", IsoWithin(&web::WINDOWS_874_INIT), "iso8859112001 thai tis620 cstis620 tis6200 tis6202533 tis62025290 tis62025291 isoir166"),
    single("ISO-8859-13", Table(&web::ISO_8859_13_INIT), "885913 csiso885913 latin7 l7"),
    single("ISO-8859-14", Table(&web::ISO_8859_14_INIT), "iso8859141998 csiso885914 latin8 l8 isoceltic isoir199"),
    single("ISO-8859-15", Table(&web::ISO_8859_15_INIT), "885915 iso885915fdis csiso885915 latin9 l9 csisolatin9 latin0 csisolatin0 923"),
    single("ISO-8859-16", Table(&web::ISO_8859_16_INIT), "iso8859162001 csiso885916 latin10 l10 isoir226"),
    single("KOI8-R", Table(&web::KOI8_R_INIT), "koi koi8 cskoi8r"),
    single("KOI8-U", Table(&web::KOI8_U_INIT), "koi8ru cskoi8u"),
    single("macintosh", Table(&web::MACINTOSH_INIT), "mac macroman csmacintosh"),
    single("x-mac-cyrillic", Table(&web::X_MAC_CYRILLIC_INIT), "macukrainian macukraine"),

    single("windows-874", Windows(&web::WINDOWS_874_INIT), ""),
    single("windows-1250", Windows(&web::WINDOWS_1250_INIT), "5346"),
    single("windows-1251", Windows(&web::WINDOWS_1251_INIT), "5347"),
    single("windows-1252", Windows(&web::WINDOWS_1252_INIT), "5348"),
    single("windows-1253", Windows(&web::WINDOWS_1253_INIT), "5349"),
    single("windows-1254", Windows(&web::WINDOWS_1254_INIT), "5350"),
    single("windows-1255", Windows(&web::WINDOWS_1255_INIT), ""),
    single("windows-1256", Windows(&web::WINDOWS_1256_INIT), ""),
    single("windows-1257", Windows(&web::WINDOWS_1257_INIT), "5353"),
    single("windows-1258", Windows(&web::WINDOWS_1258_INIT), ""),

    single("IBM437", Dos(&dos::DECODING_TABLE_CP437), "cspc8codepage437"),
    single("cp720", Dos(&dos::DECODING_TABLE_CP720), ""),
    single("cp737", Dos(&dos::DECODING_TABLE_CP737), ""),
    single("IBM775", Dos(&dos::DECODING_TABLE_CP775), "cspc775baltic"),
    single("IBM850", Dos(&dos::DECODING_TABLE_CP850), "cspc850multilingual"),
    single("IBM852", Dos(&dos::DECODING_TABLE_CP852), ""),
    single("IBM855", Dos(&dos::DECODING_TABLE_CP855), ""),
    single("IBM857", DosWithHoles(&dos::DECODING_TABLE_CP857), ""),
    single("IBM00858", Dos(&dos::DECODING_TABLE_CP858), "pcmultilingual850euro"),
    single("IBM860", Dos(&dos::DECODING_TABLE_CP860), ""),
    single("IBM861", Dos(&dos::DECODING_TABLE_CP861), "cpis"),
    single("IBM862", Dos(&dos::DECODING_TABLE_CP862), "cspc862latinhebrew"),
    single("IBM863", Dos(&dos::DECODING_TABLE_CP863), ""),
    single("IBM864", DosWithHoles(&dos::DECODING_TABLE_CP864), ""),
    single("IBM865", Dos(&dos::DECODING_TABLE_CP865), ""),
    single("IBM866", Dos(&dos::DECODING_TABLE_CP866), ""),
    single("IBM869", Dos(&dos::DECODING_TABLE_CP869), "cpgr"),

    multi("Shift_JIS", multi_byte::SHIFT_JIS, "sjis csshiftjis"),
    // To IANA and Java it is Shift_JIS, but Python writes all of Windows' characters under this name.
    multi("MS_Kanji", MultiByte::jis(&web::SHIFT_JIS_INIT), ""),
    multi("windows-31j", MultiByte::whole(&web::SHIFT_JIS_INIT), "932 cswindows31j"),
    multi("EUC-JP", MultiByte::jis(&web::EUC_JP_INIT), "ujis eucjis eucjplinux cseucpkdfmtjapanese extendedunixcodepackedformatforjapanese"),
    multi("CP51932", MultiByte::whole(&web::EUC_JP_INIT), "cscp51932"),
    multi("ISO-2022-JP", MultiByte::jis(&web::ISO_2022_JP_INIT), "csiso2022jp jis jisencoding csjisencoding"),
    multi("CP50220", MultiByte::whole(&web::ISO_2022_JP_INIT), "cscp50220 50221 windowsiso2022jp"),
    multi("GB2312", multi_byte::GB2312, "csgb2312 gb231280 gb23121980 euccn eucgb2312cn chinese isoir58 csiso58gb231280"),
    multi("GBK", multi_byte::GBK, "csgbk 936"),
    multi("GB18030", MultiByte::whole(&web::GB18030_INIT), "csgb18030 gb180302000 gb180302022"),
    multi("EUC-KR", multi_byte::EUC_KR, "cseuckr ksx1001 5601"),
    // Windows declares its code page by the names of the Korean character set.
    multi("windows-949", MultiByte::whole(&web::EUC_KR_INIT), "uhc korean ksc5601 ksc56011987 ksc56011989 csksc56011987 isoir149"),
    multi("Big5", multi_byte::BIG5, "csbig5 cnbig5 big5tw xbig5 950"),
    multi("Big5-HKSCS", MultiByte::whole(&web::BIG5_INIT), "csbig5hkscs big5hk hkscs"),
];

/// What is left of a name without letter case, punctuation and a leading `x-`. Of a code page, only
/// its number is.
fn key(label: &str) -> String {
    let label = label.trim().to_ascii_lowercase();
    let mut key = label.strip_prefix("x-").or(label.strip_prefix("x_")).unwrap_or(&label).to_owned();
    key.retain(|c| !matches!(c, '-' | '_' | '.' | ':' | '+' | ' '));
    let number =
        ["cp", "ibm", "csibm", "cspcp", "ccsid", "ms", "mswin", "windows", "cswindows", "dos", "ansi"]
            .into_iter()
            .find_map(|maker| key.strip_prefix(maker)?.parse::<u32>().ok());
    number.map_or(key, |number| number.to_string())
}

/// What a name stands for.
#[derive(Clone, Copy)]
pub struct Named {
    pub encoding: &'static Encoding,
    /// The name fits the other byte order too.
    pub has_any_order: bool,
}

pub fn look_up(label: &str) -> Option<Named> {
    if let Some(Row(encoding, _)) = ROWS.iter().find(|row| row.0.name.eq_ignore_ascii_case(label)) {
        return Some(Named { encoding, has_any_order: false });
    }
    let wanted = key(label);
    let lists = |aliases: &str| aliases.split_ascii_whitespace().any(|alias| alias == wanted);
    if let Some(&(encoding, _)) = ANY_ORDER.iter().find(|(_, aliases)| lists(aliases)) {
        return Some(Named { encoding, has_any_order: true });
    }
    let Row(encoding, _) =
        ROWS.iter().find(|Row(encoding, aliases)| key(encoding.name) == wanted || lists(aliases))?;
    Some(Named { encoding, has_any_order: false })
}

pub fn names_utf8(label: &str) -> bool {
    look_up(label).is_some_and(|named| named.encoding.is_utf8())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_name_is_listed_once_and_in_the_form_that_is_looked_up() {
        let lists = ROWS.iter().map(|row| row.1).chain(ANY_ORDER.iter().map(|row| row.1));
        let aliases = lists.flat_map(str::split_ascii_whitespace).map(str::to_owned);
        let mut seen = std::collections::HashSet::new();
        for name in aliases.chain(ROWS.iter().map(|row| key(row.0.name))) {
            assert_eq!(key(&name), name);
            assert!(seen.insert(name.clone()), "{name}");
        }
    }
}
