//! The name of a discovered cluster's entry: the cluster's own name, with a suffix only if other
//! clusters have that name too.

use std::collections::HashSet;

use crate::text;

/// Where a cluster is. A field that does not apply is empty.
#[derive(Clone, Copy, Default)]
pub struct Location<'a> {
    pub provider: &'a str,
    pub account: &'a str,
    pub region: &'a str,
    pub group: &'a str,
}

/// The possible suffixes, the shortest first.
const SCHEMES: [for<'a> fn(&Location<'a>) -> Vec<&'a str>; 6] = [
    |location| vec![location.account],
    |location| vec![location.region],
    |location| vec![location.group],
    |location| vec![location.provider],
    |location| vec![location.account, location.region],
    |location| vec![location.account, location.region, location.group],
];

/// `namesakes` are the other clusters of this name that have an entry or are about to get one.
pub fn choose(
    name: &str,
    own: Location,
    namesakes: &[Location],
    is_taken: impl Fn(&str) -> bool,
) -> String {
    let name = text::printable(name);
    if namesakes.is_empty() && !is_taken(&name) {
        return name.into();
    }
    let mut distinct = SCHEMES.iter().filter_map(|scheme| {
        let suffix = |location| {
            let parts: Vec<_> =
                scheme(location).into_iter().filter(|part| !part.is_empty()).collect();
            parts.join("-")
        };
        let all: HashSet<_> = namesakes.iter().chain([&own]).map(suffix).collect();
        let is_distinct = all.len() == namesakes.len() + 1 && !suffix(&own).is_empty();
        is_distinct.then(|| format!("{name}-{}", text::printable(&suffix(&own))))
    });
    let is_free = |name: &String| !is_taken(name);
    let numbered = || text::numbered(&name).find(is_free);
    distinct.find(is_free).or_else(numbered).expect("numbers do not run out")
}

#[cfg(test)]
mod tests {
    use super::*;

    fn location(text: &str) -> Location<'_> {
        let mut parts = text.split('/');
        let mut next = || parts.next().unwrap_or_default();
        Location { provider: next(), account: next(), region: next(), group: next() }
    }

    #[test]
    fn only_what_differs_is_added() {
        // The cluster's location, its namesakes', the names that are taken, and the expected name.
        let cases: [(_, &[_], &[_], _); 10] = [
            ("eks/1/eu", &[], &[], "shop"),
            ("eks/1/eu", &[], &["shop"], "shop-1"),
            ("eks/1/eu", &["eks/2/us"], &[], "shop-1"),
            ("eks/1/eu", &["eks/1/us"], &["shop"], "shop-eu"),
            ("eks/1/eu", &["eks/1/us", "eks/2/eu"], &[], "shop-1-eu"),
            ("eks/1/eu", &[], &["shop", "shop-1"], "shop-eu"),
            ("aks/1/eu/a", &["aks/1/eu/b"], &[], "shop-a"),
            ("kind", &["eks/1/eu"], &[], "shop-kind"),
            ("kind", &[], &["shop", "shop-kind"], "shop-2"),
            ("vault", &["vault"], &["shop"], "shop-2"),
        ];
        for (own, namesakes, taken, expected) in cases {
            let namesakes: Vec<_> = namesakes.iter().copied().map(location).collect();
            assert_eq!(
                choose("shop", location(own), &namesakes, |name| taken.contains(&name)),
                expected
            );
        }
    }
}
