//! Stopping a job, and going on afterwards.

use crate::{options, small};
use reflectarray::*;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

/// Cancels once it has heard so many reports of progress.
struct CancelAfter {
    reports: usize,
    heard: AtomicUsize,
    token: CancelToken,
}

impl Observer for CancelAfter {
    fn advance(&self, _: usize) {
        if self.heard.fetch_add(1, Ordering::Relaxed) + 1 >= self.reports {
            self.token.cancel();
        }
    }
}

fn cancel_after(reports: usize, options: &mut Options) -> Arc<CancelAfter> {
    options.cancel = CancelToken::default();
    let observer = Arc::new(CancelAfter {
        reports,
        heard: AtomicUsize::new(0),
        token: options.cancel.clone(),
    });
    options.observer = Some(observer.clone());
    observer
}

#[test]
fn every_job_stops_at_once_when_it_is_cancelled() {
    let designed = design(&small(), &options()).unwrap();
    let cells = designed.cells();
    type Job<'a> = &'a dyn Fn(&Options) -> Option<Error>;
    let jobs: [Job; 5] = [
        &|options| design(&small(), options).err(),
        &|options| analyse(&small(), cells, options).err(),
        &|options| tolerance(&small(), cells, options).err(),
        &|options| verify(&small(), cells, options).err(),
        &|options| table(&small(), options).err(),
    ];

    for job in jobs {
        let mut options = options();
        options.threads = Some(2);
        let observer = cancel_after(1, &mut options);

        assert_eq!(job(&options).unwrap().kind(), ErrorKind::Cancelled);
        // Each thread may end the step that it was in.
        assert!(observer.heard.load(Ordering::Relaxed) <= 2);
    }

    let options = options();
    options.cancel.cancel();
    assert_eq!(export(&small(), cells, &options).unwrap_err().kind(), ErrorKind::Cancelled);
}

#[test]
fn a_design_that_is_cancelled_anywhere_resumes_to_the_unbroken_one() {
    let mut counting = options();
    let counter = cancel_after(usize::MAX, &mut counting);
    let unbroken = design(&small(), &counting).unwrap();
    let reports = counter.heard.load(Ordering::Relaxed);

    // While the tables are made, within the optimization, and in the last analysis.
    let mut checkpoints = 0;
    for stop_at in [reports / 2, reports - 70, reports - 5] {
        let folder = tempfile::tempdir().unwrap();
        let mut options = options();
        options.cache = Cache::Folder(folder.path().join("cache"));
        options.design.checkpoint_folder = Some(folder.path().join("out"));
        options.design.resume = true;

        cancel_after(stop_at, &mut options);
        assert_eq!(design(&small(), &options).unwrap_err().kind(), ErrorKind::Cancelled);
        checkpoints += usize::from(folder.path().join("out/checkpoint.json").exists());

        cancel_after(usize::MAX, &mut options);
        let resumed = design(&small(), &options).unwrap();
        assert_eq!(resumed.cells(), unbroken.cells());
        assert_eq!(resumed.summary(), unbroken.summary());
    }
    assert_eq!(checkpoints, 2);
}
