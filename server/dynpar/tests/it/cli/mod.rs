mod check;
mod files;
mod fmt;
mod limits;
mod text;
