//! The JSON scene model and its validation.
