//! `qgyre solve`: one elliptic problem, from a file to a file.

use super::{Failure, terminal};
use crate::elliptic::{Error, Method, NonlinearSolver, Options, Prolongation, Smoother, Solver};
use crate::input::EllipticInput;
use crate::input::formula::{self, Expr, Variable};
use crate::output::solution;
use crate::parallel::Pool;
use clap::ValueEnum;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

const FILES: &str = "\
It solves div(a grad u) + (g u_z)_z = f + s(u), with no flux through the top and bottom.

IN.nc holds x and y (the nodes, evenly spaced), z (level centres, evenly spaced unless
thickness(z) is given) and f(z, y, x). It may hold a and g (on any of those dimensions; 1 if
absent), water (on the cells), and either F(z), the area mean of u (0 if absent), or wall(z), the
value of u on the wall. OUT.nc gets u(z, y, x), U(z) and residual(cycle).";

/// The default limit on the cycles of the alternating method, which takes hundreds where the others
/// take ten.
const ALTERNATING_CYCLES: u32 = 10_000;

#[derive(clap::Args)]
#[command(after_help = FILES, allow_negative_numbers = true)]
pub(super) struct Arguments {
    /// The problem
    #[arg(value_name = "IN.nc")]
    input: PathBuf,
    /// Where to write the answer; an earlier answer is replaced
    #[arg(value_name = "OUT.nc")]
    output: PathBuf,
    #[command(flatten)]
    settings: Settings,
    /// Start from the u in this file, such as an earlier answer
    #[arg(long, value_name = "FILE")]
    guess: Option<PathBuf>,
    /// Replace OUT.nc even if it is not an earlier answer
    #[arg(long)]
    overwrite: bool,
    /// Threads to use [default: the processors that it may use]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,
}

#[derive(clap::Args)]
struct Settings {
    /// Add a source s(u) to the right-hand side: a formula in u and z, such as "sinh(u)"
    #[arg(long, value_name = "FORMULA", allow_hyphen_values = true)]
    source: Option<String>,
    /// Solve in a channel, periodic in x; the file's x does not repeat the first column
    #[arg(long)]
    periodic: bool,
    /// How to solve it
    #[arg(long, value_enum, default_value_t = MethodName::Multigrid)]
    method: MethodName,
    /// The residual to reach, relative to the right-hand side
    #[arg(long, value_name = "VALUE", default_value = "1e-8", allow_hyphen_values = true)]
    tolerance: f64,
    /// The most cycles to run [default: 100, or 10000 when alternating]
    #[arg(long, value_name = "N")]
    max_cycles: Option<u32>,
    /// Sweeps before the coarse-grid correction, ν1 [default: 1]. Multigrid is fastest with this and
    /// the next three left alone
    #[arg(long, value_name = "N")]
    pre_sweeps: Option<u8>,
    /// Sweeps after it, ν2 [default: 1]
    #[arg(long, value_name = "N")]
    post_sweeps: Option<u8>,
    /// Relaxations of the wall and its strip after each sweep, ν_b [default: 2]
    #[arg(long, value_name = "N")]
    wall_sweeps: Option<u8>,
    /// The strip's width in nodes, w_b [default: 1]
    #[arg(long, value_name = "N")]
    strip_width: Option<u8>,
    /// Start from the coarsest grid even with --guess, as every solve without one does
    #[arg(long)]
    full_multigrid: bool,
    /// Full coarsening's relaxation [default: rbgs]
    #[arg(long, value_enum)]
    smoother: Option<SmootherName>,
    /// Full coarsening's vertical prolongation [default: linear]
    #[arg(long, value_enum)]
    prolongation: Option<ProlongationName>,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum MethodName {
    /// Semicoarsened multigrid with column relaxation
    Multigrid,
    /// The same cycle preconditioning conjugate gradients, for rough coefficients
    Krylov,
    /// Vertical modes and sine transforms, for a rectangle with a(z) and g(z)
    Direct,
    /// The paper's Algorithm 2, coarsening in x, y and z
    FullCoarsening,
    /// The paper's own semicoarsening, with five-point coarse operators
    FivePoint,
    /// The paper's Algorithm 1, the slow baseline
    Alternating,
}

#[derive(Clone, Copy, ValueEnum)]
enum SmootherName {
    /// Red-black Gauss-Seidel
    Rbgs,
    /// The same, over-relaxed by the paper's equation (31)
    Rbsor,
}

#[derive(Clone, Copy, ValueEnum)]
enum ProlongationName {
    /// The nearest coarse level's value
    Nearest,
    /// Linear interpolation
    Linear,
}

fn name_of(choice: &impl ValueEnum) -> String {
    choice.to_possible_value().map(|value| value.get_name().into()).unwrap_or_default()
}

impl Settings {
    /// Returns the flags that were given to control the cycle, with their values.
    fn cycle_flags(&self) -> Vec<String> {
        let counts = [
            ("--pre-sweeps", self.pre_sweeps),
            ("--post-sweeps", self.post_sweeps),
            ("--wall-sweeps", self.wall_sweeps),
            ("--strip-width", self.strip_width),
        ];
        let counts =
            counts.into_iter().filter_map(|(flag, count)| Some(format!("{flag} {}", count?)));
        counts.chain(self.full_multigrid.then(|| "--full-multigrid".into())).collect()
    }

