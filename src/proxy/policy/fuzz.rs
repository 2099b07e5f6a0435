//! Random requests. Whatever passes must be harmless however a server or a gateway reads its path.

use fastrand::Rng;
use hyper::Request;
use percent_encoding::percent_decode_str;

use super::request;
use super::{Verdict, judge};
use crate::guard::Policy;

const ROUNDS: usize = 30_000;
const METHODS: [&str; 10] =
    ["GET", "GET", "GET", "GET", "POST", "POST", "PUT", "PATCH", "DELETE", "OPTIONS"];
const STARTS: &str = "/api/v1 /api/v1/namespaces/a /api/v1/namespaces/a/pods /api/v1/watch \
    /apis/apps/v1 /apis/authentication.k8s.io/v1 /apis/custom.metrics.k8s.io/v1 /apis /api \
    /openapi/v3 /healthz /";
const WORDS: &str = "api apis v1 namespaces watch proxy pods secrets configmaps a exec attach \
    portforward log status finalize selfsubjectreviews . ..";
const NOISE: &str = "/ // /../ /./ % %2f %2F %2e %252f %00 %20 %5c %3f %23 ; ? # \\ . é %c0%af";

fn choose<'a>(random: &mut Rng, words: &'a str) -> &'a str {
    random.choice(words.split(' ').collect::<Vec<_>>()).unwrap()
}

fn random_path(random: &mut Rng) -> String {
    let mut path = choose(random, STARTS).to_owned();
    for _ in 0..random.usize(..5) {
        path = format!("{path}/{}", choose(random, WORDS));
    }
    for _ in 0..random.usize(..3) {
        let (at, letter) = random.choice(path.char_indices().collect::<Vec<_>>()).unwrap();
        let replacement = match random.u8(..4) {
            0 => format!("%{:02x}", letter as u32),
            1 => letter.to_uppercase().to_string(),
            2 => random.char(..).to_string(),
            _ => format!("{letter}{}", choose(random, NOISE)),
        };
        path.replace_range(at..at + letter.len_utf8(), &replacement);
    }
    path
}

/// The API server's own reading, and that of a gateway which normalises the path.
fn readings(path: &str) -> [Vec<String>; 2] {
    let decode = |text: &str| percent_decode_str(text).decode_utf8_lossy().into_owned();
    let direct = decode(path).trim_matches('/').split('/').map(str::to_owned).collect();
    let mut tidied = Vec::new();
    let lenient = decode(&decode(path)).to_lowercase();
    for part in lenient.split(['?', '#', '\0']).next().unwrap().split(['/', '\\']) {
        match part.split(';').next().unwrap().trim() {
            "" | "." => {}
            ".." => {
                tidied.pop();
            }
            part => tidied.push(part.to_owned()),
        }
    }
    [direct, tidied]
}

/// Steps through the parts as the API server's `RequestInfo` does, without using `request::parse`.
fn is_harmless(method: &str, parts: &[String]) -> bool {
    let part = |index: usize| parts.get(index).map_or("", String::as_str);
    let (group, mut at) = match part(0) {
        "api" if parts.len() > 2 => ("", 2),
        "apis" if parts.len() > 3 => (part(1), 3),
        _ => return method == "GET",
    };
    if part(at) == "proxy" {
        return false;
    }
    if part(at) == "watch" {
        at += 1;
    }
    if part(at) == "namespaces" && !["", "status", "finalize"].contains(&part(at + 2)) {
        at += 2;
    }
    let is_review = group == "authentication.k8s.io" && parts[at..] == ["selfsubjectreviews"];
    let is_hidden = group.is_empty() && ["secrets", "configmaps"].contains(&part(at));
    let is_tunnel = ["exec", "attach", "portforward", "proxy"].contains(&part(at + 2));
    (method == "GET" || method == "POST" && is_review) && !is_hidden && !is_tunnel
}

/// `KBS_FUZZ_SEED` picks other requests.
#[test]
fn what_passes_is_harmless_in_every_reading() {
    let seed = std::env::var("KBS_FUZZ_SEED").map_or(1, |seed| seed.parse().unwrap());
    let mut random = Rng::with_seed(seed);
    let policy = Policy { denied: ["configmaps".to_owned().into()].into(), ..Policy::default() };
    let mut passed = 0;
    for _ in 0..ROUNDS {
        let path = random_path(&mut random);
        let method = random.choice(METHODS).unwrap();
        // A path that the HTTP parser would reject must cause no panic either.
        request::parse(&path);
        let Ok(request) = Request::builder().method(method).uri(&path).body(()) else { continue };
        let (head, ()) = request.into_parts();
        if judge(&policy, &head, &[]) != Verdict::Pass {
            continue;
        }
        passed += 1;
        for parts in readings(head.uri.path()) {
            assert!(is_harmless(method, &parts), "{method} {path} passes, and reads as {parts:?}");
        }
    }
    assert!(passed > ROUNDS / 50, "only {passed} requests passed");
}
