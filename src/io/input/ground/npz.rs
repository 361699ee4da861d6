//! A ground matrix as `numpy.savez` writes it, with the three arrays of the HDF5 form.

use std::path::Path;

use npyz::{NpyFile, Order};

use crate::base::error::{Error, Result};
use crate::io::input::layers::parsed;
use crate::io::input::unpack::{Members, is_zip};
use crate::io::store::user_matrix::UserMatrix;

const REMEDY: &str = "save it with `numpy.savez(file, minutes=times, demand=ids.astype(str), hospital=ids.astype(str))`, from NumPy arrays";

pub fn is_npz(bytes: &[u8]) -> bool {
    is_zip(bytes) && Members::new(Path::new(""), bytes).is_ok_and(|members| !members.stems_of("npy").is_empty())
}

pub fn read(path: &Path, bytes: &[u8]) -> Result<UserMatrix> {
    let refuse = |cause: String| Error::input(path.display(), cause, REMEDY);
    let mut members = Members::new(path, bytes)?;
    let mut member =
        |name: &str| members.read(&format!("{name}.npy"))?.ok_or_else(|| refuse(format!("no array `{name}`")));
    let (demand, hospitals, minutes) = (member("demand")?, member("hospital")?, member("minutes")?);
    parsed(path.display(), || {
        let labels = |name: &str, bytes: &[u8]| {
            ids(bytes).ok_or_else(|| refuse(format!("`{name}` is not an array of text or of whole numbers")))
        };
        let (demand, hospitals) = (labels("demand", &demand)?, labels("hospital", &hospitals)?);
        let not_numbers = || refuse("`minutes` is not an array of numbers".into());
        let array = open(&minutes).ok_or_else(not_numbers)?;
        let (rows, columns) = (demand.len(), hospitals.len());
        if array.shape() != [rows as u64, columns as u64] {
            let shape = array.shape();
            return Err(refuse(format!("`minutes` has shape {shape:?}, and its ids make [{rows}, {columns}]")).into());
        }
        let mut minutes = numbers(&minutes).ok_or_else(not_numbers)?;
        if array.order() == Order::Fortran {
            minutes = (0..minutes.len()).map(|cell| minutes[cell % columns * rows + cell / columns]).collect();
        }
        Ok(UserMatrix { demand, hospitals, minutes })
    })
}

/// An array of a plain type, if its bytes hold all that its header claims.
fn open(bytes: &[u8]) -> Option<NpyFile<&[u8]>> {
    // NumPy writes such an array in version 1, with one dict and one tuple. The parser is slow on deep nesting.
    let (length, rest) = bytes.strip_prefix(b"\x93NUMPY\x01\x00")?.split_first_chunk()?;
    let (header, data) = rest.split_at_checked(u16::from_le_bytes(*length).into())?;
    (header.iter().filter(|byte| b"{([".contains(byte)).count() == 2).then_some(())?;
    let array = NpyFile::new(bytes).ok()?;
    let size = array.dtype().num_bytes().filter(|&size| size > 0)?;
    (array.len().checked_mul(size as u64)? == data.len() as u64).then_some(array)
}

/// The items, if they are of type `T`.
fn items<T: npyz::Deserialize, U>(bytes: &[u8], convert: impl Fn(T) -> U) -> Option<Vec<U>> {
    let array = open(bytes)?;
    let mut items = Vec::with_capacity(array.len() as usize);
    for item in array.data::<T>().ok()? {
        items.push(convert(item.ok()?));
    }
    Some(items)
}

fn whole_numbers(bytes: &[u8]) -> Option<Vec<i64>> {
    items::<i64, _>(bytes, i64::from)
        .or_else(|| items::<i32, _>(bytes, i64::from))
        .or_else(|| items::<u32, _>(bytes, i64::from))
        .or_else(|| items::<i16, _>(bytes, i64::from))
        .or_else(|| items::<u16, _>(bytes, i64::from))
        .or_else(|| items::<u8, _>(bytes, i64::from))
}

fn numbers(bytes: &[u8]) -> Option<Vec<f64>> {
    items::<f64, _>(bytes, f64::from)
        .or_else(|| items::<f32, _>(bytes, f64::from))
        .or_else(|| Some(whole_numbers(bytes)?.into_iter().map(|whole| whole as f64).collect()))
}

fn ids(bytes: &[u8]) -> Option<Vec<String>> {
    items(bytes, |id: String| id.trim().to_owned())
        .or_else(|| Some(whole_numbers(bytes)?.iter().map(i64::to_string).collect()))
}
