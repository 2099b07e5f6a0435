//! kbs, a kubeconfig switcher. See `docs/architecture.md` for a map of the source.

mod active;
mod cli;
mod cluster;
mod digest;
mod failure;
mod guard;
mod health;
mod kubeconfig;
mod manage;
mod proxy;
mod root;
mod shell;
mod sources;
mod store;
mod system;
mod text;
mod token_cache;
mod ui;

fn main() {
    // All output is written by now. A plain return would page in the TLS library to tear it down.
    signal_hook::low_level::exit(cli::main().into())
}
