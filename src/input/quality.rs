//! How measurements say that a value is missing or bad: by a marker in its place, or by a flag.

use super::meaning::words;

/// The words by which a label or a variable's name is known to be a quality flag's.
pub(super) const FLAG_WORDS: [&str; 7] = ["flag", "flags", "qc", "qf", "qv", "quality", "wodflag"];
/// Words that make a name that of an error, a statistic or a place, and not of the water's property.
#[rustfmt::skip]
const ANCILLARY_WORDS: [&str; 27] = [
    "error", "err", "std", "sd", "stdev", "stddev", "se", "uncertainty", "unc", "variance",
    "anomaly", "anom", "difference", "diff", "gradient", "grad", "count", "nobs", "air", "oxygen",
    "bottom", "btm", "floor", "seafloor", "mixed", "bounds", "bnds",
];

/// Whether a name such as `TEMP_QC` or `salinityFlag` is that of a quality flag.
pub(super) fn names_flag(name: &str) -> bool {
    let has_affix = |word: &str| {
        ["flag", "qc"].iter().any(|affix| word.starts_with(affix) || word.ends_with(affix))
    };
    words(&name.to_lowercase()).any(|word| FLAG_WORDS.contains(&word) || has_affix(word))
}

/// Whether a name is that of a flag, or of something like `PRES_ERROR` or `bottom_depth`.
pub(super) fn names_ancillary(name: &str) -> bool {
    names_flag(name) || words(&name.to_lowercase()).any(|word| ANCILLARY_WORDS.contains(&word))
}

/// Whether a name is that of calibrated values, as Argo's `PSAL_ADJUSTED` is.
pub(super) fn names_adjusted(name: &str) -> bool {
    words(&name.to_lowercase()).any(|word| ["adjusted", "corrected"].contains(&word))
}

/// Whether instruments and archives write this number where they have none: −999 or any other row
/// of nines, a huge number, the limit of a short integer, or Sea-Bird's −9.99e-29.
///
/// Some of these, such as 9.99, are also real values, so the caller must weigh the context.
pub(super) fn may_be_marker(value: f64) -> bool {
    let size = value.abs() as f32;
    let is_all_nines = || size.to_string().chars().all(|digit| matches!(digit, '9' | '.'));
    size >= 1e10
        || [32_767.0, 32_768.0, 65_535.0, 9.99e-29].contains(&size)
        || size >= 9.0 && size.log10().fract() > 0.95 && is_all_nines()
}

/// Whether a flag that is written in words, or the stated meaning of one, condemns its value.
pub(super) fn says_bad(meaning: &str) -> bool {
    const BAD: [&str; 7] = ["bad", "fail", "suspect", "question", "doubt", "missing", "reject"];
    words(&meaning.to_lowercase()).any(|word| BAD.iter().any(|start| word.starts_with(start)))
}

/// Which of a profile's flags condemn their values. A flag that is NaN says nothing.
///
/// `meanings` are those that the file states, if any. Otherwise the numbers are read as follows.
/// In the schemes of WOCE, Argo, SeaDataNet and QARTOD, 3, 4 and 9 are doubtful, bad and missing,
/// and the other digits from 1 are usable. In those of the World Ocean Database, ODV and Sea-Bird,
/// only 0 is sure to be usable. The commonest flag shows which kind of scheme it is.
pub(super) fn condemned(flags: &[f64], meanings: &[(String, f64)]) -> Vec<bool> {
    #[rustfmt::skip]
    const USABLE: [&str; 14] = [
        "good", "accept", "pass", "no_qc", "no_quality", "no_flag", "not_evaluated", "not_calibrated",
        "value_changed", "changed", "interpolated", "estimated", "despiked", "mean_of",
    ];
    let is_usable = |meaning: &str| {
        let has = |part: &&str| meaning.starts_with(part) || meaning.contains(&format!("_{part}"));
        USABLE.iter().any(has) && !says_bad(meaning)
    };
    let has_meanings = meanings.iter().any(|(meaning, _)| is_usable(meaning));
    // SeaDataNet stores the character of each digit.
    let digit = |flag: f64| if (48.0..=57.0).contains(&flag) { flag - 48.0 } else { flag };
    let count =
        |wanted: &[f64]| flags.iter().filter(|&&flag| wanted.contains(&digit(flag))).count();
    let usable: &[f64] =
        if count(&[0.0]) > count(&[1.0, 2.0]) { &[0.0] } else { &[1.0, 2.0, 5.0, 6.0, 7.0, 8.0] };
    let is_condemned = |&flag: &f64| match meanings.iter().find(|(_, value)| *value == flag) {
        Some((meaning, _)) if has_meanings => !is_usable(meaning),
        _ => !flag.is_nan() && !usable.contains(&digit(flag)),
    };
    flags.iter().map(is_condemned).collect()
}

/// Replaces by NaN the markers among some depths or pressures. A row of nines may be a real depth,
/// so it is a marker only if it lies on the other side of zero from the rest, or far below them.
pub(super) fn blank_marked_positions(positions: &mut [f64]) {
    const WIDEST_GAP: f64 = 3000.0;
    let real = || positions.iter().filter(|&&position| !may_be_marker(position));
    let sign = real().filter(|position| position.is_finite()).sum::<f64>().signum();
    let deepest = real().fold(0.0, |deepest: f64, position| deepest.max(position.abs()));
    for position in positions.iter_mut().filter(|position| may_be_marker(**position)) {
        if *position * sign < 0.0 || position.abs() > deepest + WIDEST_GAP {
            *position = f64::NAN;
        }
    }
}
