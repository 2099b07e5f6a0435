//! Lists a cluster's namespaces.

use std::collections::{BTreeSet, HashSet};

use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use serde::Deserialize;

use super::client::parse;
use super::{Client, Error};

const METADATA_ONLY: &str =
    "application/json;as=PartialObjectMetadataList;g=meta.k8s.io;v=v1,application/json";
const PAGE_SIZE: usize = 500;
const MAX_PAGES: usize = 2_000;
const MAX_RESTARTS: usize = 3;

#[derive(Deserialize)]
struct List {
    #[serde(default)]
    metadata: Metadata,
    #[serde(deserialize_with = "Option::deserialize")]
    items: Option<Vec<Item>>,
}

#[derive(Deserialize)]
struct Item {
    metadata: Metadata,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Metadata {
    name: String,
    r#continue: Option<String>,
}

impl Client {
    /// Sorted by name.
    pub fn namespaces(&self) -> Result<Vec<String>, Error> {
        let (mut names, mut tokens, mut next) = (BTreeSet::new(), HashSet::new(), String::new());
        let mut restarts = 0..MAX_RESTARTS;
        for _ in 0..MAX_PAGES {
            let page: List = match self
                .get(&format!("/api/v1/namespaces?limit={PAGE_SIZE}{next}"), METADATA_ONLY)
            {
                // The server has dropped the snapshot that the pages were from.
                Err(Error::Status(410)) if restarts.next().is_some() => {
                    (names, tokens, next) = Default::default();
                    continue;
                }
                answer => parse(&answer?)?,
            };
            let found = page.items.into_iter().flatten().map(|item| item.metadata.name);
            names.extend(found.filter(|name| !name.is_empty() && !name.contains(char::is_control)));
            let Some(token) = page.metadata.r#continue.filter(|token| !token.is_empty()) else {
                return Ok(names.into_iter().collect());
            };
            next = format!("&continue={}", utf8_percent_encode(&token, NON_ALPHANUMERIC));
            if !tokens.insert(token) {
                break;
            }
        }
        Err(Error::Garbled("the server's list of namespaces does not end".into()))
    }
}
