//! All that kbs can see of what decides whom a plugin logs in.
//!
//! A plugin may heed any variable, so every one counts, but for those known to say nothing of that.

use std::ffi::OsString;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use crate::digest;
use crate::system::environment;
use crate::system::files::{self, Stamp};

/// They differ between terminals, or from one command to the next. `*` ends a prefix.
const IDLE: &str = "_ PWD OLDPWD SHLVL COLUMNS LINES KUBECONFIG KUBERNETES_EXEC_INFO KBS_* TERM \
    TERM_* COLORTERM COLORFGBG TMUX TMUX_* STY WINDOW WINDOWID ZELLIJ* ITERM_* KITTY_* WEZTERM_* \
    ALACRITTY_* GHOSTTY_* KONSOLE_* GNOME_TERMINAL_* VTE_* WT_* VSCODE_* SSH_TTY SSH_CLIENT \
    SSH_CONNECTION GPG_TTY SECURITYSESSIONID XPC_* STARSHIP_* P9K_* _P9K_* ATUIN_* DIRENV_* \
    HYPERFINE_* PS1";

pub fn of(program: &Path, arguments: &[OsString]) -> String {
    let mut parts = vec![program.as_os_str().as_bytes().to_vec(), cluster_info().into_bytes()];
    parts.push(arguments.len().to_string().into_bytes());
    parts.extend(arguments.iter().map(|argument| argument.as_bytes().to_vec()));
    let mut variables: Vec<_> = std::env::vars_os().filter(|(name, _)| !is_idle(name)).collect();
    variables.sort();
    for (name, value) in variables {
        parts.push([name.as_bytes(), b"=", value.as_bytes()].concat());
    }
    let stamps: Vec<_> = login_files().iter().map(|file| Stamp::at(file)).collect();
    parts.push(serde_json::json!(stamps).to_string().into_bytes());
    digest::sha256(&parts.join(&0))
}

fn is_idle(name: &OsString) -> bool {
    let name = name.to_string_lossy();
    IDLE.split_whitespace().any(|pattern| match pattern.strip_suffix('*') {
        Some(start) => name.starts_with(start),
        None => name == pattern,
    })
}

/// What the client tells the plugin, less whether there is a terminal.
fn cluster_info() -> String {
    let info = client_info();
    format!("{}{}", info["apiVersion"], info["spec"]["cluster"])
}

pub fn client_info() -> serde_json::Value {
    let info = environment::text("KUBERNETES_EXEC_INFO").unwrap_or_default();
    serde_json::from_str(&info).unwrap_or_default()
}

/// Where the clouds' own programs keep who is logged in.
fn login_files() -> Vec<PathBuf> {
    let home = environment::home().unwrap_or_default();
    let named = |variable, usual| environment::file(variable).unwrap_or_else(|| home.join(usual));
    let gcloud = named("CLOUDSDK_CONFIG", ".config/gcloud");
    let mut all = vec![
        named("AWS_CONFIG_FILE", ".aws/config"),
        named("AWS_SHARED_CREDENTIALS_FILE", ".aws/credentials"),
        named("AZURE_CONFIG_DIR", ".azure").join("azureProfile.json"),
        gcloud.join("active_config"),
        gcloud.join("application_default_credentials.json"),
    ];
    let key_files = ["GOOGLE_APPLICATION_CREDENTIALS", "AWS_WEB_IDENTITY_TOKEN_FILE"];
    all.extend(key_files.into_iter().filter_map(environment::file));
    all.extend(files::children(&gcloud.join("configurations")));
    all.sort();
    all
}
