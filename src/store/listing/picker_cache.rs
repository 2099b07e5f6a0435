//! A cache of the fields that the picker shows, so that it opens without checking each file.
//!
//! The cache is valid while the store folder's modification time stays the same. An edit in place
//! does not change that time, so the caller compares the chosen entry with its file.

use crate::digest;
use crate::root::Cache;
use crate::store::labels::Labels;
use crate::store::{Result, Store, Summary};
use crate::system::files::Stamp;

/// The name, ID, server, namespace and labels.
type Row = (String, String, String, String, Labels);

fn row_of(entry: &Summary) -> Row {
    let Summary { name, id, server, namespace, labels, .. } = entry;
    (name.clone(), id.clone(), server.clone(), namespace.clone(), labels.clone())
}

impl Store {
    /// Returns every entry with only the fields of a [`Row`], which may be out of date.
    pub fn summaries_for_picker(&self) -> Result<Vec<Summary>> {
        let stamp = Stamp::at(&self.root().entries()).unwrap_or_default().cacheable();
        let key = digest::quick(stamp);
        let cached =
            self.cached(Cache::PickerRows, key).and_then(|json| serde_json::from_str(&json).ok());
        let rows: Vec<Row> = match cached {
            Some(rows) => rows,
            None => {
                let rows: Vec<_> = self.reindex(Vec::new())?.entries.iter().map(row_of).collect();
                if stamp != Stamp::default()
                    && let Ok(json) = serde_json::to_string(&rows)
                {
                    self.cache(Cache::PickerRows, key, &json);
                }
                rows
            }
        };
        let summary = |(name, id, server, namespace, labels)| Summary {
            name,
            id,
            server,
            namespace,
            labels,
            ..Summary::default()
        };
        Ok(rows.into_iter().map(summary).collect())
    }
}