    /// Returns the flags that were given to control full coarsening, with their values.
    fn coarsening_flags(&self) -> Vec<String> {
        let smoother = self.smoother.map(|name| format!("--smoother {}", name_of(&name)));
        let prolongation =
            self.prolongation.map(|name| format!("--prolongation {}", name_of(&name)));
        smoother.into_iter().chain(prolongation).collect()
    }

    fn describe(&self) -> String {
        let always = format!("--method {} --tolerance {:e}", name_of(&self.method), self.tolerance);
        let source = self.source.as_ref().map(|formula| format!("--source {formula:?}"));
        let problem = source.into_iter().chain(self.periodic.then(|| "--periodic".into()));
        [problem.chain([always]).collect(), self.cycle_flags(), self.coarsening_flags()]
            .concat()
            .join(" ")
    }

    fn source(&self) -> Result<Option<Expr>, Failure> {
        let read = |text| formula::parse(text, &[Variable::U, Variable::Z]);
        let source = self.source.as_deref().map(read).transpose();
        source.map_err(|why| Failure::BadInput(format!("--source: {why}")))
    }

    fn options(&self) -> Result<Options, Failure> {
        let without_effect = match self.method {
            MethodName::FullCoarsening => Vec::new(),
            MethodName::Direct => [self.cycle_flags(), self.coarsening_flags()].concat(),
            _ => self.coarsening_flags(),
        };
        if let Some(flag) = without_effect.first() {
            let method = name_of(&self.method);
            return Err(Failure::BadInput(format!("{flag} has no effect with --method {method}")));
        }
        let defaults = Options::default();
        let max_cycles = self
            .max_cycles
            .or((self.method == MethodName::Alternating).then_some(ALTERNATING_CYCLES));
        let options = Options {
            method: self.method(),
            tolerance: self.tolerance,
            max_cycles: max_cycles.map_or(defaults.max_cycles, |cycles| cycles as usize),
            pre_sweeps: self.pre_sweeps.map_or(defaults.pre_sweeps, usize::from),
            post_sweeps: self.post_sweeps.map_or(defaults.post_sweeps, usize::from),
            wall_sweeps: self.wall_sweeps.map_or(defaults.wall_sweeps, usize::from),
            strip_width: self.strip_width.map_or(defaults.strip_width, usize::from),
            full_multigrid: self.full_multigrid,
        };
        options.check().map_err(|error| Failure::BadInput(error.to_string()))?;
        Ok(options)
    }

