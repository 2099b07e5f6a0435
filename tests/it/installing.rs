//! `scripts/package`, and its install script against a server on loopback.

use std::io::Write;
use std::os::unix::fs::symlink;

use serde_json::Value;

use crate::support::server::{Request, listen};
use crate::support::*;

const PACKAGE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/scripts/package");
const VERSION: &str = env!("CARGO_PKG_VERSION");
/// What `uname -s` and `uname -m` print, and krew's names for the same.
const SYSTEMS: [[&str; 4]; 4] = [
    ["Darwin", "arm64", "darwin", "arm64"],
    ["Darwin", "x86_64", "darwin", "amd64"],
    ["Linux", "aarch64", "linux", "arm64"],
    ["Linux", "x86_64", "linux", "amd64"],
];

/// A home whose folder `dist` is served at `url`.
struct Release {
    home: Home,
    url: String,
}

impl Release {
    /// With an archive for each of these systems. The packaged program is a script that names its
    /// system or runs kbs, since compressing a debug build would take many seconds.
    fn of(systems: &[[&str; 4]]) -> Self {
        let home = Home::new();
        let dist = home.at("dist");
        let port = listen(move |mut socket| {
            let Some(request) = Request::read(&mut socket) else { return };
            let answer = match std::fs::read(format!("{dist}{}", request.path)) {
                Ok(body) => [b"HTTP/1.0 200 OK\r\n\r\n".into(), body].concat(),
                Err(_) => b"HTTP/1.0 404 Not Found\r\n\r\n".into(),
            };
            let _ = socket.write_all(&answer);
        });
        let release = Self { home, url: format!("http://127.0.0.1:{port}") };
        let Self { home, url } = &release;
        std::fs::remove_file(home.at("bin/kbs")).unwrap();
        home.program("sysctl", "exit 1");
        for [os, cpu, ..] in systems {
            release.run_on(os, cpu);
            let kbs = env!("CARGO_BIN_EXE_kbs");
            let script =
                format!("[ \"$1\" != system ] || exec echo {os} {cpu}; exec '{kbs}' \"$@\"");
            home.program("packaged", &format!("# KBS_SESSION\n{script}"));
            release.package(&format!("--binary bin/packaged --base-url {url}/")).ok();
        }
        release
    }

    fn package(&self, options: &str) -> Output {
        self.home.script("sh", &format!("'{PACKAGE}' --out dist {options}"))
    }

    fn run_on(&self, os: &str, cpu: &str) {
        self.home.program("uname", &format!("[ $1 = -s ] && echo {os} || echo {cpu}"));
    }

    fn install(&self, options: &str) -> Output {
        self.home.script("sh", &format!("curl -fsS {}/install.sh | sh -s -- {options}", self.url))
    }

    fn installed(&self, line: &str) -> String {
        self.home.script("sh", &format!(".local/bin/{line}")).ok().out
    }
}

