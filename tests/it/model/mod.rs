//! Seeded sequences of ordinary work in real shells, with the promises of the merge checked after
//! every step. `KBS_MODEL_SEEDS=0..300` runs other seeds than the usual few.

mod commands;
mod decoys;
mod entries;
mod ledger;
mod programs;
mod sources;
mod steps;
mod world;

use std::ops::Range;

use ledger::Fault;
use steps::Step;
use world::World;

use crate::support::short_or_long;

const STEPS: usize = 50;

fn seeds() -> Range<u64> {
    let Ok(range) = std::env::var("KBS_MODEL_SEEDS") else { return 0..short_or_long(5, 60) };
    let (first, end) = range.split_once("..").expect("KBS_MODEL_SEEDS is FIRST..END");
    first.parse().unwrap()..end.parse().unwrap()
}

struct Failure {
    fault: Fault,
    transcript: String,
}

fn run(steps: &[Step]) -> Option<Failure> {
    let mut world = World::new();
    let fault = world.go_through(steps).err()?;
    Some(Failure { fault, transcript: world.transcript() })
}

/// Leaves out ever smaller runs of items, until each one that is left is needed.
fn shrink<T: Clone>(mut items: Vec<T>, still_fails: impl Fn(&[T]) -> bool) -> Vec<T> {
    let mut width = items.len().div_ceil(2).max(1);
    loop {
        let length = items.len();
        let mut end = length;
        while end > 0 {
            let start = end.saturating_sub(width);
            let shorter = [&items[..start], &items[end..]].concat();
            if still_fails(&shorter) {
                items = shorter;
            }
            end = start;
        }
        if width == 1 && items.len() == length {
            return items;
        }
        width = width.div_ceil(2);
    }
}

#[test]
#[ignore = "needs zsh, fish and kubectl"]
fn ordinary_work_keeps_every_promise() {
    let seeds = seeds();
    assert!(!seeds.is_empty());
    let is_one_seed = seeds.end - seeds.start == 1;
    let mut failures = Vec::new();
    for seed in seeds {
        let steps = steps::random(seed, STEPS);
        let Some(first) = run(&steps) else { continue };
        let promise = first.fault.promise;
        let breaks_it = |steps: &[Step]| run(steps).is_some_and(|it| it.fault.promise == promise);
        // Shrinking takes as long as dozens of seeds, so it is done only for a seed that runs alone.
        let shrunk = is_one_seed.then(|| run(&shrink(steps, breaks_it))).flatten();
        let Failure { fault, transcript } = shrunk.unwrap_or(first);
        let Fault { promise, detail } = fault;
        eprintln!(
            "KBS_MODEL_SEEDS={seed}..{} breaks {promise:?}: {detail}\n{transcript}\n",
            seed + 1
        );
        failures.push(seed);
    }
    assert!(failures.is_empty(), "failing seeds: {failures:?}; run one alone to have it shrunk");
}

#[test]
fn shrinking_keeps_only_what_the_failure_needs() {
    let needed = [3, 17, 18, 40];
    let fails = |items: &[u32]| needed.iter().all(|item| items.contains(item));
    assert_eq!(shrink((0..50).collect(), fails), needed);
}
