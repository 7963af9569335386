//! The figures of `bench`, and how they are printed.

use std::time::Duration;

use quadmill::{Kernel, Report, Result};
use serde_json::{Value, json};

use crate::cli::output::print;

#[derive(Clone, PartialEq)]
pub(super) struct Case {
    pub(super) work: String,
    pub(super) kernel: Option<Kernel>,
    pub(super) threads: usize,
}

/// The figures of each run of one case.
struct Row {
    case: Case,
    seconds: Vec<f64>,
    runnable: Vec<f64>,
}

#[derive(Default)]
pub(super) struct Table {
    rows: Vec<Row>,
    /// For each run.
    pub(super) serial_shares: Vec<f64>,
    /// For each load on the most threads.
    pub(super) lock_shares: Vec<f64>,
}

fn median(values: &[f64]) -> Option<f64> {
    let mut sorted = values.to_vec();
    sorted.sort_by(f64::total_cmp);
    sorted.get(sorted.len() / 2).copied()
}

impl Table {
    pub(super) fn add_time(&mut self, case: Case, time: Duration) {
        match self.rows.iter_mut().find(|row| row.case == case) {
            Some(row) => row.seconds.push(time.as_secs_f64()),
            None => self.rows.push(Row { case, seconds: vec![time.as_secs_f64()], runnable: Vec::new() }),
        }
    }

    /// For a case that was timed.
    pub(super) fn add_runnable(&mut self, case: &Case, workers: Option<f64>) {
        if let Some(row) = self.rows.iter_mut().find(|row| row.case == *case) {
            row.runnable.extend(workers);
        }
    }

    pub(super) fn show(&self, report: &Report, as_json: bool) -> Result<()> {
        let figures = |row: &Row| {
            let seconds = median(&row.seconds).unwrap_or(0.0);
            [seconds, report.bytes as f64 / 1e6 / seconds, report.statements as f64 / seconds]
        };
        let [serial, locks] = [&self.serial_shares, &self.lock_shares].map(|shares| median(shares).unwrap_or(0.0));
        if as_json {
            let row = |row: &Row| {
                let ([seconds, megabytes, statements], Case { work, kernel, threads }) = (figures(row), &row.case);
                json!({
                    "work": work,
                    "kernel": kernel.map(|kernel| kernel.to_string()),
                    "threads": threads,
                    "seconds": seconds,
                    "mb_per_second": megabytes,
                    "statements_per_second": statements,
                    "runnable_workers": median(&row.runnable),
                })
            };
            return print(json!({
                "input_bytes": report.bytes,
                "statements": report.statements,
                "rows": self.rows.iter().map(row).collect::<Value>(),
                "serial_fraction": serial,
                "lock_wait_fraction": locks,
            }));
        }
        let mut text = format!(
            "{:<22} {:<9} {:>7} {:>9} {:>9} {:>14} {:>9}\n",
            "work", "kernel", "threads", "seconds", "MB/s", "statements/s", "runnable"
        );
        for row in &self.rows {
            let ([seconds, megabytes, statements], Case { work, kernel, threads }) = (figures(row), &row.case);
            let kernel = kernel.map_or(String::new(), |kernel| kernel.to_string());
            let runnable = median(&row.runnable).map_or(String::new(), |workers| format!(" {workers:>9.1}"));
            text += &format!(
                "{work:<22} {kernel:<9} {threads:>7} {seconds:>9.3} {megabytes:>9.0} {statements:>14.0}{runnable}\n"
            );
        }
        let [serial, locks] = [serial, locks].map(|share| 100.0 * share);
        print(format!("{text}\nOf a load, {serial:.1}% is serial, and {locks:.2}% is spent waiting for locks."))
    }
}
