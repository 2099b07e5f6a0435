//! Amazon EKS, through `aws`.

use std::time::Duration;

use serde::Deserialize;
use serde::de::DeserializeOwned;

use super::aws_profiles;
use crate::sources::discovery::command::{VendorCommand, safe_argument};
use crate::sources::discovery::error::{ProviderError, Result};
use crate::sources::discovery::provider::{Account, Choice, Cluster, Listing, Provider, Scope};
use crate::system::environment;

const PROFILE_VARIABLES: [&str; 2] = ["AWS_PROFILE", "AWS_DEFAULT_PROFILE"];
/// Where to ask for the regions, if the profile names none.
const FIRST_REGION: &str = "us-east-1";

pub struct Eks(pub Duration);

#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
struct Identity {
    account: String,
}

#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
struct Regions {
    regions: Vec<Region>,
}

#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
struct Region {
    region_name: String,
}

#[derive(Deserialize)]
struct Names {
    clusters: Vec<String>,
}

impl Eks {
    fn aws(&self, subcommand: &[&str], profile: &str, region: &str) -> VendorCommand {
        let mut command = VendorCommand::new("aws", subcommand, self.0);
        for variable in PROFILE_VARIABLES {
            command = command.without_variable(variable);
        }
        let command = command.variable("AWS_PAGER", "").variable("AWS_CLI_AUTO_PROMPT", "off");
        command.option("--profile", profile).option("--region", region)
    }

    fn ask<T: DeserializeOwned>(&self, words: &[&str], profile: &str, region: &str) -> Result<T> {
        let command = self.aws(words, profile, region).option("--output", "json");
        command.json().map_err(|error| with_hint(error, profile))
    }
}

impl Provider for Eks {
    fn profile_word(&self) -> Option<&'static str> {
        Some("profile")
    }

    fn account_label(&self) -> Option<&'static str> {
        Some("account")
    }

    /// Keys in the environment beat `AWS_PROFILE`. `default` is named where it exists, since `aws`
    /// ties a kubeconfig only to a profile that is named.
    fn current_profile(&self) -> Result<String> {
        if environment::raw("AWS_ACCESS_KEY_ID").is_some() {
            return Ok(String::new());
        }
        let default = || aws_profiles::find("default").map(|profile| profile.name);
        Ok(shells_profile().or_else(default).unwrap_or_default())
    }

    fn current_region(&self) -> Option<String> {
        ["AWS_REGION", "AWS_DEFAULT_REGION"].into_iter().find_map(environment::text)
    }

    fn all_profiles(&self) -> Result<Vec<String>> {
        Ok(aws_profiles::names())
    }

    fn account(&self, profile: &str, wanted: &Choice) -> Result<Account> {
        let region = nearest_region(profile, wanted);
        let identity: Identity = self.ask(&["sts", "get-caller-identity"], profile, &region)?;
        Ok(Account { id: identity.account, login: String::new() })
    }

    fn regions(&self, profile: &str, wanted: &Choice) -> Result<Vec<String>> {
        match wanted {
            Choice::Named(regions) => Ok(regions.clone()),
            Choice::Default => own_region(profile).map(|region| vec![region]).ok_or_else(|| {
                ProviderError::new("no region is set", "pass --region or --all-regions")
            }),
            Choice::All => {
                let region = nearest_region(profile, wanted);
                let hint = "name the regions with --region, or allow ec2:DescribeRegions";
                let all: Regions = self
                    .ask(&["ec2", "describe-regions"], profile, &region)
                    .map_err(|error| error.hint_if(&["unauthorizedoperation"], hint))?;
                Ok(all.regions.into_iter().map(|region| region.region_name).collect())
            }
        }
    }

    fn list(&self, Scope { profile, region, account }: &Scope) -> Result<Listing> {
        let names: Names = self.ask(&["eks", "list-clusters"], profile, region)?;
        let cluster = |name: String| Cluster {
            id: format!("{region}/{name}"),
            region: region.clone(),
            kubeconfig_names: vec![format!(
                "arn:{}:eks:{region}:{}:cluster/{name}",
                partition(region),
                account.id
            )],
            ..Cluster::named(&name)
        };
        Ok(names.clusters.into_iter().map(cluster).collect())
    }

    fn kubeconfig(&self, scope: &Scope, cluster: &Cluster) -> Result<Vec<u8>> {
        // Without a file of its own, a dry run prints the user's other credentials too.
        self.aws(&["eks", "update-kubeconfig"], &scope.profile, &scope.region)
            .option("--name", safe_argument(&cluster.name)?)
            .words(&["--kubeconfig=/dev/null", "--dry-run"])
            .stdout()
            .map_err(|error| match error.cause.split_once("Cluster status is ") {
                Some((_, status)) => {
                    ProviderError::not_ready(format!("it is {}", status.to_lowercase()))
                }
                None => with_hint(error, &scope.profile),
            })
    }
}

fn shells_profile() -> Option<String> {
    PROFILE_VARIABLES.into_iter().find_map(environment::text)
}

fn own_region(profile: &str) -> Option<String> {
    aws_profiles::find(if profile.is_empty() { "default" } else { profile })?.region
}

/// For a call that any region of the right partition can answer.
fn nearest_region(profile: &str, wanted: &Choice) -> String {
    let named = if let Choice::Named(regions) = wanted { regions.first().cloned() } else { None };
    own_region(profile).or(named).unwrap_or(FIRST_REGION.into())
}

fn partition(region: &str) -> &'static str {
    match region {
        _ if region.starts_with("cn-") => "aws-cn",
        _ if region.starts_with("us-gov-") => "aws-us-gov",
        _ => "aws",
    }
}

fn with_hint(error: ProviderError, profile: &str) -> ProviderError {
    let flag = match profile {
        "" => String::new(),
        _ => format!(" --profile {}", crate::text::shell_word(profile)),
    };
    let no_login = ["expired", "security token", "locate credentials"];
    let no_right = "ask for the rights eks:ListClusters and eks:DescribeCluster";
    error
        .hint_if(&["accessdenied"], no_right)
        .hint_if(&no_login, format!("run `aws sso login{flag}`, or renew its keys"))
        .hint_if(&["sso token", "sso session", "from sso"], format!("run `aws sso login{flag}`"))
        .hint_if(&["could not be found"], "check the profile's name in ~/.aws/config")
}
