//! A prompt puts a shell behind the proxy that it needs, whatever has happened to its copy.

use super::{Client, can, prompt, two_clusters};
use crate::support::live_shell::LiveShell;
use crate::support::tmux::Terminal;
use crate::support::{SHELLS, Text, base64, joined};

#[test]
#[ignore = "needs the shells and kubectl"]
fn a_login_tool_that_overwrites_the_copy_does_not_lift_the_guard() {
    for (program, is_labelled) in SHELLS.into_iter().zip([true, false, true]) {
        let (home, live, _dev) = two_clusters();
        let mut shell = LiveShell::open(&home, program);
        let switch = if is_labelled {
            "label live read-only=true; kbs set live"
        } else {
            "set live --allow helm"
        };
        shell.run(&format!("kbs {switch} -n web"));
        home.write("login.yaml", live.config("live", "renewed").to_string());
        shell.run("cp login.yaml $KUBECONFIG");
        prompt(&mut shell).has("overwrote the proxy of 'live'");
        assert_eq!(can(&mut shell), "read", "{program}");
        assert_eq!(live.requests().pop().unwrap().identity(), ["authorization: Bearer renewed"]);
        home.read(&shell.kubeconfig).lacks("renewed");
        assert_eq!(shell.run("kbs ns current").1, "web");
        home.stored("live").has("renewed");
        assert_eq!(home.names(), ["dev", "live"]);
        assert_eq!(prompt(&mut shell), "");
    }
}

#[test]
#[ignore = "needs kubectl"]
fn no_way_of_writing_the_real_server_into_the_copy_lifts_the_guard() {
    let (home, live, _dev) = two_clusters();
    home.write("ca.crt", live.authority.pem());
    home.write("same.yaml", live.config("live", "real-live").to_string());
    home.write("another.yaml", live.config("another", "anothers").to_string());
    let cut_off = format!(
        "current-context: live\ncontexts: [{{name: live, context: {{cluster: a, user: a}}}}]\n\
         clusters: [{{name: a, cluster: {{server: '{}', certificate-authority-data: {}}}}}]\n\
         users: [{{name: a, user: {{token: no-line-end}}}}]",
        live.url,
        base64(live.authority.pem())
    );
    home.write("cut-off.yaml", cut_off);
    let cluster = format!(
        "kubectl config set-cluster live --server {} --certificate-authority ca.crt --embed-certs",
        live.url
    );
    let user = "kubectl config set-credentials live --token patched";
    let mut shell = LiveShell::open(&home, "bash");
    for (login, expected) in [
        (&*format!("{cluster}; {user}"), "read"),
        (&cluster, "read"),
        (user, "read"),
        ("cp another.yaml $KUBECONFIG", "read"),
        ("cp same.yaml new.tmp; mv new.tmp $KUBECONFIG", "read"),
        ("cp same.yaml $KUBECONFIG; kbs ns web; can >early", "read"),
        ("cp same.yaml $KUBECONFIG; kbs exec live -- can >>early", "read"),
        ("cp same.yaml $KUBECONFIG; kbs set dev; kbs set -; can >>early", "read"),
        ("export KUBECONFIG=$KUBECONFIG:/none; _kbs_hook; cp same.yaml ${KUBECONFIG%:*}", "read"),
        ("cp cut-off.yaml $KUBECONFIG", "read"),
        // kbs cannot rewrite a copy that kubectl has locked, so the shell leaves it.
        ("cp same.yaml $KUBECONFIG; touch $KUBECONFIG.lock", "no"),
    ] {
        shell.run("kbs set live --read-only");
        shell.run(login);
        let notice = prompt(&mut shell);
        assert_eq!(can(&mut shell), expected, "{login}: {notice}");
        if login.ends_with(user) {
            home.stored("live").has("patched").lacks("kbs-read-only").lacks("proxy-url");
        }
    }
    assert_eq!(home.read("early"), "read\nread\nread\n");
}