#[test]
#[ignore = "needs curl"]
fn each_installer_has_the_archive_of_each_system() {
    let release = Release::of(&SYSTEMS);
    let Release { home, url } = &release;
    std::fs::remove_file(home.at("dist/kbs.rb")).unwrap();
    release.package(&format!("--installers-only --base-url {url}")).ok();
    let formula = home.read("dist/kbs.rb");
    let formula = formula.split_whitespace().collect::<Vec<_>>().join(" ");
    let (macos, linux) = formula.split_once("on_linux").unwrap();
    let manifest: Value = serde_yaml_ng::from_str(&home.read("dist/kbs.yaml")).unwrap();
    assert_eq!(manifest["spec"]["version"], format!("v{VERSION}"));

    for (at, [os, cpu, krew_os, krew_cpu]) in SYSTEMS.into_iter().enumerate() {
        release.run_on(os, cpu);
        release.install("").ok();
        assert_eq!(release.installed("kbs system"), format!("{os} {cpu}\n"));

        let archive = format!("kbs-{VERSION}-{krew_os}-{cpu}.tar.gz");
        let sum = &home.read(&format!("dist/{archive}.sha256"))[..64];
        let block = if krew_cpu == "arm64" { "on_arm" } else { "on_intel" };
        let part = if os == "Darwin" { macos } else { linux };
        part.has(&format!("{block} do url \"{url}/{archive}\" sha256 \"{sum}\" end"));

        let platform = &manifest["spec"]["platforms"][at];
        let labels = serde_json::json!({"os": krew_os, "arch": krew_cpu});
        assert_eq!(platform["selector"]["matchLabels"], labels);
        assert_eq!(platform["uri"], format!("{url}/{archive}"));
        assert_eq!(platform["sha256"], sum);
        let content = home.script("sh", &format!("tar -tzf dist/{archive}")).ok().out;
        for file in platform["files"].as_array().unwrap() {
            content.has(&format!("{}\n", file["from"].as_str().unwrap()));
        }
    }

    release.run_on("Darwin", "x86_64");
    home.program("sysctl", "echo 1");
    release.install("").ok();
    assert_eq!(release.installed("kbs system"), "Darwin arm64\n");
}

#[test]
#[ignore = "needs curl"]
fn the_script_installs_for_the_user_and_says_what_is_next() {
    let mut release = Release::of(&SYSTEMS[3..]);
    let bin = release.home.at(".local/bin");
    release.install("").ok().out.has(&format!("export PATH=\"{bin}:$PATH\"")).has("kbs init");
    assert_eq!(release.installed("kubectl-kbs version"), format!("kbs {VERSION}\n"));
    assert!(release.home.exists(".local/share/man/man1/kbs-set.1"));

    release.home.set("PATH", &format!("{bin}:{}:/usr/bin:/bin", release.home.at("bin")));
    release.install("").ok().out.has("kbs init").lacks("PATH");
    release.install("--prefix 'my tools'").ok().out.has("finds another kbs first");
    assert!(release.home.exists("my tools/bin/kbs"));
}

#[test]
#[ignore = "needs curl"]
fn the_script_installs_nothing_after_a_failure() {
    let release = Release::of(&SYSTEMS[3..]);
    let home = &release.home;
    let archive = format!("dist/kbs-{VERSION}-linux-x86_64.tar.gz");
    release.install("--frobnicate").exits(1).err.has("--prefix");

    home.write("taken/bin/kbs", "another program");
    release.install("--prefix taken").exits(1).err.has("is another program");
    assert_eq!(home.read("taken/bin/kbs"), "another program");

    release.run_on("Linux", "riscv64");
    release.install("").exits(1).err.has("no archive for linux-riscv64");
    release.run_on("Linux", "x86_64");

    // This archive unpacks as before, and only its checksum differs.
    home.script("sh", &format!("gzip </dev/null >>{archive}")).ok();
    release.install("").exits(1).err.has("checksum").has("nothing was installed");
    std::fs::remove_file(home.at(&archive)).unwrap();
    release.install("").exits(1).err.has("cannot download");
    assert!(!home.exists(".local"));

    release.package("--installers-only").exits(1).err.has("no archive");
    release.package("--base-url 'https://a.example/$(b)'").exits(1).err.has("special characters");
}

#[test]
#[ignore = "needs kubectl"]
fn as_krew_installs_it_init_gives_new_shells_the_command() {
    let home = Home::with(&["team.yaml"]);
    std::fs::remove_file(home.at("bin/kbs")).unwrap();
    symlink(env!("CARGO_BIN_EXE_kbs"), home.at("bin/kubectl-kbs")).unwrap();
    home.kubectl("kbs init --shell bash --yes").ok();
    let script = "for file in .bashrc .bash_profile; do [ ! -e $file ] || . ./$file; done
        kbs set staging; kubectl config current-context";
    assert_eq!(home.script("bash", script).ok().out, "staging\n");
}
