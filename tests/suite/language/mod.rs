//! The modelling language, through whole decks. Answers are closed forms.

mod arrays;
mod builtins;
mod functions;
mod harness;
mod mistakes;
mod names;
mod output;
mod parameters;
mod runs;
mod second_order;
mod switches;
mod tables;
