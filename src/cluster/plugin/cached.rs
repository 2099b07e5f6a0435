//! The form of a user whose plugin runs through the token cache.
//!
//! kbs takes the place of the command, and two more variables say what to run and where to keep the
//! credential. The arguments stay, so an edit of them means what it would mean without kbs.

use std::collections::BTreeMap;
use std::ffi::{OsStr, OsString};
use std::path::Path;

use crate::kubeconfig::{Context, Map, Value};

/// Names the real plugin.
pub const PLUGIN_VARIABLE: &str = "KBS_PLUGIN";
/// Names the folder of the cached credentials.
pub const TOKENS_VARIABLE: &str = "KBS_TOKENS";
/// kubectl finds and admits a plugin by its own values of these variables, whatever the plugin's
/// `env` says. So that kbs can do the same, the `env` sets each under another name.
const RENAMED: [(&str, &str); 4] = [
    ("PATH", "KBS_PLUGIN_PATH"),
    ("HOME", "KBS_PLUGIN_HOME"),
    ("KUBERC", "KBS_PLUGIN_KUBERC"),
    ("KUBECTL_KUBERC", "KBS_PLUGIN_KUBECTL_KUBERC"),
];

#[derive(Clone, PartialEq)]
pub struct CachedPlugin {
    /// The kbs binary.
    program: String,
    /// Where the credentials for one entry and cluster are kept.
    folder: String,
}

impl CachedPlugin {
    /// `None` if `program` could not be recognised as kbs when the user is read back.
    pub fn new(program: &Path, folder: &Path) -> Option<Self> {
        let program = program.to_str().filter(|program| is_kbs(program))?;
        Some(Self { program: program.into(), folder: folder.to_str()?.into() })
    }

    pub fn put_into(&self, user: &mut Map) {
        let Some(mut exec) = user.get("exec").map().cloned() else { return };
        let variable =
            |name, value: &str| Value::from(Map::default().with("name", name).with("value", value));
        let mut variables = exec.get("env").list().to_vec();
        for (real, renamed) in RENAMED {
            rename(&mut variables, real, renamed);
        }
        variables.push(variable(PLUGIN_VARIABLE, exec.text("command")));
        variables.push(variable(TOKENS_VARIABLE, &self.folder));
        exec.set("env", Value::from_iter(variables));
        exec.set("command", &*self.program);
        user.set("exec", exec);
    }

    /// Leaves the user with its real plugin.
    pub fn take_from(user: &mut Map) -> Option<Self> {
        let all = user.get("exec").get("env").list();
        let value_of = |name| {
            let pair = all.iter().find(|pair| name_of(pair) == name)?;
            Some(pair.get("value").text().to_owned())
        };
        let plugin = value_of(PLUGIN_VARIABLE)?;
        let folder = value_of(TOKENS_VARIABLE).unwrap_or_default();
        let mut variables = all.to_vec();
        variables.retain(|pair| ![PLUGIN_VARIABLE, TOKENS_VARIABLE].contains(&name_of(pair)));
        for (real, renamed) in RENAMED {
            // A variable under its real name is an edit, which replaces the renamed one.
            if value_of(real).is_some() {
                variables.retain(|pair| name_of(pair) != renamed);
            }
            rename(&mut variables, renamed, real);
        }
        let mut exec = user.get("exec").map()?.clone();
        let program = exec.text("command").to_owned();
        exec.set_or_remove("env", Value::from_iter(variables));
        // Any other command is an edit.
        let runs_kbs = is_kbs(&program);
        if runs_kbs {
            exec.set("command", plugin);
        }
        user.set("exec", exec);
        runs_kbs.then_some(Self { program, folder })
    }

    pub fn take_from_context(context: &mut Context) -> Option<Self> {
        Self::take_from(&mut context.user.as_mut()?.body)
    }

    pub fn put_into_context(&self, context: &mut Context) {
        if let Some(user) = &mut context.user {
            self.put_into(&mut user.body);
        }
    }

    /// When kbs runs in a plugin's place: the environment that the plugin would have got.
    pub fn plugin_environment() -> BTreeMap<OsString, OsString> {
        let mut variables: BTreeMap<_, _> = std::env::vars_os().collect();
        variables.retain(|name, _| name != PLUGIN_VARIABLE && name != TOKENS_VARIABLE);
        for (real, renamed) in RENAMED {
            if let Some(value) = variables.remove(OsStr::new(renamed)) {
                variables.insert(real.into(), value);
            }
        }
        variables
    }
}

fn name_of(variable: &Value) -> &str {
    variable.get("name").text()
}

fn rename(variables: &mut [Value], old: &str, new: &str) {
    for variable in variables.iter_mut().filter(|variable| name_of(variable) == old) {
        *variable = variable.map().cloned().unwrap_or_default().with("name", new).into();
    }
}

fn is_kbs(program: &str) -> bool {
    Path::new(program).file_name().is_some_and(|name| name.to_string_lossy().contains("kbs"))
}
