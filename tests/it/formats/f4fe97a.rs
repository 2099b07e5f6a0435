//! An upgrade from f4fe97a, with a link, a cached token and a shell that stays open.

use std::fs::{self, File};
use std::os::unix::fs::symlink;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use crate::support::contexts::{Context, Kubeconfig};
use crate::support::live_shell::LiveShell;
use crate::support::*;

const RELEASED: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/formats/f4fe97a");
const RECORDED_HOME: &str = "/tmp/kbs-home";
const RECORDED_PID: u32 = 5872;
/// The end of the time limit on `prod`.
const RECORDED_DEADLINE: &str = "1798146226";
const PROXY_LOCK: &str = "proxies/439ce56e6be48a96";
const LINKED: &str = ".kube/config";
const ENTRIES: [&str; 6] = ["cloud", "desktop", "live", "prod", "prod-admin", "staging"];
const PLUGIN_REPLY: &str = r#"{"apiVersion": "client.authentication.k8s.io/v1",
    "kind": "ExecCredential", "status": {"token": "sample-cached"}}"#;

/// Puts the recorded files into a home, as those of one shell.
struct Unpacker<'a> {
    home: &'a Home,
    pid: u32,
    deadline: u64,
}

impl<'a> Unpacker<'a> {
    fn new(home: &'a Home, pid: u32) -> Self {
        Self { home, pid, deadline: UNIX_EPOCH.elapsed().unwrap().as_secs() + 3600 }
    }

    fn adapt(&self, text: &str) -> String {
        text.replace(&format!("active/{RECORDED_PID}"), &format!("active/{}", self.pid))
            .replace(&format!("\"pid\":{RECORDED_PID}"), &format!("\"pid\":{}", self.pid))
            .replace(RECORDED_DEADLINE, &self.deadline.to_string())
            .replace(RECORDED_HOME, self.home.path.to_str().unwrap())
    }

    fn read(&self, name: &str) -> String {
        self.adapt(&self.home.read(&format!("{RELEASED}/{name}")))
    }

    /// A copy that nothing has written to has the time of its `.base` file.
    fn write(&self, path: &str, text: &str) {
        self.home.write(path, text);
        self.home.chmod(path, 0o600);
        let seconds = if path.ends_with(".until") { self.deadline } else { 1_700_000_000 };
        set_modified(&self.home.at(path), UNIX_EPOCH + Duration::from_secs(seconds));
    }

    fn unpack(&self) {
        for path in self.home.tree(&format!("{RELEASED}/root")).into_keys() {
            let name = path.strip_prefix(&format!("{RELEASED}/root/")).unwrap();
            let target = self.home.root(&self.adapt(&name.replace("dot-", ".")));
            self.write(&target, &self.read(&format!("root/{name}")));
        }
        self.write(&format!("{}/owner", self.folder()), &self.owner());
        self.write(LINKED, &self.read("linked-config"));
        symlink(self.home.at(LINKED), self.home.root("stable/link.yaml")).unwrap();
        self.write(".bashrc", &self.read("bashrc"));
        self.write("visitor.json", &self.read("visitor.json"));
        self.home.program("login", &format!("echo '{PLUGIN_REPLY}'"));
    }

    fn folder(&self) -> String {
        self.home.root(&format!("active/{}", self.pid))
    }

    /// The start time and the host. Without `/proc` it is empty, which stands for an unknown one.
    fn owner(&self) -> String {
        let Ok(stat) = fs::read_to_string(format!("/proc/{}/stat", self.pid)) else {
            return String::new();
        };
        let start = stat.rsplit_once(") ").unwrap().1.split(' ').nth(19).unwrap();
        let system = nix::sys::utsname::uname().unwrap();
        let pids = fs::read_link("/proc/self/ns/pid").unwrap();
        format!("{start} {} {}\n", system.nodename().display(), pids.display())
    }
}

fn set_modified(path: &str, time: SystemTime) {
    File::open(path).unwrap().set_modified(time).unwrap();
}

/// The shell's folder belongs to the tests' process.
fn upgraded_home() -> Home {
    let home = Home::new();
    Unpacker::new(&home, std::process::id()).unpack();
    home
}

fn write_wrapper(home: &Home, shell: &str) {
    let wrapper = Unpacker::new(home, 0).read(&format!("wrappers/kbs.{shell}"));
    home.write(&format!("wrapper.{shell}"), wrapper);
}

