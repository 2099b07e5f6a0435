//! The picker, Tab, questions and the prompt hook, through a real terminal.

use crate::support::server::{Server, dead, kubernetes};
use crate::support::tmux::{Terminal, rc_file};
use crate::support::*;

const PICKING: &str = "esc cancels";

#[test]
#[ignore = "needs tmux, zsh and fish"]
fn the_picker_filters_marks_and_cancels_cleanly() {
    for shell in SHELLS {
        let home = Home::with(&["team.yaml", "eks.yaml"]);
        home.ok("label prod-admin protected=true,a-long-label=with-a-long-value");
        let terminal = Terminal::open(&home, shell, "alias kctx='kbs set'");
        terminal.start("kbs").shows(PICKING).has(" ! prod-admin").has("…");
        terminal.write("stg").shows("1/4");
        terminal.press("Enter").shows("Switched to staging").lacks(PICKING);

        for key in ["Escape", "C-c"] {
            let status = if shell == "fish" { "$status" } else { "$?" };
            terminal
                .start(&format!("kctx; echo status {status}"))
                .shows(PICKING)
                .has("> *  staging");
            terminal.press("Down").press(key).shows("status 130");
            terminal
                .run("stty -a | grep -c -e -icanon -e '-echo '; kbs current")
                .has("\n0\nstaging\n");
        }
        terminal
            .start("kbs set pro")
            .shows("Entry: pro")
            .has("no entry is named 'pro'")
            .lacks("staging");
        terminal.press("Down Enter").shows("'prod-admin' is protected. Switch to it? [y/N]");
        terminal.press("Enter").is_back().lacks("Switched");
        terminal.start("kbs set -l protected").shows("1/1");
        terminal.press("Enter").shows("[y/N]");
        terminal.press("y Enter").shows("Switched to prod-admin");
    }
}

#[test]
#[ignore = "needs tmux, zsh and fish"]
fn tab_completes_commands_flags_and_live_values() {
    for shell in SHELLS {
        let home = Home::with(&["team.yaml", "eks.yaml", "platform.yaml"]);
        home.import(&joined(
            ["admin@kube", "$(touch ran) it's"].map(|name| simple(name, "h", "t")),
        ));
        home.ok("label staging env=test");
        home.ok("set prod -n payments");
        home.write("some file.yaml", simple("filed", "f", "t").to_string());
        let terminal = Terminal::open(&home, shell, "");
        let cases = [
            ("kbs set arn:aws:e", "Switched to arn:aws:eks:eu-west-1:000000000000:cluster/shop"),
            ("kbs set admin@k", "Switched to admin@kube"),
            ("kbs set loc", "Switched to local proxy"),
            ("kbs set 'local p", "Switched to local proxy"),
            ("kbs set \\$", "Switched to $(touch ran) it's"),
            ("kbs set prod -n pay", "namespace payments"),
            ("kbs vers", "kbs 0."),
            ("kbs prompt --he", "Usage: kbs prompt"),
            ("kbs list -o name -l env=t", "\nstaging\n"),
            ("kbs label staging env-", "no labels"),
            ("kbs exec prod -- grep -c filed ~/som", "\n1\n"),
            ("kbs export prod --output=som", "some file.yaml exists"),
            ("kbs import ~/som", "added     filed"),
        ];
        for (typed, expected) in cases {
            terminal.run("clear");
            if terminal.write(typed).press("Tab Enter").shows(expected).contains(" exists") {
                terminal.press("Enter").is_back();
            }
        }
        assert!(!home.exists("ran"));
    }
}

#[test]
#[ignore = "needs tmux and zsh"]
fn zsh_completes_whenever_compinit_runs_and_from_fpath() {
    let home = Home::with(&["team.yaml"]);
    home.write("functions/_kbs", home.ok("completion zsh").out);
    let (compinit, source) =
        ("autoload -Uz compinit; compinit -uD", "source <(kbs completion zsh)");
    for lines in [[compinit, source], [source, compinit], ["fpath+=(~/functions)", compinit]] {
        home.write(".zshrc", lines.join("\n"));
        Terminal::bare(&home, "zsh")
            .write("kbs show stag")
            .press("Tab Enter")
            .shows("staging.k8s.example");
    }
}

