//! Which components without a twin are worth aligning: those that share rare features.
//!
//! Sorting brings together the components that have a feature in
//! common, and such a couple gets a vote that weighs more the rarer the feature is. The smaller of
//! two is the *guest* and the other the *host*. A host may take several guests, since it may have fallen apart.

use super::features::{Likeness, features};
use crate::compare::components::{OneAtATime, Written};
use crate::compare::iso::Piles;
use crate::error::Result;
use crate::merge::{Cursor, Feed, Runtime, Sorted, Sorter, scattered};

/// So many components on each side are all tried against one another; more are paired in order.
const RARE: usize = 4;
/// Features that are commoner than this weigh alike.
const COMMON: usize = 1024;
/// The hosts that a guest may choose from.
const CHOICES: usize = 4;
/// What a feature or a vote takes in a record, for each byte of a component, more or less.
const GROWTH: u64 = 6;

/// A component: its index in its pile, its side, and its size as far as that fits.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Member(u64);

impl Member {
    const SIZE_BITS: u32 = 24;

    fn new(index: u64, side: usize, size: usize) -> Self {
        Self((2 * index + side as u64) << Self::SIZE_BITS | size.min((1 << Self::SIZE_BITS) - 1) as u64)
    }

    /// Twice its index, plus its side.
    fn number(self) -> u64 {
        self.0 >> Self::SIZE_BITS
    }

    fn size(self) -> u64 {
        self.0 % (1 << Self::SIZE_BITS)
    }
}

/// The members of one pile under their features.
fn by_feature(piles: &Piles, side: usize, likeness: Likeness, runtime: &Runtime<'_>) -> Result<Sorted> {
    let (sorter, large) = (Sorter::new(runtime, GROWTH * piles.0[0].bytes()), OneAtATime::new(runtime));
    piles.0[side].each_bucket(runtime.pool, |_, mut cursor| {
        let mut feed = sorter.feed();
        while let Some(written) = cursor.peek().map(Written::of) {
            let (member, mut turn) = (Member::new(cursor.index(), side, written.len()), None);
            large.admit(written.len(), &mut turn);
            features(&written.read(), likeness)
                .into_iter()
                .try_for_each(|feature| feed.push_bytes([feature, member.0], &[]))?;
            cursor.advance()?;
        }
        Ok(())
    })?;
    sorter.finish(runtime)
}

/// Takes up to [`COMMON`] members with a feature.
fn take(cursor: &mut Cursor<'_>, feature: u64, members: &mut Vec<Member>) -> Result<()> {
    members.clear();
    while let Some(record) = cursor.peek_at(feature).filter(|_| members.len() < COMMON) {
        members.push(Member(record.key()[1]));
        cursor.advance()?;
    }
    Ok(())
}

/// The votes, by guest and host.
fn votes(piles: &Piles, likeness: Likeness, runtime: &Runtime<'_>) -> Result<Sorted> {
    let [ours, theirs] = [by_feature(piles, 0, likeness, runtime)?, by_feature(piles, 1, likeness, runtime)?];
    let votes = Sorter::like(runtime, &ours);
    ours.each_bucket(runtime.pool, |bucket, cursor| {
        let (mut cursors, mut lists, mut feed) =
            ([cursor, theirs.bucket(bucket)?], [Vec::new(), Vec::new()], votes.feed());
        let (mut before, mut weight) = (None, 0);
        while let Some(feature) = cursors.iter().filter_map(Cursor::first).min() {
            cursors.iter_mut().zip(&mut lists).try_for_each(|(cursor, list)| take(cursor, feature, list))?;
            let [ours, theirs] = &lists;
            if before.replace(feature) != Some(feature) {
                weight = COMMON * COMMON / ours.len().max(theirs.len());
            }
            let mut vote = |(ours, theirs): (&Member, &Member)| {
                let [guest, host] = if ours.size() < theirs.size() { [ours, theirs] } else { [theirs, ours] };
                feed.push_four([scattered(guest.0), host.0], [guest.0, weight as u64, feature, 0])
            };
            if weight >= COMMON * COMMON / RARE {
                ours.iter().flat_map(|ours| theirs.iter().map(move |theirs| (ours, theirs))).try_for_each(&mut vote)?;
            } else {
                ours.iter().zip(theirs).try_for_each(&mut vote)?;
            }
        }
        Ok(())
    })?;
    drop((ours, theirs));
    votes.finish(runtime)
}

