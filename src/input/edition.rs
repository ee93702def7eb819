//! The editions of the rules by which files are read.
//!
//! A run is read by one edition from its start to its end, so that mending a misreading never
//! changes the coast or the wind under a run that is resumed. An edition must go on giving the same
//! bits for every file that it accepts. So a change that gives other values for such a file, or that
//! refuses it, is a new [`Rule`] of a new edition. A new note or warning needs none.

/// The value of `input.edition`. Each has all the rules of those before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Edition(pub u8);

impl Edition {
    /// Takes a variable's numbers, units and axes at face value, and has none of the rules below.
    pub const FIRST: Self = Self(1);
    pub const LATEST: Self = Self(3);

    pub fn has(self, rule: Rule) -> bool {
        self >= rule.first_edition()
    }

    /// What a user loses by this edition, to follow "which". The latest loses nothing.
    pub fn shortcoming(self) -> Option<&'static str> {
        match self.0 {
            1 => Some("takes each file's numbers at face value and samples a fine atlas"),
            2 => Some("may take the wrong column of a table, and ignores quality flags"),
            _ => None,
        }
    }
}

/// One way in which an edition reads files better than those before it.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Rule {
    /// Units may have prefixes, brackets and powers of ten, and may be scales of temperature.
    FullUnits,
    /// A coordinate is sought in the variable's own group, and is never the variable itself.
    CoordinatesInScope,
    /// Axes are also known by names such as `pressure`, `deptht` and `ocean_time`.
    MoreAxisNames,
    /// Angles may be in radians, or count westward or southward.
    AnglesInAnyUnits,
    /// Rotated, projected, curvilinear and unstructured grids are refused.
    RefuseUnreadGrids,
    /// A file that is finer than the model's grid is averaged over each cell, and not sampled.
    AverageFineFiles,
    /// A gap takes the mean of the neighbours that face each other, where there are any.
    FillFromFacingNeighbours,
    /// A vertical axis may be a pressure.
    PressureAsDepth,
    /// A vertical axis runs in the direction that its attributes or its values show.
    VerticalDirection,
    /// Packing attributes count whatever their type, bytes may be unsigned by their valid range,
    /// and integers with no `_FillValue` have their type's default one.
    FullPacking,
    /// A variable is reversed if the file says that it points the other way.
    StatedSigns,
    /// A mask's water is found from its flags, its standard name and its description.
    MaskMeanings,
    /// Times may be dates written as numbers, Julian day numbers, or any count of months.
    MoreTimeEncodings,
    /// A calendar may be given by `month_lengths` or `calendar_type`.
    SpelledOutCalendars,
    /// A date's time zone is applied.
    TimeZones,
    /// A record acts at the middle of its bounds, and a stated length of cycle is used.
    TimeBoundsAndCycles,
    /// `repeat` cycles through all of a file's whole years, and not through one.
    CyclesOfSeveralYears,
    /// A table's header names its quantities, which may be against pressure, and their units.
    TableHeaders,
    /// A profile's name and units say whether it is N², N, a density or another quantity.
    ProfileQuantities,

    /// The column with the most exact name is used, a flag is never data, and a tie is refused.
    BestNamedColumns,
    /// Each row below a table's header is used, refused, or named in a note. A spreadsheet's error
    /// or an id such as `#2` is no comment.
    EveryRowAccountedFor,
    /// A profile leaves out values that are flagged as bad or are markers of missing data, and is
    /// refused for values that no sea has.
    ScreenProfiles,
    /// Profiles come from Sea-Bird files, and from NetCDF files that hold casts.
    InstrumentProfiles,
    /// A temperature is potential or Conservative if any of its names says so; and likewise for the
    /// kinds of salinity and density.
    KindFromAnyName,
    /// A valid range in °C is not applied to values in kelvins.
    RangeInCelsius,
    /// A file that goes once round a periodic sector of longitude is joined at the seam.
    JoinSectors,
    /// A map with no horizontal axis is refused if it is an old GMT grid.
    RefuseFlatGrids,
    /// `mean = true` on a wind gives the mean of the stresses, and not the stress of the mean wind.
    MeanOfStresses,
    /// A tracer with no units of its own takes those of its initial file.
    TracerUnitsFromFile,
}

impl Rule {
    fn first_edition(self) -> Edition {
        use Rule::*;
        match self {
            FullUnits
            | CoordinatesInScope
            | MoreAxisNames
            | AnglesInAnyUnits
            | RefuseUnreadGrids
            | AverageFineFiles
            | FillFromFacingNeighbours
            | PressureAsDepth
            | VerticalDirection
            | FullPacking
            | StatedSigns
            | MaskMeanings
            | MoreTimeEncodings
            | SpelledOutCalendars
            | TimeZones
            | TimeBoundsAndCycles
            | CyclesOfSeveralYears
            | TableHeaders
            | ProfileQuantities => Edition(2),
            BestNamedColumns | EveryRowAccountedFor | ScreenProfiles | InstrumentProfiles
            | KindFromAnyName | RangeInCelsius | JoinSectors | RefuseFlatGrids | MeanOfStresses
            | TracerUnitsFromFile => Edition(3),
        }
    }
}
