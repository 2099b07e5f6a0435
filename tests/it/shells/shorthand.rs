//! `kbs NAME` and `kbs -`.

use crate::support::tmux::Terminal;
use crate::support::*;

#[test]
#[ignore = "needs zsh and fish"]
fn a_name_or_a_dash_switches_and_a_command_beats_an_entry() {
    for shell in SHELLS {
        let home = Home::with(&["team.yaml"]);
        home.import(&simple("version", "v", "t"));
        let script = "kbs prod; kbs prompt; kbs -q staging -n a; kbs prompt; kbs -; kbs prompt
            kbs -n b prod-admin; kbs prompt; kbs version; kbs prdo; kbs current";
        let output = home.script(shell, &format!("{}\n{script}", load(shell, "shellwrapper"))).ok();
        let version = env!("CARGO_PKG_VERSION");
        let expected = format!(
            "prod:default\nstaging:a\nprod:default\nprod-admin:b\nkbs {version}\nprod-admin\n"
        );
        assert_eq!(output.out, expected, "{shell}");
    }
}

#[test]
fn an_unknown_word_gets_one_error_that_suggests_both_kinds() {
    let home = Home::with(&["team.yaml"]);
    let err = home.fails(2, "pro");
    err.has("'pro' is neither a command nor an entry").has("prompt").has("similar entries: prod");
    assert_eq!(err.lines().count(), 2);
    home.fails(2, "lst -o json").has("similar commands: list").has("`kbs list` lists the entries");
    home.fails(2, "prod --no-such-flag").has("--no-such-flag");
}

#[test]
fn an_earlier_wrapper_never_seems_to_have_switched() {
    let home = Home::with(&["team.yaml"]);
    let wrapper = include_str!("../../formats/f4fe97a/wrappers/kbs.bash");
    let binary = wrapper.lines().find(|line| line.starts_with("_kbs_bin=")).unwrap();
    home.write("wrapper", wrapper.replace(binary, &format!("_kbs_bin={}", home.at("bin/kbs"))));
    let script = "source ./wrapper; kbs set staging; kbs prod || kbs current; kbs set prod; kbs -; kbs current";
    let output = home.script("bash", script).ok();
    assert_eq!(output.out, "staging\nstaging\n");
    output.err.has("out of date").has("kbs set prod");
}

#[test]
#[ignore = "needs tmux, zsh and fish"]
fn tab_offers_entries_as_the_first_word_and_programs_after_the_dashes() {
    for shell in SHELLS {
        let home = Home::with(&["team.yaml"]);
        home.ok("set prod -n payments");
        home.program("investigate", "echo investigated $1 on $(kbs current)");
        let own_completion = match shell {
            "zsh" => {
                "_investigate() { compadd deployments; }; _kbs_register; compdef _investigate investigate"
            }
            "fish" => "complete -c investigate -f -a deployments",
            _ => "",
        };
        let terminal = Terminal::open(&home, shell, own_completion);
        let mut cases = vec![
            ("kbs stag", "Switched to staging"),
            ("kbs prod -n pay", "Switched to prod, namespace payments"),
            ("kbs exec prod -- investig", "investigated on prod"),
        ];
        if !own_completion.is_empty() {
            cases.push(("kbs exec prod -- investigate depl", "investigated deployments on prod"));
        }
        for (typed, expected) in cases {
            terminal.run("clear");
            terminal.write(typed).press("Tab Enter").shows(expected);
        }
    }
}
