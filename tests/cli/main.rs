//! The command as users run it, against exact solutions and conservation laws.

mod bench;
mod commands;
mod diagnosis;
mod dynamics;
mod failures;
mod handover;
mod harness;
mod impact;
mod inversion;
mod limits;
mod mass_comparison;
mod meshes;
mod messages;
mod paths;
mod properties;
mod published;
mod recovery;
mod resume;
mod single_precision;
mod stable_step;
mod statics;
mod studies;
mod tables;
mod vulkan_validation;
