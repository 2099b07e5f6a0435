//! The cache key: all that kbs can see of what decides whom a plugin logs in.
//!
//! For a plugin that kbs knows, that is the variables and files that it reads. Any other plugin may
//! read anything, so every variable counts, except those that are known not to choose a user.

use std::collections::BTreeMap;
use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use crate::digest;
use crate::kubeconfig::Context;
use crate::system::files::{self, Stamp};

/// One run of a plugin, as the client asked for it.
pub struct Invocation<'a> {
    /// As the kubeconfig has it.
    pub command: String,
    pub program: PathBuf,
    pub arguments: &'a [OsString],
    /// The whole environment that the plugin gets.
    pub variables: BTreeMap<OsString, OsString>,
    /// `KUBERNETES_EXEC_INFO`.
    pub exec_info: serde_json::Value,
}

/// Whose logins a plugin uses.
#[derive(Clone, Copy, PartialEq)]
pub enum Vendor {
    Aws,
    Google,
    Azure,
    DigitalOcean,
    /// kubelogin for OIDC, which takes all its settings as arguments.
    Oidc,
}

const VENDORS: [Vendor; 5] =
    [Vendor::Aws, Vendor::Google, Vendor::Azure, Vendor::DigitalOcean, Vendor::Oidc];

// In these lists of variables, `*` stands for the rest of a name.
/// Where programs look for their settings.
const FOLDERS: &str = "HOME XDG_CONFIG_HOME XDG_CACHE_HOME";
/// These differ between terminals, logins or commands, and choose no user.
const IGNORED: [&str; 5] = [
    "_ PWD OLDPWD SHELL SHLVL COLUMNS LINES PS1 LS_COLORS LANG LC_ALL LC_CTYPE KUBECONFIG \
     KUBERNETES_EXEC_INFO KBS_*",
    // Terminals.
    "TERM TERM_* COLORTERM COLORFGBG TMUX TMUX_* STY WINDOW WINDOWID ZELLIJ* ITERM_* LC_TERMINAL* \
     KITTY_* WEZTERM_* ALACRITTY_* GHOSTTY_* KONSOLE_* GNOME_TERMINAL_* VTE_* VSCODE_* GPG_TTY \
     WT_SESSION WT_PROFILE_ID",
    // What sshd, macOS and systemd set for each login or service.
    "SSH_TTY SSH_CLIENT SSH_CONNECTION SECURITYSESSIONID LaunchInstanceID XPC_* XDG_SESSION_* \
     XDG_SEAT* XDG_VTNR INVOCATION_ID JOURNAL_STREAM MANAGERPID* SYSTEMD_EXEC_PID MEMORY_PRESSURE_*",
    // Nushell.
    "CMD_DURATION_MS LAST_EXIT_CODE CURRENT_FILE FILE_PWD PROCESS_PATH PROMPT_COMMAND* \
     PROMPT_INDICATOR* PROMPT_MULTILINE_INDICATOR TRANSIENT_PROMPT_* NU_VERSION NU_LOG_* \
     NU_LIB_DIRS NU_PLUGIN_DIRS",
    // Prompts and other tools that hook into a shell.
    "STARSHIP_* P9K_* _P9K_* POSH_* ATUIN_* MCFLY_* DIRENV_* __MISE_* HYPERFINE_*",
];

impl Vendor {
    fn variables(self) -> &'static str {
        match self {
            Self::Aws => "AWS_* BOTO_CONFIG",
            Self::Google => "CLOUDSDK_* GOOGLE_* GCLOUD_* GCE_*",
            // After Azure's own come those of managed identities, and of CI systems that kubelogin
            // asks for a token.
            Self::Azure => {
                "AAD_* AZURE* ARM_* AZD_* MSI_* IDENTITY_* IMDS_* ACTIONS_ID_TOKEN_* SYSTEM_* \
                 KUBECACHEDIR"
            }
            Self::DigitalOcean => "DIGITALOCEAN_*",
            Self::Oidc => "KUBECACHEDIR",
        }
    }
}

