//! Butcher tableaus, as data.
