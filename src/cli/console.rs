//! Results to standard output; progress, warnings and errors to standard error.

use crate::error::{Error, ErrorKind, InputError};
use crate::job::{Observer, Warning};
use indicatif::{ProgressBar, ProgressStyle};
use miette::{GraphicalReportHandler, GraphicalTheme};
use std::io::{self, IsTerminal, Write, stderr, stdout};
use std::path::Path;
use std::sync::{PoisonError, RwLock};
use std::time::Instant;

/// The user's terminal, or whatever stands in for it.
pub struct Console {
    /// Whether progress and notes are hidden.
    quiet: bool,
    started: Instant,
    stage: RwLock<Option<ProgressBar>>,
}

/// Writes a line to standard error. If that is closed there is nobody left to tell.
pub fn tell(line: &str) {
    writeln!(stderr(), "{line}").ok();
}

impl Console {
    /// Starts the clock.
    pub fn new(quiet: bool) -> Self {
        Self { quiet, started: Instant::now(), stage: RwLock::new(None) }
    }

    /// Prints a result. A reader that has gone away is no failure, but a full disk is.
    pub fn print(&self, text: &str) -> Result<(), Error> {
        self.end_stage();
        match stdout().write_all(text.as_bytes()).and_then(|()| stdout().flush()) {
            Err(error) if error.kind() != io::ErrorKind::BrokenPipe => Err(Error::new(
                ErrorKind::Output,
                "standard output",
                format!("cannot write to it: {error}"),
                "make room where it goes",
            )),
            _ => Ok(()),
        }
    }

    /// Prints a command's last result, with its time and the `folder` that it wrote to.
    pub fn finish(&self, result: impl std::fmt::Display, folder: &Path) -> Result<(), Error> {
        let seconds = self.started.elapsed().as_secs_f64();
        let folder = folder.display();
        self.print(&format!("{result}\nDone in {seconds:.1} s. The results are in {folder}\n"))
    }

    /// Shows a remark, unless quiet.
    pub fn note(&self, note: &str) {
        self.end_stage();
        if !self.quiet {
            tell(note);
        }
    }

    /// Shows why the command failed, with the line at fault if there is one.
    pub fn fail(&self, error: Error) {
        let coloured = stderr().is_terminal() && std::env::var_os("NO_COLOR").is_none();
        let mut theme = if coloured { GraphicalTheme::unicode() } else { GraphicalTheme::none() };
        theme.characters.error = "error:".into();
        let handler =
            GraphicalReportHandler::new_themed(theme).with_context_lines(1).with_wrap_lines(false);

        let error = InputError::for_display(error);
        let mut text = String::new();
        if handler.render_report(&mut text, &error).is_err() {
            text = format!("error: {error}\nhelp: {}", error.remedy());
        }
        tell(text.trim());
    }

    /// Replaces the running stage's bar by a line with its time.
    pub fn end_stage(&self) {
        if let Some(bar) = self.stage.write().unwrap_or_else(PoisonError::into_inner).take() {
            bar.finish_and_clear();
            tell(&format!("{:27} {:6.1} s", bar.message(), bar.elapsed().as_secs_f64()));
        }
    }
}

impl Observer for Console {
    fn stage(&self, name: &str, steps: usize) {
        self.end_stage();
        if self.quiet {
            return;
        }

        let style = ProgressStyle::with_template("{msg:27} {wide_bar} {percent:>3}% {elapsed:>4}")
            .unwrap_or_else(|_| ProgressStyle::default_bar());
        let bar = ProgressBar::new(steps as u64).with_style(style).with_message(name.to_owned());
        *self.stage.write().unwrap_or_else(PoisonError::into_inner) = Some(bar);
    }

    fn advance(&self, steps: usize) {
        if let Some(bar) = &*self.stage.read().unwrap_or_else(PoisonError::into_inner) {
            bar.inc(steps as u64);
        }
    }

    /// Warnings are shown even when quiet.
    fn warning(&self, warning: &Warning) {
        self.end_stage();
        tell(&format!("warning: {warning}"));
    }
}
