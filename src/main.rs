//! kbs, a kubeconfig switcher. See `docs/architecture.md` for a map of the source.

mod active;
mod cli;
mod cluster;
mod digest;
mod files;
mod kubeconfig;
mod store;
mod text;

fn main() -> std::process::ExitCode {
    cli::main().into()
}
