//! What the built-in picker shows, in a real terminal of 100 by 40.

use crate::support::tmux::Terminal;
use crate::support::*;

const PICKING: &str = "esc cancels";

#[test]
#[ignore = "needs tmux"]
fn the_picker_fills_the_terminal_and_shortens_a_long_name_in_the_middle() {
    let home = Home::new();
    home.pipe(fleet(60, "t"), "import -").ok();
    let long = format!("arn:aws:eks:eu-west-1:000000000000:cluster/{}shop", "very-long-".repeat(5));
    home.import(&simple(&long, "eks", &jwt(3)));
    home.ok("label 'arn*' protected=true,team=a");
    let terminal = Terminal::open(&home, "bash", "");

    let screen = terminal.start("kbs").shows(PICKING);
    assert_eq!(screen.lines().filter(|line| line.contains(" default ")).count(), 32, "{screen}");
    let row = screen.lines().find(|line| line.starts_with('>')).unwrap();
    row.has("arn:aws:e").has("…").has("long-shop  protected").has("eks.example").has("team=a");
    screen.has("Server    https://eks.example").has("(in 3 days)").has("Checked   never");

    terminal.press("End").shows("Server    https://h9.example").has("User      c9");
    terminal.write("c59").shows("1/61").has("https://h59.example");
}

#[test]
#[ignore = "needs tmux"]
fn the_picker_highlights_what_matched() {
    let home = Home::with(&["team.yaml"]);
    let terminal = Terminal::open(&home, "bash", "");
    terminal.start("kbs").shows(PICKING);
    terminal.write("prd").shows("2/3");
    let screen = terminal.coloured_screen();
    let row = screen.lines().find(|line| line.contains("-admin")).unwrap();
    row.has("\x1b[33mpr\x1b[").has("\x1b[33md\x1b[");
}

#[test]
#[ignore = "needs tmux, zsh and fish"]
fn enter_goes_back_to_this_shells_previous_entry() {
    for shell in SHELLS {
        let home = Home::with(&["team.yaml"]);
        let terminal = Terminal::open(&home, shell, "");
        terminal.run("kbs set staging; kbs set prod -n a; kbs ns b");
        // Another shell's later choice does not count.
        home.ok("set prod-admin");
        for previous in ["staging", "prod"] {
            terminal.start("kbs").shows(PICKING).has(&format!("> -  {previous} "));
            terminal.press("Enter").shows(&format!("Switched to {previous},"));
        }
    }
}

#[test]
#[ignore = "needs tmux"]
fn the_picker_shows_the_last_check_and_goes_back_to_the_previous_namespace() {
    let (home, server) = (Home::new(), server::Server::start(server::kubernetes));
    home.import(&joined([server.config("live", "good"), server.config("refused", "bad")]));
    home.fails(1, "check");
    let terminal = Terminal::open(&home, "bash", "");
    let screen = terminal.start("kbs").shows(PICKING);
    screen
        .has("LAST CHECK")
        .has("live     ok ")
        .has("refused  unauthorized ")
        .has("Checked   ok, ");
    terminal.press("Enter").shows("Switched to live");

    terminal.run("kbs ns web; kbs ns kube-system");
    terminal.start("kbs ns").shows(PICKING);
    terminal.press("Enter").shows("Switched to namespace web");
}
