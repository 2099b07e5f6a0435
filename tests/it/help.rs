//! What the help and the errors say, and that the manual agrees.

use crate::support::*;

#[test]
fn help_and_errors_read_as_reviewed() {
    let home = Home::with(&["team.yaml"]);
    home.write("login.html", "<html>");
    let lines = [
        "--help",
        "version",
        "lst",
        "set prd",
        "set",
        "set prod --for soon",
        "ns web",
        "import nowhere.yaml login.html",
        "import samples/team.yaml -n x",
        "import samples/eks.yaml",
        "label prod env",
        "list -l 'a in'",
        "remove 'prod*'",
        "rename prod staging",
        "exec prod kubectl",
        "shellwrapper csh",
        "restore 1",
        "init",
        "undo",
    ];
    let run = |line: &str| {
        let Output { status, out, err } = home.run(line);
        format!(
            "$ kbs {line}\n{out}{}[{status}]\n",
            err.lines()
                .map(|line| format!("! {line}").trim_end().to_owned() + "\n")
                .collect::<String>()
        )
    };
    let transcript = lines
        .map(run)
        .join("\n")
        .replace(&home.at(""), "~/")
        .replace(env!("CARGO_PKG_VERSION"), "VERSION");
    insta::assert_snapshot!(transcript);
}

#[test]
fn the_help_lists_at_most_24_commands_and_the_reference_has_the_rest() {
    let home = Home::new();
    let commands = |line| -> Vec<String> {
        let help = home.ok(line).out;
        let names = help.lines().filter_map(|line| line.strip_prefix("  ")?.split(' ').next());
        names.filter(|name| name.starts_with(char::is_alphabetic)).map(Into::into).collect()
    };
    assert!((20..=24).contains(&commands("--help").len()));
    let all = commands("help --all");
    assert!(all.len() >= 32);
    for command in all {
        include_str!("../../docs/reference/commands.md").has(&format!("## kbs {command}\n"));
        home.ok(&format!("help {command}"));
    }
}

#[test]
fn the_command_reference_is_current() {
    let home = Home::new();
    home.ok("manual out");
    assert!(
        home.read("out/commands.md") == include_str!("../../docs/reference/commands.md"),
        "run scripts/docs"
    );
    home.read("out/man/kbs-import.1").has("overwrite");
}
