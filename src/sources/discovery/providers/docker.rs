//! Which Docker daemon kind and k3d ask. It serves as their account, since another daemon has other
//! clusters.

use std::path::PathBuf;

use serde::Deserialize;

use crate::system::{environment, files};
use crate::text;

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Settings {
    current_context: String,
}

pub fn daemon() -> String {
    let host = environment::text("DOCKER_HOST").map(|host| text::without_userinfo(&host));
    let chosen = host.or_else(|| environment::text("DOCKER_CONTEXT")).or_else(saved_context);
    chosen.filter(|name| !name.is_empty()).unwrap_or("default".into())
}

fn saved_context() -> Option<String> {
    let usual = || Some(environment::home().ok()?.join(".docker"));
    let folder: PathBuf = environment::file("DOCKER_CONFIG").or_else(usual)?;
    let bytes = files::read(&folder.join("config.json")).ok()??;
    Some(serde_json::from_slice::<Settings>(&bytes).ok()?.current_context)
}
