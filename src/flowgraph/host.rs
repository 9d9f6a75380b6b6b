//! Either host as one type, so that the code that builds each block is compiled once.

use super::inline::InlineHost;
use crate::blocks::RuntimeHost;
use crate::blueprint::Host;
use crate::stage::{Item, Sink, Source, Stage};

pub enum AnyHost<'a> {
    Runtime(&'a mut RuntimeHost),
    Inline(&'a mut InlineHost),
}

impl Host for AnyHost<'_> {
    fn source<T: Item>(&mut self, source: Box<dyn Source<Out = T>>) {
        match self {
            Self::Runtime(host) => host.source(source),
            Self::Inline(host) => host.source(source),
        }
    }

    fn stage<I: Item, O: Item>(&mut self, stage: Box<dyn Stage<In = I, Out = O>>) {
        match self {
            Self::Runtime(host) => host.stage(stage),
            Self::Inline(host) => host.stage(stage),
        }
    }

    fn sink<T: Item>(&mut self, sink: Box<dyn Sink<In = T>>) {
        match self {
            Self::Runtime(host) => host.sink(sink),
            Self::Inline(host) => host.sink(sink),
        }
    }
}