#[test]
#[ignore = "needs tmux, zsh, fish and kubectl"]
fn the_next_prompt_writes_back_tells_and_ends_a_time_limit() {
    for shell in SHELLS {
        let home = Home::with(&["team.yaml"]);
        let terminal = Terminal::open(&home, shell, "");
        terminal.run("kbs set staging; kubectl config set-credentials dev --token=fresh");
        home.read(&home.root("store/prod.yaml")).has("fresh");
        terminal
            .run("kubectl config set-context added --cluster=staging --user=dev")
            .has("imported 'added'");

        home.pipe(simple("staging", "moved", "t").to_string(), "import - --overwrite").ok();
        terminal.run("true").has("this shell stays on the old one");
        terminal.run("clear; kbs prompt -f '{server}'").has("staging.k8s.example").lacks("stays");

        terminal.run("kbs set prod --for 1h").has("for 1h");
        terminal.run(clock::END_TIME_LIMIT).has("the time on 'prod' is up");
        terminal.run("kubectl config current-context").has("current-context is not set");

        drop(terminal);
        assert!(
            eventually(|| std::fs::read_dir(home.root("active")).unwrap().count() == 0),
            "{shell} left copies on a hang-up"
        );
    }
}

#[test]
#[ignore = "needs tmux"]
fn bash_keeps_its_prompt_command_and_status() {
    let home = Home::with(&["team.yaml"]);
    for own in ["PROMPT_COMMAND='echo \"saw $?\";'", "PROMPT_COMMAND=('echo \"saw $?\"' true)"] {
        let wrapper = load("bash", "shellwrapper");
        let prompt = "PS1='[$? ${PIPESTATUS[*]}]$ '";
        home.write(".bashrc", format!("{prompt}\n{own}\n{wrapper}\n{wrapper}\nkbs set prod"));
        let terminal = Terminal::bare(&home, "bash");
        let failing = "echo >>$KUBECONFIG; true | sh -c 'exit 3'";
        terminal.start(failing).shows("[3 0 3]$").has("saw 3");
        // In bash 3.2, such a trap itself changes PIPESTATUS.
        terminal.run("trap 'echo ERR' ERR");
        let screen = terminal.start(failing).shows("[3 0");
        assert_eq!(screen.matches("ERR").count(), 1, "{screen}");
    }
}

#[test]
#[ignore = "needs tmux, zsh and fish"]
fn the_documented_prompt_lines_show_names_as_text() {
    let (manual, name) =
        (include_str!("../../../docs/switching.md"), r"50%d \w `touch ran` $(touch ran)");
    for shell in SHELLS {
        let mut blocks = manual.split("```").filter_map(|block| block.strip_prefix(shell));
        let home = Home::new();
        home.pipe(simple(name, "a", "t").to_string(), "import - -l protected=true").ok();
        let terminal = Terminal::open(
            &home,
            shell,
            blocks.find(|block| block.contains("kbs prompt")).unwrap(),
        );
        let screen = terminal.run("kbs set -y \"$(kbs list)\"; clear");
        let prompt = screen.trim_end().lines().last().unwrap().has(&format!("{name}:default"));
        terminal.coloured_screen().has("\x1b[31m50%d");
        // On a wrapped line, Home lands right only if the shell knows the prompt's true width.
        terminal.write(&"x".repeat(120)).press("C-a");
        assert!(
            eventually(|| terminal.cursor_column() == prompt.chars().count() + 1),
            "{shell}: {}",
            terminal.screen()
        );
        assert!(!home.exists("ran"));
    }
}

#[test]
#[ignore = "needs tmux, zsh and fish"]
fn init_asks_and_the_next_shell_switches() {
    for shell in SHELLS {
        let home = Home::new();
        home.write(".kube/config", home.read("samples/team.yaml"));
        home.write(rc_file(shell), "true\n");
        let first = Terminal::bare(&home, shell);
        first.start("kbs init").shows("Go on? [y/N]").has("staging").has("shellwrapper");
        first.press("y Enter").shows("Done.");
        first
            .run("kbs set prod || echo fai''led")
            .has("nothing switched")
            .has(&format!("kbs shellwrapper {shell}"))
            .has("failed");
        Terminal::bare(&home, shell).run("kbs set prod").has("Switched to prod");
        Terminal::bare(&home, shell).run("kbs current").has("\nprod\n");
    }
}

