//! Runs the built-in picker in a terminal: it reads keys, and draws on stderr below the command line.

use std::io::{self, Write};
use std::time::Duration;

use console::Term;
use crossterm::event::{self, Event, KeyCode, KeyEvent, KeyModifiers};
use crossterm::terminal::{self, Clear, ClearType};

use super::frame::{Renderer, TerminalSize};
use super::selection::{Action, Selection};
use super::{Annotations, Choice, Picker};

/// `None` if the user cancels.
pub fn run(picker: &Picker, annotations: Option<&Annotations>) -> io::Result<Option<Choice>> {
    terminal::enable_raw_mode()?;
    let choice = interact(picker, annotations);
    let _ = write!(io::stderr(), "\r{}", Clear(ClearType::FromCursorDown));
    terminal::disable_raw_mode()?;
    choice
}

fn interact(picker: &Picker, annotations: Option<&Annotations>) -> io::Result<Option<Choice>> {
    let mut selection = Selection::new(picker);
    let mut renderer = Renderer::new(picker, annotations);
    draw(&mut renderer, &mut selection)?;
    loop {
        match next_key()? {
            Some(KeyCode::Esc) => return Ok(None),
            Some(KeyCode::Enter) => {
                if let Some(choice) = selection.choice() {
                    return Ok(Some(choice));
                }
            }
            Some(key) => {
                if let Some(action) = action_of(key, picker, renderer.page as isize) {
                    selection.apply(action);
                }
            }
            None => {}
        }
        // Keys that are already waiting are taken before any work is done for the screen.
        if !event::poll(Duration::ZERO)? {
            draw(&mut renderer, &mut selection)?;
        }
    }
}

fn draw(renderer: &mut Renderer, selection: &mut Selection) -> io::Result<()> {
    selection.filter();
    let (height, width) = Term::stderr().size();
    let frame =
        renderer.frame(selection, TerminalSize { height: height.into(), width: width.into() });
    io::stderr().write_all(frame.as_bytes())
}

/// `None` for another event, such as a new size.
fn next_key() -> io::Result<Option<KeyCode>> {
    match event::read()? {
        Event::Key(key) => Ok(plain(key)),
        _ => Ok(None),
    }
}

/// The key that a combination stands for.
fn plain(key: KeyEvent) -> Option<KeyCode> {
    if !key.modifiers.intersects(KeyModifiers::CONTROL | KeyModifiers::ALT) {
        return Some(key.code);
    }
    if key.modifiers != KeyModifiers::CONTROL {
        return None;
    }
    match key.code.as_char()? {
        'c' | 'd' | 'g' => Some(KeyCode::Esc),
        'j' => Some(KeyCode::Enter),
        'p' | 'k' => Some(KeyCode::Up),
        'n' => Some(KeyCode::Down),
        'h' => Some(KeyCode::Backspace),
        'u' | 'w' => Some(KeyCode::Delete),
        _ => None,
    }
}

fn action_of(key: KeyCode, picker: &Picker, page: isize) -> Option<Action> {
    match key {
        KeyCode::Char(' ') if picker.takes_several() => Some(Action::Tick),
        KeyCode::Tab if picker.takes_several() => Some(Action::TickAndMoveDown),
        KeyCode::Char(c) if !c.is_control() => Some(Action::Type(c)),
        KeyCode::Backspace => Some(Action::Erase),
        KeyCode::Delete => Some(Action::EraseAll),
        KeyCode::Up | KeyCode::BackTab => Some(Action::Move(-1)),
        KeyCode::Down | KeyCode::Tab => Some(Action::Move(1)),
        KeyCode::Home => Some(Action::Move(isize::MIN)),
        KeyCode::End => Some(Action::Move(isize::MAX)),
        KeyCode::PageUp => Some(Action::Move(-page)),
        KeyCode::PageDown => Some(Action::Move(page)),
        _ => None,
    }
}
