//! The manual: its links lead somewhere, and its commands and messages are the real ones.

use std::fs;
use std::path::{Path, PathBuf};

use crate::support::server::{Server, kubernetes};
use crate::support::tmux::Terminal;
use crate::support::{Home, joined};

const PROJECT: &str = env!("CARGO_MANIFEST_DIR");
const QUESTION: &str = "[y/N]";

fn files_below(folder: &Path) -> Vec<PathBuf> {
    let children = fs::read_dir(folder).unwrap().map(|child| child.unwrap().path());
    children.flat_map(|path| if path.is_dir() { files_below(&path) } else { vec![path] }).collect()
}

/// The README, the contributors' guide and every page in `docs/`.
fn pages() -> Vec<PathBuf> {
    let project = Path::new(PROJECT);
    let mut pages = files_below(&project.join("docs"));
    pages.retain(|page| page.extension().is_some_and(|extension| extension == "md"));
    pages.extend(["README.md", "CONTRIBUTING.md"].map(|name| project.join(name)));
    pages
}

/// The text of a page without its code blocks.
fn prose(page: &Path) -> String {
    fs::read_to_string(page).unwrap().split("\n```").step_by(2).collect()
}

fn link_targets(page: &Path) -> Vec<String> {
    let without_code: String = prose(page).split('`').step_by(2).collect();
    let targets = without_code.split("](").skip(1).map(|rest| rest.split(')').next().unwrap());
    targets.map(Into::into).collect()
}

/// The anchors that GitHub makes of a page's headings.
fn anchors(page: &Path) -> Vec<String> {
    let anchor = |heading: &str| {
        let title = heading.trim_start_matches('#').trim().to_lowercase().replace(' ', "-");
        title.chars().filter(|c| c.is_alphanumeric() || "-_".contains(*c)).collect()
    };
    prose(page).lines().filter(|line| line.starts_with('#')).map(anchor).collect()
}

#[test]
fn every_link_leads_to_a_file_and_a_heading() {
    let mut broken = Vec::new();
    for page in pages() {
        for target in link_targets(&page) {
            let (file, anchor) = target.split_once('#').unwrap_or((&target, ""));
            let file = if file.is_empty() { page.clone() } else { page.with_file_name(file) };
            let has_anchor = || anchor.is_empty() || anchors(&file).iter().any(|it| it == anchor);
            if !file.exists() || !has_anchor() {
                broken.push(format!("{}: {target}", page.display()));
            }
        }
    }
    assert!(broken.is_empty(), "broken links:\n{}", broken.join("\n"));
}

#[test]
fn the_readme_links_to_every_page() {
    let readme = Path::new(PROJECT).join("README.md");
    let targets = link_targets(&readme);
    let is_linked = |page: &PathBuf| targets.iter().any(|it| readme.with_file_name(it) == *page);
    let unlinked: Vec<_> =
        pages().into_iter().filter(|page| *page != readme && !is_linked(page)).collect();
    assert!(unlinked.is_empty(), "{unlinked:?}");
}

/// A command of a `console` block, and the output that the block shows for it.
struct Step {
    command: &'static str,
    output: Vec<&'static str>,
}

fn steps_of(page: &'static str) -> Vec<Step> {
    let blocks = page.split("```").filter_map(|block| block.strip_prefix("console\n"));
    let mut steps: Vec<Step> = Vec::new();
    for line in blocks.flat_map(str::lines) {
        match line.strip_prefix("$ ") {
            Some(command) => steps.push(Step { command, output: Vec::new() }),
            None => steps.last_mut().unwrap().output.push(line),
        }
    }
    steps
}

/// Ignores the width of columns. A `…` stands for the rest of the output.
fn is_as_printed(shown: &str, printed: &str) -> bool {
    let words = |text: &str| text.split_whitespace().collect::<Vec<_>>().join(" ");
    match printed.split_once('…') {
        Some((start, _)) => words(shown).starts_with(&words(start)),
        None => words(shown) == words(printed),
    }
}

#[test]
#[ignore = "needs tmux, zsh and kubectl"]
fn getting_started_runs_as_it_is_printed() {
    let home = Home::new();
    let servers = ["staging", "prod", "lab"].map(|name| (name, Server::start(kubernetes)));
    let [staging, prod, lab] = servers.each_ref().map(|(name, server)| server.config(name, name));
    let kubeconfig = joined([staging, prod]).to_string();
    home.write(".kube/config", &kubeconfig);
    home.write("lab.yaml", lab.to_string());
    home.write(".zshrc", "PS1='$ '\n");
    let terminal = Terminal::bare(&home, "zsh");

    let steps = steps_of(include_str!("../../docs/getting-started.md"));
    assert!(steps.len() > 10);
    for Step { command, output } in steps {
        terminal.start(command);
        for (_, answer) in output.iter().filter_map(|line| line.split_once(QUESTION)) {
            terminal.shows(QUESTION);
            terminal.write(answer.trim()).press("Enter");
        }
        let typed = format!("$ {command}\n");
        let screen =
            terminal.wait(|screen| screen.contains(&typed) && screen.trim_end().ends_with("\n$"));
        let (_, shown) = screen.trim_end().trim_end_matches('$').split_once(&typed).unwrap();
        let mut shown = shown.to_owned();
        for (name, server) in &servers {
            shown = shown.replace(&server.url, &format!("https://{name}.example"));
        }
        assert!(is_as_printed(&shown, &output.join("\n")), "`{command}` printed:\n{shown}");
    }
    assert_eq!(home.read(".kube/config"), kubeconfig);
}

/// A symptom that starts with code quotes a message.
#[test]
fn troubleshooting_quotes_real_messages() {
    let files = ["src", "shell"].map(|folder| files_below(&Path::new(PROJECT).join(folder)));
    let source: String = files.iter().flatten().map(|it| fs::read_to_string(it).unwrap()).collect();
    let rows = include_str!("../../docs/troubleshooting.md").lines();
    let quotes = rows.filter_map(|row| row.strip_prefix("| `")?.split('`').next());
    let messages: Vec<_> = quotes.filter(|quote| *quote != "kbs check").collect();
    assert!(messages.len() > 5);
    for message in messages {
        let own_part = message.trim_start_matches("Error from server (Forbidden): ");
        assert!(source.contains(own_part), "kbs has no message '{message}'");
    }
}
