//! Behaviour, through the public interface. One binary, so that it links once.
mod book;
mod cli;
mod close;
mod convergence;
#[cfg(feature = "nalgebra")]
mod conversions;
mod gradients;
mod integration;
mod interface;
mod language;
mod models;
mod octave;
mod parameters;
mod problems;
mod restart;
mod rythmos;
mod support;
mod sweeps;
mod tableaus;
