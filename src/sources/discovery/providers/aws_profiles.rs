//! The names of the profiles in the AWS CLI's files. Version 1 has no command that lists them, and
//! completion cannot wait for one. For everything else, kbs asks `aws`.

use crate::system::{environment, files};

/// In the order of the files.
pub fn names() -> Vec<String> {
    let read = |variable, usual: &str| {
        let path = environment::expand(&environment::file(variable).unwrap_or(usual.into()));
        let bytes = path.ok().and_then(|path| files::read(&path).ok()?).unwrap_or_default();
        String::from_utf8_lossy(&bytes).into_owned()
    };
    let config = read("AWS_CONFIG_FILE", "~/.aws/config");
    names_in(&config, &read("AWS_SHARED_CREDENTIALS_FILE", "~/.aws/credentials"))
}

fn names_in(config: &str, credentials: &str) -> Vec<String> {
    let mut names: Vec<String> = Vec::new();
    for name in sections(config).filter_map(profile_of).chain(sections(credentials)) {
        if !names.iter().any(|known| known == name) {
            names.push(name.into());
        }
    }
    names
}

fn sections(file: &str) -> impl Iterator<Item = &str> {
    file.lines().filter_map(|line| Some(line.trim().strip_prefix('[')?.split_once(']')?.0))
}

/// The config file has other sections too, such as `[sso-session NAME]`.
fn profile_of(section: &str) -> Option<&str> {
    match section.split_once(char::is_whitespace) {
        Some(("profile", name)) => Some(name.trim().trim_matches(['"', '\''])),
        _ => Some(section).filter(|section| *section == "default"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn profiles_come_from_both_files() {
        let config = "[default]\n# [profile no]\n[sso-session s]\n[profile \"my team\"] ; note\n\
                      [plugins]\n[profile p]\r\n";
        let names = names_in(config, "[p]\nkey = 1\n[only keys]\n");
        assert_eq!(names, ["default", "my team", "p", "only keys"]);
    }
}