    fn method(&self) -> Method {
        match self.method {
            MethodName::Multigrid => Method::Multigrid,
            MethodName::Krylov => Method::Krylov,
            MethodName::Direct => Method::Direct,
            MethodName::FivePoint => Method::FivePoint,
            MethodName::Alternating => Method::Alternating,
            MethodName::FullCoarsening => Method::FullCoarsening {
                smoother: match self.smoother {
                    Some(SmootherName::Rbsor) => Smoother::OverRelaxed,
                    Some(SmootherName::Rbgs) | None => Smoother::GaussSeidel,
                },
                prolongation: match self.prolongation {
                    Some(ProlongationName::Nearest) => Prolongation::Nearest,
                    Some(ProlongationName::Linear) | None => Prolongation::Linear,
                },
            },
        }
    }
}

pub(super) fn solve(arguments: &Arguments) -> Result<ExitCode, Failure> {
    let options = arguments.settings.options()?;
    let source = arguments.settings.source()?;
    check_output(arguments)?;
    let unusable =
        |path: &Path, why: String| Failure::BadInput(format!("{} {why}", path.display()));
    let input = EllipticInput::read(&arguments.input, arguments.settings.periodic)
        .map_err(|why| unusable(&arguments.input, why))?;
    let read_guess = |path: &PathBuf| input.read_guess(path).map_err(|why| unusable(path, why));
    let guess = arguments.guess.as_ref().map(read_guess).transpose()?;
    input.notices.iter().for_each(|notice| terminal::tell(format_args!("notice: {notice}")));

    let pool = Pool::new(arguments.threads.map_or(0, usize::from)).map_err(Failure::Failed)?;
    let solved = pool.install(|| {
        let guess = guess.as_ref().map(|guess| guess.view());
        let Some(source) = &source else {
            return Solver::new(&input.problem, &options)?.solve(
                input.f.view(),
                &input.target,
                guess,
            );
        };
        let on_level =
            |&z: &f64| source.substitute(&|v| if v == Variable::Z { z.into() } else { v.into() });
        let by_level: Vec<Expr> = input.coordinates[0].values.iter().map(on_level).collect();
        let solver = NonlinearSolver::new(&input.problem, &options)?;
        solver.solve(input.f.view(), |u, k| by_level[k].at(u), &input.target, guess)
    });
    let answer = solved.map_err(|error| explain(&error, arguments))?;

    let axes = input.coordinates.each_ref().map(|axis| (&axis.values[..], axis.units.as_deref()));
    solution::write(&arguments.output, &answer, &input.grid, axes, &arguments.settings.describe())?;
    let ((nz, ny, nx), cycles) = (answer.u.dim(), answer.residuals.len());
    terminal::say(format_args!(
        "Solved on {nx} × {ny} × {nz} nodes to a residual of {:.1e} in {cycles} cycle{}, and wrote {}",
        answer.residuals[cycles - 1],
        if cycles == 1 { "" } else { "s" },
        arguments.output.display()
    ));
    Ok(ExitCode::SUCCESS)
}

/// Fails if the answer could not or should not be written to the output file. This is checked
/// before any work is done.
fn check_output(Arguments { input, output, overwrite, .. }: &Arguments) -> Result<(), Failure> {
    let folder = output.parent().filter(|folder| !folder.as_os_str().is_empty());
    let fault = if output
        .canonicalize()
        .is_ok_and(|output| input.canonicalize().is_ok_and(|input| input == output))
    {
        "is the input; name another file for the answer"
    } else if output.exists() && !output.is_file() {
        "is not a file"
    } else if folder.is_some_and(|folder| !folder.is_dir()) {
        "is in a folder that does not exist"
    } else if !overwrite && solution::would_destroy(output) {
        "exists, and is not an earlier answer; --overwrite replaces it"
    } else {
        return Ok(());
    };
    Err(Failure::BadInput(format!("{} {fault}", output.display())))
}

fn explain(error: &Error, Arguments { input, guess, settings, .. }: &Arguments) -> Failure {
    let in_file = |path: &Path| Failure::BadInput(format!("in {}, {error}", path.display()));
    match error {
        Error::NotConverged { residuals, .. } => {
            let last = residuals[residuals.len() - 1];
            let has_stalled =
                last < 1e-6 && !residuals.is_sorted_by(|earlier, later| earlier > later);
            let advice = match settings.method {
                _ if has_stalled => "round-off may allow no better, so raise --tolerance",
                _ if settings.source.is_some() => {
                    "raise --max-cycles, or give the answer to a weaker problem as --guess"
                }
                MethodName::Krylov | MethodName::Direct => "raise --tolerance or --max-cycles",
                _ => "try --method krylov, or raise --tolerance or --max-cycles",
            };
            Failure::Failed(format!("{error}; {advice}"))
        }
        Error::Memory { .. } => Failure::Failed(error.to_string()),
        Error::Value { variable: "guess", .. } => in_file(guess.as_ref().unwrap_or(input)),
        Error::Value { .. } | Error::Shape { .. } => in_file(input),
        Error::Unsuitable(_) | Error::Source { .. } | Error::IllPosed { .. } => {
            Failure::BadInput(error.to_string())
        }
    }
}
