//! When the proxy ends, and what happens if it dies.

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;

use super::{in_shell, says, two_entries};
use crate::support::tmux::Terminal;
use crate::support::{Home, SHELLS, Text, eventually, simple};

/// The process IDs of those that run.
fn proxies(home: &Home) -> Vec<i32> {
    let locks = std::fs::read_dir(home.root("proxies")).into_iter().flatten().flatten();
    let pid = |lock: std::fs::DirEntry| {
        std::fs::File::open(lock.path()).ok()?.try_lock_shared().err()?;
        std::fs::read_to_string(lock.path()).ok()?.trim().parse().ok()
    };
    locks.filter_map(pid).collect()
}

#[track_caller]
fn all_end(home: &Home) {
    assert!(eventually(|| proxies(home).is_empty()), "a proxy still runs");
}

fn kill_the_proxy(home: &Home) {
    let [pid] = proxies(home)[..] else { panic!("not one proxy") };
    kill(Pid::from_raw(pid), Signal::SIGKILL).unwrap();
    all_end(home);
}

#[test]
#[ignore = "needs kubectl"]
fn it_ends_with_its_command_or_shell() {
    let (home, _server) = two_entries();
    assert_eq!(says(&home, "kbs set prod; kbs exec dev -- can"), "write");
    assert!(!home.exists(".config/kbs/proxies"));
    Terminal::set_up(&home, "bash", "", "");
    for script in [
        "kbs exec '*' --read-only -- true",
        "kbs set prod --read-only; echo \"$(kbs set dev --read-only 5>&1)\"",
        "kbs set prod --read-only; kill -9 $$",
        "kbs exec prod --read-only -- bash -ic true",
        "kbs set prod --read-only; bash -ic true",
    ] {
        in_shell(&home, "bash", script).err.lacks("error");
        all_end(&home);
    }
}

#[test]
#[ignore = "needs tmux and kubectl"]
fn it_outlives_a_switch_and_its_shell_only_for_a_job() {
    let (home, _server) = two_entries();
    home.program(
        "job",
        "until [ -e go ]; do sleep 0.05; done; can > result.tmp; mv result.tmp result",
    );
    let terminal = Terminal::open(&home, "bash", "");
    terminal.run("kbs set prod --read-only; (kbs set dev --read-only); kbs set dev");
    all_end(&home);

    in_shell(&home, "bash", "kbs set prod --read-only; nohup job >/dev/null 2>&1 &").ok();
    // Once a later proxy has noticed that it is not needed, the job's proxy has looked too.
    in_shell(&home, "bash", "kbs set dev --read-only").ok();
    assert!(eventually(|| proxies(&home).len() == 1));
    home.write("go", "");
    assert!(eventually(|| home.exists("result")));
    assert_eq!(home.read("result"), "read\n");
    all_end(&home);
}

#[test]
#[ignore = "needs the shells, tmux and kubectl"]
fn a_dead_proxy_fails_closed_and_the_next_prompt_brings_it_back() {
    for shell in SHELLS {
        let (home, _server) = two_entries();
        home.program("later", "until [ -e go ]; do sleep 0.05; done; echo \"may $(can)\"");
        let terminal = Terminal::open(&home, shell, "");
        terminal.run("kbs set prod --allow secrets");
        terminal.run("kbs ns web");
        terminal.start("later");
        kill_the_proxy(&home);
        home.write("go", "");
        terminal.is_back().has("may no").has("runs again");
        let screen = terminal.run("later; kbs current");
        assert_eq!(screen.has("may read").has("with Secrets").matches("runs again").count(), 1);
    }
}

#[test]
#[ignore = "needs tmux and kubectl"]
fn it_does_not_come_back_on_another_cluster() {
    let (home, _server) = two_entries();
    let terminal = Terminal::open(&home, "bash", "");
    terminal.run("kbs set prod --read-only");
    kill_the_proxy(&home);
    let moved = simple("prod", "elsewhere", "token")["clusters"][0]["cluster"]["server"].take();
    let server = home.entry("prod")["server"].take();
    home.replace(&home.root("store/prod.yaml"), server.as_str().unwrap(), moved.as_str().unwrap());
    terminal.run("true").replace('\n', "").has("cannot start again").has("another server");
    assert!(proxies(&home).is_empty());
}

#[test]
#[ignore = "needs tmux and kubectl"]
fn the_proxy_of_a_file_comes_back_while_the_file_is_there() {
    let (home, server) = two_entries();
    home.write("once.yaml", server.config("once", "onces").to_string());
    let terminal = Terminal::open(&home, "bash", "");
    terminal.run("kbs set --file once.yaml --read-only");
    terminal.run("kbs ns web");
    kill_the_proxy(&home);
    terminal.run("true").has("runs again");
    terminal.run("echo may $(can)").has("may read");
    assert_eq!(server.requests().pop().unwrap().identity(), ["authorization: Bearer onces"]);

    kill_the_proxy(&home);
    terminal.run("rm once.yaml").replace('\n', "").has("cannot start again").has("is gone");
}

#[test]
#[ignore = "needs kubectl"]
fn editors_that_ask_a_shell_for_its_variables_share_one_proxy() {
    let (home, _server) = two_entries();
    Terminal::set_up(&home, "bash", "", "");
    home.ok("label prod read-only=true");
    home.ok("default prod");
    let ask = || home.script("sh", "bash -ic 'echo $KUBECONFIG; can'").ok().out;
    assert_eq!(ask().has("\nread\n"), ask());
    kill_the_proxy(&home);
}
