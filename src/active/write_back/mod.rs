//! Keeping the working copies and the store in step.
//!
//! `compare` has `store::merge` name what has happened in a copy, `collect` acts on that, and `pull`
//! writes the store's changes to the copies. Start with `flow`, which puts these in order.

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
    change, collect_before_removal, collect_now, commit, provide, refresh_link, resume, write_back,
    write_back_all, write_back_for,
};
