mod active;
mod cluster;
mod digest;
mod files;
mod kubeconfig;
mod store;
mod text;
fn main() {}
