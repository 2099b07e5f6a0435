//! Nushell: the other shells' table of scenarios, and a terminal.

use std::cell::Cell;

use super::scenarios::SCENARIOS;
use crate::support::tmux::Terminal;
use crate::support::*;

/// Turns a scenario into Nushell. What does not need the wrapper goes to `sh` as it is.
struct Translator<'a> {
    home: &'a Home,
    scripts: Cell<usize>,
}

impl Translator<'_> {
    /// Returns a command that runs the script. With no exit hook, `cleanup` does that work.
    fn nested(&self, script: &str) -> String {
        let file = format!("script-{}.nu", self.scripts.replace(self.scripts.get() + 1));
        let lines: Vec<_> = statements(script).into_iter().map(|text| self.line(text)).collect();
        self.home.write(&file, format!("mut status = 0\n{}\n", lines.join("\n")));
        format!("sh -c 'nu -n {file}; kbs -q cleanup'")
    }

    fn line(&self, statement: &str) -> String {
        let in_sh = |text: &str| format!("^sh -c r#'{text} '#");
        let unquoted: String = statement.split('\'').step_by(2).collect();
        let command = if statement == "LOAD" {
            return "source wrapper.nu".into();
        } else if statement == "echo STATUS" {
            return "print $status".into();
        } else if let Some(value) = statement.strip_prefix("export KUBECONFIG=") {
            return format!("$env.KUBECONFIG = {}", in_sh(&format!("printf %s {value}")));
        } else if let Some((before, rest)) = statement.split_once("SH -c '") {
            let (script, after) = rest.rsplit_once('\'').unwrap();
            in_sh(&format!("{before}{}{after}", self.nested(script)))
        } else if let Some(arguments) = statement.strip_prefix("echo piped | ") {
            format!("'piped' | {arguments} | print")
        } else if let Some(call) =
            statement.strip_suffix(" >/dev/null").filter(|it| it.starts_with("kbs "))
        {
            format!("{call} | ignore")
        } else if statement.starts_with("kbs ") && !unquoted.contains(['|', '&']) {
            format!("let output = {statement}; print ($output | default '')")
        } else {
            in_sh(statement)
        };
        format!(
            "$status = 0; try {{ {command} }} catch {{ $env.FAILED = $in.exit_code? }}; $status = $env.FAILED? | default 0; hide-env -i FAILED"
        )
    }
}

/// Split at each `; ` outside single quotes.
fn statements(script: &str) -> Vec<&str> {
    let mut is_quoted = false;
    let is_end = |c| {
        is_quoted ^= c == '\'';
        c == ';' && !is_quoted
    };
    script.split(is_end).map(str::trim).collect()
}

#[test]
#[ignore = "needs Nushell and kubectl"]
fn the_scenarios_of_the_other_shells() {
    // Nushell has no `eval`.
    let scenarios = SCENARIOS.iter().filter(|(script, _)| !script.contains("eval $("));
    for (script, expected) in scenarios {
        let home = Home::with(&["team.yaml"]);
        home.import(&simple("$(touch ran) \"x\"", "odd", "t"));
        home.write("wrapper.nu", home.ok("shellwrapper nu").out);
        let translator = Translator { home: &home, scripts: Cell::new(0) };
        let output = home.script("sh", &translator.nested(&format!("LOAD; {script}")));
        let words: Vec<_> = output.out.split_whitespace().collect();
        assert_eq!(words.join(" "), *expected, "{script}\n{}", output.err);
        assert!(home.tree(&home.root("active")).is_empty(), "{script}");
    }
}

#[test]
#[ignore = "needs Nushell, tmux and kubectl"]
fn init_tab_the_picker_variables_and_the_hooks() {
    let home = Home::with(&["team.yaml"]);
    let odd = "a 'b' \\n $(touch made)\n(touch made)";
    assert!(home.kbs("env prod").arg(format!("ODD={odd}")).output().unwrap().status.success());
    home.ok("init --shell nu --yes");
    home.ok("init --shell nu").err.has("All is set up");
    let settings = "$env.config.show_banner = false; $env.config.history.max_size = 0
        $env.PROMPT_COMMAND = ''; $env.PROMPT_COMMAND_RIGHT = ''; $env.PROMPT_INDICATOR = '$ '";
    let folder = if cfg!(target_os = "macos") { "Library/Application Support" } else { ".config" };
    home.write(&format!("{folder}/nushell/config.nu"), settings);
    home.write(&format!("{folder}/nushell/env.nu"), "");
    let terminal = Terminal::bare(&home, "nu");
    terminal.start("kbs").shows("esc cancels");
    terminal.write("stag").press("Enter").shows("Switched to staging");
    terminal.run("kubectl config set-credentials dev --token=fresh");
    home.read(&home.root("store/prod.yaml")).has("fresh");

    terminal.write("kbs set prod-a").press("Tab").shows("kbs set prod-admin");
    terminal.press("C-u");
    terminal.run("kbs set prod --for 1h; $env.KUBECONFIG | save copy; $env.ODD | save odd");
    assert_eq!(home.read("odd"), odd);
    home.end_time_limit(&home.read("copy"));
    terminal.run("try { kubectl config current-context }").has("is up").has("is not set");
    terminal.run("print ($env.ODD? | default gone | str upcase)").has("GONE");
    Terminal::bare(&home, "nu").run("kbs current | str upcase | print").has("PROD");

    home.ok("init --shell nu --remove");
    assert!(!home.exists(&format!("{folder}/nushell/autoload/kbs.nu")));
}
