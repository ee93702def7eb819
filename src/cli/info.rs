//! `qgyre info`: what a configuration means, without running it; or how far a run is.

use super::Failure;
use super::source::Source;
use super::terminal::{self, count};
use crate::config::{Config, Gyre, boundary_layers, format_duration, format_length};
use crate::model::{Parameters, TimeStep};
use crate::parallel::Ranks;
use crate::simulation::{Plan, format_bytes, set_start_time};
use std::process::ExitCode;

/// The most deformation radii that are listed. Higher modes are rarely resolved, and there may be
/// hundreds.
const RADII_SHOWN: usize = 8;

pub(super) fn info(source: Source) -> Result<ExitCode, Failure> {
    if let Some(run) = source.run().filter(|_| !source.has_changes()) {
        return super::status::describe(&run).map(|()| ExitCode::SUCCESS);
    }
    if let Some(folder) = source.hidden_run() {
        let folder = folder.display();
        terminal::tell(format_args!("note: this is the bundled example; the run is {folder}"));
    }
    let mut config = source.load(&Ranks::default(), false)?.config;
    set_start_time(&mut config, &Ranks::default())?;
    let mut setup = config.build_observed(&mut |text| terminal::tell(format!("note: {text}")))?;
    setup.warnings.extend(config.old_edition_warning(&setup));
    let plan = Plan::new(&config, &setup);
    let (parameters, files) = (&setup.parameters, plan.files());
    let mut output = vec![config.output.directory.display().to_string()];
    output.extend(files.iter().map(|file| {
        format!(
            "{:<15}{:>9} in {}",
            file.name,
            format_bytes(file.bytes),
            count(file.records, "record")
        )
    }));
    output.push(format!(
        "{:<15}{:>9}",
        "in all",
        format_bytes(files.iter().map(|file| file.bytes).sum())
    ));

    terminal::say(&config.title);
    for (heading, lines) in [
        ("Basin", basin(parameters)),
        ("Levels", levels(parameters)),
        ("Tracers", tracers(parameters)),
        ("Particles", particles(parameters)),
        ("Read from files", setup.ranges.clone()),
        ("Deformation radii", radii(parameters)),
        ("Boundary layers", layers(parameters)),
        ("Wind-driven flow", gyre(parameters)),
        ("Time step", step(parameters, &config)),
        ("Memory", vec![format!("about {}", format_bytes(config.memory_per_rank(1)))]),
        ("Output", output),
    ] {
        if !lines.is_empty() {
            terminal::say_under(heading, &lines);
        }
    }
    for notice in plan.notices(&files) {
        terminal::tell(format_args!("note: {notice}"));
    }
    let too_large = config.check_memory(1).err().map(|error| error.to_string());
    for warning in plan.warnings(&files).into_iter().chain(too_large) {
        terminal::tell(format_args!("warning: {warning}"));
    }
    Ok(ExitCode::SUCCESS)
}

fn basin(parameters: &Parameters) -> Vec<String> {
    let grid = &parameters.grid;
    let (nx, ny) = (grid.nx(), grid.ny());
    let sizes = [grid.lx(), grid.ly(), grid.dx(), grid.dy()];
    let size = if grid.dx().min(grid.dy()) >= 100.0 {
        let [lx, ly, dx, dy] = sizes.map(|metres| metres / 1e3);
        format!("{lx:.0} x {ly:.0} km, in {nx} x {ny} cells of {dx:.1} x {dy:.1} km")
    } else {
        let [lx, ly, dx, dy] = sizes;
        format!("{lx:.2e} x {ly:.2e} m, in {nx} x {ny} cells of {dx:.2e} x {dy:.2e} m")
    };
    let mut lines = vec![
        size,
        format!("f0 = {:.4e} 1/s, beta = {:.4e} 1/(m s)", parameters.f0, parameters.beta),
    ];
    if grid.is_periodic() {
        let is_open = grid.northern_coast().is_some();
        let passage = if is_open { "open all the way round" } else { "blocked by land" };
        lines.push(format!("a channel, periodic in x, and {passage}"));
    }
    if !grid.is_rectangle() {
        let water = 100.0 * grid.total_area() / (grid.lx() * grid.ly());
        lines.push(format!("{water:.1}% water, with {}", count(grid.islands().len(), "island")));
    }
    lines
}

