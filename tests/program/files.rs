//! Feeds and zones from files, and `export`. tests/readers reads what is written with other
//! people's programs.

use crate::harness::specs::{PENCIL_DIRECTION, PENCIL_FEED, pencil_with, rectangular_zone};
use crate::harness::{
    Folder, assert_contains, assert_within, edited, largest_difference, read_project_file,
};

/// What a layout gives in each zone, at each frequency and polarization.
#[derive(Debug)]
struct Levels {
    min_gains_dbi: Vec<f64>,
    max_gains_dbi: Vec<f64>,
    min_xpds_db: Vec<f64>,
}

impl Levels {
    /// Analyses the layout in output/pencil under a specification.
    fn under(folder: &Folder, spec: &str) -> Self {
        folder.write("other.toml", spec);
        folder.succeed(
            "pattern other.toml --cells output/pencil/cells.csv --out other --model local",
        );
        Self {
            min_gains_dbi: folder.zone_figures("other", "min_gain_dbi"),
            max_gains_dbi: folder.zone_figures("other", "max_gain_dbi"),
            min_xpds_db: folder.zone_figures("other", "min_xpd_db"),
        }
    }

    /// The largest difference in any level.
    fn difference_db(&self, other: &Self) -> f64 {
        largest_difference(&self.min_gains_dbi, &other.min_gains_dbi)
            .max(largest_difference(&self.max_gains_dbi, &other.max_gains_dbi))
            .max(largest_difference(&self.min_xpds_db, &other.min_xpds_db))
    }
}

/// The pencil example, with a square zone in place of its direction.
fn square_coverage() -> String {
    pencil_with(&rectangular_zone([0.3, 0.4], [-0.05, 0.05], "min_gain_dbi = 15"))
}

/// The same in three polarizations, with these keys in place of its feed's `cos_q`.
fn fed_by(keys: &str) -> String {
    let spec = edited(&square_coverage(), "[\"x\"]", "['x', 'y', 'rhcp']");
    edited(&spec, PENCIL_FEED, keys)
}

/// Every number in a text that stands between spaces.
fn numbers_in(text: &str) -> Vec<f64> {
    text.split_whitespace().filter_map(|word| word.parse().ok()).collect()
}

#[test]
fn a_cosine_or_a_horn_written_as_cuts_and_read_back_gives_the_same_antenna() {
    let folder = Folder::with_file("spec.toml", square_coverage());
    folder.succeed("design spec.toml --model local");
    let levels = |feed: &str| Levels::under(&folder, &fed_by(feed));

    folder.succeed("feed $PROJECT/feeds/horn-15dbi.toml --write cosine.cut");
    let change_db = levels(PENCIL_FEED).difference_db(&levels("pattern = 'cosine.cut'"));
    assert_within("a cosine read back from cuts, dB", change_db, 5e-5);

    // The design's 10 GHz lies between the frequencies of these cuts.
    folder.write("horn.toml", read_project_file("feeds/pyramidal-x.toml"));
    folder.succeed("feed horn.toml --frequencies '9.8,10200 MHz' --write horn.cut");
    let change_db = levels("pattern = 'horn.toml'").difference_db(&levels("pattern = 'horn.cut'"));
    assert_within("a horn read back from cuts, dB", change_db, 0.02);
}

#[test]
fn a_pattern_file_that_does_not_fit_is_refused_or_warned_of() {
    let folder = Folder::with_file("spec.toml", fed_by("pattern = 'feed.cut'"));
    folder.succeed("feed $PROJECT/feeds/horn-15dbi.toml --write cosine.cut");

    // Two sets of cuts, which do not say what their frequencies are.
    folder.write("feed.cut", folder.read("cosine.cut").repeat(2));
    folder.refuse("check spec.toml", "pattern_frequencies_ghz");

    let keys = "pattern = 'feed.cut'
        pattern_frequencies_ghz = [12, 11]
        phase_centre_mm = [0, 0, 90]";
    folder.write("mismatched.toml", fed_by(keys));
    let warnings = folder.succeed("check mismatched.toml").stderr;
    assert_contains(&warnings, "from 11 GHz to 12 GHz");
    assert_contains(&warnings, "not its phase centre");

    folder.write("feed.cut", [0, 1, 2, 0, 0, 0, 255]);
    folder.refuse("check mismatched.toml", "binary");

    folder.write("feed.cut", "narrow\n0 5 4 0 3 1 2\n4 0 0 0\n4 0 0 0\n3 0 0 0\n2 0 0 0\n");
    folder.refuse("check spec.toml", "ends at θ = 15.0°");
}

