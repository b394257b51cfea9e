//! Validates a feed and prints each violation as it is found.
//!
//! `cargo run --example validate -- examples/orders/orders.xsd examples/orders/orders.xml`

use std::error::Error;
use std::fs::File;
use std::process::ExitCode;

use xcheck_stream::Schema;

fn main() -> Result<ExitCode, Box<dyn Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [schema, feed] = arguments.as_slice() else { return Err("usage: validate SCHEMA FEED".into()) };

    let schema = Schema::from_file(schema)?;
    let mut is_valid = true;
    for violation in schema.validate(File::open(feed)?) {
        // An `Err` ends the stream: the feed cannot be read, or is not well-formed.
        let violation = violation?;
        println!("{feed}:{}: {} (at {})", violation.location(), violation.message(), violation.path());
        is_valid = false;
    }
    println!("{feed} is {}", if is_valid { "valid" } else { "invalid" });
    Ok(if is_valid { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}
