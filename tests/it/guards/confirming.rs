//! The question before a write, in real terminals.

use super::real::{PYTHON, furnished};
use super::{WRITE, kubelet, two_entries};
use crate::support::real::Real;
use crate::support::server::Server;
use crate::support::tmux::Terminal;
use crate::support::{Home, SHELLS, Text, eventually};

const QUESTION: &str = "kbs: prod: delete namespaces web? [y/N]";
const WAY_ON: &str = "kbs set prod --read-write --for 5m";

fn writes(server: &Server) -> usize {
    server.requests().iter().filter(|request| request.path.contains("/namespaces/web")).count()
}

/// Answers the question, and returns the screen once the prompt is back.
#[track_caller]
fn answer(terminal: &Terminal, question: &str, reply: &str) -> String {
    terminal.shows(question);
    terminal.write(reply).press("Enter").is_back()
}

/// With `prod` labelled, and a program `twice` that writes twice.
fn confirming() -> (Home, Server) {
    let (home, server) = two_entries();
    home.ok("label prod confirm-writes=true");
    home.program("twice", &format!("{WRITE}; {WRITE}"));
    (home, server)
}

#[test]
#[ignore = "needs the shells, tmux and kubectl"]
fn one_answer_covers_one_foreground_command() {
    for shell in SHELLS {
        let (home, server) = confirming();
        let terminal = Terminal::open(&home, shell, "");
        terminal.run("kbs set prod; kbs prompt").has("prod:default (confirm-writes)");
        terminal.run("kubectl get --raw /api/v1/secrets").lacks("y/N");

        let screen = answer(terminal.start("echo | twice"), QUESTION, "y");
        assert_eq!((screen.matches("y/N").count(), writes(&server)), (1, 2), "{shell}: {screen}");
        let screen = answer(terminal.start("twice"), QUESTION, "");
        assert_eq!(screen.matches("y/N").count(), 1);
        assert_eq!((screen.matches("was no").count(), writes(&server)), (2, 0), "{screen}");

        // A shell runs a command substitution in its own process group.
        for (reply, expected) in [("yes", 2), ("n", 0)] {
            answer(terminal.start("echo $(twice)"), QUESTION, reply);
            assert_eq!(writes(&server), expected, "{shell}");
        }
    }
}

#[test]
#[ignore = "needs tmux and kubectl"]
fn exec_and_another_terminal_on_the_same_copy_are_asked_on_their_own_terminal() {
    let (mut home, server) = confirming();
    let first = Terminal::open(&home, "bash", "");
    answer(first.start("kbs exec prod dev -- twice"), QUESTION, "n");
    assert_eq!(writes(&server), 2);
    drop(first);

    let copy = home.switch("set prod");
    let pane = Terminal::open(&home, "bash", "");
    pane.run("echo $KUBECONFIG").lacks(&copy);
    answer(pane.start("twice"), QUESTION, "y");
    assert_eq!(writes(&server), 2);
}

#[test]
#[ignore = "needs tmux and kubectl"]
fn input_typed_ahead_is_no_answer_and_ctrl_c_ends_the_question() {
    let (home, server) = confirming();
    home.program("later", "echo ready; until [ -e go ]; do sleep 0.05; done; twice");
    let terminal = Terminal::open(&home, "bash", "");
    terminal.run("kbs set prod; stty -g > before");
    terminal.start("later").shows("ready");
    terminal.write("y").press("Enter").shows("y\n");
    home.write("go", "");
    terminal.shows(QUESTION);
    terminal.press("C-c").is_back();
    terminal.run("echo status $?; stty -g > after").has("status 130");
    assert_eq!((home.read("after"), writes(&server)), (home.read("before"), 0));
}

#[test]
#[ignore = "needs tmux and kubectl"]
fn a_client_that_gives_up_ends_the_question_and_ctrl_c_still_works() {
    let (home, server) = confirming();
    home.program(
        "wait-for-interrupt",
        "until stty -a | grep -q 'intr = ^C'; do sleep 0.05; done; echo armed; cat",
    );
    let terminal = Terminal::open(&home, "bash", "");
    terminal.run("kbs set prod");
    terminal.start(&format!("{WRITE} --request-timeout 3s")).shows(QUESTION);
    terminal.is_back();
    terminal.start("wait-for-interrupt").shows("armed");
    terminal.press("C-c").is_back();
    assert_eq!(writes(&server), 0);
}