/// A shell with the released wrapper, as it was after the switch that `session` names. The file
/// that is returned holds the lock of the old proxy, which thus counts as running.
fn open_shell(home: &Home, program: &'static str, session: &str) -> (LiveShell, File) {
    write_wrapper(home, program);
    let mut shell = LiveShell::loading(home, program, &format!("source ./wrapper.{program}"));
    let unpacker = Unpacker::new(home, shell.pid());
    unpacker.unpack();
    let proxy = File::open(home.root(PROXY_LOCK)).unwrap();
    proxy.lock().unwrap();

    let folder = unpacker.folder();
    let recorded = unpacker.read(&format!("sessions/{session}"));
    let (name, variable) = recorded.trim_end().split_once('\n').unwrap();
    shell.run(&format!("export KUBECONFIG='{folder}/{name}' KBS_SESSION='{variable}'"));
    shell.run(&match program {
        "fish" => format!("set -g _kbs_at $KUBECONFIG; set -g _kbs_folder '{folder}'"),
        _ => format!("_kbs_at=$KUBECONFIG _kbs_folder='{folder}'"),
    });
    (shell, proxy)
}

#[track_caller]
fn ok(shell: &mut LiveShell, line: &str) -> String {
    let (status, printed) = shell.run(line);
    assert_eq!(status, 0, "{}: {line}: {printed}", shell.program);
    printed
}

fn current(shell: &LiveShell) -> Context {
    Kubeconfig::read(&shell.kubeconfig).current().unwrap()
}

#[test]
fn the_root_opens_whole() {
    let home = upgraded_home();
    assert_eq!(home.names(), ENTRIES);
    assert_eq!(home.ok("default").out, "staging\n");
    assert_eq!(home.entry("prod")["labels"]["protected"], "true");
    assert_eq!(home.entry("cloud")["source"], home.at("cloud.json"));
    assert_eq!(home.ok("exec staging -- printenv AWS_PROFILE").out, "staging\n");
    assert_eq!(home.path_of("staging"), home.root("stable/5eb0c4e4cccbd351.yaml"));
    home.fails(1, "path live").has("read-only");
    home.ok("undo").err.has("brought back extra");
    assert_eq!(home.context_of("extra").token(), "sample-extra");
}

#[test]
fn the_first_merge_tells_the_users_edits_from_the_sources_changes() {
    let home = upgraded_home();
    let stored = home.root("store/staging.yaml");
    home.replace(&stored, "staging.k8s.example:6443", "tunnel.example\n    tls-server-name: mine");
    home.write("team.yaml", home.read("samples/team.yaml").replace("sample-dev", "renewed"));
    home.ok("sync staging").err.lacks("both");
    home.read(&stored).has("tunnel.example").has("tls-server-name: mine").has("token: renewed");
}

#[test]
fn the_link_goes_on_in_both_directions() {
    let home = upgraded_home();
    home.replace(LINKED, "sample-desktop", "renewed");
    home.ok("rename staging stage");
    assert_eq!(home.context_of("desktop").token(), "renewed");
    let linked = Kubeconfig::read(&home.at(LINKED));
    let names: Vec<_> = linked.contexts().into_keys().collect();
    assert_eq!(names, ["cloud", "desktop", "prod", "prod-admin", "stage"]);
    assert_eq!(linked.current_name(), "desktop");
    home.read(&home.root("aside/e245dfade4268f6e.yaml")).has("sample-desktop");
}

#[test]
fn undoing_the_link_restores_the_original() {
    let home = upgraded_home();
    let original = home.read(&home.root("aside/e245dfade4268f6e.yaml"));
    home.ok("undo");
    home.ok("undo");
    assert_eq!(home.read(LINKED), original);
}

#[test]
fn an_old_copy_still_runs_its_plugin_and_the_cached_token_goes_with_its_entry() {
    let home = Home::new();
    let (mut shell, _proxy) = open_shell(&home, "bash", "cloud");
    let exec = current(&shell).user["exec"].clone();
    let mut plugin = home.command(exec["command"].as_str().unwrap());
    for variable in exec["env"].as_array().unwrap() {
        plugin.env(variable["name"].as_str().unwrap(), variable["value"].as_str().unwrap());
    }
    let info = r#"{"kind":"ExecCredential","apiVersion":"client.authentication.k8s.io/v1"}"#;
    plugin.arg("one").env("KUBERNETES_EXEC_INFO", info);
    assert_eq!(Output::of(&mut plugin, "").ok().json()["status"]["token"], "sample-cached");

    // Writing the copy back must store the real plugin.
    home.replace(&shell.kubeconfig, "- one", "- two");
    shell.prompt();
    home.stored("cloud").has("command: login").has("two").lacks("KBS_");

    ok(&mut shell, "kbs remove cloud --yes");
    for (path, bytes) in home.tree(&home.root("")) {
        assert!(!String::from_utf8_lossy(&bytes).contains("sample-cached"), "{path} has the token");
    }
}

