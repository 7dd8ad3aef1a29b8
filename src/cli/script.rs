//! `curlflow script`.

use super::console::print;
use super::failure::CommandResult;

pub(super) const BLENDER: &str = include_str!("../../scripts/render_blender.py");
const PARAVIEW: &str = include_str!("../../scripts/render_paraview.py");
const SLURM: &str = include_str!("../../scripts/array.sbatch");

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// The program that the script is for.
    program: Program,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Program {
    /// Opens a run in Blender, and renders it.
    Blender,
    /// Opens a run in ParaView, and renders it.
    Paraview,
    /// Runs a sweep or a trace as a job array.
    Slurm,
}

pub(super) fn run(arguments: &Arguments) -> CommandResult {
    let script = match arguments.program {
        Program::Blender => BLENDER,
        Program::Paraview => PARAVIEW,
        Program::Slurm => SLURM,
    };
    print(|out| out.write_all(script.as_bytes()))?;
    Ok(())
}
