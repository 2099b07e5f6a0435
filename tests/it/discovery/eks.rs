//! EKS, through the real `aws`.

use serde_json::json;

use super::stand_ins::*;
use crate::support::aws::{Cloud, FIRST, SECOND};
use crate::support::*;

#[test]
#[ignore = "needs aws"]
fn pages_are_followed_and_an_entry_keeps_its_profile() {
    let mut cloud = Cloud::at(sealed());
    cloud.log_in(&[("default", FIRST), ("other", SECOND)]);
    cloud.has(FIRST, "eu-west-1", &["shop", "young", "web"]);
    let users = unreachable("private", "private", "users-secret").to_string();
    cloud.home.write(".kube/config", &users);
    cloud.home.fails(1, "discover eks --yes").has("pass --region");
    cloud.home.ok("discover eks --region eu-west-1 --yes").err.has("'young': it is creating");
    assert_eq!(cloud.home.names(), ["shop", "web"]);
    let labels = json!({"provider": "eks", "account": FIRST, "region": "eu-west-1"});
    assert_eq!(cloud.home.entry("shop")["labels"], labels);
    assert_eq!(cloud.home.read(".kube/config"), users);
    cloud.home.stored("shop").lacks("users-secret");

    cloud.home.set("AWS_PROFILE", "other");
    cloud.has(FIRST, "eu-west-1", &["shop"]);
    cloud.has(SECOND, "eu-west-1", &["foreign"]);
    cloud.home.ok("sync").err.has("unchanged shop").lacks("foreign");
    let query = "config view -o jsonpath={.users[0].user.exec.env}";
    let variables = cloud.home.ok(&format!("exec shop -- kubectl {query}")).json();
    assert_eq!(variables, json!([{"name": "AWS_PROFILE", "value": "default"}]));
}

#[test]
#[ignore = "needs aws"]
fn an_expired_profile_is_named_and_the_others_go_on() {
    let cloud = Cloud::at(sealed());
    let home = &cloud.home;
    cloud.log_in(&[("default", FIRST), ("second", SECOND)]);
    home.write(
        ".aws/config",
        "[profile stale]\nsso_start_url=https://sso.example\nsso_region=eu-west-1\n\
         sso_account_id=3\nsso_role_name=R\n",
    );
    cloud.has(FIRST, "eu-west-1", &["shop", "old"]);
    cloud.has(SECOND, "us-east-1", &["shop"]);
    let fetch = "aws eks update-kubeconfig --name old --region eu-west-1 --role-arn viewer \
                 --alias alias --kubeconfig /dev/null --dry-run";
    home.ok(&format!("import --command '{fetch}' -n mine -l team=x"));
    let before = home.stored("mine");

    let errors = home.fails(1, "discover eks --all-profiles --all-regions --yes");
    errors.has("eks, profile 'stale'").has("`aws sso login --profile stale`");
    assert_eq!(home.names(), ["mine", &format!("shop-{FIRST}"), &format!("shop-{SECOND}")]);
    home.stored(&format!("shop-{SECOND}")).has("value: second");
    assert_eq!(home.stored("mine"), before);
    assert_eq!(home.entry("mine")["labels"], json!({"team": "x"}));
    home.ok("discover --list").out.has("eks --all-profiles --all-regions");
}

#[test]
#[ignore = "needs aws"]
fn prune_believes_an_empty_list_and_no_refused_or_foreign_one() {
    let cloud = Cloud::at(sealed());
    let home = &cloud.home;
    home.write(".aws/config", "[default]\nRegion: eu-west-1\n");
    cloud.has(FIRST, "eu-west-1", &["shop"]);
    home.ok("discover eks --yes");
    assert_eq!(prunable(home), NONE);

    cloud.has(FIRST, "eu-west-1", &["first-page", "denied"]);
    assert_eq!(prunable(home), NONE);
    home.fails(1, "sync").has("AccessDeniedException").has("eks:ListClusters");
    cloud.log_in(&[("default", SECOND)]);
    assert_eq!(prunable(home), NONE);

    cloud.log_in(&[("default", FIRST)]);
    cloud.has(FIRST, "eu-west-1", &[]);
    assert_eq!(prunable(home), ["shop"]);
}

#[test]
#[ignore = "needs aws"]
fn the_profile_and_the_region_are_those_that_version_1_uses() {
    let mut cloud = Cloud::at(sealed());
    cloud.log_in(&[("new", FIRST), ("old", SECOND)]);
    cloud.home.write(".aws/config", "[profile old]\nregion = eu-west-1\n");
    cloud.home.set("AWS_PROFILE", "new");
    cloud.home.set("AWS_DEFAULT_PROFILE", "old");
    cloud.home.set("AWS_REGION", "us-east-1");
    cloud.has(SECOND, "eu-west-1", &["right"]);
    cloud.home.script("sh", "aws eks list-clusters").ok().out.has("right");
    cloud.home.ok("discover eks --dry-run").out.has("right");
}

#[test]
fn the_profile_and_the_region_are_those_that_version_2_uses() {
    let mut home = sealed();
    home.set("AWS_PROFILE", "new");
    home.set("AWS_DEFAULT_PROFILE", "old");
    home.set("AWS_REGION", "eu-west-1");
    home.set("AWS_DEFAULT_REGION", "us-east-1");
    let scope = "--profile=new --region=eu-west-1 --output=json";
    vendor(
        &home,
        "aws",
        &[
            ("--version", prints("aws-cli/2.31.0 Python/3.13.7 Darwin/24.6.0")),
            ("configure get region --profile=new", "exit 1".into()),
            (&format!("sts get-caller-identity {scope}"), prints(json!({"Account": FIRST}))),
            (&format!("eks list-clusters {scope}"), prints(json!({"clusters": ["right"]}))),
        ],
    );
    home.ok("discover eks --dry-run").out.has("right");
}
