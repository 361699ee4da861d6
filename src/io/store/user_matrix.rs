//! A ground matrix that the user gives as HDF5: `minutes`, with the ids of its rows in `demand` and of its columns in
//! `hospital`.

use std::path::Path;

use hdf5::filters::Filter;
use hdf5::types::{FixedAscii, FixedUnicode, TypeDescriptor, VarLenAscii, VarLenUnicode};

use super::h5;
use crate::area::Area;
use crate::base::error::{Error, Result};

/// The longest id, however wide its field is.
const ID_BYTES: usize = 1024;

const ID_BATCH: usize = 4096;

pub struct UserMatrix {
    pub demand: Vec<String>,
    pub hospitals: Vec<String>,
    /// In row order.
    pub minutes: Vec<f64>,
}

pub fn is_hdf5(bytes: &[u8]) -> bool {
    bytes.starts_with(b"\x89HDF\r\n\x1a\n")
}

/// Reads a matrix of at most `most` rows and columns.
pub fn read(path: &Path, most: [usize; 2], most_cells: usize) -> Result<UserMatrix> {
    let remedy = "store a table of numbers as `minutes`, with the area's ids for its rows in `demand` and for its columns in `hospital`";
    let refuse = |cause: String| Error::input(path.display(), cause, remedy);
    let file = h5::open(path).map_err(|cause| Error::unreadable(path, cause))?;
    let dataset = |name: &str| file.dataset(name).map_err(|_| refuse(format!("no dataset `{name}`")));
    let (demand, hospitals, minutes) = (dataset("demand")?, dataset("hospital")?, dataset("minutes")?);
    let (shape, labelled) = (minutes.shape(), [demand.size(), hospitals.size()]);
    if shape != labelled {
        return Err(refuse(format!("`minutes` has shape {shape:?}, and its ids make {labelled:?}")));
    }
    if labelled[0] > most[0] || labelled[1] > most[1] || labelled[0].saturating_mul(labelled[1]) > most_cells {
        return Err(refuse(format!(
            "`minutes` has shape {shape:?}, which is far more than the area needs or the file can hold"
        )));
    }
    let is_unknown = |filter: &Filter| !filter.is_available();
    if let Some(filter) = [&demand, &hospitals, &minutes].into_iter().flat_map(|array| array.filters()).find(is_unknown)
    {
        let cause = format!("it is compressed with HDF5's filter {}, which is not built in", filter.id());
        return Err(Error::input(path.display(), cause, "save it again with gzip, LZF or no compression"));
    }
    let unreadable = |name: &'static str| move |cause: hdf5::Error| refuse(format!("`{name}` cannot be read: {cause}"));
    Ok(UserMatrix {
        demand: ids(&demand).map_err(unreadable("demand"))?,
        hospitals: ids(&hospitals).map_err(unreadable("hospital"))?,
        minutes: minutes.read_raw().map_err(unreadable("minutes"))?,
    })
}

/// Writes an area's minutes, which are in row order, in the same form.
pub fn write(path: &Path, area: &Area, minutes: &[f32]) -> hdf5::Result<()> {
    h5::write_file(path, true, |file| {
        h5::set_attribute(file, "format", &1_u32)?;
        h5::write_texts(file, "demand", &area.demand_ids)?;
        h5::write_texts(file, "hospital", area.hospitals.keys())?;
        file.new_dataset::<f32>().shape([area.demand.len(), area.hospitals.len()]).create("minutes")?.write_raw(minutes)
    })
}

fn ids(dataset: &hdf5::Dataset) -> hdf5::Result<Vec<String>> {
    fn texts<T: hdf5::H5Type + AsRef<[u8]>>(dataset: &hdf5::Dataset) -> hdf5::Result<Vec<String>> {
        let (mut found, length) = (Vec::new(), dataset.size());
        let text = |id: &T| String::from_utf8_lossy(id.as_ref()).trim().to_owned();
        if dataset.ndim() != 1 {
            return Ok(dataset.read_raw::<T>()?.iter().map(text).collect());
        }
        // Each id takes the room of the longest while it is read.
        for start in (0..length).step_by(ID_BATCH) {
            found.extend(dataset.read_slice_1d::<T, _>(start..length.min(start + ID_BATCH))?.iter().map(text));
        }
        Ok(found)
    }
    match dataset.dtype()?.to_descriptor()? {
        TypeDescriptor::VarLenUnicode => texts::<VarLenUnicode>(dataset),
        TypeDescriptor::VarLenAscii => texts::<VarLenAscii>(dataset),
        TypeDescriptor::FixedUnicode(_) => texts::<FixedUnicode<ID_BYTES>>(dataset),
        TypeDescriptor::FixedAscii(_) => texts::<FixedAscii<ID_BYTES>>(dataset),
        TypeDescriptor::Integer(_) | TypeDescriptor::Unsigned(_) => {
            Ok(dataset.read_raw::<i64>()?.iter().map(i64::to_string).collect())
        }
        _ => Err("ids must be text or whole numbers".into()),
    }
}
