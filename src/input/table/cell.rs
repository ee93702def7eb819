//! Reads one cell of a table, with numbers as spreadsheets write them in any country.

/// What a table's cell holds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Cell {
    /// With its decimal mark, if it shows one.
    Number(f64, Option<char>),
    /// Such as `1,500`, whose `mark` may be decimal or may group thousands.
    Ambiguous {
        mark: char,
        decimal: f64,
        grouped: f64,
    },
    Missing,
    Text,
}

impl Cell {
    pub fn read(text: &str) -> Self {
        if text.is_empty() {
            return Self::Missing;
        }
        // Most cells are plain numbers, and only three decimals could be a group of thousands.
        let digits = text.strip_prefix('-').unwrap_or(text);
        let decimals = digits.split_once('.').map(|(_, fraction)| fraction.len());
        if decimals != Some(3)
            && digits.bytes().all(|byte| byte.is_ascii_digit() || byte == b'.')
            && let Some(number) = text.parse::<f64>().ok().filter(|number| number.is_finite())
        {
            return Self::Number(number, decimals.map(|_| '.'));
        }
        // Spreadsheets protect a cell's spelling by writing it as ="1e-5" or '1e-5.
        let text = text.trim_matches(['=', '"', '\'', ' ']).to_lowercase();
        if ["", "nan", "na", "n/a", "#n/a", "null", "none", "-", "--"].contains(&text.as_str()) {
            return Self::Missing;
        }
        let bracketed = text.strip_prefix('(').and_then(|rest| rest.strip_suffix(')'));
        let text = match (bracketed, text.strip_suffix('-')) {
            (Some(size), _) | (_, Some(size)) => format!("-{size}"),
            _ => text,
        };
        let (digits, exponent) = text.split_at(text.find(['e', 'd']).unwrap_or(text.len()));
        let (sign, digits) = digits.split_at(usize::from(digits.starts_with(['-', '+'])));
        let with_mark = |mark: char| {
            let (whole, fraction) = digits.split_once(mark).unwrap_or((digits, ""));
            // A comma with nothing after it separates cells.
            let is_digits =
                fraction.bytes().all(|byte| byte.is_ascii_digit()) && !digits.ends_with(',');
            let plain =
                format!("{sign}{}.{fraction}{}", ungrouped(whole)?, exponent.replace('d', "e"));
            plain.parse::<f64>().ok().filter(|number| is_digits && number.is_finite())
        };
        let shown = |mark: char| digits.contains(mark).then_some(mark);
        match (with_mark('.'), with_mark(','), shown('.').or(shown(','))) {
            (Some(number), Some(_), None) => Self::Number(number, None),
            (Some(point), Some(comma), Some(mark)) => {
                let (decimal, grouped) = if mark == '.' { (point, comma) } else { (comma, point) };
                let is_clear = !exponent.is_empty();
                if is_clear {
                    Self::Number(decimal, Some(mark))
                } else {
                    Self::Ambiguous { mark, decimal, grouped }
                }
            }
            (Some(number), None, _) => Self::Number(number, shown('.')),
            (None, Some(number), _) => Self::Number(number, shown(',')),
            (None, None, _) => Self::Text,
        }
    }

    pub fn is_number(self) -> bool {
        matches!(self, Self::Number(..) | Self::Ambiguous { .. })
    }

    pub fn is_text(self) -> bool {
        self == Self::Text
    }
}

/// The digits of a whole number, if any marks in it stand between thousands.
fn ungrouped(whole: &str) -> Option<String> {
    let groups: Vec<&str> = whole.split([',', '.', ' ', '\'']).collect();
    let leads = (1..=3).contains(&groups[0].len()) && !groups[0].starts_with('0');
    let is_regular = groups.len() == 1 || leads && groups[1..].iter().all(|group| group.len() == 3);
    Some(groups.concat())
        .filter(|digits| is_regular && digits.bytes().all(|byte| byte.is_ascii_digit()))
}

/// Whether a cell shows that a spreadsheet's formula failed, as `#REF!`, `#DIV/0!` and `#NAME?` do
/// in any language, or that its number did not fit, as `####` does.
pub(super) fn is_spreadsheet_error(text: &str) -> bool {
    let Some(name) = text.trim().strip_prefix('#') else { return false };
    let is_shouted = !name.contains(|letter: char| letter.is_lowercase() || letter == ' ');
    is_shouted && name.ends_with(['!', '?'])
        || ["N/A", "NV", "N/D", "N/B"].contains(&name)
        || name.len() >= 2 && name.bytes().all(|byte| byte == b'#')
}

/// Whether a cell stands where a program failed to give a number.
pub(super) fn is_failed_number(text: &str) -> bool {
    let word = text.trim_start_matches(['-', '+']).to_lowercase();
    is_spreadsheet_error(text)
        || ["nan", "na", "n/a", "null", "inf", "infinity"].contains(&word.as_str())
        || word.starts_with("err:")
}
