//! Finds the places where particles are released in a table of text.

use super::cell::{Cell, is_failed_number};
use super::labels::{is_depth, is_named, is_pressure, units_in};
use super::numbers::Numbers;
use super::omissions::{Lines, Omissions};
use super::rows::{ROWS_TRIED, Row, Rows, SEPARATORS};
use crate::input::text::wording::excerpt;
use crate::input::text::{self, plain_punctuation};
use crate::input::units::LENGTH;
use crate::input::{Dataset, Edition, Measure, Plane, Remarks, Rule, limits, quality};

const METRES: [&[&str]; 2] = [&["x"], &["y"]];
const DEGREES: [&[&str]; 2] = [&["lon", "long", "lng", "longitude"], &["lat", "latitude"]];
const LEVEL: &[&str] = &["level", "lev", "layer"];
/// What a spreadsheet calls a row that is no particle.
const SUMMARIES: [&str; 6] = ["total", "totals", "grand total", "sum", "mean", "average"];
/// The letter for each angle's positive side, and for its negative one.
const HEMISPHERES: [[char; 2]; 2] = [['e', 'w'], ['n', 's']];

/// One row of the table.
pub(crate) struct Release {
    pub line: usize,
    /// x and y, within the basin (m).
    pub place: [f64; 2],
    /// From 0 at the top, if the table has levels.
    pub level: Option<usize>,
}

/// Returns the particles of a table, in its order, for a basin with so many `levels`.
///
/// Fails if the columns cannot be told, or if a row has no place in the basin. If the configuration
/// `needs_levels` from the table, it also fails for one that gives depths in their place.
pub(crate) fn read_releases(
    dataset: &Dataset,
    (plane, edition): (&Plane, Edition),
    (levels, needs_levels): (usize, bool),
    remarks: &mut Remarks,
) -> Result<Vec<Release>, String> {
    if dataset.netcdf.is_some() {
        return Err("is a NetCDF file, where a table of text is needed".into());
    }
    let text = plain_punctuation(&text::read(&dataset.path, limits::TABLE_BYTES)?.content);
    let table = Table::find(&text, plane, edition)?;
    let level_column = table.only_column(LEVEL)?;
    table.remark_on_other_columns(level_column, needs_levels, remarks)?;

    let numbers = Numbers::of(table.with_angles(table.body.iter()), edition);
    let factors = [table.factor(0)?, table.factor(1)?];
    let release = |row: &Row| -> Result<Release, String> {
        table.check_width(row)?;
        let along =
            |axis: usize| numbers.at(row, table.columns[axis]).map(|value| value * factors[axis]);
        let level = |column| match numbers.at(row, column)? {
            level if level.fract() == 0.0 && (1.0..=levels as f64).contains(&level) => {
                Ok(level as usize - 1)
            }
            level => Err(format!(
                "has level {level} on line {}, but the levels run from 1 at the top to {levels}",
                row.line
            )),
        };
        let place = table.place([along(0)?, along(1)?], plane);
        let place = place.map_err(|why| format!("has a place on line {} that {why}", row.line))?;
        Ok(Release { line: row.line, place, level: level_column.map(level).transpose()? })
    };
    let headings = [Some(&table.header), table.unit_row.as_ref()];
    let mut omissions = Omissions::new(table.columns, headings);
    let (mut releases, mut summaries) = (Vec::new(), Lines::default());
    for row in table.with_angles(table.body.with_comments()) {
        if is_summary(&row) && table.has_number(&row) {
            summaries.push(row.line);
        } else if omissions.is_data(&row, table.has_number(&row))? {
            releases.push(release(&row)?);
        }
    }
    summaries.note("a total or a mean", remarks);
    omissions.note(remarks);
    if releases.is_empty() {
        return Err("has no rows of numbers below its header".into());
    }
    let is_in_corner =
        |one: &Release| one.place[0] <= plane.lx / 1e3 && one.place[1] <= plane.ly / 1e3;
    if !table.is_in_degrees && table.units(0).is_none() && releases.iter().all(is_in_corner) {
        return Err("has only places that, in metres, are at the basin's south-west corner; give \
            their units in the header, as in x (km), y (km)"
            .into());
    }
    Ok(releases)
}

struct Table<'a> {
    header: Row<'a>,
    /// A row of units below the header.
    unit_row: Option<Row<'a>>,
    body: Rows<'a>,
    /// The columns of x and y, or of longitude and latitude.
    columns: [usize; 2],
    is_in_degrees: bool,
}

fn is_summary(row: &Row) -> bool {
    let is_label = |text: &str| SUMMARIES.contains(&text.to_lowercase().trim_end_matches(':'));
    row.cells.iter().any(|(text, _)| is_label(text))
}

