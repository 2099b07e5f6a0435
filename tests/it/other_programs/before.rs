//! The command that runs before a switch.

use std::net::{TcpListener, TcpStream};
use std::os::fd::OwnedFd;

use super::{named, with_entries};
use crate::support::contexts::Kubeconfig;
use crate::support::live_shell::LiveShell;
use crate::support::server::{self, Server};
use crate::support::tmux::Terminal;
use crate::support::*;

fn set_before(home: &Home, name: &str, command: &str) {
    Output::of(home.kbs(&format!("env {name} --before")).arg(command), "").ok();
}

/// What the command has logged since the last call.
fn runs(home: &Home) -> String {
    let log = std::fs::read_to_string(home.at("log")).unwrap_or_default();
    home.write("log", "");
    log
}

#[test]
fn it_runs_when_the_user_asks_for_the_entry_and_at_no_other_time() {
    let home = with_entries(&["dev", "prod"]);
    home.ok("env dev TEAM=dev ONLY_DEV=yes");
    home.ok("env prod TEAM=prod");
    set_before(&home, "prod", "echo $TEAM$ONLY_DEV >>log; echo noise");
    home.ok("show prod").out.has("echo $TEAM");
    let mut shell = LiveShell::open(&home, "bash");
    let cases = [
        ("kbs set -", "prod\n"),
        ("kbs set dev", ""),
        ("kbs prod", "prod\n"),
        ("kbs ns web; kbs path prod; kbs complete -- kbs set p; kbs check --offline", ""),
        ("bash -c 'eval \"$(kbs shellwrapper bash)\"; kbs -q set -'", ""),
        ("kbs set dev; kbs set -", "prod\n"),
        ("kbs set dev --with prod", "prod\n"),
        ("eval $(kbs use prod)", "prod\n"),
        ("kbs exec '*' -- true", "prod\n"),
    ];
    home.script("bash", &format!("{}; kbs set prod", load("bash", "shellwrapper"))).ok();
    runs(&home);
    for (line, expected) in cases {
        shell.run(line);
        shell.prompt();
        assert_eq!(runs(&home), expected, "{line}");
    }
    set_before(&home, "prod", "cat; echo noise; kbs exec prod -- true");
    assert_eq!(home.pipe("input", "exec prod -- cat").ok().out, "input");
}

#[test]
fn if_it_fails_nothing_gets_the_entry() {
    let home = with_entries(&["dev", "prod"]);
    set_before(&home, "prod", "exit 3");
    let mut shell = LiveShell::open(&home, "bash");
    shell.run("kbs set dev");
    let on_dev = shell.kubeconfig.clone();
    let (status, printed) = shell.run("kbs set prod");
    printed.has("the --before command of 'prod' failed with status 3");
    assert_eq!((status, &shell.kubeconfig), (1, &on_dev));
    let output = home.run("exec '*' -- echo ran");
    assert_eq!((output.status, output.out.matches("ran").count()), (1, 1));
    set_before(&home, "prod", "");
    assert_eq!(shell.run("kbs set prod").0, 0);
}

#[test]
fn the_switch_uses_a_credential_that_it_has_renewed() {
    for command in ["kbs import prod.yaml", "cp prod.yaml \"$KUBECONFIG\""] {
        let home = with_entries(&["dev", "prod"]);
        home.replace("prod.yaml", "PROD", "RENEWED");
        set_before(&home, "prod", command);
        let mut shell = LiveShell::open(&home, "bash");
        shell.run("kbs set dev");
        let on_dev = shell.kubeconfig.clone();
        shell.run("kbs set prod -n web");
        home.read(&shell.kubeconfig).has("RENEWED").has("namespace: web");
        home.read(&on_dev).has("DEV").lacks("RENEWED");
        assert_eq!(home.names(), ["dev", "prod"], "{command}");
    }
}

#[test]
fn no_file_can_set_it_or_take_it_away() {
    let home = with_entries(&["prod"]);
    set_before(&home, "prod", "echo ran >>log");
    home.ok("export prod").out.lacks(">>log");
    let mut renewed = named("prod");
    renewed = renewed.with_user(serde_json::json!({"token": "NEW"}));
    home.write("prod.yaml", Kubeconfig::of(&[renewed]).to_yaml());
    home.ok("import prod.yaml");
    home.ok("show prod").out.has(">>log");

    let colleague = Home::new();
    colleague.write("theirs.yaml", home.read(&home.root("store/prod.yaml")));
    colleague.ok("exec --file theirs.yaml -- true");
    colleague.ok("import theirs.yaml").err.has("passed over its --before command");
    colleague.ok("exec prod -- true");
    assert_eq!(runs(&colleague), "");
}

