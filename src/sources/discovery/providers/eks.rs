//! Amazon EKS, through `aws`.

use std::collections::HashMap;
use std::sync::{Mutex, PoisonError};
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

pub struct Eks {
    limit: Duration,
    /// What `aws` has said of each profile's region.
    configured_regions: Mutex<HashMap<String, Option<String>>>,
}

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
    pub fn new(limit: Duration) -> Self {
        Self { limit, configured_regions: Mutex::default() }
    }

    fn is_version_1(&self) -> Result<bool> {
        let output = self.aws(&["--version"], "", "").attempt()?.succeeded()?;
        // Under Python 2, the version goes to stderr.
        Ok((output.text() + &output.stderr()).contains("aws-cli/1."))
    }

    /// Version 1 of `aws` prefers `AWS_DEFAULT_PROFILE`, and version 2 prefers `AWS_PROFILE`.
    fn profile_in_variables(&self) -> Result<Option<String>> {
        Ok(match PROFILE_VARIABLES.map(environment::text) {
            [Some(new), Some(old)] if new != old && self.is_version_1()? => Some(old),
            [new, old] => new.or(old),
        })
    }

    /// `None` also if `aws` fails: the next call of it then reports why.
    fn configured_region(&self, profile: &str) -> Option<String> {
        let known = || self.configured_regions.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(region) = known().get(profile) {
            return region.clone();
        }
        let region = self.aws(&["configure", "get", "region"], profile, "").text();
        let region = region.ok().filter(|region| !region.is_empty());
        known().insert(profile.into(), region.clone());
        region
    }

    /// For a call that any region of the right partition can answer.
    fn any_region(&self, profile: &str, wanted: &Choice) -> String {
        let named =
            if let Choice::Named(regions) = wanted { regions.first().cloned() } else { None };
        self.configured_region(profile).or(named).unwrap_or(FIRST_REGION.into())
    }

    fn aws(&self, subcommand: &[&str], profile: &str, region: &str) -> VendorCommand {
        let mut command = VendorCommand::new("aws", subcommand, self.limit);
        for variable in PROFILE_VARIABLES {
            command = command.without_variable(variable);
        }
        let command = command
            .variable("AWS_PAGER", "")
            .variable("AWS_CLI_AUTO_PROMPT", "off")
            .without_variable("AWS_CLI_OUTPUT_ENCODING")
            .without_variable("AWS_CLI_ERROR_FORMAT");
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
        let default = || aws_profiles::names().into_iter().find(|name| name == "default");
        Ok(self.profile_in_variables()?.or_else(default).unwrap_or_default())
    }

    /// Version 2 of `aws` prefers `AWS_REGION` to `AWS_DEFAULT_REGION`. Version 1 ignores it, so
    /// there kbs takes it only if nothing else gives a region.
    fn current_region(&self, profiles: &Choice) -> Result<Option<String>> {
        let new = environment::text("AWS_REGION");
        let old = environment::text("AWS_DEFAULT_REGION");
        if new.is_some() && (new == old || !self.is_version_1()?) {
            return Ok(new);
        }
        let has_region = |name: &String| self.configured_region(name).is_some();
        Ok(match profiles {
            _ if old.is_some() => old,
            // With keys in the environment, the shell's profile still gives the region.
            Choice::Default => {
                let profile = self.profile_in_variables()?.unwrap_or_default();
                self.configured_region(&profile).or(new)
            }
            Choice::Named(names) => new.filter(|_| !names.iter().all(has_region)),
            Choice::All => new.filter(|_| !aws_profiles::names().iter().all(has_region)),
        })
    }

    fn all_profiles(&self) -> Result<Vec<String>> {
        Ok(aws_profiles::names())
    }

    fn account(&self, profile: &str, wanted: &Choice) -> Result<Account> {
        let region = self.any_region(profile, wanted);
        let identity: Identity = self.ask(&["sts", "get-caller-identity"], profile, &region)?;
        Ok(Account { id: identity.account, login: String::new() })
    }

    fn regions(&self, profile: &str, wanted: &Choice) -> Result<Vec<String>> {
        match wanted {
            Choice::Named(regions) => Ok(regions.clone()),
            Choice::Default => {
                self.configured_region(profile).map(|region| vec![region]).ok_or_else(|| {
                    ProviderError::new("no region is set", "pass --region or --all-regions")
                })
            }
            Choice::All => {
                let region = self.any_region(profile, wanted);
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
