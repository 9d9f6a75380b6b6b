use super::*;
use crate::stage::{Driver, End, Input, Pipe, Stage, Tag, Tagged};
use proptest::prelude::*;
use std::sync::Barrier;
use std::task::Wake;

/// Does `work` to each item, in a pool.
struct Mapping(Pool<u32>);

impl Mapping {
    fn new(threads: usize, work: impl Fn(&mut u32) + Clone + Send + 'static) -> Self {
        Self(Pool::start(threads, || 0, move || work.clone()).unwrap())
    }
}

impl Stage for Mapping {
    type In = u32;
    type Out = u32;

    fn max_input(&self) -> usize {
        1
    }

    fn max_output(&self) -> usize {
        1
    }

    fn step(&mut self, input: Input<'_, u32>, output: Output<'_, u32>) -> Option<Progress> {
        if let Some(&result) = self.0.collect() {
            output.items[0] = result;
            return Some(Progress::gave(1));
        }
        if let Some(&item) = input.items.first()
            && self.0.spare().is_some()
        {
            self.0.submit(item);
            return Some(Progress::took(1));
        }
        self.0.wait(output)
    }
}

/// Takes longer for a larger item, so that tasks overtake each other.
fn slowly_double(item: &mut u32) {
    for step in 0..*item {
        std::hint::black_box(step);
    }
    *item *= 2;
}

struct Unparker(thread::Thread);

impl Wake for Unparker {
    fn wake(self: Arc<Self>) {
        self.0.unpark();
    }
}

fn suspending_driver() -> Driver {
    Driver::woken_by(Arc::new(Unparker(thread::current())).into())
}

fn burst_end(index: usize) -> Tagged {
    let tag = Tag::BurstEnd;
    Tagged { index, tag }
}

proptest! {
    #![proptest_config(crate::testing::seeded(40))]

    #[test]
    fn items_and_the_ends_of_bursts_keep_their_order(
        items in prop::collection::vec(0..50_000u32, 1..100),
        threads in prop::sample::select(vec![2, 5, 1000]),
        chunk in 1..40usize,
        burst in 1..50usize,
    ) {
        let mut pipe = Pipe::new(Mapping::new(threads, slowly_double));
        for items in items.chunks(chunk) {
            let ends: Vec<Tagged> = (burst..items.len()).step_by(burst).map(burst_end).collect();
            let doubled: Vec<u32> = items.iter().map(|item| 2 * item).collect();
            prop_assert_eq!(pipe.push_tagged(items, &ends, false), (&doubled[..], &ends[..]));
        }
    }
}

#[test]
fn every_worker_has_a_task_at_once() {
    for threads in [2, 5, MAX_WORKERS] {
        let together = Arc::new(Barrier::new(threads));
        let meet = move |item: &mut u32| *item = together.wait().is_leader().into();
        let mut pipe = Pipe::new(Mapping::new(threads, meet));
        let leaders = pipe.push(&vec![0; 4 * threads], End::Stream);
        assert_eq!(leaders.iter().sum::<u32>(), 4);
    }
}

#[test]
fn one_thread_is_no_pool() {
    assert!(Pool::start(1, || 0, || slowly_double).is_none());
}

#[test]
fn a_suspended_stage_is_woken_with_no_more_input_and_only_then_ends_its_burst() {
    let (release, released) = crossbeam_channel::bounded(1);
    let mut stage = Mapping::new(2, move |item| *item += released.recv().unwrap_or(0));
    let mut driver = suspending_driver();
    let mut output = [0; 4];
    let mut tags = Vec::new();
    let input = (&[5][..], &[burst_end(0)][..]);
    let work = driver.run(&mut stage, input, false, (&mut output, &mut tags));
    assert_eq!((work.consumed, work.produced), (1, 0));
    assert!(driver.is_suspended() && tags.is_empty());

    release.send(2).unwrap();
    while driver.is_suspended() {
        thread::park();
        driver.run(&mut stage, (&[], &[]), false, (&mut output, &mut tags));
    }
    assert_eq!(output[0], 7);
    assert_eq!(tags, [burst_end(0)]);
}

#[test]
fn a_full_pool_takes_no_more_and_can_be_dropped() {
    let (release, released) = crossbeam_channel::bounded(0);
    let mut stage = Mapping::new(2, move |item| *item = released.recv().unwrap_or(0));
    let output = (&mut [0; 100][..], &mut Vec::new());
    let work = suspending_driver().run(&mut stage, (&[1; 100], &[]), true, output);
    assert_eq!((work.consumed, work.produced), (2 * TASKS_PER_WORKER, 0));
    let shared = stage.0.shared.clone();
    drop(release);
    drop(stage);
    assert_eq!(Arc::strong_count(&shared), 1, "a worker is left");
}

#[test]
fn nothing_is_allocated_as_tasks_pass() {
    let mut pipe = Pipe::new(Mapping::new(3, slowly_double));
    pipe.push(&[1000; 200], End::Open);
    let counted = allocation_counter::measure(|| {
        pipe.push(&[1000; 200], End::Burst);
    });
    assert_eq!(counted.count_total, 0);
}

#[test]
#[should_panic(expected = "unlucky")]
fn a_workers_panic_is_raised_in_the_stage() {
    let mut pipe = Pipe::new(Mapping::new(2, |item| assert!(*item < 13, "unlucky")));
    pipe.push(&Vec::from_iter(0..100), End::Stream);
}
