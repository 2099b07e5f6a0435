pub mod aws;
pub mod clock;
pub mod contexts;
pub mod judging;
pub mod live_shell;
pub mod proxy;
pub mod real;
pub mod server;
pub mod tmux;

use std::collections::BTreeMap;
use std::fs;
use std::io::Write;
use std::os::unix::fs::{PermissionsExt, symlink};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use serde_json::{Value, json};

pub const SHELLS: [&str; 3] = ["bash", "zsh", "fish"];
const HIDE_VARIABLES: &str = "KBS_TEST_HIDE_VARIABLES";
const KUBECTL: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/target/tools/bin/kubectl");

/// A temporary home folder, which is also the working folder. It holds the samples in `samples/`.
pub struct Home {
    _folder: tempfile::TempDir,
    pub path: PathBuf,
    variables: BTreeMap<String, String>,
}

impl Home {
    pub fn new() -> Self {
        Self::in_folder(tempfile::tempdir().unwrap())
    }

    /// On a file system in memory if there is one, for tests that make kbs flush very many files.
    /// Programs may not be able to run from there.
    pub fn in_memory() -> Self {
        Self::in_folder(tempfile::tempdir_in("/dev/shm").or_else(|_| tempfile::tempdir()).unwrap())
    }

    fn in_folder(folder: tempfile::TempDir) -> Self {
        let path = folder.path().canonicalize().unwrap();
        fs::create_dir(path.join("bin")).unwrap();
        symlink(env!("CARGO_BIN_EXE_kbs"), path.join("bin/kbs")).unwrap();
        symlink(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/samples"), path.join("samples"))
            .unwrap();
        // A script stands in for a missing kubectl, so that one on PATH is never used.
        let mut home = Self { _folder: folder, path, variables: BTreeMap::new() };
        match Path::new(KUBECTL).exists() {
            true => symlink(KUBECTL, home.at("bin/kubectl")).unwrap(),
            false => home
                .program("kubectl", "echo 'scripts/test installs the pinned kubectl' >&2; exit 99"),
        }
        symlink(concat!(env!("CARGO_MANIFEST_DIR"), "/target/tools/nushell/nu"), home.at("bin/nu"))
            .unwrap();
        let (own, search) =
            (home.at(""), format!("{}:{}", home.at("bin"), std::env::var("PATH").unwrap()));
        for (name, value) in [
            ("HOME", own.trim_end_matches('/')),
            ("PATH", &search),
            ("LANG", "C.UTF-8"),
            ("TERM", "xterm"),
        ] {
            home.set(name, value);
        }
        home
    }

    /// With these samples imported.
    pub fn with(samples: &[&str]) -> Self {
        let home = Self::new();
        samples.iter().for_each(|sample| drop(home.ok(&format!("import samples/{sample}"))));
        home
    }

    pub fn set(&mut self, name: &str, value: &str) {
        self.variables.insert(name.into(), value.into());
    }

    /// From now on, kbs cannot read the variables of the programs that this home starts.
    pub fn hide_variables(&mut self) {
        self.set(HIDE_VARIABLES, &self.at(""));
    }

    pub fn hides_variables(&self) -> bool {
        self.variables.contains_key(HIDE_VARIABLES)
    }

    pub fn at(&self, relative: &str) -> String {
        self.path.join(relative).to_str().unwrap().into()
    }

    pub fn root(&self, relative: &str) -> String {
        self.at(&format!(".config/kbs/{relative}"))
    }

    pub fn write(&self, path: &str, content: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path.join(path).parent().unwrap()).unwrap();
        fs::write(self.path.join(path), content).unwrap();
    }

    pub fn read(&self, path: &str) -> String {
        fs::read_to_string(self.path.join(path)).unwrap_or_else(|error| panic!("{path}: {error}"))
    }

    pub fn exists(&self, path: &str) -> bool {
        self.path.join(path).exists()
    }

    pub fn mode(&self, path: &str) -> u32 {
        self.path.join(path).metadata().unwrap().permissions().mode() & 0o777
    }

