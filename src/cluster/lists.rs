//! Lists that come in pages.

use std::collections::{BTreeSet, HashSet};

use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use serde::Deserialize;
use serde::de::DeserializeOwned;

use super::client::{Client, parse};
use super::error::Error;

const METADATA_ONLY: &str =
    "application/json;as=PartialObjectMetadataList;g=meta.k8s.io;v=v1,application/json";
const PAGE_SIZE: usize = 500;
const MAX_PAGES: usize = 2_000;
const MAX_RESTARTS: usize = 3;
/// The server has dropped the snapshot that the pages were from.
const SNAPSHOT_GONE: u16 = 410;

#[derive(Deserialize)]
#[serde(bound = "T: DeserializeOwned")]
struct Page<T> {
    #[serde(default)]
    metadata: Metadata,
    /// It may be null, but not absent.
    #[serde(deserialize_with = "Option::deserialize")]
    items: Option<Vec<T>>,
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
        let items: Vec<Item> = self.list("/api/v1/namespaces", METADATA_ONLY)?;
        let names: BTreeSet<_> = items.into_iter().map(|item| item.metadata.name).collect();
        let is_printable = |name: &String| !name.is_empty() && !name.contains(char::is_control);
        Ok(names.into_iter().filter(is_printable).collect())
    }

    /// The items of all pages.
    pub fn list<T: DeserializeOwned>(&self, path: &str, accept: &str) -> Result<Vec<T>, Error> {
        for _ in 0..MAX_RESTARTS {
            match self.read_pages(path, accept) {
                Err(Error::Status(SNAPSHOT_GONE)) => {}
                outcome => return outcome,
            }
        }
        self.read_pages(path, accept)
    }

    fn read_pages<T: DeserializeOwned>(&self, path: &str, accept: &str) -> Result<Vec<T>, Error> {
        let separator = if path.contains('?') { '&' } else { '?' };
        let first = format!("{path}{separator}limit={PAGE_SIZE}");
        let mut next = first.clone();
        let mut items = Vec::new();
        let mut tokens = HashSet::new();
        for _ in 0..MAX_PAGES {
            let page: Page<T> = parse(&self.get(&next, accept)?)?;
            items.extend(page.items.unwrap_or_default());
            let Some(token) = page.metadata.r#continue.filter(|token| !token.is_empty()) else {
                return Ok(items);
            };
            next = format!("{first}&continue={}", utf8_percent_encode(&token, NON_ALPHANUMERIC));
            if !tokens.insert(token) {
                break;
            }
        }
        Err(Error::InvalidResponse("the server's list does not end".into()))
    }
}
