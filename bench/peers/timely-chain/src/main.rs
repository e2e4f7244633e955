//! `timely-chain MESSAGES MAPS` counts to MESSAGES, adds one in each map, and prints the sum.

use std::cell::Cell;
use std::env;
use std::error::Error;
use std::rc::Rc;

use timely::dataflow::operators::Inspect;
use timely::dataflow::operators::vec::{Map, ToStream};

fn main() -> Result<(), Box<dyn Error>> {
    let [_, messages, maps] = &env::args().collect::<Vec<_>>()[..] else {
        return Err("usage: timely-chain MESSAGES MAPS".into());
    };
    let (messages, maps): (u64, usize) = (messages.parse()?, maps.parse()?);
    let sum = timely::execute_directly(move |worker| {
        let sum = Rc::new(Cell::new(0));
        worker.dataflow::<u64, _, _>(|scope| {
            let mut numbers = (1..messages + 1).to_stream(scope);
            for _ in 0..maps {
                numbers = numbers.map(|n| n + 1);
            }
            let sum = Rc::clone(&sum);
            numbers.inspect(move |n| sum.set(sum.get() + n));
        });
        while worker.step() {}
        sum.get()
    });
    println!(r#"{{"n":{sum}}}"#);
    Ok(())
}
