//! The built-in picker's terminal: keys in, and frames out on stderr, below the command.

use std::io::{self, Write};
use std::time::Duration;

use console::Term;
use crossterm::event::{self, Event, KeyCode, KeyEvent, KeyModifiers};
use crossterm::terminal::{self, Clear, ClearType};

use super::frame::{Frames, MOST_ROWS, Size};
use super::selection::{Action, Selection};
use super::{Choice, Picker};

/// `None` if the user cancels.
pub fn run(picker: &Picker) -> io::Result<Option<Choice>> {
    terminal::enable_raw_mode()?;
    let choice = interact(picker);
    let _ = write!(io::stderr(), "\r{}", Clear(ClearType::FromCursorDown));
    terminal::disable_raw_mode()?;
    choice
}

fn interact(picker: &Picker) -> io::Result<Option<Choice>> {
    let mut selection = Selection::new(picker);
    let mut frames = Frames::new(picker);
    draw(&mut frames, &mut selection)?;
    loop {
        match next_key()? {
            Some(KeyCode::Esc) => return Ok(None),
            Some(KeyCode::Enter) => {
                if let Some(choice) = selection.choice() {
                    return Ok(Some(choice));
                }
            }
            Some(key) => {
                if let Some(action) = action_of(key, picker) {
                    selection.apply(action);
                }
            }
            None => {}
        }
        // Keys that are already waiting are taken before any work is done for the screen.
        if !event::poll(Duration::ZERO)? {
            draw(&mut frames, &mut selection)?;
        }
    }
}

fn draw(frames: &mut Frames, selection: &mut Selection) -> io::Result<()> {
    selection.filter();
    let (height, width) = Term::stderr().size();
    let frame = frames.next(selection, Size { height: height.into(), width: width.into() });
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

fn action_of(key: KeyCode, picker: &Picker) -> Option<Action> {
    const PAGE: isize = MOST_ROWS as isize;
    match key {
        KeyCode::Tab | KeyCode::Char(' ') if picker.takes_several() => Some(Action::Tick),
        KeyCode::Char(c) if !c.is_control() => Some(Action::Type(c)),
        KeyCode::Backspace => Some(Action::Erase),
        KeyCode::Delete => Some(Action::EraseAll),
        KeyCode::Up | KeyCode::BackTab => Some(Action::Move(-1)),
        KeyCode::Down | KeyCode::Tab => Some(Action::Move(1)),
        KeyCode::PageUp => Some(Action::Move(-PAGE)),
        KeyCode::PageDown => Some(Action::Move(PAGE)),
        _ => None,
    }
}