/// The columns whose labels start with one of these names, but for flags and errors.
fn columns_named(row: &Row, names: &[&str]) -> Vec<usize> {
    let skips_flags = row.below.edition.has(Rule::BestNamedColumns);
    row.columns(|label| is_named(label, names) && !(skips_flags && quality::names_ancillary(label)))
}

impl<'a> Table<'a> {
    /// Finds the table, using the separator that gives the most positions. For a basin on the
    /// globe, columns in degrees are preferred.
    fn find(text: &'a str, plane: &Plane, edition: Edition) -> Result<Self, String> {
        let best = |is_in_degrees: bool| {
            let tried = |&separator: &u8| {
                Self::under_header(Rows::new(text, separator, edition), is_in_degrees)
            };
            let places = |table: &Self| {
                let rows = table.with_angles(table.body.iter().take(ROWS_TRIED));
                rows.filter(|row| table.has_place(row)).count()
            };
            SEPARATORS.iter().rev().filter_map(tried).max_by_key(places)
        };
        let table = plane.edges.and_then(|_| best(true)).or_else(|| best(false));
        let table = table.ok_or_else(|| match best(true) {
            Some(_) => "has lon and lat, which need basin.lon and basin.lat",
            None => {
                "has no header that names its columns: x and y, or lon and lat, and perhaps level"
            }
        })?;
        let names = if table.is_in_degrees { DEGREES } else { METRES };
        names.into_iter().try_for_each(|names| table.only_column(names).map(drop))?;
        Ok(table)
    }

    fn under_header(rows: Rows<'a>, is_in_degrees: bool) -> Option<Self> {
        let names = if is_in_degrees { DEGREES } else { METRES };
        let columns_in = |row: &Row| {
            let [across, up] = names.map(|names| columns_named(row, names).first().copied());
            across.zip(up).map(<[usize; 2]>::from)
        };
        // A title may mention the coordinates too, so the header is the last such row before the data.
        let is_header = |row: &Row| columns_in(row).is_some();
        let first = rows.iter().take(ROWS_TRIED).find(is_header)?;
        let preamble =
            first.below.iter().take_while(|row| is_header(row) || row.numeric().len() < 2);
        let header = preamble.filter(is_header).last().unwrap_or(first);
        let (columns, body) = (columns_in(&header)?, header.below);
        let mut table = Self { header, unit_row: None, body, columns, is_in_degrees };
        let is_strict = rows.edition.has(Rule::EveryRowAccountedFor);
        let may_be_units = |text: &str| {
            text.contains(char::is_alphabetic) && !(is_strict && is_failed_number(text))
        };
        let is_units = |row: &Row| {
            columns.iter().all(|&column| may_be_units(row.text(column))) && !table.has_number(row)
        };
        let unit_row = table.with_angles(body.iter()).next().filter(is_units);
        table.body = unit_row.as_ref().map_or(body, |row| row.below);
        table.unit_row = unit_row;
        Some(table)
    }

    /// Reads a cell such as `40.5°W` as a number, if the table is in degrees.
    fn with_angles<I>(&self, rows: I) -> impl Iterator<Item = Row<'a>> + use<'a, I>
    where
        I: Iterator<Item = Row<'a>>,
    {
        let (columns, angles) = (self.columns, if self.is_in_degrees { 2 } else { 0 });
        rows.map(move |mut row| {
            (0..angles).for_each(|axis| read_as_angle(&mut row, columns[axis], axis));
            row
        })
    }

    fn has_place(&self, row: &Row) -> bool {
        self.columns.iter().all(|&column| row.cell(column).is_number())
    }

    /// Notes and repeated headers have nothing like a number in either coordinate's column.
    fn has_number(&self, row: &Row) -> bool {
        let starts_as_number = |column: usize| {
            row.text(column)
                .trim_start_matches(['-', '+', '.'])
                .starts_with(|c: char| c.is_ascii_digit())
        };
        self.columns.iter().any(|&column| row.cell(column).is_number() || starts_as_number(column))
    }

    fn only_column(&self, names: &[&str]) -> Result<Option<usize>, String> {
        match columns_named(&self.header, names)[..] {
            [one, other, ..] => Err(format!(
                "has two columns for {}, \"{}\" and \"{}\"; rename one",
                names[0],
                excerpt(self.header.text(one)),
                excerpt(self.header.text(other))
            )),
            ref found => Ok(found.first().copied()),
        }
    }

