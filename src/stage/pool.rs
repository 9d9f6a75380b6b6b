//! Threads that work on a stage's frames side by side, and give them back in order.
//!
//! A stage fills a spare task and submits it. Whichever worker is free takes the oldest that is waiting, and the stage
//! gets the tasks back in the order submitted. All tasks are made at the start and then reused, so nothing is allocated
//! as they pass, and a stage that has no spare one stops taking input. A task's result must depend on that task alone,
//! since any worker may get it.
//!
//! Under a runtime the stage never sleeps on its workers, which would keep a thread from the other blocks: it ends its
//! turn, and is woken when the oldest task is done. A worker's panic is raised again in the stage, in its task's turn.

use super::{Output, Progress};
use std::any::Any;
use std::collections::VecDeque;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::task::Waker;
use std::thread::{self, JoinHandle};

/// The most workers in a pool. Beyond it, the stages before the pool cannot feed even the slowest decoder's.
const MAX_WORKERS: usize = 16;
/// One in hand and one waiting, and one that is done and held up behind a harder frame.
const TASKS_PER_WORKER: usize = 3;

enum Slot<T> {
    Waiting(T),
    Running,
    Done(T),
    Panicked(Box<dyn Any + Send>),
}

struct Queue<T> {
    /// The oldest first.
    slots: VecDeque<Slot<T>>,
    /// The tasks that have left, which is also the number of the oldest. It wraps.
    departed: usize,
    /// Of a stage that has ended its turn until the oldest task is done.
    waker: Option<Waker>,
    is_closed: bool,
}

impl<T> Queue<T> {
    fn is_oldest_unfinished(&self) -> bool {
        matches!(self.slots.front(), Some(Slot::Waiting(_) | Slot::Running))
    }

    /// The oldest task that is waiting, with its number.
    fn claim(&mut self) -> Option<(usize, T)> {
        for (place, slot) in self.slots.iter_mut().enumerate() {
            match std::mem::replace(slot, Slot::Running) {
                Slot::Waiting(task) => return Some((self.departed.wrapping_add(place), task)),
                other => *slot = other,
            }
        }
        None
    }
}

struct Shared<T> {
    queue: Mutex<Queue<T>>,
    submitted: Condvar,
    oldest_finished: Condvar,
}

impl<T> Shared<T> {
    fn queue(&self) -> MutexGuard<'_, Queue<T>> {
        self.queue.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Waits for a task, or for the pool to close.
    fn next_task(&self) -> Option<(usize, T)> {
        let mut queue = self.queue();
        while !queue.is_closed {
            if let Some(claimed) = queue.claim() {
                return Some(claimed);
            }
            let woken = self.submitted.wait(queue);
            queue = woken.unwrap_or_else(PoisonError::into_inner);
        }
        None
    }

    fn finish(&self, number: usize, outcome: Slot<T>) {
        let mut queue = self.queue();
        let place = number.wrapping_sub(queue.departed);
        queue.slots[place] = outcome;
        if place > 0 {
            return;
        }
        let waker = queue.waker.take();
        drop(queue);
        match waker {
            Some(waker) => waker.wake(),
            None => self.oldest_finished.notify_one(),
        }
    }

    /// A worker's life. It is built on its own thread, so that the stage is not held up.
    fn serve<W: FnMut(&mut T)>(&self, new_worker: impl Fn() -> W) {
        let mut worker = None;
        while let Some((number, mut task)) = self.next_task() {
            let work = || worker.get_or_insert_with(&new_worker)(&mut task);
            if let Err(panic) = catch_unwind(AssertUnwindSafe(work)) {
                self.finish(number, Slot::Panicked(panic));
                return;
            }
            self.finish(number, Slot::Done(task));
        }
    }
}

/// Workers, and the tasks that pass between them and one stage. Dropping it waits only for the tasks in their hands.
pub struct Pool<T> {
    shared: Arc<Shared<T>>,
    workers: Vec<JoinHandle<()>>,
    spares: Vec<T>,
}

impl<T: Send + 'static> Pool<T> {
    /// Starts up to `threads` workers. `None` if that is one, or if the system gives none: the stage must then do the
    /// work itself.
    pub fn start<W: FnMut(&mut T)>(
        threads: usize,
        new_task: impl Fn() -> T,
        new_worker: impl Fn() -> W + Clone + Send + 'static,
    ) -> Option<Self> {
        if threads <= 1 {
            return None;
        }
        let threads = threads.min(MAX_WORKERS);
        let tasks = TASKS_PER_WORKER * threads;
        let mut pool = Self {
            shared: Arc::new(Shared {
                queue: Mutex::new(Queue {
                    slots: VecDeque::with_capacity(tasks),
                    departed: 0,
                    waker: None,
                    is_closed: false,
                }),
                submitted: Condvar::new(),
                oldest_finished: Condvar::new(),
            }),
            workers: Vec::with_capacity(threads),
            spares: (0..tasks).map(|_| new_task()).collect(),
        };
        for index in 0..threads {
            let shared = pool.shared.clone();
            let new_worker = new_worker.clone();
            let builder = thread::Builder::new().name(format!("decoder-{index}"));
            match builder.spawn(move || shared.serve(new_worker)) {
                Ok(worker) => pool.workers.push(worker),
                Err(error) => tracing::warn!(%error, "a decoder's thread could not be started"),
            }
        }
        if pool.workers.is_empty() {
            return None;
        }
        Some(pool)
    }

    /// The tasks that have been submitted and not yet collected.
    pub fn outstanding(&self) -> usize {
        self.shared.queue().slots.len()
    }

    /// A task to fill, as its last use left it. `None` if all are outstanding.
    pub fn spare(&mut self) -> Option<T> {
        self.spares.pop()
    }

    pub fn submit(&mut self, task: T) {
        self.shared.queue().slots.push_back(Slot::Waiting(task));
        self.shared.submitted.notify_one();
    }

    /// Queues a task that the stage has done itself, and that must only wait its turn.
    pub fn submit_done(&mut self, task: T) {
        self.shared.queue().slots.push_back(Slot::Done(task));
    }

    /// The oldest task, if it is done. It is a spare again once the stage has read it.
    pub fn collect(&mut self) -> Option<&T> {
        let mut queue = self.shared.queue();
        if queue.is_oldest_unfinished() {
            return None;
        }
        let oldest = queue.slots.pop_front()?;
        queue.departed = queue.departed.wrapping_add(1);
        drop(queue);
        match oldest {
            Slot::Done(task) => self.spares.push(task),
            Slot::Panicked(panic) => resume_unwind(panic),
            Slot::Waiting(_) | Slot::Running => unreachable!("it has finished"),
        }
        self.spares.last()
    }

    /// What a step returns when it can neither collect nor submit. The stage is stepped again once it can collect.
    pub fn wait<O>(&self, output: Output<'_, O>) -> Option<Progress> {
        let mut queue = self.shared.queue();
        if queue.slots.is_empty() {
            return None;
        }
        if queue.is_oldest_unfinished() {
            if let Some(waker) = output.suspension.suspend() {
                queue.waker = Some(waker);
                return None;
            }
            let finished = &self.shared.oldest_finished;
            drop(finished.wait_while(queue, |queue| queue.is_oldest_unfinished()));
        }
        Some(Progress::took(0))
    }
}

impl<T> Drop for Pool<T> {
    fn drop(&mut self) {
        self.shared.queue().is_closed = true;
        self.shared.submitted.notify_all();
        for worker in self.workers.drain(..) {
            // A worker catches its own panics.
            let _ = worker.join();
        }
    }
}

#[cfg(test)]
mod tests;