#[test]
fn check_and_prune_allow_for_a_closed_tunnel() {
    let home = Home::new();
    home.import(&server::at("private", &server::refusing()));
    set_before(&home, "private", "echo ran >>log");
    home.run("check").exits(1).out.has("may only need its --before command");
    let pruned = home.run("prune --dry-run=false");
    (pruned.out + &pruned.err).has("its --before command has not been run");
    assert_eq!((home.names(), runs(&home)), (vec!["private".into()], String::new()));
}

#[test]
#[ignore = "needs tmux, zsh, fish and kubectl"]
fn it_can_ask_on_the_terminal_but_never_while_a_shell_starts() {
    for shell in SHELLS {
        let home = with_entries(&["prod"]);
        set_before(&home, "prod", "printf 'Password: '; read answer; echo $answer >>log");
        let terminal = Terminal::open(&home, shell, "kbs set prod");
        assert_eq!((terminal.context(), runs(&home)), ("prod".into(), String::new()));
        terminal.start("echo input | kbs exec prod -- cat").shows("Password:");
        terminal.write("secret").press("Enter").is_back().has("\ninput\n");
        assert_eq!(runs(&home), "secret\n", "{shell}");
    }
}

/// Serves each connection to the returned port with a real sshd.
fn bastion(home: &Home) -> u16 {
    let keys = "for key in host user; do ssh-keygen -q -t ed25519 -N '' -f $key; done";
    home.script("sh", keys).ok();
    let (host, user) = (home.at("host"), home.at("user.pub"));
    let settings =
        format!("HostKey {host}\nAuthorizedKeysFile {user}\nStrictModes no\nUsePAM no\n");
    home.write("sshd_config", settings);
    let config = home.at("sshd_config");
    server::listen(move |socket: TcpStream| {
        let mut sshd = std::process::Command::new("/usr/sbin/sshd");
        sshd.args(["-i", "-q", "-f", &config]).env_clear();
        sshd.stdin(OwnedFd::from(socket.try_clone().unwrap())).stdout(OwnedFd::from(socket));
        sshd.status().unwrap();
    })
}

#[test]
#[ignore = "needs sshd and kubectl"]
fn the_manuals_bastion_recipe_opens_one_tunnel() {
    let manual = include_str!("../../../docs/recipes.md");
    let recipe = manual.split("```text\nHost bastion").nth(1).unwrap();
    let (ssh_config, rest) = recipe.split_once("```\n").unwrap();
    let commands = rest.split_once("```sh\n").unwrap().1.split_once("```").unwrap().0;

    let home = Home::new();
    let cluster = Server::start(server::kubernetes);
    let port = bastion(&home);
    let socks = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().to_string();
    let local =
        |text: &str| text.replace("127.0.0.1:1080", &socks).replace("bastion.example", "127.0.0.1");
    // ssh does not go by HOME, and a socket's path must be short.
    let ssh_config = local(ssh_config).replace("~/.ssh/%C", &home.at("control"));
    let (key, known) = (home.at("user"), home.at("known"));
    let own = format!(
        "Port {port}\nIdentityFile {key}\nUserKnownHostsFile {known}\nStrictHostKeyChecking no"
    );
    home.write("ssh_config", format!("Host bastion{ssh_config}{own}\n"));
    home.program("ssh", "echo \"$1\" >>~/log; exec /usr/bin/ssh -F ~/ssh_config \"$@\"");
    home.write("prod.yaml", cluster.config("prod", "token").to_string());
    home.script("sh", &local(commands)).ok();

    home.run("check").exits(1).out.has("--before");
    let get = "kbs exec prod -- kubectl get --raw /version 2>errors";
    let outputs = [home.script("sh", get), home.script("sh", get)];
    let calls = runs(&home);
    home.script("sh", "ssh -O exit bastion");
    for output in outputs {
        assert!(output.out.contains("gitVersion"), "{}", home.read("errors"));
    }
    assert_eq!(calls, "-O\n-fN\n-O\n");
}
