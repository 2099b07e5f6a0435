//! How a working copy runs its plugin through kbs.
//!
//! kbs takes the place of the command, and two more variables say what to run and where to keep the
//! reply. The arguments stay, so an edit of them means what it would mean without kbs.

use std::path::{Path, PathBuf};

use crate::cluster::Settings;
use crate::cluster::plugin::Policy;
use crate::cluster::plugin::{PLUGIN, is_needed};
use crate::digest;
use crate::kubeconfig::{Context, Map, Value};
use crate::system::environment;

pub(super) const TOKENS: &str = "KBS_TOKENS";

#[derive(Clone, PartialEq)]
pub struct CachedPlugin {
    /// The kbs binary.
    program: String,
    /// Where the replies for one entry and cluster are kept.
    folder: String,
}

impl CachedPlugin {
    /// `None` if the context runs no plugin, or the user's kuberc would not let kubectl run kbs.
    pub fn for_context(context: &Context, folder: &Path, settings: &Settings) -> Option<Self> {
        if !is_needed(context) {
            return None;
        }
        let binary = environment::own_binary().ok()?;
        let program = binary.to_str().filter(|program| is_kbs(program))?;
        Policy::load(settings).ok()?.admit(program, Some(&binary)).ok()?;
        let authority = context.certificate("certificate-authority").unwrap_or_default();
        let cluster = digest::stable(&[context.server().as_bytes(), b"\n", &authority].concat());
        Some(Self { program: program.into(), folder: folder.join(cluster).to_str()?.into() })
    }

    pub fn put_into(&self, user: &mut Map) {
        let Some(mut exec) = user.get("exec").map().cloned() else { return };
        let variable =
            |name, value: &str| Value::from(Map::default().with("name", name).with("value", value));
        let mut variables = exec.get("env").list().to_vec();
        variables.push(variable(PLUGIN, exec.text("command")));
        variables.push(variable(TOKENS, &self.folder));
        exec.set("env", Value::from_iter(variables));
        exec.set("command", &*self.program);
        user.set("exec", exec);
    }

    /// Leaves the user with its real plugin.
    pub fn take_from(user: &mut Map) -> Option<Self> {
        let variables = user.get("exec").get("env").list();
        let value_of = |name| {
            let pair = variables.iter().find(|pair| pair.get("name").text() == name)?;
            Some(pair.get("value").text().to_owned())
        };
        let plugin = value_of(PLUGIN)?;
        let folder = value_of(TOKENS).unwrap_or_default();
        let is_own = |pair: &&Value| [PLUGIN, TOKENS].contains(&pair.get("name").text());
        let others: Value = variables.iter().filter(|pair| !is_own(pair)).cloned().collect();
        let mut exec = user.get("exec").map()?.clone();
        let program = exec.text("command").to_owned();
        exec.set_or_remove("env", others);
        // Any other command is an edit.
        let is_cached = is_kbs(&program);
        if is_cached {
            exec.set("command", plugin);
        }
        user.set("exec", exec);
        is_cached.then_some(Self { program, folder })
    }

    pub fn take_from_context(context: &mut Context) -> Option<Self> {
        Self::take_from(&mut context.user.as_mut()?.body)
    }

    pub fn put_into_context(&self, context: &mut Context) {
        if let Some(user) = &mut context.user {
            self.put_into(&mut user.body);
        }
    }
}

fn is_kbs(program: &str) -> bool {
    PathBuf::from(program).file_name().is_some_and(|name| name.to_string_lossy().contains("kbs"))
}
