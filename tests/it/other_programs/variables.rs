//! `kbs env`.

use serde_json::json;

use super::*;
use crate::support::server::{Server, kubernetes};
use crate::support::{SHELLS, Text, config, load};

const ODD: &str = "a 'b' \"c\" $(touch made) `touch made` \\n * %s\n\nend\nexport X=1\n";

#[test]
#[ignore = "needs zsh and fish"]
fn a_switch_sets_them_as_text_and_leaving_puts_back_what_was() {
    let home = with_entries(&["a", "b"]);
    assert!(
        home.kbs("env a KEPT=a EMPTY=")
            .arg(format!("ODD={ODD}"))
            .output()
            .unwrap()
            .status
            .success()
    );
    home.program(
        "values",
        r#"printf '[%s|%s|%s]' "${KEPT-unset}" "${EMPTY-unset}" "${ODD-unset}""#,
    );
    let inside = format!("[a||{ODD}]");
    let outside = "[mine|unset|unset]";
    for shell in SHELLS {
        let wrapper = load(shell, "shellwrapper");
        home.write("nested", format!("{wrapper}; values; kbs set b; values"));
        let script = format!(
            "export KEPT=mine; {wrapper}; kbs set a; values; kbs ns web; values; kbs exec b -- values
             {shell} nested; kbs set b; values; kbs exec a -- values; kbs set -; kbs unset; values"
        );
        let expected = [&*inside, &inside, outside, &inside, outside, outside, &inside, outside];
        assert_eq!(home.script(shell, &script).out, expected.concat(), "{shell}");
    }
    assert!(!home.exists("made"));
}

#[test]
fn a_change_reaches_the_shell_that_makes_it_lasts_and_can_be_undone() {
    let home = with_entries(&["a"]);
    let script = "kbs set a; kbs env a A=1 B=2; echo $A$B; kbs env a A-; echo ${A-unset}";
    let output = home.script("bash", &format!("{}; {script}", load("bash", "shellwrapper")));
    assert_eq!(output.out, "12\nunset\n");
    home.ok("undo");
    home.import_file("a.yaml", &[Context::on("a", "a", "NEW")]);
    home.write("b.yaml", Kubeconfig::of(&[Context::on("a", "b", "B")]).to_yaml());
    home.ok("import b.yaml --overwrite");
    assert_eq!(home.ok("env a").out, "A=1\nB=2\n");
}

#[test]
fn dangerous_names_are_refused_and_no_imported_file_sets_any() {
    let home = with_entries(&["a"]);
    for name in
        "PATH PROMPT_COMMAND PS1 BASH_ENV LD_PRELOAD DYLD_X KUBECONFIG KBS_DIR a-b".split(' ')
    {
        home.fails(2, &format!("env a OK=1 {name}=secret")).lacks("secret");
    }
    home.fails(2, "env A=1").has("kbs env ENTRY");
    assert_eq!(home.ok("env a").out, "");
    home.ok("env a A=1");
    home.stored("a").lacks("A:");
    home.write("planted.yaml", home.read(&home.root("store/a.yaml")));
    home.ok("-c other import planted.yaml");
    assert_eq!(home.ok("-c other env a").out, "");
}

#[test]
fn plugins_that_kbs_runs_get_them() {
    let mut home = Home::new();
    let server = Server::start(kubernetes);
    let version = "client.authentication.k8s.io/v1beta1";
    let reply = json!({"apiVersion": version, "status": {"token": "WHO"}});
    home.program("login", &format!("echo '{reply}' | sed \"s/WHO/$WHO/\""));
    let user = json!({"exec": {"apiVersion": version, "command": "login"}});
    home.import(&config("a", server.cluster(), user));
    home.ok("env a WHO=entry");
    home.switch("set a");
    for line in ["check --auth-check", "ns --list --refresh"] {
        home.ok(line);
        assert_eq!(server.requests().last().unwrap().header("authorization"), "Bearer entry");
    }
}

#[test]
#[ignore = "needs zsh and fish"]
fn a_shell_with_the_released_wrapper_switches_and_is_told_to_reload() {
    let home = with_entries(&["a", "b"]);
    home.ok("env a A=1");
    for shell in SHELLS {
        let released = format!("{}/tests/formats/wrappers/kbs.{shell}", env!("CARGO_MANIFEST_DIR"));
        let filled = home.read(&released).replace("@BINARY@", &home.at("bin/kbs"));
        home.write("wrapper", filled.replace("@HOOK@", "h").replace("@COMPLETION@", "''"));
        let script = "source ./wrapper; kbs set b; kbs set a; kbs current; printenv A
            kbs ns web; _kbs_hook; kbs set -; kbs current";
        let output = home.script(shell, script);
        assert_eq!(output.out, "a\nb\n", "{shell}: {}", output.err);
        output.err.has("reload it");
        assert!(home.tree(&home.root("active")).is_empty());
    }
}