    pub fn chmod(&self, path: &str, mode: u32) {
        fs::set_permissions(self.path.join(path), fs::Permissions::from_mode(mode)).unwrap();
    }

    /// Changes a file in place, as kubectl does.
    pub fn replace(&self, path: &str, old: &str, new: &str) {
        self.write(path, self.read(path).has(old).replace(old, new));
    }

    /// Puts a shell script on `PATH`. A child writes it: a file that this process had open for
    /// writing could be inherited by another test's child, and then would not run.
    pub fn program(&self, name: &str, script: &str) {
        let mut write = self.command("/bin/sh");
        write.args(["-c", "cat > \"$0\" && chmod +x \"$0\"", &self.at(&format!("bin/{name}"))]);
        Output::of(&mut write, format!("#!/bin/sh\n{script}\n")).ok();
    }

    pub fn command(&self, program: &str) -> Command {
        let mut command = Command::new(program);
        command.env_clear().envs(&self.variables).current_dir(&self.path).stdin(Stdio::null());
        command
    }

    /// `line` is split at spaces, except inside single quotes.
    pub fn kbs(&self, line: &str) -> Command {
        let mut command = self.command(&self.at("bin/kbs"));
        command.args(words(line));
        command
    }

    pub fn run(&self, line: &str) -> Output {
        self.pipe("", line)
    }

    pub fn pipe(&self, input: impl AsRef<[u8]>, line: &str) -> Output {
        Output::of(&mut self.kbs(line), input)
    }

    #[track_caller]
    pub fn ok(&self, line: &str) -> Output {
        self.run(line).ok()
    }

    /// Returns stderr.
    #[track_caller]
    pub fn fails(&self, status: i32, line: &str) -> String {
        self.run(line).exits(status).err
    }

    /// Runs a switching command as the wrapper would, and returns the working copy.
    #[track_caller]
    pub fn switch(&mut self, line: &str) -> String {
        let output = self.ok(line).out;
        let path = output.strip_prefix("KUBECONFIGCHANGE:").unwrap().strip_suffix('\n').unwrap();
        self.set("KUBECONFIG", path);
        path.into()
    }

    pub fn names(&self) -> Vec<String> {
        self.ok("list").out.lines().map(Into::into).collect()
    }

    /// The entry as `list -o json` has it.
    pub fn entry(&self, name: &str) -> Value {
        self.ok(&format!("list -o json '{name}'")).json()[0].take()
    }

    /// The entry's whole kubeconfig.
    pub fn stored(&self, name: &str) -> String {
        self.ok(&format!("export '{name}'")).out
    }

    pub fn import(&self, config: &Value) {
        self.pipe(config.to_string(), "import -").ok();
    }

    pub fn kubectl(&self, line: &str) -> Output {
        Output::of(self.command(&self.at("bin/kubectl")).args(words(line)), "")
    }

    pub fn script(&self, shell: &str, script: &str) -> Output {
        Output::of(self.command(shell).args(["-c", script]), "")
    }

    /// Every file below a folder, with its content.
    pub fn tree(&self, folder: &str) -> BTreeMap<String, Vec<u8>> {
        let children = fs::read_dir(self.path.join(folder))
            .into_iter()
            .flatten()
            .map(|child| child.unwrap().path());
        let files = children.flat_map(|path| match path.to_str().unwrap() {
            name if path.is_dir() => self.tree(name),
            name => [(name.into(), fs::read(&path).unwrap())].into(),
        });
        files.collect()
    }
}

fn words(line: &str) -> Vec<&str> {
    let parts = line.split('\'').enumerate();
    parts
        .flat_map(
            |(at, part)| if at % 2 == 1 { vec![part] } else { part.split_whitespace().collect() },
        )
        .collect()
}

#[derive(Debug)]
pub struct Output {
    pub status: i32,
    pub out: String,
    pub err: String,
}

impl Output {
    pub fn of(command: &mut Command, input: impl AsRef<[u8]>) -> Self {
        let child =
            command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn();
        let mut child =
            child.unwrap_or_else(|error| panic!("{:?}: {error}", command.get_program()));
        let _ = child.stdin.take().unwrap().write_all(input.as_ref());
        let output = child.wait_with_output().unwrap();
        let [out, err] =
            [output.stdout, output.stderr].map(|bytes| String::from_utf8_lossy(&bytes).into());
        Self { status: output.status.code().unwrap_or(-1), out, err }
    }

