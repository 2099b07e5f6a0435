//! The manual's recipe for coding agents, run as it is written there.

use std::fs;

use super::real::furnished;
use crate::support::{Output, Text};

#[test]
#[ignore = "needs kube-apiserver, Helm and bubblewrap"]
fn an_agent_in_the_sandbox_reads_pods_and_cannot_reach_the_credential() {
    let mut home = furnished("agent");
    let manual = include_str!("../../../docs/production.md");
    let (_, recipe) = manual.split_once("#!/bin/sh\n").unwrap();
    home.program("sandbox", recipe.split_once("```").unwrap().0);
    let credential = home.stored("prod");
    for file in [".kube/config", ".aws/credentials", ".config/gcloud/credentials", ".azure/token"] {
        home.write(file, &credential);
    }
    home.set("AWS_SECRET_ACCESS_KEY", "client-key-data");
    home.write("project/source", "");
    fs::copy(home.at("bin/kubectl"), home.at("project/kubectl")).unwrap();
    let agent = |script: &str| {
        let mut command = home.kbs("exec prod --read-only --for 1h -- sandbox sh -c");
        Output::of(command.arg(script).current_dir(home.at("project")), "")
    };

    agent("./kubectl get pods && echo edited >source").ok().out.has("pod");
    assert_eq!(home.read("project/source"), "edited\n");
    agent("./kubectl delete pod pod").exits(1).err.has("kbs refused");
    agent("./kubectl get secrets").exits(1).err.has("kbs refused");
    let search =
        "grep -rls client-key-[d]ata --exclude=kubectl ~ /tmp /run; env; cat \"$KUBECONFIG\"";
    agent(search)
        .ok()
        .out
        .lacks("client-key-data")
        .lacks(".config/")
        .lacks(".kube/config")
        .has("kbs-read-only");
    // The proxy has the credential in its memory.
    agent("cat /proc/[0-9]*/cmdline").ok().out.lacks("read-only-proxy");

    home.fails(1, "exec prod --read-only -- sandbox true").has("project");
}
