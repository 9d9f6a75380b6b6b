//! One block type that stands for any of trellink's, for blocks that are chosen at run time.
//!
//! FutureSDR compiles its event loop once for each type of block in a graph, and the catalogue has about forty, by their
//! items alone. Behind a trait object they share two loops. The ports are still the inner block's own, so they keep their
//! types. The cost is one small allocation for each call of `work`.

use futuresdr::futures::future::BoxFuture;
use futuresdr::runtime::__private::KernelInterface;
use futuresdr::runtime::dev::{
    BlockInbox, BlockMeta, BufferReader, Kernel, MessageOutputs, WorkIo,
};
use futuresdr::runtime::{BlockId, BlockPortCtx, Error, Flowgraph, Pmt, PortId, Result};

/// FutureSDR's [`Kernel`] and the stream half of its [`KernelInterface`], in a form that can be a trait object.
pub trait AnyBlock: Send {
    fn is_blocking(&self) -> bool;
    fn inputs(&self) -> Vec<String>;
    fn outputs(&self) -> Vec<String>;
    fn bind_ports(&mut self, id: BlockId, inbox: BlockInbox);
    fn check_ports(&self) -> Result<(), Error>;
    fn input(&mut self, port: &PortId) -> Result<&mut dyn BufferReader, Error>;
    fn connect(&mut self, port: &PortId, reader: &mut dyn BufferReader) -> Result<(), Error>;
    fn finish_input(&mut self, port: PortId) -> Result<(), Error>;
    fn tell_neighbours(&mut self) -> BoxFuture<'_, ()>;
    fn call<'a>(
        &'a mut self,
        call: Call<'a>,
        messages: &'a mut MessageOutputs,
        meta: &'a mut BlockMeta,
    ) -> BoxFuture<'a, Result<()>>;
}

/// A method of [`Kernel`].
pub enum Call<'a> {
    Init,
    Work(&'a mut WorkIo),
    Deinit,
}

impl<K: Kernel + KernelInterface> AnyBlock for K {
    fn is_blocking(&self) -> bool {
        K::is_blocking()
    }

    fn inputs(&self) -> Vec<String> {
        self.stream_inputs()
    }

    fn outputs(&self) -> Vec<String> {
        self.stream_outputs()
    }

    fn bind_ports(&mut self, id: BlockId, inbox: BlockInbox) {
        self.stream_ports_init(id, inbox);
    }

    fn check_ports(&self) -> Result<(), Error> {
        self.stream_ports_validate()
    }

    fn input(&mut self, port: &PortId) -> Result<&mut dyn BufferReader, Error> {
        self.stream_input(port)
    }

    fn connect(&mut self, port: &PortId, reader: &mut dyn BufferReader) -> Result<(), Error> {
        self.connect_stream_output(port, reader)
    }

    fn finish_input(&mut self, port: PortId) -> Result<(), Error> {
        self.stream_input_finish(port)
    }

    fn tell_neighbours(&mut self) -> BoxFuture<'_, ()> {
        Box::pin(self.stream_ports_notify_finished())
    }

    fn call<'a>(
        &'a mut self,
        call: Call<'a>,
        messages: &'a mut MessageOutputs,
        meta: &'a mut BlockMeta,
    ) -> BoxFuture<'a, Result<()>> {
        Box::pin(async move {
            match call {
                Call::Init => self.init(messages, meta).await,
                Call::Work(io) => self.work(io, messages, meta).await,
                Call::Deinit => self.deinit(messages, meta).await,
            }
        })
    }
}

/// Adds a block that has no message ports.
pub fn add(graph: &mut Flowgraph, block: Box<dyn AnyBlock>) -> BlockId {
    if block.is_blocking() {
        graph.add(Erased::<true>(block)).id()
    } else {
        graph.add(Erased::<false>(block)).id()
    }
}

/// FutureSDR asks the type, and not the block, whether it needs a thread of its own.
struct Erased<const IS_BLOCKING: bool>(Box<dyn AnyBlock>);

impl<const IS_BLOCKING: bool> Kernel for Erased<IS_BLOCKING> {
    async fn init(&mut self, messages: &mut MessageOutputs, meta: &mut BlockMeta) -> Result<()> {
        self.0.call(Call::Init, messages, meta).await
    }

    async fn work(
        &mut self,
        io: &mut WorkIo,
        messages: &mut MessageOutputs,
        meta: &mut BlockMeta,
    ) -> Result<()> {
        self.0.call(Call::Work(io), messages, meta).await
    }

    async fn deinit(&mut self, messages: &mut MessageOutputs, meta: &mut BlockMeta) -> Result<()> {
        self.0.call(Call::Deinit, messages, meta).await
    }
}

impl<const IS_BLOCKING: bool> KernelInterface for Erased<IS_BLOCKING> {
    fn is_blocking() -> bool {
        IS_BLOCKING
    }

    fn type_name() -> &'static str {
        "TrellinkBlock"
    }

    fn stream_inputs(&self) -> Vec<String> {
        self.0.inputs()
    }

    fn stream_outputs(&self) -> Vec<String> {
        self.0.outputs()
    }

    fn stream_ports_init(&mut self, id: BlockId, inbox: BlockInbox) {
        self.0.bind_ports(id, inbox);
    }

    fn stream_ports_validate(&self) -> Result<(), Error> {
        self.0.check_ports()
    }

    fn stream_input(&mut self, port: &PortId) -> Result<&mut dyn BufferReader, Error> {
        self.0.input(port)
    }

    fn connect_stream_output(
        &mut self,
        port: &PortId,
        reader: &mut dyn BufferReader,
    ) -> Result<(), Error> {
        self.0.connect(port, reader)
    }

    fn stream_input_finish(&mut self, port: PortId) -> Result<(), Error> {
        self.0.finish_input(port)
    }

    async fn stream_ports_notify_finished(&mut self) {
        self.0.tell_neighbours().await;
    }

    fn message_inputs() -> &'static [&'static str] {
        &[]
    }

    fn message_outputs() -> &'static [&'static str] {
        &[]
    }

    async fn call_handler(
        &mut self,
        _: &mut WorkIo,
        _: &mut MessageOutputs,
        _: &mut BlockMeta,
        port: PortId,
        _: Pmt,
    ) -> Result<Pmt, Error> {
        Err(Error::InvalidMessagePort(BlockPortCtx::None, port))
    }
}
