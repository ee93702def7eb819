//! Printing that ignores a closed pipe, and escapes control characters so that the terminal does
//! not act on them.

use std::fmt::Display;
use std::io::{Write, stderr, stdout};

/// Prints a result on standard output.
pub(super) fn say(text: impl Display) {
    // A reader that has gone away is no reason to lose a run.
    let _ = writeln!(stdout(), "{}", escaped(text));
}

/// Prints a message on standard error.
pub(super) fn tell(text: impl Display) {
    let _ = writeln!(stderr(), "{}", escaped(text));
}

fn escaped(text: impl Display) -> String {
    let mut shown = String::new();
    for character in text.to_string().chars() {
        if character.is_control() && !matches!(character, '\n' | '\t') {
            shown.extend(character.escape_default());
        } else {
            shown.push(character);
        }
    }
    shown
}

/// Returns a number with its noun, as in "1 level" and "3 levels".
pub(super) fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

/// Prints results in a column, beside a heading.
pub(super) fn say_under(heading: &str, lines: &[String]) {
    say(format_args!("  {heading:<18} {}", lines.join(&format!("\n{:21}", ""))));
}
