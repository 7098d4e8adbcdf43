//! The command as users run it, against exact solutions and conservation laws.

mod commands;
mod dynamics;
mod failures;
mod harness;
mod impact;
mod published;
mod resume;
mod stable_step;
mod statics;
mod studies;
