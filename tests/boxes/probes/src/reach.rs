//! Boxes that tell what they can see of the world, and boxes that say what they are given.

use std::hash::{BuildHasher, RandomState};
use std::time::{Duration, Instant, UNIX_EPOCH};
use std::{env, fs, thread};

use astrakahn::transductor;
use serde::Deserialize;
use serde_json::{Value, json};

use crate::Number;

/// Sends the text of the file at a path, or false.
#[transductor]
fn read_file(path: String) -> Value {
    fs::read_to_string(path).map_or(json!(false), Value::from)
}

/// Sends whether it could write, or else remove, the file at a path.
#[transductor]
fn spoil_file(path: String) -> Value {
    json!(fs::write(&path, "spoilt").is_ok() || fs::remove_file(&path).is_ok())
}

/// Sends its environment variables.
#[transductor]
fn variables(_: Number) -> Value {
    env::vars().collect()
}

/// Sends the days since 1970.
#[transductor]
fn today(_: Number) -> Number<u64> {
    let seconds = UNIX_EPOCH.elapsed().unwrap_or_default().as_secs();
    Number {
        n: seconds / (24 * 60 * 60),
    }
}

/// Sleeps for n milliseconds, and sends whether its clock agrees.
#[transductor]
fn snooze(time: Number<u64>) -> Value {
    let (started, time) = (Instant::now(), Duration::from_millis(time.n));
    thread::sleep(time);
    json!(started.elapsed() >= time)
}

/// Sends a random number.
#[transductor]
fn dice(_: Number) -> Number<u64> {
    Number {
        n: RandomState::new().hash_one(0),
    }
}

/// Prints its message, and refuses it with the same words.
#[transductor]
fn complain(words: String) -> Result<Number, String> {
    println!("{words}");
    Err(words)
}

/// Panics with its message.
#[transductor]
fn scream(words: String) -> Number {
    panic!("{words}")
}

/// Parameters that print `greeting` when they are read, and object to one with a `!`.
#[derive(Deserialize)]
#[serde(try_from = "Greeting")]
struct Greeted;

#[derive(Deserialize)]
struct Greeting {
    greeting: String,
}

impl TryFrom<Greeting> for Greeted {
    type Error = String;

    fn try_from(Greeting { greeting }: Greeting) -> Result<Self, String> {
        println!("{greeting}");
        if greeting.contains('!') {
            return Err(greeting);
        }
        Ok(Self)
    }
}

/// Prints `greeting` when it is set up.
#[transductor]
fn greet(message: Number, _: &Greeted) -> Number {
    message
}
