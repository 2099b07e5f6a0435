//! What kbs asks of a provider.

use serde::{Deserialize, Serialize};
use url::Url;

use super::error::Result;

/// Lists clusters, and gives the kubeconfig of one. A profile is whatever chooses the account: an
/// AWS profile, a Google project, an Azure subscription. It is empty where there is no such thing.
pub trait Provider: Send + Sync {
    /// The vendor's word for a profile, if the provider has profiles.
    fn profile_word(&self) -> Option<&'static str> {
        None
    }

    /// The key of the label in which entries get the account, if they get one.
    fn account_label(&self) -> Option<&'static str> {
        None
    }

    /// Whether the provider's clusters are in regions.
    fn has_regions(&self) -> bool {
        self.account_label().is_some()
    }

    /// The profile that the vendor's program would use in this shell.
    fn current_profile(&self) -> Result<String> {
        Ok(String::new())
    }

    /// The region that this shell's variables make its program use with these profiles.
    fn current_region(&self, _profiles: &Choice) -> Result<Option<String>> {
        Ok(None)
    }

    fn all_profiles(&self) -> Result<Vec<String>> {
        Ok(vec![String::new()])
    }

    /// The account that the profile logs in to at present. `regions` are those to be listed.
    fn account(&self, _profile: &str, _regions: &Choice) -> Result<Account> {
        Ok(Account::default())
    }

    /// The regions to list one by one. An empty one stands for all in one call.
    fn regions(&self, _profile: &str, _wanted: &Choice) -> Result<Vec<String>> {
        Ok(vec![String::new()])
    }

    fn list(&self, scope: &Scope) -> Result<Listing>;

    fn kubeconfig(&self, scope: &Scope, cluster: &Cluster) -> Result<Vec<u8>>;

    /// Whether a server and its CA identify a cluster. Behind a gateway they do not.
    fn has_own_servers(&self) -> bool {
        true
    }
}

/// Which profiles, or which regions, a search covers.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Choice {
    #[default]
    Default,
    Named(Vec<String>),
    All,
}

impl Choice {
    pub fn of(names: &[String]) -> Self {
        let mut choice = Self::Default;
        for name in names {
            choice.include(name);
        }
        choice
    }

    /// Adds a name, unless it is empty.
    pub fn include(&mut self, name: &str) {
        match self {
            _ if name.is_empty() => {}
            Self::Default => *self = Self::Named(vec![name.into()]),
            Self::Named(names) if !names.iter().any(|known| known == name) => {
                names.push(name.into())
            }
            Self::Named(_) | Self::All => {}
        }
    }
}

#[derive(Clone, Default)]
pub struct Account {
    pub id: String,
    /// The user, for providers at which two users of an account may see different clusters.
    pub login: String,
}

/// What one listing covers.
#[derive(Clone)]
pub struct Scope {
    pub profile: String,
    pub region: String,
    pub account: Account,
}

#[derive(Default)]
pub struct Listing {
    pub clusters: Vec<Cluster>,
    /// Why the listing may lack clusters.
    pub incomplete: Option<String>,
    /// The account, from a provider that learns it only by listing.
    pub account: Option<Account>,
    pub refetch: Refetch,
}

/// When `sync` fetches the kubeconfig of a cluster that has an entry.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum Refetch {
    #[default]
    Always,
    /// Each fetch makes a token in the user's account, so it takes a new server in the listing.
    WhenServerChanges,
    /// Each fetch makes a token, and the listing does not show changes.
    Never,
}

impl FromIterator<Cluster> for Listing {
    fn from_iter<I: IntoIterator<Item = Cluster>>(clusters: I) -> Self {
        Self { clusters: clusters.into_iter().collect(), ..Self::default() }
    }
}

#[derive(Clone, Default)]
pub struct Cluster {
    /// Unique within the account.
    pub id: String,
    pub name: String,
    pub region: String,
    /// The cluster's resource group or namespace.
    pub group: String,
    /// The kind of its control plane, where that decides how it is fetched.
    pub kind: String,
    /// Why the cluster has no kubeconfig at present.
    pub not_ready: Option<String>,
    /// The cluster's name and servers as a kubeconfig would have them. They let kbs recognise an
    /// imported entry before it fetches anything.
    pub kubeconfig_names: Vec<String>,
    /// Every address of its API server that the listing gives.
    pub addresses: Vec<Address>,
}

#[derive(Clone)]
pub struct Address {
    pub url: String,
    /// The server has a publicly trusted certificate there, so a kubeconfig names no CA.
    pub is_publicly_trusted: bool,
}

impl Address {
    pub fn new(url: String) -> Self {
        Self { url, is_publicly_trusted: false }
    }

    /// Whether a kubeconfig's `server` is this address, with or without the default port.
    pub fn is(&self, server: &str) -> bool {
        Url::parse(&self.url).is_ok_and(|own| Url::parse(server) == Ok(own))
    }
}

impl Cluster {
    pub fn named(name: &str) -> Self {
        Self { id: name.into(), name: name.into(), ..Self::default() }
    }

    pub fn address(&self, server: &str) -> Option<&Address> {
        self.addresses.iter().find(|address| address.is(server))
    }
}
