//! Behaviour, through the public interface. One binary, so that it links once.
mod models;
mod parameters;
mod problems;
mod tableaus;
