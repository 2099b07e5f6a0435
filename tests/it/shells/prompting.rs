use crate::support::*;

#[test]
fn the_format_has_fields_styles_and_escapes() {
    let mut home = Home::with(&["team.yaml"]);
    home.ok("label staging env=test");
    home.ok("rename staging 5%");
    home.switch("set 5%");
    home.set("KBS_PROMPT_FORMAT", "<{name}>");
    let cases = [
        ("", "<5%>"),
        (
            "-f '{cluster} {user} {server} {namespace} {label:env}{label:none}'",
            "staging dev https://staging.k8s.example:6443 web test",
        ),
        ("-f '{{name}} {typo} {'", "{name} {typo} {"),
        ("-f {green}{name}", "\x1b[32m5%\x1b[0m"),
        ("-f {green}{name} --shell bash", "\x01\x1b[32m\x025%\x01\x1b[0m\x02"),
        ("-f {green}{name} --shell zsh", "%{\x1b[32m%}5%%%{\x1b[0m%}"),
    ];
    for (flags, expected) in cases {
        assert_eq!(home.ok(&format!("prompt {flags}")).out, format!("{expected}\n"));
    }
    home.ok("label 5% protected=true");
    assert_eq!(home.ok("prompt --shell fish -f {green}{name}").out, "\x1b[31m5%\x1b[0m\n");
    home.set("NO_COLOR", "1");
    assert_eq!(home.ok("prompt --shell fish -f {green}{name}").out, "5%\n");
}

#[test]
fn it_says_what_kubectl_would_use_and_whether_that_is_shared() {
    let mut home = Home::with(&["team.yaml"]);
    let is_mute = |home: &Home| {
        let output = home.ok("prompt");
        output.out.is_empty() && output.err.is_empty()
    };
    assert!(is_mute(&home));
    home.write(".kube/config", home.read("samples/team.yaml"));
    assert_eq!(home.ok("prompt").out, "staging:web (shared)\n");
    home.fails(1, "prompt --check");
    home.ok("label staging protected=true");
    home.ok("prompt --color always").out.has("\x1b[31m");

    let copy = home.switch("set prod -n a");
    home.ok("prompt --check");
    home.replace(&copy, "namespace: a", "namespace: by-kubens");
    assert_eq!(home.ok("prompt").out, "prod:by-kubens\n");
    home.write(&copy, "broken: [");
    assert!(is_mute(&home));
}

#[test]
fn it_shows_the_time_that_is_left() {
    let home = Home::with(&["team.yaml"]);
    let script = "kbs set prod --for 3h30m; kbs prompt; kbs set staging; kbs prompt";
    let out = home.script("bash", &format!("{}; {script}", load("bash", "shellwrapper"))).ok().out;
    out.has("prod:default (3h2").has("m left)\nstaging:web\n");
}
