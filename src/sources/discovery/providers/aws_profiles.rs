//! The profiles in the AWS CLI's files. Version 1 has no command that lists them.

use std::path::PathBuf;

use crate::system::{environment, files};

#[derive(Debug, PartialEq)]
pub struct Profile {
    pub name: String,
    pub region: Option<String>,
}

#[derive(Clone, Copy)]
enum File {
    Config,
    Credentials,
}

/// In the order of the files.
fn all() -> Vec<Profile> {
    let mut profiles = Vec::new();
    for file in [File::Config, File::Credentials] {
        let bytes = file.path().and_then(|path| files::read(&path).ok()?).unwrap_or_default();
        file.parse(&String::from_utf8_lossy(&bytes), &mut profiles);
    }
    profiles
}

pub fn names() -> Vec<String> {
    all().into_iter().map(|profile| profile.name).collect()
}

pub fn find(name: &str) -> Option<Profile> {
    all().into_iter().find(|profile| profile.name == name)
}

impl File {
    fn path(self) -> Option<PathBuf> {
        let (variable, usual) = match self {
            Self::Config => ("AWS_CONFIG_FILE", "~/.aws/config"),
            Self::Credentials => ("AWS_SHARED_CREDENTIALS_FILE", "~/.aws/credentials"),
        };
        environment::expand(&environment::file(variable).unwrap_or(usual.into())).ok()
    }

    fn parse(self, content: &str, profiles: &mut Vec<Profile>) {
        let mut current = None;
        let mut is_in_subsection = false;
        for line in content.lines() {
            if let Some((section, _)) =
                line.trim().strip_prefix('[').and_then(|l| l.split_once(']'))
            {
                current = self.profile_of(section).map(|name| index_of(name, profiles));
                is_in_subsection = false;
                continue;
            }
            let Some((key, value)) = line.split_once('=') else { continue };
            if is_in_subsection && key.starts_with(char::is_whitespace) {
                continue;
            }
            is_in_subsection = value.trim().is_empty();
            if let Some(at) = current.filter(|_| key.trim() == "region" && !is_in_subsection) {
                profiles[at].region = Some(value.trim().into());
            }
        }
    }

    /// The config file has other sections too, such as `[sso-session NAME]`.
    fn profile_of(self, section: &str) -> Option<&str> {
        match (self, section.split_once(char::is_whitespace)) {
            (Self::Credentials, _) => Some(section),
            (Self::Config, Some(("profile", name))) => Some(name.trim().trim_matches(['"', '\''])),
            (Self::Config, _) => Some(section).filter(|section| *section == "default"),
        }
    }
}

fn index_of(name: &str, profiles: &mut Vec<Profile>) -> usize {
    profiles.iter().position(|profile| profile.name == name).unwrap_or_else(|| {
        profiles.push(Profile { name: name.into(), region: None });
        profiles.len() - 1
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn profiles_come_from_both_files() {
        let config = "[default]\nregion=a\n# region = no\n[sso-session s]\nregion = no\n\
                      [profile \"my team\"] ; note\ns3 =\n  region = no\n[plugins]\n\
                      [profile p]\r\n  region = b\r\n";
        let mut profiles = Vec::new();
        File::Config.parse(config, &mut profiles);
        File::Credentials.parse("[p]\nkey = 1\n[only keys]\n", &mut profiles);
        let found: Vec<_> = profiles.iter().map(|p| (&*p.name, p.region.as_deref())).collect();
        let expected =
            [("default", Some("a")), ("my team", None), ("p", Some("b")), ("only keys", None)];
        assert_eq!(found, expected);
    }
}
