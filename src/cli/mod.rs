//! The command line. Only this layer prints, asks and reads the environment.

mod args;
mod child;
mod commands;
mod complete;
mod details;
mod entries;
mod environment;
mod help;
mod intake;
mod invocation;
mod namespaces;
mod output;
mod parallel;
mod picker;
mod position;
mod rc_file;
mod revert;
mod session;
mod shell;
mod switch;
mod table;
mod ui;
mod wrapper;

use std::ffi::OsString;
use std::path::Path;

use anyhow::Result;

use args::Cli;
use invocation::Invocation;
use wrapper::Wrapper;

/// Parses, runs and prints the error. Returns the exit status.
pub fn main() -> u8 {
    std::panic::set_hook(Box::new(ui::report_panic));
    // Past `ulimit -f` a write then fails, as on a full disk, and does not kill the process.
    let _ = signal_hook::flag::register(signal_hook::consts::SIGXFSZ, Default::default());
    run(std::env::args_os().collect()).map_or_else(ui::report_error, |()| 0)
}

fn run(mut words: Vec<OsString>) -> Result<()> {
    let program = words.first().and_then(|path| Path::new(path).file_name()).unwrap_or_default();
    if program == "kubectl_complete-kbs" {
        return complete::for_kubectl(words);
    }
    let is_plugin = program == "kubectl-kbs";
    let wrapper = Wrapper::take_from(&mut words);
    let cli = match Cli::from_words(&words) {
        Ok(cli) => cli,
        Err(error) => return help::explain(error, &words, is_plugin),
    };
    ui::set_verbosity(cli.verbosity());
    let invocation = Invocation { config_dir: cli.config_dir, wrapper, is_plugin };
    cli.command.unwrap_or_default().run(&invocation)
}
