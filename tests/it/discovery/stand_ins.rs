//! Homes whose `PATH` holds no real cloud CLI, and programs that stand in for them.

use std::os::unix::fs::symlink;
use std::sync::LazyLock;

use serde_json::{Value, json};

use crate::support::*;

const UTILITIES: [&str; 12] =
    ["bash", "cat", "chmod", "clear", "env", "jq", "ls", "mkdir", "rm", "sh", "sleep", "tmux"];

/// With only kbs, kubectl and a few utilities on `PATH`, and its own folder for temporary files.
pub fn sealed() -> Home {
    let mut home = Home::new();
    let path = std::env::var_os("PATH").unwrap();
    for name in UTILITIES {
        let mut files = std::env::split_paths(&path).map(|folder| folder.join(name));
        if let Some(file) = files.find(|file| file.exists()) {
            symlink(file, home.at(&format!("bin/{name}"))).unwrap();
        }
    }
    std::fs::create_dir(home.at("tmp")).unwrap();
    home.set("PATH", &home.at("bin"));
    home.set("TMPDIR", &home.at("tmp"));
    home
}

/// A program that knows these command lines, each with its script, and notes its calls.
pub fn vendor(home: &Home, name: &str, lines: &[(&str, String)]) {
    let mut script = format!("echo \"{name} $*\" >>\"$HOME/calls\"\ncase \"$*\" in\n");
    for (line, action) in lines {
        script += &format!("'{line}') {action}\n;;\n");
    }
    home.program(name, &format!("{script}*) echo \"error: unknown: $*\" >&2; exit 64;;\nesac"));
}

pub fn prints(value: impl ToString) -> String {
    format!("cat <<'END'\n{}\nEND", value.to_string())
}

/// As the programs do that merge into the user's kubeconfig.
pub fn saves(config: Value) -> String {
    format!("cat >\"${{KUBECONFIG:-$HOME/.kube/config}}\" <<'END'\n{config}\nEND")
}

/// Those since the last call.
pub fn calls(home: &Home) -> String {
    let calls = std::fs::read_to_string(home.at("calls")).unwrap_or_default();
    home.write("calls", "");
    calls
}

/// With the outside provider `farm`, which has a cluster of each name. Each has the token `NAME-1`.
pub fn farm(names: &[&str]) -> Home {
    let home = sealed();
    home.program(
        "kbs-discover-farm",
        r#"echo "$1 $KBS_CLUSTER_ID" >>"$HOME/calls"
           case $1 in list) cat "$HOME/farm.json";; kubeconfig) cat "$HOME/farm/$KBS_CLUSTER_ID";; esac"#,
    );
    for name in names {
        serve(&home, name, unreachable(name, name, &format!("{name}-1")));
    }
    list(&home, names, json!({}));
    home
}

pub fn serve(home: &Home, id: &str, config: Value) {
    home.write(&format!("farm/{id}"), config.to_string());
}

/// `fields` stand beside the clusters.
pub fn list(home: &Home, names: &[&str], mut fields: Value) {
    fields["clusters"] = names.iter().map(|name| json!({"name": name})).collect();
    home.write("farm.json", fields.to_string());
}

/// The names of the entries that `prune` would remove.
pub fn prunable(home: &Home) -> Vec<String> {
    for entry in home.ok("list -o json").json().as_array().unwrap() {
        entry["server"].as_str().unwrap().has("://127.0.0.1:");
    }
    let table = home.run("prune").out;
    table.lines().skip(1).filter_map(|line| line.split("  ").next()).map(Into::into).collect()
}

pub const NONE: [&str; 0] = [];

/// An address on loopback that refuses connections, told from others by its path.
pub fn address(name: &str) -> String {
    static REFUSING: LazyLock<String> = LazyLock::new(server::refusing);
    format!("{}/{name}.example", *REFUSING)
}

/// A kubeconfig with a token, whose server `prune` may ask.
pub fn unreachable(name: &str, host: &str, token: &str) -> Value {
    config(name, json!({"server": address(host)}), json!({"token": token}))
}
