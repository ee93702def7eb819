//! `qgyre paper`: repeat the experiments of the papers that the solver is built on.

use super::{Failure, terminal};
use crate::elliptic::Error;
use crate::elliptic::papers::{Table, constraints, decomposed};
use crate::plot;
use std::path::PathBuf;
use std::process::ExitCode;

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// Print only this table of the paper on integral constraints
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u8).range(1..=4))]
    table: Option<u8>,
    /// Print only the tables of the paper on decomposed domains
    #[arg(long, conflicts_with = "table")]
    decomposed: bool,
    /// Also draw each method's convergence, in this PNG file
    #[arg(long, value_name = "FILE.png", value_parser = png_path)]
    plot: Option<PathBuf>,
}

fn png_path(text: &str) -> Result<PathBuf, &'static str> {
    text.to_lowercase().ends_with(".png").then(|| text.into()).ok_or("its name must end in .png")
}

pub(super) fn paper(Arguments { table, decomposed, plot }: Arguments) -> Result<ExitCode, Failure> {
    let failed = |error: Error| Failure::Failed(error.to_string());
    if let Some(path) = plot {
        let histories = constraints::histories().map_err(failed)?;
        plot::convergence(&path, constraints::HISTORY_CAPTION, &histories)?;
        terminal::tell(format_args!("Wrote {}", path.display()));
    }
    if !decomposed {
        print_constraints_paper(table).map_err(failed)?;
    }
    if table.is_none() {
        let gap = if decomposed { "" } else { "\n\n" };
        terminal::say(format_args!("{gap}{}", decomposed::PREAMBLE));
        decomposed::tables().iter().for_each(print);
    }
    Ok(ExitCode::SUCCESS)
}

fn print_constraints_paper(table: Option<u8>) -> Result<(), Error> {
    terminal::say(constraints::PREAMBLE);
    for number in table.map_or(1..=4, |only| only..=only) {
        print(&constraints::table(number)?);
    }
    if table.is_none() {
        print(&constraints::alternating_table()?);
    }
    Ok(())
}

fn print(table: &Table) {
    terminal::say(format_args!("\n{}\n", table.caption));
    terminal::say(markdown(&table.headings, &table.rows));
}

/// Formats a Markdown table whose columns line up, so that it also reads well in a terminal.
fn markdown(headings: &[&str], rows: &[Vec<String>]) -> String {
    let headings: Vec<String> = headings.iter().map(|&heading| heading.into()).collect();
    let width = |n: usize| {
        rows.iter().chain([&headings]).map(|row| row[n].chars().count()).max().unwrap_or(0)
    };
    let rule = (0..headings.len()).map(|n| "-".repeat(width(n))).collect();
    let line = |cells: &Vec<String>| {
        let padded = cells.iter().enumerate().map(|(n, cell)| format!("| {cell:0$} ", width(n)));
        padded.collect::<String>() + "|"
    };
    [&headings, &rule].into_iter().chain(rows).map(line).collect::<Vec<_>>().join("\n")
}
