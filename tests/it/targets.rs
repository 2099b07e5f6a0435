//! Names, globs and exclusions, in every command that takes targets.

use crate::support::*;

#[test]
fn an_exclusion_leaves_entries_out_wherever_it_stands() {
    let home = Home::with(&["team.yaml"]);
    let cases = [
        ("'*' !prod", "prod-admin\nstaging\n"),
        ("!prod '*'", "prod-admin\nstaging\n"),
        ("!prod", "prod-admin\nstaging\n"),
        ("!prod*", "staging\n"),
        ("prod staging !*d", "staging\n"),
        ("staging prod* prod", "staging\nprod\nprod-admin\n"),
    ];
    for (target, expected) in cases {
        for command in ["list", "exec --dry-run", "remove --dry-run"] {
            assert_eq!(home.ok(&format!("{command} {target}")).out, expected, "{command} {target}");
        }
    }
    home.ok("label !prod* env=test");
    assert_eq!(home.ok("list -l env").out, "staging\n");
    home.ok("export !prod*").out.has("staging").lacks("rancher");
    home.fails(1, "remove !prod").has("without a terminal");
    home.fails(1, "exec prod !prod -- true").has("no entry matches");
    assert_eq!(home.ok("complete fish -- 'kbs exec !st'").out, "!staging\n");
}

#[test]
fn a_mistyped_exclusion_is_an_error_and_an_entry_may_start_with_the_mark() {
    let home = Home::with(&["team.yaml"]);
    home.fails(1, "exec '*' !prdo -- touch ran").has("no entry is named 'prdo'").has("prod");
    assert!(!home.exists("ran"));
    home.import(&simple("!prod", "h", "t"));
    assert_eq!(home.ok("list !prod").out, "!prod\n");
}

#[test]
fn a_glob_that_matches_nothing_is_named_once() {
    let home = Home::with(&["team.yaml"]);
    let lines = [
        "list staging GLOB",
        "exec staging GLOB -- true",
        "exec staging --with prod --with GLOB -- true",
        "label staging GLOB a=b",
        "env staging GLOB A=b",
        "export staging GLOB",
        "check --offline staging GLOB",
        "remove --dry-run staging GLOB",
        "sync staging GLOB",
    ];
    for line in lines {
        for glob in ["stagign-*", "!*-prdo"] {
            let err = home.ok(&line.replace("GLOB", glob)).err;
            assert_eq!(
                err.matches(&format!("'{glob}' matches no entry")).count(),
                1,
                "{line}: {err}"
            );
        }
    }
}

#[test]
fn env_changes_all_entries_of_a_target_in_one_operation() {
    let home = Home::with(&["team.yaml"]);
    home.ok("label staging env=test");
    home.ok("env prod* A=1 B=2");
    home.ok("env -l env=test C=3");
    home.ok("env prod staging B-");
    assert_eq!(home.ok("env *").out, "prod: A=1\nprod-admin: A=1\nprod-admin: B=2\nstaging: C=3\n");
    home.fails(2, "env prod PASSWORD secret").lacks("secret");
    for _ in 0..3 {
        home.ok("undo");
    }
    assert_eq!(home.ok("env *").out, "");
}