#[test]
fn the_shipped_patterns_are_what_their_descriptions_give() {
    for horn in ["corrugated-ku", "pyramidal-x"] {
        let description = read_project_file(&format!("feeds/{horn}.toml"));
        let folder = Folder::with_file(&format!("{horn}.toml"), &description);

        // A comment in each description gives the command that made its pattern.
        let command = description.lines().find_map(|line| line.strip_prefix("#   reflectarray "));
        folder.succeed(command.unwrap());

        let shipped = numbers_in(&read_project_file(&format!("feeds/{horn}.cut")));
        let written = numbers_in(&folder.read(&format!("{horn}.cut")));
        assert_within(horn, largest_difference(&shipped, &written), 1e-6);
    }
}

#[test]
fn a_zone_from_a_list_is_its_outline_or_its_points_and_a_changed_file_ends_a_checkpoint() {
    let listed = |keys: &str| {
        pencil_with(&format!("[[beams.zones]]\nfile = 'zone.csv'\nmin_gain_dbi = 15\n{keys}"))
    };
    let folder = Folder::with_file("spec.toml", listed(""));
    folder.write("zone.csv", "u,v\n0.3,-0.05\n0.4,-0.05\n0.4,0.05\n0.3,0.05\n");
    let warnings = folder.succeed("design spec.toml --model local").stderr;
    assert_contains(&warnings, "taken for the corners of an outline");

    let polygon = Levels::under(&folder, &square_coverage());
    let outline = Levels::under(&folder, &listed("points = false"));
    assert_within("a listed outline against the polygon", polygon.difference_db(&outline), 1e-9);

    // The beam is weakest at a corner, and strongest between the corners.
    let corners = Levels::under(&folder, &listed("points = true"));
    let change_db = corners.min_gains_dbi[0] - polygon.min_gains_dbi[0];
    assert_within("least gain at the corners against the polygon's, dB", change_db, 0.01);
    assert!(corners.max_gains_dbi[0] < polygon.max_gains_dbi[0] - 0.5, "{corners:?} {polygon:?}");

    folder.succeed("design spec.toml --resume --model local");
    folder.write("zone.csv", "u,v,min_gain_dbi\n0.3,0,16\n0.4,0,18\n0.35,0,16\n");
    folder.refuse("design spec.toml --resume", "another specification");

    // Points with floors of their own make a zone for each floor.
    let described = folder.succeed("check spec.toml").stdout;
    assert_contains(&described, "zone 1 1: min 16 dBi");
    assert_contains(&described, "zone 1 2: min 18 dBi");
}

#[test]
fn artwork_never_outlives_the_layout_or_the_options_that_it_was_drawn_for() {
    const ARTWORK: [&str; 4] = ["copper-layer1.gbr", "outline.gbr", "panel.dxf", "panel.gds"];
    let folder = Folder::with_file("spec.toml", pencil_with(PENCIL_DIRECTION));
    let present = || -> Vec<&str> {
        ARTWORK.into_iter().filter(|name| folder.has(&format!("output/pencil/{name}"))).collect()
    };

    folder.succeed("design spec.toml --model local");
    assert_eq!(present(), ["copper-layer1.gbr", "outline.gbr", "panel.dxf"]);

    // Another format of the same drawing joins the rest.
    folder.succeed("export spec.toml --format gds");
    assert_eq!(present(), ARTWORK);

    // A refused export removes nothing.
    folder.refuse("export spec.toml --compensation 12", "reach the cell's wall");
    folder.refuse("export spec.toml --compensation -14", "vanish");
    folder.refuse("export spec.toml --mirror=2", "no copper");
    assert_eq!(present(), ARTWORK);

    folder.succeed("export spec.toml --format dxf --compensation '35 um'");
    assert_eq!(present(), ["panel.dxf"]);
    assert_contains(&folder.read("output/pencil/stackup.txt"), "+0.035 mm");
}

#[test]
fn each_shell_gets_completions_for_the_commands() {
    for shell in ["bash", "zsh", "fish", "powershell"] {
        let script = Folder::new().succeed(&format!("completions {shell}")).stdout;
        assert_contains(&script, "export");
        assert_contains(&script, "compensation");
    }
}