impl Invocation<'_> {
    pub fn key(&self) -> String {
        let vendor = self.vendor().filter(|&vendor| !self.may_run_other_programs(vendor));
        let mut parts = vec![self.program.as_os_str().as_bytes().to_vec()];
        parts.push(self.exec_info["spec"]["cluster"].to_string().into_bytes());
        parts.push(self.arguments.len().to_string().into_bytes());
        parts.extend(self.arguments.iter().map(|argument| argument.as_bytes().to_vec()));
        for (name, value) in self.variables.iter().filter(|(name, _)| counts(name, vendor)) {
            parts.push([name.as_bytes(), b"=", value.as_bytes()].concat());
        }
        let vendors = vendor.as_ref().map_or(&VENDORS[..], std::slice::from_ref);
        let mut files: Vec<_> = vendors.iter().flat_map(|&it| self.login_files(it)).collect();
        // An unknown plugin's argument may name a file that it writes at every run, such as a log.
        if self.vendor().is_some() {
            files.extend(self.files_in_arguments());
        }
        let stamps: Vec<_> = files.iter().filter_map(|file| Stamp::at(file)).collect();
        parts.push(serde_json::json!(stamps).to_string().into_bytes());
        digest::sha256(&parts.join(&0))
    }

    /// `None` for a plugin that kbs does not know.
    pub fn vendor(&self) -> Option<Vendor> {
        let first_argument = self.arguments.first().and_then(|word| word.to_str());
        match (self.program.file_name()?.to_str()?, first_argument) {
            ("aws" | "aws-iam-authenticator", _) => Some(Vendor::Aws),
            ("gke-gcloud-auth-plugin", _) => Some(Vendor::Google),
            // Azure's plugin and the one for OIDC have this name, and Azure's reads more.
            ("kubelogin", _) => Some(Vendor::Azure),
            ("doctl", _) => Some(Vendor::DigitalOcean),
            ("kubectl-oidc_login", _) | ("kubectl", Some("oidc-login")) => Some(Vendor::Oidc),
            _ => None,
        }
    }

    /// The path in a variable, or else this one below the home folder.
    pub fn path(&self, variable: &str, usual: &str) -> PathBuf {
        match self.variable(variable) {
            Some(path) => self.expand_tilde(path.as_ref()),
            None => self.expand_tilde(&Path::new("~").join(usual)),
        }
    }

    fn expand_tilde(&self, path: &Path) -> PathBuf {
        let home = Path::new(self.variable("HOME").unwrap_or_default());
        path.strip_prefix("~").map_or(path.into(), |rest| home.join(rest))
    }

    /// The files that arguments name, such as a certificate, or those in a `--token-cache-dir`.
    fn files_in_arguments(&self) -> Vec<PathBuf> {
        let words = self.arguments.iter().filter_map(|word| word.to_str());
        let values = words.map(|word| word.split_once('=').map_or(word, |(_, value)| value));
        let paths = values.filter(|value| value.contains('/'));
        let paths = paths.map(|path| self.expand_tilde(path.as_ref()));
        paths.flat_map(|path| if path.is_file() { vec![path] } else { files_in(&path) }).collect()
    }

    fn variable(&self, name: &str) -> Option<&OsStr> {
        self.variables.get(OsStr::new(name)).map(|value| &**value).filter(|value| !value.is_empty())
    }

    /// Whether the user has set a known plugin up to get its login from a program of their choice,
    /// which may read any variable.
    fn may_run_other_programs(&self, vendor: Vendor) -> bool {
        let names_process = |file: &PathBuf| {
            let bytes = files::read(file).ok().flatten().unwrap_or_default();
            String::from_utf8_lossy(&bytes).to_lowercase().contains("credential_process")
        };
        match vendor {
            Vendor::Aws => self.aws_files().iter().any(names_process),
            Vendor::Google => self.variable("GOOGLE_EXTERNAL_ACCOUNT_ALLOW_EXECUTABLES").is_some(),
            Vendor::Azure | Vendor::DigitalOcean | Vendor::Oidc => false,
        }
    }

    fn aws_files(&self) -> [PathBuf; 2] {
        let credentials = self.path("AWS_SHARED_CREDENTIALS_FILE", ".aws/credentials");
        [self.path("AWS_CONFIG_FILE", ".aws/config"), credentials]
    }

    /// The files in which the vendor's programs keep who is logged in, and those that its
    /// variables name. A plugin's own cache is among them, since users log out by emptying it.
    fn login_files(&self, vendor: Vendor) -> Vec<PathBuf> {
        let home = self.path("HOME", "");
        let mut all = Vec::new();
        match vendor {
            Vendor::Aws => {
                all.extend(self.aws_files());
                all.extend(files::children(&home.join(".aws/sso/cache")));
            }
            Vendor::Google => {
                let gcloud = self.path("CLOUDSDK_CONFIG", ".config/gcloud");
                all.push(gcloud.join("active_config"));
                all.push(gcloud.join("application_default_credentials.json"));
                all.extend(files::children(&gcloud.join("configurations")));
            }
            Vendor::Azure => {
                all.push(self.path("AZURE_CONFIG_DIR", ".azure").join("azureProfile.json"));
                all.push(self.path("AZD_CONFIG_DIR", ".azd").join("auth.json"));
                all.extend(files_in(&self.path("KUBECACHEDIR", ".kube/cache/kubelogin")));
                all.extend(self.login_files(Vendor::Oidc));
            }
            Vendor::DigitalOcean => {
                let on_macos = home.join("Library/Application Support");
                for folder in [self.path("XDG_CONFIG_HOME", ".config"), on_macos] {
                    all.push(folder.join("doctl/config.yaml"));
                    all.extend(files_in(&folder.join("doctl/cache/exec-credential")));
                }
            }
            Vendor::Oidc => {
                all.extend(files_in(&self.path("KUBECACHEDIR", ".kube/cache").join("oidc-login")));
            }
        }
        let own = self.variables.iter().filter(|(name, _)| is_listed(name, vendor.variables()));
        all.extend(own.map(|(_, value)| PathBuf::from(value)).filter(|path| path.is_file()));
        all.sort();
        all
    }
}

/// Sorted, and without folders: kubectl changes its own folders in `KUBECACHEDIR` all the time.
fn files_in(folder: &Path) -> Vec<PathBuf> {
    let mut all: Vec<_> = files::children(folder).filter(|path| path.is_file()).collect();
    all.sort();
    all
}

/// The name of the folder for one cluster's credentials.
pub fn of_cluster(context: &Context) -> String {
    let authority = context.certificate("certificate-authority").unwrap_or_default();
    digest::stable(&[context.server().as_bytes(), b"\n", &authority].concat())
}

/// Whether a variable is part of the key.
fn counts(name: &OsStr, vendor: Option<Vendor>) -> bool {
    match vendor {
        Some(vendor) => is_listed(name, vendor.variables()) || is_listed(name, FOLDERS),
        None => !IGNORED.iter().any(|list| is_listed(name, list)),
    }
}

fn is_listed(name: &OsStr, list: &str) -> bool {
    list.split_whitespace().any(|pattern| match pattern.strip_suffix('*') {
        Some(start) => name.as_bytes().starts_with(start.as_bytes()),
        None => name == pattern,
    })
}
