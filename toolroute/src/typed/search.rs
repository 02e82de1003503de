//! Finds a tool in a tree of types, by comparing ids that are types too.
//!
//! An impl for each tool is the cheaper way, and most lists take it. It fails where two paths may
//! name one tool, since the impls would conflict. For the tools of a group, which are named through
//! a trait, the compiler would also test every pair of impls. A search costs only when it is asked.

#![allow(missing_docs)]

use std::marker::PhantomData;

use super::edges::{Finds, In, Seat};
use super::tree::{Branch, Leaf};
use crate::run::policy::Policy;
use crate::run::tool::Tool;

/// The seat of this number in the router `R`.
pub struct Numbered<R, const N: usize>(PhantomData<R>);

pub struct Found<S>(PhantomData<S>);
pub struct Missing;

pub trait Answer {
    type Or<Other: Answer>: Answer;
}

impl<S> Answer for Found<S> {
    type Or<Other: Answer> = Self;
}

impl Answer for Missing {
    type Or<Other: Answer> = Other;
}

pub trait IsFound {
    type Seat;
}

impl<S> IsFound for Found<S> {
    type Seat = S;
}

/// Gives `S` if the two ids are equal. An id is a nest of octal digits, as in `D7<D0<()>>`.
pub trait Compare<Id, S> {
    type Answer: Answer;
}

impl<S> Compare<(), S> for () {
    type Answer = Found<S>;
}

macro_rules! digits {
    () => {};
    ($digit:ident $($other:ident)*) => {
        pub struct $digit<Rest>(PhantomData<Rest>);

        impl<A: Compare<B, S>, B, S> Compare<$digit<B>, S> for $digit<A> {
            type Answer = A::Answer;
        }
        $(
            impl<A, B, S> Compare<$other<B>, S> for $digit<A> {
                type Answer = Missing;
            }

            impl<A, B, S> Compare<$digit<B>, S> for $other<A> {
                type Answer = Missing;
            }
        )*
        digits!($($other)*);
    };
}

digits!(D0 D1 D2 D3 D4 D5 D6 D7);

/// What a leaf holds: a tool, or a seat.
pub trait Candidate {
    type Id;
}

impl<T: Tool> Candidate for T {
    type Id = T::Id;
}

impl<R: Policy, const N: usize> Candidate for Numbered<R, N>
where
    Self: Seat<R>,
{
    type Id = <In<R, Self> as Tool>::Id;
}

pub trait Search<Id> {
    type Answer: Answer;
}

impl<Id> Search<Id> for () {
    type Answer = Missing;
}

impl<Id, S: Candidate<Id: Compare<Id, S>>> Search<Id> for Leaf<S> {
    type Answer = <S::Id as Compare<Id, S>>::Answer;
}

type Either<A, B> = <A as Answer>::Or<B>;
type OfFour<Id, A, B, C, D> = Either<
    Either<<A as Search<Id>>::Answer, <B as Search<Id>>::Answer>,
    Either<<C as Search<Id>>::Answer, <D as Search<Id>>::Answer>,
>;

macro_rules! branch {
    ($($child:ident)*) => {
        impl<Id, $($child: Search<Id>),*> Search<Id> for Branch<$($child),*> {
            type Answer = Either<
                Either<OfFour<Id, A, B, C, D>, OfFour<Id, E, F, G, H>>,
                Either<OfFour<Id, I, J, K, L>, OfFour<Id, M, N, O, P>>,
            >;
        }
    };
}

branch!(A B C D E F G H I J K L M N O P);

/// Searches the few seats that an id's first digits point to, and `All` only if that fails.
///
/// Those digits come from the name of the tool's type, which `router!` sees too, unless the tool was
/// imported under another. Without this, each typed call would cost the compiler a search of all.
pub struct Hinted<Forks, All>(PhantomData<(Forks, All)>);

pub struct Bucket<Tree>(PhantomData<Tree>);

pub trait Narrows<Id> {
    type Tree;
}

impl<Id, Tree> Narrows<Id> for Bucket<Tree> {
    type Tree = Tree;
}

macro_rules! fork {
    (@ [$($all:ident)*] $digit:ident $child:ident) => {
        impl<Rest, $($all),*> Narrows<$digit<Rest>> for Fork<$($all),*> where $child: Narrows<Rest> {
            type Tree = $child::Tree;
        }
    };
    ($all:tt $($digit:ident $child:ident)*) => {
        pub struct Fork<$($child),*>($(PhantomData<$child>),*);
        $(fork!(@ $all $digit $child);)*
    };
}

fork!([A B C D E F G H] D0 A D1 B D2 C D3 D D4 E D5 F D6 G D7 H);

pub trait OrSearch<Tree, Id> {
    type Answer: Answer;
}

impl<S, Tree, Id> OrSearch<Tree, Id> for Found<S> {
    type Answer = Self;
}

impl<Tree: Search<Id>, Id> OrSearch<Tree, Id> for Missing {
    type Answer = Tree::Answer;
}

impl<Id, Forks, All> Search<Id> for Hinted<Forks, All>
where
    Forks: Narrows<Id, Tree: Search<Id, Answer: OrSearch<All, Id>>>,
{
    type Answer = <<Forks::Tree as Search<Id>>::Answer as OrSearch<All, Id>>::Answer;
}

/// The first leaf of `Tree` that has the tool.
pub struct ById<Tree>(PhantomData<Tree>);

impl<T: Tool, Tree: Search<T::Id, Answer: IsFound>> Finds<T> for ById<Tree> {
    type Seat = <Tree::Answer as IsFound>::Seat;
}