fn levels(parameters: &Parameters) -> Vec<String> {
    let layers = &parameters.layers;
    let top = if layers.free_surface { "a free surface" } else { "a rigid lid" };
    let bottom = if layers.abyss.is_some() { "a resting abyss" } else { "a solid bottom" };
    let depth: f64 = layers.thickness.iter().sum();
    vec![format!("{}, {depth:.0} m deep in all, between {top} and {bottom}", layers.count())]
}

fn tracers(parameters: &Parameters) -> Vec<String> {
    parameters.tracers.iter().map(|tracer| tracer.name.clone()).collect()
}

fn particles(parameters: &Parameters) -> Vec<String> {
    let particles = parameters.particles.len();
    (particles > 0).then(|| count(particles, "particle")).into_iter().collect()
}

fn in_cells(metres: f64, cell: f64) -> String {
    format!("{} ({:.1} cells)", format_length(metres), metres / cell)
}

fn radii(parameters: &Parameters) -> Vec<String> {
    let radii = parameters.layers.deformation_radii(parameters.f0);
    let cell = parameters.grid.dx().max(parameters.grid.dy());
    let mut lines: Vec<_> =
        radii.iter().take(RADII_SHOWN).map(|&radius| in_cells(radius, cell)).collect();
    match radii[..] {
        [] => lines.push("none: the flow is barotropic".into()),
        [.., last] if radii.len() > RADII_SHOWN => {
            lines.push(format!(
                "and {} more, down to {}",
                radii.len() - RADII_SHOWN,
                in_cells(last, cell)
            ));
        }
        _ => {}
    }
    let Parameters { layers, grid, f0, .. } = parameters;
    if layers.vary() {
        let radii = layers.first_radii(*f0, grid);
        let in_water = radii.indexed_iter().filter(|&((j, i), _)| grid.area(j, i) > 0.0);
        let found = crate::input::field::reading::Summary::of(in_water.map(|(_, &radius)| radius));
        let [least, most] = [found.least, found.most].map(|radius| in_cells(radius, cell));
        lines.push(format!(
            "as g′ varies about its mean, the first baroclinic radius runs from {least} to {most}"
        ));
    }
    lines
}

fn layers(parameters: &Parameters) -> Vec<String> {
    let line = |(name, width)| format!("{name}: {}", in_cells(width, parameters.grid.dx()));
    let lines: Vec<_> = boundary_layers(parameters).into_iter().map(line).collect();
    if lines.is_empty() { vec!["none: they need both beta and friction".into()] } else { lines }
}

fn gyre(parameters: &Parameters) -> Vec<String> {
    let Some(gyre) = Gyre::of(parameters) else { return Vec::new() };
    let transport = match gyre.transport / 1e6 {
        sverdrups @ 0.1.. => format!("{sverdrups:.1} Sv"),
        _ => format!("{:.2e} m³/s", gyre.transport),
    };
    let mut lines = vec![
        format!("Sverdrup transport: {transport}"),
        format!("inertial boundary layer: {}", in_cells(gyre.inertial_width, parameters.grid.dx())),
    ];
    lines.extend(gyre.reynolds_number.map(|number| format!("Reynolds number: {number:.1}")));
    lines
}

fn step(parameters: &Parameters, config: &Config) -> Vec<String> {
    let limits = parameters.step_limits();
    let mut lines = vec![match parameters.step {
        TimeStep::Fixed(step) => format!(
            "{}, for {:.0} steps in {}",
            format_duration(step),
            (config.duration / step).ceil(),
            format_duration(config.duration)
        ),
        _ if limits.at_rest().is_finite() => {
            format!(
                "automatic; a short step is {} at rest, and less in fast flow",
                format_duration(limits.at_rest())
            )
        }
        _ => "automatic: set by the flow alone".into(),
    }];
    let named =
        [("waves", limits.waves), ("friction", limits.friction), ("forcing", limits.forcing)];
    let finite = named.into_iter().filter(|(_, limit)| limit.is_finite());
    lines.extend(
        finite.map(|(name, limit)| format!("limit from {name}: {}", format_duration(limit))),
    );
    lines
}
