//! How long a working copy stays when kbs cannot see who uses it.

use super::starting::{choose_elsewhere, homes};
use crate::support::tmux::Terminal;
use crate::support::*;

const JOB: &str = "touch started; until [ -e go ]; do sleep 0.05; done
kubectl config current-context >answer 2>&1; mv answer result";
const EIGHT_DAYS: &str = "691200";

fn copies(home: &Home) -> usize {
    home.tree(".config/kbs/active").keys().filter(|name| name.ends_with(".yaml")).count()
}

/// Starts the job from a shell on `staging`, which then ends.
fn leave_a_job(home: &Home, shell: &str, launcher: &str) {
    home.program("job", JOB);
    let terminal = Terminal::bare(home, shell);
    terminal.run("kbs set staging");
    terminal.run(&format!("sh -c '{launcher} job >/dev/null 2>&1 &'"));
    assert!(eventually(|| home.exists("started")));
    terminal.write("exit").press("Enter");
    assert!(eventually(|| home.ok("cleanup --verbose").err.contains("keeping")));
}

#[test]
#[ignore = "needs tmux, zsh, fish and kubectl"]
fn a_job_keeps_its_copy_until_it_ends() {
    for launcher in ["nohup", "perl -MPOSIX -e \"setsid; exec shift\""] {
        for (shell, home) in homes("", "") {
            leave_a_job(&home, shell, launcher);
            choose_elsewhere(&home, "prod");
            home.write("go", "");
            assert!(eventually(|| home.exists("result")));
            assert_eq!(home.read("result"), "staging\n", "{shell}: {launcher}");
            assert!(
                eventually(|| home.run("cleanup").status == 0 && copies(&home) == 0),
                "{shell}"
            );
        }
    }
}

#[test]
#[ignore = "needs tmux and kubectl"]
fn a_copy_that_is_kept_only_in_doubt_goes_after_seven_days() {
    for (shell, mut home) in homes("", "").take(2) {
        leave_a_job(&home, shell, "nohup");
        home.set("KBS_TEST_CLOCK_OFFSET", EIGHT_DAYS);
        home.ok("cleanup");
        assert_eq!(copies(&home) == 0, home.hides_variables());
        home.write("go", "");
        assert!(eventually(|| home.exists("result")));
    }
}

#[test]
fn the_copies_of_another_container_go_after_seven_idle_days() {
    let mut home = Home::with(&["team.yaml"]);
    let mut shell = live_shell::LiveShell::open(&home, "bash");
    shell.run("kbs set staging");
    let owner = format!(".config/kbs/active/{}/owner", shell.pid());
    let mut record: serde_json::Value = serde_json::from_str(&home.read(&owner)).unwrap();
    record["system"] = "another container".into();
    home.write(&owner, record.to_string());
    home.ok("cleanup");
    assert_eq!(copies(&home), 1);

    home.set("KBS_TEST_CLOCK_OFFSET", EIGHT_DAYS);
    home.ok("cleanup");
    assert_eq!(copies(&home), 0);
    shell.prompt();
    assert_eq!(copies(&home), 1);
    home.read(&shell.kubeconfig).has("current-context: staging");
}
