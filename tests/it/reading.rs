//! Files as people save and paste them.

use crate::support::*;

const CLEAN: &str = include_str!("../samples/team.yaml");

fn imported(bytes: &[u8]) -> Result<String, String> {
    let home = Home::new();
    home.write("any name.txt", bytes);
    let import = home.run("import 'any name.txt'");
    if import.status == 0 { Ok(home.ok("export --all").out) } else { Err(import.exits(1).err) }
}

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

#[test]
fn each_of_these_imports_like_the_clean_file() {
    let lines = |change: fn(&str) -> String| {
        CLEAN.lines().map(|line| change(line) + "\n").collect::<String>()
    };
    let secret = format!(
        "apiVersion: v1\nkind: Secret\nmetadata: {{name: a}}\ndata:\n  value: {}\n",
        base64(CLEAN)
    );
    let (head, users) = CLEAN.split_at(CLEAN.find("users:").unwrap());
    let wrapped: Vec<_> =
        base64(CLEAN).as_bytes().chunks(76).flat_map(|line| [line, b"\n"].concat()).collect();
    let variants: [(&str, Vec<u8>); 20] = [
        ("UTF-8 BOM", format!("\u{feff}{CLEAN}").into()),
        ("UTF-16LE BOM", utf16(&format!("\u{feff}{CLEAN}"), u16::to_le_bytes)),
        ("UTF-16BE BOM", utf16(&format!("\u{feff}{CLEAN}"), u16::to_be_bytes)),
        ("UTF-16LE", utf16(CLEAN, u16::to_le_bytes)),
        ("UTF-16BE", utf16(CLEAN, u16::to_be_bytes)),
        ("CRLF", CLEAN.replace('\n', "\r\n").into()),
        ("code page", [b"# Z\xfcrich\n", CLEAN.as_bytes()].concat()),
        ("empty first document", format!("---\n---\n{CLEAN}").into()),
        ("two documents", format!("{head}---\n{users}").into()),
        ("cat twice", CLEAN.repeat(2).into()),
        ("indented", lines(|line| format!("    {line}")).into()),
        ("fenced", format!("Here it is:\n\n```yaml\n{CLEAN}```\nBye.\n").into()),
        ("titled", format!("Team kubeconfig\n\n{CLEAN}").into()),
        ("no-break spaces", CLEAN.replace("  ", "\u{a0}\u{a0}").into()),
        ("tabs", CLEAN.replace("\n    ", "\n\t").into()),
        ("base64", base64(CLEAN).into()),
        ("wrapped base64", wrapped),
        ("Secret", secret.into()),
        ("an entry twice", format!("{CLEAN}- name: dev\n  user: {{token: sample-dev}}\n").into()),
        (
            "letter case",
            CLEAN
                .replace("contexts:", "Contexts:")
                .replace("    token: sample-dev", "    Token: sample-dev")
                .into(),
        ),
    ];
    let expected = imported(CLEAN.as_bytes());
    for (name, bytes) in variants {
        assert_eq!(imported(&bytes), expected, "{name}");
    }
}

#[test]
fn joined_files_with_the_same_names_stay_apart() {
    let both =
        concat!(include_str!("../samples/k3s-a.yaml"), include_str!("../samples/k3s-b.yaml"));
    imported(both.as_bytes()).unwrap().has(&base64("k3s-a-key")).has(&base64("k3s-b-key"));
}

#[test]
fn unquoted_lookalikes_are_kept_as_typed_and_tls_is_never_weakened() {
    let text =
        CLEAN.replace("namespace: web", "namespace: 2024").replace("name: prod-admin", "name: no");
    let text = text.replace("disable-compression", "Insecure-Skip-TLS-Verify");
    imported(text.as_bytes())
        .unwrap()
        .has("namespace: \"2024\"")
        .has("name: \"no\"")
        .lacks("insecure-skip-tls-verify");
}

#[test]
fn what_is_unclear_is_refused_with_its_cause_and_replaces_nothing() {
    let home = Home::with(&["team.yaml"]);
    let before = home.ok("export --all").out;
    let laughs = (1..12).fold("a0: &a0 [x, x]\n".to_owned(), |text, n| {
        format!("{text}a{n}: &a{n} [{}]\n", format!("*a{}, ", n - 1).repeat(9))
    });
    let cases: [(Vec<u8>, &str); 11] = [
        ("".into(), "it is empty"),
        (CLEAN.replace("kind: Config", "kind: Config.").into(), "its 'kind' is not Config"),
        ("<!DOCTYPE html>\n<html><body>Log in</body></html>".into(), "HTML"),
        ("apiVersion: apps/v1\nkind: Deployment\n".into(), "Deployment"),
        (
            CLEAN.replace("sample-dev", "REDACTED").replace("sample-admin", "REDACTED").into(),
            "--raw",
        ),
        (
            include_str!("../samples/k3s-a.yaml").replace("azNzLWEta2V5", "DATA+OMITTED").into(),
            "--raw",
        ),
        (
            format!("{CLEAN}- name: dev\n  user: {{token: sample-other}}\n").into(),
            "line 40: a second, different user named 'dev'",
        ),
        (
            [CLEAN.trim_end().as_bytes(), b"\n    password: sample-\xff\n"].concat(),
            "line 40: a value holds bytes",
        ),
        (CLEAN.replace("token: sample-dev", "token: \"sample-dev").into(), "not valid YAML"),
        (format!("a: {}", "[".repeat(100_000)).into(), "limit"),
        (laughs.into(), "aliases expand past the limit"),
    ];
    for (bytes, cause) in cases {
        home.write("bad.yaml", bytes);
        home.fails(1, "import -v --overwrite bad.yaml").has("bad.yaml").has(cause).lacks("sample-");
    }
    home.fails(1, "import /dev/zero").has("binary data");
    std::fs::File::create(home.at("huge.yaml")).unwrap().set_len(129 << 20).unwrap();
    home.fails(1, "import huge.yaml").has("128 MiB");
    assert_eq!(home.ok("export --all").out, before);
}

#[test]
fn white_space_that_kubectl_refuses_in_base64_is_removed() {
    for blank in [" ", "\t", "\u{a0}"] {
        let cluster = serde_json::json!({
            "server": "https://a.example", "certificate-authority-data": format!("ZWtz{blank}LWNh"),
        });
        let file = config("a", cluster, serde_json::json!({"token": "t"})).to_string();
        imported(file.as_bytes()).unwrap().has("certificate-authority-data: ZWtzLWNh\n");
    }
}