#[test]
#[ignore = "needs tmux"]
fn other_commands_pick_and_ask() {
    let (home, server) = (Home::with(&["team.yaml"]), Server::start(kubernetes));
    home.import(&joined([server.config("live", "good"), server.config("refused", "bad")]));
    let terminal = Terminal::open(&home, "bash", "");

    terminal.start("kbs set -n").shows("Entry:");
    terminal.write("live").press("Enter").shows("kube-system");
    terminal.write("we").press("Enter").shows("Switched to live, namespace web");
    terminal.start("kbs set refused; kbs ns").shows("Namespace:").has("rejects the credential");
    terminal.write("typed").press("Enter").shows("Switched to namespace typed");

    terminal.start("kbs remove").shows(PICKING);
    home.ok("label staging waiting=no-lock");
    terminal.write("prod").press("Space Down Space Enter").shows("This removes 2 entries. Go on?");
    terminal.press("y Enter").shows("Removed");
    assert_eq!(home.names(), ["live", "refused", "staging"]);
    terminal.start("kbs restore").shows("remove prod, prod-admin");
    terminal.press("Enter").shows("brought back prod, prod-admin");

    home.import(&joined(
        ["gone-1", "gone-2"]
            .map(|name| config(name, serde_json::json!({"server": dead()}), serde_json::json!({}))),
    ));
    terminal.start("kbs prune -i 'gone*'").shows(PICKING);
    terminal.press("Down Space Enter").shows("Removed 1 entry");
    home.ok("list").out.has("gone-1").lacks("gone-2");

    terminal
        .start(&format!("kbs new fetched --server {} --fetch-ca", server.url))
        .shows("[y/N]")
        .has("SHA-256:");
    terminal.press("y Enter").shows("Added fetched");

    terminal.start("kbs exec live -- sh -c 'test -t 0 && test -t 1 && echo has-''tty; sleep 60'; echo status $?").shows("has-tty");
    terminal.press("C-c").shows("status 130");
    terminal.start("kbs set staging; kbs exec prod").shows("Switched");
    terminal
        .run("kbs current; kbs set -; kbs current")
        .has("\nprod\nThis shell stays")
        .lacks("\nstaging\n");
}

#[test]
#[ignore = "needs tmux and fzf"]
fn fzf_can_be_the_picker() {
    let home = Home::with(&["team.yaml"]);
    let terminal =
        Terminal::open(&home, "bash", "export KBS_PICKER=fzf FZF_DEFAULT_OPTS=--select-1");
    terminal.start("kbs set staging.k8s").shows("1/3");
    terminal.press("Enter").shows("Switched to staging");
    terminal.start("kbs; echo status $?").shows("3/3");
    terminal.press("C-c").shows("status 130");
}

#[test]
#[ignore = "needs tmux and fzf"]
fn fzf_takes_only_the_ticked_rows() {
    let home = Home::with(&["team.yaml"]);
    let gone = |name| config(name, serde_json::json!({"server": dead()}), serde_json::json!({}));
    home.import(&joined(["gone-1", "gone-2"].map(gone)));
    let terminal = Terminal::open(&home, "bash", "export KBS_PICKER=fzf");
    terminal.start("kbs prune -i 'gone*'; echo first $?").shows("3/3 (1)");
    terminal.press("Enter").shows("first 0");
    home.ok("list").out.has("gone-1").has("gone-2");
    terminal.start("kbs prune -i 'gone*'").shows("3/3 (1)");
    terminal.press("Down Tab Enter").shows("Removed 1 entry");
    home.ok("list").out.has("gone-1").lacks("gone-2");
}

#[test]
#[ignore = "needs tmux"]
fn the_picker_never_switches_to_another_server_than_it_showed() {
    let home = Home::new();
    home.import(&simple("a", "first", "t"));
    let terminal = Terminal::open(&home, "bash", "");
    terminal.start("kbs").shows("first.example");
    terminal.press("Escape").is_back();
    home.replace(&home.root("store/a.yaml"), "first", "second");
    terminal.start("kbs").shows("first.example");
    terminal.press("Enter").shows("second.example").has("choose again").lacks("Switched");
    terminal.press("Enter").shows("Switched to a");
}