    fn remark_on_other_columns(
        &self,
        level: Option<usize>,
        needs_levels: bool,
        remarks: &mut Remarks,
    ) -> Result<(), String> {
        let is_unused = |n: &usize| !self.columns.contains(n) && level != Some(*n);
        let unused = (0..self.header.width()).filter(is_unused).map(|n| self.header.text(n));
        let unused: Vec<&str> = unused.filter(|label| !label.is_empty()).collect();
        let depth = unused.iter().find(|label| is_depth(label) || is_pressure(label));
        if let Some(depth) = depth.filter(|_| needs_levels && level.is_none()) {
            return Err(format!(
                "has a column \"{}\", but a particle keeps to a level; add a column level, from 1 \
                 at the top, or set particles.level",
                excerpt(depth)
            ));
        }
        if !unused.is_empty() {
            remarks
                .notice(format!("has columns that are not used: {}", excerpt(&unused.join(", "))));
        }
        Ok(())
    }

    /// Refuses a row whose cells may not be under their labels.
    fn check_width(&self, row: &Row) -> Result<(), String> {
        let (line, width) = (row.line, self.header.width());
        if self.body.separator == b' ' && row.width() != width {
            let found = row.width();
            return Err(format!(
                "has {found} entries on line {line}, under {width} labels; separate them with commas"
            ));
        }
        if (width..row.width()).any(|column| row.cell(column).is_number()) {
            return Err(format!(
                "has more numbers than columns on line {line}; put decimal commas in quotes, or separate with ;"
            ));
        }
        Ok(())
    }

    /// What the table says of a coordinate's units.
    fn units(&self, axis: usize) -> Option<String> {
        let (label, column) = (self.header.text(self.columns[axis]), self.columns[axis]);
        let in_label = match self.is_in_degrees {
            true => label.split_once(|c: char| !c.is_alphabetic()).map(|(_, rest)| rest.to_owned()),
            false => units_in(label, &[LENGTH], Edition::LATEST),
        };
        let below =
            self.unit_row.as_ref().map(|row| row.text(column).trim_matches(['(', ')', '[', ']']));
        in_label.or(below.map(str::to_owned))
    }

    /// What turns a coordinate into metres, or into degrees east or north.
    fn factor(&self, axis: usize) -> Result<f64, String> {
        let Some(units) = self.units(axis) else {
            let is_doubtful = !self.is_in_degrees && self.units(1 - axis).is_some();
            return if is_doubtful {
                Err("gives units for only one of x and y".into())
            } else {
                Ok(1.0)
            };
        };
        if !self.is_in_degrees {
            return Measure::Length.factor(&units).map_err(|why| format!("has {why}"));
        }
        let units = units.to_lowercase();
        let says = |names: &[&str]| {
            units.split(|c: char| !c.is_ascii_alphabetic()).any(|word| names.contains(&word))
        };
        let is_negative = says([&["w", "west", "degw"], &["s", "south", "degs"]][axis]);
        let size = if says(&["rad", "radian", "radians"]) { 1_f64.to_degrees() } else { 1.0 };
        Ok(if is_negative { -size } else { size })
    }

    /// Converts a position to metres from the south-western corner. Fails if it is outside the
    /// basin.
    fn place(&self, [across, up]: [f64; 2], plane: &Plane) -> Result<[f64; 2], String> {
        let edges = plane.edges.filter(|_| self.is_in_degrees);
        let [[west, east], [south, north]] = edges.unwrap_or([[0.0, plane.lx], [0.0, plane.ly]]);
        let eastward = if self.is_in_degrees { (across - west).rem_euclid(360.0) } else { across };
        let shares = [eastward / (east - west), (up - south) / (north - south)];
        if shares.iter().all(|share| (0.0..=1.0 + f64::EPSILON * 4096.0).contains(share)) {
            let from_degrees = [shares[0].min(1.0) * plane.lx, shares[1].min(1.0) * plane.ly];
            return Ok(if self.is_in_degrees { from_degrees } else { [across, up] });
        }
        let ([x, y], unit) =
            if self.is_in_degrees { (["lon", "lat"], "°") } else { (["x", "y"], " m") };
        Err(format!(
            "is outside the basin: {x} = {across}{unit}, {y} = {up}{unit}, where {x} runs from {west:.8} \
             to {east:.8} and {y} from {south:.8} to {north:.8}"
        )
        .replace(".00000000", ""))
    }
}

fn read_as_angle(row: &mut Row, column: usize, axis: usize) {
    let Some((text, cell @ Cell::Text)) = row.cells.get_mut(column) else { return };
    let (text, [positive, negative]) = (text.to_lowercase(), HEMISPHERES[axis]);
    let size = text.trim_end_matches([positive, negative]).trim_end_matches([' ', '°', 'º']);
    *cell = Cell::read(&format!("{}{size}", if text.ends_with(negative) { "-" } else { "" }));
    if !cell.is_number() {
        *cell = Cell::Text;
    }
}
