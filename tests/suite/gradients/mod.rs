//! Forward, adjoint and second derivatives, against closed forms and against differences.

mod closed_forms;
mod jumps;
mod library;
mod random;
mod schedules;
mod singular;
mod times;