#[test]
#[ignore = "needs tmux and kubectl"]
fn where_nobody_can_be_asked_a_write_is_refused() {
    let (home, server) = confirming();
    let without_terminal = "kbs exec prod -- twice 2> out & wait";
    home.program("job", "until [ -e go ]; do sleep 0.05; done; twice 2> out; touch done");
    home.program("covered", &format!("{WRITE}; touch go; until [ -e done ]; do sleep 0.05; done"));
    home.program("full-screen", "stty raw; twice 2> out; stty sane");
    let terminal = Terminal::open(&home, "bash", "");
    terminal.run("kbs set prod");
    for (line, cause) in [
        (without_terminal, "background job"),
        ("twice 2> out & wait", "background job"),
        ("full-screen", "full-screen"),
    ] {
        terminal.run(line).lacks("y/N");
        home.read("out").has(cause).has(WAY_ON);
    }
    assert_eq!(writes(&server), 0);

    // A yes for the foreground command does not cover a job that writes meanwhile.
    answer(terminal.start("job & covered"), QUESTION, "y");
    assert!(eventually(|| home.exists("done")));
    home.read("out").has("background job");
    assert_eq!(writes(&server), 1);
}

#[test]
#[ignore = "needs kube-apiserver, Helm, the Python client and the shells"]
fn real_clients_are_asked_once_and_then_work_in_full() {
    let user = "asked";
    let home = furnished(user);
    kubelet::run_pod(&home, "asked-kubelet");
    home.ok("label prod confirm-writes=true");
    home.write(
        "client.py",
        "from kubernetes import client, config\nconfig.load_kube_config()\napi = client.CoreV1Api()\n\
         for value in 'ab': api.patch_namespaced_config_map('map', 'asked', {'data': {'py': value}})\n",
    );
    let stored_writes = || {
        let mut events = Real::shared().audit(user);
        events.retain(|event| {
            ["create", "update", "patch"].contains(&event["verb"].as_str().unwrap())
        });
        events.retain(|event| !event["requestURI"].as_str().unwrap().contains("dryRun=All"));
        events.retain(|event| event["objectRef"]["namespace"] == user);
        events.len()
    };
    for shell in SHELLS {
        let terminal = Terminal::open(&home, shell, "");
        terminal.run("kbs set prod");
        home.write("map.yaml", home.read("map.yaml") + &format!("# {shell}\n"));
        home.replace("map.yaml", "data: {", &format!("data: {{{shell}: a, "));
        terminal
            .run("kubectl get secret hidden; kubectl diff -f map.yaml")
            .has("Opaque")
            .lacks("y/N");
        for (line, question) in [
            ("cat map.yaml | kubectl apply -f -", "patch configmaps map in namespace asked?"),
            ("helm upgrade kept ./chart", "create secrets sh.helm.release.v1.kept."),
            (&format!("{PYTHON} client.py"), "patch configmaps map in namespace asked?"),
        ] {
            let before = stored_writes();
            answer(terminal.start(line), question, "n").has("was no");
            assert_eq!(stored_writes(), before, "{shell}: {line}");
            let screen = answer(terminal.start(line), question, "y");
            assert!(stored_writes() > before, "{shell}: {screen}");
            assert_eq!(screen.lacks("refused").matches("y/N").count(), 1);
        }

        terminal
            .start("kubectl exec -it shell -- sh")
            .shows("exec in pods shell in namespace asked?");
        terminal.write("y").press("Enter");
        terminal.wait(|screen| screen.contains("] y\n"));
        terminal.write("typed").shows("TYPED");
        terminal.write(".").wait(|screen| screen.trim_end().ends_with('$'));
    }

    // Helm catches SIGINT, and would go on waiting for an answer.
    let terminal = Terminal::open(&home, "bash", "");
    terminal.run("kbs set prod");
    terminal.start("helm upgrade kept ./chart").shows("y/N");
    terminal.press("C-c").is_back();
    answer(terminal.start("kubectl cp map.yaml shell:/map.yaml"), "exec in pods shell", "n")
        .has("was no");
    answer(terminal.start("kubectl attach shell"), "attach to pods shell", "n").has("was no");
    terminal.run("kubectl auth whoami --as another").has("another");
    terminal.start("kubectl port-forward pod/shell :80").shows("port-forward to pods shell");
    terminal.write("y").press("Enter").shows("Forwarding from");
}
