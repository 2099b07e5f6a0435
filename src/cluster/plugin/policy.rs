//! Which plugins the user's kuberc lets run.

use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use serde::Deserialize;

use super::program;
use crate::cluster::settings::Settings;
use crate::kubeconfig::{self, Value};
use crate::system::environment;

const WITH_POLICY: &str = "kubectl.config.k8s.io/v1beta1";
const BEFORE_POLICY: &str = "kubectl.config.k8s.io/v1alpha1";

#[derive(Default)]
pub struct PluginPolicy {
    rule: Rule,
    file: PathBuf,
}

#[derive(Default)]
enum Rule {
    #[default]
    AllowAll,
    DenyAll,
    Allow(Vec<String>),
}

#[derive(Default, Deserialize)]
struct Preference {
    #[serde(rename = "credentialPluginPolicy")]
    policy: Option<String>,
    #[serde(rename = "credentialPluginAllowlist")]
    allowlist: Option<Vec<Allowed>>,
}

#[derive(Deserialize)]
struct Allowed {
    command: Option<String>,
    /// The older word for `command`.
    name: Option<String>,
}

impl PluginPolicy {
    /// An error ends a sentence that begins with the plugin's name.
    pub fn load(settings: &Settings) -> Result<Self, String> {
        let named = settings.variable("KUBERC");
        let gate = settings.variable("KUBECTL_KUBERC").unwrap_or_default();
        if named.as_deref() == Some("off") || gate.eq_ignore_ascii_case("false") {
            return Ok(Self::default());
        }
        let usual = environment::home().unwrap_or_default().join(".kube/kuberc");
        let file = named.as_ref().map_or(usual, PathBuf::from);
        let unusable = |cause: &str| format!("may not run: {} {cause}", environment::tilde(&file));
        let preference = match std::fs::read(&file) {
            Ok(bytes) => match first_preference(&bytes) {
                Some(preference) => preference,
                // As kubectl does, unless the file was asked for.
                None if named.is_none() => Preference::default(),
                None => return Err(unusable("holds no valid Preference")),
            },
            Err(error) if named.is_none() && is_absent(error.kind()) => Preference::default(),
            Err(error) => return Err(unusable(&format!("cannot be read: {error}"))),
        };
        let rule = preference.rule().map_err(unusable)?;
        Ok(Self { rule, file })
    }

    /// `program` is the file that the command names, if there is one.
    pub fn admit(&self, command: &str, program: Option<&Path>) -> Result<(), String> {
        let is_named = |allowed: &String| {
            *allowed == program::clean(command)
                || program.is_some() && program::find(allowed).as_deref() == program
        };
        let file = || environment::tilde(&self.file);
        match &self.rule {
            Rule::AllowAll => Ok(()),
            Rule::Allow(list) if list.iter().any(is_named) => Ok(()),
            Rule::Allow(_) => Err(format!(
                "may not run: it is not on the credentialPluginAllowlist of {}",
                file()
            )),
            Rule::DenyAll => {
                Err(format!("may not run: {} has credentialPluginPolicy: DenyAll", file()))
            }
        }
    }
}

/// Any other failure, such as a lack of descriptors, must not lift a policy.
fn is_absent(failure: ErrorKind) -> bool {
    use ErrorKind::*;
    matches!(failure, NotFound | NotADirectory | IsADirectory | PermissionDenied)
}

/// kubectl reads each document separately, so one that cannot be read does not hide the next.
fn first_preference(bytes: &[u8]) -> Option<Preference> {
    let text = kubeconfig::decode(bytes).ok()?.content;
    if text.trim().is_empty() {
        return Some(Preference::default());
    }
    let mut documents = vec![String::new()];
    for line in text.split_inclusive('\n') {
        if line.starts_with("---") {
            documents.push(String::new());
        } else {
            documents.last_mut()?.push_str(line);
        }
    }
    let trees =
        documents.iter().filter_map(|text| kubeconfig::yaml_documents(text.as_bytes()).ok());
    trees.flatten().find_map(|tree| Preference::from_tree(&tree))
}

impl Preference {
    fn from_tree(tree: &Value) -> Option<Self> {
        match (tree.get("apiVersion").text(), tree.get("kind").text()) {
            (BEFORE_POLICY, "Preference") => Some(Self::default()),
            (WITH_POLICY, "Preference") => {
                serde_json::from_value(serde_json::to_value(tree).ok()?).ok()
            }
            _ => None,
        }
    }

    fn rule(self) -> Result<Rule, &'static str> {
        match (self.policy.as_deref().unwrap_or_default(), self.allowlist) {
            ("" | "AllowAll", None) => Ok(Rule::AllowAll),
            ("DenyAll", None) => Ok(Rule::DenyAll),
            ("" | "AllowAll" | "DenyAll", Some(_)) => {
                Err("has a credentialPluginAllowlist without the policy Allowlist")
            }
            ("Allowlist", Some(list)) if !list.is_empty() => {
                let commands: Result<_, _> = list.into_iter().map(Allowed::command).collect();
                commands.map(Rule::Allow)
            }
            ("Allowlist", _) => Err("has the policy Allowlist but no credentialPluginAllowlist"),
            _ => Err("has a credentialPluginPolicy other than AllowAll, DenyAll and Allowlist"),
        }
    }
}

impl Allowed {
    fn command(self) -> Result<String, &'static str> {
        let mut given =
            [self.command, self.name].into_iter().flatten().filter(|text| !text.is_empty());
        let command = given.next().ok_or("has an empty item in its credentialPluginAllowlist")?;
        if given.any(|name| name != command) {
            return Err("has an item whose name and command differ");
        }
        if program::clean(&command) != command {
            return Err(
                "has a path with a needless '.', '..' or '/' in its credentialPluginAllowlist",
            );
        }
        Ok(command)
    }
}
