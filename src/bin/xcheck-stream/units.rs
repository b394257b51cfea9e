//! Amounts as people write and read them.

use std::time::Duration;

const BINARY_UNITS: [&str; 4] = ["K", "M", "G", "T"];

/// Reads `500`, `64K`, `64M`, `64MB`, `64MiB` and the like. The units are powers of 1,024.
pub fn parse_amount(text: &str) -> Result<u64, String> {
    let upper = text.trim().to_ascii_uppercase();
    let (digits, unit) = upper.split_at(upper.find(|c: char| !c.is_ascii_digit()).unwrap_or(upper.len()));
    let power = match unit.trim_start() {
        "" | "B" => Some(0),
        unit => BINARY_UNITS
            .iter()
            .position(|known| matches!(unit.strip_prefix(known), Some("" | "B" | "IB")))
            .map(|index| index + 1),
    };
    match (digits.parse::<u128>(), power) {
        (Ok(number), Some(power)) => {
            u64::try_from(number.saturating_mul(1 << (10 * power))).map_err(|_| "it is too large".to_owned())
        }
        _ => Err("expected a whole number, with K, M, G or T after it if need be, such as 64M".to_owned()),
    }
}

/// The shortest text that [`parse_amount`] reads as `amount`.
pub fn amount(mut amount: u64) -> String {
    let mut unit = "";
    for larger in BINARY_UNITS {
        if amount == 0 || !amount.is_multiple_of(1024) {
            break;
        }
        (amount, unit) = (amount / 1024, larger);
    }
    format!("{amount}{unit}")
}

/// `812 B`, `2.1 GB`, `230 MB`.
pub fn size(bytes: u64) -> String {
    if bytes < 1000 {
        return format!("{bytes} B");
    }
    let mut scaled = bytes as f64 / 1000.0;
    let mut unit = "kB";
    for larger in ["MB", "GB", "TB"] {
        if scaled < 999.5 {
            break;
        }
        (scaled, unit) = (scaled / 1000.0, larger);
    }
    format!("{scaled:.*} {unit}", usize::from(scaled < 99.95))
}

/// `0.3 ms`, `9.4 s`, `2 min 5 s`.
pub fn duration(time: Duration) -> String {
    match time.as_secs() {
        0 => format!("{:.*} ms", usize::from(time.as_millis() < 10), time.as_secs_f64() * 1000.0),
        1..60 => format!("{:.1} s", time.as_secs_f64()),
        seconds @ 60..3600 => format!("{} min {} s", seconds / 60, seconds % 60),
        seconds => format!("{} h {} min", seconds / 3600, seconds / 60 % 60),
    }
}

/// `1,873`.
pub fn number(number: u64) -> String {
    match number {
        0..1000 => number.to_string(),
        _ => format!("{},{:03}", self::number(number / 1000), number % 1000),
    }
}

/// `1 error`, `1,873 errors`.
pub fn count(count: u64, noun: &str) -> String {
    format!("{} {noun}{}", number(count), if count == 1 { "" } else { "s" })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn amounts_are_read_and_written_in_binary_units() {
        for text in ["64M", "64m", "64MB", "64 MiB", "65536K", "67108864"] {
            assert_eq!(parse_amount(text), Ok(64 << 20), "{text}");
        }
        for text in ["", "M", "1.5G", "-1", "64MM", "99999999999T"] {
            assert!(parse_amount(text).is_err(), "{text}");
        }
        assert_eq!([0, 1000, 16_384, 256 << 20].map(amount), ["0", "1000", "16K", "256M"]);
    }

    #[test]
    fn figures_are_rounded_for_reading() {
        assert_eq!(
            [999, 999_700, 230_400_000, 2_100_000_000].map(size),
            ["999 B", "1.0 MB", "230 MB", "2.1 GB"]
        );
        let times = [3, 250, 9_400, 125_000, 7_260_000].map(Duration::from_millis);
        assert_eq!(times.map(duration), ["3.0 ms", "250 ms", "9.4 s", "2 min 5 s", "2 h 1 min"]);
        assert_eq!([1, 2_000_045].map(|n| count(n, "error")), ["1 error", "2,000,045 errors"]);
    }
}
