//! What an open shell makes of changes in other files.

use super::roads::{Road, Scenario, part};
use crate::support::contexts::{Context, Kubeconfig};
use crate::support::live_shell::LiveShell;
use crate::support::*;

/// Loads the wrapper, and has it call kbs through a script that counts the calls.
fn counting_shell(home: &Home, tools: &Home, program: &'static str) -> LiveShell {
    tools.program("counted", r#"echo >>"$HOME/calls"; exec kbs "$@""#);
    let mut shell = LiveShell::open(home, program);
    let assign = if program == "fish" { "set -g _kbs_bin " } else { "_kbs_bin=" };
    shell.run(&format!("{assign}{}", tools.at("bin/counted")));
    shell
}

#[test]
#[ignore = "needs zsh and fish"]
fn a_token_renewed_in_a_watched_or_linked_file_is_there_at_the_next_prompt() {
    let tools = Home::new();
    for road in [Road::Watched, Road::KbsPath, Road::Link] {
        let it = Scenario::new(road);
        let home = &it.home;
        for program in SHELLS {
            let mut shell = counting_shell(home, &tools, program);
            // Copies that the shell has left must not delay the test of its source.
            shell.run("kbs set dev; kbs ns a; kbs ns b; kbs ns c; kbs set prod; kbs ns d");
            shell.prompt();
            shell.prompt();
            for token in [format!("{program}-1"), format!("{program}-2")] {
                home.write("calls", "");
                shell.prompt();
                assert_eq!(home.read("calls"), "", "{road:?} {program}");

                clock::wait_for_next_tick();
                home.rewrite(&it.file, |config| {
                    part(config, "user", "prod")["token"] = token.clone().into()
                });
                shell.prompt();
                let context = Kubeconfig::read(&shell.kubeconfig).current().unwrap();
                assert_eq!(context.token(), token, "{road:?} {program}");
            }
        }
    }
}

#[test]
fn going_back_passes_over_a_cluster_that_was_just_deleted() {
    for prompts in [true, false] {
        let it = Scenario::new(Road::SyncFile);
        let mut shell = LiveShell::open(&it.home, "bash");
        shell.run("kbs set prod; kbs set dev");
        it.home.rewrite(&shell.kubeconfig, |config| {
            config.put(&Context::on("kind-x", "kind", "K"));
            config.set_current("kind-x");
        });
        shell.prompt().has("moved this shell to 'kind-x'");
        it.home.rewrite(&shell.kubeconfig, |config| {
            ["cluster", "user", "context"].iter().for_each(|kind| config.delete(kind, "kind-x"));
            config.set_current("");
        });
        if prompts {
            shell.prompt().has("`kbs set -` goes back to 'dev'");
        }
        shell.run("kbs set - -q");
        assert_eq!(shell.run("kbs current").1, "dev");
    }
}

#[test]
fn going_back_passes_over_a_removed_entry_and_says_so() {
    let it = Scenario::new(Road::SyncFile);
    it.home.import(&simple("lab", "lab", "L"));
    let mut shell = LiveShell::open(&it.home, "bash");
    shell.run("kbs set prod; kbs set lab; kbs set dev; kbs remove lab");
    shell.run("kbs set -").1.has("'lab', was removed");
    assert_eq!(shell.run("kbs current").1, "prod");
    let (status, printed) = shell.run("kbs remove dev; kbs set -");
    assert_eq!(status, 1);
    printed.has("'dev', was removed");
}
