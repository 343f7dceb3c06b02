//! The tutorial's files and commands, just as they stand in it.

use crate::harness::{Folder, assert_contains, read_project_file};

/// A fenced block of a Markdown page.
struct Block<'a> {
    language: &'a str,
    text: &'a str,
}

/// The fenced blocks of a Markdown page, in order.
fn fenced_blocks(page: &str) -> impl Iterator<Item = Block<'_>> {
    page.split("```").skip(1).step_by(2).map(|fenced| {
        let (language, text) = fenced.split_once('\n').unwrap();
        Block { language, text }
    })
}

/// Saves a TOML block under the name in its first line, which is a comment.
fn save_file(folder: &Folder, text: &str) {
    let name = text.lines().next().and_then(|line| line.strip_prefix("# "));
    folder.write(name.expect("a TOML block starts with its file's name"), text);
}

/// Runs one line of a shell block, and returns what it printed.
fn run_line(folder: &Folder, line: &str) -> String {
    match line.split_once(' ') {
        Some(("reflectarray", arguments)) => folder.succeed(arguments).stdout,
        Some(("cp", paths)) => {
            let (from, to) = paths.split_once(' ').unwrap();
            folder.write(to, read_project_file(from));
            String::new()
        }
        _ => panic!("the test cannot follow this line: {line}"),
    }
}

#[test]
fn the_tutorial_runs_from_a_horn_and_a_country_to_gerber() {
    let folder = Folder::new();
    let mut printed = String::new();

    for Block { language, text } in fenced_blocks(&read_project_file("docs/tutorial.md")) {
        match language {
            "toml" => save_file(&folder, text),
            "sh" => {
                for line in text.lines() {
                    printed = run_line(&folder, line);
                }
            }
            "text" => {
                // An ellipsis stands for the digits that differ between processors.
                for line in text.lines() {
                    assert_contains(&printed, line.split('…').next().unwrap());
                }
            }
            _ => panic!("the test cannot follow a block of {language}"),
        }
    }

    assert_eq!(folder.summary("output/brazil")["passed"], true);
    assert_eq!(folder.summary("output/brazil")["panel"]["passed"], true);
    assert!(folder.read("output/brazil/copper-layer4.gbr").ends_with("M02*\n"));
}