#[test]
#[ignore = "needs zsh and fish"]
fn an_open_shell_writes_back_switches_and_cleans_up() {
    for program in SHELLS {
        let home = Home::new();
        let (mut shell, _proxy) = open_shell(&home, program, "staging");
        assert_eq!(ok(&mut shell, "kbs prompt"), "staging:web");
        home.replace(&shell.kubeconfig, "sample-dev", "renewed");
        shell.prompt();
        assert_eq!(home.context_of("prod").token(), "renewed", "{program}");
        home.read(LINKED).has("renewed");

        ok(&mut shell, "kbs set -");
        assert_eq!(current(&shell).name, "cloud");
        ok(&mut shell, "kbs set staging; kbs ns db");
        assert_eq!(ok(&mut shell, "kbs prompt; printenv AWS_PROFILE"), "staging:db\nstaging");
        home.replace(&shell.kubeconfig, "renewed", "again");
        shell.prompt();
        home.read(&home.root("store/prod.yaml")).has("again");
        assert_eq!(home.names(), ENTRIES);

        shell.exit();
        assert_eq!(home.tree(&home.root("active")).into_keys().collect::<Vec<_>>(), [""; 0]);
    }
}

#[test]
fn old_copies_with_other_entries_or_of_a_file_keep_their_kind() {
    let home = Home::new();
    let (mut shell, _proxy) = open_shell(&home, "bash", "with");
    home.ok("rename prod-admin admin");
    let names: Vec<_> = Kubeconfig::read(&shell.kubeconfig).contexts().into_keys().collect();
    assert_eq!(names, ["admin", "staging"]);

    ok(&mut shell, "kbs set -");
    assert_eq!(current(&shell).token(), "sample-visitor");
    home.replace(&shell.kubeconfig, "sample-visitor", "renewed");
    shell.prompt();
    assert!(!home.names().contains(&"visitor".into()));
}

#[test]
#[ignore = "needs zsh and fish"]
fn an_old_time_limit_still_runs_out() {
    for program in SHELLS {
        let home = Home::new();
        let (mut shell, _proxy) = open_shell(&home, program, "timed");
        shell.prompt();
        assert_eq!(ok(&mut shell, "kbs current"), "prod");
        home.end_time_limit(&shell.kubeconfig);
        ok(&mut shell, "_kbs_hook").has("is up");
        assert_ne!(shell.run("kbs current").0, 0, "{program}");
    }
}

#[test]
#[ignore = "needs zsh and fish"]
fn a_running_proxy_is_left_alone_and_a_dead_one_comes_back_with_its_rules() {
    for program in SHELLS {
        let home = Home::new();
        let (mut shell, proxy) = open_shell(&home, program, "live");
        let copy = shell.kubeconfig.clone();
        let before = home.read(&copy);
        shell.prompt();
        home.ok("label live team=web");
        home.ok("cleanup");
        ok(&mut shell, "kbs show").has("read-only, with Secrets").has("process 5899");
        assert_eq!(home.read(&copy), before, "{program}");
        // The old proxy ends when these stop being true.
        home.read(&format!("{copy}.base")).has("439ce56e6be48a96");
        assert!(home.exists(&home.root(PROXY_LOCK)) && !home.exists(&format!("{copy}.left")));

        proxy.unlock().unwrap();
        ok(&mut shell, "_kbs_hook").has("runs again");
        ok(&mut shell, "kbs show").has("read-only, with Secrets").lacks("process 5899");
        home.read(&shell.kubeconfig).has("https://127.0.0.1:").lacks("sample-live");
    }
}

#[test]
#[ignore = "needs Nushell"]
fn the_wrapper_for_nushell_switches() {
    let home = upgraded_home();
    write_wrapper(&home, "nu");
    let script = "source wrapper.nu; kbs set desktop; kbs set staging; kbs ns db
        print (kbs prompt) $env.AWS_PROFILE; kbs set -; print (kbs current)";
    assert_eq!(home.script("nu", script).ok().out, "staging:db\nstaging\ndesktop\n");
}
