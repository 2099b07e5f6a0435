//! Keeping the working copies and the store in step.
//!
//! `compare` calls `store::merge` to classify a copy's changes, `collect` acts on them, and `pull`
//! writes the store's changes to the copies. Start with `flow`, whose functions all run those steps
//! through `reconcile`.

#[cfg(test)]
mod cases;
mod collect;
mod collected;
mod compare;
mod copy_version;
mod findings;
mod flow;
mod link_update;
mod pull;
mod reconcile;
mod unfinished;
mod unstored;

pub use flow::{
    change, collect_before_removal, collect_now, commit, ensure_stable_copy, refresh_link, resume,
    write_back, write_back_all, write_back_for,
};
