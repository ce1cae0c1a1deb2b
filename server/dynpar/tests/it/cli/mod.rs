mod check;
mod files;
mod fmt;
mod limits;
mod replay;
mod text;