/// The best hosts of each guest, all in the order of their falling weights.
fn ranked(votes: Sorted, runtime: &Runtime<'_>) -> Result<Sorted> {
    let ranked = Sorter::new(runtime, 0);
    votes.each_bucket(runtime.pool, |_, mut cursor| {
        let (mut feed, mut best) = (ranked.feed(), Vec::new());
        while let Some((group, guest)) = cursor.peek().map(|record| (record.key()[0], record.packed().four()[0])) {
            while let Some(key) = cursor.peek_at(group).map(|record| record.key()) {
                let mut weight = 0;
                while let Some(record) = cursor.peek().filter(|record| record.key() == key) {
                    weight += record.packed().four()[1];
                    cursor.advance()?;
                }
                best.push([!weight, key[1]]);
                best.sort_unstable();
                best.truncate(CHOICES);
            }
            best.drain(..).try_for_each(|key| feed.push_bytes(key, &guest.to_be_bytes()))?;
        }
        Ok(())
    })?;
    drop(votes);
    ranked.finish(runtime)
}

/// Two bits for each member.
struct Roles(Vec<u8>);

impl Roles {
    const FREE: u8 = 0;
    const GUEST: u8 = 1;
    const HOST: u8 = 2;

    fn of(&self, member: Member) -> u8 {
        self.0[member.number() as usize / 4] >> (member.number() % 4 * 2) & 3
    }

    fn give(&mut self, member: Member, role: u8) {
        self.0[member.number() as usize / 4] |= role << (member.number() % 4 * 2);
    }
}

/// For each pile, the components that were chosen, each [beside](Sorted::key_beside) its index.
/// A record has a number for its host and its rank: 0 for the host, and then the better guests first.
pub(super) fn choose(piles: &Piles, likeness: Likeness, runtime: &Runtime<'_>) -> Result<[Sorted; 2]> {
    let ranked = ranked(votes(piles, likeness, runtime)?, runtime)?;
    let chosen = piles.0.each_ref().map(|pile| Sorter::like(runtime, pile));
    let (mut feeds, mut rank) = (chosen.each_ref().map(Sorter::feed), 0);
    let mut roles = Roles(vec![0; piles.0[0].len().max(piles.0[1].len()) as usize / 2 + 1]);
    let push = |feeds: &mut [Feed<'_>; 2], member: Member, host: Member, rank: u64| {
        let (index, side) = (member.number() / 2, member.number() as usize % 2);
        feeds[side].push_four(piles.0[side].key_beside(index), [host.number(), rank, 0, 0])
    };
    // Every host gets one guest before any gets a second.
    for wanted in [Roles::FREE, Roles::HOST] {
        ranked.all()?.each(|record| {
            let guest = Member(u64::from_be_bytes(*record.content().first_chunk().expect("a guest")));
            let host = Member(record.key()[1]);
            if roles.of(guest) != Roles::FREE
                || roles.of(host) != wanted
                || wanted == Roles::HOST && guest.size() == host.size()
            {
                return Ok(());
            }
            if wanted == Roles::FREE {
                roles.give(host, Roles::HOST);
                push(&mut feeds, host, host, 0)?;
            }
            roles.give(guest, Roles::GUEST);
            rank += 1;
            push(&mut feeds, guest, host, rank)
        })?;
    }
    drop(feeds);
    let [ours, theirs] = chosen;
    Ok([ours.finish(runtime)?, theirs.finish(runtime)?])
}