    #[track_caller]
    pub fn exits(self, status: i32) -> Self {
        assert_eq!(self.status, status, "stdout:\n{}\nstderr:\n{}", self.out, self.err);
        self
    }

    #[track_caller]
    pub fn ok(self) -> Self {
        self.exits(0)
    }

    pub fn json(&self) -> Value {
        serde_json::from_str(&self.out).unwrap_or_else(|_| panic!("{self:?}"))
    }
}

/// Assertions on text, which can be chained.
pub trait Text {
    fn has(&self, part: &str) -> &str;
    fn lacks(&self, part: &str) -> &str;
}

impl Text for str {
    #[track_caller]
    fn has(&self, part: &str) -> &str {
        assert!(self.contains(part), "no {part:?} in:\n{self}");
        self
    }

    #[track_caller]
    fn lacks(&self, part: &str) -> &str {
        assert!(!self.contains(part), "{part:?} in:\n{self}");
        self
    }
}

/// A kubeconfig whose context, cluster and user all have this name.
pub fn config(name: &str, cluster: Value, user: Value) -> Value {
    json!({
        "apiVersion": "v1", "kind": "Config", "current-context": name,
        "clusters": [{"name": name, "cluster": cluster}],
        "contexts": [{"name": name, "context": {"cluster": name, "user": name}}],
        "users": [{"name": name, "user": user}],
    })
}

/// With a token, and a server that is never asked.
pub fn simple(name: &str, host: &str, token: &str) -> Value {
    config(name, json!({"server": format!("https://{host}.example")}), json!({"token": token}))
}

/// One kubeconfig with all that these hold.
pub fn joined(configs: impl IntoIterator<Item = Value>) -> Value {
    let mut all =
        json!({"apiVersion": "v1", "kind": "Config", "clusters": [], "contexts": [], "users": []});
    for config in configs {
        for key in ["clusters", "contexts", "users"] {
            all[key].as_array_mut().unwrap().extend_from_slice(config[key].as_array().unwrap());
        }
    }
    all
}

pub fn fleet(size: usize, token: &str) -> String {
    joined((0..size).map(|n| simple(&format!("c{n}"), &format!("h{n}"), &format!("{token}-{n}"))))
        .to_string()
}

pub fn base64(bytes: impl AsRef<[u8]>) -> String {
    base64::Engine::encode(&base64::engine::general_purpose::STANDARD, bytes)
}

/// A token that expires this many days from now.
pub fn jwt(days: i64) -> String {
    let claims = json!({"exp": jiff::Timestamp::now().as_second() + days * 86_400});
    format!("e30.{}.sig", base64(claims.to_string()).trim_end_matches('='))
}

/// The line that loads the wrapper or the completion, as other tools' manuals write it.
pub fn load(shell: &str, command: &str) -> String {
    match shell {
        "fish" => format!("kbs {command} fish | source"),
        "zsh" => format!("source <(kbs {command} zsh)"),
        _ => format!("eval \"$(kbs {command} bash)\""),
    }
}

/// The size of a run: the short one, or the long one if `KBS_TEST_LONG` is set.
pub fn short_or_long<T>(short: T, long: T) -> T {
    if std::env::var_os("KBS_TEST_LONG").is_some_and(|value| !value.is_empty()) {
        long
    } else {
        short
    }
}

/// Whether the condition comes true, within a time that is ample even on a loaded machine.
pub fn eventually(mut condition: impl FnMut() -> bool) -> bool {
    let start = Instant::now();
    let mut pause = Duration::from_millis(2);
    while start.elapsed() < Duration::from_secs(90) {
        if condition() {
            return true;
        }
        std::thread::sleep(pause);
        // Asking often starts programs, which would slow down what is waited for.
        pause = (pause * 3 / 2).min(Duration::from_millis(100));
    }
    false
}
