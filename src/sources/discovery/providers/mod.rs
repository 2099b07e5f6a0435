//! The providers, one file each.

mod aks;
mod aws_profiles;
mod cluster_api;
mod digitalocean;
mod docker;
mod eks;
mod external;
mod gke;
mod k3d;
mod kind;
mod minikube;
mod registry;

pub use aws_profiles::names as aws_profiles;
pub use registry::{CLUSTER_API, ProviderInfo, all_providers, open};
