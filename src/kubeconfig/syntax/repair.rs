//! Undoes what chats, wikis and editors do to pasted text. Every line keeps its number.

const TOP_LEVEL_KEYS: [&str; 7] =
    ["apiversion", "kind", "clusters", "contexts", "users", "current-context", "preferences"];

/// The text without fences, title, no-break spaces and common indentation, with tab stops every
/// `tab_width` columns.
pub fn tidy(text: &str, tab_width: usize) -> String {
    let fenced = text.lines().any(is_fence);
    let mut inside = !fenced;
    let mut margin = None;
    let mut tidied = String::with_capacity(text.len());
    for line in text.lines() {
        if is_fence(line) {
            inside = !inside;
            margin = None;
            tidied.push_str("---");
        } else if inside {
            let line = with_plain_spaces(line, tab_width);
            let indent = line.len() - line.trim_start_matches(' ').len();
            if margin.is_none() && starts_document(&line[indent..]) {
                margin = Some(indent);
            }
            if let Some(margin) = margin {
                let line = &line[indent.min(margin)..];
                // A JSON object in the first column is a document of its own.
                if line.starts_with('{') {
                    tidied.push_str("--- ");
                }
                tidied.push_str(line);
            }
        }
        tidied.push('\n');
    }
    tidied
}

/// The number of the first line that is indented with a tab.
pub fn first_tab(text: &str) -> Option<u32> {
    let has_tab = |line: &str| line.chars().take_while(|c| c.is_whitespace()).any(|c| c == '\t');
    text.lines().position(has_tab).map(|index| index as u32 + 1)
}

fn is_fence(line: &str) -> bool {
    let line = line.trim_start();
    line.starts_with("```") || line.starts_with("~~~")
}

fn starts_document(line: &str) -> bool {
    let key = line.split_once(':').map(|(key, _)| key.trim_matches(['"', '\'']).to_lowercase());
    line.starts_with('{') || key.is_some_and(|key| TOP_LEVEL_KEYS.contains(&key.as_str()))
}

/// Mends the spaces that give a line its structure, and leaves those inside a value.
fn with_plain_spaces(line: &str, tab_width: usize) -> String {
    let line = line.trim_start_matches(['\u{feff}', '\u{200b}']).trim_end_matches('\u{a0}');
    let body = line.trim_start_matches(|c: char| c.is_whitespace() || c == '-');
    let mut mended = String::with_capacity(line.len());
    for c in line[..line.len() - body.len()].chars() {
        match c {
            '\t' => mended.push_str(&" ".repeat(tab_width - mended.len() % tab_width)),
            '-' => mended.push('-'),
            _ => mended.push(' '),
        }
    }
    match body.split_once(':') {
        Some((key, value)) if value.starts_with('\u{a0}') => {
            // Here every space was replaced, so those in the value were too.
            mended + key + ":" + &value.replace('\u{a0}', " ")
        }
        _ if body.starts_with('#') => mended + "#",
        _ => mended + body,
    }
}
