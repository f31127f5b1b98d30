//! Shifts and downtime against a walk through every moment.
