//! The books of one pass through a tree: what is selected, taken, lost and never found.

use std::collections::HashMap;
use std::path::Path;

use super::targets::{Refusal, Target};
use crate::selection::is_within;
use crate::{Error, Kind, Member, Report, Selection, Trouble};

/// What has been seen of a path that was asked for.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Seen {
    Nothing,
    /// A folder, or something in it. There may always be more.
    Part,
    All,
}

pub(super) struct Visit<'a> {
    target: &'a mut dyn Target,
    pub(super) selection: &'a Selection,
    seen: Vec<Seen>,
    limit: u64,
    spent: u64,
    pub(super) salvages: bool,
    /// Whether anything that is selected is damaged or lost.
    has_loss: bool,
    /// How many bytes each damaged member has lost, which any hard link to it shares.
    damaged: HashMap<Vec<u8>, u64>,
    pub(super) report: Report,
}

impl<'a> Visit<'a> {
    pub(super) fn new(
        target: &'a mut dyn Target,
        selection: &'a Selection,
        limit: u64,
        salvages: bool,
    ) -> Self {
        let (seen, report) = (vec![Seen::Nothing; selection.only.len()], Report::default());
        Self {
            target,
            selection,
            seen,
            limit,
            spent: 0,
            salvages,
            has_loss: false,
            damaged: HashMap::new(),
            report,
        }
    }

    pub(super) fn scratch_folder(&self) -> Option<&Path> {
        self.target.scratch_folder()
    }

    fn selects(&mut self, member: &Member) -> bool {
        for (only, seen) in self
            .selection
            .only
            .iter()
            .zip(&mut self.seen)
            .filter(|(only, _)| is_within(&member.path, only))
        {
            let is_all = member.kind != Kind::Folder && is_within(only, &member.path);
            *seen = (*seen).max(if is_all { Seen::All } else { Seen::Part });
        }
        self.selection.takes(&member.path)
    }

    /// Returns whether the target took it.
    fn settle(&mut self, member: &Member, result: Result<(), Refusal>) -> Result<bool, Error> {
        match result {
            Ok(()) => return Ok(true),
            Err(Refusal::Trouble(trouble)) => self.report.note(&*member.path, trouble),
            Err(Refusal::Fatal(error)) => return Err(error),
        }
        Ok(false)
    }

    /// Offers a member. If this returns true, its contents and [`end`](Self::end) must follow.
    pub(super) fn begin(&mut self, member: &Member) -> Result<bool, Error> {
        if !self.selects(member) {
            return Ok(false);
        }
        self.spent = self.spent.saturating_add(member.size + member.path.len() as u64);
        if self.spent > self.limit {
            return Err(otik_container::Error::LimitExceeded { limit: self.limit }.into());
        }
        let result = self.target.begin(member);
        let is_taken = self.settle(member, result)?;
        self.report.members += u64::from(is_taken);
        self.report.bytes =
            self.report.bytes.saturating_add(if is_taken { member.size } else { 0 });
        Ok(is_taken && self.scratch_folder().is_some())
    }

    pub(super) fn write(&mut self, contents: &[u8]) -> Result<(), Error> {
        self.target.write(contents)
    }

    /// Ends a member, of which so many bytes were `lost`.
    pub(super) fn end(&mut self, member: &Member, lost: u64) -> Result<(), Error> {
        let lost = match &member.kind {
            Kind::HardLink(original) => self.damaged.get(original).copied().unwrap_or(0),
            _ => lost,
        };
        if lost > 0 {
            self.has_loss = true;
            self.damaged.insert(member.path.clone(), lost);
        }
        let result = self.target.end(member, lost);
        if self.settle(member, result)? && lost > 0 {
            self.report.note(&*member.path, Trouble::Damaged(lost));
        }
        Ok(())
    }

    /// Notes a member of which nothing is left.
    pub(super) fn lose(&mut self, member: &Member) {
        if self.selects(member) {
            self.has_loss = true;
            self.report.note(&*member.path, Trouble::Lost);
        }
    }

    pub(super) fn finish(mut self) -> Result<Report, Error> {
        self.report.may_lack_members &=
            self.seen.is_empty() || self.seen.iter().any(|&seen| seen < Seen::All);
        let is_refused = (self.has_loss || self.report.may_lack_members) && !self.salvages;
        if let Some(damage) = self.report.damage.take_if(|_| is_refused) {
            return Err(damage.into());
        }
        for (only, _) in
            self.selection.only.iter().zip(self.seen).filter(|&(_, seen)| seen == Seen::Nothing)
        {
            self.report.note(
                &**only,
                if self.report.may_lack_members { Trouble::Lost } else { Trouble::NotFound },
            );
        }
        self.target.finish(&mut self.report).map(|()| self.report)
    }
}
