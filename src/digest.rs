//! Short fingerprints and IDs.

use std::hash::{BuildHasher, DefaultHasher, Hash, Hasher, RandomState};

use sha2::{Digest, Sha256};

/// SHA-256, in hex.
pub fn sha256(bytes: &[u8]) -> String {
    hex(&Sha256::digest(bytes))
}

/// A 64-bit digest, in hex. It is the same in every release, so it may be stored.
pub fn stable(bytes: &[u8]) -> String {
    hex(&Sha256::digest(bytes)[..8])
}

fn hex(bytes: &[u8]) -> String {
    let digits = bytes.iter().flat_map(|byte| [byte >> 4, byte & 15]);
    digits.filter_map(|digit| char::from_digit(digit.into(), 16)).collect()
}

/// Cheaper than [`stable`], but it may differ between builds, so use it only for caches.
pub fn quick(value: impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    value.hash(&mut hasher);
    hasher.finish()
}

pub fn random() -> String {
    format!("{:016x}", RandomState::new().hash_one(std::process::id()))
}

/// Whether this has the form of what [`stable`] and [`random`] return.
pub fn is_id(text: &str) -> bool {
    is_hex(text, 16)
}

pub fn is_hex(text: &str, length: usize) -> bool {
    text.len() == length && text.bytes().all(|byte| byte.is_ascii_hexdigit())
}