#[test]
#[ignore = "needs the shells and kubectl"]
fn a_new_guard_reaches_open_shells_at_their_next_prompt() {
    let (home, live, _dev) = two_clusters();
    home.write("once.yaml", live.config("once", "onces").to_string());
    let switches = [
        "kbs set live -n web",
        "kbs set --file once.yaml",
        "kbs set dev --with live; kubectl config use-context live",
        "kbs set live; export KUBECONFIG=\"$KUBECONFIG:/none\"",
        "kbs set live --confirm-writes",
        "kbs set live --read-write",
    ];
    let mut shells: Vec<_> =
        SHELLS.iter().cycle().take(switches.len()).map(|it| LiveShell::open(&home, it)).collect();
    for (shell, switch) in shells.iter_mut().zip(switches) {
        shell.run(switch);
        prompt(shell);
    }
    home.ok("label live read-only=true");
    for (shell, switch) in shells.iter_mut().zip(switches) {
        let path = shell.kubeconfig.clone();
        prompt(shell).has("is guarded now");
        assert_eq!((can(shell), &shell.kubeconfig), ("read".into(), &path), "{switch}");
        assert_eq!(prompt(shell), "", "{switch}");
    }
    shells[0].run("kbs prompt").1.has("live:web (read-only)");

    // Removing the label loosens no shell.
    home.ok("label live read-only-");
    prompt(&mut shells[4]);
    assert_eq!(can(&mut shells[4]), "read");
    shells[2].run("kubectl config use-context dev");
    prompt(&mut shells[2]);
    assert_eq!(can(&mut shells[2]), "write");
}

#[test]
#[ignore = "needs kubectl"]
fn a_lifted_guard_stays_lifted_only_for_its_entry_and_until_a_stricter_one_comes() {
    let (home, live, _dev) = two_clusters();
    home.ok("label live confirm-writes=true");
    let mut shell = LiveShell::open(&home, "bash");
    shell.run("kbs set live --read-write; kbs ns web; kbs label live team=a");
    assert_eq!((prompt(&mut shell), can(&mut shell)), (String::new(), "write".into()));
    assert_eq!(shell.run("bash -c 'eval \"$(kbs shellwrapper bash)\"; can'").1, "write");

    let both = joined([live.config("live", "real-live"), live.config("second", "seconds")]);
    home.write("both.yaml", both.to_string());
    shell.run("cp both.yaml $KUBECONFIG; kubectl config use-context second");
    prompt(&mut shell).has("'second' is guarded now");
    assert_eq!(can(&mut shell), "read");
    shell.run("kubectl config use-context live");
    prompt(&mut shell);
    assert_eq!(can(&mut shell), "write");

    home.ok("label live read-only=true");
    prompt(&mut shell);
    assert_eq!(can(&mut shell), "read");
}

#[test]
#[ignore = "needs tmux and kubectl"]
fn a_pane_that_inherits_a_copy_from_before_the_guard_is_guarded() {
    let (mut home, _live, _dev) = two_clusters();
    home.switch("set live");
    home.ok("label live read-only=true");
    let pane = Terminal::open(&home, "bash", "");
    pane.run("echo may $(can)").has("may read");
}

#[test]
fn a_context_of_a_guarded_cluster_is_guarded_in_any_file() {
    let (mut home, live, _dev) = two_clusters();
    home.ok("label live read-only=true");
    home.write("once.yaml", live.config("once", "onces").to_string());
    let copy = home.switch("set --file once.yaml");
    Client::of(&home, &copy).ask("DELETE /api/v1/namespaces/web", "").has("403");
    home.ok("exec --file once.yaml -- sh -c 'cat $KUBECONFIG'").out.lacks("onces");
    for content in home.tree(&home.root("active")).into_values() {
        String::from_utf8_lossy(&content).lacks("onces");
    }
}
